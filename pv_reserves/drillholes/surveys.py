"""Check the angles of holes, settle what their dips mean, and turn them into traces."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pv_reserves.drillholes.desurvey import Trace, doglegs, unit_vectors
from pv_reserves.drillholes.intervals import TOUCHING
from pv_reserves.drillholes.tables import Records, hole_codes
from pv_reserves.findings import Findings
from pv_reserves.geostats.reserves.recovery import members
from pv_reserves.runtime.compiled import Array

DIP_CONVENTIONS = ("auto", "negative_down", "positive_down", "all_down", "from_vertical")
SURVEY = ("depth", "azimuth", "dip")

SHARP_TURN = 10.0
"""Degrees between two surveys, and per 30 units of length, beyond which a dogleg is reported."""

HEADROOM = 5.0
"""How far a hole may rise above the highest of the collars around it before that is reported."""


def negative_down(dips: Array, convention: str) -> Array:
    """Convert dips to degrees from the horizontal that are negative downwards."""
    if convention == "positive_down":
        return -dips
    if convention == "all_down":
        return -np.abs(dips)
    if convention == "from_vertical":
        return dips - 90
    return dips


def _with_vertical_azimuths(table: Records, convention: str) -> Records:
    """A vertical hole has no azimuth, so a blank or a code in its place does no harm."""
    azimuths = table.numbers("azimuth")
    dips = table.numbers("dip")
    vertical = np.abs(negative_down(dips, convention)) == 90
    azimuths = np.where(vertical & ~(np.abs(azimuths) <= 360), 0, azimuths)
    return table._replace(columns=table.columns | {"azimuth": azimuths, "dip": dips})


def _possible(surveys: Records, convention: str, findings: Findings) -> Records:
    """Refuse the surveys that cannot be right, and return the others in their order."""
    surveys = _with_vertical_azimuths(surveys, convention)
    depths, azimuths, dips = (surveys.columns[name] for name in SURVEY)
    too_steep = np.abs(negative_down(dips, convention)) > 90
    if convention == "from_vertical":
        surveys.report(findings, too_steep, "an inclination outside 0 to 180 degrees", "Correct the row.", fatal=True)
    elif np.nanmin(dips, initial=0) >= 0 and np.nanmax(dips, initial=0) <= 180 and too_steep.mean() > 0.1:
        action = "Correct the row. If 0 is straight down and 90 is level, pass dips='from_vertical'."
        settings = {"dips": "from_vertical"}
        surveys.report(findings, too_steep, "a dip beyond 90 degrees", action, fatal=True, settings=settings)
    else:
        surveys.report(findings, too_steep, "a dip beyond 90 degrees", "Correct the row.", fatal=True)
    bad = too_steep | np.isnan(depths + dips)
    for which, problem in (
        (np.isnan(azimuths) & np.isfinite(dips), "a hole that is not vertical has no azimuth"),
        (np.abs(azimuths) > 360, "an azimuth beyond 360 degrees"),
        (depths < 0, "a negative depth"),
    ):
        surveys.report(findings, which, problem, "Correct the row.", fatal=True)
        bad |= which
    return surveys.take(~bad)


def _collar_surveys(collars: Records, surveys: Sequence[Records], convention: str, findings: Findings) -> Records:
    """A survey at depth zero for each hole that has none there, but has angles in the collar table."""
    angles = _with_vertical_azimuths(collars, convention)
    used = np.isfinite(angles.columns["azimuth"] + angles.columns["dip"])
    for table in surveys:
        used &= ~np.isin(collars.holes, table.holes[table.columns["depth"] < TOUCHING])
    collars.report(findings, used, "angles on the collar table, and no survey at the collar", "They are that survey.")
    return angles._replace(columns=angles.columns | {"depth": np.zeros(len(used))}).take(used)


def _joined(tables: Sequence[Records]) -> Records:
    """All surveys under the name of the first file. Row 0 stands for a survey that is in another file."""
    file = tables[0].file
    rows = np.concatenate([table.rows if table.file == file else np.zeros_like(table.rows) for table in tables])
    columns = {name: np.concatenate([table.columns[name] for table in tables]) for name in SURVEY}
    return Records(file, rows, np.concatenate([table.holes for table in tables]), columns)


def _usual_sign(file: str, first_dips: Array, findings: Findings) -> str:
    """Take the sign that most holes start with to mean downward, so that a few upward holes stay upward."""
    positive = int((first_dips > 0).sum())
    negative = int((first_dips < 0).sum())
    if min(positive, negative) > 0.25 * (positive + negative):
        # Holes from the surface are steep, whereas an underground fan also has flat ones.
        likeliest = "all_down" if np.abs(first_dips).min() >= 35 else "negative_down"
        findings.note(
            file,
            f"{positive} holes start with a positive dip and {negative} with a negative one, so the sign of a "
            "downward dip is not clear",
            "If every hole goes down, as from the surface, pass dips='all_down'. If some go up, as from underground, "
            "pass dips='negative_down' or dips='positive_down'.",
            fatal=True,
            settings={"dips": likeliest},
        )
        return likeliest
    if positive > negative:
        findings.note(file, "most holes start with a positive dip", "Positive dips are read as downward.")
        return "positive_down"
    return "negative_down"


def _convention(surveys: Records, starts: Array, stated: str, findings: Findings) -> str:
    """Settle what the dips mean, and report what casts doubt on that."""
    dips = surveys.columns["dip"]
    convention = _usual_sign(surveys.file, dips[starts], findings) if stated == "auto" else stated
    if convention != "from_vertical" and np.median(np.abs(dips)) < 35:
        action = "Dips are read from the horizontal."
        settings = None
        if stated == "auto" and dips.min() >= 0:
            action += " If 0 is straight down, pass dips='from_vertical'."
            settings = {"dips": "from_vertical"}
        findings.note(surveys.file, "most surveys are flatter than 35 degrees", action, settings=settings)
    if stated == "all_down":
        rarer = min(dips > 0, dips < 0, key=np.count_nonzero)
        surveys.report(findings, rarer, "a dip has the opposite sign to most", "It is read as downward, as asked.")
    return convention


def _check_turns(surveys: Records, starts: Array, directions: Array, findings: Findings) -> Array:
    """Report repeated surveys and doglegs, and tell which surveys repeat the one before."""
    depths = surveys.columns["depth"]
    dips = surveys.columns["dip"]
    turn = np.where(starts, 0, np.degrees(np.concatenate([[0], doglegs(directions)])))
    repeated = ~starts & (np.diff(depths, prepend=-1) < TOUCHING)
    surveys.report(findings, repeated & (turn > 1e-6), "two different surveys at one depth", "Keep one.", fatal=True)

    turns_back = turn > 90
    flips = (dips * np.roll(dips, 1) < 0) & (directions[:, 2] * np.roll(directions[:, 2], 1) < 0)
    problem = "the hole turns back on itself"
    action = "Its dip changes sign. If every hole goes down, pass dips='all_down'."
    surveys.report(findings, turns_back & flips, problem, action, fatal=True, settings={"dips": "all_down"})
    surveys.report(findings, turns_back & ~flips, problem, "Check the azimuth and the dip.", fatal=True)

    sharp = (turn > np.maximum(SHARP_TURN, SHARP_TURN * np.diff(depths, prepend=0) / 30)) & ~turns_back & ~repeated
    surveys.report(findings, sharp, "a sharp dogleg", "It is followed. Check the azimuth and the dip.")
    surveys.report(findings, repeated & (turn <= 1e-6), "a repeated survey", "It counts once.")
    return repeated


def trace_holes(
    collars: Records, tables: Sequence[Records], dips: str, findings: Findings
) -> tuple[dict[int, Trace], str, Array]:
    """Check the surveys. Return the traces by row of `collars`, the dip convention, and the holes that have angles."""
    for table in tables:
        order = np.argsort(table.holes, kind="stable")
        back = (table.holes[order][1:] == table.holes[order][:-1]) & (np.diff(table.columns["depth"][order]) < 0)
        table.report(findings, order[1:][back], "surveys are not in order of depth", "They are sorted.")
    tables = [*tables, _collar_surveys(collars, tables, dips, findings)]
    surveyed = np.concatenate([table.holes for table in tables])
    usable = []
    for table in tables:
        orphans = ~np.isin(table.holes, collars.holes)
        table.report(findings, orphans, "surveys of a hole that has no collar", "They are not used.")
        if not orphans.all():
            usable.append(_possible(table.take(~orphans), dips, findings))
    if not any(len(table.rows) for table in usable):
        return {}, "negative_down" if dips == "auto" else dips, surveyed

    surveys = _joined(usable)
    surveys = surveys.take(np.lexsort((surveys.columns["depth"], hole_codes(collars.holes, surveys.holes))))
    codes = hole_codes(collars.holes, surveys.holes)
    depths = surveys.columns["depth"]
    starts = np.diff(codes, prepend=-1) != 0
    convention = _convention(surveys, starts, dips, findings)
    directions = unit_vectors(surveys.columns["azimuth"], negative_down(surveys.columns["dip"], convention))
    repeated = _check_turns(surveys, starts, directions, findings)
    surveys.report(
        findings, starts & (depths > 0), "no survey at the collar", "The hole is straight down to its first."
    )
    upward = starts & (directions[:, 2] > 1e-9)
    surveys.report(findings, upward, f"holes that point upward, with dips read as {convention}", "They are kept so.")

    points = collars.points()
    traces = {}
    for rows in members(codes, np.flatnonzero(~repeated)):
        hole = codes[rows[0]]
        traces[hole] = Trace(points[hole], depths[rows], directions[rows])
    return traces, convention, surveyed


def report_holes_in_the_air(
    collars: Records, placed: Array, traces: dict[int, Trace], ends: Array, findings: Findings
) -> None:
    """Name the holes that rise above the collars around them, as a dip with the wrong sign makes them do.

    `placed` marks the collars whose coordinates can be trusted, and `ends` has the depth of each hole.
    """
    climbing = [hole for hole, trace in traces.items() if placed[hole] and (trace.directions[:, 2] > 1e-9).any()]
    if not climbing:
        return
    ground = collars.points()[placed]
    plan = KDTree(ground[:, :2])
    rises = {}
    for hole in climbing:
        path = traces[hole].positions(np.linspace(0, ends[hole], 50))
        top = path[path[:, 2].argmax()]
        _, around = plan.query(top[:2], k=min(8, len(ground)))
        rise = top[2] - max(ground[around, 2].max(), path[0, 2])
        if rise > HEADROOM:
            rises[hole] = rise
    findings.add(
        collars.file,
        "a hole rises above the collars around it",
        "It is kept so, which is right only if it was drilled from underground. If every hole goes down and the signs "
        "of the dips are mixed, pass dips='all_down'.",
        collars.rows[list(rises)],
        (f"hole {collars.holes[hole]}, by {rise:,.0f}" for hole, rise in rises.items()),
        settings={"dips": "all_down"},
    )
