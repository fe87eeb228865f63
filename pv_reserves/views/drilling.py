"""The samples or drillholes that are shown with a block model."""

from typing import Any

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.samples import AnyData, Located
from pv_reserves.runtime.compiled import Array


def located(dataset: Any) -> Located:
    """Wrap samples or drillholes, and refuse a block model. A picture has no use for warnings on the data."""
    data = AnyData.wrap(dataset, lambda message: None)
    if not isinstance(data, Located):
        raise InputError("samples must be samples or drillholes, not a block model.")
    return data


def grades_of(data: Located, grade: str | None) -> Array:
    """Return the data's values of a model's grade, or of the grade that it was capped from, or else NaN."""
    if grade is not None:
        for name in (grade, grade.removesuffix("_capped")):
            if name in data:
                return data.numbers(name)
    count = data.vtk.GetNumberOfCells() if data.association == "cell" else len(data.points)
    return np.full(count, np.nan)
