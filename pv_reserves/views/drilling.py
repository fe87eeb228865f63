"""The samples or drillholes that are shown with a block model."""

from typing import Any

import numpy as np
import pyvista as pv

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


def within_plan(points: Array, bounds: Array) -> Array:
    """Tell whether each point is, in plan, within some bounds or a quarter of their longer side beyond them."""
    low, high = bounds[:, :2]
    margin = (high - low).max() / 4
    return ((points[:, :2] >= low - margin) & (points[:, :2] <= high + margin)).all(axis=1)


def near_in_plan(data: Located, bounds: Array) -> Located | None:
    """Keep the drilling that belongs in a picture of some bounds. There may be none."""
    near = within_plan(data.points, bounds)
    if near.all():
        return data
    if not near.any():
        return None
    return located(pv.wrap(data.vtk).extract_points(near))
