"""The source that reads block models from mine software."""

from typing import Any

import numpy as np

from pv_reserves.checks import COUNT, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import Choice, File, Number, Text, Three
from pv_reserves.filters._readers import TableReader
from pv_reserves.geostats.spatial.geometry import Grid, counts, turned
from pv_reserves.io import centroids
from pv_reserves.io.block_export import column_names
from pv_reserves.io.block_tables import BlockTable, read_blocks
from pv_reserves.io.paths import check_readable
from pv_reserves.io.records import Files
from pv_reserves.runtime.compiled import Array


class ReadBlockModel(TableReader):
    """Read a block model from a table of centroids (CSV, Excel or Parquet), a GSLIB grid, OMF or `.vti`.

    Centroids may be sparse, rotated and in any order. Sub-blocks are averaged into their parents, conserving tonnes and
    metal. Where blocks are missing or partly filled, `proportion` says by how much, and tonnages use it.
    """

    produces = Blocks
    file = File("The block model.")
    block_size = Three("The size of a parent block, if the file does not give it.", None, POSITIVE)
    origin = Three("The outer corner of the first block. By default, that of the lowest centroid's parent.", None)
    shape = Three("The number of blocks along each axis, for a GSLIB grid or to extend a sparse model.", None, COUNT)
    azimuth = Number("The direction of the model's y axis. By default it is found from the centroids.", None)
    density = Text("The column of densities that weighs sub-blocks. By default, one with a usual name.", None)
    fastest = Choice("The axis that changes fastest in a grid file. By default x for GSLIB, and z for OMF.", "xz", None)
    negatives = Choice(
        "What negative values are. With auto, one that looks like a code is refused.",
        ("auto", "missing", "keep"),
        "auto",
    )

    _read: tuple[Any, Blocks, list[str], dict[str, Any]] | None = None

    def _output_grid(self, grid: Grid | None) -> Grid:
        # VTK asks for the extent first, and only the whole file tells it. So the model is kept for `execute`.
        self._warnings, self._facts = [], {}
        self._read = (self.GetMTime(), self._load(), self._warnings, self._facts)
        return self._read[1].grid

    def execute(self) -> Blocks:
        read, self._read = self._read, None
        if read is None or read[0] != self.GetMTime():
            return self._load()
        _, blocks, self._warnings, self._facts = read
        return blocks

    def _load(self) -> Blocks:
        files = self._files()
        if self.file.suffix.lower() == ".vti":
            blocks = self._image()
        else:
            table = read_blocks(self.file, files)
            blocks = self._from_centroids(table, files) if "x" in table.columns else self._from_grid(table, files)
        self._describe(blocks, {name: blocks[name] for name in blocks.names}, files)
        return blocks

    def _image(self) -> Blocks:
        check_readable(self.file, 4)
        reader, errors = vtk.vtkXMLImageDataReader(), []
        for source in (reader, reader.GetExecutive()):
            source.AddObserver("ErrorEvent", lambda *_: errors.append(True))
        reader.SetFileName(str(self.file))
        reader.Update()
        if errors or not reader.GetOutput().GetNumberOfCells():
            raise InputError(f"{self.file.name} is damaged, or is not VTK image data. Export it again.")
        return Blocks(reader.GetOutput())

    def _stated_grid(self, table: BlockTable) -> Grid | None:
        """That of the file, with whatever the parameters say in its place."""
        grid, given = table.grid, table.description.get("grid")
        if given and (self.block_size or self.shape):
            raise InputError(f"{table.file} describes its own grid. Leave out block_size and shape, and use reblock.")
        if given:
            grid = Grid(
                np.array(given["origin"]), np.array(given["size"]), counts(given["shape"]), np.array(given["direction"])
            )
        if grid is None and None in (self.origin, self.block_size, self.shape):
            return None
        grid = grid or Grid(self.origin, self.block_size, self.shape)
        origin, size = np.array(self.origin or grid.origin), np.array(self.block_size or grid.size)
        return Grid(
            origin, size, self.shape or grid.shape, grid.direction if self.azimuth is None else turned(self.azimuth)
        )

    def _from_grid(self, table: BlockTable, files: Files) -> Blocks:
        if (grid := self._stated_grid(table)) is None:
            raise InputError(
                f"{table.file} has no x and y columns. Name them with columns={{'x': ..., 'y': ...}}; or, for a GSLIB "
                "grid, give origin, block_size and shape."
            )
        if table.columns and len(table.rows) % grid.count:
            raise InputError(f"{table.file} has {len(table.rows):,} rows for {grid.count:,} blocks. Correct the shape.")
        is_omf = table.file.lower().endswith(".omf")
        if is_omf and not table.description and self.fastest is None:
            action = "Programs differ in this: look at the model, and pass fastest='x' if it is scrambled."
            files.findings.note(table.file, "its values are read with z changing fastest", action)
        rows = np.arange(grid.count)
        if self.fastest == "z" or (self.fastest is None and is_omf):
            rows = rows.reshape(grid.shape).ravel(order="F")
        if (repeats := len(table.rows) // grid.count) > 1:
            action = "Each is a component. If they are realizations, say so with mark_distribution."
            files.findings.note(table.file, f"there are {repeats} grids, one after the other", action)
            rows = rows[:, None] + grid.count * np.arange(repeats)
        return self._assembled(
            table, Blocks.on(grid), {name: values[rows] for name, values in table.columns.items()}, {}
        )

    def _from_centroids(self, table: BlockTable, files: Files) -> Blocks:
        layout = centroids.Layout(self.block_size, self.origin, self.shape, self.azimuth)
        placed = centroids.place(table, self._stated_grid(table), layout, files.findings)
        grid, blocks, filled = placed.grid, Blocks.on(placed.grid), placed.filled()
        self._record(origin=grid.origin, block_size=grid.size, azimuth=np.degrees(np.arctan2(*grid.direction[:2, 1])))
        if np.bincount(placed.cells).max() > 1:
            arrays, masks = centroids.regularized(table, placed, self.density, self.text_columns, files.findings)
        else:
            arrays, masks = {name: centroids.spread(values, placed) for name, values in table.arrays.items()}, {}
        if (filled < 1).any() and not table.description:
            name = "filled" if "proportion" in arrays else "proportion"
            arrays[name], masks = filled, dict.fromkeys(table.arrays, name) | masks
        return self._assembled(table, blocks, arrays, masks)

    def _assembled(self, table: BlockTable, blocks: Blocks, columns: dict[str, Array], masks: dict[str, str]) -> Blocks:
        """With the types, distributions and metadata of a model that this package wrote."""
        described = table.description or {"types": {}, "components": {}, "metadata": blocks.metadata}
        for name, components in described["components"].items():
            if set(parts := column_names(name, components)) <= columns.keys():
                columns[name] = np.column_stack([columns.pop(part) for part in parts])
        blocks.metadata |= {key: described["metadata"][key] for key in ("length_unit", "history")}
        for name, values in columns.items():
            about, kind = described["metadata"]["arrays"].get(name, {}), described["types"].get(name, "text")
            if kind != "text" and values.dtype.kind == "f":
                # A mask is zero, and not missing, in the blocks that a sparse file leaves out.
                is_mask = any(name == other.get("proportion") for other in described["metadata"]["arrays"].values())
                values = (np.nan_to_num(values) if is_mask or np.dtype(kind).kind != "f" else values).astype(kind)
            blocks.add(name, values, **{"proportion": masks.get(name)} | about)
        return blocks
