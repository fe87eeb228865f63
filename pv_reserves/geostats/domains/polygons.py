"""The plain estimate of a body, in which each hole stands for its polygon."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.anisotropy import spread_of
from pv_reserves.geostats.domains.runs import (
    FEWEST_HOLES,
    Intercepts,
    Locate,
    Runs,
    core_of,
    drill_spacing,
    intercepts_of,
)
from pv_reserves.geostats.spatial.holes import BODY_GAP, clusters
from pv_reserves.runtime.compiled import Array

TABULAR = 0.4
"""A body has a plane if it spreads across it by less than this share of its lesser spread within it."""

POLYGON_REACH = 0.7
"""In spacings. That just reaches the corners of a square pattern's polygons."""

GRAZING = 0.2
"""A hole whose cosine with the normal is less than this runs along a sheet, and does not measure its thickness."""

POINTS_PER_SPACING = 12
MOST_CORE_POINTS = 100_000

UNLIKE = 1.5
"""A body has a spacing of its own if that differs from the domain's by this factor. Less may be chance."""


class Pierces(NamedTuple):
    """For each hole, the centre of its ore, or else the point at which it passes nearest to ore."""

    holes: Array
    points: Array
    directions: Array  # of the holes at their nearest to ore


def pierce_points(runs: Runs, locate: Locate) -> Pierces:
    core = core_of(runs, runs.lengths.sum() / min(MOST_CORE_POINTS, 100 * len(np.unique(runs.holes))), locate)
    holes, first, hole = np.unique(core.holes, return_index=True, return_inverse=True)
    distances = cKDTree(core.points[core.inside], balanced_tree=False).query(core.points)[0]
    nearest = np.lexsort((distances, hole))[first]
    points = core.points[nearest]
    directions = locate(holes, runs.bottoms[core.runs[nearest]]) - locate(holes, runs.tops[core.runs[nearest]])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    weights = core.lengths * core.inside
    totals = np.bincount(hole, weights)
    for axis in range(3):
        np.divide(np.bincount(hole, weights * core.points[:, axis]), totals, out=points[:, axis], where=totals > 0)
    return Pierces(holes, points, directions)


class OreBody(NamedTuple):
    """Ore that lies apart from the rest, as its holes show it."""

    intercepts: Array  # the numbers of its own among all
    spacing: float
    axes: Array  # as rows; the last is across its plane, or along its holes if it has no plane
    is_tabular: bool
    points: Array  # the centre of the ore in each of its holes
    thicknesses: Array  # of the ore in those holes, along the last axis
    counts: Array  # of the intercepts in each
    is_crossed: Array  # whether each of those holes has every contact
    areas: Array  # of their polygons
    barren: Array  # where other holes pass it

    @property
    def holes(self) -> int:
        return len(self.points)

    @property
    def volume(self) -> float:
        return float(self.thicknesses @ self.areas)

    @property
    def thickness(self) -> float:
        return self.volume / float(self.areas.sum())

    @property
    def length(self) -> float:
        return float(np.ptp(self.points @ self.axes[0]) + np.sqrt(np.median(self.areas)))

    @property
    def width(self) -> float:
        return float(np.ptp(self.points @ self.axes[1]) + np.sqrt(np.median(self.areas)))

    @property
    def near(self) -> list[float]:
        """A point that tells this body from the others: the ore of its most central hole."""
        central = np.linalg.norm(self.points - self.points.mean(axis=0), axis=1).argmin()
        return [float(round(coordinate)) for coordinate in self.points[central]]


