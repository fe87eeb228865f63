"""The source that reads block models from mine software."""

from typing import Any

import numpy as np

from pv_reserves.checks import COUNT, POSITIVE, choice
from pv_reserves.drillholes.compositing import majority
from pv_reserves.errors import InputError
from pv_reserves.filters import _vtk as vtk
from pv_reserves.filters._blocks import Blocks
from pv_reserves.filters._parameters import Choice, File, Number, Text, Three
from pv_reserves.filters._readers import TableReader
from pv_reserves.geostats import lattice, memory
from pv_reserves.geostats.compiled import Array
from pv_reserves.geostats.geometry import Grid, counts, turned
from pv_reserves.geostats.validation import weighted_means
from pv_reserves.io.block_export import column_names
from pv_reserves.io.block_tables import BlockTable, read_blocks
from pv_reserves.io.paths import check_readable
from pv_reserves.io.records import Files
from pv_reserves.io.values import NEGATIVES

DENSITIES = ("density", "dens", "sg", "bd", "densidad", "densidade", "densite")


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
    negatives = Choice("What negative values are.", NEGATIVES, "keep")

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
        self._finish(blocks, {name: blocks[name] for name in blocks.names}, files, attached=True)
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

    def _placed(self, table: BlockTable, centroids: Array, sizes: Array, files: Files) -> Grid:
        candidates, size = [self._stated_grid(table)], np.array(self.block_size or sizes.max(axis=0))
        if candidates[0] is None:
            whole = (np.abs(sizes / size - 1) < 1e-4).all(axis=1)
            if not whole.any() and self.origin is None:
                raise InputError(f"{table.file} has no whole block to place the grid by. Give block_size and origin.")
            azimuths = lattice.azimuths_of(centroids[whole], size) if self.azimuth is None else [self.azimuth]
            origin = self.origin and np.array(self.origin)
            candidates = [lattice.grid_under(centroids, whole, size, azimuth, origin) for azimuth in azimuths]
        tried = [(lattice.misfits(grid, centroids, sizes), grid) for grid in candidates if grid]
        misfits, grid = min(tried, key=lambda trial: len(trial[0]))
        problem = f"blocks are not within a parent of {' x '.join(f'{side:g}' for side in grid.size)}"
        remedy = "Give block_size, origin and azimuth; sub-blocks also need the columns dx, dy and dz."
        files.findings.add(table.file, problem, remedy, table.rows[misfits], [""] * len(misfits), fatal=True)
        files.findings.stop_if_fatal()
        self._record(origin=grid.origin, block_size=grid.size, azimuth=np.degrees(np.arctan2(*grid.direction[:2, 1])))
        return Grid(grid.origin, grid.size, self.shape or grid.shape, grid.direction)

    def _from_centroids(self, table: BlockTable, files: Files) -> Blocks:
        columns, count = dict(table.columns), len(table.rows)
        centroids = np.column_stack([columns.pop(axis, np.zeros(count)) for axis in "xyz"])
        if "dx" not in columns and self.block_size is None:
            raise InputError(
                f"{table.file} has no columns of block sizes. Give block_size, or name dx, dy and dz in columns."
            )
        sizes = (
            np.column_stack([columns.pop(f"d{a}") for a in "xyz"])
            if "dx" in columns
            else np.tile(self.block_size, (count, 1))
        )
        if (
            not count
            or centroids.dtype.kind == "U"
            or sizes.dtype.kind == "U"
            or not (np.isfinite(centroids + sizes) & (sizes > 0)).all()
        ):
            raise InputError(f"{table.file} needs rows, each with a centroid and a size above zero. Correct it.")
        centroids, sizes = centroids.astype(float), sizes.astype(float)
        grid = self._placed(table, centroids, sizes, files)
        blocks, cells, shares = Blocks.on(grid), grid.holding(centroids), np.prod(sizes / grid.size, axis=1)
        memory.require(
            8.0 * grid.count * (len(columns) + 4), f"A model of {grid.count:,} blocks", "Look for a stray coordinate."
        )
        filled = np.bincount(cells + 1, shares, grid.count + 1)
        crowded = np.flatnonzero((filled[cells + 1] > 1 + lattice.SLACK) | (cells < 0))
        remedy = "Remove repeated rows, and check block_size and shape."
        files.findings.add(
            table.file,
            "blocks overlap, or are beyond the shape",
            remedy,
            table.rows[crowded],
            [""] * len(crowded),
            fatal=True,
        )
        files.findings.stop_if_fatal()

        name, filled = "filled" if "proportion" in columns else "proportion", _whole(filled[1:])
        if np.bincount(cells).max() > 1:
            arrays, masks = self._regularized(table, columns, cells, shares, grid.count, files)
        else:
            arrays, masks = {key: _spread(values, cells, grid.count) for key, values in columns.items()}, {}
        if (filled < 1).any() and not table.description:
            masks = dict.fromkeys(columns, name) | masks
            arrays[name] = filled
        return self._assembled(table, blocks, arrays, masks)

    def _regularized(
        self, table: BlockTable, columns: dict[str, Array], cells: Array, shares: Array, count: int, files: Files
    ) -> tuple[dict[str, Array], dict[str, str]]:
        """The parents' arrays, and the name of the proportion of each that some sub-blocks lack."""
        density = self.density or next((name for name in columns if name.lower() in DENSITIES), None)
        tonnes, arrays, masks = shares, {}, {}
        if density is not None:
            numeric = [name for name, values in columns.items() if values.dtype.kind != "U"]
            tonnes = shares * columns[choice("density", density, numeric)]
        for name, values in columns.items():
            if values.dtype.kind == "U" or name in self.text_columns:
                arrays[name] = majority(values, cells, shares, count)
                continue
            known, weights = np.isfinite(values), shares if name == density else tonnes
            for row in np.flatnonzero(known & ~(weights >= 0))[:1]:
                raise InputError(f"{table.file}: row {table.rows[row]} has {name} and no {density}. Fill it in.")
            arrays[name] = weighted_means(cells[known], values[known], weights[known], count)
            if np.isfinite(arrays[name][cells[~known]]).any():
                masks[name] = f"{name}_proportion"
                arrays[masks[name]] = _whole(np.bincount(cells[known], shares[known], count))
        action = (
            f"Numbers are weighted by {'volume x ' + density if density else 'volume'}; list codes under text_columns."
        )
        files.findings.note(
            table.file, f"{np.sum(shares < 0.999):,} sub-blocks are averaged into their parents", action
        )
        return arrays, masks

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


def _whole(shares: Array) -> Array:
    """Rounded sizes, such as 3.333, still fill their parent."""
    return np.where(shares > 0.999, 1.0, shares)


def _spread(values: Array, cells: Array, count: int) -> Array:
    complete = values.dtype.kind in "Uf" or len(cells) == count
    everywhere = np.full(
        count,
        np.nan if values.dtype.kind == "f" or not complete else values.dtype.type(),
        values.dtype if complete else float,
    )
    everywhere[cells] = values
    return everywhere
