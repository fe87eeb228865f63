"""The filter that makes an empty block model."""

import numpy as np

from pv_reserves.checks import COUNT, NOT_NEGATIVE, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import IN_DEGREES, IN_LENGTH, Number, Three
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Located, Samples, Wireframe
from pv_reserves.filters._steps.wireframes import inside_of
from pv_reserves.geostats.spatial.geometry import Grid, turned
from pv_reserves.model.blocks import Layout, check_cell_count
from pv_reserves.model.measuring import touching


class BlockModel(Filter):
    """Make an empty block model, from its corner and shape or around a data set.

    With `inside`, the model is sparse: it holds only the blocks that touch that solid, and costs no more than those do.
    Unless its origin and shape are given, its grid is fitted to `around`, or else to the solid. Flag it with the solid
    to find how much of each block is in it.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        A dense or a sparse model, with one cell for each block and no arrays.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> pvr.block_model(origin=(1000, 2000, 0), block_size=(10, 10, 5), shape=(30, 20, 4)).n_cells
    2400
    >>> pvr.block_model(around=pvr.examples.drillholes(), block_size=10, margin=(20, 20, 0)).n_cells
    507
    """

    called_as = Call("block_model")
    inputs = (
        Port("around", Samples, "Samples, drillholes or a wireframe to enclose.", optional=True),
        Port("inside", Wireframe, "A solid. Only the blocks that touch it are kept.", optional=True),
    )
    produces = Blocks
    block_size = Three("The size of a block along the model's x, y and z axes.", limits=POSITIVE, unit=IN_LENGTH)
    origin = Three("The outer corner of the first block, not its centre.", None)
    shape = Three("The number of blocks along each axis.", None, COUNT)
    azimuth = Number("The direction of the model's y axis, clockwise from north.", 0.0, unit=IN_DEGREES)
    margin = Three(
        "How far the model reaches beyond the data that it encloses.", (0.0, 0.0, 0.0), NOT_NEGATIVE, unit=IN_LENGTH
    )
    length_unit = common.LENGTH_UNIT

    def execute(self, around: Samples | None, inside: Wireframe | None) -> Blocks:
        grid = self._grid(around or inside)
        blocks = Blocks.on(grid if inside is None else self._touching(inside, grid))
        blocks.metadata["length_unit"] = self.length_unit
        self._log.record(origin=grid.origin, shape=grid.shape)
        return blocks

    def _touching(self, solid: Wireframe, grid: Grid) -> Layout:
        check_cell_count(grid)
        region = inside_of(solid.cleaned, self._log)
        layout = touching(region, grid)
        if not layout.count:
            raise InputError("No block of the grid touches the solid. Check its origin and shape against the solid.")
        return layout

    def _output_type(self, source: object) -> str:
        return "vtkUnstructuredGrid" if self.GetNumberOfInputConnections(1) else "vtkImageData"

    def _grid(self, around: Located | None) -> Grid:
        if self.origin is not None and self.shape is not None:
            return Grid(np.array(self.origin), np.array(self.block_size), self.shape, turned(self.azimuth))
        if around is None or self.shape is not None:
            raise InputError("A block model needs an origin and a shape, or data to be built around.")
        if self.origin is None:
            return Grid.around(around.points, self.block_size, self.azimuth, self.margin)
        return Grid.reaching(around.points, np.array(self.origin), self.block_size, self.azimuth, self.margin)

    def _output_grid(self, grid: Grid | None) -> Grid:
        if not self.GetNumberOfInputConnections(0):
            return self._grid(None)
        # The extent must be announced before any data flow, and here it depends on the data.
        around = self._updated_input(0)
        assert isinstance(around, Samples)
        return self._grid(around)
