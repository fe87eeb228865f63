"""The closed solid of a domain that is one or more sheets, and the error of its volume."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from pv_reserves.geostats.domains.boundary_error import WITH_OVER_WITHOUT, open_variances
from pv_reserves.geostats.domains.correlation import correlated
from pv_reserves.geostats.domains.polygons import OreBody, nodes_near
from pv_reserves.geostats.domains.runs import Core, Intercepts, Locate, Runs, intercepts_of, stations_of
from pv_reserves.geostats.domains.sheets import Sheet, sheet_through
from pv_reserves.geostats.domains.surfaces import SAME_PLACE
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.holes import clusters
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.runtime.compiled import Array

NODES_PER_SPACING = 8
MOST_NODES = 150_000

PINCH = 0.3
"""A sheet thins out over this share of the way to a barren hole. That is centred halfway, which keeps its volume."""

HAIR = 1e-3
"""The least thickness of a sheet, and of the parting between two, as a share of its usual thickness."""

FEWEST_FOR_PLANE = 4
"""A body with fewer holes takes the attitude of the largest, or else lies square to its first hole."""


class Stack(NamedTuple):
    """The sheets of one separate body."""

    origin: Array
    axes: Array  # as rows; the last is the pole
    sheets: list[Sheet]
    length: float  # of all its intercepts
    correlated_length: float  # of those in sheets that have a plane of their own


class Patch(NamedTuple):
    """Triangles with what each adds to the variance of the volume, and whether no hole closes it off."""

    mesh: Mesh
    variances: Array
    is_open: Array


def stacks_of(runs: Runs, locate: Locate, bodies: list[OreBody], pole: Array | None) -> list[Stack]:
    intercepts = intercepts_of(runs, locate)
    below = runs.touches_next
    open_ends = (np.roll(below, 1).astype(int) - below)[runs.inside]
    core = stations_of(runs, min(body.spacing for body in bodies) / 4, locate)
    stacks: list[Stack] = []
    for body in bodies:
        own = intercepts.taken(body.intercepts)
        given = pole
        if pole is None and body.holes < FEWEST_FOR_PLANE:
            given = stacks[0].axes[2] if stacks else own.directions[0]
        stacks.append(_stack(own, open_ends[body.intercepts], core, body.spacing, given))
    return stacks


def _stack(intercepts: Intercepts, open_ends: Array, core: Core, spacing: float, pole: Array | None) -> Stack:
    pole, numbers = correlated(intercepts, spacing, pole)
    origin = intercepts.middles.mean(axis=0)
    along = np.cross(pole, np.eye(3)[np.abs(pole).argmin()])
    along /= np.linalg.norm(along)
    axes = np.array([along, np.cross(pole, along), pole])
    local = intercepts._replace(
        middles=(intercepts.middles - origin) @ axes.T, directions=intercepts.directions @ axes.T
    )
    core = core._replace(points=(core.points - origin) @ axes.T)
    sheets: list[Sheet] = []
    for number in range(numbers.max() + 1):
        own = local.taken(numbers == number)
        # Seams that the same holes pass through are folded together.
        guide = next((sheet for sheet in sheets if np.isin(own.holes, sheet.holes).mean() >= 0.5), None)
        sheets.append(sheet_through(own, open_ends[numbers == number], core, guide, spacing))
    has_plane = np.bincount(numbers)[numbers] >= FEWEST_FOR_PLANE
    return Stack(origin, axes, sheets, float(intercepts.lengths.sum()), float(intercepts.lengths @ has_plane))


class _Layer(NamedTuple):
    """A sheet at the vertices that it needs. Its height is zero all round its rim."""

    vertices: Array  # their numbers in the triangulation of the stack, in increasing order
    triangles: Array  # by position among those
    levels: Array
    heights: Array
    nearest: Array  # the pierce point of the sheet that each is nearest to
    is_cut: Array  # whether a vertex is thinned or ended by max_distance


def solid_of_stacks(stacks: list[Stack], max_distances: list[float]) -> Patch:
    patches = [patch for both in zip(stacks, max_distances, strict=True) for patch in _patches(*both)]
    meshes, variances, is_open = zip(*patches, strict=True)
    return Patch(solids.joined(meshes), np.concatenate(variances), np.concatenate(is_open))


def _patches(stack: Stack, max_distance: float) -> list[Patch]:
    """All sheets share one triangulation, so two that are apart at its vertices are apart everywhere."""
    points, step = _vertices(stack.sheets, max_distance)
    triangles = Delaunay(points).simplices
    tree = cKDTree(points)
    layers: list[tuple[Sheet, _Layer]] = []
    patches = []
    for sheet in stack.sheets:
        layer = _layer(sheet, tree, triangles, step, max_distance)
        if len(layer.triangles):
            for earlier, its_layer in layers:
                _keep_apart(sheet, layer, earlier, its_layer)
            layers.append((sheet, layer))
            patch = _closed(layer, sheet, points[layer.vertices], step, max_distance)
            patches.append(
                patch._replace(mesh=patch.mesh._replace(vertices=patch.mesh.vertices @ stack.axes + stack.origin))
            )
    return patches


def _vertices(sheets: list[Sheet], max_distance: float) -> tuple[Array, float]:
    """The pierce points, so that the solid honours them, and a lattice between them. Also the step of that."""
    spacing = sheets[0].spacing
    ore = np.vstack([sheet.points for sheet in sheets])
    pierced = np.vstack([ore, *(sheet.barren for sheet in sheets)])
    pierced = pierced[np.unique(clusters(pierced, SAME_PLACE * spacing), return_index=True)[1]]
    step = min(spacing, 2 * max_distance) / NODES_PER_SPACING
    while len(nodes := nodes_near(ore, max_distance + 2 * step, step)) > MOST_NODES:
        step *= 1.2
    is_clear = np.isinf(cKDTree(pierced).query(nodes, distance_upper_bound=step / 3)[0])
    return np.vstack([pierced, nodes[is_clear]]), step


def _layer(sheet: Sheet, vertices: cKDTree, triangles: Array, step: float, max_distance: float) -> _Layer:
    to_ore = cKDTree(sheet.points).query(vertices.data, distance_upper_bound=max_distance)[0]
    near = np.flatnonzero(np.isfinite(to_ore))
    to_barren = cKDTree(sheet.barren).query(vertices.data[near])[0]
    way_to_barren = to_ore[near] / np.maximum(to_ore[near] + to_barren, 1e-300)
    kept, left = np.zeros((2, vertices.n))
    kept[near] = np.clip(0.5 + (0.5 - way_to_barren) / PINCH, 0, 1)
    left[near] = np.clip((max_distance - to_ore[near]) / step, 0, 1)
    share = np.where(kept * left > HAIR, kept * left, 0)

    used, own = np.unique(triangles[(share[triangles] > 0).any(axis=1)], return_inverse=True)
    points = vertices.data[used]
    levels = sheet.middle(points)
    heights = sheet.heights(points)
    heights = share[used] * np.maximum(heights, HAIR * heights.max(initial=0))
    # The spline is smoothed a little, so the vertex of each hole gets its own level.
    distances, pierce = cKDTree(sheet.points).query(points)
    at_hole = distances < SAME_PLACE * sheet.spacing
    levels[at_hole] += (sheet.levels - sheet.middle(sheet.points))[pierce[at_hole]]
    return _Layer(used, own.reshape(-1, 3), levels, heights, pierce, (kept[used] > 0) & (left[used] < 1))


def _keep_apart(sheet: Sheet, layer: _Layer, earlier: Sheet, its_layer: _Layer) -> None:
    """Move a layer, in place, wherever it would touch an earlier one or leave the side that its nearest hole shows."""
    _, own, other = np.intersect1d(layer.vertices, its_layer.vertices, assume_unique=True, return_indices=True)
    if len(own):
        holes, hole = np.unique(layer.nearest[own], return_inverse=True)
        side = np.where(sheet.levels[holes] >= earlier.middle(sheet.points[holes]), 1, -1)[hole]
        apart = side * (layer.levels[own] - its_layer.levels[other])
        needed = (layer.heights[own] + its_layer.heights[other]) / 2 + HAIR * layer.heights.max()
        layer.levels[own] = its_layer.levels[other] + side * np.maximum(apart, needed)


def _closed(layer: _Layer, sheet: Sheet, points: Array, step: float, max_distance: float) -> Patch:
    """The roof and the floor, which share the vertices of the rim."""
    flat = Mesh(np.column_stack([points, np.zeros(len(points))]), layer.triangles)
    a, b, c = flat.vertices[flat.triangles.T]
    upwards = np.where(np.cross(b - a, c - a)[:, 2:] > 0, flat.triangles, flat.triangles[:, ::-1])
    is_thick = layer.heights > 0
    below = np.where(is_thick, len(points) + np.cumsum(is_thick) - 1, np.arange(len(points)))
    roof, floor = (np.column_stack([points, layer.levels + side * layer.heights / 2]) for side in (1, -1))
    mesh = Mesh(np.vstack([roof, floor[is_thick]]), np.vstack([upwards, below[upwards[:, ::-1]]]))

    middles = points[flat.triangles].mean(axis=1)
    areas = flat.areas()
    variances = _thickness_variances(sheet, middles, areas)
    is_open = layer.is_cut[flat.triangles].any(axis=1)
    edge_on = areas * np.ptp(layer.heights[flat.triangles], axis=1) / step
    variances[is_open] += open_variances(edge_on[is_open], middles[is_open], sheet.spacing, max_distance)
    return Patch(mesh, np.tile(variances / 2, 2), np.tile(is_open, 2))


def _thickness_variances(sheet: Sheet, middles: Array, areas: Array) -> Array:
    """What each triangle adds, from how far the thickness of its hole is from that of the four nearest others.

    A barren hole has a thickness of zero, so a ragged outline counts too. Its polygon is as large as the usual one.
    """
    points = np.vstack([sheet.points, sheet.barren])
    heights = np.append(sheet.heights(sheet.points), np.zeros(len(sheet.barren)))
    if len(points) < 2:
        return np.zeros(len(areas))
    tree = cKDTree(points)
    surprises = heights - heights[tree.query(points, np.arange(2, min(len(points), 5) + 1))[1]].mean(axis=1)
    distances, hole = tree.query(middles)
    polygons = np.bincount(hole, areas * (distances < sheet.spacing), len(points))
    polygons[len(sheet.points) :] = np.median(polygons[: len(sheet.points)])
    of_holes = WITH_OVER_WITHOUT * (polygons * surprises) ** 2
    weights = areas * distances
    return of_holes[hole] * weights / np.maximum(np.bincount(hole, weights)[hole], 1e-300)
