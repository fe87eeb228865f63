"""The filters that describe a grade by code: its statistics, and its log-probability plot."""

import numpy as np
from scipy.special import ndtri

from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import ArrayName
from pv_reserves.filters._steps.populations import ASSAYED, BY, by_code, population
from pv_reserves.geostats.histograms.description import probability_curve, summary


class Statistics(Filter):
    """Tabulate the statistics of a grade for each code, which `pv_reserves.chart` draws as box plots.

    Grades are weighted by their declustering weights, or else by their length, or else equally. The history says
    which, as `weighted_by`. Only what has a grade is counted, so a code that was never assayed has no row.

    Returns
    -------
    pandas.DataFrame
        A row for each `code`, from the highest mean to the lowest, and a last row for `(all)`. Samples without a code
        are `(blank)`.

        - `count` and `length`: the number of samples or intervals, and their assayed length.
        - `mean`, and `cv`, the coefficient of variation.
        - `minimum`, the percentiles `p10`, `p25`, `p50`, `p75` and `p90`, and `maximum`.
        - `metal_share`: the code's share of the sum of weight times grade.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.drillholes().reserves.statistics("CU", by="rock")
    >>> table[["code", "length", "mean", "cv", "metal_share"]].round(2)
         code  length  mean    cv  metal_share
    0   skarn   420.0  0.74  0.47         0.56
    1  marble   330.0  0.73  0.52         0.44
    2   (all)   750.0  0.73  0.50         1.00
    """

    called_as = Call("statistics", "grade")
    inputs = (ASSAYED,)
    produces = Table
    grade = ArrayName("The grade.")
    by = BY

    def execute(self, data: Data) -> Table:
        whole = population(data, self.grade, self._log)
        metal = whole.weights @ whole.values
        rows = [
            {
                "code": code,
                "count": len(part.values),
                "length": part.lengths.sum(),
                **summary(part.values, part.weights),
                "metal_share": part.weights @ part.values / metal if metal else np.nan,
            }
            for code, part in by_code(data, whole, self.by)
        ]
        return Table.of({name: [row[name] for row in rows] for name in rows[0]})


class LogProbability(Filter):
    """Tabulate the cumulative distribution of a grade for each code, for a log-probability plot.

    On that plot a lognormal population is a straight line. A bend suggests two populations, and a tail that breaks
    away suggests a top cut. Grades are weighted as in `statistics`. Those of zero or less count towards the
    probabilities, but have no logarithm and so no row. The crowded middle of each curve is thinned.

    Returns
    -------
    pandas.DataFrame
        Rows for each `code`, and then for `(all)`. Each has a `grade` and its `log10_grade`, the `probability` of a
        lower grade plus half that of an equal one, and the normal `score` of that probability.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.samples().reserves.log_probability("CU")
    >>> table[["grade", "probability", "score"]].tail(2).round(3).to_numpy().tolist()
    [[1.83, 0.99, 2.318], [2.35, 0.997, 2.751]]
    """

    called_as = Call("log_probability", "grade")
    inputs = (ASSAYED,)
    produces = Table
    grade = ArrayName("The grade.")
    by = BY

    def execute(self, data: Data) -> Table:
        whole = population(data, self.grade, self._log)
        if whole.values.max() <= 0:
            raise InputError(f"No value of {self.grade} is above zero, so none has a logarithm. Choose another grade.")
        parts = by_code(data, whole, self.by)
        curves = [probability_curve(part.values, part.weights) for _, part in parts]
        codes = np.repeat([code for code, _ in parts], [len(grades) for grades, _ in curves])
        grades, probabilities = np.concatenate(curves, axis=1)
        self._log.record(metal={code: part.weights @ part.values for code, part in parts})
        columns = {"code": codes, "grade": grades, "log10_grade": np.log10(grades)}
        return Table.of(columns | {"probability": probabilities, "score": ndtri(probabilities)})
