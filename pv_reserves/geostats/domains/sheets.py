"""A seam or a vein as a middle surface and a true thickness, each interpolated in the plane of the body.

Points here are (u, v) in that plane, and a level is a distance along its pole.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.polygons import GRAZING
from pv_reserves.geostats.domains.runs import Core, Intercepts
from pv_reserves.geostats.domains.surfaces import Surface, interpolant
from pv_reserves.runtime.compiled import Array

STEEPEST = 3
"""The most by which a slope lengthens the thickness along the pole. A steeper ramp is a fault."""


class Sheet(NamedTuple):
    middle: Surface
    thickness: Surface  # the true one
    holes: Array
    points: Array  # where those holes pierce the middle surface
    levels: Array  # of the middle surface there
    barren: Array  # where other holes pierce it
    spacing: float

    def normals(self, points: Array) -> Array:
        step = self.spacing / 50
        levels = self.middle(points)
        slopes = [(self.middle(points + move) - levels) / step for move in step * np.eye(2)]
        normals = np.column_stack([-slopes[0], -slopes[1], np.ones(len(points))])
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def heights(self, points: Array) -> Array:
        """The thickness along the pole, before any pinch-out."""
        return np.maximum(self.thickness(points), 0) / np.maximum(self.normals(points)[:, 2], 1 / STEEPEST)


def sheet_through(intercepts: Intercepts, open_ends: Array, core: Core, guide: Sheet | None, spacing: float) -> Sheet:
    """Fit a sheet to its intercepts. They and the `core` of all holes are in the frame of the body.

    `open_ends` is 1 for an intercept that lacks its lower contact, -1 for its upper one, and else 0. Such a one is
    taken to be as thick as its neighbours, if it is not thicker already. A sheet keeps its distance from a `guide`.
    """
    points, levels = intercepts.middles[:, :2], intercepts.middles[:, 2]

    def through(levels: Array) -> Surface:
        if guide is None:
            return interpolant(points, levels, spacing, bends=True)
        parting = interpolant(points, levels - guide.middle(points), spacing, bends=True)
        return lambda wanted: guide.middle(wanted) + parting(wanted)

    middle = through(levels)
    sheet = Sheet(middle, middle, intercepts.holes, points, levels, points[:0], spacing)
    normals = sheet.normals(points)
    cosines = np.sum(intercepts.directions * normals, axis=1)
    crosses = np.abs(cosines) >= GRAZING
    if not crosses.any():
        crosses, cosines = ~crosses, np.copysign(GRAZING, cosines)
    thicknesses = intercepts.lengths * np.abs(cosines)

    is_whole = crosses & intercepts.closed
    if is_whole.any() and not is_whole.all():
        expected = interpolant(points[is_whole], thicknesses[is_whole], spacing)(points)
        lacking = np.where(crosses & ~is_whole, np.maximum(expected - thicknesses, 0), 0)
        thicknesses = thicknesses + lacking
        levels = levels + open_ends * np.sign(cosines) * lacking / 2 / np.maximum(normals[:, 2], 1 / STEEPEST)
        middle = through(levels)
    thickness = interpolant(points[crosses], thicknesses[crosses], spacing)
    sheet = sheet._replace(middle=middle, thickness=thickness, levels=levels)
    return sheet._replace(barren=_barren_points(sheet, core))


def _barren_points(sheet: Sheet, core: Core) -> Array:
    """Where the known core of the other holes passes through the middle surface. One that stops short says nothing."""
    reach = 3 * sheet.spacing
    own = np.column_stack([sheet.points, sheet.levels])
    in_box = ((core.points > own.min(axis=0) - reach) & (core.points < own.max(axis=0) + reach)).all(axis=1)
    rows = np.flatnonzero(in_box & ~np.isin(core.holes, sheet.holes))
    rows = rows[np.isfinite(cKDTree(own).query(core.points[rows], distance_upper_bound=reach)[0])]
    points = core.points[rows]
    above = points[:, 2] - sheet.middle(points[:, :2])
    before = np.flatnonzero((np.diff(rows) == 1) & (np.diff(core.runs[rows]) == 0) & np.diff(above > 0))
    share = above[before] / (above[before] - above[before + 1])
    return points[before, :2] + share[:, None] * (points[before + 1, :2] - points[before, :2])
