"""Filters that test whether a distribution's probabilities come true."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import ArrayName, Number
from pv_reserves.filters._core.ports import WITH_TRUTH
from pv_reserves.filters._steps.comparison import compared
from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.validation import statistics
from pv_reserves.runtime.compiled import Array


class OrePrediction(Group):
    """A distribution, the truth, and the cutoff at which they are compared."""

    estimate = common.ESTIMATE.but(help="The distribution per block that predicts the ore.")
    truth = common.TRUTH
    cutoff = common.CUTOFF
    classes = Number("The number of classes of the prediction.", 10, COUNT)


class _Outcomes(NamedTuple):
    probability: Array  # of being ore
    ore_grade: Array  # the grade that is predicted if it is ore
    is_ore: Array
    truths: Array


def _outcomes(prediction: OrePrediction, data: Data, log: Log) -> _Outcomes:
    _, grades, truths = compared(data, prediction.estimate, prediction.truth, log)
    if grades.shape[1] == 1:
        raise InputError(f"{prediction.estimate!r} is a single estimate. Give the distribution that predicts the ore.")
    probability, ore_grade = recovery.ore_probability(grades, prediction.cutoff)
    return _Outcomes(probability, ore_grade, recovery.is_ore(truths.astype(np.float32), prediction.cutoff), truths)


def _class_means(what: str, groups: Array, predicted: Array, actual: Array) -> dict[str, Array]:
    """The columns of a calibration table, for the classes that are not empty."""
    counts = np.bincount(groups)
    ones = np.ones(len(groups))
    columns = {
        f"predicted_{what}": statistics.weighted_means(groups, predicted, ones, len(counts)),
        f"actual_{what}": statistics.weighted_means(groups, actual, ones, len(counts)),
        "count": counts,
    }
    return {name: values[counts > 0] for name, values in columns.items()}


class ProbabilityCalibration(Filter):
    """Tabulate the predicted probability of ore against the share that truly is ore.

    Without conditional bias the two are equal: this is equation 8 of McLennan and Deutsch.

    Returns
    -------
    pandas.DataFrame
        For classes of equal width: the `predicted_probability`, the `actual_probability`, the `count` and the `cutoff`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.probability_calibration("CU_sim", "CU_true", cutoff=0.7, classes=3)
    >>> table[["predicted_probability", "actual_probability"]].round(1)
       predicted_probability  actual_probability
    0                    0.1                 0.2
    1                    0.5                 0.5
    2                    0.9                 0.9
    """

    called_as = Call("probability_calibration", "estimate", "truth")
    inputs = (WITH_TRUTH,)
    produces = Table
    _prediction = OrePrediction()

    def execute(self, data: Data) -> Table:
        found = _outcomes(self._prediction, data, self._log)
        groups = np.minimum((found.probability * self.classes + 1e-9).astype(int), self.classes - 1)
        columns = _class_means("probability", groups, found.probability, found.is_ore.astype(float))
        return Table.of(columns | {"cutoff": self.cutoff})


class OreGradeCalibration(Filter):
    """Tabulate the predicted grade of ore against the actual grade, over the blocks that truly are ore.

    Without conditional bias the two are equal: this is equation 8 of McLennan and Deutsch.

    Returns
    -------
    pandas.DataFrame
        For classes with equal counts: the `predicted_grade`, the `actual_grade`, the `count` and the `cutoff`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.ore_grade_calibration("CU_sim", "CU_true", cutoff=0.7, classes=3)
    >>> table[["predicted_grade", "actual_grade"]].round(2)
       predicted_grade  actual_grade
    0             0.77          0.81
    1             0.86          0.90
    2             1.16          1.25
    """

    called_as = Call("ore_grade_calibration", "estimate", "truth")
    inputs = (WITH_TRUTH,)
    produces = Table
    _prediction = OrePrediction()

    def execute(self, data: Data) -> Table:
        found = _outcomes(self._prediction, data, self._log)
        unforeseen = np.count_nonzero(found.is_ore & (found.probability == 0))
        if unforeseen:
            self._log.warn(
                f"{unforeseen:,} blocks are truly ore and were given no chance of it, so they have no ore grade."
            )
        rows = np.flatnonzero(found.is_ore & (found.probability > 0))
        if not len(rows):
            raise InputError(f"No block is both predicted and found above {self.cutoff:g}. Lower the cutoff.")
        rows = rows[np.argsort(found.ore_grade[rows], kind="stable")]
        groups = np.arange(len(rows)) * self.classes // len(rows)
        columns = _class_means("grade", groups, found.ore_grade[rows], found.truths[rows])
        return Table.of(columns | {"cutoff": self.cutoff})


class Accuracy(Filter):
    """Tabulate how often the truth lies within the central interval of each probability: Deutsch's accuracy plot.

    Fair uncertainty gives the diagonal; below it, the model is too sure of itself. The intervals come from a
    distribution per block, or from a Gaussian with the given variance, as from the cross-validation of normal scores.

    Returns
    -------
    pandas.DataFrame
        For each `probability` from 0.05 to 0.95, the share of truths that are `inside` its interval.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.accuracy("CU_sim", "CU_true")
    >>> table.iloc[[3, 9, 15]].round(1)
        probability  inside
    3           0.2     0.1
    9           0.5     0.4
    15          0.8     0.7
    """

    called_as = Call("accuracy", "estimate", "truth")
    inputs = (WITH_TRUTH,)
    produces = Table
    estimate = common.ESTIMATE
    truth = common.TRUTH
    variance = ArrayName("The variance of a Gaussian error, if the estimate is a single value.", None)

    def execute(self, data: Data) -> Table:
        rows, estimates, truths = compared(data, self.estimate, self.truth, self._log)
        is_single = estimates.shape[1] == 1
        if is_single != (self.variance is not None):
            raise InputError(
                "Accuracy needs either a distribution as the estimate, or a single estimate and its variance."
            )
        if is_single:
            deviations = np.sqrt(np.maximum(data.numbers(self.variance)[rows], 1e-300))
            low = high = ndtr((truths - estimates[:, 0]) / deviations)
        else:
            low, high = statistics.rank_intervals(estimates, truths)
        widths = np.arange(1, 20) / 20
        return Table.of({"probability": widths, "inside": statistics.coverage(low, high, widths)})
