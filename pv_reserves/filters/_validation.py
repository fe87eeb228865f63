"""Filters that tabulate a check of the model. `pv_reserves.chart` draws any of their tables."""

import numpy as np
from scipy.special import ndtr

from pv_reserves.checks import COUNT, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import ArrayName, ArrayNames, Choice, Number
from pv_reserves.filters._core.samples import AnyData, Samples
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._variography import FITTED, UsesVariogram
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.spatial.search import Search, prepare
from pv_reserves.geostats.validation import statistics as validation
from pv_reserves.geostats.validation.statistics import regression
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each

WITH_TRUTH = Port("data", AnyData, "Samples or a block model that hold an estimate and the truth.")


def _spread(name: str, outcomes: Array) -> dict[str, Array]:
    """The mean over (row, realization), and the extremes if there are several."""
    extremes = {f"{name}_low": outcomes.min(axis=1), f"{name}_high": outcomes.max(axis=1)}
    return {name: outcomes.mean(axis=1)} | (extremes if outcomes.shape[1] > 1 else {})


class Histogram(Filter):
    """Tabulate the share of samples from `low` to `high` around each `grade`: `naive` and `declustered`.

    The last class also holds the highest 0.5% of the samples, so that outliers do not squeeze the rest.
    """

    inputs, produces = (SAMPLES,), Table
    grade = ArrayName("The grade.")
    bins = Number("The number of classes.", 30, Limits(1, 1000, whole=True))

    def execute(self, samples: Samples) -> Table:
        _, _, values, weights, _ = samples.assays(self.grade)
        edges = np.histogram_bin_edges(values, self.bins, (values.min(), np.quantile(values, 0.995)))
        columns = {"grade": (edges[:-1] + edges[1:]) / 2, "low": edges[:-1], "high": edges[1:]}
        for name, share in (("naive", np.ones(len(values))), ("declustered", weights)):
            columns[name] = np.histogram(np.minimum(values, edges[-1]), edges, weights=share / share.sum())[0]
        mean, variance = weighted_moments(values, weights)
        self._record(naive_mean=values.mean(), mean=mean, variance=variance)
        return Table.of(columns)


