"""Filters that rest on the declustered histogram and the variogram of the grade itself."""

from dataclasses import replace

import numpy as np

from pv_reserves.checks import COUNT, NOT_NEGATIVE, POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number, Numbers, Switch, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._estimation import DISCRETIZATION, Distributes, Estimator, Setting, UsesClasses, neighbourhood
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._recovery import Tabulates
from pv_reserves.filters._variography import FITTED, UsesVariogram
from pv_reserves.geostats.estimation import conditioning, kriging
from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES, default_search
from pv_reserves.geostats.histograms import support
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis, class_means
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.simulation.blast_holes import Control, control_moments
from pv_reserves.geostats.spatial.geometry import Counts, Grid, counts, is_flat
from pv_reserves.geostats.spatial.search import MOST_SAMPLES, Search
from pv_reserves.geostats.variography.covariance import Covariance, support_variance, variance_factor
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

GLOBAL_CLASSES = 200_000


class UsesBlastHoles(Filter):
    group = "Grade control"
    blast_hole_spacing = Numbers(
        "The burden and spacing along the model's x and y axes, or one number for both.", None, POSITIVE
    )
    staggered = Switch("Shift every second row of holes by half a spacing.", False)
    max_blast_holes = Number("How many holes on its bench estimate a block.", 12, Limits(1, 200, whole=True))
    absolute_error = Number("The standard deviation of a blast-hole assay, in units of grade.", 0.0, NOT_NEGATIVE)
    relative_error = Number("The standard deviation of a blast-hole assay, as a share of its grade.", 0.0, Limits(0, 5))

    def _control(
        self,
        model: Covariance,
        histogram: Assays,
        estimator: str = "kriging",
        case: tuple[tuple[float, ...], float] | None = None,
    ) -> Control:
        """The mine is taken to krige with the given model, and to know the error of its assays.

        A `case` is a spacing and a relative error, in place of the parameters.
        """
        spacing, relative_error = case or (self.blast_hole_spacing, self.relative_error)
        if len(spacing) > 2:
            raise InputError(f"blast_hole_spacing needs one or two numbers; got {spacing}.")
        mean, variance = weighted_moments(histogram.values, histogram.weights)
        noise = (self.absolute_error**2 + relative_error**2 * (variance + mean**2)) / (variance or 1) * model.sill
        noisy = model._replace(nugget=model.nugget + noise, sill=model.sill + noise)
        return Control((spacing[0], spacing[-1]), self.staggered, estimator, self.max_blast_holes, noisy)


class UsesAnamorphosis(UsesVariogram, UsesBlastHoles):
    discretization = Three(
        "Points per block, for its variance. By default 5 x 5 x 4, or 5 x 5 in 2-D.", None, DISCRETIZATION
    )
    terms = Number(
        "Cut the Hermite series off after this many terms. By default it is summed exactly.",
        None,
        Limits(2, 200, whole=True),
    )

    def _matched(self, model: Variogram, assays: Assays) -> tuple[Anamorphosis, Variogram]:
        """The histogram, and the variogram with its variance as the sill."""
        if np.ptp(assays.values[assays.weights > 0]) == 0:
            raise InputError(
                f"All {len(assays.rows):,} samples have one grade, so there is no support to change. Check the data."
            )
        anamorphosis = Anamorphosis.of_samples(assays.values, assays.weights, self.terms)
        if abs(model.sill / anamorphosis.variance - 1) <= 0.01:
            return anamorphosis, model
        self._warn(
            f"The variogram's sill, {model.sill:.4g}, was rescaled to the declustered variance, "
            f"{anamorphosis.variance:.4g}."
        )
        return anamorphosis, model.rescaled(anamorphosis.variance)

    def _block_support(
        self, anamorphosis: Anamorphosis, model: Covariance, grid: Grid, assays: Assays
    ) -> tuple[float, float]:
        """The variance factor f and the coefficient r of what the mine selects: blocks, or what it knows of them."""
        discretization = self.discretization or (5, 5, 1 if grid.shape[2] == 1 and is_flat(assays.points) else 4)
        offsets = grid.discretize(discretization)
        variance = support_variance(model, offsets)
        r = float(anamorphosis.coefficient_for(variance))
        self._record(discretization=discretization, average_variogram=model.sill - variance, block_variance=variance)
        if self.blast_hole_spacing is not None:
            estimated, covariance = control_moments(self._control(model, assays), model, grid, offsets)
            variance = min(variance, covariance**2 / estimated)
            r = min(r, conditioning.selected_coefficient(anamorphosis, estimated, covariance))
        elif self.absolute_error or self.relative_error:
            raise InputError("An assay error needs blast holes to apply to. Give blast_hole_spacing too.")
        self._record(variance_factor=variance / model.sill, support_coefficient=r)
        return variance / model.sill, r


