"""A ground surface through the collars of drillholes. Lengths are in metres."""

import numpy as np
import scipy
from scipy.spatial import Delaunay, cKDTree

from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.runtime.compiled import Array

SAME_SPOT = 0.25
"""Of the points in a square of this side, only the highest is on the ground."""
CLEARANCE = 0.01
"""Core lies at least this far below the surface, so that a trench along it counts as rock."""
FINEST_CELL = 2.0
MOST_IN_ONE_SYSTEM = 1500
REFITS = 3
_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 4
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def highest_of_each(groups: Array, heights: Array) -> Array:
    """Return the index of the greatest height in each group. A group is named by a number, or by a row of them."""
    descending = np.argsort(-heights, kind="stable")
    return descending[np.unique(groups[descending], axis=0, return_index=True)[1]]


def _one_at_each_spot(points: Array) -> Array:
    return points[highest_of_each(np.floor(points[:, :2] / SAME_SPOT), points[:, 2])]


def elevations(known: Array, plan: Array) -> Array:
    """Interpolate the elevations of `known` points at places in `plan`.

    The linear radial basis passes through every point, hardly overshoots, and levels out beyond the outermost ones.
    """
    known = _one_at_each_spot(known)
    if len(known) == 1:
        return np.full(len(plan), known[0, 2])
    neighbours = None if len(known) <= MOST_IN_ONE_SYSTEM else 32
    return scipy.interpolate.RBFInterpolator(
        known[:, :2], known[:, 2], neighbors=neighbours, kernel="linear", degree=0
    )(plan)


def _nodes(known: Array, low: Array, high: Array) -> Array:
    """Fill a rectangle with nodes in plan, closer together where the known points are, and none on top of one."""
    tree = cKDTree(known[:, :2])
    counts = np.ceil(32 * (high - low) / (high - low).max()).astype(int)
    size = (high - low) / counts
    lattice = np.indices(counts + 1).reshape(2, -1).T
    nodes = [low + lattice[((lattice == 0) | (lattice == counts)).any(axis=1)] * size]
    cells = low + (lattice[(lattice < counts).all(axis=1)] + 0.5) * size
    while len(cells):
        distances = tree.query(cells, k=[1, min(4, len(known))])[0]
        coarse = size.max() > np.maximum(distances[:, 1] / 2, FINEST_CELL)
        nodes.append(cells[~coarse & (distances[:, 0] > size.max() / 3)])
        cells = (cells[coarse, None] + _QUARTERS * size).reshape(-1, 2)
        size = size / 2
    return np.concatenate(nodes)


def _triangulated(known: Array, core: Array, low: Array, high: Array) -> tuple[Mesh, Array, Array]:
    """Return a surface through the known points, the triangle over each point of core, and its height above that."""
    known = _one_at_each_spot(known)
    nodes = _nodes(known, low, high)
    vertices = np.concatenate([known, np.column_stack([nodes, elevations(known, nodes)])])
    plan = Delaunay(vertices[:, :2] - low)
    over = plan.find_simplex(core[:, :2] - low)
    # Every triangle is a plane, so the barycentric weights of its corners give its elevation.
    weights = np.einsum("pij,pj->pi", plan.transform[over, :2], core[:, :2] - low - plan.transform[over, 2])
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
    ground = (weights * vertices[plan.simplices[over], 2]).sum(axis=1)
    return Mesh(vertices, plan.simplices.astype(np.int64)), over, core[:, 2] - ground


def ground_surface(collars: Array, core: Array, holes: Array, low: Array, high: Array) -> tuple[Mesh, Array]:
    """Build a surface through `collars` and over all `core`, on the rectangle from `low` to `high`.

    `holes` numbers the hole of each point of core. Also returns how far each of those points was above the surface
    through the collars alone.
    """
    known = collars
    mesh, over, exposed = _triangulated(known, core, low, high)
    above = exposed
    for _ in range(REFITS):
        worst = highest_of_each(holes, above)
        worst = worst[above[worst] > 1]
        if not len(worst):
            break
        known = np.concatenate([known, core[worst]])
        mesh, over, above = _triangulated(known, core, low, high)

    # What is still exposed is covered by lifting the whole triangle over it.
    lifts = np.zeros(len(mesh.vertices))
    bare = above > -CLEARANCE
    np.maximum.at(lifts, mesh.triangles[over[bare]], above[bare, None] + CLEARANCE)
    mesh.vertices[:, 2] += lifts
    return mesh, exposed


def level_surface(elevation: float, low: Array, high: Array) -> Mesh:
    """Build a flat surface on the rectangle from `low` to `high`."""
    vertices = np.column_stack([low + _CORNERS * (high - low), np.full(4, elevation)])
    return Mesh(vertices, np.array([[0, 1, 2], [0, 2, 3]]))
