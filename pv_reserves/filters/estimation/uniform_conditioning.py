"""The filter for uniform conditioning."""

from dataclasses import replace

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Choice, Three
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._core.steps.blast_holes import HoleSupport
from pv_reserves.filters._core.steps.block_support import (
    GRADE_VARIOGRAM,
    BlockSupport,
    matched_anamorphosis,
    selectivity_of,
)
from pv_reserves.filters._core.steps.setting import (
    Setting,
    grade_metadata,
    report_barren,
    report_stabilized,
    report_unestimated,
    report_weights,
    require_room_for_classes,
    set_up,
)
from pv_reserves.filters._core.steps.variograms import chosen_variogram
from pv_reserves.geostats.estimation import conditioning, kriging
from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES, default_search
from pv_reserves.geostats.spatial.geometry import counts
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

MOST_PANEL_POINTS = 6


class UniformConditioning(Filter):
    """Find the distribution of the blocks in each panel, given the panel's kriged grade.

    All blocks of a panel get the same distribution, whose mean is the panel's estimate. Localize it with the same
    panels, ranked by a kriged grade. With a blast-hole spacing, it includes the information effect of selecting on
    estimates.

    Returns
    -------
    pyvista.ImageData
        The block model, with the distribution as `<grade>_uc`, and the panel's estimate as `<grade>_panel_kriged`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.02 nugget + 0.14 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.uniform_conditioning(
    ...     pvr.examples.samples(), "CU", variogram=model, panel=(2, 2, 1)
    ... )
    >>> print(f"above 1%: predicted {(blocks['CU_uc'] > 1).mean():.0%}, true {(blocks['CU_true'] > 1).mean():.0%}")
    above 1%: predicted 14%, true 17%
    """

    called_as = Call("uniform_conditioning", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED)
    grade = common.GRADE
    variogram = GRADE_VARIOGRAM
    panel = Three("Blocks per panel along each axis.", limits=COUNT)
    panel_discretization = Three(
        "Points per panel. By default two per block along each axis, up to 6.", None, common.POINTS_PER_AXIS
    )
    panel_variance = Choice(
        "The variance of the panel's estimate: its own, or the mean of all.", ("per_panel", "global"), "per_panel"
    )
    search = common.SEARCH
    mask = common.MASK
    _support = BlockSupport()
    classes = common.CLASSES
    executor = common.EXECUTOR
    _hole_support = HoleSupport()

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Blocks:
        log = self._log
        grid = blocks.grid
        require_room_for_classes(self.classes, blocks)
        assays = samples.assays(self.grade)
        report_weights(samples, self.grade, log)
        model = chosen_variogram(self.variogram, fitted, assays, log)
        anamorphosis, model = matched_anamorphosis(self._support, model, assays, log)
        distinct = samples.without_twins(assays)
        search = self.search or replace(default_search(model, distinct.points), max_samples=PANEL_SAMPLES)
        setting = set_up(blocks, self.mask, distinct, search, log)
        packed = pack(model, grid.direction)
        _, r = selectivity_of(self._support, self._hole_support, anamorphosis, packed, grid, samples, self.grade, log)

        chosen, panel_of = np.unique(grid.parents(self.panel)[setting.cells], return_inverse=True)
        with stage(0, 0.5):
            found = self._krige_panels(packed, setting, chosen)
        report_unestimated(found.estimate[panel_of], self.grade, log)
        report_stabilized(np.count_nonzero(found.stabilized), log)

        done = np.isfinite(found.estimate)
        estimates = found.estimate[done]
        variances = found.estimate_variance[done]
        if self.panel_variance == "global" and done.any():
            variances = np.full(len(variances), variances.mean())
        s = anamorphosis.coefficient_for(variances)
        shares = np.bincount(panel_of, blocks.proportions(self.mask)[setting.cells])[done]
        report_barren(estimates, shares, anamorphosis.lowest, "panels in uniform conditioning", log)
        self._report_panels(estimates, s >= r, assays.values)
        log.record(panel_coefficient=s.mean() if done.any() else None)
        with stage(0.5, 1):
            grades = conditioning.condition(anamorphosis, r, s, estimates, self.classes)

        result = blocks.copy()
        about = grade_metadata(self.grade, samples, self.mask, "block")
        kept = done[panel_of]
        rows = (np.cumsum(done) - 1)[panel_of[kept]]  # Each block's panel, among those that were estimated.
        result.add_classes(
            f"{self.grade}_uc", setting.cells[kept], grades[rows], method="uc", panel=list(self.panel), **about
        )
        result.add_at(f"{self.grade}_panel_kriged", setting.cells, found.estimate[panel_of], **about)
        return result

    def _krige_panels(self, model: Covariance, setting: Setting, chosen: Array) -> kriging.Estimates:
        per_block = (2, 2, 1) if setting.flat else (2, 2, 2)
        points = self.panel_discretization or counts(np.minimum(np.multiply(self.panel, per_block), MOST_PANEL_POINTS))
        self._log.record(panel_discretization=points)
        grid = setting.grid.coarsened(self.panel)
        offsets = grid.discretize(points)
        return kriging.krige(model, setting.hood, setting.assays.values, grid.centres(chosen), offsets=offsets)

    def _report_panels(self, estimates: Array, too_variable: Array, values: Array) -> None:
        negative = estimates < min(values.min(), 0)
        out_of_range = ~negative & ((estimates < values.min()) | (estimates > values.max()))
        self._log.record(out_of_range=out_of_range.sum(), too_variable=too_variable.sum())
        for which, text in (
            (out_of_range, "are estimated outside the range of the samples, and keep that estimate"),
            (
                too_variable,
                "have an estimate as variable as a block's, from too few samples, and all their blocks get it",
            ),
        ):
            if which.any():
                self._log.warn(f"In uniform conditioning, {which.sum():,} of {len(which):,} panels {text}.")
