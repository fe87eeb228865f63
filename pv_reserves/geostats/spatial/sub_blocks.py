"""The sizes of sub-blocks, from where their centroids lie within their parents.

Positions and sizes are shares of the parent's sides. `parents` numbers the parent of each block, from zero.
"""

from itertools import permutations

import numpy as np

from pv_reserves.runtime.compiled import Array

ROUNDING = 0.003
"""How far a centroid may be from its true place."""

MOST_HALVINGS = 6


def _slices(groups: Array, positions: Array) -> tuple[Array, Array]:
    """Cut each group into slices along one axis, one centred on each distinct position.

    Returns each block's slice, and its thickness. That is NaN if the slices do not reach exactly from 0 to 1.
    """
    order = np.lexsort((positions, groups))
    starts = (np.diff(groups[order], prepend=-1) != 0) | (np.diff(positions[order], prepend=-1) > 2 * ROUNDING)
    slices = np.empty(len(order), np.int64)
    slices[order] = np.cumsum(starts) - 1
    centres = np.bincount(slices, positions) / np.bincount(slices)
    group = groups[order][starts]
    first = np.searchsorted(group, group)
    rank = np.arange(len(group)) - first
    count = np.bincount(group)[group]

    # A slice ends as far beyond its centre as it starts before it, so its end is an alternating sum of centres.
    signs = (-1.0) ** rank
    sums = np.cumsum(signs * centres)
    ends = 2 * signs * (sums - sums[first] + centres[first])
    thickness = 2 * (ends - centres)
    reach = np.bincount(group, thickness)[group]
    fits = (np.abs(reach - 1) < 2 * ROUNDING) & (np.bincount(group, thickness < ROUNDING)[group] == 0)
    thickness = thickness / np.where(fits, reach, np.nan)

    # Rounding builds up in that sum, so equal slices are recognized directly.
    uneven = np.abs(centres - (rank + 0.5) / count) > ROUNDING
    return slices, np.where(np.bincount(group, uneven)[group] == 0, 1 / count, thickness)[slices]


def _sliced(parents: Array, positions: Array, axes: tuple[int, ...]) -> Array:
    """The sizes if each parent is cut into slabs along the first axis, those into rows, and those into blocks."""
    sizes = np.empty(positions.shape)
    groups = parents
    for axis in axes:
        groups, sizes[:, axis] = _slices(groups, positions[:, axis])
    return sizes


def _halved(parents: Array, positions: Array) -> Array:
    """The sizes in an octree, where a block of size 1/n is centred on an odd multiple of 1/2n.

    A block that is not centred so, or that holds another, gets NaN.
    """
    sizes = np.full(positions.shape, np.nan)
    for halvings in range(MOST_HALVINGS, -1, -1):
        size = 0.5**halvings
        sizes[np.abs(positions % size - size / 2) < ROUNDING] = size
    for size in np.unique(sizes[np.isfinite(sizes).all(axis=1)], axis=0):
        rows = np.flatnonzero((sizes <= size).all(axis=1))
        i, j, k = (positions[rows] // size).astype(np.int64).T
        side = 2**MOST_HALVINGS
        places = ((parents[rows] * side + i) * side + j) * side + k
        _, place, uses = np.unique(places, return_inverse=True, return_counts=True)
        sizes[rows[(uses[place] > 1) & (sizes[rows] == size).all(axis=1)]] = np.nan
    return sizes


def _filled(parents: Array, sizes: Array) -> Array:
    """For each block, the share of its parent that it and its siblings fill."""
    return np.bincount(parents, sizes.prod(axis=1))[parents]


def inferred_sizes(parents: Array, positions: Array, *, octree: bool = False) -> Array:
    """Find the size of each block, or NaN where the centroids do not settle it.

    Sizes are settled when they fill the parent, and no other way of cutting it gives different ones. A parent that is
    partly empty is settled only in an octree. Unless the model is known to be an `octree`, that takes every block to
    have the shape of its parent, and at least one parent to be split and full.
    """
    halved = _halved(parents, positions)
    share = _filled(parents, halved)
    split_and_full = (share == 1) & (halved < 1).any(axis=1)
    if (share <= 1).all() and (octree or ((halved == halved[:, :1]).all() and split_and_full.any())):
        return halved
    sizes = np.where((share == 1)[:, None], halved, np.nan)
    disputed = np.zeros(len(parents), bool)
    for axes in permutations(range(3)):
        sliced = _sliced(parents, positions, axes)
        full = np.abs(_filled(parents, sliced) - 1) < 1e-9
        disputed |= full & (np.abs(sliced - sizes) > 4 * ROUNDING).any(axis=1)
        sizes = np.where(full[:, None] & np.isnan(sizes), sliced, sizes)
    sizes[disputed] = np.nan
    return sizes
