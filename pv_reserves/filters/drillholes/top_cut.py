"""The filter that caps high grades."""

import numpy as np

from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import IN_GRADE, ArrayName, Number
from pv_reserves.filters._core.ports import SAMPLES
from pv_reserves.filters._core.samples import Samples


class TopCut(Filter):
    """Lower the grades above a cap to it, and report the metal removed.

    Metal is weighed by the declustering weights, or else by the sampled length, where the samples have them.

    Returns
    -------
    pyvista.PolyData
        The samples, with `<grade>_capped`. The history has the number `capped`, and the share of `metal_removed`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples().reserves.top_cut("CU", cap=1.5)
    >>> print(f"{samples['CU'].max():.2f} {samples['CU_capped'].max():.2f}")
    2.35 1.50
    >>> print(f"{samples.reserves.history[-1]['results']['metal_removed']:.1%}")
    1.4%
    """

    called_as = Call("top_cut", "grade")
    inputs = (SAMPLES,)
    grade = ArrayName("The grade to cap.")
    cap = Number("The highest grade to keep.", unit=IN_GRADE)

    def execute(self, samples: Samples) -> Samples:
        assays = samples.assays(self.grade)
        weights = assays.weights
        if not samples.weight_name(self.grade) and f"{self.grade}_length" in samples:
            weights = samples.numbers(f"{self.grade}_length")[assays.rows]
        capped = np.minimum(assays.values, self.cap)
        count = np.count_nonzero(assays.values > self.cap)
        removed = weights @ (assays.values - capped) / (weights @ assays.values or 1)
        self._log.record(capped=count, metal_removed=removed)
        if count:
            self._log.warn(
                f"Capping {self.grade} at {self.cap:g} lowers {count:,} samples and removes {removed:.2%} of the metal."
            )
        result = samples.copy()
        about = samples.derived(self.grade, unit=samples.unit_of(self.grade), metal=self.grade, cap=self.cap)
        result.add(f"{self.grade}_capped", samples.spread(assays, capped), about)
        return result
