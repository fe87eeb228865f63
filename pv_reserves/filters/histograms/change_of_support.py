"""The filter that gives the global grade-tonnage curve of blocks from the histogram of samples."""

from functools import partial

import numpy as np

from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Choice
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.blast_holes import AS_A_COMPOSITE, HoleSupport
from pv_reserves.filters._steps.block_support import (
    GRADE_VARIOGRAM,
    BlockSupport,
    matched_anamorphosis,
    selectivity_of,
)
from pv_reserves.filters._steps.setting import report_weights
from pv_reserves.filters._steps.tonnage import Tonnage, curve_columns, tabulate
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.histograms import support
from pv_reserves.geostats.histograms.anamorphosis import class_means
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.model.distributions import Distribution

GLOBAL_CLASSES = 200_000


class ChangeOfSupport(Filter):
    """Tabulate the reserves that the declustered histogram implies for blocks of this size, wherever they may be.

    This curve is the check on every local method. With a blast-hole spacing, it includes the information effect of
    selecting on estimates.

    Returns
    -------
    pandas.DataFrame
        The `tonnes`, `grade` and `metal` above each `cutoff`, as `grade_tonnage` gives them. The history has the
        `average_variogram` within a block, the `block_variance`, and the `variance_factor` f, which is the share of the
        variance of samples that blocks keep.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.02 nugget + 0.14 spherical(60, 60, 30)"
    >>> table = pvr.examples.blocks().reserves.change_of_support(
    ...     pvr.examples.samples(), "CU", variogram=model, cutoffs=[0.5, 1.0], density=2.7
    ... )
    >>> table[["cutoff", "tonnes", "grade"]].round({"tonnes": -3, "grade": 2})
       cutoff    tonnes  grade
    0     0.5  663000.0   0.80
    1     1.0  119000.0   1.24
    """

    called_as = Call("change_of_support", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED)
    produces = Table
    grade = common.GRADE
    variogram = GRADE_VARIOGRAM
    cutoffs = common.CUTOFFS
    method = Choice("How the histogram changes its shape.", support.CORRECTIONS, "discrete_gaussian")
    _tonnage = Tonnage()
    _support = BlockSupport()
    _hole_support = HoleSupport()
    blast_hole_support = AS_A_COMPOSITE

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Table:
        log = self._log
        grid = blocks.grid
        assays = samples.assays(self.grade)
        report_weights(samples, self.grade, log)
        model = chosen_variogram(self.variogram, fitted, assays, log)
        anamorphosis, model = matched_anamorphosis(self._support, model, assays, log)
        packed = pack(model, grid.direction)
        factor, r = selectivity_of(
            self._support, self._hole_support, anamorphosis, packed, grid, samples, self.grade, log
        )
        if self.method == "discrete_gaussian":
            grades = class_means(anamorphosis.block_grades(r), np.zeros(1), np.array([r]), GLOBAL_CLASSES)
        else:
            grades = support.histogram_classes(assays.values, assays.weights, GLOBAL_CLASSES)[None]
            support.correct(grades, self.method, factor)
        log.record(mean=grades.mean(dtype=float), variance=grades.var(dtype=float))

        everywhere = Distribution(self.grade, grades, np.ones(blocks.count, bool), samples.about(self.grade))
        return tabulate(self._tonnage, blocks, everywhere, partial(curve_columns, cutoffs=self.cutoffs), log)
