"""Statistics that describe a weighted set of grades, and its curve on a probability plot."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.runtime.compiled import Array

QUANTILES = {"p10": 0.1, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p90": 0.9}
SCORE_STEP = 0.03
"""Grades whose normal scores are closer than this would hide each other on a probability plot."""


def mean_and_cv(values: Array, weights: Array) -> tuple[float, float]:
    """Return the mean and the coefficient of variation, which is NaN unless the mean is above zero."""
    mean, variance = weighted_moments(values, weights)
    return mean, np.sqrt(variance) / mean if mean > 0 else np.nan


def values_at_shares(values: Array, weights: Array, shares: ArrayLike) -> Array:
    """Quantiles that do not move when an interval is split in two, as merging assays with a log does.

    Nothing is interpolated, and the shares are lowered by a hair, so that rounding does not decide at a step.
    """
    return weighted_quantile(values, weights, np.multiply(shares, 1 - 1e-12))


def summary(values: Array, weights: Array) -> dict[str, float]:
    mean, cv = mean_and_cv(values, weights)
    quantiles = dict(zip(QUANTILES, values_at_shares(values, weights, list(QUANTILES.values())), strict=True))
    return {"mean": mean, "cv": cv, "minimum": values.min(), **quantiles, "maximum": values.max()}


def probability_curve(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return grades above zero, each with the share of the weight below it plus half its own.

    The crowded middle is thinned to one grade for each small step in normal score. The tails keep every grade.
    """
    grades, index = np.unique(values, return_inverse=True)
    shares = np.bincount(index, weights) / weights.sum()
    probabilities = np.cumsum(shares) - shares / 2
    steps = np.floor(ndtri(probabilities) / SCORE_STEP)
    is_last_of_step = np.append(steps[1:] != steps[:-1], True)
    kept = is_last_of_step & (grades > 0)
    return grades[kept], probabilities[kept]
