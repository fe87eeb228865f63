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
    """The declustered deciles, and closer ones in the upper tail while enough samples are above."""
    order = np.argsort(values)
    chosen = np.unique(values[order][np.searchsorted(np.cumsum(weights[order]) / weights.sum(), SHARES)])
    above = (values[:, None] > chosen).sum(axis=0)
    return chosen[above >= max(1, min(FEWEST_ABOVE, len(values) // 5))]


def krige_indicators(
    models: Sequence[Covariance], hood: Neighbourhood, indicators: Array, targets: Array, means: Array | None
) -> Kriged:
    """One search serves all thresholds. So does one solution, if there is only one model."""
    residuals = np.ascontiguousarray((indicators - (0.0 if means is None else means)).T)
    work = partial(_krige_tile, models, hood, residuals, means)
    found = joined(work, [targets[span] for span in spans(len(targets), CHUNK)])
    return Kriged(found["probabilities"], int(found["stabilized"].sum()))


def _krige_tile(
    models: Sequence[Covariance], hood: Neighbourhood, residuals: Array, means: Array | None, targets: Array
) -> Arrays:
    samples, counts, _ = find(hood, targets)
    solutions = [solve(model, hood.points, samples, counts, targets, ordinary=means is None) for model in models]
    columns = [
        np.einsum("ij,ij->i", solutions[k % len(models)].weights, residual[samples])
        for k, residual in enumerate(residuals)
    ]
    raw = np.where(counts[:, None] > 0, np.transpose(columns) + (0 if means is None else means), np.nan)
    return {"probabilities": raw, "stabilized": np.array([solution.stabilized.sum() for solution in solutions])}


def ordered(probabilities: Array) -> Array:
    """Clip to [0, 1], and average the running maximum upwards with the running minimum downwards."""
    clipped = np.clip(probabilities, 0, 1)
    return (np.maximum.accumulate(clipped, axis=1) + np.minimum.accumulate(clipped[:, ::-1], axis=1)[:, ::-1]) / 2


def linear_shapes(thresholds: Array, tails: Tails) -> Array:
    """(interval, RESOLUTION) grades that are evenly spread between thresholds, and follow the tails beyond them."""
    shares = (np.arange(RESOLUTION) + 0.5) / RESOLUTION
    # The tails of a back-transform, with a quarter of the probability in each.
    table = table_through(ndtri(np.array([0.25, 0.75])), thresholds[[0, -1]], tails)
    lower, upper = (back_transform(table, ndtri(start + shares / 4)) for start in (0, 0.75))
    return np.vstack([lower, thresholds[:-1, None] + np.diff(thresholds)[:, None] * shares, upper])


def histogram_shapes(thresholds: Array, values: Array, weights: Array, otherwise: Array) -> Array:
    """Like `linear_shapes`, but following the declustered samples, and so with their class means."""
    shapes, interval = otherwise.copy(), np.searchsorted(thresholds, values)
    for number in np.unique(interval[weights > 0]):
        shapes[number] = histogram_classes(values[interval == number], weights[interval == number], RESOLUTION)
    return shapes


@kernel
def _classes(cdfs: Array, shapes: Array, integrals: Array, out: Array) -> None:
    """Each class mean is a difference of the integral of the quantile function, at the class's two ends."""
    count, steps = out.shape[1], shapes.shape[1]
    for row in range(len(cdfs)):
        interval, start, passed, before, floor = 0, 0.0, 0.0, 0.0, shapes[0, 0]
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
            before, floor = total, out[row, k]


def classes_of(cdfs: Array, shapes: Array, count: int) -> Array:
    """The means of `count` equally likely classes, for each row of probabilities at the thresholds."""
    integrals = np.pad(np.cumsum(shapes, axis=1), ((0, 0), (1, 0))) / shapes.shape[1]
    grades, cdfs = np.empty((len(cdfs), count), np.float32), np.ascontiguousarray(cdfs)
    each(lambda span: _classes(cdfs[span], shapes, integrals, grades[span]), spans(len(cdfs), CHUNK))
    return grades
