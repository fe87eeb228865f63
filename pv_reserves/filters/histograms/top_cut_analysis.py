"""The filter that shows what each cap would do to a grade, and suggests one."""

from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import ArrayName
from pv_reserves.filters._steps.populations import ASSAYED, Population, population
from pv_reserves.geostats.histograms.description import mean_and_cv
from pv_reserves.geostats.histograms.top_cuts import FEWEST_SAMPLES, suggested_cap
from pv_reserves.runtime.compiled import Array

CAPS = 40
MUCH_METAL = 0.1


class Suggestion(NamedTuple):
    """The cap that is suggested, if any, with the samples that it lowers and the share of the metal that it removes."""

    suggested_cap: float | None
    capped: int
    metal_removed: float


class TopCutAnalysis(Filter):
    """Tabulate the metal removed and the coefficient of variation against the cap, and suggest a cap.

    Nothing is capped: `top_cut` does that. A cap is suggested only if the highest grades break away from the straight
    line that the upper part of the log-probability plot follows. It is the grade that one sample should exceed on that
    line. Metal is weighted as in `statistics`. Analyse the composites of one domain at a time.

    Returns
    -------
    pandas.DataFrame
        A row for each `cap`, from the 90th percentile to the highest grade. It has the number of samples `capped`,
        the share of `metal_removed`, the `mean` and `cv` after capping, and `suggested`, which is 1 in the row of the
        suggested cap. Its `attrs["table"]` has that `suggested_cap`, or None if there are no outliers or too few
        samples, with the number `capped` and the `metal_removed` by it.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples()
    >>> print(samples.reserves.top_cut_analysis("CU").attrs["table"]["suggested_cap"])
    None
    >>> samples["CU"][0] = 25
    >>> table = samples.reserves.top_cut_analysis("CU")
    >>> row = table.query("suggested == 1").iloc[0]
    >>> print(f"A cap of {row['cap']:g} lowers {row['capped']:g} samples, and removes {row['metal_removed']:.0%}.")
    A cap of 2.2 lowers 2 samples, and removes 22%.
    """

    called_as = Call("top_cut_analysis", "grade")
    inputs = (ASSAYED,)
    produces = Table
    grade = ArrayName("The grade.")
    result: Suggestion

    def execute(self, data: Data) -> Table:
        whole = population(data, self.grade, self._log)
        if whole.weights @ whole.values <= 0:
            raise InputError(f"The mean of {self.grade} is not above zero, so it has no metal. Choose another grade.")
        positive = whole.values[whole.values > 0]
        caps = np.geomspace(np.quantile(positive, 0.9), positive.max(), CAPS)
        cap = self._suggestion(whole, positive)
        caps = np.unique(caps if cap is None else np.append(caps, cap))
        rows = [_effect(whole, each) for each in caps]
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        return Table.of({"cap": caps, **columns, "suggested": np.array([each == cap for each in caps], int)})

    def _suggestion(self, whole: Population, positive: Array) -> float | None:
        cap = None
        if len(positive) < FEWEST_SAMPLES:
            self._log.warn(f"No cap is suggested for {self.grade}: that takes {FEWEST_SAMPLES} samples above zero.")
        else:
            cap = suggested_cap(positive)
        effect = _effect(whole, np.inf if cap is None else cap)
        self.result = Suggestion(cap, int(effect["capped"]), float(effect["metal_removed"]))
        self._log.record(**self.result._asdict())
        if effect["metal_removed"] > MUCH_METAL:
            self._log.warn(
                f"The suggested cap of {cap:g} would remove {effect['metal_removed']:.0%} of the metal of "
                f"{self.grade}. If the {effect['capped']:,} samples above it lie together, give them a domain instead."
            )
        return cap


def _effect(whole: Population, cap: float) -> dict[str, float]:
    capped = np.minimum(whole.values, cap)
    mean, cv = mean_and_cv(capped, whole.weights)
    removed = whole.weights @ (whole.values - capped) / (whole.weights @ whole.values)
    return {"capped": int(np.count_nonzero(whole.values > cap)), "metal_removed": removed, "mean": mean, "cv": cv}