def separate_bodies(runs: Runs, locate: Locate, spacing: float) -> list[OreBody]:
    """From the largest to the smallest."""
    intercepts = intercepts_of(runs, locate)
    pierces = pierce_points(runs, locate)
    barren = Pierces(*(column[~np.isin(pierces.holes, intercepts.holes)] for column in pierces))
    numbers = clusters(intercepts.middles, BODY_GAP * spacing)
    bodies = []
    for number in np.unique(numbers):
        rows = np.flatnonzero(numbers == number)
        own = spacing if len(rows) == len(numbers) else _own_spacing(runs, locate, intercepts.holes[rows], spacing)
        bodies.append(_body(intercepts, rows, barren, own))
    return sorted(bodies, key=lambda body: -body.volume)


def _own_spacing(runs: Runs, locate: Locate, holes: Array, spacing: float) -> float:
    if len(np.unique(holes)) < FEWEST_HOLES:
        return spacing
    own = drill_spacing(runs.taken(np.isin(runs.holes, holes)), locate)
    return spacing if 1 / UNLIKE < own / spacing < UNLIKE else own


def _body(intercepts: Intercepts, rows: Array, others: Pierces, spacing: float) -> OreBody:
    own = intercepts.taken(rows)
    axes, is_tabular = _axes(own, spacing)
    hole = np.unique(own.holes, return_inverse=True)[1]
    sums = np.column_stack([np.bincount(hole, own.lengths * along) for along in own.middles.T])
    points = sums / np.bincount(hole, own.lengths)[:, None]
    thicknesses = np.bincount(hole, own.lengths * np.abs(own.directions @ axes[2]))
    distances, nearest = cKDTree(own.middles).query(others.points)
    barren = others.points
    if is_tabular:  # An oblique hole is nearest to the ore before or after it passes through the plane.
        cosines = others.directions @ axes[2]
        ahead = (own.middles[nearest] - barren) @ axes[2] * cosines / np.maximum(cosines**2, GRAZING**2)
        barren = barren + np.clip(ahead, -spacing, spacing)[:, None] * others.directions
    barren = barren[distances < 2 * spacing]
    areas = _areas(points @ axes[:2].T, barren @ axes[:2].T, spacing)
    is_crossed = np.bincount(hole, ~own.closed) == 0
    return OreBody(rows, spacing, axes, is_tabular, points, thicknesses, np.bincount(hole), is_crossed, areas, barren)


def _axes(intercepts: Intercepts, spacing: float) -> tuple[Array, bool]:
    spread = spread_of(intercepts, spacing)
    variances, columns = np.linalg.eigh(spread)
    if variances[0] < TABULAR**2 * variances[1]:
        return columns.T[::-1], True
    drilled = np.linalg.eigh((intercepts.directions.T * intercepts.lengths) @ intercepts.directions)[1][:, -1]
    onto_plane = np.eye(3) - np.outer(drilled, drilled)
    return np.linalg.eigh(onto_plane @ spread @ onto_plane)[1].T[::-1], False


def nodes_near(points: Array, distance: float, step: float) -> Array:
    """The nodes of a plane lattice, `step` apart in staggered rows, that are within a distance of any point."""
    side = int(np.ceil(distance / step)) + 1
    tiles = np.unique(np.floor((points - points[0]) / (side * step)), axis=0)
    tiles = np.unique((tiles[:, None] + np.array(list(np.ndindex(3, 3))) - 1).reshape(-1, 2), axis=0)
    columns, rows = (side * tiles[:, None] + np.array(list(np.ndindex(side, side)))).reshape(-1, 2).T
    nodes = points[0] + step * np.column_stack([columns + 0.25 + rows % 2 / 2, rows + 0.5])
    return nodes[np.isfinite(cKDTree(points).query(nodes, distance_upper_bound=distance)[0])]


def _areas(ore: Array, barren: Array, spacing: float) -> Array:
    """A polygon is never empty, so that a hole between two close twins still counts for a little."""
    step = spacing / POINTS_PER_SPACING
    nearest = cKDTree(np.vstack([ore, barren])).query(nodes_near(ore, POLYGON_REACH * spacing, step))[1]
    return step**2 * np.maximum(np.bincount(nearest, minlength=len(ore))[: len(ore)], 0.01)
