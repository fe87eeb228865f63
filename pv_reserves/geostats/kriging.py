"""Simple and ordinary kriging, and the two estimators that check them."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from pv_reserves.geostats.compiled import Array
from pv_reserves.geostats.covariance import Covariance, support_variance
from pv_reserves.geostats.geometry import COINCIDENT
from pv_reserves.geostats.parallel import each, spans
from pv_reserves.geostats.search import Neighbourhood, Neighbours, find
from pv_reserves.geostats.solver import POINT, solve
from pv_reserves.geostats.tasks import Arrays, joined

CHUNK = 4096


class Estimates(NamedTuple):
    """One value per target; NaN where the search failed."""

    estimate: Array
    kriging_variance: Array  # Var(Z - Z*)
    estimate_variance: Array  # Var(Z*)
    slope: Array  # of the regression of Z on Z*: Cov(Z, Z*) / Var(Z*)
    efficiency: Array  # 1 - Var(Z - Z*) / Var(Z)
    samples: Array
    passes: Array
    stabilized: Array


def places(points: Array) -> tuple[Array, Array]:
    """A number for each point that coincident points share, and the first point with each number."""
    pairs = cKDTree(points).query_pairs(2 * COINCIDENT, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points),) * 2)
    place = connected_components(links, directed=False)[1]
    return place, np.unique(place, return_index=True)[1]


def mean_by(groups: Array, values: Array) -> Array:
    return np.bincount(groups, values) / np.bincount(groups)


def krige(
    model: Covariance,
    hood: Neighbourhood,
    values: Array,
    targets: Array,
    *,
    offsets: Array = POINT,
    mean: float | None = None,
    skip_holes: Array | None = None,
) -> Estimates:
    """Z* = m + sum of w (z - m). Without a `mean` the weights sum to one, and m drops out.

    `skip_holes` gives a hole to leave out for each target, which is then a sample of that hole.
    """
    work = partial(_krige_tile, model, hood, values - (mean or 0.0), offsets, mean, support_variance(model, offsets))
    tiles = [(targets[span], None if skip_holes is None else skip_holes[span]) for span in spans(len(targets), CHUNK)]
    return Estimates(**joined(work, tiles))


def _krige_tile(
    model: Covariance,
    hood: Neighbourhood,
    residuals: Array,
    offsets: Array,
    mean: float | None,
    block_variance: float,
    tile: tuple[Array, Array | None],
) -> Arrays:
    targets, skip_holes = tile
    samples, counts, passes = find(hood, targets, skip_holes)
    solution = solve(
        model, hood.points, samples, counts, targets, ordinary=mean is None, offsets=offsets, exact=skip_holes is None
    )
    blank = np.where(counts > 0, 0.0, np.nan)
    error = np.maximum(block_variance - 2 * solution.covariance + solution.variance, 0) + blank
    slope = np.divide(solution.covariance, solution.variance, out=np.ones(len(blank)), where=solution.variance > 0)
    return Estimates(
        estimate=(mean or 0.0) + np.einsum("ij,ij->i", solution.weights, residuals[samples]) + blank,
        kriging_variance=error,
        estimate_variance=solution.variance + blank,
        slope=slope + blank,
        efficiency=1 - error / (block_variance or np.nan),
        samples=counts,
        passes=passes,
        stabilized=solution.stabilized,
    )._asdict()


def inverse_distance_weights(hood: Neighbourhood, found: Neighbours, targets: Array, power: float) -> Array:
    """In proportion to 1 / q^power, for the search's reduced distance q; NaN where the search failed."""
    distance = np.maximum(
        np.linalg.norm((hood.points[found.samples] - targets[:, None]) @ hood.matrix.T, axis=2), 1e-30
    )
    used = np.arange(hood.max_samples) < found.counts[:, None]
    weights = np.power(distance[:, :1] / distance, power, out=np.zeros(used.shape), where=used)
    return weights / np.where(found.counts > 0, weights.sum(axis=1), np.nan)[:, None]


def inverse_distance(hood: Neighbourhood, values: Array, targets: Array, power: float) -> Array:
    """The weighted mean of the neighbours. An infinite power gives the nearest one."""

    def estimate(span: slice) -> Array:
        found = find(hood, targets[span])
        if np.isinf(power):
            return np.where(found.counts > 0, values[found.samples[:, 0]], np.nan)
        weights = inverse_distance_weights(hood, found, targets[span], power)
        return (weights * values[found.samples]).sum(axis=1)

    return np.concatenate(each(estimate, spans(len(targets), CHUNK)))


def accumulated_weights(model: Covariance, hood: Neighbourhood, targets: Array, volumes: Array) -> Array:
    """Each sample's ordinary kriging weight, summed over the targets in proportion to their volumes."""

    def accumulate(span: slice) -> Array:
        found = find(hood, targets[span])
        weights = solve(model, hood.points, found.samples, found.counts, targets[span], ordinary=True).weights
        return np.bincount(found.samples.ravel(), (weights * volumes[span, None]).ravel(), len(hood.points))

    return np.sum(each(accumulate, spans(len(targets), 4 * CHUNK)), axis=0)


class Regression(NamedTuple):
    slope: float
    intercept: float
    correlation: float


def regression(estimates: Array, truths: Array) -> Regression:
    """The least-squares line of the truths on the estimates. A slope of one means no conditional bias."""
    x, y = estimates - estimates.mean(), truths - truths.mean()
    slope = x @ y / (x @ x or np.nan)
    return Regression(slope, truths.mean() - slope * estimates.mean(), x @ y / (np.sqrt((x @ x) * (y @ y)) or np.nan))
