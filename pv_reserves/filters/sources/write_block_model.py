"""The filter that hands a block model to mine software."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.checks import choice
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, ArrayNames, File, Switch
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._core.xml_files import save_xml
from pv_reserves.io import block_export
from pv_reserves.io.atomic import refuse_existing, replacing


class WriteBlockModel(Filter):
    """Write a block model as centroids (`.csv`, `.parquet`), a GSLIB grid (`.gslib`, `.dat`, `.out`), `.omf` or `.vti`.

    The proportions that the arrays were estimated in go with them. A distribution takes one column for each component.
    CSV and GSLIB files get a `.json` file beside them, with which they read back whole.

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
    mask = ArrayName("For centroids: leave out the blocks where this proportion is zero.", None)
    overwrite = Switch("Replace the file if it exists.", False)

    def execute(self, blocks: Blocks) -> Blocks:
        known = (*block_export.CENTROIDS, *block_export.GSLIB, ".omf", ".vti")
        suffix = choice("The suffix of the file", self.file.suffix.lower(), known)
        grid = blocks.grid
        if self.mask is not None and suffix not in block_export.CENTROIDS:
            raise InputError(
                f"A {suffix} file holds every block. Leave out mask, or write {some(block_export.CENTROIDS)}."
            )
        if suffix in block_export.GSLIB and not np.allclose(grid.direction, np.eye(3)):
            self._log.warn(
                "A GSLIB grid has no rotation. Other programs must be told it: it is only in the .json file."
            )
        arrays = {name: blocks[name] for name in self._names(blocks)}
        if not arrays and suffix in block_export.GSLIB:
            raise InputError("The block model has no arrays to write. Estimate something first, or write centroids.")
        described = blocks.metadata | {"arrays": {name: blocks.about(name).stored() for name in arrays}}

        paths = [self.file]
        if block_export.has_sidecar(self.file):
            paths.append(block_export.sidecar_of(self.file))
        refuse_existing(paths, self.overwrite)
        with ExitStack() as stack:
            draft, *sidecars = (stack.enter_context(replacing(path)) for path in paths)
            if suffix == ".vti":
                _save_image(blocks, described, draft)
            else:
                cells = np.arange(grid.count) if self.mask is None else blocks.chosen(self.mask)
                description = block_export.write_blocks(draft, self.file.stem, grid, cells, arrays, described)
                for sidecar in sidecars:
                    sidecar.write_text(description, encoding="utf-8")
        return blocks.copy()

    def _names(self, blocks: Blocks) -> list[str]:
        """The arrays that were asked for, and those without which they would give other tonnes."""
        names = list(self.arrays or blocks.names)
        if self.mask is not None:
            names.append(self.mask)
        partners = [blocks.about(name).get(key) for name in names for key in ("proportion", "selected_by", "scaled_by")]
        return names + [partner for partner in partners if partner]


def _save_image(blocks: Blocks, described: dict[str, Any], path: Path) -> None:
    """Save only the arrays that are `described`."""
    chosen = blocks.copy()
    for name in set(blocks.names) - described["arrays"].keys():
        chosen.attributes.RemoveArray(name)
    metadata.write(chosen.vtk, described)
    save_xml(chosen.vtk, path)
