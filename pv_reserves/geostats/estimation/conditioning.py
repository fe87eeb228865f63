"""Uniform conditioning: the distribution of blocks in a panel, given the panel's estimated grade."""

import numpy as np

from pv_reserves.geostats.estimation.rescaling import with_means
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis, class_means, means_for
from pv_reserves.runtime.compiled import Array


def condition(anamorphosis: Anamorphosis, r: float, s: Array, estimates: Array, count: int) -> Array:
    """Return the grades of the blocks in each panel, as `count` equally likely classes in an array of (panel, class).

    `r` is the change-of-support coefficient of a block, and `s` holds that of each panel's estimate. Within a panel, a
    block's mean score is Gaussian with the variance r^2 - s^2. Its mean is chosen so that the panel keeps its estimated
    grade. Where s reaches r, every block gets the panel's estimate.
    """
    grades = anamorphosis.block_grades(r)
    deviations = np.sqrt(np.maximum(r * r - s * s, 0))
    classes = class_means(grades, means_for(grades, estimates, deviations), deviations, count)
    return with_means(classes, estimates, anamorphosis.lowest)


def selected_coefficient(anamorphosis: Anamorphosis, variance: float, covariance: float) -> float:
    """Return the coefficient r that allows for the information effect.

    A mine that selects a block on its grade-control estimate recovers the block's expected grade given that estimate.
    Let r* be the coefficient for the estimate's `variance`, and p the correlation between the scores of the block and
    of the estimate. Their `covariance` is the variance of a support with the coefficient sqrt(r r* p), and the expected
    grade has the coefficient r p.
    """
    return float(anamorphosis.coefficient_for(covariance) ** 2 / max(anamorphosis.coefficient_for(variance), 1e-9))
