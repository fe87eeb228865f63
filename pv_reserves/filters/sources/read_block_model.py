"""The source that reads block models from mine software."""

from typing import NamedTuple

import numpy as np

from pv_reserves.checks import COUNT, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.geometry import grid_of
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import (
    IN_DEGREES,
    IN_LENGTH,
    Choice,
    ChoiceByColumn,
    File,
    Number,
    Text,
    Three,
)
from pv_reserves.filters._core.xml_files import read_blocks_xml
from pv_reserves.filters._steps.reading import ReadingRules, Units, files_for, finish_reading
from pv_reserves.geostats.spatial.geometry import Grid, turned
from pv_reserves.io import centroids, leapfrog, records
from pv_reserves.io.block_export import column_names
from pv_reserves.io.block_tables import GEOMETRY, BlockTable, read_blocks
from pv_reserves.model.arrays import Description
from pv_reserves.runtime.compiled import Array


class _Loaded(NamedTuple):
    """A model that was read to learn its type and extent, kept so that it need not be read again."""

    time: int  # VTK's time of the last change to the filter
    found: Blocks | Exception
    log: Log


class ReadBlockModel(Filter):
    """Read a block model from a table of centroids (CSV, Excel or Parquet), a GSLIB grid, OMF, `.vti` or `.vtu`.

    Centroids may be sparse, rotated and in any order. Sub-blocks are averaged into their parents, conserving tonnes and
    metal. If they have no sizes, give the parents' `block_size`. The grid in Leapfrog's header is used.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with a cell array for each column. Where blocks are missing or partly filled, `proportion`
        says how much of each is there, and tonnages use it.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.read_block_model(pvr.examples.path("blocks.csv"), block_size=10, length_unit="m")
    >>> blocks.origin, blocks.spacing, blocks.n_cells
    ((1000.0, 2000.0, 100.0), (10.0, 10.0, 10.0), 300)
    """

    called_as = Call("read_block_model", "file")
    produces = Blocks
    file = File("The block model.")
    block_size = Three("The size of a parent block, if the file does not give it.", None, POSITIVE, unit=IN_LENGTH)
    origin = Three("The outer corner of the first block. By default, that of the lowest centroid's parent.", None)
    shape = Three("The number of blocks along each axis, for a GSLIB grid or to extend a sparse model.", None, COUNT)
    azimuth = Number(
        "The direction of the model's y axis, clockwise from north. By default it is found from the centroids.",
        None,
        unit=IN_DEGREES,
    )
    density = Text("The column of densities that weighs sub-blocks. By default, one with a usual name.", None)
    fastest = Choice("The axis that changes fastest in a grid file. By default x for GSLIB, and z for OMF.", "xz", None)
    layout = Choice(
        "A dense model fills its grid. A sparse one holds only the blocks that the file lists, or that have a value. "
        "With auto it is dense, unless it was written as a sparse model or its grid is too large to fill.",
        ("auto", "dense", "sparse"),
        "auto",
    )
    _units = Units()
    _rules = ReadingRules()
    negatives = ChoiceByColumn(
        "What negative values are. With auto, a repeated code is missing, and a doubt is refused.",
        ("auto", "missing", "keep"),
        "auto",
        heading=ReadingRules.heading,
    )

    _loaded: _Loaded | None = None

    def _output_type(self, source: object) -> str:
        # VTK asks for the type and the extent first, and only the whole file tells them.
        found = self._read().found
        if isinstance(found, Blocks):
            return str(found.vtk.GetClassName())
        return "vtkUnstructuredGrid" if self.layout == "sparse" else "vtkImageData"

    def _output_grid(self, grid: Grid | None) -> Grid | None:
        found = self._read().found
        return found.grid if isinstance(found, Blocks) else None

    def execute(self) -> Blocks:
        _, found, self._log = self._read()
        self._loaded = None
        if isinstance(found, Exception):
            raise found
        return found

    def _read(self) -> _Loaded:
        if self._loaded is None or self._loaded.time != self.GetMTime():
            self._log = Log(type(self).__name__)
            found: Blocks | Exception
            try:
                self._require_parameters()
                found = self._load()
            except Exception as error:  # It is raised when the filter runs.
                found = error
            self._loaded = _Loaded(self.GetMTime(), found, self._log)
        return self._loaded

    def _load(self) -> Blocks:
        files = files_for(self._rules)
        is_vtk = self.file.suffix.lower() in (".vti", ".vtu")
        if is_vtk:
            blocks = Blocks(read_blocks_xml(self.file))
        else:
            table = read_blocks(self.file, files)
            blocks = self._from_centroids(table, files) if "x" in table.columns else self._from_grid(table, files)
            self._take_length_unit(table, blocks)
        blocks = self._in_layout(blocks)
        finish_reading(blocks, self._units, files, self._log)
        if is_vtk and blocks.active_name is not None:
            blocks.main = blocks.active_name
        return blocks

    def _in_layout(self, blocks: Blocks) -> Blocks:
        """Convert a model whose file settles its layout, if the other one was asked for."""
        is_dense = blocks.layout.is_dense
        if self.layout == "dense" and not is_dense:
            return blocks.dense("Read it with layout='sparse'.")
        if self.layout == "sparse" and is_dense:
            rows = blocks.occupied()
            if not len(rows):
                raise InputError(f"No block of {self.file.name} has a value. Read it with layout='dense'.")
            return blocks.on_layout(blocks.layout.taken(rows))
        return blocks

    def _take_length_unit(self, table: BlockTable, blocks: Blocks) -> None:
        """Use the unit that an OMF project names, unless the user states another."""
        if table.length_unit is None:
            return
        if self.length_unit is None:
            blocks.metadata["length_unit"] = table.length_unit
        elif self.length_unit != table.length_unit:
            self._log.warn(
                f"{table.file} says that it is in {table.length_unit}. It is taken to be in {self.length_unit}, as "
                "length_unit states, and nothing is converted."
            )

    def _stated_grid(self, table: BlockTable) -> Grid | None:
        """The grid that the file states, with whatever the parameters say in its place."""
        described = table.description.get("grid")
        if described:
            if self.block_size or self.shape:
                raise InputError(
                    f"{table.file} describes its own grid. Leave out block_size and shape, and use reblock."
                )
            grid = grid_of(described)
        elif table.grid is not None:
            grid = table.grid
        elif None in (self.origin, self.block_size, self.shape):
            return None
        else:
            grid = Grid(self.origin, self.block_size, self.shape)
        return Grid(
            np.array(self.origin or grid.origin),
            np.array(self.block_size or grid.size),
            self.shape or grid.shape,
            grid.direction if self.azimuth is None else turned(self.azimuth),
        )

    def _from_grid(self, table: BlockTable, files: records.Files) -> Blocks:
        grid = self._stated_grid(table)
        if grid is None:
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
        repeats = len(table.rows) // grid.count
        if repeats > 1:
            action = "Each is a component. If they are realizations, say so with mark_distribution."
            files.findings.note(table.file, f"there are {repeats} grids, one after the other", action)
            rows = rows[:, None] + grid.count * np.arange(repeats)
        columns = {name: values[rows] for name, values in table.columns.items()}
        return _assembled(table, Blocks.on(grid), columns, masks={})

    def _hints(self, header: leapfrog.Header | None) -> centroids.GridHints:
        """What the parameters say of the grid, and what the file's header says of the rest."""
        size = None if self.block_size is None else np.array(self.block_size)
        origin = None if self.origin is None else np.array(self.origin)
        direction = None if self.azimuth is None else turned(self.azimuth)
        if header is None:
            return centroids.GridHints(size, origin, self.shape, direction)
        same_blocks = size is None or np.allclose(size, header.size)
        same_axes = direction is None or header.direction is None or np.allclose(direction, header.direction)
        corner = header.corner if same_axes else None
        return centroids.GridHints(
            header.size if size is None else size,
            corner if origin is None else origin,
            self.shape or (header.shape if same_blocks and same_axes and origin is None else None),
            header.direction if direction is None else direction,
            header.octree and same_blocks,
        )

    def _from_centroids(self, table: BlockTable, files: records.Files) -> Blocks:
        stated = self._stated_grid(table) if table.header is None else None
        # Only its own descriptions tell what a sparse model holds in the blocks that it lacks, so it is filled later.
        layout = "sparse" if "grid" in table.description.get("metadata", ()) else self.layout
        placed = centroids.place(table, stated, self._hints(table.header), layout, files.findings)
        grid = placed.layout.grid
        blocks = Blocks.on(placed.layout)
        azimuth = np.degrees(np.arctan2(*grid.direction[:2, 1]))
        self._log.record(origin=grid.origin, block_size=grid.size, azimuth=azimuth)
        if np.bincount(placed.parents).max() > 1:
            arrays, masks = centroids.regularized(table, placed, self.density, self.text_columns, files.findings)
        else:
            # Each column is let go as soon as it has its place, so that the model is never held twice.
            for role in GEOMETRY:
                table.columns.pop(role, None)
            for name in table.columns:
                table.columns[name] = centroids.spread(table.columns[name], placed)
            arrays = table.arrays
            masks = {}
        filled = placed.filled()
        if (blocks.count < grid.count or (filled < 1).any()) and not table.description:
            name = "filled" if "proportion" in arrays else "proportion"
            arrays[name] = filled
            masks = dict.fromkeys(table.arrays, name) | masks
        return _assembled(table, blocks, arrays, masks)


def _assembled(table: BlockTable, blocks: Blocks, columns: dict[str, Array], masks: dict[str, str]) -> Blocks:
    """The blocks with their columns. A model that this package wrote gets back its types, distributions and history."""
    described = table.description or {"types": {}, "components": {}, "metadata": blocks.metadata}
    for name, components in described["components"].items():
        parts = column_names(name, components)
        if set(parts) <= columns.keys():
            columns[name] = np.column_stack([columns.pop(part) for part in parts])
    stored = metadata.upgraded(described["metadata"], list(columns))
    blocks.metadata |= {key: stored[key] for key in ("length_unit", "history")}
    abouts = {name: Description.read(about) for name, about in stored["arrays"].items()}
    for name, values in columns.items():
        kind = described["types"].get(name, "text")
        if kind != "text" and values.dtype.kind == "f":
            # A mask is zero, and not missing, in the blocks that a sparse file leaves out.
            is_mask = any(name == about.proportion for about in abouts.values())
            if is_mask or np.dtype(kind).kind != "f":
                values = np.nan_to_num(values)
            values = values.astype(kind)
        about = abouts.get(name, Description(kind="share" if name in masks.values() else None))
        blocks.add(name, values, about, proportion=about.proportion or masks.get(name))
    return blocks
