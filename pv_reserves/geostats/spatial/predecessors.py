"""The nearest points that come earlier in a sequence."""

from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.runtime.compiled import Array


def nearest_predecessors(points: Array, wanted: Array, most: int) -> tuple[Array, Array]:
    """For each of the `wanted` points, whose numbers increase, up to `most` earlier ones and how many there are.

    To save building a tree for every point, the last few percent of a point's predecessors may be overlooked.
    """
    neighbours = np.zeros((len(wanted), most), np.int32)
    counts = np.zeros(len(wanted), np.int32)
    skipped = max(int(wanted[0]) - 1, 0)
    edges = skipped + np.unique(np.geomspace(1, len(points) - skipped, 150).round().astype(int))
    for start, stop in pairwise(edges):
        rows = slice(*np.searchsorted(wanted, (start, stop)))
        count = min(start, most)
        tree = cKDTree(points[:start], balanced_tree=False)
        neighbours[rows, :count] = tree.query(points[wanted[rows]], range(1, count + 1))[1]
        counts[rows] = count
    return neighbours, counts
