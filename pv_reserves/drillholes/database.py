"""Check collars, surveys and intervals against each other, and join them into desurveyed holes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.drillholes.desurvey import Trace, doglegs, unit_vectors
from pv_reserves.drillholes.intervals import TOUCHING, Intervals, is_measurement, merge, overlapping
from pv_reserves.errors import InputError
from pv_reserves.findings import Findings
from pv_reserves.geostats.reserves.recovery import members
from pv_reserves.runtime.compiled import Array

DIP_CONVENTIONS = ("auto", "negative_down", "positive_down")
SURVEY = ("depth", "azimuth", "dip")

SHARP_TURN = 10.0
"""Degrees between two surveys, and per 30 units of length, beyond which a dogleg is reported."""

FAR_COLLAR = 10
"""A collar is reported if it is this many times as far from the middle as three quarters of them are."""


class Records(NamedTuple):
    """The rows of one file, in its own order."""

    file: str
    rows: Array
    holes: Array  # names
    columns: dict[str, Array]

    def take(self, index: Array) -> "Records":
        return Records(self.file, self.rows[index], self.holes[index], {k: v[index] for k, v in self.columns.items()})

    def report(self, findings: Findings, which: Array, problem: str, action: str, *, fatal: bool = False) -> None:
        details = (f"hole {hole}" for hole in self.holes[which])
        findings.add(self.file, problem, action, self.rows[which], details, fatal=fatal)


class Database(NamedTuple):
    names: Array
    traces: dict[int, Trace]  # of the holes that have intervals
    intervals: Intervals
    dips: str  # the convention that was used


def _hole_codes(collars: Records, table: Records) -> Array:
    """Each row's place in the collar table, or -1."""
    code = {name: number for number, name in enumerate(collars.holes)}
    return np.array([code.get(name, -1) for name in table.holes], int)


def _as_before(column: Array) -> Array:
    """Tell whether each value repeats the one before it. NaN counts as a repeat of NaN."""
    is_nan = column != column  # Unlike np.isnan, this also works on text.
    same = (column[1:] == column[:-1]) | (is_nan[1:] & is_nan[:-1])
    return np.append(False, same)


def _collar_remedy(collars: Records, orphans: Array) -> str:
    """Say what to do about holes that have no collar, and point out a collar with a similar name.

    Names are compared without case, punctuation and leading zeros, which people and spreadsheets often change.
    """

    def plain(name: str) -> str:
        return re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", name.lower())

    alike = {plain(name): name for name in collars.holes.tolist()}
    remedy = f"Add it to {collars.file}, or correct the name."
    for name in orphans.tolist():
        if plain(name) in alike:
            return f"{remedy} There, {name} may be {alike[plain(name)]}."
    return remedy


