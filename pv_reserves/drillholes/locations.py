"""Checks of coordinates: degrees taken for lengths, misplaced collars, and samples that lie in strings."""

import numpy as np
from scipy.spatial import KDTree

from pv_reserves.drillholes.tables import Records, excluding
from pv_reserves.findings import Findings
from pv_reserves.runtime.compiled import Array

FAR = 10
"""A collar is reported if it is this many times as far from the middle as three quarters of them are."""

VERY_FAR = 50
"""So is one with a likely cause that is this many times as far as half of them are. A whole campaign may be wrong."""

LEAST_SPREAD = 30.0
"""Collars that are closer together than this length are judged as if they were spread over it."""

WRECKS_EXTENT = "far from the rest, and would wreck the extent of a block model"
"""The end of the problem for which a study stops, if its extent follows the samples."""


def could_be_degrees(x: Array, y: Array) -> bool:
    """Tell whether two columns are within the range of a longitude and a latitude, in either order."""
    smaller, larger = sorted(np.abs(values[np.isfinite(values)]).max(initial=0) for values in (x, y))
    return bool(smaller <= 90 and larger <= 360)


def plainly_degrees(x: Array, y: Array) -> bool:
    """Tell whether the places of separate holes or samples can only be longitudes and latitudes.

    As lengths, they would all lie within a few metres, well away from the origin, and be given to a millimetre or
    better. A small local grid is wider than that, or starts near its origin, or has rounder numbers.
    """
    places = np.column_stack([x, y])[np.isfinite(x + y)]
    if len(places) < 2 or not could_be_degrees(x, y):
        return False
    # The quantiles let a few places be zero or mistyped.
    width = (np.quantile(places, 0.9, axis=0, method="higher") - np.quantile(places, 0.1, axis=0, method="lower")).max()
    from_origin = np.abs(np.median(places, axis=0)).max()
    finer_than_centimetres = np.abs(places - places.round(2)) > 1e-9
    return bool(0 < width < 5 and from_origin > max(5 * width, 1) and finer_than_centimetres.mean() > 0.5)


def _distances(points: Array) -> Array:
    """How far each point is from the middle, in plan and in elevation."""
    offsets = points - np.median(points, axis=0)
    return np.column_stack([np.hypot(offsets[:, 0], offsets[:, 1]), np.abs(offsets[:, 2])])


def _likely_causes(strays: Array, others: Array) -> Array:
    """For each stray point, name the slip that would explain it, or give an empty text."""
    margin = np.maximum(np.ptp(others, axis=0), LEAST_SPREAD)
    low = others.min(axis=0) - margin
    high = others.max(axis=0) + margin
    middle = np.median(others, axis=0)

    def fits(points: Array) -> Array:
        return (points >= low) & (points <= high)

    off = ~fits(strays)
    off_in_plan = off[:, :2].any(axis=1)
    slips = [
        (off_in_plan & (strays[:, :2] == 0).all(axis=1), "x and y are zero, as if never surveyed"),
        (off_in_plan & fits(strays[:, [1, 0, 2]])[:, :2].all(axis=1), "x and y are swapped"),
    ]
    is_projected = np.abs(middle) >= 10_000
    if is_projected[:2].all():
        slips.append(((np.abs(strays[:, :2]) <= 180).all(axis=1), "x and y are in degrees"))
    shifted = np.any([fits(strays * 10.0**power) for power in (-4, -3, -2, -1, 1, 2, 3)], axis=0)
    # Near the origin of a local grid, almost any place fits once its decimal point is moved, also that of a scout hole.
    shifted[:, :2] &= (high - low < np.abs(middle))[:2]
    extra_digits = np.floor(np.log10(np.abs(strays) + 1)) - np.floor(np.log10(np.abs(middle) + 1))
    for which, slip in (
        (strays == 0, "is zero"),
        (fits(-strays), "has the wrong sign"),
        (shifted & (extra_digits > 0), "has lost its decimal point, or has a digit too many"),
        (shifted, "has lost a digit, or has its decimal point misplaced"),
        (is_projected & (extra_digits < 0), "has lost a digit"),
        (is_projected & (extra_digits > 0), "has a digit too many"),
    ):
        slips += [((off & which)[:, number], f"{axis} {slip}") for number, axis in enumerate("xyz")]
    return np.select([which for which, _ in slips], [slip for _, slip in slips], "")


