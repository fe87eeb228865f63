"""Make one table of intervals out of several, whose rows may overlap. Each column is settled on its own."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.drillholes.intervals import TOUCHING, Intervals, has_value, is_measurement, pieces_between, rows_at
from pv_reserves.runtime.compiled import Array

OVERLAP_RULES = ("refuse", "shortest", "first", "last", "mean")


class Stake(NamedTuple):
    """What depends on the rule for overlaps, in one grade. Metal is grade times length."""

    length: float  # of the ground that has more than one value
    metal: float  # in that ground, by the rule
    least_metal: float  # there, if the lowest value were always taken
    most_metal: float
    total_metal: float  # in all holes, by the rule


class Merged(NamedTuple):
    """The merged intervals, and a mask for each kind of overlap, over the rows of all tables in turn."""

    intervals: Intervals
    overlapping: Array  # The row shares ground with a row above it in its own table.
    conflicting: Array  # Moreover, both have a value in the same column.
    disagreeing: dict[str, Array]  # By column: the row has another value than a different table has for that ground.
    stakes: dict[str, Stake]


class _Rows(NamedTuple):
    """The rows of all tables in turn."""

    tables: Array
    holes: Array
    tops: Array
    bottoms: Array
    twins: Array  # Rows of one table with the same hole and depths have the same number.
    blank_twins: Array  # The row has no grade, and one of its twins has.


def _stacked(tables: Sequence[Intervals], grades: Collection[str]) -> _Rows:
    numbers = np.repeat(np.arange(len(tables)), [len(table.holes) for table in tables])
    holes = np.concatenate([table.holes for table in tables])
    tops = np.concatenate([table.tops for table in tables])
    bottoms = np.concatenate([table.bottoms for table in tables])
    order = np.lexsort((bottoms, tops, holes, numbers))
    keys = np.column_stack([numbers, holes, tops, bottoms])[order]
    twins = np.empty(len(order), int)
    twins[order] = np.cumsum((np.abs(np.diff(keys, axis=0, prepend=-1)) > TOUCHING).any(axis=1))
    assayed = np.zeros(len(order), bool)
    for name in grades:
        assayed |= has_value(_stacked_column(tables, name))
    return _Rows(numbers, holes, tops, bottoms, twins, ~assayed & np.isin(twins, twins[assayed]))


def _stacked_column(tables: Sequence[Intervals], name: str) -> Array:
    """One column over the rows of all tables. It is text if any table has text in it, and blank where one lacks it."""
    columns = [table.columns[name] for table in tables if name in table.columns]
    filled = [column for column in columns if has_value(column).any()] or columns
    numeric = all(is_measurement(column) for column in filled)
    parts = []
    for table in tables:
        column = table.columns.get(name)
        if column is None or is_measurement(column) != numeric:
            column = np.full(len(table.holes), np.nan if numeric else "")
        parts.append(column)
    return np.concatenate(parts)


def _covers(rows: _Rows, holes: Array, tops: Array) -> tuple[Array, Array]:
    """List each pair of a row and a piece that lies within it. The pieces are sorted, and start at `tops`."""
    first = rows_at(holes, tops, rows.holes, rows.tops + TOUCHING / 2)
    last = rows_at(holes, tops, rows.holes, rows.bottoms - TOUCHING)
    counts = last - first + 1
    row = np.repeat(np.arange(len(counts)), counts)
    return row, first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def _leaders(groups: Array) -> Array:
    """For each item of sorted groups, find the first item of its group."""
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    return np.repeat(starts, np.diff(starts, append=len(groups)))


def _below_another(rows: _Rows, row: Array, piece: Array) -> tuple[Array, Array]:
    """Pair each row that is not the uppermost of its table on a piece with the one that is."""
    order = np.lexsort((row, rows.tops[row], rows.tables[row], piece))
    row = row[order]
    uppermost = row[_leaders(piece[order] * (rows.tables.max(initial=0) + 1) + rows.tables[row])]
    return row[row != uppermost], uppermost[row != uppermost]


def _stake(settled: Array, values: Array, piece: Array, lengths: Array) -> Stake:
    """`values` are all those on offer, each for its `piece`, and `settled` has the one that each piece got."""
    contested = np.bincount(piece, minlength=len(lengths)) > 1
    starts = np.flatnonzero(np.diff(piece, prepend=-1))
    weights = (lengths * contested)[piece[starts]]
    return Stake(
        length=float(weights.sum()),
        metal=float(weights @ settled[piece[starts]]),
        least_metal=float(weights @ np.minimum.reduceat(values, starts)),
        most_metal=float(weights @ np.maximum.reduceat(values, starts)),
        total_metal=float(np.nansum(settled * lengths)),
    )


def merge(
    tables: Sequence[Intervals],
    rule: str = "refuse",
    *,
    grades: Collection[str] = (),
    labels: Collection[str] = (),
    hole_lengths: Array | None = None,
) -> Merged:
    """Cut each hole wherever any row does, and give each piece the values of the rows that cover it.

    The rows are in the order of their files. Where several have a value in one column, `rule` takes that of the
    shortest, the first or the last, or their mean. Of equally short rows the first is taken. Codes have no mean, and
    come from the shortest row. With "refuse" the pieces are settled likewise, and the caller refuses the conflicts.

    A row without `grades` yields to a twin that has some. Rows that differ only in their `labels` do not conflict.
    Ground that no table lists is left out. With `hole_lengths` (NaN where unknown) it is kept, from the collar down.
    """
    rows = _stacked(tables, grades)
    cut_holes = np.tile(rows.holes, 2)
    cut_depths = np.concatenate([rows.tops, rows.bottoms])
    if hole_lengths is not None:
        every = np.arange(len(hole_lengths))
        cut_holes = np.concatenate([cut_holes, every, every])
        cut_depths = np.concatenate([cut_depths, np.zeros(len(every)), np.nan_to_num(hole_lengths)])
    holes, tops, bottoms = pieces_between(cut_holes, cut_depths)

    # Within each piece, the rows are put in the order of preference.
    row, piece = _covers(rows, holes, tops)
    preference = {"first": row, "last": -row}.get(rule, (rows.bottoms - rows.tops).round(6)[row])
    order = np.lexsort((row, preference, rows.blank_twins[row], piece))
    row = row[order]
    piece = piece[order]
    overlapping = np.zeros(len(rows.holes), bool)
    overlapping[_below_another(rows, row, piece)[0]] = True

    columns = {}
    conflicting = np.zeros(len(rows.holes), bool)
    disagreeing = {}
    stakes = {}
    for name in dict.fromkeys(name for table in tables for name in table.columns):
        column = _stacked_column(tables, name)
        offers = np.flatnonzero(has_value(column)[row])
        best = offers[_leaders(piece[offers])]
        counts = (offers == best) | ~rows.blank_twins[row[offers]]
        offers = offers[counts]
        best = best[counts]
        values = column[row[offers]]

        settled = np.full(len(holes), np.nan if is_measurement(column) else "", column.dtype)
        settled[piece[best]] = column[row[best]]
        columns[name] = settled
        if (offers == best).all():
            continue
        if rule == "mean" and is_measurement(column) and name not in labels:
            sums = np.bincount(piece[offers], values)
            settled[piece[offers]] = sums[piece[offers]] / np.bincount(piece[offers])[piece[offers]]
        if name in grades:
            stakes[name] = _stake(settled, values, piece[offers], bottoms - tops)
        if name not in labels:
            lower, upper = _below_another(rows, row[offers], piece[offers])
            conflicting[lower[(rows.twins[lower] != rows.twins[upper]) | (column[lower] != column[upper])]] = True
        differs = (rows.tables[row[offers]] != rows.tables[row[best]]) & (values != column[row[best]])
        if differs.any():
            disagreeing[name] = np.isin(np.arange(len(column)), row[offers[differs]])

    keep = np.ones(len(holes), bool) if hole_lengths is not None else np.bincount(piece, minlength=len(holes)) > 0
    intervals = Intervals(holes[keep], tops[keep], bottoms[keep], {k: v[keep] for k, v in columns.items()})
    return Merged(intervals, overlapping, conflicting, disagreeing, stakes)
