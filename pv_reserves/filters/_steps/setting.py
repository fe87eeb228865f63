"""The steps of every method that informs a block model from samples."""

from typing import NamedTuple, SupportsIndex

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._steps import memory_needs
from pv_reserves.geostats.domains.sheet_frame import FollowedBody
from pv_reserves.geostats.domains.unfolded_blocks import UnfoldedBlocks
from pv_reserves.geostats.spatial import search as searching
from pv_reserves.geostats.spatial.geometry import Counts, Grid, is_flat
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.model.arrays import UNDESCRIBED, Description
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array


class Setting(NamedTuple):
    """The blocks to inform and the samples to inform them, in the local frame of the block model."""

    layout: Layout
    rows: Array  # of the blocks to inform
    assays: Assays
    search: Search
    hood: searching.Neighbourhood
    unfolded: UnfoldedBlocks | None = None  # the blocks to inform, if a body is followed. The samples are unfolded too.

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def cells(self) -> Array:
        """Where in the grid the blocks to inform are. Results are attached by their `rows`."""
        return self.layout.cells_of(self.rows)

    @property
    def targets(self) -> Array:
        return self.layout.centres(self.rows) if self.unfolded is None else self.unfolded.centres

    def offsets(self, discretization: Counts) -> Array:
        """From a target to the points that stand for its block."""
        offsets = self.grid.discretize(discretization)
        return offsets if self.unfolded is None else self.unfolded.usual_offsets(offsets)

    @property
    def flat(self) -> bool:
        """Whether the problem is in 2-D: one layer of blocks, and samples on one level."""
        return self.grid.shape[2] == 1 and (not len(self.assays.rows) or is_flat(self.assays.points))

    def discretization(self, given: Counts | None, in_3d: Counts) -> Counts:
        """The points per block that the user gave, or else the default."""
        if given is not None:
            return given
        return (5, 5, 1) if self.flat else in_3d


def neighbourhood(search: Search, assays: Assays, grid: Grid) -> searching.Neighbourhood:
    if search.max_per_hole and assays.holes is None and len(assays.rows):
        raise InputError(
            "The search has max_per_hole, and the samples have no array 'hole'. Add one, or drop the limit."
        )
    return searching.prepare(search, grid.to_local(assays.points), assays.holes, grid.direction)


def unfolded_blocks(blocks: Blocks, mask: str | None, rows: Array, body: FollowedBody | None) -> UnfoldedBlocks | None:
    """Without a mask, all of each block counts, and not only its part in the body."""
    if body is None:
        return None
    shares = None if mask is None else blocks.proportions(mask)[rows]
    return UnfoldedBlocks.of(body, blocks.grid, blocks.layout.cells_of(rows), shares)


def setting_of(blocks: Blocks, mask: str | None, assays: Assays, search: Search, body: FollowedBody | None) -> Setting:
    """No two of the `assays` may lie at one place. With a `body` to follow, they are unfolded already."""
    rows = blocks.to_estimate(mask)
    hood = neighbourhood(search, assays, blocks.grid)
    return Setting(blocks.layout, rows, assays, search, hood, unfolded_blocks(blocks, mask, rows, body))


def set_up(
    blocks: Blocks, mask: str | None, assays: Assays, search: Search, log: Log, body: FollowedBody | None = None
) -> Setting:
    """Like `setting_of`, with a record in the history."""
    log.record(search=search, samples=len(assays.rows))
    return setting_of(blocks, mask, assays, search, body)


def require_memory_for_classes(classes: int, blocks: Blocks) -> None:
    memory_needs.for_classes(classes, blocks.count).require()


def support_of(discretization: Counts) -> str:
    return "point" if discretization == (1, 1, 1) else "block"


def grade_metadata(grade: str, samples: Samples | None, mask: str | None, support: str | None) -> Description:
    """What later filters need to know of the grades that a method adds."""
    sampled = UNDESCRIBED if samples is None else samples.about(grade)
    return Description(grade=grade, metal=sampled.metal, unit=sampled.unit, proportion=mask, support=support)


def report_weights(samples: Samples, grade: str, log: Log) -> None:
    """For a method whose result follows the histogram of the samples."""
    name = samples.weight_name(grade)
    log.record(weights=name)
    if name is None:
        log.warn(f"The samples have no {grade}_weight, so the result follows their histogram without declustering.")


def report_unestimated(estimates: Array, grade: str, log: Log) -> None:
    missing = np.count_nonzero(np.isnan(estimates))
    log.record(estimated=len(estimates) - missing, unestimated=missing)
    if missing:
        log.warn(
            f"{missing:,} of {len(estimates):,} blocks have too few samples of {grade} within the search, "
            "and are NaN. A wider search, or more passes, would reach them."
        )


def report_barren(estimates: Array, shares: Array, lowest: float, what: str, log: Log) -> None:
    """Say what it does to the mean that no distribution goes below zero, or below a negative `lowest` sample.

    `shares` are the amounts of ground that the estimates stand for, and `what` names them, as in '3 of 20 {what}'.
    """
    floor = min(lowest, 0.0)
    negative = np.count_nonzero(estimates < floor)
    log.record(negative=negative)
    if not negative:
        return
    before = np.average(estimates, weights=shares)
    after = np.average(np.maximum(estimates, floor), weights=shares)
    log.record(mean_raised_by=after - before)
    size = f"by {100 * (after / before - 1):.2g}%," if 0 < after < 2 * before else f"from {before:.4g}"
    log.warn(
        f"{negative:,} of {len(estimates):,} {what} have a negative estimate, and are barren instead. That raises the "
        f"mean grade {size} to {after:.4g}."
    )


def report_stabilized(count: SupportsIndex, log: Log) -> None:
    log.record(stabilized=count)
    if count:
        log.warn(
            f"{count:,} kriging systems were ill-conditioned, and got a nugget of 0.01% of the sill. Nearly coincident "
            "samples, or a Gaussian structure without a nugget, cause this: give the model a small nugget."
        )
