"""Uniform conditioning: the distribution of blocks in a panel, given the panel's estimated grade."""

import numpy as np

from pv_reserves.geostats.estimation.disjunctive import with_means
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis, class_means, means_for
from pv_reserves.runtime.compiled import Array


def condition(anamorphosis: Anamorphosis, r: float, s: Array, estimates: Array, count: int) -> Array:
    """(panel, class) grades of blocks with the coefficient r, in panels whose estimates have the coefficients s.

    A block's mean score is Gaussian with the variance r^2 - s^2, about the value that gives the panel its estimate.
    Where s reaches r, every block has that estimate.
    """
    grades, deviations = anamorphosis.block_grades(r), np.sqrt(np.maximum(r * r - s * s, 0))
    classes = class_means(grades, means_for(grades, estimates, deviations), deviations, count)
    return with_means(classes, estimates, anamorphosis.lowest)


def selected_coefficient(anamorphosis: Anamorphosis, variance: float, covariance: float) -> float:
    """The r of a block's expected grade given its grade-control estimate, which is what selection on it recovers.

    With r* for the estimate's `variance`, and a correlation p between the two scores, the covariance is that of a
    support with the coefficient sqrt(r r* p), and the expected grade has r p.
    """
    return float(anamorphosis.coefficient_for(covariance) ** 2 / max(anamorphosis.coefficient_for(variance), 1e-9))
