"""The filter that adds several metals up to one grade."""

import numpy as np

from pv_reserves.checks import POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import ArrayNames, Choice, Numbers
from pv_reserves.filters._core.ports import SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.geostats.reserves.value import combined, value_factors


class EquivalentGrade(Filter):
    """Work out the grade of the first metal that is worth as much as all the metals together.

    It is the sum of grade x price x recovery, over the first metal's price x recovery. To report each
    metal of the ore, keep the grades apart and use `metal_value` on the blocks.

    Returns
    -------
    pyvista.PolyData
        The samples, with `<first grade>_equivalent` in the unit of the first grade.

    Examples
    --------
    One percent of copper in a tonne is worth 90 here, and one gram of gold 72.

    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples().reserves.equivalent_grade(["CU", "AU"], prices=[90, 72])
    >>> print(f"{samples['CU'][0]:.3f} + 0.8 x {samples['AU'][0]:.3f} = {samples['CU_equivalent'][0]:.3f}")
    1.175 + 0.8 x 0.920 = 1.911
    """

    called_as = Call("equivalent_grade", "grades")
    inputs = (SAMPLES,)
    grades = ArrayNames("The grades, the main one first.")
    prices = Numbers("For each grade, the value of a tonne of rock with one unit of it: 1%, or 1 g/t.", limits=POSITIVE)
    recoveries = Numbers("For each grade, the share that the plant recovers.", None, Limits(0, 1, above_low=True))
    unassayed = Choice(
        "Where another metal has no assay, the equivalent is missing, or counts it as zero.",
        ("missing", "zero"),
        "missing",
    )

    def execute(self, samples: Samples) -> Samples:
        recoveries = self.recoveries or (1.0,) * len(self.grades)
        if not len(self.grades) == len(self.prices) == len(recoveries):
            raise InputError(f"Give one price, and one recovery if any, for each of the {len(self.grades)} grades.")
        main = self.grades[0]
        rows = samples.assays(main).rows
        grades = np.array([samples.numbers(name) for name in self.grades])
        lacking = np.count_nonzero(np.isnan(grades[:, rows]).any(axis=0))
        if lacking:
            self._log.warn(
                f"{lacking:,} samples of {main} lack another of the metals, which is taken as {self.unassayed}."
            )
        if self.unassayed == "zero":
            grades[1:] = np.nan_to_num(grades[1:])
        factors = value_factors(self.prices, recoveries, equivalent=True)
        self._log.record(factors=factors)
        result = samples.copy()
        result.add(
            f"{main}_equivalent",
            combined(list(grades), factors),
            unit=samples.unit_of(main),
            value_of=list(self.grades),
        )
        return result
