"""How far apart the samples are, which sets the default cell size, lag and search."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, cKDTree

from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import thread_count

VOID = 2.5
"""A gap of more spacings than this is undrilled ground, and no part of the pattern."""

_QUANTILE = np.pi / 4
_MOST_CORNERS = 2500  # More samples than this are not needed to find the voids.
_REGULAR_SITES = 20  # So many places on a regular pattern are not scouts, however much infill there is.
_IRREGULAR_SITES = 100  # Nor are so many in any arrangement.


def rounded(value: float, digits: int = 3) -> float:
    """Round to a few significant digits, so that a fitted default is easy to read and immune to rounding errors."""
    return float(f"{value:.{digits}g}") + 0.0  # Adding zero turns -0.0 into 0.0.


def closest_spacing(points: Array) -> float:
    """The median distance to the nearest other sample: for drillholes, the composite length."""
    distances = cKDTree(points).query(points, k=2)[0][:, 1]
    distances = distances[np.isfinite(distances) & (distances > COINCIDENT)]
    return float(np.median(distances)) if len(distances) else 1.0


def _gaps(points: Array, probes: Array) -> Array:
    """The distance from each probe to the nearest of the points."""
    # A tree with tight boxes is three times slower for probes in the empty ground between deposits.
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query(probes, workers=thread_count())[0])


def longest_edges(corners: Array) -> Array:
    """The longest side of each triangle or tetrahedron, from an array of (simplex, corner, axis)."""
    first, second = np.triu_indices(corners.shape[1], 1)
    return np.linalg.norm(corners[:, first] - corners[:, second], axis=2).max(axis=1)


def sparse_spacing(points: Array) -> float:
    """The side of the square drill pattern that would leave gaps like those between these samples.

    In a square pattern of side s, a share pi / 4 of the ground is within s / 2 of a hole. The same quantile is taken
    over the drilled ground. Ground counts by its volume, so clusters of samples hardly affect it. The drilled ground is
    the samples' convex hull, without the scouts, and without its voids if they matter.
    """
    return _sparse_spacing(np.ascontiguousarray(points, float).tobytes(), points.shape[1])


@lru_cache(maxsize=8)
def _sparse_spacing(coordinates: bytes, axes: int) -> float:
    """It is kept, because the steps of a study ask for it again and again."""
    points = np.frombuffer(coordinates).reshape(-1, axes)
    return float(_measured_spacing(points))


def _measured_spacing(points: Array) -> float:
    local = _in_own_axes(points)
    if local.shape[1] < 2:
        return closest_spacing(points)
    shuffled = np.random.default_rng(0).permutation(len(local))
    corners = local[shuffled[:_MOST_CORNERS]]
    if _in_own_axes(corners).shape[1] < local.shape[1] or len(corners) <= local.shape[1] + 1:
        return _hull_spacing(points)
    pattern = _drill_pattern(corners)
    if pattern.sites < _REGULAR_SITES:
        # One fence of holes encloses no ground, so only its scouts make a pattern.
        huddle = _huddle(local, corners)
        if not huddle.all():
            return sparse_spacing(points[huddle])

    drilled = _gaps(pattern.corners, local) <= VOID * pattern.spacing
    with_voids = _hull_spacing(points[drilled])
    usual_gap = float(weighted_quantile(_gaps(local, pattern.probes), pattern.volumes, _QUANTILE))
    without_voids = max(2 * usual_gap, closest_spacing(points[drilled]))
    return with_voids if with_voids <= 1.15 * without_voids else without_voids


def _in_own_axes(points: Array) -> Array:
    """Coordinates along the principal axes, leaving out those along which the points do not spread."""
    centred = points - points.mean(axis=0)
    _, spread, principal = np.linalg.svd(centred, full_matrices=False)
    rank = int((spread > 1e-3 * spread[0] + COINCIDENT).sum())
    return centred @ principal[:rank].T


def _hull_spacing(points: Array) -> float:
    local = _in_own_axes(points)
    rank = local.shape[1]
    if rank < 2:
        return closest_spacing(points)
    # The hull is a fan of simplices from the mean. Probes mix their corners, so they move and turn with the samples.
    facets = np.unique(np.sort(ConvexHull(local, qhull_options="QJ").simplices, axis=1), axis=0)
    volumes = np.abs(np.linalg.det(local[facets]))
    rng = np.random.default_rng(0)
    corners = local[facets[rng.choice(len(facets), 100_000, p=volumes / volumes.sum())]]
    probes = np.einsum("pc,pcx->px", rng.dirichlet(np.ones(rank + 1), len(corners))[:, :rank], corners)
    gaps = _gaps(local, probes)
    return max(2 * float(np.quantile(gaps, _QUANTILE)), closest_spacing(points))


class _Pattern(NamedTuple):
    """Ground that is drilled at one scale."""

    spacing: float
    corners: Array  # the samples around it
    probes: Array  # points in it
    volumes: Array  # what each probe stands for
    sites: int  # how many places are sampled, about a spacing apart
    widest_gap: float  # the 99th percentile, in spacings: 0.66 in a square pattern, and 0.87 among random holes


def _drill_pattern(points: Array) -> _Pattern:
    """The widest pattern that has enough holes to be more than scouts around a closer one."""
    chosen, *wider = _patterns(points)
    for pattern in wider:
        enough = np.interp(pattern.widest_gap, (0.75, 0.9), (_REGULAR_SITES, _IRREGULAR_SITES))
        if pattern.sites >= min(enough, chosen.sites / 2):
            chosen = pattern
    return chosen


def _patterns(points: Array) -> list[_Pattern]:
    """The scales at which the samples are drilled, from the closest to the widest.

    The ground is cut into Delaunay simplices, and ever longer ones are let in. A pattern is complete when all that are
    left out are voids by the spacing of those that are in.
    """
    simplices = np.unique(np.sort(_triangulated(points), axis=1), axis=0)
    corners = points[simplices]
    edges = longest_edges(corners)
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    solid = np.flatnonzero(volumes > 1e-9 * edges ** points.shape[1])
    owners = np.repeat(solid, max(30_000 // len(solid), 2))
    mixtures = np.random.default_rng(0).dirichlet(np.ones(simplices.shape[1]), len(owners))
    probes = np.einsum("pc,pcx->px", mixtures, corners[owners])
    gaps = _gaps(points, probes)
    order = np.argsort(gaps)
    owners, probes, gaps = owners[order], probes[order], gaps[order]

    patterns = []
    longest = 1.01 * float(np.quantile(edges[solid], 0.25))
    was_complete = False
    while True:
        inside = edges[owners] <= longest
        weights = volumes[owners[inside]]
        usual_gap, widest_gap = weighted_quantile(gaps[inside], weights, np.array([_QUANTILE, 0.99])).tolist()
        spacing = 2 * usual_gap
        complete = VOID * spacing <= longest
        if complete and not was_complete:
            around = points[np.unique(simplices[owners[inside]])]
            widest = widest_gap / spacing
            patterns.append(_Pattern(spacing, around, probes[inside], weights, _sites(around, 0.7 * spacing), widest))
        if complete and inside.all():
            return patterns
        was_complete = complete
        longest *= 1.15


def _triangulated(points: Array) -> Array:
    """The Delaunay simplices. A regular grid has many, so ties are broken in a way that turns with the points."""
    others = np.random.default_rng(0).permutation(len(points))
    nudged = points + 1e-4 * np.random.default_rng(1).random((len(points), 1)) * (points[others] - points)
    return Delaunay(nudged).simplices


def _sites(points: Array, radius: float) -> int:
    """How many points are left when each in turn removes the others within `radius`."""
    tree = cKDTree(points)
    removed = np.zeros(len(points), bool)
    count = 0
    for number, point in enumerate(points):
        if not removed[number]:
            removed[tree.query_ball_point(point, radius)] = True
            count += 1
    return count


def _huddle(points: Array, candidates: Array) -> Array:
    """Which points are in a majority that lies five times closer to its centre than any other point. Or else all."""
    few = candidates[:200]
    centre = few[np.argmin(np.linalg.norm(few[:, None] - few, axis=2).sum(axis=1))]
    distances = np.linalg.norm(points - centre, axis=1)
    outer = np.sort(distances)[max(len(points) // 2, 2) :]
    jumps = np.flatnonzero((outer[1:] > 5 * outer[:-1]) & (outer[:-1] > COINCIDENT))
    return distances <= outer[jumps[-1] if jumps.size else -1]
