"""How uncertain the boundary of a modelled solid is, from how much volume each hole gains or loses for it.

Each hole stands for the ground that is nearer to it than to any other, and the solid is balanced to hold that volume.
Without the hole, that ground would go to its neighbours. The change of volume is a test of the boundary at the scale of
the drilling. A body that merely lies higher or lower than the neighbours say passes it, because its tonnes are right.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.implicit import DistanceField
from pv_reserves.geostats.domains.runs import Core
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.runtime import parallel
from pv_reserves.runtime.compiled import Array

WITH_OVER_WITHOUT = 0.2288 / 0.7929
"""The variance of the volume around a hole, over that of the change when it is left out.

These are the estimation variance of a square pattern of unit side, per hole, and the variance of a hole less the mean
of its four neighbours. Both are for a linear variogram, which is the model that the linear radial basis stands for.
"""

_MEAN_DISTANCE = 0.3826
"""The mean distance from the centre of a unit square. Where the ground is farther from its hole, it errs by more."""

_TWIN = 0.25
"""Core within this many spacings of a hole is left out with it, so that twins and wedges do not vouch for it."""

_PROBES_PER_HOLE = 2_500
_FEWEST_PROBES = 100_000
_MOST_PROBES = 800_000
_EVEN_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4)
"""Multiples of this fill the unit cube evenly, when their whole parts are dropped."""


class _Nearest(NamedTuple):
    """For each of some places, a point of the core and the distance to it in the stretched space."""

    core: Array
    distances: Array


def open_triangles(mesh: Mesh, field: DistanceField) -> Array:
    """Which triangles no hole closes off, so that they lie at `max_distance`."""
    return np.asarray(field.ore.query(mesh.vertices[mesh.triangles[:, 0]], eps=0.02)[0] > 0.95 * field.max_distance)


def boundary_variances(mesh: Mesh, field: DistanceField, core: Core, is_open: Array) -> Array:
    """What each triangle adds to the variance of the volume. The `core` is in the coordinates of the world."""
    variances = np.zeros(len(mesh.triangles))
    opening = Mesh(mesh.vertices, mesh.triangles[is_open])
    corners = field.shape.frame.unfold(mesh.vertices[opening.triangles[:, 0]])
    variances[is_open] = open_variances(opening.areas(), corners, field.spacing, field.max_distance)

    radius = min(field.max_distance, 2 * field.spacing)
    reach = 2 * max(field.spacing, radius)
    core = core.taken(np.isfinite(field.ore.query(core.points, distance_upper_bound=reach)[0]))
    is_top = np.append(True, np.diff(core.holes) != 0)
    core = core._replace(holes=_joined_twins(core, _TWIN * field.spacing))
    stretched = _stretched(core.points, field)
    probes, volumes = _probes(stretched[core.inside], field, radius, len(np.unique(core.holes)))
    surface = Mesh(_stretched(mesh.vertices, field), mesh.triangles[~is_open])
    places = np.concatenate([probes, surface.vertices[surface.triangles].mean(axis=1)])
    first, second = _two_holes(places, core, stretched, _TWIN * field.spacing, reach)

    # What lies beyond the first core of a hole is mostly air, and no evidence of the boundary.
    counts = ~is_top[first.core]
    at_probes, on_surface = slice(len(probes)), slice(len(probes), None)
    of_holes = _hole_variances(core, stretched, first, second.core, volumes * counts[at_probes])

    # The two nearest holes share their variances among the triangles, most where those are far from both.
    near, far = first.distances[on_surface], second.distances[on_surface]
    weights = surface.areas() * near * counts[on_surface]
    weights = np.array([weights, weights * near / np.maximum(far, 1e-12)])
    holes = core.holes[[first.core[on_surface], second.core[on_surface]]]
    totals = np.bincount(holes.ravel(), weights.ravel(), len(of_holes))
    shared = (weights * (of_holes / np.where(totals > 0, totals, np.inf))[holes]).sum(axis=0)
    if shared.any():
        # A hole that is not beside any triangle still adds to the whole.
        variances[~is_open] = shared * (of_holes.sum() / shared.sum())
    return variances


def _stretched(points: Array, field: DistanceField) -> Array:
    return field.shape.frame.unfold(points) / field.shape.ratios


def _joined_twins(core: Core, twin: float) -> Array:
    """Number the holes anew, with one number for those whose ore is centred at about one place."""
    hole = np.unique(core.holes, return_inverse=True)[1]
    weights = core.lengths * np.where(core.inside, 1, 1e-6)
    centres = np.column_stack([np.bincount(hole, weights * x) / np.bincount(hole, weights) for x in core.points.T])
    tree = cKDTree(centres)
    numbers = np.full(len(centres), -1)
    for number, centre in enumerate(centres):
        if numbers[number] < 0:
            twins = np.array(tree.query_ball_point(centre, twin))
            numbers[twins[numbers[twins] < 0]] = number
    return numbers[hole]


def open_variances(areas: Array, places: Array, spacing: float, max_distance: float) -> Array:
    """An open body is taken to end anywhere from its last intercept to twice `max_distance`, patch by patch."""
    patch = np.unique(np.round(places / max(spacing, max_distance)), axis=0, return_inverse=True)[1].ravel()
    return max_distance**2 / 3 * areas * np.bincount(patch, areas)[patch]


def _probes(ore: Array, field: DistanceField, radius: float, holes: int) -> tuple[Array, Array]:
    """Even points of the stretched space within about `radius` of the ore, and the volume that each stands for."""
    frame, ratios = field.shape.frame, field.shape.ratios
    side = radius / ratios[:2].min()
    cubes = np.unique(np.floor(ore / side), axis=0)
    cubes = np.unique((cubes[:, None] + np.array(list(np.ndindex(3, 3, 3))) - 1).reshape(-1, 3), axis=0)
    each = int(np.clip(_PROBES_PER_HOLE * holes, _FEWEST_PROBES, _MOST_PROBES)) // len(cubes) + 1
    probes = side * (np.repeat(cubes, each, axis=0) + np.arange(each * len(cubes))[:, None] * _EVEN_STEPS % 1)
    probes = probes[np.isfinite(field.ore.query(frame.fold(probes * ratios), eps=0.05, distance_upper_bound=radius)[0])]
    return probes, side**3 * ratios.prod() / each * frame.bend.at(probes * ratios)[1]


def _tree(points: Array) -> cKDTree:
    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def _two_holes(places: Array, core: Core, stretched: Array, twin: float, reach: float) -> tuple[_Nearest, _Nearest]:
    """The nearest core, and the nearest without that hole. A hole with no other within `reach` stands in for itself."""
    distances, nearest = _tree(stretched).query(places)
    second = _Nearest(nearest.copy(), distances.copy())
    order = np.argsort(core.holes[nearest], kind="stable")
    columns = np.ascontiguousarray(core.points.T)

    def around(points: Array, margin: float) -> Array:
        low, high = points.min(axis=0)[:, None] - margin, points.max(axis=0)[:, None] + margin
        return np.asarray(((columns > low) & (columns < high)).all(axis=0))

    def leave_out(members: Array) -> None:
        own = core.points[core.holes == core.holes[nearest[members[0]]]]
        others, close = around(own, reach), around(own, twin)
        others[close] = np.isinf(_tree(own).query(core.points[close], distance_upper_bound=twin)[0])
        if others.any():
            second.distances[members], found = _tree(stretched[others]).query(places[members])
            second.core[members] = np.flatnonzero(others)[found]

    if len(order):
        parallel.each(leave_out, np.split(order, np.flatnonzero(np.diff(core.holes[nearest[order]])) + 1))
    return _Nearest(nearest, distances), second


def _hole_variances(core: Core, stretched: Array, first: _Nearest, second: Array, volumes: Array) -> Array:
    """The variance of the volume that each hole stands for. The probes are the first of the places."""
    own, other = first.core[: len(volumes)], second[: len(volumes)]
    changes = volumes * (core.inside[own].astype(int) - core.inside[other])

    def by_hole(values: Array) -> Array:
        return np.bincount(core.holes[own], values, core.holes.max() + 1)

    to_ground = by_hole(np.abs(changes) * first.distances[: len(volumes)])
    to_others = by_hole(np.abs(changes) * np.linalg.norm(stretched[own] - stretched[other], axis=1))
    remoteness = to_ground / np.where(to_others > 0, to_others, np.inf) / _MEAN_DISTANCE
    return WITH_OVER_WITHOUT * remoteness * by_hole(changes) ** 2
