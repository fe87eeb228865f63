"""The filter that hands a block model to mine software."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.checks import choice
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import metadata as _metadata
from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, ArrayNames, File, Switch
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.io import block_export
from pv_reserves.io.atomic import refuse_existing, replacing


def save_xml(data: Any, path: Path) -> None:
    """As `.vti` or `.vtp`. VTK does not always notice a full disk."""
    writer = vtk.vtkXMLImageDataWriter() if data.IsA("vtkImageData") else vtk.vtkXMLPolyDataWriter()
    writer.AddObserver("ErrorEvent", lambda *_: None)
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.SetHeaderTypeToUInt64()
    writer.SetCompressorTypeToLZ4()
    writer.Write()
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 20))
        if b"</VTKFile>" not in file.read():
            raise OSError("the file is incomplete")


class WriteBlockModel(Filter):
    """Write a block model as centroids (`.csv`, `.parquet`), a GSLIB grid (`.gslib`, `.dat`, `.out`), `.omf` or `.vti`.

    The proportions that the arrays were estimated in go with them. A distribution takes one column for each component.
    CSV and GSLIB files get a `.json` file beside them, with which they read back whole. The output is the input.
    """

    inputs = (BLOCKS,)
    file = File("The file to write. Its suffix chooses the format.")
    arrays = ArrayNames("The arrays to write. By default, all.", None)
    mask = ArrayName("For centroids: leave out the blocks where this proportion is zero.", None)
    overwrite = Switch("Replace the file if it exists.", False)

    def execute(self, blocks: Blocks) -> Blocks:
        known = (*block_export.CENTROIDS, *block_export.GSLIB, ".omf", ".vti")
        suffix, grid = choice("The suffix of the file", self.file.suffix.lower(), known), blocks.grid
        if self.mask is not None and suffix not in block_export.CENTROIDS:
            raise InputError(
                f"A {suffix} file holds every block. Leave out mask, or write {some(block_export.CENTROIDS)}."
            )
        if suffix in block_export.GSLIB and not np.allclose(grid.direction, np.eye(3)):
            self._warn("A GSLIB grid has no rotation. Other programs must be told it: it is only in the .json file.")
        names = [*(self.arrays or blocks.names), *filter(None, [self.mask])]
        names += [
            other for name in names for key in ("proportion", "selected_by") if (other := blocks.about(name).get(key))
        ]
        arrays = {name: blocks[name] for name in names}
        if not arrays and suffix in block_export.GSLIB:
            raise InputError("The block model has no arrays to write. Estimate something first, or write centroids.")
        metadata = blocks.metadata | {"arrays": {name: blocks.about(name) for name in arrays}}
        paths = [self.file, block_export.sidecar_of(self.file)][: 1 + block_export.has_sidecar(self.file)]
        refuse_existing(paths, self.overwrite)
        with ExitStack() as stack:
            draft, *beside = (stack.enter_context(replacing(path)) for path in paths)
            if suffix == ".vti":
                chosen = blocks.copy()
                for name in set(blocks.names) - set(names):
                    chosen.attributes.RemoveArray(name)
                _metadata.write(chosen.vtk, metadata)
                save_xml(chosen.vtk, draft)
            else:
                cells = np.arange(grid.count) if self.mask is None else blocks.chosen(self.mask)
                description = block_export.write_blocks(draft, self.file.stem, grid, cells, arrays, metadata)
                for path in beside:
                    path.write_text(description, encoding="utf-8")
        return blocks.copy()
