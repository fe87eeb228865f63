"""Points that stand for a block, or for the part of it that is in some ground, however thin that part is."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.rays import MOST_PER_SIDE, Columns, Trace, runs
from pv_reserves.geostats.spatial.solids import Mesh, Stretches
from pv_reserves.runtime.compiled import Array

USUAL_RAYS = 4
"""Rays along each side of a block, unless a solid needs more."""

ALONG_ROWS = np.cos(np.radians(2))
"""A face whose normal is this near to an axis of the blocks stays between the same two rows of rays for many blocks."""

_MOST_RAYS = 2_000_000
_MOST_PROBES = 1_000_000
"""Each takes a second or two."""


StretchesOf = Callable[[Callable[[Array], Array], Array], Stretches]
"""Traces some ground along z in a frame, which is given as a function of world coordinates, at the given (x, y)."""


class Probes(NamedTuple):
    """Points in world coordinates, each with the number of its block and the volume that it stands for."""

    points: Array
    owners: Array
    weights: Array

    def shares(self, holds: Callable[[Array], Array], otherwise: Array) -> Array:
        """The share of each block's probes where `holds` is true. A block without probes keeps its `otherwise`."""
        if not len(self.points):
            return otherwise
        whole = np.bincount(self.owners, self.weights, len(otherwise))
        part = np.bincount(self.owners, self.weights * holds(self.points), len(otherwise))
        return np.divide(part, whole, out=otherwise.copy(), where=whole > 0)


def rays_across(mesh: Mesh, volume: float, grid: Grid) -> int:
    """How many vertical rays along each side of a block put ten across a solid of about this volume, within limits."""
    a, b, c = mesh.vertices[mesh.triangles.T]
    normals = np.cross(b - a, c - a) @ grid.direction / 2
    upright_area = np.linalg.norm(normals[:, :2], axis=1).sum()
    width = 2 * volume / upright_area if upright_area > 0 else np.inf
    wanted = np.ceil(10 * grid.size[:2].max() / width) if width > 0 else MOST_PER_SIDE
    areas = np.linalg.norm(normals, axis=1)
    runs_along_rows = areas @ (np.abs(normals[:, :2]).max(axis=1) > ALONG_ROWS * areas) > areas.sum() / 2
    if wanted > USUAL_RAYS and runs_along_rows:
        return MOST_PER_SIDE
    return int(np.clip(wanted, USUAL_RAYS, MOST_PER_SIDE))


def affordable_rays(columns: int) -> int:
    """The most rays along each side of a block that so many columns of blocks should get."""
    return max(int(np.sqrt(_MOST_RAYS / max(columns, 1))), USUAL_RAYS)


def block_shares(holds: Callable[[Array], Array], grid: Grid, centres: Array, cut: Array) -> Array:
    """The share of each block where `holds` is true. Only the blocks that may be `cut` are probed at several points."""
    shares = np.zeros(len(centres))
    shares[~cut] = holds(centres[~cut])
    count = next((count for count in (64, 27, 8) if count * cut.sum() <= _MOST_PROBES), 1)
    side = round(count ** (1 / 3))
    # Each probe has its own level on every axis, so a boundary along the blocks is placed to 1 / count of a block.
    digits = np.array(list(product(range(side), repeat=3)))
    levels = np.column_stack([np.roll(digits, axis, axis=1) @ (side**2, side, 1) for axis in range(3)])
    offsets = (((levels + 0.5) / count - 0.5) * grid.size) @ grid.direction.T
    probes = centres[cut, None] + offsets
    shares[cut] = holds(probes.reshape(-1, 3)).reshape(-1, count).mean(axis=1)
    return shares


def probes_in(stretches_of: StretchesOf, grid: Grid, cells: Array, chosen: Array) -> Probes:
    """Probe some ground in the `chosen` ones of some cells. The owners of the probes are positions in `cells`.

    A sheet may slip between the rays along one axis or two, so there are rays along all three.
    """
    wanted = np.flatnonzero(chosen)
    if not wanted.size:
        return Probes(np.empty((0, 3)), wanted, np.empty(0))
    side = int(np.clip(np.sqrt(_MOST_RAYS / 3 / wanted.size), 1, USUAL_RAYS))
    indices = grid.indices(cells[wanted])
    found = []
    for turn in range(3):
        trace = partial(stretches_of, partial(_turned, grid, turn))
        probes = _along_last_axis(trace, np.roll(indices, turn, axis=1), np.roll(grid.size, turn), side)
        points = grid.to_world(np.roll(probes.points, -turn, axis=1))
        found.append(Probes(points, wanted[probes.owners], probes.weights))
    return Probes(*map(np.concatenate, zip(*found, strict=True)))


def _turned(grid: Grid, turn: int, points: Array) -> Array:
    return np.roll(grid.to_local(points), turn, axis=1)


def _along_last_axis(trace: Trace, indices: Array, size: Array, side: int) -> Probes:
    """Put one probe on each piece of a ray that is both in the ground and in a cell."""
    columns = Columns.of(indices)
    rays = columns.rays(size, side)
    ray, bottom, top = trace(rays)
    base = ray // side**2 * columns.levels
    first = np.searchsorted(columns.keys, base + np.clip(np.floor(bottom / size[2]), 0, columns.levels))
    stop = np.searchsorted(columns.keys, base + np.clip(np.ceil(top / size[2]), 0, columns.levels))
    stretch, places = runs(first, stop - first)
    owners = columns.owners[places]

    low = np.maximum(bottom[stretch], indices[owners, 2] * size[2])
    lengths = np.minimum(top[stretch], (indices[owners, 2] + 1) * size[2]) - low
    # Each ray of a block has its probe at a height of its own. Steps of 7 scatter those over the block.
    heights = (7 * ray[stretch] % side**2 + 0.5) / side**2
    points = np.column_stack([rays[ray[stretch]], low + heights * lengths])
    return Probes(points, owners, lengths * size[0] * size[1])
