"""Statistics that check a model against its data or against a truth."""

from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array


def weighted_means(groups: Array, values: Array, weights: Array, count: int) -> Array:
    """Return the weighted mean of the values in each of `count` groups. An empty group gets NaN."""
    total = np.bincount(groups, weights, count)
    return np.bincount(groups, weights * values, count) / np.where(total > 0, total, np.nan)


def pair_variogram(values: Array, tails: Array, heads: Array) -> Array:
    """Return the semivariogram of each realization over some pairs of rows.

    `values` is (row, realization). Pairs that include a NaN are left out.
    """
    squares = np.square(values[heads] - values[tails])
    squares = squares[np.isfinite(squares[:, 0])]
    return squares.mean(axis=0, dtype=float) / 2 if len(squares) else np.full(values.shape[1], np.nan)


def rank_intervals(grades: Array, truths: Array) -> tuple[Array, Array]:
    """Return the two probabilities between which each truth lies in its row of equally likely `grades`.

    The interval is wide where the truth equals many of the grades.
    """
    places = grades.shape[1] + 1
    truths = truths.astype(grades.dtype)[:, None]
    return (grades < truths).sum(axis=1) / places, ((grades <= truths).sum(axis=1) + 1) / places


def coverage(low: Array, high: Array, widths: Array) -> Array:
    """The share of truths within the central probability interval of each width. A fair model gives the width itself.

    Each truth is spread evenly between the probabilities `low` and `high`.
    """
    high = np.maximum(high, low + 1e-12)
    overlaps = (np.minimum(high, 0.5 + width / 2) - np.maximum(low, 0.5 - width / 2) for width in widths)
    return np.array([np.mean(np.maximum(overlap, 0) / (high - low)) for overlap in overlaps])


class Regression(NamedTuple):
    slope: float
    intercept: float
    correlation: float


def regression(estimates: Array, truths: Array) -> Regression:
    """The least-squares line of the truths on the estimates. A slope of one means no conditional bias."""
    x, y = estimates - estimates.mean(), truths - truths.mean()
    slope = x @ y / nan_if_zero(x @ x)
    intercept = truths.mean() - slope * estimates.mean()
    correlation = x @ y / nan_if_zero(np.sqrt((x @ x) * (y @ y)))
    return Regression(slope, intercept, correlation)