def _stretch(points: Array, kept: Array) -> float:
    """How many times as large the box around all points is as that around the kept ones."""
    least_side = 10 * LEAST_SPREAD  # The holes give even a row of collars some width and depth.
    return float(np.prod((np.ptp(points, axis=0) + least_side) / (np.ptp(points[kept], axis=0) + least_side)))


def report_strays(table: Records, noun: str, findings: Findings) -> Array:
    """Name the rows that lie far from the rest, each with its likely cause, and tell which rows they are.

    `noun` is "collar" or "sample". Samples may be clustered in any way, so only those with a cause are reported.
    """
    points = table.points()
    if len(points) < 3:
        return np.zeros(len(points), bool)
    distances = _distances(points)
    ranked = np.sort(distances, axis=0)
    median = ranked[(len(points) - 1) // 2]
    upper_quartile = ranked[(len(points) - 1) * 3 // 4]
    far = (distances > FAR * np.maximum(upper_quartile, LEAST_SPREAD)).any(axis=1)
    very_far = (distances > VERY_FAR * np.maximum(median, LEAST_SPREAD)).any(axis=1)
    at_sea_level = (points[:, 2] == 0) & (distances[:, 1] > max(FAR * upper_quartile[1], LEAST_SPREAD))
    suspect = far | very_far | at_sea_level
    if suspect.all() or not suspect.any():
        return np.zeros(len(points), bool)

    causes = np.full(len(points), "", object)
    causes[suspect] = _likely_causes(points[suspect], points[~suspect])
    explained = causes != ""
    stray = explained | far if noun == "collar" else explained
    if not stray.any():
        return stray

    # A hole that is only far away may be real, so it must stretch the extent much more before that counts.
    wrecks = _stretch(points, ~explained) > 10 or _stretch(points, ~stray) > 1000
    details = []
    for row in np.flatnonzero(stray):
        hole = f"hole {table.holes[row]}: " if table.holes[row] else ""
        cause = f"probably {causes[row]}" if explained[row] else f"{np.hypot(*distances[row]):,.0f} from the middle"
        details.append(hole + cause)
    settings = excluding(table.holes[stray])
    action = f"The box around the {noun}s is {_stretch(points, ~stray):,.1f} times as large with these, which are kept."
    action += " Correct their coordinates" + (", or list their holes under exclude_holes." if settings else ".")
    problem = f"a {noun} is {WRECKS_EXTENT if wrecks else 'far from the rest'}"
    findings.add(table.file, problem, action, table.rows[stray], details, settings=settings)
    return stray


def lie_in_strings(points: Array) -> bool:
    """Tell whether most points plainly lie along drillholes.

    A point is in a string if its two nearest neighbours are in line with it, and anything off that line is much
    farther away. Points that are all at one elevation, or all on one line, do not count.
    """
    if len(points) < 12 or np.ptp(points[:, 2]) == 0:
        return False
    places = np.unique(points, axis=0)
    if len(places) < 12 or np.linalg.matrix_rank(places - places[0], tol=1e-3) < 2:
        return False
    tried = places[:: max(1, len(places) // 2000)]
    distances, neighbours = KDTree(places).query(tried, k=range(2, 10))
    directions = (places[neighbours] - tried[:, None]) / distances[:, :, None]
    in_line = np.abs(np.einsum("ijk,ik->ij", directions, directions[:, 0])) > 0.95
    well_apart = distances > 2.2 * distances[:, :1]
    in_string = in_line[:, 1] & (in_line | well_apart).all(axis=1)
    return bool(in_string.mean() > 0.6)
