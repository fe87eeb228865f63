"""The ground that drilling speaks for: all that lies between the holes, and a margin beyond them."""

from itertools import product

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.geostats.spatial.holes import Holes
from pv_reserves.geostats.spatial.solids import Solid, contains
from pv_reserves.geostats.spatial.spacing import longest_edges
from pv_reserves.runtime import parallel
from pv_reserves.runtime.compiled import Array

BRIDGE = 2.2
"""Ground is between holes that are at most this many spacings apart. That spans a missing hole in a pattern."""

SIDEWAYS = 0.55
"""How far the margin goes beside the outer holes, in local spacings."""

PAST_ENDS = 0.25
"""How far it goes past their ends, in local spacings, or in lengths of a hole if that is less."""


def supported(points: Array, holes: Array | None) -> Array:
    """Whether each sample is in a drilled deposit, and not in an isolated scout. `holes` labels their holes."""
    return Holes(points, holes).supported


def margin(points: Array, holes: Array | None) -> float:
    """A bound on how far the default reach goes outside the convex hull of the supported samples."""
    return SIDEWAYS * Holes(points, holes).spacing


def farthest(points: Array, holes: Array | None) -> float:
    """A bound on how far any ground within the default reach is from its nearest sample."""
    return (BRIDGE + SIDEWAYS) * Holes(points, holes).spacing


def nearest(tree: cKDTree, points: Array, within: float = np.inf) -> tuple[Array, Array]:
    """The distance to the nearest point of a tree, and its number, on all threads."""
    pieces = parallel.spans(len(points), 50_000) or [slice(0)]
    found = parallel.each(lambda piece: tree.query(points[piece], distance_upper_bound=within), pieces)
    return np.concatenate([distances for distances, _ in found]), np.concatenate([numbers for _, numbers in found])


class DrilledGround:
    """The Delaunay simplices that join neighbouring holes, and the margin around them. With 2 `axes`, in plan.

    With the solid of a `body`, the holes that have passed through it go on, so that it may bend between them.
    """

    def __init__(self, holes: Holes, axes: int, body: Solid | None = None) -> None:
        self._axes = axes
        kept = np.flatnonzero(holes.supported)
        self._origin = holes.points[kept].mean(axis=0)
        samples = self._local(holes.points[kept])
        self._samples = cKDTree(samples)

        # Where drilling thins out, the margin stays that of the typical sample. Infill may lower that only so far.
        local_spacing = np.nan_to_num(holes.local_spacing[kept], nan=holes.spacing)
        typical = np.clip(np.median(local_spacing), 0.7 * holes.spacing, holes.spacing)
        spacing = np.minimum(local_spacing, typical)
        length = np.median(holes.lengths[np.unique(holes.hole[kept])])
        self._sideways = SIDEWAYS * spacing
        self._past_ends = PAST_ENDS * np.minimum(spacing, length if length > COINCIDENT else np.inf)
        self._directions = holes.directions[holes.hole[kept], : self._axes]
        self._widest = SIDEWAYS * typical

        stations = _stations_to_ends(holes)
        if body is not None and axes == 3:
            stations = np.vstack([stations, _stations_past(body, holes)])
        stations = self._local(stations)
        # A nudge breaks the ties of a regular pattern. A distant box lets any stations be triangulated, even a line.
        stations += np.random.default_rng(0).normal(0, 1e-5 * holes.spacing, stations.shape)
        box = np.array(list(product((-1, 1), repeat=self._axes))) * (2 * np.abs(stations).max() + 10 * holes.spacing)
        self._mesh = Delaunay(np.vstack([stations, box]))
        longest = BRIDGE * holes.spacing
        self._filled = longest_edges(self._mesh.points[self._mesh.simplices]) <= longest

        self._grain = holes.spacing / 6
        skin = np.vstack([samples, _scattered(self._outer_faces(longest), self._grain)])
        self._skin = cKDTree(skin)
        self._sample_at = nearest(self._samples, skin)[1]

    def _local(self, points: Array) -> Array:
        return (points - self._origin)[:, : self._axes]

    def _outer_faces(self, longest: float) -> Array:
        """The corners of the short faces that have unfilled ground on a side. Those of a lone fence have it on both."""
        unfilled = self._mesh.simplices[~self._filled]
        faces = np.vstack([np.delete(unfilled, corner, axis=1) for corner in range(self._axes + 1)])
        corners = self._mesh.points[np.unique(np.sort(faces, axis=1), axis=0)]
        return corners[longest_edges(corners) <= longest]

    def between(self, points: Array) -> Array:
        """Whether each point lies between holes."""
        simplex = self._mesh.find_simplex(self._local(points))
        return (simplex >= 0) & self._filled[simplex]

    def in_margin(self, points: Array) -> Array:
        """Whether each point is near enough to a sample, or to the outside of the ground between the holes."""
        local = self._local(points)
        distances, found = nearest(self._skin, local, self._widest)
        near = np.flatnonzero(np.isfinite(distances))
        sample = self._sample_at[found[near]]
        along = np.sum((local[near] - self._skin.data[found[near]]) * self._directions[sample], axis=1)
        across_squared = distances[near] ** 2 - along**2
        inside = np.zeros(len(points), bool)
        inside[near] = across_squared / self._sideways[sample] ** 2 + (along / self._past_ends[sample]) ** 2 <= 1
        return inside

    def reaches(self, points: Array) -> Array:
        """Whether each point is between holes or in the margin."""
        inside = self.between(points)
        inside[~inside] = self.in_margin(points[~inside])
        return inside

    def near_edge(self, points: Array, radius: float) -> Array:
        """Whether the ball of this radius around each point may be only partly between holes, or partly in reach."""
        distances = nearest(self._skin, self._local(points), self._widest + radius)[0]
        return np.isfinite(distances) & ((distances <= radius + self._grain) | ~self.between(points))


