"""Simulate many panels, each alone, and keep only what is wanted of each."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pv_reserves.geostats.domains.unfolded_blocks import UnfoldedBlocks
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.blast_holes import Assay, Control
from pv_reserves.geostats.simulation.nodes import batches_of, model_numbers
from pv_reserves.geostats.simulation.panel_lu import BATCH, Conditioned, Panel
from pv_reserves.geostats.simulation.warps import Warps
from pv_reserves.geostats.spatial.geometry import Counts, Grid
from pv_reserves.geostats.spatial.search import Neighbourhood, find
from pv_reserves.geostats.streams import released_generator, stream
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans
from pv_reserves.runtime.tasks import Arrays, end_to_end, run_tasks

NO_POINTS = np.zeros((0, 3))
PANELS_PER_TASK = 16


class Site(NamedTuple):
    """One panel that the search informs."""

    number: int  # in the grid of panels
    centre: Array
    samples: Array
    rows: Array  # of its blocks that count, in the arrays of the model
    cells: Array  # of the same blocks, in the grid
    slots: Array  # their places in a whole panel
    tonnes: Array
    unfolded: UnfoldedBlocks | None = None  # the same blocks, if a body is followed. The panel then has only these.


def sites_of(
    grid: Grid,
    size: Counts,
    rows: Array,
    cells: Array,
    tonnes: Array,
    hood: Neighbourhood,
    unfolded: UnfoldedBlocks | None = None,
) -> list[Site]:
    """List the panels that hold some blocks and have samples, with one search from the centre of each.

    `rows`, `cells` and `tonnes` have an item for each block. A panel is simulated whole, but only those blocks count.
    """
    panels = grid.coarsened(size)
    indices, within = np.divmod(grid.indices(cells), size)
    parents = panels.cells(indices)
    order = np.argsort(parents, kind="stable")
    numbers, starts = np.unique(parents[order], return_index=True)
    slots = np.ravel_multi_index(tuple(within.T), size, order="F")
    centres = panels.centres(numbers) if unfolded is None else unfolded.merged(panels, numbers).centres
    found = each(lambda span: find(hood, centres[span]), spans(len(numbers), 4096))
    samples = [row[:count] for part in found for row, count in zip(part.samples, part.counts, strict=True)]
    return [
        Site(number, centre, near, rows[own], cells[own], slots[own], tonnes[own])
        if unfolded is None
        else Site(number, centre, near, rows[own], cells[own], np.arange(len(own)), tonnes[own], unfolded.taken(own))
        for number, centre, near, own in zip(
            numbers.tolist(), centres, samples, np.split(order, starts[1:]), strict=False
        )
        if len(near) > 0
    ]


class Outcome(NamedTuple):
    """The result for one panel: arrays with a row for each of its blocks, and numbers for the panel as a whole."""

    arrays: dict[str, Array]
    numbers: dict[str, float]


@dataclass(frozen=True, eq=False)
class Simulator:
    panel: Panel
    points: Array  # of the samples
    scores: Array
    average: Averager
    offsets: Array  # of a block's points
    realizations: int
    seed: int
    others: tuple[Panel, ...] = ()  # of other plausible variograms, which share the realizations with `panel`
    warps: Warps | None = None

    @property
    def per_block(self) -> int:
        return len(self.offsets)

    def conditioned(self, site: Site, extras: Array = NO_POINTS) -> Conditioned:
        return self._conditioned(self.panel, site, extras)

    def _conditioned(self, panel: Panel, site: Site, extras: Array) -> Conditioned:
        if site.unfolded is not None:
            panel = panel.moved_to(site.unfolded.points(self.offsets) - site.centre)
        return Conditioned(panel, extras, self.points[site.samples] - site.centre, self.scores[site.samples])

    def batches(self, site: Site, conditioned: Conditioned) -> Iterator[Array]:
        """Scores as (point, realization). They depend only on the seed, the panel and their own numbers.

        With an uncertain histogram or variogram, they also depend on how many there are.
        """
        key = stream(self.seed, site.number)
        if self.others or self.warps is not None:
            yield from self._uncertain_batches(site, conditioned, key)
            return
        for number, batch in enumerate(spans(self.realizations, BATCH)):
            yield conditioned.draw(key, number)[:, : batch.stop - batch.start]

    def _uncertain_batches(self, site: Site, first: Conditioned, key: np.uint64) -> Iterator[Array]:
        by_model = [first, *(self._conditioned(panel, site, NO_POINTS) for panel in self.others)]
        models = model_numbers(self.realizations, len(by_model))
        scores = self.scores[site.samples]
        for number, batch in enumerate(batches_of(models, BATCH)):
            conditioned = by_model[models[batch.start]]
            if self.warps is None:
                yield conditioned.draw(key, number, np.tile(scores[:, None], batch.stop - batch.start))
            else:
                values = np.ascontiguousarray(conditioned.draw(key, number, self.warps.true_scores(scores, batch)))
                self.warps.apply(values, batch)
                yield values


@dataclass(frozen=True, eq=False)
class FirstRealization:
    """The grade of each point of each block."""

    simulator: Simulator

    def __call__(self, site: Site) -> Outcome:
        simulator = self.simulator
        conditioned = self.simulator.conditioned(site)
        grades = simulator.average(next(simulator.batches(site, conditioned))[:, :1], 1)
        return Outcome(
            {"grades": grades.reshape(-1, simulator.per_block)[site.slots]}, {"stabilized": conditioned.stabilized}
        )


@dataclass(frozen=True, eq=False)
class GradeControl:
    """Pairs of each block's true grade and its estimate from blast holes: Isaaks's equations 26 and 27.

    The composites that make up a hole's sample are back-transformed before they are averaged, as a block's points are.
    """

    simulator: Simulator
    grid: Grid
    control: Control
    assay: Assay
    back_transform: Averager  # of the composites in a hole

    def __call__(self, site: Site) -> Outcome:
        simulator = self.simulator
        centres = self.grid.centres(site.cells)
        benches = [np.flatnonzero(centres[:, 2] == z) for z in np.unique(centres[:, 2])]
        plans = [self.control.plan(centres[bench], simulator.offsets) for bench in benches]
        holes, weights = zip(*plans, strict=True)
        column = self.control.column
        composites = column.points(np.concatenate(holes))
        if site.unfolded is not None:
            composites = self.grid.to_local(site.unfolded.body.unfolded(self.grid.to_world(composites)))
        conditioned = simulator.conditioned(site, composites - site.centre)
        count = len(conditioned.panel.points)
        truths = []
        assays = []
        for scores in simulator.batches(site, conditioned):
            truths.append(simulator.average(scores[:count], simulator.per_block)[site.slots])
            assays.append(column.means(self.back_transform(scores[count:], 1)))
        rng = released_generator(simulator.seed, site.number)
        assayed = self.assay(np.hstack(assays).T.astype(float), rng).T
        # Blocks come bench by bench, as their holes do.
        estimates = block_diag(*weights) @ assayed
        arrays = {"grades": np.hstack(truths), "estimates": estimates.astype(np.float32)}
        return Outcome(arrays, {"stabilized": conditioned.stabilized})


def _outcomes(work: Callable[[Site], Outcome], sites: list[Site]) -> Arrays:
    """Run `work` on each site, and join the outcomes into arrays with a row for each block.

    A number that describes a whole panel is repeated for each of its blocks.
    """
    parts = [
        outcome.arrays | {name: np.full(len(site.rows), number, float) for name, number in outcome.numbers.items()}
        for site, outcome in zip(sites, each(work, sites), strict=True)
    ]
    return end_to_end(parts)


def simulate(work: Callable[[Site], Outcome], sites: list[Site], count: int, packed: Collection[str] = ()) -> Arrays:
    """Run `work` on all sites. A result has `count` rows, and is NaN outside the sites.

    The results that are named in `packed` have only the blocks of the sites, one site after another.
    """
    results: Arrays = {}
    tiles = [sites[span] for span in spans(len(sites), PANELS_PER_TASK)]
    starts = np.cumsum([0, *(sum(len(site.rows) for site in tile) for tile in tiles)])

    def keep(number: int, arrays: Arrays) -> None:
        rows = np.concatenate([site.rows for site in tiles[number]])
        for name, values in arrays.items():
            length, places = (starts[-1], np.arange(*starts[number : number + 2])) if name in packed else (count, rows)
            if name not in results:
                results[name] = np.full((length, *values.shape[1:]), np.nan, values.dtype)
            results[name][places] = values

    run_tasks(partial(_outcomes, work), tiles, keep)
    return results
