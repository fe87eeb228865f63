"""A grade as indicators at several thresholds, for indicator kriging and indicator simulation."""

from typing import NamedTuple

import numpy as np

from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import FIT, IN_GRADE, MEDIAN, Choice, Models, Number, Numbers
from pv_reserves.filters._core.samples import Assays
from pv_reserves.filters._steps.scores import UPPER_POWER, make_tails
from pv_reserves.filters._steps.variograms import fitter_for
from pv_reserves.geostats.estimation import indicators
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime.compiled import Array


class Thresholds(Group):
    """The thresholds, the variogram of each, and how grades are distributed between and beyond them."""

    thresholds = Numbers(
        "The grades at which indicators are taken. By default the declustered deciles, and more in the upper tail.",
        None,
        unit=IN_GRADE,
    )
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
    minimum = Number("Where a lower tail ends. By default, at the lowest sample.", None, unit=IN_GRADE)
    maximum = Number("Where an upper tail ends. By default, at the highest sample.", None, unit=IN_GRADE)
    lower_power = Number("The exponent of a lower power tail.", 2.0, POSITIVE)
    upper_power = UPPER_POWER


class Indicators(NamedTuple):
    thresholds: Array
    below: Array  # (sample, threshold): whether the grade is at or below the threshold
    proportions: Array  # the declustered share of the samples at or below each threshold

    @property
    def median(self) -> int:
        """The number of the threshold that is nearest the median."""
        return int(np.abs(self.proportions - 0.5).argmin())


def indicators_of(options: Thresholds, assays: Assays) -> Indicators:
    thresholds = np.array(options.thresholds or indicators.default_thresholds(assays.values, assays.weights))
    if not len(thresholds) or (np.diff(thresholds) <= 0).any():
        raise InputError("Indicator kriging needs thresholds that increase, and samples with more than one grade.")
    below = assays.values[:, None] <= thresholds
    return Indicators(thresholds, below, np.average(below, axis=0, weights=assays.weights))


def indicator_models(options: Thresholds, assays: Assays, coded: Indicators) -> list[Variogram]:
    """One model for each threshold, or a single one for all."""
    if options.variograms == MEDIAN:
        return [fitter_for(assays).fit(coded.below[:, coded.median].astype(float))]
    if options.variograms == FIT:
        if (coded.below.all(axis=0) | ~coded.below.any(axis=0)).any():
            raise InputError(
                "A threshold has all samples on one side, so it has no variogram to fit. Move it or drop it."
            )
        return fitter_for(assays).fit_series(coded.below.astype(float))
    if len(options.variograms) not in (1, len(coded.thresholds)):
        raise InputError(
            f"There are {len(coded.thresholds)} thresholds and {len(options.variograms)} variograms. "
            "Give one each, or one for all."
        )
    return list(options.variograms)


def model_at(models: list[Variogram], number: int) -> Variogram:
    """The model of one indicator, where a single model stands for all."""
    return models[0] if len(models) == 1 else models[number]


def class_shapes(options: Thresholds, thresholds: Array, assays: Assays) -> Array:
    """How grades are distributed within each class, from the one below the first threshold to that above the last."""
    minimum = min(assays.values.min(), thresholds[0]) if options.minimum is None else options.minimum
    maximum = max(assays.values.max(), thresholds[-1]) if options.maximum is None else options.maximum
    lower = options.lower_tail or "linear"
    upper = options.upper_tail or "linear"
    tails = make_tails(minimum, maximum, lower, upper, options.lower_power, options.upper_power)
    modelled = indicators.linear_shapes(thresholds, tails)
    if options.interpolation == "linear":
        return modelled
    shapes = indicators.histogram_shapes(thresholds, assays.values, assays.weights, modelled)
    for end, tail, limit in ((0, options.lower_tail, options.minimum), (-1, options.upper_tail, options.maximum)):
        if tail is not None:
            shapes[end] = modelled[end]
        elif limit is not None:
            raise InputError("minimum and maximum are the ends of tail models. Choose lower_tail or upper_tail too.")
    return shapes
