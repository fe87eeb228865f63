"""To normal scores, and back to grades."""

import numpy as np

from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import IN_GRADE, Choice, Number
from pv_reserves.filters._core.samples import Assays
from pv_reserves.geostats.histograms.normal_scores import ScoreTable, Tails, normal_scores, score_table
from pv_reserves.runtime.compiled import Array

TIES = Choice("Equal grades are ranked by their surroundings, or share one score.", ("despike", "average"), "despike")
UPPER_POWER = Number("The exponent of an upper tail. By default 0.5 for power, and 1.5 for hyperbolic.", None, POSITIVE)
_USUAL_UPPER_POWERS = {"linear": 1.0, "power": 0.5, "hyperbolic": 1.5}


class HistogramTails(Group):
    """How the distribution goes on beyond the lowest and the highest sample."""

    heading = "Tails"
    minimum = Number("The lowest possible grade. By default, the lowest sample.", None, unit=IN_GRADE)
    maximum = Number(
        "The highest possible grade. By default the highest sample, or none for a hyperbolic tail.", None, unit=IN_GRADE
    )
    lower_tail = Choice("The shape of the distribution below the lowest sample.", ("linear", "power"), "linear")
    upper_tail = Choice(
        "The shape of the distribution above the highest sample.", ("linear", "power", "hyperbolic"), "linear"
    )
    lower_power = Number(
        "The exponent of a lower power tail. Above 1, grades stay near the lowest sample.", 2.0, POSITIVE
    )
    upper_power = UPPER_POWER


def make_tails(
    minimum: float | None, maximum: float | None, lower: str, upper: str, lower_power: float, upper_power: float | None
) -> Tails:
    if upper_power is None:
        upper_power = _USUAL_UPPER_POWERS[upper]
    elif upper == "linear":
        raise InputError("upper_power has no effect on a linear tail. Set upper_tail to 'power' or 'hyperbolic'.")
    return Tails(minimum, maximum, lower_power if lower == "power" else 1.0, upper_power, upper == "hyperbolic")


def tails_of(tails: HistogramTails) -> Tails:
    if tails.lower_tail == "power" and tails.minimum is None:
        raise InputError("A power tail runs out to the minimum grade. Give minimum too.")
    if tails.upper_tail == "power" and tails.maximum is None:
        raise InputError("A power tail runs out to the maximum grade. Give maximum too.")
    return make_tails(
        tails.minimum, tails.maximum, tails.lower_tail, tails.upper_tail, tails.lower_power, tails.upper_power
    )


def table_of(histogram: Assays, tails: HistogramTails) -> ScoreTable:
    """The table that turns scores back into grades."""
    return score_table(histogram.values, histogram.weights, tails_of(tails))


def scores_of(assays: Assays, reference: Assays | None, ties: str, log: Log) -> Array:
    """The normal score of each sample, in the samples' own histogram or in that of a `reference`."""
    histogram = None
    if reference is not None:
        histogram = (reference.values, reference.weights)
        outside = np.count_nonzero((assays.values < reference.values.min()) | (assays.values > reference.values.max()))
        if outside:
            log.warn(
                f"{outside:,} samples are outside the range of the reference distribution, and get its extreme scores."
            )
    return normal_scores(assays.values, assays.weights, assays.points, despike=ties == "despike", reference=histogram)
