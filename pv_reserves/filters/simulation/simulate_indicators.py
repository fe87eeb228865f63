"""The filter for sequential indicator simulation of grades."""

import numpy as np

from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.realizing import simulate_classes
from pv_reserves.filters._steps.setting import grade_metadata, report_weights, set_up, support_of
from pv_reserves.filters._steps.thresholds import (
    Thresholds,
    class_shapes,
    indicator_models,
    indicators_of,
    model_at,
)
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.simulation import sis
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.parallel import stage


class SimulateIndicators(Filter):
    """Draw realizations of each block's grade by sequential indicator simulation.

    Each threshold has its own continuity, so high grades can be more connected than a Gaussian model allows. Within a
    class, grades are drawn independently, which adds nugget: use enough thresholds where the metal is.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with `<grade>_sis`, which has one realization in each component.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.simulate_indicators(
    ...     pvr.examples.samples(),
    ...     "CU",
    ...     thresholds=[0.4, 0.6, 0.8, 1.0, 1.3],
    ...     variograms="0.2 nugget + 0.8 spherical(50, 50, 25)",
    ...     realizations=16,
    ... )
    >>> blocks["CU_sis"].shape
    (300, 16)
    """

    called_as = Call("simulate_indicators", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FOLLOW)
    grade = common.GRADE
    _thresholds = Thresholds()
    discretization = common.discretization("3 x 3 x 2")
    search = common.SEARCH
    mask = common.MASK
    realizations = common.REALIZATIONS
    seed = common.SEED
    prefix = common.PREFIX
    executor = common.EXECUTOR

    def execute(self, blocks: Blocks, samples: Samples, follow: Wireframe | None) -> Blocks:
        samples, body = unfolded(samples, follow)
        log = self._log
        assays = samples.assays(self.grade)
        report_weights(samples, self.grade, log)
        coded = indicators_of(self._thresholds, assays)
        with stage(0, 0):
            models = indicator_models(self._thresholds, assays, coded)
        distinct = samples.without_twins(assays)
        search = self.search or default_search(model_at(models, coded.median), distinct.points, whole_range=True)
        setting = set_up(blocks, self.mask, distinct, search, log, body)
        discretization = setting.discretization(self.discretization, (3, 3, 2))
        log.record(thresholds=coded.thresholds, variograms=models, discretization=discretization)

        classes = sis.Classes(
            [pack(model, blocks.grid.direction) for model in models],
            coded.proportions,
            np.searchsorted(coded.thresholds, distinct.values),
            class_shapes(self._thresholds, coded.thresholds, assays),
            distinct.values,
        )
        grades = simulate_classes(classes, setting, discretization, self.realizations, self.seed, log)
        result = blocks.copy()
        name = f"{self.prefix or self.grade}_sis"
        about = grade_metadata(self.grade, samples, self.mask, support_of(discretization))
        result.add_distribution(name, grades, about, joint=True, method="sis", seed=self.seed)
        return result
