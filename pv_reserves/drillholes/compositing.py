"""Compositing by length, or by mass where densities are given."""

from typing import NamedTuple

import numpy as np

from pv_reserves.drillholes.intervals import TOUCHING, Intervals, covering, is_measurement, pieces_between, rows_at
from pv_reserves.errors import InputError
from pv_reserves.geostats.estimation.density import regression
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array

MOST_COMPOSITES = 100_000_000

MOST_DIFFERENCE = 0.2
"""A part of a composite stands for the whole if their grades differ by no more than this share of the higher."""


class Composites(NamedTuple):
    intervals: Intervals
    sampled: dict[str, Array]  # for each grade, the length that has a value: metal is grade x this
    centres: Array  # the depth of the middle of the sampled ground
    adjustments: Array | None = None  # the density of each whole composite over that of its measured part


def memory_needed(table: Intervals, windows: float) -> float:
    """Estimate the bytes that it takes to cut the intervals into pieces, and to hold each column of the composites."""
    per_piece = 200.0 + sum(32 + 2 * column.itemsize for column in table.columns.values())
    return per_piece * windows + 200.0 * len(table.holes)


def _require_memory(table: Intervals, length: float, windows: float) -> None:
    """Refuse too many windows. They also span the gaps between intervals, so one wrong depth can make millions."""
    if windows > MOST_COMPOSITES:
        raise InputError(
            f"length={length:g} would make over 100 million composites. Check its unit, and look for a stray depth."
        )
    job = f"Making {windows:,.0f} composites of length {length:g}"
    memory.require(memory_needed(table, windows), job, "Use longer composites, and look for a stray depth.")


def _windows(table: Intervals, length: float, domains: Array | None, shortest: float) -> Intervals:
    """Cut each run of one hole and one domain into equal lengths, starting from its top.

    A remainder that is shorter than `shortest` is joined to the window above it.
    """
    breaks = np.diff(table.holes) != 0
    if domains is not None:
        codes = np.unique(domains, return_inverse=True)[1]
        breaks |= np.diff(codes) != 0
    first = np.flatnonzero(np.concatenate([[True], breaks]))
    last = np.append(first[1:], len(table.holes)) - 1
    top = table.tops[first]
    bottom = table.bottoms[last]
    count = np.maximum(np.ceil((bottom - top - max(shortest - TOUCHING, TOUCHING)) / length), 1)
    _require_memory(table, length, count.sum())
    count = count.astype(int)
    run = np.repeat(np.arange(len(first)), count)
    number = np.arange(len(run)) - (np.cumsum(count) - count)[run]
    bottoms = np.where(number == count[run] - 1, bottom[run], top[run] + (number + 1) * length)
    return Intervals(table.holes[first][run], top[run] + number * length, bottoms, {})


def majority(column: Array, window: Array, lengths: Array, count: int) -> Array:
    """Return the code that has the greatest length in each window.

    Blanks do not count, and a tie goes to the code that sorts first.
    """
    labels, codes = np.unique(column, return_inverse=True)
    keys, pair = np.unique(window * len(labels) + codes, return_inverse=True)
    owner, code = np.divmod(keys, len(labels))
    votes = np.round(np.bincount(pair, np.where(column.astype(str) != "", lengths, 0.0)), 6)
    # In this order, the winner of each window is its last entry.
    order = np.lexsort((-code, votes, owner))
    winners = order[np.append(np.diff(owner[order]) != 0, True)]
    result = np.zeros(count, column.dtype)
    result[owner[winners]] = labels[code[winners]]
    return result


def _densities_by_grade(table: Intervals, density: str, domain: str | None) -> Array:
    """Return the density that each interval's grade suggests, or NaN where it suggests none.

    Each domain has its own regression, on the grade that explains most of the densities that it lacks.
    """
    measured = table.columns[density]
    grades = [c for name, c in table.columns.items() if is_measurement(c) and name not in (density, domain)]
    codes = np.zeros(len(measured), int) if domain is None else np.unique(table.columns[domain], return_inverse=True)[1]
    suggested = np.full(len(measured), np.nan)
    for code in np.unique(codes[np.isnan(measured)]):
        rows = np.flatnonzero(codes == code)
        lacking = rows[np.isnan(measured[rows])]
        best = 0.0
        for grade in grades:
            fit = regression(grade[rows], measured[rows])
            if fit is not None and (merit := fit.explained * np.isfinite(grade[lacking]).mean()) > best:
                best = merit
                suggested[rows] = fit.densities(grade[rows])
    return suggested


