"""The filter that keeps some of the samples."""

import numpy as np

from pv_reserves.errors import InputError, some
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import ArrayName, Number, Texts
from pv_reserves.filters._core.ports import SAMPLES
from pv_reserves.filters._core.samples import CodeMatch, Samples
from pv_reserves.runtime.compiled import Array


class Select(Filter):
    """Keep the samples of one domain, or those within trimming limits.

    Returns
    -------
    pyvista.PolyData
        The samples that are kept, with their coordinates, arrays and metadata intact.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples()
    >>> samples.n_points, samples.reserves.select("rock", values="skarn").n_points
    (150, 84)
    """

    called_as = Call("select", "array")
    inputs = (SAMPLES,)
    produces = Samples
    array = ArrayName("A flag, an array of codes, or a grade.")
    values = Texts("The codes to keep. Without codes or limits, samples whose flag is above zero are kept.", None)
    minimum = Number("The lowest value of the array to keep.", None)
    maximum = Number("The highest value of the array to keep.", None)

    def execute(self, samples: Samples) -> Samples:
        keep = self._kept(samples)
        result = Samples.at(samples.points[keep], like=samples)
        for name in samples.names:
            result.add(name, samples[name][keep], samples.about(name))
        if samples.active_name is not None:
            result.main = samples.active_name
        self._log.record(kept=keep.sum(), left_out=(~keep).sum())
        return result

    def _kept(self, samples: Samples) -> Array:
        keep = np.ones(len(samples.points), bool)
        if self.values is None and self.minimum is None and self.maximum is None:
            keep &= samples.numbers(self.array) > 0
            if not keep.any():
                raise InputError(f"{self.array!r} is zero in every sample. Check that its wireframe meets the samples.")
        if self.values is not None:
            keep &= self._matches(samples.scalars(self.array))
        if self.minimum is not None:
            keep &= samples.numbers(self.array) >= self.minimum
        if self.maximum is not None:
            keep &= samples.numbers(self.array) <= self.maximum
        if not keep.any():
            raise InputError(f"No sample has {self.array} within the limits. Widen minimum and maximum.")
        return keep

    def _matches(self, column: Array) -> Array:
        codes = CodeMatch.of(column, self.values)
        if codes.absent:
            listed = some(codes.present, 20)
            raise InputError(f"No sample has {self.array} = {some(codes.absent)}. The codes are {listed}.")
        return codes.matches