def _check_collars(collars: Records, findings: Findings) -> None:
    repeats = np.setdiff1d(np.arange(len(collars.holes)), np.unique(collars.holes, return_index=True)[1])
    collars.report(findings, repeats, "a hole is listed twice", "Keep one collar for each hole.", fatal=True)
    points = np.column_stack([collars.columns[axis] for axis in "xyz"])
    offsets = points - np.median(points, axis=0)
    far = np.zeros(len(points), bool)
    for distances in (np.hypot(offsets[:, 0], offsets[:, 1]), np.abs(offsets[:, 2])):
        upper_quartile = np.sort(distances)[(len(points) - 1) * 3 // 4]
        far |= distances > FAR_COLLAR * max(upper_quartile, 30)
    collars.report(
        findings, far, "a collar is far from the rest", "It is kept. Look for a lost digit, or x and y swapped."
    )
    findings.stop_if_fatal()


def _with_collar_angles(collars: Records, surveys: Records | None, findings: Findings) -> Records:
    """Add a survey at depth zero for each hole that has none there, but has angles in the collar table."""
    if surveys is None:
        surveys = Records(collars.file, np.zeros(0, int), np.zeros(0, str), dict.fromkeys(SURVEY, np.zeros(0)))
    blank = np.full(len(collars.holes), np.nan)
    azimuths = collars.columns.get("azimuth", blank)
    dips = collars.columns.get("dip", blank)
    azimuths = np.where(np.isnan(azimuths) & (np.abs(dips) == 90), 0, azimuths)
    lacking = ~np.isin(collars.holes, surveys.holes[surveys.columns["depth"] < TOUCHING])
    used = np.flatnonzero(lacking & np.isfinite(azimuths + dips))
    absurd = used[(np.abs(dips[used]) > 90) | (np.abs(azimuths[used]) > 360)]
    collars.report(findings, absurd, "an angle is out of range", "Correct the row.", fatal=True)
    used = np.setdiff1d(used, absurd)
    collars.report(findings, used, "angles on the collar table, and no survey at the collar", "They are that survey.")
    added = dict(zip(SURVEY, (np.zeros(len(used)), azimuths[used], dips[used]), strict=True))
    columns = {name: np.append(surveys.columns[name], added[name]) for name in SURVEY}
    # Row 0 stands for a survey that is not in the survey file.
    added_rows = collars.rows[used] if surveys.file == collars.file else np.zeros(len(used), int)
    rows = np.append(surveys.rows, added_rows)
    holes = np.append(surveys.holes, collars.holes[used])
    return Records(surveys.file, rows, holes, columns)


def _checked_intervals(collars: Records, table: Records, findings: Findings) -> Intervals:
    table = table.take(np.lexsort((table.columns["from"], table.holes, _hole_codes(collars, table))))
    repeated = np.all([_as_before(column) for column in (table.holes, *table.columns.values())], axis=0)
    table.report(findings, repeated, "an interval is repeated, with the same values", "It counts once.")
    table = table.take(np.flatnonzero(~repeated))
    holes = _hole_codes(collars, table)
    columns = dict(table.columns)
    tops = columns.pop("from")
    bottoms = columns.pop("to")
    overlaps = overlapping(holes, tops, bottoms)
    for which, problem, action in (
        (holes < 0, "intervals of a hole that has no collar", _collar_remedy(collars, table.holes[holes < 0])),
        (tops < 0, "a negative 'from'", "Depths are measured down the hole from its collar."),
        (bottoms <= tops + TOUCHING, "'from' is not less than 'to'", "Correct the depths, or remove the row."),
        (
            overlaps[holes[overlaps] >= 0],
            "an interval overlaps the one before",
            "Correct the depths, or keep one of them.",
        ),
    ):
        table.report(findings, which, problem, action, fatal=True)
    gaps = np.flatnonzero((np.diff(holes) == 0) & (tops[1:] > bottoms[:-1] + TOUCHING)) + 1
    table.report(findings, gaps, "a gap above an interval", "Gaps count as unsampled ground.")
    hole_lengths = collars.columns.get("length", np.full(len(collars.holes), np.nan))
    deeper = (holes >= 0) & (bottoms > hole_lengths[holes] + 0.1)
    table.report(findings, deeper, f"an interval ends below the hole's length in {collars.file}", "It is kept.")
    return Intervals(holes, tops, bottoms, columns)


def dip_convention(surveys: Records, codes: Array) -> str:
    """Decide which sign of the dip means downward.

    It is the sign that most holes start with, so that a few upward holes stay upward.
    """
    first = np.unique(codes, return_index=True)[1]
    dips = surveys.columns["dip"][first]
    positive = int((dips > 0).sum())
    negative = int((dips < 0).sum())
    if min(positive, negative) > 0.25 * (positive + negative):
        raise InputError(
            f"{surveys.file}: {positive} holes start with a positive dip and {negative} with a negative one, so the "
            "sign of a downward dip is not clear. State it with dips='negative_down' or dips='positive_down'. "
            "If the file mixes both conventions, make it use one."
        )
    return "positive_down" if positive > negative else "negative_down"


def _traces(collars: Records, surveys: Records, dips: str, findings: Findings) -> tuple[dict[int, Trace], str]:
    """Check the surveys, and return the trace of each surveyed hole and the dip convention that was used."""
    orphans = _hole_codes(collars, surveys) < 0
    surveys.report(findings, orphans, "surveys of a hole that has no collar", "They are not used.")
    surveys = surveys.take(np.flatnonzero(~orphans))
    surveys = surveys.take(np.lexsort((surveys.columns["depth"], _hole_codes(collars, surveys))))
    if not len(surveys.rows):
        return {}, "negative_down" if dips == "auto" else dips
    codes = _hole_codes(collars, surveys)
    depths = surveys.columns["depth"]
    azimuths = surveys.columns["azimuth"]
    angles = surveys.columns["dip"]
    for which, problem in (
        (np.abs(angles) > 90, "a dip beyond 90 degrees"),
        (np.abs(azimuths) > 360, "an azimuth beyond 360 degrees"),
        (depths < 0, "a negative depth"),
    ):
        surveys.report(findings, which, problem, "Correct the row.", fatal=True)

    if dips == "auto":
        dips = dip_convention(surveys, codes)
        if dips == "positive_down":
            findings.note(surveys.file, "most holes start with a positive dip", "Positive dips are read as downward.")
    if np.median(np.abs(angles)) < 35:
        findings.note(surveys.file, "most surveys are flatter than 35 degrees", "Dips are read from the horizontal.")
    directions = unit_vectors(azimuths, -angles if dips == "positive_down" else angles)
    starts = np.diff(codes, prepend=-1) != 0
    turn = np.where(starts, 0, np.degrees(np.concatenate([[0], doglegs(directions)])))
    repeated = ~starts & (np.diff(depths, prepend=-1) < TOUCHING)
    surveys.report(findings, repeated & (turn > 1e-6), "two different surveys at one depth", "Keep one.", fatal=True)
    surveys.report(
        findings, turn > 90, "the hole turns back on itself", "Check the azimuth and the sign of the dip.", fatal=True
    )
    sharp = (turn > np.maximum(SHARP_TURN, SHARP_TURN * np.diff(depths, prepend=0) / 30)) & (turn <= 90) & ~repeated
    surveys.report(findings, sharp, "a sharp dogleg", "It is followed. Check the azimuth and the dip.")
    surveys.report(findings, repeated, "a repeated survey", "It counts once.")
    surveys.report(
        findings, starts & (depths > 0), "no survey at the collar", "The hole is straight down to its first."
    )
    upward = starts & (directions[:, 2] > 1e-9)
    surveys.report(findings, upward, f"holes that point upward, with dips read as {dips}", "They are kept so.")

    collar_points = np.column_stack([collars.columns[axis] for axis in "xyz"])
    traces = {}
    for rows in members(codes, np.flatnonzero(~repeated)):
        hole = codes[rows[0]]
        traces[hole] = Trace(collar_points[hole], depths[rows], directions[rows])
    return traces, dips


def assemble(
    collars: Records,
    surveys: Records | None,
    tables: Sequence[Records],
    *,
    dips: str,
    zero_unsampled: bool,
    vertical: bool,
    findings: Findings,
) -> Database:
    """Check the tables against each other, and join them into desurveyed holes.

    With `zero_unsampled`, blank grades and gaps get a grade of zero, and so do holes without intervals if their length
    is known. A hole without any survey is refused, unless `vertical` says to take such holes as vertical.
    """
    _check_collars(collars, findings)
    checked = [_checked_intervals(collars, table, findings) for table in tables]
    if surveys is not None:
        order = np.argsort(surveys.holes, kind="stable")
        back = _as_before(surveys.holes[order]) & (np.diff(surveys.columns["depth"][order], prepend=0) < 0)
        surveys.report(findings, order[back], "surveys are not in order of depth", "They are sorted.")
    traces, dips = _traces(collars, _with_collar_angles(collars, surveys, findings), dips, findings)
    findings.stop_if_fatal()

    every = np.arange(len(collars.holes))
    lengths = collars.columns.get("length", np.full(len(every), np.nan))
    intervals = merge(checked, lengths if zero_unsampled else None)
    drilled = np.isin(every, intervals.holes)
    collars.report(findings, ~drilled, "a hole has no intervals", "It is left out.")
    unsurveyed = drilled & ~np.isin(every, list(traces))
    remedy = "Give it a survey at depth 0 or angles in the collar table, or pass unsurveyed='vertical'."
    collars.report(
        findings,
        unsurveyed,
        "a hole has no survey",
        "It is vertical, as asked." if vertical else remedy,
        fatal=not vertical,
    )
    for hole in np.flatnonzero(unsurveyed).tolist():
        collar = np.array([collars.columns[axis][hole] for axis in "xyz"])
        traces[hole] = Trace(collar, np.zeros(1), np.array([[0.0, 0, -1]]))
    findings.stop_if_fatal()

    if zero_unsampled:
        for table in tables:
            for name in table.columns:
                column = intervals.columns.get(name)
                if column is None or not is_measurement(column):
                    continue
                blank = np.isnan(column)
                if blank.any():
                    column[blank] = 0
                    share = f"{intervals.lengths[blank].sum():,.0f} of {intervals.lengths.sum():,.0f}"
                    findings.note(
                        table.file, f"{name} is unsampled over a length of {share}", "It is zero there, as asked."
                    )
    return Database(collars.holes, traces, intervals, dips)