class ChangeOfSupport(Tabulates, UsesAnamorphosis):
    """Tabulate the reserves that the declustered histogram implies for blocks of this size, wherever they may be.

    This curve is the check on every local method. The variogram is that of the grade. The history records the average
    variogram within a block, the dispersion variance of blocks, and the variance factor f, the share that blocks keep.
    With a blast-hole spacing, it includes the information effect of selecting on estimates.
    """

    inputs = (BLOCKS, SAMPLES, FITTED)
    grade = ArrayName("The grade.", port=1)
    method = Choice("How the histogram changes its shape.", support.CORRECTIONS, "discrete_gaussian")

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Table:
        assays, grid = samples.assays(self.grade), blocks.grid
        self._note_weights(samples)
        anamorphosis, model = self._matched(self._model(fitted, assays), assays)
        factor, r = self._block_support(anamorphosis, pack(model, grid.direction), grid, assays)
        if self.method == "discrete_gaussian":
            grades = class_means(anamorphosis.block_grades(r), np.zeros(1), np.array([r]), GLOBAL_CLASSES)
        else:
            grades = support.histogram_classes(assays.values, assays.weights, GLOBAL_CLASSES)[None]
            support.correct(grades, self.method, factor)
        self._record(mean=grades.mean(dtype=float), variance=grades.var(dtype=float))
        everywhere = Distribution(self.grade, grades, np.ones(grid.count, bool), samples.about(self.grade))
        return self._tabulate(
            blocks,
            everywhere,
            lambda cells, tonnes: recovery.recovery(
                grades, np.zeros(1, int), tonnes[cells].sum(keepdims=True), self.cutoffs
            ),
        )


class UniformConditioning(Estimator, UsesAnamorphosis, UsesClasses, Distributes):
    """Add `<grade>_uc`: the distribution of blocks in each panel, given its estimate `<grade>_panel_kriged`.

    The variogram is that of the grade. All blocks of a panel get the same distribution, whose mean is the panel's
    estimate; localize it with the same panels, ranked by a kriged grade. With a blast-hole spacing, it includes the
    information effect of selecting on estimates.
    """

    inputs = (BLOCKS, SAMPLES, FITTED)
    panel = Three("Blocks per panel along each axis.", limits=COUNT)
    panel_discretization = Three(
        "Points per panel. By default two per block along each axis, up to 6.", None, DISCRETIZATION
    )
    panel_variance = Choice(
        "The variance of the panel's estimate: its own, or the mean of all.", ("per_panel", "global"), "per_panel"
    )

    def _search(self, model: Variogram | None, assays: Assays) -> Search:
        return self.search or replace(default_search(model, assays.points), max_samples=PANEL_SAMPLES)

    def _panel_points(self, setting: Setting) -> Counts:
        points = np.minimum(np.multiply(self.panel, (2, 2, 1 if setting.flat else 2)), 6)
        return self.panel_discretization or counts(points)

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Blocks:
        assays, grid, panels = samples.assays(self.grade), blocks.grid, blocks.grid.coarsened(self.panel)
        self._note_weights(samples)
        anamorphosis, model = self._matched(self._model(fitted, assays), assays)
        setting, packed = self._setting(blocks, samples, model), pack(model, grid.direction)
        r = self._block_support(anamorphosis, packed, grid, assays)[1]
        chosen, panel_of = np.unique(grid.parents(self.panel)[setting.cells], return_inverse=True)
        offsets = panels.discretize(self._panel_points(setting))
        with stage(0, 0.5):
            found = kriging.krige(packed, setting.hood, setting.assays.values, panels.centres(chosen), offsets=offsets)
        self._report_unestimated(found.estimate[panel_of])
        self._report_stabilized(np.count_nonzero(found.stabilized))

        done = np.isfinite(found.estimate)
        estimates, variances = found.estimate[done], found.estimate_variance[done]
        if self.panel_variance == "global" and done.any():
            variances = np.full(len(variances), variances.mean())
        s = anamorphosis.coefficient_for(variances)
        self._report_panels(estimates, s >= r, assays.values)
        self._record(
            panel_discretization=self._panel_points(setting), panel_coefficient=s.mean() if done.any() else None
        )
        with stage(0.5, 1):
            grades = conditioning.condition(anamorphosis, r, s, estimates, self.classes)
        result, about, kept = blocks.copy(), self._about(samples, (0, 0, 0)), done[panel_of]
        rows = (np.cumsum(done) - 1)[panel_of[kept]]
        result.add_classes(
            f"{self.grade}_uc", setting.cells[kept], grades[rows], method="uc", panel=list(self.panel), **about
        )
        result.add_at(f"{self.grade}_panel_kriged", setting.cells, found.estimate[panel_of], **about)
        return result

    def _report_panels(self, estimates: Array, too_variable: Array, values: Array) -> None:
        negative = estimates < min(values.min(), 0)
        cases = {
            "negative": (negative, "have a negative estimate, and are barren instead"),
            "out_of_range": (
                ~negative & ((estimates < values.min()) | (estimates > values.max())),
                "are estimated outside the range of the samples, and keep that estimate",
            ),
            "too_variable": (
                too_variable,
                "have an estimate as variable as a block's, from too few samples, and all their blocks get it",
            ),
        }
        for name, (which, text) in cases.items():
            self._record(**{name: which.sum()})
            if which.any():
                self._warn(f"In uniform conditioning, {which.sum():,} of {len(which):,} panels {text}.")


