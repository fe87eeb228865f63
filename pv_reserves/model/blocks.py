"""A grid, and the cells of it that are in use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.geometry import Counts, Grid
from pv_reserves.runtime.compiled import Array

MOST_BLOCKS = 500_000_000
MOST_CELLS = 2**59
"""Of the grid of a sparse model. Its corners, which are up to eight times as many, are numbered in 64 bits."""


def check_cell_count(grid: Grid) -> None:
    """Refuse a grid whose cells cannot even be numbered."""
    if grid.count > MOST_CELLS:
        raise InputError(
            f"A grid of {' x '.join(map(str, grid.shape))} blocks is too large even for a sparse model. Use larger "
            "blocks, and look for a stray coordinate in the data."
        )


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the blocks of a model are.

    A *cell* is a place in the grid, and a *row* is a place in the model's arrays. A sparse model lists the cell of each
    row. A dense model has all cells, so that its rows are its cells.
    """

    grid: Grid
    listed: Array | None = None  # The cells of a sparse model, in increasing order.

    @property
    def is_dense(self) -> bool:
        return self.listed is None

    @property
    def count(self) -> int:
        """The number of blocks, which is the length of every array."""
        return self.grid.count if self.listed is None else len(self.listed)

    @cached_property
    def cells(self) -> Array:
        """The cell of each row."""
        return np.arange(self.grid.count) if self.listed is None else self.listed

    @property
    def columns(self) -> int:
        """The number of places in plan that have any block."""
        in_plan = self.grid.shape[0] * self.grid.shape[1]
        return in_plan if self.listed is None else len(np.unique(self.listed % in_plan))

    def cells_of(self, rows: Array | None = None) -> Array:
        if rows is None:
            return self.cells
        return rows if self.listed is None else self.listed[rows]

    def rows_of(self, cells: Array) -> Array:
        """The row of each cell, or -1 for one that the model does not have. A cell of -1 stays -1."""
        if self.listed is None:
            return cells
        if not len(self.listed):
            return np.full(np.shape(cells), -1)
        rows = np.minimum(np.searchsorted(self.listed, cells), len(self.listed) - 1)
        return np.where(self.listed[rows] == cells, rows, -1)

    def rows_at(self, indices: Array) -> Array:
        """The row of the block at each (i, j, k), or -1 where there is none, as beyond the grid."""
        on_grid = np.asarray(((indices >= 0) & (indices < self.grid.shape)).all(axis=1))
        cells = self.grid.cells(np.where(on_grid[:, None], indices, 0))
        return self.rows_of(np.where(on_grid, cells, -1))

    def holding(self, points: Array) -> Array:
        """The row of the block that each point of the world lies in, or -1."""
        return self.rows_of(self.grid.holding(points))

    def indices(self, rows: Array | None = None) -> Array:
        """(i, j, k) of the given rows, or of all."""
        return self.grid.indices(self.cells_of(rows))

    def centres(self, rows: Array | None = None) -> Array:
        """The centres of the given rows, or of all, in the grid's local frame."""
        return self.grid.centres(self.cells_of(rows))

    def taken(self, rows: Array) -> "Layout":
        """The sparse layout of some rows, which are given in increasing order."""
        return Layout(self.grid, self.cells_of(rows))

    def panels(self, size: Counts) -> Array:
        """For each row, the cell of the coarser grid `grid.coarsened(size)` that holds it."""
        return self.grid.coarsened(size).cells(self.indices() // size)

    def coarsened(self, size: Counts) -> tuple["Layout", Array]:
        """The layout of the panels that hold any block, and the row of each block's panel in it."""
        coarse = self.grid.coarsened(size)
        if self.is_dense:
            return Layout(coarse), self.panels(size)
        cells, rows = np.unique(self.panels(size), return_inverse=True)
        return Layout(coarse, cells), rows
