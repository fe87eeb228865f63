"""The filter for multiple indicator kriging."""

import numpy as np

from pv_reserves.checks import FRACTION, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Choice, Number, Numbers
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._core.steps.block_support import GRADE_VARIOGRAM
from pv_reserves.filters._core.steps.setting import (
    grade_metadata,
    report_stabilized,
    report_unestimated,
    report_weights,
    require_room_for_classes,
    set_up,
)
from pv_reserves.filters._core.steps.thresholds import (
    Indicators,
    Thresholds,
    class_shapes,
    indicator_models,
    indicators_of,
    model_at,
)
from pv_reserves.filters._core.steps.variograms import chosen_variogram, fitter_for
from pv_reserves.geostats.estimation import indicators
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.histograms import support
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.geometry import Counts, Grid
from pv_reserves.geostats.spatial.places import mean_by, places
from pv_reserves.geostats.variography.covariance import variance_factor
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

SMALLEST_FACTOR = 0.05
LARGE_ORDER_CORRECTION = 0.05


class IndicatorKrige(Filter):
    """Find each block's distribution from the kriged probabilities of being below some thresholds.

    The probabilities are kriged at the block's centre, and put in order. The distribution between them is filled in,
    and then narrowed to the support of the block, keeping its mean. That needs the `variogram` of the grade itself,
    which is fitted if it is not given.

    Returns
    -------
    pyvista.ImageData
        The block model, with these arrays.

        - `<grade>_mik`: the distribution of the block's grade.
        - `<grade>_ccdf`: the probability of a point being at or below each threshold.
        - `<grade>_order_correction`: the most by which one of them was moved to put them in order.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.indicator_krige(
    ...     pvr.examples.samples(),
    ...     "CU",
    ...     thresholds=[0.4, 0.6, 0.8, 1.0, 1.3],
    ...     variograms="0.2 nugget + 0.8 spherical(50, 50, 25)",
    ...     variance_factor=0.4,
    ... )
    >>> print(f"above 1%: predicted {(blocks['CU_mik'] > 1).mean():.0%}, true {(blocks['CU_true'] > 1).mean():.0%}")
    above 1%: predicted 15%, true 17%
    """

    called_as = Call("indicator_krige", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED)
    grade = common.GRADE
    _thresholds = Thresholds()
    kind = Choice("Simple kriging is about the declustered proportions.", ("ordinary", "simple"), "ordinary")
    proportions = Numbers(
        "The share of the deposit below each threshold, if not that of the declustered samples.", None, FRACTION
    )
    correction = Choice(
        "How a distribution is narrowed to block support.", (*support.CORRECTIONS, "none"), "discrete_gaussian"
    )
    variance_factor = Number(
        "The share of each local variance to keep. By default, what leaves blocks their variance.",
        None,
        Limits(0, 1, above_low=True),
    )
    variogram = GRADE_VARIOGRAM.but(needed=False)
    discretization = common.discretization("5 x 5 x 4")
    search = common.SEARCH
    mask = common.MASK
    classes = common.CLASSES
    executor = common.EXECUTOR

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Blocks:
        log = self._log
        require_room_for_classes(self.classes, blocks)
        assays = samples.assays(self.grade)
        report_weights(samples, self.grade, log)
        coded = indicators_of(self._thresholds, assays)
        shapes = class_shapes(self._thresholds, coded.thresholds, assays)
        means = self._means(coded)
        with stage(0, 0.2):
            models = indicator_models(self._thresholds, assays, coded)
        log.record(thresholds=coded.thresholds, proportions=coded.proportions, variograms=models)
        log.record(class_means=shapes.mean(axis=1))
        distinct = samples.without_twins(assays)
        search = self.search or default_search(model_at(models, coded.median), distinct.points)
        setting = set_up(blocks, self.mask, distinct, search, log)

        # Samples at one place count as one, with the mean of their indicators.
        place, _ = places(assays.points)
        merged = np.column_stack([mean_by(place, column) for column in coded.below.T])
        with stage(0.2, 0.8):
            packed = [pack(model, setting.grid.direction) for model in models]
            raw, stabilized = indicators.krige_indicators(packed, setting.hood, merged, setting.targets, means)
        report_unestimated(raw[:, 0], self.grade, log)
        report_stabilized(stabilized, log)

        done = np.isfinite(raw[:, 0])
        cdfs = indicators.ordered(raw[done])
        moved = np.abs(cdfs - raw[done])
        self._report_order(moved)
        with stage(0.8, 0.85):
            grades = indicators.classes_of(cdfs, shapes, self.classes)
        discretization = setting.discretization(self.discretization, (5, 5, 4))
        narrowed = self.correction != "none" and discretization != (1, 1, 1) and done.any()
        if narrowed:
            with stage(0.85, 1):
                factor = self.variance_factor or self._factor(grades, setting.grid, discretization, assays, fitted)
                support.correct(grades, self.correction, factor)
            log.record(variance_factor=factor, discretization=discretization)

        result = blocks.copy()
        cells = setting.cells[done]
        about = grade_metadata(self.grade, samples, self.mask, "block" if narrowed else "point")
        result.add_classes(f"{self.grade}_mik", cells, grades, method="mik", **about)
        result.add_at(f"{self.grade}_ccdf", cells, cdfs, thresholds=coded.thresholds.tolist())
        result.add_at(f"{self.grade}_order_correction", cells, moved.max(axis=1))
        return result

    def _means(self, coded: Indicators) -> Array | None:
        """The mean of each indicator for simple kriging, and None for ordinary kriging."""
        count = len(coded.thresholds)
        if self.proportions is None:
            return coded.proportions if self.kind == "simple" else None
        if self.kind != "simple" or len(self.proportions) != count:
            raise InputError(f"proportions are for kind='simple', one for each of the {count} thresholds.")
        return np.array(self.proportions)

    def _report_order(self, moved: Array) -> None:
        changed = moved > 1e-9
        mean = moved[changed].mean() if changed.any() else 0.0
        self._log.record(order_corrected=changed.any(axis=1).sum(), order_mean=mean, order_largest=moved.max(initial=0))
        if mean > LARGE_ORDER_CORRECTION:
            self._log.warn(
                f"Putting the probabilities in order moved them by {mean:.2f} on average. "
                "Make the variograms more alike."
            )

    def _factor(self, grades: Array, grid: Grid, discretization: Counts, assays: Assays, fitted: Table | None) -> float:
        """The share of the local variances that leaves the blocks of the whole model their variance."""
        if fitted is None and self.variogram is None:
            model = fitter_for(assays).fit(assays.values)
        else:
            model = chosen_variogram(self.variogram, fitted, assays, self._log)
        overall = variance_factor(pack(model, grid.direction), grid.discretize(discretization))
        self._log.record(variogram=model, global_variance_factor=overall)
        # All the variance within a block must come out of the local distributions, whose means stay.
        _, variance = weighted_moments(assays.values, assays.weights)
        within = (1 - overall) * variance
        local = grades.var(axis=1).mean(dtype=float)
        return max(1 - within / local, SMALLEST_FACTOR) if local > 0 else 1.0
