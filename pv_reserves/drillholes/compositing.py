"""Length-weighted compositing."""

from typing import NamedTuple

import numpy as np

from pv_reserves.drillholes.intervals import TOUCHING, Intervals, covering, is_measurement, pieces_between, rows_at
from pv_reserves.runtime.compiled import Array


class Composites(NamedTuple):
    intervals: Intervals
    sampled: dict[str, Array]  # for each grade, the length that has a value: metal is grade x this
    centres: Array  # the depth of the middle of the sampled ground


def _windows(table: Intervals, length: float, domains: Array | None, shortest: float) -> Intervals:
    """Equal lengths from the top of each run of one hole and domain. A remainder under `shortest` joins the last."""
    breaks = np.diff(table.holes) != 0
    if domains is not None:
        codes = np.unique(domains, return_inverse=True)[1]
        breaks |= np.diff(codes) != 0
    first = np.flatnonzero(np.concatenate([[True], breaks]))
    last = np.append(first[1:], len(table.holes)) - 1
    top, bottom = table.tops[first], table.bottoms[last]
    count = np.maximum(np.ceil((bottom - top - max(shortest - TOUCHING, TOUCHING)) / length), 1).astype(int)
    run = np.repeat(np.arange(len(first)), count)
    number = np.arange(len(run)) - (np.cumsum(count) - count)[run]
    bottoms = np.where(number == count[run] - 1, bottom[run], top[run] + (number + 1) * length)
    return Intervals(table.holes[first][run], top[run] + number * length, bottoms, {})


def majority(column: Array, window: Array, lengths: Array, count: int) -> Array:
    """The code with the greatest length in each window; of equals, the first in sorted order. Blanks do not vote."""
    labels, codes = np.unique(column, return_inverse=True)
    keys, pair = np.unique(window * len(labels) + codes, return_inverse=True)
    owner, code = np.divmod(keys, len(labels))
    votes = np.round(np.bincount(pair, lengths * (column.astype(str) != "")), 6)
    order = np.lexsort((-code, votes, owner))
    winners = order[np.append(np.diff(owner[order]) != 0, True)]
    result = np.zeros(count, column.dtype)
    result[owner[winners]] = labels[code[winners]]
    return result


def composite(table: Intervals, length: float, *, domain: str | None = None, shortest: float = 0.0) -> Composites:
    """Each grade is the mean over the length that has it, so missing ground neither dilutes nor adds metal.

    Windows without any grade are left out.
    """
    windows = _windows(table, length, None if domain is None else table.columns[domain], shortest)
    cuts = [(part.holes, depths) for part in (table, windows) for depths in (part.tops, part.bottoms)]
    holes, tops, bottoms = pieces_between(*(np.concatenate(column) for column in zip(*cuts, strict=True)))
    middles = (tops + bottoms) / 2
    row = covering(table, holes, middles)
    listed = row >= 0
    row, middles, lengths = row[listed], middles[listed], (bottoms - tops)[listed]
    window, count = rows_at(windows.holes, windows.tops, holes[listed], middles), len(windows.holes)

    def total(values: Array) -> Array:
        return np.bincount(window, values * lengths, count)

    columns, sampled, has_grade = {}, {}, np.zeros(len(row), bool)
    for name, column in table.columns.items():
        values = column[row]
        if is_measurement(column) and name != domain:
            present = np.isfinite(values)
            sampled[name] = total(present)
            columns[name] = total(np.where(present, values, 0)) / np.where(sampled[name] > 0, sampled[name], np.nan)
            has_grade |= present
        else:
            columns[name] = majority(values, window, lengths, count)
    keep = total(has_grade) > 0
    return Composites(
        Intervals(
            windows.holes[keep], windows.tops[keep], windows.bottoms[keep], {k: v[keep] for k, v in columns.items()}
        ),
        {name: values[keep] for name, values in sampled.items()},
        total(has_grade * middles)[keep] / total(has_grade)[keep],
    )
