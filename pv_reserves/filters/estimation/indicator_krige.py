"""The filter for multiple indicator kriging."""

import numpy as np

from pv_reserves.checks import FRACTION, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import FIT, Choice, Number, Numbers
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.block_support import GRADE_VARIOGRAM
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.setting import (
    Setting,
    grade_metadata,
    report_barren,
    report_stabilized,
    report_unestimated,
    report_weights,
    require_memory_for_classes,
    set_up,
)
from pv_reserves.filters._steps.thresholds import (
    Indicators,
    Thresholds,
    class_shapes,
    indicator_models,
    indicators_of,
    model_at,
)
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.estimation import indicators, kriging
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.estimation.rescaling import scale_within
from pv_reserves.geostats.histograms import support
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.places import mean_by, places
from pv_reserves.geostats.variography.covariance import Covariance, variance_factor
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

SMALLEST_FACTOR = 0.05
LARGE_ORDER_CORRECTION = 0.05
LARGE_MEAN_DIFFERENCE = 0.03


class IndicatorKrige(Filter):
    """Find each block's distribution from the kriged probabilities of being below some thresholds.

    The probabilities are kriged at the block's centre, and put in order. The distribution between them is filled in,
    scaled to the block's kriged grade, and then narrowed to the support of the block, keeping that mean. The last two
    steps need the `variogram` of the grade itself, which is fitted if it is not given.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with these arrays.

        - `<grade>_mik`: the distribution of the block's grade.
        - `<grade>_ccdf`: the probability of a point being at or below each threshold, before any scaling.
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
    inputs = (BLOCKS, SAMPLES, FITTED, FOLLOW)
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
    block_mean = Choice(
        "Scale each distribution to its kriged grade, or keep the indicators' mean as GSLIB does. By default 'kriged', "
        "unless the variance_factor is stated or nothing is narrowed.",
        ("kriged", "indicators"),
        None,
    )

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, follow: Wireframe | None) -> Blocks:
        samples, body = unfolded(samples, follow)
        log = self._log
        require_memory_for_classes(self.classes, blocks)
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
        setting = set_up(blocks, self.mask, distinct, search, log, body)

        # Samples at one place count as one, with the mean of their indicators.
        place, _ = places(assays.points)
        merged = np.column_stack([mean_by(place, column) for column in coded.below.T])
        with stage(0.2, 0.8):
            packed = [pack(model, setting.grid.direction) for model in models]
            raw, stabilized = indicators.krige_indicators(packed, setting.hood, merged, setting.targets, means)
        report_unestimated(raw[:, 0], self.grade, log)

        done = np.isfinite(raw[:, 0])
        cdfs = indicators.ordered(raw[done])
        moved = np.abs(cdfs - raw[done])
        self._report_order(moved)
        with stage(0.8, 0.82):
            grades = indicators.classes_of(cdfs, shapes, self.classes)

        discretization = setting.discretization(self.discretization, (5, 5, 4))
        offsets = setting.offsets(discretization)
        narrowed = self.correction != "none" and discretization != (1, 1, 1) and done.any()
        finds_factor = narrowed and self.variance_factor is None
        block_mean = self.block_mean or ("kriged" if finds_factor else "indicators")
        log.record(block_mean=block_mean)
        rows = setting.rows[done]
        with stage(0.82, 0.82):
            model = self._grade_model(assays, fitted, setting, needed=finds_factor or block_mean == "kriged")
        if model is not None and done.any():
            # Simple kriging is about the mean that the indicators give far from the samples.
            mean = None if means is None else float(np.diff(means, prepend=0, append=1) @ shapes.mean(axis=1))
            with stage(0.82, 0.9):
                kriged = kriging.krige(
                    model, setting.hood, distinct.values, setting.targets[done], offsets=offsets, mean=mean
                )
            shares = blocks.proportions(self.mask)[rows]
            self._compare_means(grades, kriged.estimate, shares, block_mean)
            if block_mean == "kriged":
                stabilized += int(np.count_nonzero(kriged.stabilized))
                report_barren(kriged.estimate, shares, shapes.min(), "blocks in indicator kriging", log)
                scale_within(grades, kriged.estimate, shapes.min(), shapes.max())
        report_stabilized(stabilized, log)
        if narrowed:
            factor = self.variance_factor
            if factor is None:
                assert model is not None
                factor = self._factor(grades, model, offsets, assays)
            with stage(0.9, 1):
                support.correct(grades, self.correction, factor)
            log.record(variance_factor=factor, discretization=discretization)

        result = blocks.copy()
        about = grade_metadata(self.grade, samples, self.mask, "block" if narrowed else "point")
        result.add_classes(f"{self.grade}_mik", rows, grades, about, method="mik")
        result.add_at(f"{self.grade}_ccdf", rows, cdfs, kind="probability", thresholds=coded.thresholds.tolist())
        result.add_at(f"{self.grade}_order_correction", rows, moved.max(axis=1), kind="quality")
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

    def _grade_model(
        self, assays: Assays, fitted: Table | None, setting: Setting, *, needed: bool
    ) -> Covariance | None:
        """The variogram of the grade. Where none is given, it is fitted only if it is `needed`."""
        given = self.variogram
        if given is None and fitted is None:
            if not needed:
                return None
            given = FIT
        return pack(chosen_variogram(given, fitted, assays, self._log), setting.grid.direction)

    def _compare_means(self, grades: Array, kriged: Array, shares: Array, block_mean: str) -> None:
        own = np.average(grades.mean(axis=1, dtype=float), weights=shares)
        expected = np.average(kriged, weights=shares)
        self._log.record(indicator_mean=own, kriged_mean=expected)
        if block_mean == "indicators" and abs(own - expected) > LARGE_MEAN_DIFFERENCE * abs(expected):
            self._log.warn(
                f"The indicators give a mean grade of {own:.4g}, and kriging {expected:.4g}. Theirs is too high where "
                "rich ground was drilled more closely. block_mean='kriged' scales each block to its kriged grade."
            )

    def _factor(self, grades: Array, model: Covariance, offsets: Array, assays: Assays) -> float:
        """The share of the local variances that leaves the blocks of the whole model their variance."""
        overall = variance_factor(model, offsets)
        self._log.record(global_variance_factor=overall)
        # All the variance within a block must come out of the local distributions, whose means stay.
        _, variance = weighted_moments(assays.values, assays.weights)
        within = (1 - overall) * variance
        local = grades.var(axis=1).mean(dtype=float)
        factor = 1 - within / local if local > 0 else 1.0
        if factor < SMALLEST_FACTOR:
            self._log.warn(
                f"The variogram puts a variance of {within:.3g} within a block, and the local distributions have only "
                f"{local:.3g}. They keep {SMALLEST_FACTOR:.0%} of it, so the result is nearly as smooth as kriging."
            )
        return max(factor, SMALLEST_FACTOR)
