"""Simulate the points of unfolded blocks, which lie on no lattice.

The field is drawn on a lattice that lies along the unfolded body, and each point takes the value of the nearest node.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.domains.unfolded_blocks import UnfoldedBlocks
from pv_reserves.geostats.simulation.nodes import Drawer, FieldBatch, Nodes
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.lanes import WIDTH
from pv_reserves.runtime.parallel import each

NODES_ACROSS = 6
"""A body has at least so many nodes from floor to roof, which puts each point within a twelfth of its true level."""

_NO_TIES = np.array([1, np.e, np.pi**2])
"""No axis of a body with round angles is square to this direction."""


class UnfoldedNodes(NamedTuple):
    wanted: Nodes  # the points of the blocks
    drawn: Nodes  # on a grid of their own, which has its own local frame
    picks: Array  # (block, point): the drawn node that each wanted one takes its value from

    @classmethod
    def of(cls, wanted: Nodes, blocks: UnfoldedBlocks) -> "UnfoldedNodes":
        grid = wanted.blocks
        axes = blocks.body.frame.axes @ grid.direction
        # Signs that go by the grid make the draws the same however a deposit and its blocks are turned.
        axes *= np.where(axes @ _NO_TIES < 0, -1, 1)[:, None]
        spacing = np.linalg.norm(axes * wanted.grid.size, axis=1)
        spacing *= np.cbrt(wanted.grid.cell_volume / spacing.prod())  # The nodes are as dense as the points.
        spacing[2] = min(spacing[2], blocks.body.thickness / NODES_ACROSS)
        per_cell = counts(sorted(wanted.discretization, reverse=True))
        size = spacing * per_cell

        offsets = grid.discretize(wanted.discretization)
        turned = blocks._replace(centres=blocks.centres @ axes.T, tilts=blocks.tilts @ axes.T, pole=axes @ blocks.pole)
        indices = np.empty((len(wanted.cells), len(offsets), 3), np.int32)

        def locate(span: slice) -> None:
            indices[span] = np.floor(turned.points(offsets @ axes.T, span) / spacing + 1e-6).reshape(
                -1, len(offsets), 3
            )

        each(locate, wanted.spans())
        cells = np.zeros(indices.shape[:2], np.int64)
        within = np.zeros(indices.shape[:2], np.int32)
        low, shape = np.zeros((2, 3), int)
        for axis in (2, 1, 0):  # Both numberings run with x fastest.
            cell, node = np.divmod(indices[:, :, axis], per_cell[axis])
            low[axis], shape[axis] = cell.min(), np.ptp(cell) + 1
            cells = cells * shape[axis] + (cell - low[axis])
            within = within * per_cell[axis] + node
        lattice = Grid(grid.to_world(low * size @ axes), size, counts(shape), grid.direction @ axes.T)
        drawn = Nodes(lattice, np.unique(cells), per_cell)
        return cls(wanted, drawn, np.searchsorted(drawn.cells, cells) * drawn.per_block + within)

    @property
    def bytes_of_batch(self) -> float:
        return 4.0 * WIDTH * self.drawn.count + self.picks.nbytes

    def turned(self, model: Covariance) -> Covariance:
        """A model in the frame of the blocks, in that of the drawn nodes."""
        turn = self.wanted.blocks.direction.T @ self.drawn.blocks.direction
        return model._replace(reductions=np.ascontiguousarray(model.reductions @ turn))

    def picked(self, values: Array, span: slice) -> Array:
        """The values of the points of some blocks, from those of all the drawn nodes."""
        return np.take(values, self.picks[span].ravel(), axis=0)

    def drawer(self, prepare: Callable[[], Drawer]) -> Drawer:
        """Turn a drawer of the drawn nodes into one of the wanted points."""
        draw = prepare()
        per_block = self.drawn.per_block

        def draw_points(batch: slice, honoured: Array) -> FieldBatch:
            field = draw(batch, honoured)
            values = np.empty((self.drawn.count, WIDTH), np.float32)

            def keep(span: slice) -> None:
                values[span.start * per_block : span.stop * per_block] = field.values_of(span)

            each(keep, self.drawn.spans())
            return FieldBatch(lambda span: self.picked(values, span), field.stabilized)

        return draw_points