def _stations_to_ends(holes: Holes) -> Array:
    """The supported stations, with those at the ends of holes moved out by the half sample that they stand for."""
    points = holes.points.copy()
    half_sample = min(holes.interval / 2, PAST_ENDS * holes.spacing) * holes.directions
    points[holes.starts] -= half_sample
    points[holes.ends] += half_sample
    return points[holes.stations[holes.supported[holes.stations]]]


def _stations_past(body: Solid, holes: Holes) -> Array:
    """A station beyond each end of a hole's samples, unless the body goes on there.

    Often only a vein and its shoulders are assayed. Flat faces between such short stretches would cut off its bends.
    """
    kept = holes.supported[holes.starts]
    directions = holes.directions[kept]
    single = holes.lengths[kept] <= COINCIDENT
    if single.any():
        directions[single] = _normals(holes.points[holes.starts[kept]])[single]
    ends = holes.points[np.concatenate([holes.starts[kept], holes.ends[kept]])]
    outwards = np.vstack([-directions, directions])
    farthest = PAST_ENDS * holes.spacing
    # A hole's only sample is as long as its intercept, which is not known.
    steps = np.where(np.tile(single, 2)[:, None], farthest, np.linspace(min(holes.interval, farthest), farthest, 5))
    ahead = ends[:, None] + steps[:, :, None] * outwards[:, None]
    clear = ~contains(body, ahead.reshape(-1, 3)).reshape(steps.shape).any(axis=1)
    return ahead[clear, -1]


def _normals(points: Array) -> Array:
    """The direction in which each point and its neighbours spread least."""
    around = points[cKDTree(points).query(points, np.arange(min(9, len(points))) + 1)[1]]
    return np.linalg.svd(around - around.mean(axis=1, keepdims=True))[2][:, -1]


def _scattered(faces: Array, grain: float) -> Array:
    """Points at most `grain` apart on each segment or triangle."""
    corners = faces.shape[1]
    divisions = np.ceil(longest_edges(faces) / grain).astype(int)
    points = [np.empty((0, faces.shape[2]))]
    for count in np.unique(divisions):
        mixtures = np.array([parts for parts in product(range(count + 1), repeat=corners) if sum(parts) == count])
        points.append((mixtures / count @ faces[divisions == count]).reshape(-1, faces.shape[2]))
    return np.vstack(points)