class CompareQuantiles(Filter):
    """Tabulate the quantiles of the declustered `samples` and of the `model` at each `probability`: a Q-Q plot.

    Realizations at point support should reproduce the samples, within `model_low` and `model_high`. Blocks should have
    the same mean and less spread.
    """

    inputs, produces = (BLOCKS, SAMPLES), Table
    array = ArrayName("An estimate or a distribution per block.")
    grade = ArrayName("The grade of the samples.", port=1)

    def execute(self, blocks: Blocks, samples: Samples) -> Table:
        model, assays = blocks.distribution(self.array), samples.assays(self.grade)
        share = blocks.proportions_for(model, None) * model.known
        grades, weights, probabilities = model.grades[share > 0], share[share > 0], np.arange(1, 100) / 100
        outcomes = list(grades.T) if model.joint else [grades.ravel()]
        weights = np.repeat(weights, len(outcomes[0]) // len(weights))
        quantiles = each(lambda values: validation.weighted_quantiles(values, weights, probabilities), outcomes)
        self._record(
            sample_mean=np.average(assays.values, weights=assays.weights),
            model_mean=np.average(model.means[share > 0], weights=share[share > 0]),
        )
        sampled = validation.weighted_quantiles(assays.values, assays.weights, probabilities)
        return Table.of({"probability": probabilities, "samples": sampled} | _spread("model", np.transpose(quantiles)))


class VariogramReproduction(UsesVariogram):
    """Tabulate the variogram of realizations (`realized`) beside the `model`, by `distance` along each `axis`.

    It needs normal scores at point support, which Simulate keeps with `keep_scores`.
    """

    inputs, produces = (BLOCKS, FITTED), Table
    array = ArrayName("Realizations at point support, in the units of the variogram.")
    lags = Number("The number of lags, in blocks.", 15, COUNT)

    def execute(self, blocks: Blocks, fitted: Table | None) -> Table:
        model, source, grid = self._model(fitted), blocks.distribution(self.array), blocks.grid
        if source.grades.shape[1] > 1:
            source.require_joint("A variogram")
        if source.about.get("support") == "block":
            raise InputError(
                f"{self.array!r} holds block averages, which are smoother than the model. Simulate with keep_scores."
            )
        steps = [(axis, lag) for axis in range(3) for lag in range(1, min(self.lags, grid.shape[axis] // 2) + 1)]
        if not steps:
            raise InputError("A model of one block has no variogram. Use a larger one.")
        cube, (axes, lags) = source.grades.reshape(*grid.shape[::-1], -1), np.transpose(steps)
        realized, distance = (
            np.array(each(lambda step: validation.grid_variogram(cube, *step), steps)),
            lags * grid.size[axes],
        )
        columns = {"axis": np.array(list("xyz"))[axes], "distance": distance}
        return Table.of(
            columns | {"model": model.gamma(grid.direction.T[axes] * distance[:, None])} | _spread("realized", realized)
        )


class Swath(Filter):
    """Tabulate mean grades in slices: of each array, of the declustered `samples`, and of their `nearest` neighbour.

    The `position` of a slice is its easting, northing or elevation; across a rotated model, its distance from the
    corner.
    """

    inputs, produces = (BLOCKS, SAMPLES), Table
    arrays = ArrayNames("Estimates or distributions per block. They are compared where all have grades.")
    grade = ArrayName("The grade of the samples.", port=1)
    axis = Choice("The model's axis to step along.", ("x", "y", "z"), "x")
    width = Number("Blocks per slice. By default, what gives about 20 slices.", None, COUNT)

    def execute(self, blocks: Blocks, samples: Samples) -> Table:
        grid, axis, assays = blocks.grid, "xyz".index(self.axis), samples.assays(self.grade)
        models = [blocks.distribution(name) for name in self.arrays]
        share = blocks.proportions_for(models[0], None) * np.all([model.known for model in models], axis=0)
        cells, width = np.flatnonzero(share), self.width or -(-grid.shape[axis] // 20)
        if not len(cells):
            raise InputError("No block has a grade in all of the arrays. Make a swath of each.")
        slices, count, points = (
            grid.indices(cells)[:, axis] // width,
            -(-grid.shape[axis] // width),
            grid.to_local(assays.points),
        )
        everywhere = Search(radii=4 * (np.abs(points).max() + grid.size @ grid.shape), max_samples=1)
        nearest = inverse_distance(prepare(everywhere, points), assays.values, grid.centres(cells), np.inf)
        of_blocks = {model.name: model.means[cells] for model in models} | {"nearest": nearest}
        self._record(means={name: np.average(values, weights=share[cells]) for name, values in of_blocks.items()})

        inside = (points[:, axis] >= 0) & (points[:, axis] < grid.shape[axis] * grid.size[axis])
        sampled = (points[inside, axis] // (width * grid.size[axis])).astype(int)
        edges = np.minimum(np.arange(count + 1) * width, grid.shape[axis]) * grid.size[axis]
        columns = {"position": grid.start(axis) + (edges[:-1] + edges[1:]) / 2}
        columns |= {
            name: validation.weighted_means(slices, values, share[cells], count) for name, values in of_blocks.items()
        }
        columns["samples"] = validation.weighted_means(sampled, assays.values[inside], assays.weights[inside], count)
        counts = {
            "sample_count": np.bincount(sampled, minlength=count),
            "blocks": np.bincount(slices, share[cells], count),
        }
        return Table.of(columns | counts | {"axis": self.axis})


class Comparison(Filter):
    inputs, produces = (WITH_TRUTH,), Table
    estimate = ArrayName("The estimate, or a distribution per block.")
    truth = ArrayName("The true grade.")

    def _pairs(self, data: Data) -> tuple[Array, Array, Array]:
        """The rows that have both, their estimates as (row, component), and their truths."""
        truths = data.numbers(self.truth)
        estimates = data.numeric(self.estimate, data[self.estimate]).reshape(len(truths), -1)
        rows = np.flatnonzero(np.isfinite(truths) & np.isfinite(estimates).all(axis=1))
        if not len(rows):
            raise InputError(
                f"Nowhere do both {self.estimate!r} and {self.truth!r} have a value. Check that they overlap."
            )
        supports = [data.about(name).get("support") for name in (self.estimate, self.truth)]
        if estimates.shape[1] > 1 and set(supports) == {"point", "block"}:
            self._warn(
                f"{self.estimate!r} is at {supports[0]} support and the truth at {supports[1]} support, so their "
                "spreads must differ."
            )
        self._record(compared=len(rows))
        return rows, estimates[rows] if estimates.dtype.kind == "f" else estimates[rows] * 1.0, truths[rows]


class ConditionalBias(Comparison):
    """Tabulate each `truth` against its `estimate`, with the `regression` line and the conditional means.

    Those are `class_estimate` and `class_truth`, over classes with equal counts. Without conditional bias they are
    equal, and the `slope` is one. Cross-validation gives such pairs, and so does a reference model.
    """

    classes = Number("The number of classes of the estimate.", 10, COUNT)

    def execute(self, data: Data) -> Table:
        _, estimates, truths = self._pairs(data)
        estimates = estimates.mean(axis=1, dtype=float)
        order = np.argsort(estimates, kind="stable")
        estimates, truths = estimates[order], truths[order]
        line, group = regression(estimates, truths), np.arange(len(order)) * self.classes // len(order)
        self._record(**line._asdict())
        columns = {"estimate": estimates, "truth": truths, "regression": line.intercept + line.slope * estimates}
        for name in ("estimate", "truth"):
            columns[f"class_{name}"] = validation.weighted_means(
                group, columns[name], np.ones(len(order)), self.classes
            )[group]
        return Table.of(columns | {"slope": line.slope, "correlation": line.correlation})


class Accuracy(Comparison):
    """Tabulate the share of truths `inside` the central interval of each `probability`: Deutsch's accuracy plot.

    Fair uncertainty gives the diagonal; below it, the model is too sure of itself. The intervals come from a
    distribution per block, or from a Gaussian with the given variance, as from the cross-validation of normal scores.
    """

    variance = ArrayName("The variance of a Gaussian error, if the estimate is a single value.", None)

    def execute(self, data: Data) -> Table:
        rows, estimates, truths = self._pairs(data)
        if (self.variance is None) == (estimates.shape[1] == 1):
            raise InputError(
                "Accuracy needs either a distribution as the estimate, or a single estimate and its variance."
            )
        if self.variance is None:
            low, high = validation.rank_intervals(estimates, truths)
        else:
            low = high = ndtr(
                (truths - estimates[:, 0]) / np.sqrt(np.maximum(data.numbers(self.variance)[rows], 1e-300))
            )
        widths = np.arange(1, 20) / 20
        return Table.of({"probability": widths, "inside": validation.coverage(low, high, widths)})
