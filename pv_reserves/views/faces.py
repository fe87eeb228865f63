"""The visible faces of a selection of blocks."""

import numpy as np
import pyvista as pv

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array


def outer_faces(grid: Grid, shown: Array, shift: Array) -> tuple[pv.PolyData, Array]:
    """The faces between a shown block and any other, moved by -`shift`, and the block that each belongs to.

    VTK's threshold would do the same some ten times more slowly, and in single precision, which leaves blocks ragged at
    UTM coordinates.
    """
    solid = np.pad(shown.reshape(grid.shape[::-1]), 1)
    nx, ny, _ = grid.shape
    corner_steps = np.array([1, nx + 1, (nx + 1) * (ny + 1)])
    quads, owners = [], []
    for axis in range(3):
        across, along = corner_steps[(axis + 1) % 3], corner_steps[(axis + 2) % 3]
        for side, winding in ((-1, (0, along, across + along, across)), (1, (0, across, across + along, along))):
            beside = [slice(1, -1)] * 3
            beside[2 - axis] = slice(2, None) if side > 0 else slice(None, -2)
            cells = np.flatnonzero(solid[1:-1, 1:-1, 1:-1] & ~solid[tuple(beside)])
            row = cells // nx
            corners = cells + row + (row // ny) * (nx + 1) + corner_steps[axis] * (side > 0)
            quads.append(corners[:, None] + winding)
            owners.append(cells)
    faces = np.concatenate(quads)
    used = np.zeros(corner_steps[2] * (grid.shape[2] + 1), bool)
    used[faces] = True
    lattice = np.column_stack(np.unravel_index(np.flatnonzero(used), np.add(grid.shape, 1), order="F"))
    points = lattice @ (grid.direction * grid.size).T + (grid.origin - shift)
    mesh = pv.PolyData.from_regular_faces(points, (np.cumsum(used) - 1)[faces]) if len(faces) else pv.PolyData()
    return mesh, np.concatenate(owners)
