"""Check collars, surveys and intervals against each other, and join them into desurveyed holes."""

from typing import Any, NamedTuple

import numpy as np

from pv_reserves.drillholes.desurvey import Trace
from pv_reserves.drillholes.interval_checks import check_kinds, report_overlaps, usable_intervals
from pv_reserves.drillholes.intervals import Intervals, is_measurement
from pv_reserves.drillholes.locations import report_strays
from pv_reserves.drillholes.merging import merge
from pv_reserves.drillholes.surveys import report_holes_in_the_air, trace_holes
from pv_reserves.drillholes.tables import Records, Tables, hole_codes
from pv_reserves.findings import Findings
from pv_reserves.runtime.compiled import Array

NO_SUCH_DEPTH = 9999
"""Some programs write this, or more, for a survey that holds to the end of the hole."""


class Database(NamedTuple):
    names: Array
    traces: dict[int, Trace]  # of the holes that have intervals or angles
    intervals: Intervals
    dips: str  # the convention that was used
    overlapping: dict[str, Any] | None  # the count of conflicting intervals, and the metal at stake
    collars: Records | None  # one for each hole, in the order of the names
    lengths: Array  # of each collar's hole, or NaN if neither the collars nor the surveys tell


def _checked_collars(collars: Records, findings: Findings) -> tuple[Records, Array]:
    """Return one collar for each hole, and whether its coordinates can be trusted."""
    collars = collars.take(collars.holes != "")
    first = np.isin(np.arange(len(collars.holes)), np.unique(collars.holes, return_index=True)[1])
    collars.report(findings, ~first, "a hole is listed twice", "Keep one collar for each hole.", fatal=True)
    collars = collars.take(first)
    placed = collars.placed()
    placed[np.flatnonzero(placed)] = ~report_strays(collars.take(placed), "collar", findings)
    return collars, placed


def _as_intervals(table: Records, names: Array) -> Intervals:
    columns = {name: column for name, column in table.columns.items() if name not in ("from", "to")}
    return Intervals(hole_codes(names, table.holes), table.columns["from"], table.columns["to"], columns)


def _vertical_traces(collars: Records, unsurveyed: Array, allowed: bool, findings: Findings) -> dict[int, Trace]:
    problem = "a hole has no survey"
    if allowed:
        collars.report(findings, unsurveyed, problem, "It is vertical, as asked.")
    else:
        remedy = "Give it a survey at depth 0 or angles in the collar table, or pass unsurveyed='vertical'."
        collars.report(findings, unsurveyed, problem, remedy, fatal=True, settings={"unsurveyed": "vertical"})
    return _straight_down(collars, unsurveyed)


def _straight_down(collars: Records, which: Array) -> dict[int, Trace]:
    points = collars.points()
    down = np.array([[0.0, 0, -1]])
    return {hole: Trace(points[hole], np.zeros(1), down) for hole in np.flatnonzero(which).tolist()}


def _lengths(collars: Records, traces: dict[int, Trace], ends: Array) -> Array:
    """The length that the collar table gives each hole, or else its deepest survey if no interval lies below that."""
    stated = collars.numbers("length")
    lengths = np.where((stated > 0) & (stated < NO_SUCH_DEPTH), stated, np.nan)
    for hole, trace in traces.items():
        deepest = trace.depths[trace.depths < NO_SUCH_DEPTH].max(initial=0)
        if np.isnan(lengths[hole]) and deepest > 0 and deepest >= ends[hole]:
            lengths[hole] = deepest
    return lengths


def _zero_blank_grades(intervals: Intervals, tables: Tables, findings: Findings) -> None:
    for name, column in intervals.columns.items():
        if not is_measurement(column) or not np.isnan(column).any():
            continue
        blank = np.isnan(column)
        file = next(table.file for table in tables.intervals if name in table.columns)
        share = f"{intervals.lengths[blank].sum():,.0f} of {intervals.lengths.sum():,.0f}"
        action = "It is no grade, so it stays missing there."
        if name in tables.grades:
            column[blank] = 0
            action = "It is zero there, as asked."
        findings.note(file, f"{name} is unsampled over a length of {share}", action)


def assemble(
    tables: Tables, *, dips: str, overlaps: str, zero_unsampled: bool, vertical: bool, findings: Findings
) -> Database:
    """Check the tables against each other, and join them into desurveyed holes.

    A fatal problem is recorded, and the checks go on with the rows that do not have it. The database is fit for use
    only if no finding is fatal.

    With `zero_unsampled`, blank grades and gaps get a grade of zero, and so do holes without intervals if their length
    is known. A hole without any survey is refused, unless `vertical` says to take such holes as vertical.
    """
    collars = None
    if tables.collars is not None:
        collars, placed = _checked_collars(tables.collars, findings)
    usable = [usable_intervals(table, collars, overlaps, findings) for table in tables.intervals]
    check_kinds(usable, findings)

    # Holes without a collar are numbered after the others, so that their intervals are checked too.
    named = [table.holes.tolist() for table in (collars, *usable) if table is not None]
    names = np.array(list(dict.fromkeys(name for holes in named for name in holes)), str)
    intervals = Intervals(np.zeros(0, int), np.zeros(0), np.zeros(0), {})
    overlapping = None
    if any(len(table.rows) for table in usable):
        merged = merge(
            [_as_intervals(table, names) for table in usable],
            overlaps,
            grades=tables.grades,
            labels=tables.labels,
            hole_lengths=collars.numbers("length") if zero_unsampled and collars is not None else None,
        )
        intervals = merged.intervals
        overlapping = report_overlaps(usable, merged, overlaps, tables.grades, findings)

    if collars is None:
        # The surveys can still be checked among themselves.
        for table in tables.surveys:
            holes = np.unique(table.holes)
            trace_holes(Records(table.file, np.zeros(len(holes), int), holes, {}), [table], dips, findings)
        return Database(names, {}, intervals, dips, overlapping, None, np.zeros(0))

    traces, dips, surveyed = trace_holes(collars, tables.surveys, dips, findings)
    ends = np.zeros(len(names))
    np.maximum.at(ends, intervals.holes, intervals.bottoms)
    report_holes_in_the_air(collars, placed, traces, ends, findings)
    if tables.complete:
        drilled = ends[: len(collars.holes)] > 0
        collars.report(findings, ~drilled, "a hole has no intervals", "It is left out.")
        traces |= _vertical_traces(collars, drilled & ~np.isin(collars.holes, surveyed), vertical, findings)
        if vertical:
            traces = _straight_down(collars, ~drilled) | traces
    if zero_unsampled:
        _zero_blank_grades(intervals, tables, findings)
    return Database(names, traces, intervals, dips, overlapping, collars, _lengths(collars, traces, ends))
