"""Indicator kriging, and the distribution that a few probabilities at thresholds stand for."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pv_reserves.geostats.estimation.kriging import CHUNK
from pv_reserves.geostats.estimation.solver import solve
from pv_reserves.geostats.histograms.normal_scores import Tails, back_transform, table_through
from pv_reserves.geostats.histograms.support import histogram_classes
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.geostats.spatial.search import Neighbourhood, find
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.parallel import each, spans
from pv_reserves.runtime.tasks import Arrays, joined

RESOLUTION = 16384
"""The distribution between two thresholds is held as this many equally likely grades."""

SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99)
FEWEST_ABOVE = 15


class Kriged(NamedTuple):
    probabilities: Array  # (target, threshold), uncorrected; NaN where the search failed
    stabilized: int


def default_thresholds(values: Array, weights: Array) -> Array:
    """Choose thresholds at the declustered deciles, and closer together in the upper tail.

    A threshold is left out if too few samples lie above it.
    """
    chosen = np.unique(weighted_quantile(values, weights / weights.sum(), np.asarray(SHARES)))
    above = (values[:, None] > chosen).sum(axis=0)
    return chosen[above >= max(1, min(FEWEST_ABOVE, len(values) // 5))]


def krige_indicators(
    models: Sequence[Covariance], hood: Neighbourhood, indicators: Array, targets: Array, means: Array | None
) -> Kriged:
    """Krige the indicator of each threshold, by simple kriging if `means` are given and by ordinary kriging if not.

    All thresholds share one search. If there is only one model, they also share the kriging weights.
    """
    residuals = np.ascontiguousarray((indicators - (0.0 if means is None else means)).T)
    work = partial(_krige_tile, models, hood, residuals, means)
    found = joined(work, [targets[span] for span in spans(len(targets), CHUNK)])
    return Kriged(found["probabilities"], int(found["stabilized"].sum()))


def _krige_tile(
    models: Sequence[Covariance], hood: Neighbourhood, residuals: Array, means: Array | None, targets: Array
) -> Arrays:
    samples, counts, _ = find(hood, targets)
    solutions = [solve(model, hood.points, samples, counts, targets, ordinary=means is None) for model in models]
    columns = []
    for threshold, residual in enumerate(residuals):
        solution = solutions[0] if len(models) == 1 else solutions[threshold]
        columns.append(np.einsum("ij,ij->i", solution.weights, residual[samples]))
    probabilities = np.transpose(columns) + (0 if means is None else means)
    raw = np.where(counts[:, None] > 0, probabilities, np.nan)
    return {"probabilities": raw, "stabilized": np.array([solution.stabilized.sum() for solution in solutions])}


def ordered(probabilities: Array) -> Array:
    """Correct the order relations, so that each row of probabilities lies in [0, 1] and never falls.

    As in GSLIB, the result is the average of an upward and a downward correction.
    """
    clipped = np.clip(probabilities, 0, 1)
    upward = np.maximum.accumulate(clipped, axis=1)
    downward = np.minimum.accumulate(clipped[:, ::-1], axis=1)[:, ::-1]
    return (upward + downward) / 2


def linear_shapes(thresholds: Array, tails: Tails) -> Array:
    """Return `RESOLUTION` equally likely grades for each interval between the thresholds, as (interval, step).

    The grades are evenly spread between two thresholds, and follow the `tails` below the first and above the last.
    """
    shares = (np.arange(RESOLUTION) + 0.5) / RESOLUTION
    # The tails of a back-transform, with a quarter of the probability in each.
    table = table_through(ndtri(np.array([0.25, 0.75])), thresholds[[0, -1]], tails)
    lower = back_transform(table, ndtri(shares / 4))
    upper = back_transform(table, ndtri(0.75 + shares / 4))
    between = thresholds[:-1, None] + np.diff(thresholds)[:, None] * shares
    return np.vstack([lower, between, upper])


def histogram_shapes(thresholds: Array, values: Array, weights: Array, otherwise: Array) -> Array:
    """Do as `linear_shapes` does, but follow the declustered samples, so that each interval has their mean grade.

    An interval without samples keeps its row of `otherwise`.
    """
    shapes = otherwise.copy()
    interval = np.searchsorted(thresholds, values)
    for number in np.unique(interval[weights > 0]):
        shapes[number] = histogram_classes(values[interval == number], weights[interval == number], RESOLUTION)
    return shapes


@kernel
def _classes(cdfs: Array, shapes: Array, integrals: Array, out: Array) -> None:
    """Fill `out` with class means. Each is the rise of the integral of the quantile function across its class."""
    count = out.shape[1]
    steps = shapes.shape[1]
    for row in range(len(cdfs)):
        interval = 0
        start = 0.0  # the probability at which the interval starts
        passed = 0.0  # the integral up to the start of the interval
        before = 0.0  # the integral up to the start of the class
        floor = shapes[0, 0]  # the previous class mean, below which rounding must not take the next
        for k in range(count):
            probability = (k + 1) / count
            while interval < cdfs.shape[1] and cdfs[row, interval] < probability - 1e-12:
                passed += (cdfs[row, interval] - start) * integrals[interval, steps]
                start = cdfs[row, interval]
                interval += 1
            width = (cdfs[row, interval] if interval < cdfs.shape[1] else 1.0) - start
            place = (probability - start) / width * steps
            step = min(int(place), steps - 1)
            total = passed + width * (integrals[interval, step] + (place - step) * shapes[interval, step] / steps)
            out[row, k] = min(max((total - before) * count, floor), shapes[interval, step])
            before = total
            floor = out[row, k]


def classes_of(cdfs: Array, shapes: Array, count: int) -> Array:
    """The means of `count` equally likely classes, for each row of probabilities at the thresholds."""
    integrals = np.pad(np.cumsum(shapes, axis=1), ((0, 0), (1, 0))) / shapes.shape[1]
    grades = np.empty((len(cdfs), count), np.float32)
    cdfs = np.ascontiguousarray(cdfs)
    each(lambda span: _classes(cdfs[span], shapes, integrals, grades[span]), spans(len(cdfs), CHUNK))
    return grades
