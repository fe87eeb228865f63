"""Filters that check whether a model reproduces its histogram and its variogram."""

from typing import NamedTuple

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Number
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, body_to_follow
from pv_reserves.filters._steps.setting import unfolded_blocks
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.geostats.validation import statistics
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each

MOST_PAIRS = 5000
"""The mean of a model over so many pairs is good to half a per cent of its sill."""


def _spread(name: str, outcomes: Array) -> dict[str, Array]:
    """From (row, realization): the mean of each row, and its extremes if there are several realizations."""
    columns = {name: outcomes.mean(axis=1)}
    if outcomes.shape[1] > 1:
        columns[f"{name}_low"] = outcomes.min(axis=1)
        columns[f"{name}_high"] = outcomes.max(axis=1)
    return columns


class ComparedMeans(NamedTuple):
    """The mean of the declustered samples, and that of the model."""

    sample_mean: float
    model_mean: float


class CompareQuantiles(Filter):
    """Tabulate the quantiles of the declustered samples beside those of the model: a Q-Q plot.

    Realizations at point support should reproduce the samples. Blocks should have the same mean and less spread.

    Returns
    -------
    pandas.DataFrame
        For each `probability` from 0.01 to 0.99, the quantile of the `samples` and of the `model`. Realizations also
        give their extremes, `model_low` and `model_high`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.compare_quantiles("CU_sim", pvr.examples.samples(), "CU")
    >>> table.loc[[4, 49, 94], ["probability", "samples", "model"]].round(2)
        probability  samples  model
    4          0.05     0.35   0.41
    49         0.50     0.68   0.67
    94         0.95     1.43   1.26
    """

    called_as = Call("compare_quantiles", "array", "samples", "grade")
    inputs = (BLOCKS, SAMPLES)
    produces = Table
    array = common.DISTRIBUTION
    grade = common.GRADE
    result: ComparedMeans

    def execute(self, blocks: Blocks, samples: Samples) -> Table:
        model = blocks.distribution(self.array)
        assays = samples.assays(self.grade)
        share = blocks.proportions_for(model, None) * model.known
        counted = share > 0
        grades = model.grades[counted]
        if model.joint:
            outcomes = list(grades.T)
            weights = share[counted]
        else:
            outcomes = [grades.ravel()]
            weights = np.repeat(share[counted], grades.shape[1])
        probabilities = np.arange(1, 100) / 100
        quantiles = each(lambda values: weighted_quantile(values, weights, probabilities, interpolated=True), outcomes)
        self.result = ComparedMeans(
            sample_mean=float(np.average(assays.values, weights=assays.weights)),
            model_mean=float(np.average(model.means[counted], weights=share[counted])),
        )
        self._log.record(**self.result._asdict())
        sampled = weighted_quantile(assays.values, assays.weights, probabilities, interpolated=True)
        return Table.of({"probability": probabilities, "samples": sampled} | _spread("model", np.transpose(quantiles)))


class VariogramReproduction(Filter):
    """Tabulate the variogram of realizations beside the model, along each axis of the block model.

    It needs normal scores at point support, which `simulate` keeps with `keep_scores`. If the simulation followed a
    solid, give the same one: the model is then its mean over the unfolded pairs of blocks.

    Returns
    -------
    pandas.DataFrame
        For each `axis` and `distance`, the `model` and the mean `realized` variogram. Several realizations also give
        their extremes, `realized_low` and `realized_high`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.simulate(None, "CU", variogram=model, keep_scores=100)
    >>> table = blocks.reserves.variogram_reproduction("CU_sim_scores", variogram=model, lags=2)
    >>> table.loc[:1, ["axis", "distance", "model", "realized"]].round(2)
      axis  distance  model  realized
    0    x      10.0   0.32      0.32
    1    x      20.0   0.53      0.53
    """

    called_as = Call("variogram_reproduction", "array")
    inputs = (BLOCKS, FITTED, FOLLOW)
    produces = Table
    array = ArrayName("Realizations at point support, in the units of the variogram.")
    variogram = common.VARIOGRAM.but(help="The model that was simulated, its text, or the path of its file.")
    lags = Number("The number of lags, each one block long.", 15, COUNT)

    def execute(self, blocks: Blocks, fitted: Table | None, follow: Wireframe | None) -> Table:
        model = chosen_variogram(self.variogram, fitted, None, self._log)
        source = blocks.distribution(self.array)
        grid = blocks.grid
        if not source.is_single:
            source.require_joint("A variogram")
        if source.about.support == "block":
            raise InputError(
                f"{self.array!r} holds block averages, which are smoother than the model. Simulate with keep_scores."
            )
        steps = [(axis, lag) for axis in range(3) for lag in range(1, min(self.lags, grid.shape[axis] // 2) + 1)]
        if not steps:
            raise InputError("A model of one block has no variogram. Use a larger one.")
        rows = np.flatnonzero(source.known)
        indices = blocks.layout.indices(rows)

        def pairs_at(step: tuple[int, int]) -> tuple[Array, Array]:
            axis, lag = step
            # The pairs are taken slice by slice along the axis, since the order of a sum decides its last digits.
            order = np.argsort(indices[:, axis], kind="stable")
            heads = blocks.layout.rows_at(indices[order] + lag * np.eye(3, dtype=int)[axis])
            return rows[order][heads >= 0], heads[heads >= 0]

        mask = source.about.proportion if source.about.proportion in blocks.names else None
        unfolded = unfolded_blocks(blocks, mask, rows, body_to_follow(follow))

        def variograms_at(step: tuple[int, int]) -> tuple[Array, float]:
            """That of each realization, and the model's mean over the same pairs once they are unfolded."""
            tails, heads = pairs_at(step)
            realized = statistics.pair_variogram(source.grades, tails, heads)
            known = np.flatnonzero(source.known[heads])
            if unfolded is None or not len(known):
                return realized, np.nan
            some = known[:: 1 + len(known) // MOST_PAIRS]
            start, end = (unfolded.centres[np.searchsorted(rows, own[some])] for own in (tails, heads))
            return realized, float(model.gamma((end - start) @ grid.direction.T).mean())

        realized, along_body = map(np.array, zip(*each(variograms_at, steps), strict=True))

        axis, lag = np.transpose(steps)
        distance = lag * grid.size[axis]
        modelled = np.where(np.isnan(along_body), model.gamma(grid.direction.T[axis] * distance[:, None]), along_body)
        columns = {"axis": np.array(list("xyz"))[axis], "distance": distance, "model": modelled}
        return Table.of(columns | _spread("realized", realized))
