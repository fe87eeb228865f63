"""The filter for multiple indicator kriging."""

import numpy as np

from pv_reserves.checks import FRACTION, POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import FIT, MEDIAN, Choice, Models, Number, Numbers, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._estimation import DISCRETIZATION, Distributes, Estimator, Setting, UsesClasses
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._scores import make_tails
from pv_reserves.filters._variography import FITTED, UsesVariogram, fitter_for
from pv_reserves.geostats.estimation import indicators
from pv_reserves.geostats.histograms import support
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.places import places
from pv_reserves.geostats.variography.covariance import variance_factor
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

SMALLEST_FACTOR = 0.05
LARGE_ORDER_CORRECTION = 0.05


class UsesThresholds(Estimator):
    thresholds = Numbers("By default the declustered deciles, and more in the upper tail.", None)
    variograms = Models(
        "One model per threshold, or one for all; 'fit' for a smooth series; or 'median' to fit one.", FIT
    )
    interpolation = Choice(
        "Between thresholds, grades follow the declustered histogram, or a line.", ("global", "linear"), "global"
    )
    lower_tail = Choice("The shape below the first threshold. By default, as between them.", ("linear", "power"), None)
    upper_tail = Choice(
        "The shape above the last threshold. By default, as between them.", ("linear", "power", "hyperbolic"), None
    )
    minimum = Number("Where a lower tail ends. By default, at the lowest sample.", None)
    maximum = Number("Where an upper tail ends. By default, at the highest sample.", None)
    lower_power = Number("The exponent of a lower power tail.", 2.0, POSITIVE)
    upper_power = Number(
        "The exponent of an upper tail. By default 0.5 for power, and 1.5 for hyperbolic.", None, POSITIVE
    )

    def _thresholds(self, samples: Samples, assays: Assays) -> Array:
        self._note_weights(samples)
        thresholds = np.array(self.thresholds or indicators.default_thresholds(assays.values, assays.weights))
        if not len(thresholds) or (np.diff(thresholds) <= 0).any():
            raise InputError("Indicator kriging needs thresholds that increase, and samples with more than one grade.")
        return thresholds

    def _indicator_models(self, assays: Assays, below: Array, proportions: Array) -> list[Variogram]:
        if self.variograms not in (FIT, MEDIAN):
            if len(self.variograms) not in (1, len(proportions)):
                raise InputError(
                    f"There are {len(proportions)} thresholds and {len(self.variograms)} variograms. "
                    "Give one each, or one for all."
                )
            return list(self.variograms)
        if self.variograms == MEDIAN:
            return [fitter_for(assays).fit(1.0 * below[:, np.abs(proportions - 0.5).argmin()])]
        if not (below.any(axis=0) & ~below.all(axis=0)).all():
            raise InputError(
                "A threshold has all samples on one side, so it has no variogram to fit. Move it or drop it."
            )
        return fitter_for(assays).fit_series(1.0 * below, proportions)

    def _shapes(self, thresholds: Array, assays: Assays) -> Array:
        minimum = min(assays.values.min(), thresholds[0]) if self.minimum is None else self.minimum
        maximum = max(assays.values.max(), thresholds[-1]) if self.maximum is None else self.maximum
        tails = make_tails(
            minimum,
            maximum,
            self.lower_tail or "linear",
            self.upper_tail or "linear",
            self.lower_power,
            self.upper_power,
        )
        shapes = modelled = indicators.linear_shapes(thresholds, tails)
        if self.interpolation == "global":
            shapes = indicators.histogram_shapes(thresholds, assays.values, assays.weights, modelled)
            for end, tail, limit in ((0, self.lower_tail, self.minimum), (-1, self.upper_tail, self.maximum)):
                if tail is None and limit is not None:
                    raise InputError(
                        "minimum and maximum are the ends of tail models. Choose lower_tail or upper_tail too."
                    )
                shapes[end] = modelled[end] if tail else shapes[end]
        return shapes


