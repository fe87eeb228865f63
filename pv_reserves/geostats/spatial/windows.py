"""Sums over moving windows, and connected patches, for some cells of a grid. Neither needs an array of all cells."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from pv_reserves.runtime.compiled import Array, kernel, subroutine


def window_sums(indices: Array, values: Array, half_widths: Array) -> Array:
    """For each cell (i, j, k), add up the whole numbers `values` of the cells within `half_widths` of it.

    A slab sweeps along the longest axis. What it holds is kept in a Fenwick tree over the other two axes, so the time
    does not depend on the size of the window, and the memory is that of the smallest face of the box.
    """
    axes = np.argsort(np.ptp(indices, axis=0))[::-1]
    order = np.argsort(indices[:, axes[0]], kind="stable")
    places = np.ascontiguousarray((indices - indices.min(axis=0))[order][:, axes], np.int64)
    tree = np.zeros(places[:, 1:].max(axis=0) + 2, np.int64)
    swept = np.empty(len(order), np.int64)
    _sweep(places, values[order].astype(np.int64), half_widths[axes].astype(np.int64), tree, swept)
    sums = np.empty_like(swept)
    sums[order] = swept
    return sums


@kernel
def _sweep(places: Array, values: Array, half_widths: Array, tree: Array, sums: Array) -> None:
    first = last = 0  # The slab holds the cells from `first` up to `last`.
    for cell in range(len(places)):
        while last < len(places) and places[last, 0] <= places[cell, 0] + half_widths[0]:
            _add(tree, places[last, 1], places[last, 2], values[last])
            last += 1
        while places[first, 0] < places[cell, 0] - half_widths[0]:
            _add(tree, places[first, 1], places[first, 2], -values[first])
            first += 1
        left, right = places[cell, 1] - half_widths[1], places[cell, 1] + half_widths[1] + 1
        low, high = places[cell, 2] - half_widths[2], places[cell, 2] + half_widths[2] + 1
        below_high = _sum_before(tree, right, high) - _sum_before(tree, left, high)
        sums[cell] = below_high - (_sum_before(tree, right, low) - _sum_before(tree, left, low))


@subroutine
def _add(tree: Array, u: int, v: int, value: int) -> None:
    row = u + 1
    while value != 0 and row < tree.shape[0]:
        column = v + 1
        while column < tree.shape[1]:
            tree[row, column] += value
            column += column & -column
        row += row & -row


@subroutine
def _sum_before(tree: Array, u: int, v: int) -> int:
    """The sum of what has been added at places below both `u` and `v`."""
    total = 0
    row = min(u, tree.shape[0] - 1)
    while row > 0:
        column = min(v, tree.shape[1] - 1)
        while column > 0:
            total += tree[row, column]
            column -= column & -column
        row -= row & -row
    return total


def patches(indices: Array) -> Array:
    """Number the patches of cells that touch, if only at a corner. The cells (i, j, k) come in the grid's order."""
    # With a spare cell at the end of each line, and a spare line in each layer, no neighbour wraps around.
    line = indices[:, 0].max() + 2
    layer = line * (indices[:, 1].max() + 2)
    numbers = indices @ np.array([1, line, layer])
    starts_run = np.diff(numbers, prepend=numbers[0] - 2) > 1
    firsts, lasts = numbers[starts_run], numbers[np.roll(starts_run, -1)]

    runs, neighbours = [], []
    for step in (line, layer - line, layer, layer + line):
        begin = np.searchsorted(lasts, firsts + step - 1)
        touched = np.searchsorted(firsts, lasts + step + 1, side="right") - begin
        runs.append(np.repeat(np.arange(len(firsts)), touched))
        neighbours.append(np.repeat(begin - (np.cumsum(touched) - touched), touched) + np.arange(touched.sum()))
    ends = np.concatenate(runs), np.concatenate(neighbours)
    graph = coo_matrix((np.ones(len(ends[0]), bool), ends), shape=(len(firsts), len(firsts)))
    return np.asarray(connected_components(graph, directed=False)[1])[np.cumsum(starts_run) - 1]
