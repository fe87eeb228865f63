"""The filters that turn a dense block model into a sparse one, and back."""

from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.geostats.spatial.geometry import Grid


class ToSparse(Filter):
    """Keep only the blocks of a mask. Every filter gives the same values in them as it does in the whole model.

    Returns
    -------
    pyvista.UnstructuredGrid
        A sparse model, which has a cell for each of those blocks and remembers its grid.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> dense = pvr.examples.simulated().reserves.flag(pvr.examples.path("lens.obj"))
    >>> dense.n_cells, dense.reserves.to_sparse("domain").n_cells
    (300, 228)
    """

    called_as = Call("to_sparse", "mask")
    inputs = (BLOCKS,)
    mask = ArrayName("The blocks where this proportion is zero are left out.")

    def execute(self, blocks: Blocks) -> Blocks:
        result = blocks.on_layout(blocks.layout.taken(blocks.chosen(self.mask)))
        if result.about(self.mask).kind is None:
            result.describe(
                self.mask, kind="share"
            )  # It is then zero, and not missing, where the grid is filled again.
        return result

    def _output_type(self, source: object) -> str:
        return "vtkUnstructuredGrid"


class ToDense(Filter):
    """Fill the whole grid of a sparse model, for a program or a filter that needs image data.

    Returns
    -------
    pyvista.ImageData
        The dense model. In the blocks that were added, grades are NaN, and proportions and codes are zero.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> sparse = pvr.block_model(inside=pvr.examples.path("lens.obj"), block_size=10)
    >>> sparse.n_cells, sparse.reserves.to_dense().n_cells
    (207, 243)
    """

    called_as = Call("to_dense")
    inputs = (BLOCKS,)

    def execute(self, blocks: Blocks) -> Blocks:
        return blocks.dense("Keep it sparse.")

    def _output_type(self, source: object) -> str:
        return "vtkImageData"

    def _output_grid(self, grid: Grid | None) -> Grid:
        # Only the metadata of a sparse model tell its grid.
        blocks = self._updated_input(0)
        assert isinstance(blocks, Blocks)
        return blocks.grid