class IndicatorKrige(UsesThresholds, UsesVariogram, UsesClasses, Distributes):
    """Add `<grade>_mik`: each block's distribution, from the kriged probabilities of being below some thresholds.

    Those are `<grade>_ccdf`, at the block's centre, put in order by as much as `<grade>_order_correction`. The
    distribution between them is filled in, and then narrowed to the support of the block, keeping its mean. That needs
    the `variogram` of the grade itself, which is fitted if it is not given.
    """

    inputs = (BLOCKS, SAMPLES, FITTED)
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
    discretization = Three(
        "Points per block; (1, 1, 1) is point support. By default 5 x 5 x 4, or 5 x 5 in 2-D.", None, DISCRETIZATION
    )

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Blocks:
        assays = samples.assays(self.grade)
        thresholds = self._thresholds(samples, assays)
        below = assays.values[:, None] <= thresholds
        proportions, shapes = np.average(below, axis=0, weights=assays.weights), self._shapes(thresholds, assays)
        means = np.array(self.proportions or proportions) if self.kind == "simple" else None
        if self.proportions and (means is None or len(means) != len(thresholds)):
            raise InputError(f"proportions are for kind='simple', one for each of the {len(thresholds)} thresholds.")
        with stage(0, 0.2):
            models = self._indicator_models(assays, below, proportions)
        setting = self._setting(blocks, samples, models[np.abs(proportions - 0.5).argmin() % len(models)])
        place = places(assays.points)[0]
        merged = np.column_stack([np.bincount(place, column) for column in below.T]) / np.bincount(place)[:, None]
        with stage(0.2, 0.8):
            packed = [pack(model, setting.grid.direction) for model in models]
            raw, stabilized = indicators.krige_indicators(packed, setting.hood, merged, setting.targets, means)
        self._report_unestimated(raw[:, 0])
        self._report_stabilized(stabilized)
        self._record(thresholds=thresholds, proportions=proportions, variograms=models, class_means=shapes.mean(axis=1))

        done = np.isfinite(raw[:, 0])
        cells, cdfs = setting.cells[done], indicators.ordered(raw[done])
        moved = np.abs(cdfs - raw[done])
        self._report_order(moved)
        with stage(0.8, 0.85):
            grades = indicators.classes_of(cdfs, shapes, self.classes)
        with stage(0.85, 1):
            about = self._about(samples, self._narrow(grades, setting, assays, fitted))
        result = blocks.copy()
        result.add_classes(f"{self.grade}_mik", cells, grades, method="mik", **about)
        result.add_at(f"{self.grade}_ccdf", cells, cdfs, thresholds=thresholds.tolist())
        result.add_at(f"{self.grade}_order_correction", cells, moved.max(axis=1))
        return result

    def _report_order(self, moved: Array) -> None:
        changed = moved > 1e-9
        mean = moved[changed].mean() if changed.any() else 0.0
        self._record(order_corrected=changed.any(axis=1).sum(), order_mean=mean, order_largest=moved.max(initial=0))
        if mean > LARGE_ORDER_CORRECTION:
            self._warn(
                f"Putting the probabilities in order moved them by {mean:.2f} on average. "
                "Make the variograms more alike."
            )

    def _narrow(self, grades: Array, setting: Setting, assays: Assays, fitted: Table | None) -> tuple[int, int, int]:
        """Correct the grades in place, and return the discretization of their support."""
        discretization = self.discretization or (5, 5, 1 if setting.flat else 4)
        if self.correction == "none" or discretization == (1, 1, 1) or not len(grades):
            return (1, 1, 1)
        factor = self.variance_factor
        if factor is None:
            model = self._model(fitted, assays) if fitted or self.variogram else fitter_for(assays).fit(assays.values)
            overall = variance_factor(pack(model, setting.grid.direction), setting.grid.discretize(discretization))
            # All the variance within a block must come out of the local distributions, whose means stay.
            within = (1 - overall) * weighted_moments(assays.values, assays.weights)[1]
            factor = max(1 - within / (grades.var(axis=1).mean(dtype=float) or np.inf), SMALLEST_FACTOR)
            self._record(variogram=model, global_variance_factor=overall)
        self._record(variance_factor=factor, discretization=discretization)
        support.correct(grades, self.correction, factor)
        return discretization
