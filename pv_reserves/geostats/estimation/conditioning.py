"""Uniform conditioning: the distribution of blocks in a panel, given the panel's estimated grade."""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.rescaling import scale_within, with_means
from pv_reserves.geostats.histograms.anamorphosis import (
    SCORES,
    Anamorphosis,
    class_means,
    jumps_of,
    means_for,
    smoothed,
)
from pv_reserves.runtime.compiled import Array


class Conditioned(NamedTuple):
    """The blocks of each panel."""

    grades: Array  # (panel, class)
    r: float
    means: Array  # of the blocks' mean scores, in each panel
    deviations: Array


def condition(anamorphosis: Anamorphosis, r: float, s: Array, estimates: Array, count: int) -> Conditioned:
    """Find the grades of the blocks in each panel, as `count` equally likely classes.

    `r` is the change-of-support coefficient of a block, and `s` holds that of each panel's estimate. Within a panel, a
    block's mean score is Gaussian with the variance r^2 - s^2. Its mean is chosen so that the panel keeps its estimated
    grade. Where s reaches r, every block gets the panel's estimate.
    """
    grades = anamorphosis.block_grades(r)
    deviations = np.sqrt(np.maximum(r * r - s * s, 0))
    means = means_for(grades, estimates, deviations)
    classes = class_means(grades, means, deviations, count)
    return Conditioned(with_means(classes, estimates, anamorphosis.lowest), r, means, deviations)


def block_regression(main: Array, other: Array, weights: Array, r: float) -> Array:
    """Tabulate a block's expected `other` grade against its mean score of the `main` one, at the `SCORES`.

    By Cartier's relation, that is the samples' other grade in the order of their main one, smoothed as the main grade
    is. It need not rise. The other grade is NaN where it is not known, and is interpolated there.
    """
    _, tie = np.unique(main, return_inverse=True)
    shares = np.bincount(tie, weights)
    known = np.bincount(tie, weights * np.isfinite(other))
    if not known.any():
        return np.zeros(len(SCORES))
    means = np.bincount(tie, weights * np.nan_to_num(other))[known > 0] / known[known > 0]
    ranks = np.cumsum(shares) - shares / 2
    values = np.interp(ranks, ranks[known > 0], means)
    grades = smoothed(values[0], jumps_of(values, shares), r)
    # Rounding errors about a barren grade would be scaled up into a shape.
    return np.where(grades < means.min() + 1e-9 * np.ptp(means), means.min(), grades)


def follow(main: Conditioned, regression: Array, estimates: Array, lowest: float, highest: float) -> Array:
    """Return the mean of another grade in each class of the `main` one, in an array of (panel, class).

    The classes of its `block_regression` are scaled so that each panel keeps its estimate of that grade. They stay
    above zero, or a negative `lowest` sample, and below the `highest` sample unless the estimate is itself higher.
    """
    classes = class_means(regression, main.means, main.deviations, main.grades.shape[1])
    order = np.argsort(classes, axis=1, kind="stable")
    increasing = np.maximum(np.take_along_axis(classes, order, axis=1), min(lowest, 0))
    scale_within(increasing, estimates, lowest, highest)
    np.put_along_axis(classes, order, increasing, axis=1)
    return classes


def selected_coefficient(anamorphosis: Anamorphosis, variance: float, covariance: float) -> float:
    """Return the coefficient r that allows for the information effect.

    A mine that selects a block on its grade-control estimate recovers the block's expected grade given that estimate.
    Let r* be the coefficient for the estimate's `variance`, and p the correlation between the scores of the block and
    of the estimate. Their `covariance` is the variance of a support with the coefficient sqrt(r r* p), and the expected
    grade has the coefficient r p.
    """
    return float(anamorphosis.coefficient_for(covariance) ** 2 / max(anamorphosis.coefficient_for(variance), 1e-9))
