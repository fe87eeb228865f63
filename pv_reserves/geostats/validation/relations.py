"""How two grades vary together, measured in the same way on samples and on the points of a realization."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import ndtri

from pv_reserves.runtime.compiled import Array

TOLERANCE = 0.35
"""The second point of a pair may miss its place by this share of the lag, which is an angle of about 20 degrees."""

MOST_HEADS = 10_000


class CrossVariogram(NamedTuple):
    """Each array has a value for each lag."""

    distance: Array
    gamma: Array
    pairs: Array


def scores_of(values: Array, weights: Array) -> Array:
    """The normal scores of weighted values. Equal values get the same score."""
    _, groups = np.unique(values, return_inverse=True)
    shares = np.bincount(groups, weights) / weights.sum()
    return ndtri(np.clip(np.cumsum(shares) - shares / 2, 1e-5, 1 - 1e-5))[groups]


def correlation(first: Array, second: Array, weights: Array) -> float:
    """The weighted correlation, which is zero if either does not vary."""
    covariances = np.cov(first, second, aweights=weights, ddof=0)
    spread = np.sqrt(covariances[0, 0] * covariances[1, 1])
    return float(covariances[0, 1] / spread) if spread > 1e-12 else 0.0


def cross_variogram(points: Array, first: Array, second: Array, weights: Array, lags: Array) -> CrossVariogram:
    """Half the mean product of the increments of two variables, for each of the vectors in `lags`.

    Each point is paired with the one that is nearest to a lag away from it, so clusters add no more pairs than points.
    """
    tree = cKDTree(points)
    heads = np.random.default_rng(0).permutation(len(points))[:MOST_HEADS]
    rows = []
    for lag in lags:
        misses, found = tree.query(points[heads] + lag, distance_upper_bound=TOLERANCE * np.linalg.norm(lag))
        one, other = heads[np.isfinite(misses)], found[np.isfinite(misses)]
        shares = weights[one] + weights[other]
        if not shares.any():
            rows.append((np.nan, np.nan, 0))
            continue
        distance = np.average(np.linalg.norm(points[one] - points[other], axis=1), weights=shares)
        products = (first[one] - first[other]) * (second[one] - second[other])
        rows.append((distance, np.average(products, weights=shares) / 2, len(one)))
    return CrossVariogram(*np.transpose(rows))
