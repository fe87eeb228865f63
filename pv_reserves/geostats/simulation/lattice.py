"""Boxes of nodes that fit a thin, oblique or scattered body, so that FFT does not pay for the ground around it.

Whole numbers (i, j, k) name the nodes. A matrix of whole numbers with a determinant of one in size names them anew, one
to one, and a box in the new numbers is a skew box in space. No node moves, so a field on that box is as exact as one on
the grid. Parts of a body that lie farther apart than the covariance reaches are independent, and each gets its own box.
"""

from collections.abc import Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.simulation.embedding import Box, Torus, padded_sides, reach_of, widths_along
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array

LEAST_GAIN = 1.5
"""The grid's own box is kept unless it needs this many times the nodes. Its nodes are read in the order of memory."""

COST_OF_A_PART = 20_000
"""Starting a transform takes about as long as so many nodes do. This keeps specks from getting a box each."""

_MIXTURES = np.array([row for row in product((-1, 0, 1), repeat=3) if row > (0, 0, 0)])
"""The sums of reduced axes that are tried as axes. Reduction fits an ellipsoid, and these also fit a body's corners."""

_AXES = np.eye(3, dtype=np.int64)


class Body(NamedTuple):
    """The nodes that need a value, as (i, j, k): those `within` each block from its corner, and the `tied` ones."""

    corners: Array
    within: Array
    tied: Array

    def intervals(self, axis: Array) -> tuple[Array, Array]:
        """The lowest and the highest number along an axis, of each block and then of each tied node."""
        corners, within, tied = (nodes @ axis for nodes in self)
        return np.append(corners + within.min(), tied), np.append(corners + within.max(), tied)

    def bounds(self, axes: Array) -> tuple[Array, Array]:
        """The lowest number of any node along each of the `axes`, and how many numbers there are to the highest."""
        ends = np.array([(low.min(), high.max()) for low, high in map(self.intervals, axes)], np.int64)
        return ends[:, 0], ends[:, 1] - ends[:, 0] + 1


class Part(NamedTuple):
    """A box, and the blocks and the tied nodes of a body that take their values from it."""

    box: Box
    blocks: Array | slice
    tied: Array | slice


def whole(grid: Grid) -> list[Part]:
    """The one box of a grid, in its own axes."""
    return [Part(Box.of(grid), slice(None), slice(None))]


def is_whole(parts: Sequence[Part]) -> bool:
    return isinstance(parts[0].blocks, slice)


def fitted(grid: Grid, body: Body, models: Sequence[Covariance], tail: float) -> list[Part]:
    """Find boxes for a body in a `grid` of nodes, whose toruses are small for these models."""
    reaches = [reach_of(model, grid.size, tail) for model in models]
    # Doubles hold these whole numbers exactly, and their products are much quicker.
    body = Body(*(nodes.astype(float) for nodes in body))
    parts, cost = _parts(body, np.arange(len(body.corners)), np.arange(len(body.tied)), reaches, grid.size)
    plain = np.mean([Torus.around(Box.of(grid), model, tail).count for model in models])
    return parts if plain >= LEAST_GAIN * cost else whole(grid)


def _parts(body: Body, blocks: Array, tied: Array, reaches: list[Array], size: Array) -> tuple[list[Part], float]:
    """Box some of the blocks and tied nodes, together or apart. Returns the boxes and their cost in nodes."""
    own = Body(body.corners[blocks], body.within, body.tied[tied])
    basis, count = _best_basis(own, reaches)
    low, shape = own.bounds(basis)
    together = [Part(Box(basis, low, counts(shape), size), blocks, tied)], count + COST_OF_A_PART
    is_below = _below_a_gap(own, np.vstack([_AXES, basis]), reaches) if count > COST_OF_A_PART else None
    if is_below is None:
        return together
    (below, below_cost), (above, above_cost) = (
        _parts(body, blocks[side[: len(blocks)]], tied[side[len(blocks) :]], reaches, size)
        for side in (is_below, ~is_below)
    )
    return min(together, (below + above, below_cost + above_cost), key=lambda option: option[1])


def _below_a_gap(body: Body, axes: Array, reaches: list[Array]) -> Array | None:
    """Mark the blocks, and then the tied nodes, on one side of a gap that no model reaches across.

    Of several gaps, that which halves the body most nearly is taken.
    """
    sides = []
    for axis, width in zip(axes, widths_along(axes, np.concatenate(reaches)), strict=True):
        low, high = body.intervals(axis)
        order = np.argsort(low)
        gaps = np.flatnonzero(low[order[1:]] - np.maximum.accumulate(high[order[:-1]]) > width)
        if gaps.size:
            last = gaps[np.argmin(np.abs(gaps + 1 - len(low) / 2))]
            sides.append(low <= low[order[last]])
    return min(sides, key=lambda side: abs(side.mean() - 0.5), default=None)


def _best_basis(body: Body, reaches: list[Array]) -> tuple[Array, float]:
    """Choose the axes of the smallest torus. Returns them as rows, and its nodes on average over the models."""
    places = np.vstack([body.corners, body.tied])
    # a' form a is about the square of the torus's side along an axis a. An even spread of length L has variance L^2/12.
    form = 12 * np.cov(places.T, bias=True) + np.diag(np.square(body.within.max(axis=0) + 1))
    form += np.mean([np.einsum("sij,skj->ik", reach, reach) for reach in reaches], axis=0)
    axes = np.vstack([_AXES, _MIXTURES @ _reduced(form)])
    _, extents = body.bounds(axes)
    sides = np.array([padded_sides(extents, widths_along(axes, reach)) for reach in reaches], float)

    trios = np.array(list(combinations(range(len(axes)), 3)))
    determinants = np.einsum("ti,ti->t", axes[trios[:, 0]], np.cross(axes[trios[:, 1]], axes[trios[:, 2]]))
    trios = trios[np.abs(determinants) == 1]
    costs = sides[:, trios].prod(axis=2).mean(axis=0)
    best = trios[np.argmin(costs)]
    # The transform drops the padding along y first, and holds that along z to the end.
    y, x, z = best[np.argsort(extents[best] / sides[:, best].mean(axis=0), kind="stable")]
    return axes[[x, y, z]], float(costs.min())


def _reduced(form: Array) -> Array:
    """Find short axes under a quadratic form, by taking multiples of each from the others while that shortens them."""
    basis = _AXES.copy()
    is_shortened = True
    while is_shortened:
        is_shortened = False
        for one, other in permutations(range(3), 2):
            multiple = (basis[one] @ form @ basis[other]) / (basis[other] @ form @ basis[other])
            if abs(multiple) > 0.51:  # At exactly a half nothing is gained, and rounding could make the loop endless.
                basis[one] -= round(multiple) * basis[other]
                is_shortened = True
    return basis
