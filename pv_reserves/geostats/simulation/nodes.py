"""The points that a simulation draws: every discretization point of the chosen blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.warps import Warps
from pv_reserves.geostats.spatial.geometry import COINCIDENT, Counts, Grid
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.lanes import WIDTH
from pv_reserves.runtime.parallel import each, spans, stage
from pv_reserves.runtime.tasks import Arrays, Work, run_prepared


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

    @property
    def within(self) -> Array:
        """(i, j, k) of each node in its block."""
        return Grid(self.grid.origin, self.grid.size, self.discretization).indices()

    def indices(self) -> Array:
        """(i, j, k) of each node in the fine grid."""
        corners = (self.blocks.indices(self.cells) * self.discretization).astype(np.int32)
        return (corners[:, None] + self.within.astype(np.int32)).reshape(-1, 3)

    def spans(self) -> list[slice]:
        """Runs of blocks whose points stay in the cache while they are averaged."""
        return spans(len(self.cells), max(1, 16384 // self.per_block))

    def at_middles(self, values: Array) -> Array:
        """The rows of the point in the middle of each block."""
        sides = self.discretization
        return values[np.ravel_multi_index(tuple(np.array(sides) // 2), sides, order="F") :: self.per_block]

    def under(self, points: Array) -> tuple[Array, Array]:
        """Find the nodes that coincide with one of the `points`, which are in local coordinates.

        Returns those nodes in increasing order, and the number of the point at each.
        """
        index = np.floor(points / self.grid.size).astype(np.int64)
        on_node = np.linalg.norm(points - (index + 0.5) * self.grid.size, axis=1) < COINCIDENT
        found = np.flatnonzero(on_node & ((index >= 0) & (index < self.grid.shape)).all(axis=1))
        block, within = np.divmod(index[found], self.discretization)
        cells = self.blocks.cells(block)
        rank = np.minimum(np.searchsorted(self.cells, cells), len(self.cells) - 1)
        chosen = self.cells[rank] == cells
        nodes = rank * self.per_block + np.ravel_multi_index(tuple(within.T), self.discretization, order="F")
        order = np.argsort(nodes[chosen])
        return nodes[chosen][order], found[chosen][order]


class FieldBatch(NamedTuple):
    """One batch of realizations of a Gaussian field."""

    values_of: Callable[[slice], Array]  # It takes a slice of the blocks, and gives their values as (node, lane).
    stabilized: Callable[[], int]  # The count of kriging systems is complete once all values have been taken.


Drawer = Callable[[slice, Array], FieldBatch]
"""Draws a batch that honours some values at the samples, as (sample, lane). Lanes beyond the batch are ignored."""


class Schedule(NamedTuple):
    batches: list[slice]
    share: float  # the part of the progress bar that the preparation takes
    in_turn: bool = False  # whether each batch uses all threads itself


def in_lanes(scores: Array) -> Array:
    return np.repeat(scores[:, None], WIDTH, axis=1)


class Upscaling(NamedTuple):
    """Turns the simulated values of nodes into the `grades` of blocks, and keeps the `scores` of one point in each."""

    nodes: Nodes
    average: Averager
    scores_kept: int
    means: Array | None = None  # of each block's scores, if the values are residuals
    warps: Warps | None = None

    def prepare(self, drawer: Callable[[], Drawer], scores: Array) -> Work[slice]:
        """Get ready to realize batches that honour the `scores` of the samples."""
        draw = drawer()

        def realize(batch: slice) -> Arrays:
            honoured = in_lanes(scores)
            if self.warps is not None:
                honoured[:, : batch.stop - batch.start] = self.warps.true_scores(scores, batch)
            with stage(0, 0.7):
                field = draw(batch, honoured)
            with stage(0.7, 1):
                return self(batch, field.values_of) | {"stabilized": np.array(field.stabilized())}

        return realize

    def __call__(self, batch: slice, values_of: Callable[[slice], Array]) -> Arrays:
        """Average one batch of realizations, whose values come as those of a `FieldBatch` do."""
        per_block = self.nodes.per_block
        count = batch.stop - batch.start
        grades = np.empty((len(self.nodes.cells), count), np.float32)
        kept = np.empty((len(grades), np.clip(self.scores_kept - batch.start, 0, count)), np.float32)

        def average(span: slice) -> None:
            scores = values_of(span)
            if self.warps is not None:
                self.warps.apply(scores, batch)
            if self.means is not None:
                scores = scores + self.means[span].astype(np.float32).repeat(per_block)[:, None]
            kept[span] = self.nodes.at_middles(scores)[:, : kept.shape[1]]
            grades[span] = self.average(scores, per_block)[:, :count]

        each(average, self.nodes.spans())
        return {"grades": grades, "scores": kept}


def model_numbers(realizations: int, models: int) -> Array:
    """Share the realizations among the models, in consecutive runs. FFT draws two at once, so pairs stay together."""
    pairs = (realizations + 1) // 2
    return np.arange(realizations) // 2 * min(models, pairs) // pairs


def batches_of(numbers: Array, most: int) -> list[slice]:
    """Cut the realizations into batches of at most `most`, each with one of the model `numbers`."""
    _, starts, sizes = np.unique(numbers, return_index=True, return_counts=True)
    runs = zip(starts.tolist(), sizes.tolist(), strict=True)
    return [slice(start + span.start, start + span.stop) for start, size in runs for span in spans(size, most)]


def gathered(prepare: Callable[[], Work[slice]], schedule: Schedule, rows: Array, count: int) -> Arrays:
    """Run batches of realizations. Their grades and `scores` are (row, realization).

    They have `count` rows. The simulated blocks go in the given `rows`, and the rest are NaN.
    """
    batches = schedule.batches
    grades: Arrays = {}
    scores: dict[int, Array] = {}
    stabilized = [0]

    def keep(number: int, arrays: Arrays) -> None:
        for name in arrays.keys() - {"scores", "stabilized"}:
            if name not in grades:
                grades[name] = np.full((count, batches[-1].stop), np.nan, np.float32)
            grades[name][rows, batches[number]] = arrays[name]
        scores[number] = arrays["scores"]
        stabilized.append(int(arrays["stabilized"]))

    run_prepared(prepare, batches, keep, share=schedule.share, in_turn=schedule.in_turn)
    kept = np.hstack([scores[number] for number in range(len(batches))])
    everywhere = np.full((count, kept.shape[1]), np.nan, np.float32)
    everywhere[rows] = kept
    return grades | {"scores": everywhere, "stabilized": np.array(max(stabilized))}
