"""Simple and ordinary kriging."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import POINT, solve
from pv_reserves.geostats.spatial.search import Neighbourhood, find
from pv_reserves.geostats.variography.covariance import Covariance, support_variance
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans
from pv_reserves.runtime.tasks import Arrays, joined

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
    """Estimate each target as Z* = m + sum of w (z - m).

    With a `mean` this is simple kriging. Without one it is ordinary kriging: the weights sum to one, and m drops out.
    For cross-validation, `skip_holes` names the hole to leave out for each target, which is a sample of that hole.
    """
    residuals = values - (mean or 0.0)
    work = partial(_krige_tile, model, hood, residuals, offsets, mean, support_variance(model, offsets))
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
    # Adding this to a result makes it NaN where the search found no samples.
    blank = np.where(counts > 0, 0.0, np.nan)
    error = np.maximum(block_variance - 2 * solution.covariance + solution.variance, 0) + blank
    slope = np.divide(solution.covariance, solution.variance, out=np.ones(len(blank)), where=solution.variance > 0)
    return Estimates(
        estimate=(mean or 0.0) + np.einsum("ij,ij->i", solution.weights, residuals[samples]) + blank,
        kriging_variance=error,
        estimate_variance=solution.variance + blank,
        slope=slope + blank,
        efficiency=1 - error / nan_if_zero(block_variance),
        samples=counts,
        passes=passes,
        stabilized=solution.stabilized,
    )._asdict()


def accumulated_weights(model: Covariance, hood: Neighbourhood, targets: Array, volumes: Array) -> Array:
    """Each sample's ordinary kriging weight, summed over the targets in proportion to their volumes."""

    def accumulate(span: slice) -> Array:
        found = find(hood, targets[span])
        weights = solve(model, hood.points, found.samples, found.counts, targets[span], ordinary=True).weights
        return np.bincount(found.samples.ravel(), (weights * volumes[span, None]).ravel(), len(hood.points))

    return np.sum(each(accumulate, spans(len(targets), 4 * CHUNK)), axis=0)
