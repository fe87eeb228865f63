"""The points that a simulation draws: every discretization point of the chosen blocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pv_reserves.geostats.averaging import Averager
from pv_reserves.geostats.compiled import Array
from pv_reserves.geostats.geometry import COINCIDENT, Counts, Grid
from pv_reserves.geostats.normal_scores import ScoreTable
from pv_reserves.geostats.parallel import each, spans


@dataclass(frozen=True, eq=False)
class Nodes:
    """Nodes are numbered block by block, so that a block's mean is over consecutive rows."""

    blocks: Grid
    cells: Array  # the chosen blocks, in increasing order
    discretization: Counts

    @cached_property
    def grid(self) -> Grid:
        return self.blocks.refined(self.discretization)

    @property
    def per_block(self) -> int:
        return int(np.prod(self.discretization))

    @property
    def count(self) -> int:
        return len(self.cells) * self.per_block

    @cached_property
    def indices(self) -> Array:
        """(i, j, k) of each node in the fine grid."""
        corners = (self.blocks.indices(self.cells) * self.discretization).astype(np.int32)
        within = Grid(self.grid.origin, self.grid.size, self.discretization).indices().astype(np.int32)
        return (corners[:, None] + within).reshape(-1, 3)

    def under(self, points: Array) -> tuple[Array, Array]:
        """The nodes that coincide with one of the (local) points, and those points."""
        index = np.floor(points / self.grid.size).astype(np.int64)
        on_node = np.linalg.norm(points - (index + 0.5) * self.grid.size, axis=1) < COINCIDENT
        found = np.flatnonzero(on_node & ((index >= 0) & (index < self.grid.shape)).all(axis=1))
        block, within = np.divmod(index[found], self.discretization)
        cells = self.blocks.cells(block)
        rank = np.minimum(np.searchsorted(self.cells, cells), len(self.cells) - 1)
        chosen = self.cells[rank] == cells
        nodes = rank * self.per_block + np.ravel_multi_index(tuple(within.T), self.discretization, order="F")
        return nodes[chosen], found[chosen]


class Realizations:
    """Collects batches of simulated scores as block grades. Arrays are (block, realization), NaN outside the nodes."""

    def __init__(self, nodes: Nodes, table: ScoreTable | None, count: int, scores_kept: int) -> None:
        self.nodes, self.average, self.count = nodes, Averager(table), count
        self.grades = np.full((nodes.blocks.count, count), np.nan, np.float32)
        self.scores = np.full((nodes.blocks.count, min(count, scores_kept)), np.nan, np.float32)

    def collect(self, batch: slice, scores: Array) -> None:
        """Back-transform `scores` (node, realization), and then average them. Spare columns are ignored."""
        per_block, grades, kept = self.nodes.per_block, self.grades[:, batch], self.scores[:, batch]
        middle = np.ravel_multi_index(
            tuple(np.array(self.nodes.discretization) // 2), self.nodes.discretization, order="F"
        )

        def average(span: slice) -> None:
            cells, values = self.nodes.cells[span], scores[span.start * per_block : span.stop * per_block]
            kept[cells] = values[middle::per_block, : kept.shape[1]]
            grades[cells] = self.average(values, per_block)[:, : grades.shape[1]]

        each(average, spans(len(self.nodes.cells), max(1, 16384 // per_block)))
