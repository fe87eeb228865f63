"""The filter for uniform conditioning."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Choice, Three
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.blast_holes import AS_A_COMPOSITE, HoleSupport
from pv_reserves.filters._steps.block_support import (
    GRADE_VARIOGRAM,
    BlockSupport,
    matched_anamorphosis,
    selectivity_of,
)
from pv_reserves.filters._steps.completed import OTHER_GRADES, completed, paired_with, report_lacking, setting_for
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.other_grades import new_link
from pv_reserves.filters._steps.setting import (
    Setting,
    grade_metadata,
    neighbourhood,
    report_barren,
    report_stabilized,
    report_unestimated,
    report_weights,
    require_memory_for_classes,
    set_up,
)
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.estimation import conditioning, kriging
from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES, default_search
from pv_reserves.geostats.spatial.geometry import counts
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

RANKING_SAMPLES = 24
MOST_PANEL_POINTS = 6


class Panels(NamedTuple):
    """The panels that hold blocks to inform, with the main grade's estimates."""

    numbers: Array  # in the grid of panels
    of_blocks: Array  # each block's panel among these
    shares: Array  # the amount of ground in each
    estimates: Array

    @property
    def done(self) -> Array:
        return np.isfinite(self.estimates)


class UniformConditioning(Filter):
    """Find the distribution of the blocks in each panel, given the panel's kriged grade.

    All blocks of a panel get the same distribution, whose mean is the panel's estimate. Localize it with the same
    panels. With a blast-hole spacing, it includes the information effect of selecting on estimates.

    Each of the `other_grades` follows the classes of the main one, and each panel keeps its own kriged estimate of it.
    Apply cutoffs to the main grade, and report the others with `grade_tonnage(other_grades=)`.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the distribution as `<grade>_uc`, and the panel's estimate as `<grade>_panel_kriged`.
        Each other grade has the same two arrays. Its `_uc` is not its distribution, but its mean in each class of the
        main grade. Localization ranks the blocks by `<grade>_kriged`. If the model lacks that, the blocks are kriged
        here, as `<grade>_uc_ranking`.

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
    inputs = (BLOCKS, SAMPLES, FITTED, FOLLOW)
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
    blast_hole_support = AS_A_COMPOSITE
    other_grades = OTHER_GRADES

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, follow: Wireframe | None) -> Blocks:
        samples, body = unfolded(samples, follow)
        log = self._log
        grid = blocks.grid
        grade_count = 1 + len(self.other_grades or ())
        require_memory_for_classes(self.classes * grade_count, blocks)
        assays = samples.assays(self.grade)
        report_weights(samples, self.grade, log)
        model = chosen_variogram(self.variogram, fitted, assays, log)
        anamorphosis, model = matched_anamorphosis(self._support, model, assays, log)
        distinct, others = self._samples_of_grades(samples)
        search = self.search or replace(default_search(model, distinct.points), max_samples=PANEL_SAMPLES)
        setting = set_up(blocks, self.mask, distinct, search, log, body)
        packed = pack(model, grid.direction)
        _, r = selectivity_of(
            self._support, self._hole_support, anamorphosis, packed, grid, samples, self.grade, log, setting.unfolded
        )

        chosen, panel_of = np.unique(blocks.layout.panels(self.panel)[setting.rows], return_inverse=True)
        with stage(0, 0.5 / grade_count):
            found = self._krige_panels(packed, setting, chosen)
        report_unestimated(found.estimate[panel_of], self.grade, log)
        report_stabilized(np.count_nonzero(found.stabilized), log)

        ground = np.bincount(panel_of, blocks.proportions(self.mask)[setting.rows])
        panels = Panels(chosen, panel_of, ground, found.estimate)
        done = panels.done
        estimates = found.estimate[done]
        variances = found.estimate_variance[done]
        if self.panel_variance == "global" and done.any():
            variances = np.full(len(variances), variances.mean())
        s = anamorphosis.coefficient_for(variances)
        report_barren(estimates, ground[done], anamorphosis.lowest, "panels in uniform conditioning", log)
        self._report_panels(estimates, s >= r, assays.values)
        log.record(panel_coefficient=s.mean() if done.any() else None)
        with stage(0.5 / grade_count, 1 / grade_count):
            main = conditioning.condition(anamorphosis, r, s, estimates, self.classes)

        result = blocks.copy()
        link = new_link(main.grades) if others else None
        self._add(result, samples, self.grade, setting.rows, panels, main.grades, link)
        for number, (name, other) in enumerate(others.items(), 1):
            with stage(number / grade_count, (number + 0.5) / grade_count):
                kriged = self._krige_panels(packed, setting_for(other, setting), chosen).estimate
            with stage((number + 0.5) / grade_count, (number + 1) / grade_count):
                own, grades = self._follow(main, distinct, panels, name, other, kriged)
            self._add(result, samples, name, setting.rows, own, grades, link)
        result.describe(f"{self.grade}_uc", ranked_by=self._ranking(result, packed, setting, found.estimate[panel_of]))
        return result

    def _ranking(self, result: Blocks, model: Covariance, setting: Setting, of_panels: Array) -> str:
        """Name an array that orders the blocks within their panels, and add it if there is none."""
        if f"{self.grade}_kriged" in result:
            return f"{self.grade}_kriged"
        fewer = min(setting.search.max_samples, RANKING_SAMPLES)
        search = replace(setting.search, min_samples=1, max_samples=fewer)
        hood = neighbourhood(search, setting.assays, setting.grid)
        estimates = kriging.krige(model, hood, setting.assays.values, setting.targets).estimate
        name = f"{self.grade}_uc_ranking"
        result.add_at(name, setting.rows, np.where(np.isfinite(estimates), estimates, of_panels), kind="auxiliary")
        return name

    def _samples_of_grades(self, samples: Samples) -> tuple[Assays, dict[str, Assays]]:
        main, others, guide = completed(samples, self.grade, self.other_grades, self._log)
        if guide is not None:
            raise InputError(
                f"{self.grade} was assayed only for some grades of {guide}, so its histogram is not that of the "
                f"ground. Make {guide} the main grade, with {self.grade} among the others, or use cosimulate to apply "
                f"cutoffs to {self.grade}."
            )
        return main, others

    def _follow(
        self, main: conditioning.Conditioned, assays: Assays, panels: Panels, name: str, other: Assays, kriged: Array
    ) -> tuple[Panels, Array]:
        """The panels with their estimates of an `other` grade, and its classes in those that have one."""
        report_lacking(panels.estimates[panels.of_blocks], kriged[panels.of_blocks], name, self._log)
        own = panels._replace(estimates=np.where(panels.done, kriged, np.nan))
        lowest, highest = other.values.min(), other.values.max()
        what = f"panels of {name} in uniform conditioning"
        report_barren(kriged[own.done], own.shares[own.done], lowest, what, self._log.aside())
        regression = conditioning.block_regression(assays.values, paired_with(assays, other), assays.weights, main.r)
        grades = conditioning.follow(main, regression, np.nan_to_num(kriged[panels.done]), lowest, highest)
        return own, grades[own.done[panels.done]]

    def _add(
        self, result: Blocks, samples: Samples, name: str, rows: Array, panels: Panels, grades: Array, link: str | None
    ) -> None:
        """Give each block the classes and the estimate of its panel."""
        about = grade_metadata(name, samples, self.mask, "block").but(simulated_with=link)
        kept = panels.done[panels.of_blocks]
        own = (np.cumsum(panels.done) - 1)[panels.of_blocks[kept]]  # Each block's panel, among those with an estimate.
        classes = {"method": "uc", "panel": list(self.panel), "classes_of": None if name == self.grade else self.grade}
        result.add_classes(f"{name}_uc", rows[kept], grades[own], about, **classes)
        result.add_at(f"{name}_panel_kriged", rows, panels.estimates[panels.of_blocks], about, kind="auxiliary")

    def _krige_panels(self, model: Covariance, setting: Setting, chosen: Array) -> kriging.Estimates:
        per_block = (2, 2, 1) if setting.flat else (2, 2, 2)
        points = self.panel_discretization or counts(np.minimum(np.multiply(self.panel, per_block), MOST_PANEL_POINTS))
        self._log.record(panel_discretization=points)
        grid = setting.grid.coarsened(self.panel)
        targets, offsets = grid.centres(chosen), grid.discretize(points)
        if setting.unfolded is not None:
            panels = setting.unfolded.merged(grid, chosen)
            targets, offsets = panels.centres, panels.usual_offsets(offsets)
        return kriging.krige(model, setting.hood, setting.assays.values, targets, offsets=offsets)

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
