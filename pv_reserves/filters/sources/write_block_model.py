"""The filter that hands a block model to mine software."""

from contextlib import ExitStack

import numpy as np

from pv_reserves.checks import choice
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import geometry, metadata
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, ArrayNames, File, Switch
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._core.xml_files import save_xml
from pv_reserves.io import block_export
from pv_reserves.io.atomic import refuse_existing, replacing
from pv_reserves.runtime.compiled import Array

SPARSE_FORMATS = (*block_export.CENTROIDS, ".vtu")
DENSE_FORMATS = (*block_export.GSLIB, ".omf", ".vti")


class WriteBlockModel(Filter):
    """Write a block model as centroids (`.csv`, `.parquet`), a GSLIB grid, `.omf`, `.vti` or `.vtu`.

    The proportions that the arrays were estimated in go with them. A distribution takes one column for each component.
    CSV and GSLIB files (`.gslib`, `.dat`, `.out`) get a `.json` file beside them, with which they read back whole.

    Centroids and `.vtu` hold only the blocks of a sparse model. The other formats fill its whole grid.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the same arrays.

    Examples
    --------
    >>> import tempfile
    >>> import pv_reserves as pvr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     blocks = pvr.examples.blocks().reserves.write(f"{folder}/model.csv")
    ...     pvr.read_block_model(f"{folder}/model.csv").n_cells
    300
    """

    called_as = Call("write", "file")
    inputs = (BLOCKS,)
    file = File("The file to write. Its suffix chooses the format.")
    arrays = ArrayNames("The arrays to write. By default, all.", None)
    mask = ArrayName("For centroids and .vtu: leave out the blocks where this proportion is zero.", None)
    overwrite = Switch("Replace the file if it exists.", False)

    def execute(self, blocks: Blocks) -> Blocks:
        suffix = choice("The suffix of the file", self.file.suffix.lower(), (*SPARSE_FORMATS, *DENSE_FORMATS))
        if self.mask is not None and suffix in DENSE_FORMATS:
            raise InputError(f"A {suffix} file holds every block. Leave out mask, or write {some(SPARSE_FORMATS)}.")
        if suffix in block_export.GSLIB and not np.allclose(blocks.grid.direction, np.eye(3)):
            self._log.warn(
                "A GSLIB grid has no rotation. Other programs must be told it: it is only in the .json file."
            )
        names = self._names(blocks)
        if not names and suffix in block_export.GSLIB:
            raise InputError("The block model has no arrays to write. Estimate something first, or write centroids.")

        paths = [self.file]
        if block_export.has_sidecar(self.file):
            paths.append(block_export.sidecar_of(self.file))
        refuse_existing(paths, self.overwrite)
        model = self._laid_out(_with_only(blocks, names), suffix)
        with ExitStack() as stack:
            draft, *sidecars = (stack.enter_context(replacing(path)) for path in paths)
            if suffix in (".vti", ".vtu"):
                metadata.write(model.vtk, model.metadata)
                save_xml(model.vtk, draft)
            else:
                rows = self._rows(model)
                arrays = {name: model[name] for name in names}
                description = block_export.write_blocks(
                    draft, self.file.stem, model.layout, rows, arrays, model.metadata
                )
                for sidecar in sidecars:
                    sidecar.write_text(description, encoding="utf-8")
        return blocks.copy()

    def _names(self, blocks: Blocks) -> list[str]:
        """The arrays that were asked for, and those without which they would give other tonnes."""
        names = list(self.arrays or blocks.names)
        if self.mask is not None:
            names.append(self.mask)
        names += [partner for name in names for partner in blocks.about(name).partners]
        for name in names:
            blocks[name]  # This refuses one that is not there.
        return names

    def _laid_out(self, model: Blocks, suffix: str) -> Blocks:
        """The model with the blocks that the format holds."""
        if suffix in DENSE_FORMATS and not model.layout.is_dense:
            remedy = f"A {suffix} file holds every block. Write {some(SPARSE_FORMATS)}, which hold only those in use."
            # The columns of a GSLIB or OMF file are copies, in up to double precision.
            values = sum(model[name][:1].size for name in model.names)
            return model.dense(remedy, extra_bytes=0 if suffix == ".vti" else 16 * (values + 1))
        if suffix == ".vtu" and (model.layout.is_dense or self.mask or geometry.is_single_precision(model.vtk)):
            return model.on_layout(model.layout.taken(self._rows(model)))
        return model

    def _rows(self, model: Blocks) -> Array:
        return np.arange(model.count) if self.mask is None else model.chosen(self.mask)


def _with_only(blocks: Blocks, names: list[str]) -> Blocks:
    chosen = blocks.copy()
    for name in set(blocks.names) - set(names):
        chosen.attributes.RemoveArray(name)
    described = {name: about for name, about in blocks.metadata["arrays"].items() if name in names}
    chosen.metadata = blocks.metadata | {"arrays": described}
    return chosen