class KrigingPlan(Estimator, UsesVariogram):
    """Tabulate what `max_samples` does to kriging: the mean `slope` and `efficiency`, and the estimates' `variance`.

    Few samples give estimates as variable as true blocks (`target_variance`, from the change of support), at the price
    of conditional bias. Many give a slope near one, and smooth. No plan gives both.
    """

    inputs, produces = (BLOCKS, SAMPLES, FITTED), Table
    sample_counts = Numbers(
        "The numbers of samples to try.", (2, 4, 6, 8, 12, 16, 24, 32, 48, 64), Limits(1, MOST_SAMPLES, whole=True)
    )
    discretization = Three("Points per block. By default 4 x 4 x 2, or 5 x 5 in 2-D.", None, DISCRETIZATION)
    blocks_tried = Number("At most this many blocks, chosen at random, stand for the model.", 20_000, COUNT)

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Table:
        assays = samples.assays(self.grade)
        model = self._model(fitted, assays)
        setting, packed = self._setting(blocks, samples, model), pack(model, blocks.grid.direction)
        cells = np.sort(np.random.default_rng(0).permutation(setting.cells)[: self.blocks_tried])
        grid, share, rows = setting.grid, blocks.proportions(self.mask)[cells], []
        offsets = grid.discretize(self.discretization or ((5, 5, 1) if setting.flat else (4, 4, 2)))
        for number, most in enumerate(sorted(set(self.sample_counts))):
            search = replace(setting.search, max_samples=most, min_samples=min(most, setting.search.min_samples))
            with stage(number / len(self.sample_counts), (number + 1) / len(self.sample_counts)):
                found = kriging.krige(
                    packed,
                    neighbourhood(search, setting.assays, grid),
                    setting.assays.values,
                    grid.centres(cells),
                    offsets=offsets,
                )
            done = np.isfinite(found.estimate)
            if not done.any():
                raise InputError(
                    "No block has enough samples within the search. Check the model's place, or widen the search."
                )
            slope, efficiency = (
                np.average(values[done], weights=share[done]) for values in (found.slope, found.efficiency)
            )
            rows.append((most, slope, efficiency, *weighted_moments(found.estimate[done], share[done]), done.mean()))
        columns = dict(
            zip(
                ("max_samples", "slope", "efficiency", "mean", "variance", "estimated"),
                zip(*rows, strict=True),
                strict=True,
            )
        )
        target = variance_factor(packed, offsets) * weighted_moments(assays.values, assays.weights)[1]
        return Table.of(columns | {"target_variance": target})
