"""The filter for disjunctive kriging."""

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Number
from pv_reserves.filters._core.ports import BLOCKS, FITTED, REFERENCE, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW
from pv_reserves.filters._steps.gaussian import GaussianInputs, GaussianModel, prepare_gaussian
from pv_reserves.filters._steps.setting import report_barren, report_unestimated, require_memory_for_classes
from pv_reserves.geostats.estimation import disjunctive
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis
from pv_reserves.runtime.parallel import stage


class DisjunctiveKrige(Filter):
    """Find each block's distribution from simple kriging of each Hermite polynomial of the normal scores.

    The method assumes only that pairs of scores are Gaussian, and pays for that with probabilities that must be put in
    order.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the distribution as `<grade>_dk`. Its mean is the disjunctive kriging estimate.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.disjunctive_krige(pvr.examples.samples(), "CU", variogram=model)
    >>> print(f"above 1%: predicted {(blocks['CU_dk'] > 1).mean():.0%}, true {(blocks['CU_true'] > 1).mean():.0%}")
    above 1%: predicted 16%, true 17%
    """

    called_as = Call("disjunctive_krige", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED, REFERENCE, FOLLOW)
    _gaussian = GaussianModel()
    terms = Number("The number of polynomials to krige.", 15, Limits(1, 100, whole=True))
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
        if ready.table is None:
            raise InputError("Disjunctive kriging needs transform=True. For Gaussian values, use multigaussian_krige.")
        setting = ready.setting
        with stage(0, 0.8):
            factors, r = disjunctive.kriged_factors(
                ready.model, setting.hood, ready.scores, setting.targets, ready.offsets, self.terms
            )
        report_unestimated(factors[:, 0], self.grade, log)

        anamorphosis = Anamorphosis.of_table(ready.table)
        done = np.isfinite(factors[:, 0])
        grades = np.zeros((0, self.classes))
        means = np.zeros(0)
        if done.any():
            with stage(0.8, 1):
                grades, means = disjunctive.distributions(anamorphosis, r, factors[done], self.classes)
        log.record(support_coefficient=r)
        shares = blocks.proportions(self.mask)[setting.rows[done]]
        report_barren(means, shares, anamorphosis.lowest, "blocks in disjunctive kriging", log)
        result = blocks.copy()
        result.add_classes(f"{self.grade}_dk", setting.rows[done], grades, ready.about, method="disjunctive")
        return result
