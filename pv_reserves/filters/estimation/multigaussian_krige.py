"""The filter for multiGaussian kriging."""

import numpy as np

from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.ports import BLOCKS, FITTED, REFERENCE, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW
from pv_reserves.filters._steps.gaussian import GaussianInputs, GaussianModel, prepare_gaussian
from pv_reserves.filters._steps.setting import report_stabilized, report_unestimated, require_memory_for_classes
from pv_reserves.geostats.estimation import kriging
from pv_reserves.geostats.histograms.anamorphosis import SCORES, Anamorphosis, class_means
from pv_reserves.geostats.variography.covariance import variance_factor
from pv_reserves.runtime.parallel import stage


class MultiGaussianKrige(Filter):
    """Find each block's distribution from simple kriging of the normal scores.

    The block's mean score is Gaussian, with the kriged value as its mean and the kriging variance as its variance. The
    discrete Gaussian model turns it into a block grade, which keeps the mean that a back-transform at point support
    would lose.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the distribution as `<grade>_mg`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.multigaussian_krige(pvr.examples.samples(), "CU", variogram=model)
    >>> print(f"above 1%: predicted {(blocks['CU_mg'] > 1).mean():.0%}, true {(blocks['CU_true'] > 1).mean():.0%}")
    above 1%: predicted 13%, true 17%
    """

    called_as = Call("multigaussian_krige", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED, REFERENCE, FOLLOW)
    _gaussian = GaussianModel()
    classes = common.CLASSES
    executor = common.EXECUTOR

    def execute(
        self,
        blocks: Blocks,
        samples: Samples,
        fitted: Table | None,
        reference: Samples | None,
        follow: Wireframe | None,
    ) -> Blocks:
        log = self._log
        require_memory_for_classes(self.classes, blocks)
        ready = prepare_gaussian(self._gaussian, GaussianInputs(blocks, samples, fitted, reference, follow), log)
        setting = ready.setting
        with stage(0, 0.7):
            found = kriging.krige(
                ready.model, setting.hood, ready.scores, setting.targets, offsets=ready.offsets, mean=0.0
            )
        report_unestimated(found.estimate, self.grade, log)
        report_stabilized(np.count_nonzero(found.stabilized), log)

        r = np.sqrt(variance_factor(ready.model, ready.offsets))
        log.record(support_coefficient=r)
        done = np.isfinite(found.estimate)
        means = found.estimate[done]
        deviations = np.sqrt(found.kriging_variance[done])
        with stage(0.7, 1):
            if ready.table is None:
                standard = class_means(SCORES, np.zeros(1), np.ones(1), self.classes)
                grades = means[:, None] + deviations[:, None] * standard
            else:
                block_grades = Anamorphosis.of_table(ready.table).block_grades(r)
                grades = class_means(block_grades, means, deviations, self.classes)
        result = blocks.copy()
        result.add_classes(f"{self.grade}_mg", setting.rows[done], grades, ready.about, method="multigaussian")
        return result
