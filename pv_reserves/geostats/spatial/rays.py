"""Ground as stretches of parallel rays: how to combine them, and how much of each cell they fill."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.solids import NUDGE, Stretches, upwards_along_rays
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import spans

RAYS_AT_ONCE = 1_000_000
"""A ray takes about 150 bytes while it is traced."""

MOST_PER_SIDE = 32
"""So many rays are staggered, so that each has its own x and y. An upright vein could lie between two rows of them."""

NEGLIGIBLE = 1e-7
"""A share that is this near to none or to all is rounding."""

Trace = Callable[[Array], Stretches]
"""Finds the stretches of some ground on the rays along z through the given (x, y)."""


def whole(count: int) -> Stretches:
    return Stretches(np.arange(count), np.full(count, -np.inf), np.full(count, np.inf))


def combined(first: Stretches, second: Stretches, keep: Callable[[Array, Array], Array]) -> Stretches:
    """The stretches where `keep(in_first, in_second)` is true. It must be false for ground that is in neither."""
    ray = np.concatenate([first.ray, first.ray, second.ray, second.ray])
    z = np.concatenate([first.bottom, first.top, second.bottom, second.top])
    sizes = [len(first.ray)] * 2 + [len(second.ray)] * 2
    upwards = upwards_along_rays(ray, z)
    in_first, in_second = (np.cumsum(np.repeat(steps, sizes)[upwards]) > 0 for steps in ([1, -1, 0, 0], [0, 0, 1, -1]))
    starts = np.flatnonzero(keep(in_first, in_second))
    bottom, top = z[upwards[starts]], z[upwards[starts + 1]]
    has_length = top > bottom
    return Stretches(ray[upwards[starts]][has_length], bottom[has_length], top[has_length])


class Columns(NamedTuple):
    """Some cells, sorted by column and level, so that those which a stretch passes through follow one another."""

    plan: Array  # (i, j) of each column
    levels: int  # more than the level of any cell
    keys: Array  # column * levels + level, in increasing order
    owners: Array  # for each key, the position of its cell among those that were given

    @classmethod
    def of(cls, indices: Array) -> "Columns":
        width, levels = indices[:, 1].max() + 1, int(indices[:, 2].max()) + 2
        numbers, column = np.unique(indices[:, 0] * width + indices[:, 1], return_inverse=True)
        keys = column * levels + indices[:, 2]
        owners = np.argsort(keys)
        return cls(np.column_stack(np.divmod(numbers, width)), levels, keys[owners], owners)

    def rays(self, size: Array, side: int) -> Array:
        """(x, y) of `side` by `side` rays through each column, column by column."""
        steps = np.indices((side, side)).reshape(2, -1).T
        within = (steps[:, ::-1] + 0.5) / side if side == MOST_PER_SIDE else 0.5
        offsets = (steps + within) / side
        return ((self.plan[:, None] + offsets) * size[:2]).reshape(-1, 2) + NUDGE[:2]

    def batches(self, side: int) -> Iterator["Columns"]:
        """Split the columns, so that the rays of each batch take little memory."""
        for span in spans(len(self.plan), max(RAYS_AT_ONCE // side**2, 1)):
            own = slice(*np.searchsorted(self.keys, np.array([span.start, span.stop]) * self.levels))
            yield Columns(self.plan[span], self.levels, self.keys[own] - span.start * self.levels, self.owners[own])


def filled_shares(trace: Trace, indices: Array, size: Array, side: int) -> Array:
    """The share of the cells at `indices` that some ground fills, from `side` by `side` rays. It is exact along z."""
    shares = np.zeros(len(indices))
    if not len(indices):
        return shares
    for columns in Columns.of(indices).batches(side):
        ray, bottom, top = trace(columns.rays(size, side))
        # A stretch is all that lies above its bottom, less all that lies above its top.
        ends = np.clip(np.concatenate([bottom, top]) / size[2], 0, columns.levels - 1)
        signs = np.repeat([1.0, -1.0], len(ray))
        level = ends.astype(np.int64)
        keys = np.tile(ray // side**2, 2) * columns.levels + level
        places = np.searchsorted(columns.keys, keys)
        ends_within = np.append(columns.keys, -1)[places] == keys
        count = len(columns.keys) + 1
        from_here_up = np.cumsum(np.bincount(places, signs, count))
        below_the_end = np.bincount(places, signs * (ends - level) * ends_within, count)
        shares[columns.owners] = (from_here_up - below_the_end)[:-1] / side**2
    return np.where(shares < NEGLIGIBLE, 0, np.where(shares > 1 - NEGLIGIBLE, 1, shares))


def runs(firsts: Array, counts: Array) -> tuple[Array, Array]:
    """List `counts` consecutive numbers from each of the `firsts`. Returns which run each is in, and the numbers."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, firsts[run] + np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
