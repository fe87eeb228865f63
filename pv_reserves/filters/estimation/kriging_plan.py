"""The filter that shows what the number of samples does to kriging."""

from dataclasses import replace
from typing import Any

import numpy as np

from pv_reserves.checks import COUNT, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Number, Numbers
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.setting import neighbourhood, set_up
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.estimation import kriging
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.search import MOST_SAMPLES
from pv_reserves.geostats.variography.covariance import variance_factor
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage


class KrigingPlan(Filter):
    """Tabulate what the most samples in the search does to kriging.

    Few samples give estimates as variable as true blocks, at the price of conditional bias. Many give a slope near one,
    and smooth. No plan gives both.

    Returns
    -------
    pandas.DataFrame
        For each `max_samples`: the mean `slope` and `efficiency`, the `mean` and `variance` of the estimates, the share
        of blocks that are `estimated`, and the `target_variance` of true blocks, from the change of support.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.02 nugget + 0.14 spherical(60, 60, 30)"
    >>> table = pvr.examples.blocks().reserves.kriging_plan(
    ...     pvr.examples.samples(), "CU", variogram=model, search=pvr.Search(radii=60), sample_counts=[2, 16]
    ... )
    >>> table[["max_samples", "slope", "variance", "target_variance"]].round(2)
       max_samples  slope  variance  target_variance
    0            2   0.78      0.09             0.08
    1           16   1.02      0.06             0.08
    """

    called_as = Call("kriging_plan", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED, FOLLOW)
    produces = Table
    grade = common.GRADE
    variogram = common.VARIOGRAM
    sample_counts = Numbers(
        "The numbers of samples to try.", (2, 4, 6, 8, 12, 16, 24, 32, 48, 64), Limits(1, MOST_SAMPLES, whole=True)
    )
    search = common.SEARCH
    discretization = common.discretization("4 x 4 x 2")
    blocks_tried = Number("At most this many blocks, chosen at random, stand for the model.", 20_000, COUNT)
    mask = common.MASK

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, follow: Wireframe | None) -> Table:
        samples, body = unfolded(samples, follow)
        grid = blocks.grid
        assays = samples.assays(self.grade)
        model = chosen_variogram(self.variogram, fitted, assays, self._log)
        distinct = samples.without_twins(assays)
        search = self.search or default_search(model, distinct.points)
        setting = set_up(blocks, self.mask, distinct, search, self._log, body)
        tried = np.sort(np.random.default_rng(0).permutation(len(setting.rows))[: self.blocks_tried])
        targets = setting.targets[tried]
        share = blocks.proportions(self.mask)[setting.rows[tried]]
        packed = pack(model, grid.direction)
        offsets = setting.offsets(setting.discretization(self.discretization, (4, 4, 2)))

        rows = []
        sample_counts = sorted(set(self.sample_counts))
        for number, most in enumerate(sample_counts):
            trial = replace(search, max_samples=most, min_samples=min(most, search.min_samples))
            with stage(number / len(sample_counts), (number + 1) / len(sample_counts)):
                hood = neighbourhood(trial, distinct, grid)
                found = kriging.krige(packed, hood, distinct.values, targets, offsets=offsets)
            rows.append({"max_samples": most} | _summary(found, share))
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        _, variance = weighted_moments(assays.values, assays.weights)
        return Table.of(columns | {"target_variance": variance_factor(packed, offsets) * variance})


def _summary(found: kriging.Estimates, share: Array) -> dict[str, Any]:
    done = np.isfinite(found.estimate)
    if not done.any():
        raise InputError("No block has enough samples within the search. Check the model's place, or widen the search.")
    mean, variance = weighted_moments(found.estimate[done], share[done])
    return {
        "slope": np.average(found.slope[done], weights=share[done]),
        "efficiency": np.average(found.efficiency[done], weights=share[done]),
        "mean": mean,
        "variance": variance,
        "estimated": done.mean(),
    }
