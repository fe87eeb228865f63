"""Intervals down holes, and how several tables of them become one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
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


def _has_value(column: Array) -> Array:
    return np.isfinite(column) if is_measurement(column) else np.asarray(column != "")


def _united(name: str, first: Array, second: Array) -> Array:
    """Combine a column that two tables both have. Where both have a value, the two must agree."""
    in_first = _has_value(first)
    in_second = _has_value(second)
    if not in_first.any():
        return second
    if not in_second.any():
        return first
    if is_measurement(first) != is_measurement(second) or (first != second)[in_first & in_second].any():
        raise InputError(
            f"Two interval tables have {name}, with different values for the same ground, or as text in one and "
            "numbers in the other. Remove or rename the column that should not be used."
        )
    return np.where(in_first, first, second)


def merge(tables: Sequence[Intervals], hole_lengths: Array | None = None) -> Intervals:
    """Cut each hole wherever any table does, and give each piece the values of all. Length and metal are conserved.

    Ground that no table lists is left out. With `hole_lengths` (NaN where unknown) it is kept, from the collar down.
    """
    holes = np.concatenate([np.tile(table.holes, 2) for table in tables])
    depths = np.concatenate([np.concatenate([table.tops, table.bottoms]) for table in tables])
    if hole_lengths is not None:
        every = np.arange(len(hole_lengths))
        holes = np.concatenate([holes, every, every])
        depths = np.concatenate([depths, np.zeros(len(every)), np.nan_to_num(hole_lengths)])
    holes, tops, bottoms = pieces_between(holes, depths)
    rows = np.array([covering(table, holes, (tops + bottoms) / 2) for table in tables])
    keep = (rows >= 0).any(axis=0) if hole_lengths is None else np.ones(len(holes), bool)
    columns: dict[str, Array] = {}
    for table, row in zip(tables, rows, strict=True):
        for name, column in table.columns.items():
            values = np.where(row[keep] >= 0, column[row[keep]], np.nan if is_measurement(column) else "")
            columns[name] = _united(name, columns[name], values) if name in columns else values
    return Intervals(holes[keep], tops[keep], bottoms[keep], columns)
