"""The geometry of a block model in VTK.

A dense model is image data. A sparse one is an unstructured grid of hexahedra, with its grid in the metadata. Its cells
are found from where the hexahedra lie, so it is still a block model after a threshold has taken some of them away.
"""

from typing import Any

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata, vtk
from pv_reserves.filters._core.data import cell_array, to_numpy
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.model.blocks import MOST_BLOCKS, Layout
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.memory import TooLargeError

HEXAHEDRON = 12
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
"""In the order of VTK's hexahedron."""
FAR_CORNER = 6
BYTES_PER_HEXAHEDRON = 400
"""At the peak of making those of a thin body, which has about two corners for each."""
SLACK = 0.01
"""How far a corner may be from its place on the grid, in blocks, on top of the rounding of its coordinates."""


def grid_of(stored: dict[str, Any]) -> Grid:
    """Read a grid from the JSON that `metadata.plain` makes of one."""
    origin, size, direction = (np.array(stored[key], float) for key in ("origin", "size", "direction"))
    return Grid(origin, size, counts(stored["shape"]), direction)


def is_sparse(data: Any) -> bool:
    return bool(data.IsA("vtkUnstructuredGrid")) and "grid" in metadata.read(data)


def is_single_precision(data: Any) -> bool:
    """Whether the corners of a sparse model have been rounded, as a threshold does."""
    return bool(data.IsA("vtkUnstructuredGrid")) and bool(data.GetPoints().GetData().GetDataTypeSize() < 8)


def check_size(layout: Layout) -> None:
    if layout.count > MOST_BLOCKS:
        blocks = " x ".join(map(str, layout.grid.shape)) if layout.is_dense else f"{layout.count:,}"
        raise TooLargeError(
            f"A model of {blocks} blocks is beyond the limit of {MOST_BLOCKS:,}. "
            "Use larger blocks, and look for a stray coordinate in the data."
        )


def data_set_of(layout: Layout) -> Any:
    """A data set without arrays that has these blocks."""
    check_size(layout)
    return _image(layout.grid) if layout.is_dense else _hexahedra(layout)


def layout_of(data: Any, about: dict[str, Any]) -> Layout:
    """Find the blocks of a data set whose metadata is `about`."""
    if data.IsA("vtkImageData"):
        return Layout(_grid_of_image(data))
    if "grid" not in about:
        raise InputError(
            "The unstructured grid is not a block model, because it does not say which grid its cells are on. To keep "
            "only some blocks, use to_sparse in place of a threshold."
        )
    grid = grid_of(about["grid"])
    return Layout(grid, _cells_of_hexahedra(data, grid))


def _image(grid: Grid) -> Any:
    image = vtk.vtkImageData()
    image.SetDimensions(*(count + 1 for count in grid.shape))
    image.SetOrigin(*grid.origin)
    image.SetSpacing(*grid.size)
    image.SetDirectionMatrix(*grid.direction.ravel())
    return image


def _grid_of_image(image: Any) -> Grid:
    extent = np.reshape(image.GetExtent(), (3, 2))
    shape = extent[:, 1] - extent[:, 0]
    size = np.array(image.GetSpacing())
    matrix = image.GetDirectionMatrix()
    direction = np.array([[matrix.GetElement(row, column) for column in range(3)] for row in range(3)])
    if (shape < 1).any() or not (size > 0).all():
        raise InputError(
            f"The block model has {tuple(shape.tolist())} blocks of size {tuple(size.tolist())}, and so no volume. "
            "Make it with block_model; a 2-D model is one layer of blocks."
        )
    if not np.allclose(direction.T @ direction, np.eye(3), atol=1e-5):
        raise InputError("The block model's axes are skewed or scaled. Its direction matrix must be a rotation.")
    return Grid(np.array(image.GetOrigin()) + direction @ (extent[:, 0] * size), size, counts(shape), direction)


def _hexahedra(layout: Layout) -> Any:
    """Neighbouring blocks share their corners, which are in double precision."""
    job = f"A sparse model of {layout.count:,} blocks"
    memory.require(float(BYTES_PER_HEXAHEDRON * layout.count), job, "Use larger blocks, or a dense model.")
    grid = layout.grid
    lattice = Grid(grid.origin, grid.size, counts(np.add(grid.shape, 1)), grid.direction)
    steps = lattice.cells(CORNERS)
    first = lattice.cells(layout.indices())
    used = np.unique((first + steps[:, None]).ravel())
    corners = np.column_stack([np.searchsorted(used, first + step) for step in steps])
    data = vtk.vtkUnstructuredGrid()
    _set_hexahedra(data, grid.to_world(lattice.indices(used) * grid.size), corners)
    metadata.write(data, metadata.on_grid(metadata.read(data), grid))
    return data


def detach(data: Any, layout: Layout, rows: Array) -> None:
    """Give some blocks of a sparse model corners that the others do not share.

    ParaView leaves out the faces that two cells share, even if one is hidden. That would open holes in the rest.
    """
    shared = _hexahedra(layout)
    points = to_numpy(shared.GetPoints().GetData())
    corners = to_numpy(shared.GetCells().GetConnectivityArray()).reshape(-1, len(CORNERS)).copy()
    used, own = np.unique(corners[rows].ravel(), return_inverse=True)
    corners[rows] = len(points) + own.reshape(-1, len(CORNERS))
    data.GetPointData().Initialize()
    _set_hexahedra(data, np.concatenate([points, points[used]]), corners)


def _set_hexahedra(data: Any, points: Array, corners: Array) -> None:
    coordinates = vtk.vtkPoints()
    coordinates.SetData(vtk.numpy_to_vtk(points, deep=True))
    data.SetPoints(coordinates)
    data.SetCells(HEXAHEDRON, cell_array(len(CORNERS) * np.arange(len(corners) + 1), corners.ravel()))


def _cells_of_hexahedra(data: Any, grid: Grid) -> Array:
    count = data.GetNumberOfCells()
    if not count:
        raise InputError("The sparse block model has no blocks. Check the step that made or selected them.")
    remedy = "Make the model again, and choose its blocks with to_sparse."
    ids = to_numpy(data.GetCells().GetConnectivityArray())
    if len(ids) != len(CORNERS) * count:
        raise InputError(f"Some cells of the sparse block model are not whole blocks, as after a clip. {remedy}")
    points = to_numpy(data.GetPoints().GetData())
    near, far = (grid.to_local(points[ids[corner :: len(CORNERS)]]) / grid.size for corner in (0, FAR_CORNER))
    indices = np.floor((near + far) / 2).astype(np.int64)
    slack = SLACK + np.spacing(np.abs(points).max()) / grid.size
    if slack.max() >= 0.5:
        raise InputError(
            "The coordinates of the sparse block model are too coarse to tell its blocks apart, as after a threshold "
            f"in single precision. {remedy}"
        )
    is_placed = (np.abs(near - indices) <= slack) & (np.abs(far - indices - 1) <= slack)
    if not (is_placed & (indices >= 0) & (indices < grid.shape)).all():
        raise InputError(f"The sparse block model has been moved, turned or scaled, and is off its grid. {remedy}")
    cells = grid.cells(indices)
    if (np.diff(cells) <= 0).any():
        raise InputError(f"The blocks of the sparse model are repeated or out of order, as after a merge. {remedy}")
    return cells
