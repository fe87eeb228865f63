"""The samples or drillholes that are shown with a block model."""

from typing import Any, NamedTuple

import numpy as np
import pyvista as pv

from pv_reserves.errors import InputError
from pv_reserves.filters._core.data import to_numpy
from pv_reserves.filters._core.samples import AnyData, Drillholes, Located
from pv_reserves.runtime.compiled import Array


def located(dataset: Any) -> Located:
    """Wrap samples or drillholes, and refuse a block model. A picture has no use for warnings on the data."""
    data = AnyData.wrap(dataset, lambda message: None)
    if not isinstance(data, Located):
        raise InputError("samples must be samples or drillholes, not a block model.")
    return data


def grades_of(data: Located, *names: str) -> Array:
    """Return the first of some arrays that the data has, such as a capped grade and then its metal, or else NaN."""
    for name in names:
        if name in data:
            return data.numbers(name)
    count = data.vtk.GetNumberOfCells() if data.association == "cell" else len(data.points)
    return np.full(count, np.nan)


class Segments(NamedTuple):
    """Drilling as straight pieces. A sample is a piece without length."""

    ends: Array  # (piece, 2, 3)
    rows: Array  # the interval or the sample of each piece
    holes: Array | None  # the name of each row's hole, if these are drillholes


def lines_of(holes: Drillholes) -> Any:
    lines = pv.wrap(holes.vtk)
    return lines if isinstance(lines, pv.PolyData) else lines.extract_surface(algorithm=None)


def segments_of(data: Located) -> Segments:
    if not isinstance(data, Drillholes):
        return Segments(data.points[:, None].repeat(2, axis=1), np.arange(len(data.points)), None)
    lines = lines_of(data)
    offsets, vertices = (
        to_numpy(part) for part in (lines.GetLines().GetOffsetsArray(), lines.GetLines().GetConnectivityArray())
    )
    rows = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    starts = np.flatnonzero(np.diff(rows) == 0)
    ends = np.asarray(lines.points, float)[vertices[starts[:, None] + (0, 1)]]
    return Segments(ends, rows[starts], data.scalars("hole").astype(str))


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
