"""Intervals down holes, and how to find and cut them."""

from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.compiled import Array

TOUCHING = 1e-6
"""Depths closer than this are one depth."""


class Intervals(NamedTuple):
    """Rows in order of hole and depth, without overlaps. Numbers are NaN where missing, and text is empty."""

    holes: Array  # codes from 0
    tops: Array
    bottoms: Array
    columns: dict[str, Array]

    @property
    def lengths(self) -> Array:
        return self.bottoms - self.tops


def is_measurement(column: Array) -> bool:
    """Tell whether a column can be averaged. Floating-point columns can, but text and integers are codes."""
    return column.dtype.kind == "f"


def overlapping(holes: Array, tops: Array, bottoms: Array) -> Array:
    """Among sorted rows, those that start before the previous one ends."""
    return np.flatnonzero((holes[1:] == holes[:-1]) & (tops[1:] < bottoms[:-1] - TOUCHING)) + 1


def rows_at(holes: Array, depths: Array, at_holes: Array, at_depths: Array) -> Array:
    """For each place, find the last of the sorted (hole, depth) rows that does not come after it, or -1 if all do."""
    # Complex numbers sort by their real part, and then by their imaginary part.
    return np.searchsorted(holes + 1j * depths, at_holes + 1j * at_depths, "right") - 1


def pieces_between(holes: Array, depths: Array) -> tuple[Array, Array, Array]:
    """The hole, top and bottom of each piece between consecutive cuts."""
    order = np.lexsort((depths, holes))
    holes = holes[order]
    depths = depths[order]
    distinct = np.concatenate([[True], (np.diff(holes) != 0) | (np.diff(depths) > TOUCHING)])
    holes = holes[distinct]
    depths = depths[distinct]
    same_hole = np.flatnonzero(np.diff(holes) == 0)
    return holes[same_hole], depths[same_hole], depths[same_hole + 1]


def covering(table: Intervals, holes: Array, depths: Array) -> Array:
    """The row of `table` at each place, or -1."""
    row = rows_at(table.holes, table.tops, holes, depths)
    return np.where((row >= 0) & (table.holes[row] == holes) & (depths < table.bottoms[row]), row, -1)


def has_value(column: Array) -> Array:
    return np.isfinite(column) if is_measurement(column) else np.asarray(column != "")