def _filled(measured: Array, suggested: Array, window: Array, lengths: Array) -> Array:
    """Return a density for every piece, to weigh it against the others of its window.

    A piece that was not measured takes what its grade suggests, scaled to agree with the measurements in its window.
    Failing that, it takes the mean of the window. In a window where nothing is known, all pieces weigh the same.
    """

    def window_mean(values: Array) -> Array:
        known = np.isfinite(values)
        length = np.bincount(window, known * lengths)
        means = np.bincount(window, np.where(known, values, 0) * lengths) / np.where(length > 0, length, 1)
        return np.where(length > 0, means, 1)[window]

    densities = np.where(np.isnan(measured), suggested * window_mean(measured / suggested), measured)
    return np.where(np.isnan(densities), window_mean(densities), densities)


def composite(
    table: Intervals, length: float, *, domain: str | None = None, shortest: float = 0.0, density: str | None = None
) -> Composites:
    """Composite intervals to equal lengths.

    Each grade is averaged over the length that has a value, so unsampled ground neither dilutes it nor adds metal.
    Windows without any grade are left out. With a `density`, grades are averaged by mass, and the density by length.
    """
    windows = _windows(table, length, None if domain is None else table.columns[domain], shortest)
    cut_holes = np.concatenate([table.holes, table.holes, windows.holes, windows.holes])
    cut_depths = np.concatenate([table.tops, table.bottoms, windows.tops, windows.bottoms])
    holes, tops, bottoms = pieces_between(cut_holes, cut_depths)
    middles = (tops + bottoms) / 2
    row = covering(table, holes, middles)
    listed = row >= 0
    row = row[listed]
    middles = middles[listed]
    lengths = (bottoms - tops)[listed]
    window = rows_at(windows.holes, windows.tops, holes[listed], middles)
    count = len(windows.holes)

    def total(values: Array | float, counted: Array) -> Array:
        """Sum value x length in each window, over the pieces that are `counted`."""
        return np.bincount(window, np.where(counted, values, 0) * lengths, count)

    densities = np.ones(len(row))
    if density is not None:
        suggested = _densities_by_grade(table, density, domain)
        densities = _filled(table.columns[density][row], suggested[row], window, lengths)

    columns = {}
    sampled = {}
    has_grade = np.zeros(len(row), bool)
    for name, column in table.columns.items():
        values = column[row]
        if is_measurement(column) and name != domain:
            present = np.isfinite(values)
            sampled[name] = total(1.0, present)
            weights = 1.0 if name == density else densities
            columns[name] = total(values * weights, present) / np.where(
                sampled[name] > 0, total(weights, present), np.nan
            )
            has_grade |= present
        else:
            columns[name] = majority(values, window, lengths, count)
    graded = total(1.0, has_grade)
    keep = graded > 0
    kept_columns = {name: values[keep] for name, values in columns.items()}
    adjustments = None
    if density is not None:
        whole = total(densities, has_grade)[keep] / graded[keep]
        adjustments = np.nan_to_num(whole / kept_columns[density], nan=1.0)
    return Composites(
        intervals=Intervals(windows.holes[keep], windows.tops[keep], windows.bottoms[keep], kept_columns),
        sampled={name: values[keep] for name, values in sampled.items()},
        centres=total(middles, has_grade)[keep] / graded[keep],
        adjustments=adjustments,
    )


def is_untypical(of_part: Array, of_whole: Array) -> Array:
    """Whether a part of each composite cannot stand for the whole, judged by a grade that both have.

    Gold that was assayed on the one rich metre of four is not the grade of all four.
    """
    return np.abs(of_part - of_whole) > MOST_DIFFERENCE * np.fmax(np.abs(of_part), np.abs(of_whole))
