"""What lies inside a wireframe, found by counting where rays along z cross it.

The count is exact for a closed surface, whichever way its triangles face. So an imperfect one is closed first: each
loop of open edges gets a cap.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.geostats.spatial.places import places
from pv_reserves.runtime.compiled import Array, allocating_kernel, inlined, kernel

NUDGE = COINCIDENT * np.array([0.7549, 0.5698, 0.4302])
"""Points are tested this far off their place, so that rounding does not decide for one that is exactly on a face."""

LARGEST_OPENING = 0.15
"""The share of a solid's area that may be missing. The cap of a mere surface is about as large as the surface."""


class Mesh(NamedTuple):
    vertices: Array
    triangles: Array

    def areas(self) -> Array:
        a, b, c = self.vertices[self.triangles.T]
        return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2

    def volume(self) -> float:
        """That of a closed mesh whose triangles face outwards."""
        a, b, c = (self.vertices - self.vertices[0])[self.triangles.T]
        return float(np.sum(a * np.cross(b, c)) / 6)


class Solid(NamedTuple):
    """Closed shells. A point is inside when the signs of the shells around it sum to more than zero."""

    mesh: Mesh
    shells: Array  # of each triangle
    signs: Array  # of each shell: -1 for a cavity


class Stretches(NamedTuple):
    """The parts of some rays that are in some ground."""

    ray: Array
    bottom: Array
    top: Array


def cleaned(mesh: Mesh) -> Mesh:
    """Merge coincident vertices, and drop degenerate triangles.

    A triangle that is given twice is either a repeat, which should count once, or a wall between two solids, which
    should not count at all. Whichever reading leaves fewer edges open is taken.
    """
    place, first = places(mesh.vertices)
    triangles = np.sort(place[mesh.triangles], axis=1)
    has_three_corners = (np.diff(triangles, axis=1) > 0).all(axis=1)
    triangles, uses = np.unique(triangles[has_three_corners], axis=0, return_counts=True)
    once = Mesh(mesh.vertices[first], triangles)
    cancelled = Mesh(mesh.vertices[first], triangles[uses % 2 == 1])
    if len(cancelled.triangles) > 0 and len(open_edges(cancelled)) < len(open_edges(once)):
        return cancelled
    return once


def open_edges(mesh: Mesh) -> Array:
    """Find the edges that belong to an odd number of triangles. Such edges always form loops."""
    edges = np.sort(mesh.triangles[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2), axis=1).astype(np.int64)
    keys, uses = np.unique(edges[:, 0] * len(mesh.vertices) + edges[:, 1], return_counts=True)
    return np.column_stack(np.divmod(keys[uses % 2 == 1], len(mesh.vertices)))


def _pieces(edges: Array, vertex_count: int) -> Array:
    """The connected piece of each vertex."""
    links = coo_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(vertex_count,) * 2)
    return np.asarray(connected_components(links, directed=False)[1])


def capped(mesh: Mesh) -> Mesh:
    """The mesh, followed by a fan of triangles from each loop of open edges to that loop's centre."""
    edges = open_edges(mesh)
    loop = np.unique(_pieces(edges, len(mesh.vertices))[edges[:, 0]], return_inverse=True)[1]
    middles = mesh.vertices[edges].mean(axis=1)
    centres = np.column_stack([np.bincount(loop, middles[:, axis]) / np.bincount(loop) for axis in range(3)])
    fans = np.column_stack([edges, len(mesh.vertices) + loop])
    return Mesh(np.concatenate([mesh.vertices, centres]), np.concatenate([mesh.triangles, fans]))


def prism(top: Mesh, base: float) -> Mesh:
    """The closed surface of the ground between a surface and the elevation `base`."""
    count = len(top.vertices)
    a, b = open_edges(top).T
    floor = np.column_stack([top.vertices[:, :2], np.full(count, base)])
    walls = np.concatenate([np.column_stack([a, b, b + count]), np.column_stack([a, b + count, a + count])])
    return Mesh(np.concatenate([top.vertices, floor]), np.concatenate([top.triangles, top.triangles + count, walls]))


def cropped(surface: Mesh, points: Array) -> Mesh:
    """The part of a surface that lies over the bounds of some points in plan, or all of it if none does."""
    corners = surface.vertices[surface.triangles, :2]
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    over = ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
    if not over.any():
        return surface
    used, triangles = np.unique(surface.triangles[over], return_inverse=True)
    return Mesh(surface.vertices[used], triangles.reshape(-1, 3))


def solid_of(mesh: Mesh) -> Solid:
    """Make a solid from the shells of a closed mesh.

    The solid is the union of the shells, even where they overlap, but a shell wholly inside another is a cavity.
    """
    piece = _pieces(mesh.triangles[:, [0, 1, 1, 2]].reshape(-1, 2), len(mesh.vertices))
    names, shells = np.unique(piece[mesh.triangles[:, 0]], return_inverse=True)
    vertices = [mesh.vertices[piece == name] for name in names]
    low = np.array([corners.min(axis=0) for corners in vertices])
    high = np.array([corners.max(axis=0) for corners in vertices])
    signs = np.ones(len(names), int)
    for outer in range(len(names)):
        for inner in np.flatnonzero(((low > low[outer]) & (high < high[outer])).all(axis=1)):
            triangles = mesh.triangles[shells == outer]
            alone = Solid(Mesh(mesh.vertices, triangles), np.zeros(len(triangles), int), np.ones(1, int))
            if contains(alone, vertices[inner]).all():
                signs[inner] = -signs[inner]
    return Solid(mesh, shells, signs)


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """Put several meshes into one, without merging any vertices."""
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    triangles = [mesh.triangles + start for mesh, start in zip(meshes, starts, strict=True)]
    return Mesh(np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(triangles))


