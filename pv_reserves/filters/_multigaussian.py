"""Filters that krige normal scores to get each block's distribution."""

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Number
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._estimation import UsesClasses
from pv_reserves.filters._gaussian import GaussianMethod
from pv_reserves.geostats.estimation import disjunctive, kriging
from pv_reserves.geostats.histograms.anamorphosis import SCORES, Anamorphosis, class_means
from pv_reserves.geostats.variography.covariance import variance_factor
from pv_reserves.runtime.parallel import stage


class MultiGaussianKrige(GaussianMethod, UsesClasses):
    """Add `<grade>_mg`: each block's distribution, from simple kriging of the normal scores.

    The variogram is that of the scores. The block's mean score is Gaussian, with the kriged value as its mean and the
    kriging variance as its variance. The discrete Gaussian model turns it into a block grade, which keeps the mean that
    a back-transform at point support would lose.
    """

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, reference: Samples | None) -> Blocks:
        ready = self._prepare(blocks, samples, fitted, reference)
        setting, r = ready.setting, np.sqrt(variance_factor(ready.model, ready.offsets))
        with stage(0, 0.7):
            found = kriging.krige(
                ready.model, setting.hood, ready.scores, setting.targets, offsets=ready.offsets, mean=0.0
            )
        self._report_unestimated(found.estimate)
        self._report_stabilized(np.count_nonzero(found.stabilized))
        self._record(support_coefficient=r)
        done = np.isfinite(found.estimate)
        means, deviations = found.estimate[done], np.sqrt(found.kriging_variance[done])
        with stage(0.7, 1):
            if ready.table is None:
                grades = means[:, None] + deviations[:, None] * class_means(
                    SCORES, np.zeros(1), np.ones(1), self.classes
                )
            else:
                grades = class_means(
                    Anamorphosis.of_table(ready.table).block_grades(r), means, deviations, self.classes
                )
        result = blocks.copy()
        result.add_classes(f"{self.grade}_mg", setting.cells[done], grades, method="multigaussian", **ready.about)
        return result


class DisjunctiveKrige(GaussianMethod, UsesClasses):
    """Add `<grade>_dk`: each block's distribution, from simple kriging of each Hermite polynomial of the normal scores.

    The variogram is that of the scores. It assumes only that pairs of scores are Gaussian, and pays for that with
    probabilities that must be put in order. The mean of each block is the disjunctive kriging estimate.
    """

    terms = Number("The number of polynomials to krige.", 15, Limits(1, 100, whole=True))

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, reference: Samples | None) -> Blocks:
        ready = self._prepare(blocks, samples, fitted, reference)
        if ready.table is None:
            raise InputError("Disjunctive kriging needs transform=True. For Gaussian values, use multigaussian_krige.")
        setting, anamorphosis = ready.setting, Anamorphosis.of_table(ready.table)
        with stage(0, 0.8):
            factors, r = disjunctive.kriged_factors(
                ready.model, setting.hood, ready.scores, setting.targets, ready.offsets, self.terms
            )
        self._report_unestimated(factors[:, 0])
        done = np.isfinite(factors[:, 0])
        grades, means = np.zeros((0, self.classes)), np.zeros(0)
        if done.any():
            with stage(0.8, 1):
                grades, means = disjunctive.distributions(anamorphosis, r, factors[done], self.classes)
        negative = np.count_nonzero(means < min(anamorphosis.lowest, 0))
        self._record(support_coefficient=r, negative=negative)
        if negative:
            self._warn(f"{negative:,} blocks have a negative estimate by disjunctive kriging, and are barren instead.")
        result = blocks.copy()
        result.add_classes(f"{self.grade}_dk", setting.cells[done], grades, method="disjunctive", **ready.about)
        return result
