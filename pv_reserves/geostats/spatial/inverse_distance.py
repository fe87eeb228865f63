"""Interpolation by distance alone: inverse distance, and the nearest neighbour."""

import numpy as np

from pv_reserves.geostats.spatial.search import Neighbourhood, Neighbours, find
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans

CHUNK = 4096


def inverse_distance_weights(hood: Neighbourhood, found: Neighbours, targets: Array, power: float) -> Array:
    """Weigh each neighbour in proportion to 1 / q^power, where q is its reduced distance in the search ellipsoid.

    The weights of a target sum to one, or are NaN if its search failed.
    """
    lags = hood.points[found.samples] - targets[:, None]
    distance = np.maximum(np.linalg.norm(lags @ hood.matrix.T, axis=2), 1e-30)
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
