"""The visible faces of a selection of blocks."""

import numpy as np
import pyvista as pv

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array


def outer_faces(
    layout: Layout, shown: Array, shift: Array, towards_eye: Array | None = None
) -> tuple[pv.PolyData, Array]:
    """Make a mesh of the faces between a shown block and any other, and list the row that each face belongs to.

    `shift` is subtracted from the points. Given the direction `towards_eye`, faces that turn away are left out.

    VTK's threshold would do the same some ten times more slowly, and in single precision, which leaves blocks ragged at
    UTM coordinates.
    """
    rows = np.flatnonzero(shown)
    if not len(rows):
        return pv.PolyData(), rows
    grid = layout.grid
    nx, ny, _ = grid.shape
    corner_steps = np.array([1, nx + 1, (nx + 1) * (ny + 1)])  # From one corner to the next along each axis.
    first_corners = _first_corners(grid, layout.cells_of(rows))
    quads = []
    owners = []
    for axis in range(3):
        across = corner_steps[(axis + 1) % 3]
        along = corner_steps[(axis + 2) % 3]
        # Each face is wound so that its normal points out of the block.
        low_face = np.array([0, along, across + along, across])
        high_face = np.array([0, across, across + along, along]) + corner_steps[axis]
        before, after = _covered(first_corners, corner_steps[axis])
        for face, covered, outwards in ((low_face, before, -1), (high_face, after, 1)):
            if towards_eye is None or outwards * grid.direction[:, axis] @ towards_eye > 0:
                quads.append(face[:, None] + first_corners[~covered])
                owners.append(rows[~covered])

    corners, faces = _renumbered(np.hstack(quads).ravel())
    lattice = np.column_stack(np.unravel_index(corners, np.add(grid.shape, 1), order="F"))
    points = lattice @ (grid.direction * grid.size).T + (grid.origin - shift)
    by_face: Array = faces.reshape(4, -1).T
    return pv.PolyData.from_regular_faces(points, by_face), np.concatenate(owners)


def _renumbered(corners: Array) -> tuple[Array, Array]:
    """List the distinct corners in increasing order, and the place of each given one among them."""
    if corners.max() < 4 * len(corners):
        # Where the blocks crowd their grid, a table of its corners is small, and three times quicker than sorting.
        used = np.zeros(corners.max() + 1, bool)
        used[corners] = True
        return np.flatnonzero(used), (np.cumsum(used) - 1)[corners]
    # The corners come in long sorted runs, and asking for the index makes NumPy use the sort that merges those.
    distinct, _, places = np.unique(corners, return_index=True, return_inverse=True)
    return distinct, places


def _first_corners(grid: Grid, cells: Array) -> Array:
    """Number the lowest corner of each cell. There is one more corner than cells along each axis."""
    nx, ny, _ = grid.shape
    line = cells // nx
    return cells + line + (line // ny) * (nx + 1)


def _covered(first_corners: Array, step: int) -> tuple[Array, Array]:
    """Tell whether each block has a neighbour before it along an axis, and whether it has one after it.

    No block starts at a corner on the far side of the grid, so a step never wraps round to a block of the next line.
    """
    following = np.minimum(np.searchsorted(first_corners, first_corners + step), len(first_corners) - 1)
    after = first_corners[following] == first_corners + step
    before = np.zeros(len(first_corners), bool)
    before[following[after]] = True
    return before, after
