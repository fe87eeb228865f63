"""Check the from-to tables of a database, and report what merging them turned up."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pv_reserves.drillholes.intervals import TOUCHING, has_value, is_measurement
from pv_reserves.drillholes.merging import Merged, Stake
from pv_reserves.drillholes.tables import Records, hole_codes
from pv_reserves.errors import some
from pv_reserves.findings import Findings
from pv_reserves.runtime.compiled import Array

TAKEN = {
    "shortest": "that of the shortest interval",
    "first": "the one listed first",
    "last": "the one listed last",
    "mean": "their mean",
}


def _collar_remedy(collars: Records, orphans: Array) -> str:
    """Say what to do about holes that have no collar, and point out a collar with a similar name.

    Names are compared without case, punctuation and leading zeros, which people and spreadsheets often change.
    """

    def plain(name: str) -> str:
        return re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", name.lower())

    alike = {plain(name): name for name in collars.holes.tolist()}
    remedy = f"Add it to {collars.file}, correct the name, or list the hole under exclude_holes."
    for name in dict.fromkeys(orphans.tolist()):
        if plain(name) in alike:
            return f"{remedy} There, {name} may be {alike[plain(name)]}."
    return remedy


def _repeats(table: Records, *, keep_last: bool) -> Array:
    """Mark the rows that repeat another in every column, but for one of each kind."""
    order = np.lexsort((table.columns["to"], table.columns["from"], table.holes))
    keys = (table.holes[order], table.columns["from"][order], table.columns["to"][order])
    as_before = np.all([key[1:] == key[:-1] for key in keys], axis=0)
    twins = np.union1d(order[1:][as_before], order[:-1][as_before])
    repeated = np.zeros(len(order), bool)
    seen = set()
    for row in twins[::-1] if keep_last else twins:
        # As text, NaN equals NaN.
        cells = (table.holes[row], *(str(column[row]) for column in table.columns.values()))
        repeated[row] = cells in seen
        seen.add(cells)
    return repeated


def _below_gaps(table: Records) -> Array:
    """The rows that start deeper than all rows above them in their hole have reached."""
    codes = np.unique(table.holes, return_inverse=True)[1]
    order = np.lexsort((table.columns["from"], codes))
    # Complex numbers compare by their real part first, so the running maximum starts again in each hole.
    reached = np.maximum.accumulate(codes[order] + 1j * table.columns["to"][order]).imag
    gaps = (np.diff(codes[order]) == 0) & (table.columns["from"][order][1:] > reached[:-1] + TOUCHING)
    return order[1:][gaps]


def usable_intervals(table: Records, collars: Records | None, overlaps: str, findings: Findings) -> Records:
    """Check one table, and return the rows that can be merged, in the order of the file."""
    table = table.take(np.isfinite(table.columns["from"] + table.columns["to"]) & (table.holes != ""))
    repeated = _repeats(table, keep_last=overlaps == "last")
    table.report(findings, repeated, "an interval is repeated, with the same values", "It counts once.")
    table = table.take(~repeated)
    tops = table.columns["from"]
    bottoms = table.columns["to"]
    if collars is not None:
        holes = hole_codes(collars.holes, table.holes)
        remedy = _collar_remedy(collars, table.holes[holes < 0])
        table.report(findings, holes < 0, "intervals of a hole that has no collar", remedy, fatal=True)
        deeper = bottoms > np.append(collars.numbers("length"), np.nan)[holes] + 0.1
        table.report(findings, deeper, f"an interval ends below the hole's length in {collars.file}", "It is kept.")
    empty = bottoms <= tops + TOUCHING
    table.report(findings, tops < 0, "a negative 'from'", "Depths run down the hole from its collar.", fatal=True)
    table.report(findings, empty, "'from' is not less than 'to'", "Correct the depths, or remove the row.", fatal=True)
    table = table.take(~empty)
    table.report(findings, _below_gaps(table), "a gap above an interval", "Gaps count as unsampled ground.")
    return table


def check_kinds(tables: Sequence[Records], findings: Findings) -> None:
    """Refuse a column that is text in one table and numbers in another."""
    first_seen: dict[str, Records] = {}
    for table in tables:
        for name, column in table.columns.items():
            if not has_value(column).any():
                continue
            other = first_seen.setdefault(name, table)
            if is_measurement(column) != is_measurement(other.columns[name]):
                problem = f"{name} is also in {other.file}, as text in one and numbers in the other"
                action = "Remove or rename the column that should not be used, or list it under text_columns."
                findings.note(table.file, problem, action, fatal=True, settings={"text_columns": [name]})


def _in_words(name: str, stake: Stake) -> str:
    if stake.total_metal <= 0:
        return f"{name} over a length of {stake.length:,.1f}"
    share = stake.metal / stake.total_metal
    down = (stake.metal - stake.least_metal) / stake.total_metal
    up = (stake.most_metal - stake.metal) / stake.total_metal
    return (
        f"{name} over a length of {stake.length:,.1f} that holds {share:.2%} of its metal (the lowest values would "
        f"take {abs(down):.2%} off the total, and the highest would add {abs(up):.2%})"
    )


def report_overlaps(
    tables: Sequence[Records], merged: Merged, rule: str, grades: Sequence[str], findings: Findings
) -> dict[str, Any] | None:
    """Report the rows that share ground. Return their count and the metal at stake, or None if none conflict."""
    refuse = rule == "refuse"
    if refuse:
        action = "Correct the rows, or choose a value with overlaps='shortest', 'first', 'last' or 'mean'."
    else:
        action = f"Where a column has several values, {TAKEN[rule]} is used, as asked."
    settings = {"overlaps": "shortest"} if refuse else None
    in_conflict = np.any([merged.conflicting, *merged.disagreeing.values()], axis=0)
    count = int(in_conflict.sum())
    stakes = [_in_words(name, merged.stakes[name]) for name in grades if name in merged.stakes]
    action += f" In all, {count:,} {'interval overlaps' if count == 1 else 'intervals overlap'} another."
    if stakes:
        action += f" That affects {some(stakes, 3)}."

    start = 0
    for table in tables:
        own = slice(start, start + len(table.rows))
        start = own.stop
        problem = "an interval overlaps the one before"
        table.report(findings, merged.conflicting[own], problem, action, fatal=refuse, settings=settings)
        names = [name for name, rows in merged.disagreeing.items() if rows[own].any()]
        if names:
            which = np.any([merged.disagreeing[name][own] for name in names], axis=0)
            problem = f"another table has {some(names)} too, with different values for the same ground"
            table.report(findings, which, problem, action, fatal=refuse, settings=settings)
        table.report(
            findings,
            (merged.overlapping & ~merged.conflicting)[own],
            "an interval shares its ground with another, without a conflict",
            "One is blank or agrees wherever the other has a value, so each column takes the value that there is.",
        )
    if not count:
        return None
    return {"intervals": count, "grades": {name: stake._asdict() for name, stake in merged.stakes.items()}}
