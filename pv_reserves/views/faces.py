"""The visible faces of a selection of blocks."""

import numpy as np
import pyvista as pv

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array


def outer_faces(grid: Grid, shown: Array, shift: Array) -> tuple[pv.PolyData, Array]:
    """Make a mesh of the faces between a shown block and any other, and list the block that each face belongs to.

    `shift` is subtracted from the points.

    VTK's threshold would do the same some ten times more slowly, and in single precision, which leaves blocks ragged at
    UTM coordinates.
    """
    solid = np.pad(shown.reshape(grid.shape[::-1]), 1)
    nx, ny, nz = grid.shape
    corner_steps = np.array([1, nx + 1, (nx + 1) * (ny + 1)])  # From one corner to the next along each axis.
    quads = []
    owners = []
    for axis in range(3):
        across = corner_steps[(axis + 1) % 3]
        along = corner_steps[(axis + 2) % 3]
        # Each face is wound so that its normal points out of the block.
        low_face = np.array([0, along, across + along, across])
        high_face = np.array([0, across, across + along, along]) + corner_steps[axis]
        for face, neighbours in ((low_face, slice(None, -2)), (high_face, slice(2, None))):
            beside = [slice(1, -1)] * 3
            beside[2 - axis] = neighbours
            cells = np.flatnonzero(solid[1:-1, 1:-1, 1:-1] & ~solid[tuple(beside)])
            # There is one more corner than blocks in each row, and one more row of corners in each bench.
            row = cells // nx
            first_corners = cells + row + (row // ny) * (nx + 1)
            quads.append(first_corners[:, None] + face)
            owners.append(cells)
    faces = np.concatenate(quads)
    if len(faces) == 0:
        return pv.PolyData(), np.concatenate(owners)

    used = np.zeros((nx + 1) * (ny + 1) * (nz + 1), bool)
    used[faces] = True
    lattice = np.column_stack(np.unravel_index(np.flatnonzero(used), np.add(grid.shape, 1), order="F"))
    points = lattice @ (grid.direction * grid.size).T + (grid.origin - shift)
    point_of_corner = np.cumsum(used) - 1
    return pv.PolyData.from_regular_faces(points, point_of_corner[faces]), np.concatenate(owners)
