"""Where blocks lie, and what shape they have, once a body is unfolded.

A block is small beside a fold, so unfolding moves its centre and shears it along the pole. A block that is only partly
in the body is also squeezed onto that part, because its grade is that of the part.
"""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.domains.sheet_frame import FollowedBody
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array

LEAST_TOUCHING = 0.95
"""Ground counts as being in the body if this share of it is in blocks that touch the body. A halo has far less."""

LEAST_SQUEEZE = 0.02
"""A block keeps this share of its height, so that its points stay apart and their covariance can be factored."""


class UnfoldedBlocks(NamedTuple):
    """In a grid's local frame. The point at an offset d from a block's centre goes to centre + d + (tilt.d) pole."""

    body: FollowedBody
    pole: Array
    centres: Array
    tilts: Array
    usual_tilt: Array
    is_squeezed: bool

    @classmethod
    def of(cls, body: FollowedBody, grid: Grid, cells: Array, shares: Array | None = None) -> "UnfoldedBlocks":
        """Unfold some cells. They are squeezed only if the `shares` of them that count are those in the body."""
        centres = grid.centres(cells)
        world = grid.to_world(centres)
        unfolded = body.frame.unfold(world)
        levels = unfolded[:, 2]
        sides = (grid.direction * grid.size).T
        rises = np.column_stack(
            [body.frame.unfold(world + side / 2)[:, 2] - body.frame.unfold(world - side / 2)[:, 2] for side in sides]
        )
        parts = None if shares is None else _parts_in_body(body, unfolded, rises, shares)
        if parts is not None:
            levels, squeeze = parts
            rises *= squeeze[:, None]
        pole = body.pole @ grid.direction
        centres += np.outer(levels - (world - body.frame.origin) @ body.pole, pole)
        tilts = rises / grid.size - pole
        return cls(body, pole, centres, tilts, np.average(tilts, axis=0, weights=shares), parts is not None)

    def merged(self, panels: Grid, cells: Array) -> "UnfoldedBlocks":
        """Unfold the `cells` of a coarser grid that hold these blocks, in the same way."""
        return self.of(self.body, panels, cells, np.ones(len(cells)) if self.is_squeezed else None)

    def taken(self, which: Array) -> "UnfoldedBlocks":
        return self._replace(centres=self.centres[which], tilts=self.tilts[which])

    def usual_offsets(self, offsets: Array) -> Array:
        """Where the points at some offsets lie in the mean block, for a method that gives all blocks one shape."""
        return offsets + np.outer(offsets @ self.usual_tilt, self.pole)

    def points(self, offsets: Array, which: Array | slice = slice(None)) -> Array:
        """The points at some offsets in some of the blocks, block by block."""
        rises = self.tilts[which] @ offsets.T
        return (self.centres[which, None] + offsets + rises[:, :, None] * self.pole).reshape(-1, 3)

    def points_in(self, which: Array, offsets: Array) -> Array:
        """One point in each of some blocks, each at an offset of its own."""
        return self.centres[which] + offsets + np.outer(np.einsum("ij,ij->i", self.tilts[which], offsets), self.pole)


def _parts_in_body(body: FollowedBody, unfolded: Array, rises: Array, shares: Array) -> tuple[Array, Array] | None:
    """The middle level of each block's part in the body, and its share of the block's range of levels.

    `rises` says by how much the level changes along each side of a block. Ground that is not in the body has no parts.
    """
    levels = unfolded[:, 2]
    half = np.linalg.norm(rises, axis=1) / 2  # An even spread over this range has the variance of the block's levels.
    floor, roof = body.contacts_near(unfolded, half)
    touches = np.maximum(floor - levels, levels - roof) < np.abs(rises).sum(axis=1) / 2
    if np.average(touches, weights=shares) < LEAST_TOUCHING:
        return None
    low, high = np.clip([levels - half, levels + half], floor, roof)
    return (low + high) / 2, np.maximum((high - low) / (2 * half), LEAST_SQUEEZE)