@inlined
def _passes_edge(vertices: Array, a: int, b: int, x: float, y: float) -> bool:
    """Whether a half-line east from (x, y) meets the edge. Both triangles of an edge get the very same answer."""
    a, b = min(a, b), max(a, b)
    xa, ya, xb, yb = vertices[a, 0], vertices[a, 1], vertices[b, 0], vertices[b, 1]
    return (ya > y) != (yb > y) and x < xa + (y - ya) / (yb - ya) * (xb - xa)


@inlined
def _elevation(vertices: Array, a: int, b: int, c: int, x: float, y: float) -> float:
    """Return the elevation of a triangle's plane at (x, y).

    The result is kept within the triangle's own range of elevations, in case the triangle is nearly vertical.
    """
    ux, uy, uz = vertices[b, 0] - vertices[a, 0], vertices[b, 1] - vertices[a, 1], vertices[b, 2] - vertices[a, 2]
    vx, vy, vz = vertices[c, 0] - vertices[a, 0], vertices[c, 1] - vertices[a, 1], vertices[c, 2] - vertices[a, 2]
    px, py = x - vertices[a, 0], y - vertices[a, 1]
    area = ux * vy - uy * vx
    rise = ((px * vy - py * vx) * uz + (ux * py - uy * px) * vz) / area if area != 0 else 0.0
    return vertices[a, 2] + min(max(rise, min(0.0, uz, vz)), max(0.0, uz, vz))


@allocating_kernel
def _crossings(mesh: Mesh, rays: Array, rows: Array, spans: Array) -> tuple[Array, Array, Array]:
    """The ray, triangle and elevation of each crossing.

    Rays are sorted into rows by y, and by x within a row; `spans` gives each triangle's first and last row.
    """
    vertices = mesh.vertices
    xs = rays[:, 0].copy()
    crossed = []
    through = []
    elevations = []
    for t in range(len(mesh.triangles)):
        a, b, c = mesh.triangles[t, 0], mesh.triangles[t, 1], mesh.triangles[t, 2]
        west = min(vertices[a, 0], vertices[b, 0], vertices[c, 0]) - COINCIDENT
        east = max(vertices[a, 0], vertices[b, 0], vertices[c, 0]) + COINCIDENT
        for row in range(spans[t, 0], spans[t, 1] + 1):
            ray = rows[row] + np.searchsorted(xs[rows[row] : rows[row + 1]], west)
            while ray < rows[row + 1] and xs[ray] <= east:
                x, y = xs[ray], rays[ray, 1]
                ab = _passes_edge(vertices, a, b, x, y)
                bc = _passes_edge(vertices, b, c, x, y)
                ac = _passes_edge(vertices, a, c, x, y)
                if ab ^ bc ^ ac:  # A point is inside the triangle if its half-line meets an odd number of edges.
                    crossed.append(ray)
                    through.append(t)
                    elevations.append(_elevation(vertices, a, b, c, x, y))
                ray += 1
    return np.array(crossed), np.array(through), np.array(elevations)


@kernel
def _sort_upwards(ray: Array, z: Array, firsts: Array, places: Array, order: Array) -> None:
    """Insert each end among the earlier ones of its ray. Those start at `firsts` in `order`, and end at `places`."""
    for end in range(len(ray)):
        place = places[ray[end]]
        places[ray[end]] += 1
        while place > firsts[ray[end]] and z[order[place - 1]] > z[end]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = end


def upwards_along_rays(ray: Array, z: Array) -> Array:
    """The order of `np.lexsort((z, ray))`. A ray has few ends, so this finds it ten times as fast."""
    counts = np.bincount(ray)
    firsts = np.cumsum(counts) - counts
    order = np.empty(len(ray), np.int64)
    _sort_upwards(ray, z, firsts, firsts.copy(), order)
    return order


def stretches(solid: Solid, rays: Array) -> Stretches:
    """The stretches that are inside the solid, for rays along z through the given (x, y)."""
    if not len(rays):
        return Stretches(np.empty(0, int), np.empty(0), np.empty(0))
    mesh = Mesh(np.ascontiguousarray(solid.mesh.vertices), np.ascontiguousarray(solid.mesh.triangles, np.int64))
    cuts = np.unique(np.quantile(rays[:, 1], np.linspace(0, 1, int(np.sqrt(len(rays))) + 1)[1:]))
    row = np.searchsorted(cuts, rays[:, 1])
    order = np.lexsort((rays[:, 0], row))
    rows = np.searchsorted(row[order], np.arange(len(cuts) + 2))
    ys = mesh.vertices[mesh.triangles, 1]
    spans = np.searchsorted(cuts, np.column_stack([ys.min(axis=1), ys.max(axis=1)]))
    ray, triangle, z = _crossings(mesh, np.ascontiguousarray(rays[order]), rows, spans)
    upwards = upwards_along_rays(ray, z)
    ray, shell, z = ray[upwards], solid.shells[triangle[upwards]], z[upwards]

    # A ray meets each shell an even number of times, entering and leaving in turn.
    steps = np.empty(len(z), int)
    steps[np.argsort(shell, kind="stable")] = np.where(np.arange(len(z)) % 2, -1, 1)
    inside = np.flatnonzero(np.cumsum(steps * solid.signs[shell]) > 0)
    return Stretches(order[ray[inside]], z[inside], z[inside + 1])


def contains(solid: Solid, points: Array) -> Array:
    """Tell whether each point is inside the solid."""
    points = points + NUDGE
    ray, bottom, top = stretches(solid, points[:, :2])
    in_stretch = (bottom <= points[ray, 2]) & (points[ray, 2] < top)
    return np.bincount(ray[in_stretch], minlength=len(points)) > 0
