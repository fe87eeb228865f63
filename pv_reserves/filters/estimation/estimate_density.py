"""The filter that gives each block a density, from measurements and from grades."""

from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, Model
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.setting import Setting, neighbourhood, set_up
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.estimation import kriging
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.estimation.density import Regression, possible, regression
from pv_reserves.geostats.reserves.weighing import class_grades
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import Spherical, Variogram, pack
from pv_reserves.model.arrays import Dependence, Description
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

SOURCES = ("measured", "grade", "mean")
FEW_MEASUREMENTS = 30
NOTABLE_CLIPPING = 0.001
MOST_PROBES = 30_000
MOST_UNCOVERED = 0.25


class Trend(NamedTuple):
    """The density that grade alone gives."""

    blocks: Array  # NaN where no grade is within the search
    measurements: Array
    mean: float
    dependence: Dependence | None


class EstimateDensity(Filter):
    """Give every block a density: from nearby measurements, or else from the grade, or else the mean.

    With a `grade`, density is regressed on it. The density that the regression gives each sample is kriged, and is then
    corrected by the kriged ratio of measured to regressed density. Without a grade, or if the measurements show no
    relation to it, they are kriged as they are. Values that no rock has, such as 0, count as not measured.

    The result remembers how it depends on the grade. Tables of that grade then give each realization, class or
    estimate its own density, and weigh its grade by mass. Where rich rock is heavy, they therefore report more metal
    than the product of the two arrays, which is too low.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with these arrays. The history has the `shares` of the ground by source.

        - `<density>_kriged`: the density in tonnes per cubic metre, in every block of the mask.
        - `<density>_source`: 1 where measurements are within the search, 2 where only grades are, 3 for the mean, and
          0 outside the mask.
        - `<density>_by_grade`: the density by grade alone, if the two are related. Keep it with the first.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples()
    >>> samples["SG"] = 1 / (0.37 - 0.05 * samples["CU"])
    >>> blocks = pvr.examples.simulated().reserves.estimate_density(samples, "SG", grade="CU")
    >>> print(f"{blocks['SG_kriged'].mean():.1f}")
    3.0
    >>> table = blocks.reserves.grade_tonnage("CU_sim", cutoffs=0, density="SG_kriged")
    >>> print(f"by mass {table['grade'][0]:.2f}, by volume {blocks['CU_sim'].mean():.2f}")
    by mass 0.75, by volume 0.73
    """

    called_as = Call("estimate_density", "samples", "density")
    inputs = (BLOCKS, SAMPLES, FOLLOW)
    density = ArrayName("The measured density of the samples, in tonnes per cubic metre.", port=1)
    grade = ArrayName("The grade that density may depend on.", None, port=1)
    variogram = Model(
        "A model, such as that of the grade; only its shape matters. By default, a fifth is nugget and the rest is "
        "spherical, with twice the radii of the search.",
        None,
        heading="Variogram",
    )
    search = common.SEARCH
    mask = common.MASK

    def execute(self, blocks: Blocks, samples: Samples, follow: Wireframe | None) -> Blocks:
        samples, body = unfolded(samples, follow)
        if self.grade == self.density:
            raise InputError(f"grade and density are both {self.density!r}. Name the grade, or leave it out.")
        self._report_compositing(samples)
        measured = self._measurements(samples)
        graded = None if self.grade is None else samples.without_twins(samples.assays(self.grade))
        variogram, search = self._variogram_and_search(measured, graded)
        setting = set_up(blocks, self.mask, measured, search, self._log, body)
        model = pack(variogram, blocks.grid.direction)
        share = blocks.proportions(self.mask)[setting.rows]

        with stage(0, 0.6):
            trend = self._trend(samples, setting, graded, model, share)
        with stage(0.6, 1):
            ratios = _kriged(model, setting, measured.values / trend.measurements)
        by_grade = np.where(np.isnan(trend.blocks), trend.mean, trend.blocks)
        # Negative weights must not make a rock lighter or heavier than any that is known.
        known = np.concatenate([measured.values, by_grade])
        densities = self._kept_within(by_grade * np.where(np.isnan(ratios), 1, ratios), known, share)
        source = np.select([np.isfinite(ratios), np.isfinite(trend.blocks)], [1, 2], 3).astype(np.int32)
        self._report_sources(source, share, trend.mean)

        result = blocks.copy()
        about = Description(kind="density", proportion=self.mask)
        if trend.dependence is not None:
            about = about.but(follows=trend.dependence, metal_gain=trend.dependence.gain)
        result.add_at(f"{self.density}_kriged", setting.rows, densities, about)
        result.add_at(f"{self.density}_source", setting.rows, source, kind="label", names=list(SOURCES))
        if trend.dependence is not None:
            result.add_at(trend.dependence.array, setting.rows, by_grade, kind="auxiliary")
        return result

    def _report_compositing(self, samples: Samples) -> None:
        is_composited = samples.about(f"{self.density}_length").kind == "length" and f"{self.density}_length" in samples
        if is_composited and samples.about(self.density).adjusted_by is None:
            self._log.warn(
                f"The samples were composited by length alone, and any {self.density} of 0 entered their means. "
                f"Composite with density={self.density!r}."
            )

    def _measurements(self, samples: Samples) -> Assays:
        """The possible densities. They take the declustering weights of the grade, unless they have their own."""
        values, warning = possible(self.density, samples.numbers(self.density))
        if warning:
            self._log.warn(warning)
        count = np.count_nonzero(np.isfinite(values))
        if not count:
            raise InputError(
                f"None of the {len(values):,} samples has a measured {self.density}. State the density as a number."
            )
        if count < FEW_MEASUREMENTS:
            self._log.warn(f"Only {count} samples have a measured {self.density}. Every tonnage rests on them.")
        adjustment = samples.about(self.density).adjusted_by
        if adjustment and adjustment in samples:
            values *= samples.numbers(adjustment)

        cleaned = samples.copy()
        cleaned.attributes.RemoveArray(self.density)
        cleaned.add(self.density, values)
        measured = cleaned.assays(self.density)
        borrowed = samples.weight_name(self.grade) if self.grade and not cleaned.weight_name(self.density) else None
        if borrowed:
            weights = np.nan_to_num(samples.numbers(borrowed)[measured.rows])
            if weights.sum() > 0:
                measured = measured._replace(weights=weights)
        return samples.without_twins(measured)

    def _variogram_and_search(self, measured: Assays, graded: Assays | None) -> tuple[Variogram, Search]:
        points = measured.points if graded is None else graded.points
        if self.variogram is not None:
            variogram = chosen_variogram(self.variogram, None, measured, self._log)
            return variogram, self.search or default_search(variogram, points)
        search = self.search or default_search(None, points)
        structure = Spherical(sill=0.8, ranges=[2 * radius for radius in search.radii], angles=search.angles)
        variogram = Variogram(nugget=0.2, structures=[structure])
        self._log.record(variogram=variogram)
        return variogram, search

    def _trend(
        self, samples: Samples, setting: Setting, graded: Assays | None, model: Covariance, share: Array
    ) -> Trend:
        """Krige the density that the regression gives each graded sample. Without a regression, it is the mean."""
        measured = setting.assays
        grades = (
            np.full(len(measured.rows), np.nan) if self.grade is None else samples.numbers(self.grade)[measured.rows]
        )
        fit = regression(grades, measured.values)
        if graded is not None:
            self._report_regression(fit, grades, graded)
        if fit is None or graded is None:
            mean = float(np.average(measured.values, weights=measured.weights))
            return Trend(np.full(len(share), np.nan), np.full(len(grades), mean), mean, None)

        setting = setting._replace(assays=graded, hood=neighbourhood(setting.search, graded, setting.grid))
        classes = class_grades(graded.values, _ground_weights(model, setting, share))
        array = f"{self.density}_by_grade"
        dependence = Dependence(self.grade, array, classes.tolist(), fit.densities(classes).tolist())
        self._log.record(metal_gain=dependence.gain)

        regressed = fit.densities(graded.values)
        at_measurements = fit.densities(grades)
        unassayed = np.isnan(grades)
        if unassayed.any():
            places = setting.grid.to_local(measured.points[unassayed])
            around = kriging.krige(model, setting.hood, regressed, places).estimate
            at_measurements[unassayed] = np.nan_to_num(around, nan=dependence.mean_density)
        at_blocks = self._kept_within(_kriged(model, setting, regressed), regressed, share)
        at_measurements = at_measurements.clip(regressed.min(), regressed.max())
        return Trend(at_blocks, at_measurements, dependence.mean_density, dependence)

    def _kept_within(self, densities: Array, known: Array, share: Array) -> Array:
        """Clip kriged densities to the range of the `known` ones, and say if that changes the tonnes."""
        clipped = densities.clip(known.min(), known.max())
        change = np.nansum(share * (clipped - densities)) / (np.nansum(share * densities) or 1)
        if abs(change) > NOTABLE_CLIPPING:
            self._log.warn(
                f"Kriging took the density of some blocks outside the known range, {known.min():.3g} to "
                f"{known.max():.3g}. They are kept within it, which changes the tonnes by {change:+.1%}."
            )
        return clipped

    def _report_regression(self, fit: Regression | None, grades: Array, graded: Assays) -> None:
        """`grades` are those of the samples that have a density."""
        paired = grades[np.isfinite(grades)]
        self._log.record(pairs=len(paired), explained=None if fit is None else fit.explained)
        if not len(paired):
            self._log.warn(f"No sample has both {self.density} and {self.grade}, so density does not follow the grade.")
            return
        uncovered = np.average((graded.values < paired.min()) | (graded.values > paired.max()), weights=graded.weights)
        if uncovered > MOST_UNCOVERED:
            outcome = "are given the same density" if fit is None else "get theirs by extending the regression"
            self._log.warn(
                f"{self.density} was measured only at {self.grade} from {paired.min():.3g} to {paired.max():.3g}. "
                f"The {uncovered:.0%} of the samples outside that range {outcome}. Measure some of them."
            )

    def _report_sources(self, source: Array, share: Array, mean: float) -> None:
        shares = dict(zip(SOURCES, np.bincount(source, share, 4)[1:] / share.sum(), strict=True))
        self._log.record(shares=shares, mean=mean)
        fills = {"grade": f"from the regression on {self.grade}", "mean": f"from the mean, {mean:.2f} t/m³,"}
        used = [f"{phrase} in {shares[name]:.1%}" for name, phrase in fills.items() if shares[name]]
        if used:
            self._log.warn(
                f"Where too few measurements of {self.density} are within the search, the density comes "
                f"{' and '.join(used)} of the ground. {self.density}_source shows where."
            )


def _kriged(model: Covariance, setting: Setting, values: Array) -> Array:
    offsets = setting.offsets(setting.discretization(None, (4, 4, 2)))
    return kriging.krige(model, setting.hood, values, setting.targets, offsets=offsets).estimate


def _ground_weights(model: Covariance, setting: Setting, share: Array) -> Array:
    """The ground of the mask that each sample stands for: its kriging weights at points spread through the blocks."""
    rng = np.random.default_rng(0)
    probed = np.linspace(0, len(share), MOST_PROBES, endpoint=False).astype(int)
    offsets = setting.offsets(setting.discretization(None, (4, 4, 4)))
    probes = setting.targets[probed] + offsets[rng.integers(len(offsets), size=MOST_PROBES)]
    weights = np.maximum(kriging.accumulated_weights(model, setting.hood, probes, share[probed]), 0)
    return weights if weights.any() else setting.assays.weights
