"""The variogram map: pairs binned by their lag vector, in cells that are small near the origin and near the axes."""

import math
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.tree import Tree, gather
from pv_reserves.geostats.variography.experimental import CHUNK, Cloud, cloud_of
from pv_reserves.runtime.compiled import Array, allocating_kernel, inlined, subroutine
from pv_reserves.runtime.parallel import each, spans

RINGS = 12
"""Cells of the map from its centre to its edge."""

MOST_ANCHORS = 12_000
"""With more samples than this, pairs start from an even selection of them."""


class Map(NamedTuple):
    """The cells of a variogram map that hold pairs."""

    lags: Array
    gamma: Array
    weights: Array  # of each cell in the fit; they sum to one


@subroutine
def _partners(tree: Tree, i: int, reach: float, stack: Array, found: Array, squared: Array) -> int:
    """The samples after sample i that are within `reach` of it, so that each pair is met once."""
    x, y, z = tree.points[i, 0], tree.points[i, 1], tree.points[i, 2]
    kept = 0
    for n in range(gather(tree, x, y, z, -1.0, reach * reach, stack, found, squared)):
        # Every sample is written, and is kept by advancing `kept`. A branch would be mispredicted half the time.
        found[kept] = found[n]
        squared[kept] = squared[n]
        kept += found[n] > i
    return kept


@inlined
def _ring(share: float) -> int:
    """The cell along one axis, for a lag between -1 and 1. Cells grow as the square root of the lag."""
    return int(RINGS + 0.5 + np.copysign(RINGS * np.sqrt(abs(share)), share))


@allocating_kernel
def _bin_pairs(cloud: Cloud, start: int, stop: int, step: int, sums: Array) -> None:
    """Sum weight, weight squared, weighted gamma and weighted lag per cell, for lags within the unit sphere."""
    points = cloud.tree.points
    values = cloud.values
    weights = cloud.weights
    stack = np.empty(64, np.int32)
    found = np.empty(len(points) + 1, np.int32)
    squared = np.empty(len(points) + 1)
    for i in range(start, stop, step):
        for n in range(_partners(cloud.tree, i, 1.0, stack, found, squared)):
            j = found[n]
            dx, dy, dz = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
            a, b, c = _ring(dx), _ring(dy), _ring(dz)
            if (c, b, a) < (RINGS, RINGS, RINGS):  # A lag and its opposite are the same, so half the map is enough.
                a, b, c = 2 * RINGS - a, 2 * RINGS - b, 2 * RINGS - c
                dx, dy, dz = -dx, -dy, -dz
            weight = weights[i] * weights[j]
            for column, term in enumerate((1.0, weight, 0.5 * (values[i] - values[j]) ** 2, dx, dy, dz)):
                sums[a, b, c, column] += weight * term


def variogram_map(points: Array, values: Array, weights: Array, matrix: Array) -> Map:
    """The map of the lags h with |matrix h| <= 1.

    Each shell of distance counts about equally in the fit, the near ones more and those with few pairs less. Within a
    shell, cells count by their effective number of pairs.
    """
    cloud = cloud_of(points @ matrix.T, values, weights)
    step = math.ceil(len(values) / MOST_ANCHORS)

    def add_up(span: slice) -> Array:
        side = 2 * RINGS + 1
        sums = np.zeros((side, side, side, 6))
        _bin_pairs(cloud, span.start, span.stop, step, sums)
        return sums

    sums = np.sum(each(add_up, spans(len(values), CHUNK * step)), axis=0)
    sums[RINGS, RINGS, RINGS] = 0  # The lags of the central cell point every way, so their mean says nothing.
    sums = sums[sums[..., 0] > 0]
    reduced = sums[:, 3:] / sums[:, :1]
    pairs = sums[:, 0] ** 2 / sums[:, 1]
    shell = (RINGS * np.sqrt(np.linalg.norm(reduced, axis=1))).astype(int)
    share = pairs / (np.bincount(shell, pairs)[shell] + 100) / (1 + shell / 3)
    if share.any():
        share /= share.sum()
    return Map(lags=reduced @ np.linalg.inv(matrix).T, gamma=sums[:, 2] / sums[:, 0], weights=share)
