"""Take the collars and the surveys out of from-to tables that carry them on their rows."""

import numpy as np

from pv_reserves.drillholes.desurvey import doglegs, unit_vectors
from pv_reserves.drillholes.tables import Records, hole_codes
from pv_reserves.findings import Findings
from pv_reserves.runtime.compiled import Array

SAME_COLLAR = 0.1
"""Coordinates of one hole that differ by no more than this length were only rounded differently."""

SAME_DIRECTION = 10.0
"""Degrees within which the angles of a hole's first interval count as those of its collar."""


def _first_values(values: Array, codes: Array, count: int) -> Array:
    """The first value that each hole has, or NaN."""
    given = np.flatnonzero(np.isfinite(values))
    holes, first = np.unique(codes[given], return_index=True)
    result = np.full(count, np.nan)
    result[holes] = values[given[first]]
    return result


def is_hole_length(values: Array, table: Records) -> bool:
    """Tell the length of the whole hole from that of each interval, since both may be headed LENGTH or DEPTH."""
    names, codes = np.unique(table.holes, return_inverse=True)
    lengths = _first_values(values, codes, len(names))[codes]
    if np.isnan(lengths).all() or (np.abs(values - lengths) > SAME_COLLAR).any():
        return False
    return bool(np.mean(table.columns["to"] > lengths + SAME_COLLAR) < 0.1)


def collars_in(table: Records, hole_lengths: Array | None, findings: Findings) -> Records:
    """One collar for each hole, in the order of the file. It may be given on every row of the hole, or on just one."""
    first_rows = np.sort(np.unique(table.holes, return_index=True)[1])
    collars = table.take(first_rows)
    codes = hole_codes(collars.holes, table.holes)
    given = {axis: table.columns[axis] for axis in "xyz"}
    if hole_lengths is not None:
        given["length"] = hole_lengths
    collars = collars._replace(columns={k: _first_values(v, codes, len(first_rows)) for k, v in given.items()})
    lacking = ~collars.placed()
    collars.report(findings, lacking, "no row of a hole has its collar's x, y and z", "Fill them in.", fatal=True)
    moved = (np.abs(table.points() - collars.points()[codes]) > SAME_COLLAR).any(axis=1)
    problem = "the coordinates differ from those on the hole's first row"
    if moved.sum() > (len(codes) - len(first_rows)) / 2:
        action = "They seem to be those of the samples. Read the table with read_samples, or in a study as file."
        table.report(findings, moved, problem, action, fatal=True, settings={})
    else:
        table.report(findings, moved, problem, "Give each hole one collar.", fatal=True)
    return collars


def surveys_in(table: Records, *, at: str) -> Records:
    """Read the angles on each row as a survey at the depth in the column `at`.

    Rows without a dip are no surveys. Where several intervals start at one depth, the shortest gives the angles.
    """
    depths = table.columns[at]
    columns = {"depth": depths, "azimuth": table.numbers("azimuth"), "dip": table.columns["dip"]}
    given = np.flatnonzero(np.isfinite(depths + columns["dip"]))
    order = given[np.lexsort((table.columns["to"][given], depths[given], table.holes[given]))]
    surveys = table._replace(columns=columns).take(order)
    is_new = np.ones(len(order), bool)
    is_new[1:] = (surveys.holes[1:] != surveys.holes[:-1]) | (np.diff(surveys.columns["depth"]) != 0)
    return surveys.take(is_new)


def _directions(table: Records) -> Array:
    return unit_vectors(np.nan_to_num(table.numbers("azimuth")), -np.abs(table.columns["dip"]))


def follow_the_holes(surveys: Records, collars: Records) -> bool:
    """Tell whether the angles from an interval table are those of the holes, and not, say, of veins in the core.

    Those of holes are complete, change slowly, and start as the collar table says, if that has angles too.
    """
    complete = np.isfinite(surveys.columns["azimuth"]) | (surveys.columns["dip"] % 90 == 0)
    if not len(complete) or complete.mean() < 0.5:
        return False
    turns = np.degrees(doglegs(_directions(surveys)))[surveys.holes[1:] == surveys.holes[:-1]]
    if len(turns) >= 10 and np.median(turns) > 2 * SAME_DIRECTION:
        return False
    starts = surveys.take(np.unique(surveys.holes, return_index=True)[1])
    starts = starts.take(np.isin(starts.holes, collars.holes[np.isfinite(collars.numbers("dip"))]))
    if not len(starts.rows):
        return True
    stated = collars.take(hole_codes(collars.holes, starts.holes))
    cosines = np.einsum("ij,ij->i", _directions(starts), _directions(stated))
    return bool(np.median(cosines) > np.cos(np.radians(SAME_DIRECTION)))
