"""Quantiles of weighted values."""

import numpy as np

from pv_reserves.runtime.compiled import Array


def weighted_quantile(values: Array, weights: Array, shares: Array | float, *, interpolated: bool = False) -> Array:
    """For each share, the least value that has that share of the weight at or below it.

    If `interpolated`, each value stands at the middle of its own weight, and a quantile may lie between two of them.
    """
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    if interpolated:
        return np.asarray(np.interp(shares, (cumulative - weights[order] / 2) / weights.sum(), values[order]))
    return np.asarray(values[order[np.searchsorted(cumulative[:-1], shares * weights.sum())]])
