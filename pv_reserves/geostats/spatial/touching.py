"""The cells of a grid that touch a solid, or lie near some points. The cost follows those cells, and not the grid."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.rays import runs
from pv_reserves.geostats.spatial.solids import NUDGE, Mesh, Solid, stretches
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array

GRAZE = 1e-7
"""A face that enters a cell by less than this share of it lies on the cell's side, and does not cut it."""

PAIRS_AT_ONCE = 500_000
"""Of a triangle and a column of cells. Each takes about 300 bytes."""

BYTES_PER_CELL = 100.0
"""For its indices and its number, and their copies while they are sorted."""


def cells_touching(solid: Solid, grid: Grid) -> Array:
    """The cells that have any of the solid in them, in increasing order, and a few that its edges only pass by."""
    corners = (grid.to_local(solid.mesh.vertices) / grid.size)[solid.mesh.triangles]
    faces = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).sum() / 2
    _require_memory(min(faces, grid.count))  # A surface cuts a cell for each face of one that it projects on.
    cut = grid.cells(_cut_by(corners, np.array(grid.shape)))

    # Any other cell is wholly inside or wholly outside, so its centre decides.
    corners[..., 2] = 0.5
    under_solid = _cut_by(corners, np.array([*grid.shape[:2], 1]))
    columns = grid.indices(np.unique(grid.cells(under_solid)))[:, :2]
    if not len(columns):
        return np.unique(cut)
    local = solid._replace(mesh=Mesh(grid.to_local(solid.mesh.vertices), solid.mesh.triangles))
    ray, *ends = stretches(local, (columns + 0.5) * grid.size[:2] + NUDGE[:2])
    first, stop = (np.clip(np.ceil(end / grid.size[2] - 0.5), 0, grid.shape[2]).astype(np.int64) for end in ends)
    _require_memory(np.sum(stop - first, dtype=float))
    stretch, levels = runs(first, stop - first)
    return np.union1d(cut, grid.cells(np.column_stack([columns[ray[stretch]], levels])))


def _require_memory(cells: float) -> None:
    remedy = "Use larger blocks, and look for a stray coordinate in the data."
    memory.require(BYTES_PER_CELL * cells, f"A model of about {cells:,.0f} blocks", remedy)


def _cut_by(corners: Array, shape: Array) -> Array:
    """(i, j, k) of the cells that triangles cut, with repeats. `corners` is (triangle, corner, axis), in cells."""
    normals = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    found = [np.empty((0, 3), np.int64)]
    for axis in range(3):
        # Seen along the axis that it faces, a triangle cuts only a few cells of each column.
        facing = (normals.argmax(axis=1) == axis) & (normals[:, axis] > 0)
        turned = np.roll(corners[facing], 2 - axis, axis=2)
        low = np.maximum(np.floor(turned.min(axis=1) + GRAZE), 0).astype(np.int64)
        stop = np.minimum(np.ceil(turned.max(axis=1) - GRAZE), np.roll(shape, 2 - axis)).astype(np.int64)
        batches = np.cumsum(np.maximum(stop - low, 0)[:, :2].prod(axis=1)) // PAIRS_AT_ONCE
        for batch in np.unique(batches):
            own = (batches == batch) & (stop > low).all(axis=1)
            found.append(np.roll(_cut_along_last_axis(turned[own], low[own], stop[own]), axis - 2, axis=1))
    return np.concatenate(found)


def _cut_along_last_axis(corners: Array, low: Array, stop: Array) -> Array:
    """Try each column in the bounds of each triangle, which are the cells from `low` up to `stop`."""
    extent = stop - low
    triangle, number = runs(np.zeros(len(low), np.int64), extent[:, 0] * extent[:, 1])
    columns = low[triangle, :2] + np.column_stack(np.divmod(number, extent[triangle, 1]))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])

    for corner in range(3):
        edges = corners[:, (corner + 1) % 3, :2] - corners[:, corner, :2]
        inwards = (edges[:, ::-1] * (-1, 1) * np.sign(normals[:, 2:]))[triangle]
        of_centre = (inwards * (columns + 0.5 - corners[triangle, corner, :2])).sum(axis=1)
        reaches_inside = of_centre + (0.5 - GRAZE) * np.abs(inwards).sum(axis=1) > 0
        triangle, columns = triangle[reaches_inside], columns[reaches_inside]

    slopes = (-normals[:, :2] / normals[:, 2:])[triangle]
    middle = corners[triangle, 0, 2] + (slopes * (columns + 0.5 - corners[triangle, 0, :2])).sum(axis=1)
    half = np.abs(slopes).sum(axis=1) / 2 - GRAZE
    first = np.maximum(np.floor(middle - half).astype(np.int64), low[triangle, 2])
    last = np.minimum(np.ceil(middle + half).astype(np.int64), stop[triangle, 2])
    column, levels = runs(first, np.maximum(last - first, 0))
    return np.column_stack([columns[column], levels])


def cells_near(points: Array, distance: float, grid: Grid) -> Array:
    """The cells that may have ground within a distance of any of the points, in increasing order.

    The grid is halved again and again, and only the parts that are near enough are kept.
    """
    tree = cKDTree(grid.to_local(points))
    halves = np.indices((2, 2, 2)).reshape(3, -1).T
    corners = np.zeros((1, 3), np.int64)
    for power in range(int(np.ceil(np.log2(max(grid.shape)))) - 1, -1, -1):
        corners = (corners[:, None] + 2**power * halves).reshape(-1, 3)
        corners = corners[(corners < grid.shape).all(axis=1)]
        sides = 2**power * grid.size
        limit = distance + np.linalg.norm(sides) / 2
        corners = corners[np.isfinite(tree.query(corners * grid.size + sides / 2, distance_upper_bound=limit)[0])]
        if sides.max() < distance:  # From here on, most of what is left will be kept.
            _require_memory(min(len(corners) * 8.0**power / 8, grid.count))
    return np.sort(grid.cells(corners))
