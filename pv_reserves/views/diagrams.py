"""Small charts as plain data. They change at every click, which is too often for matplotlib."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.compiled import Array


class Curve(NamedTuple):
    x: Array
    y: Array
    colour: str
    label: str = ""
    style: str = "line"  # line, dashed, points, or band
    top: Array | None = None  # of a band, whose bottom is y
    notes: Sequence[str] = ()  # a few letters beside each point


class Diagram(NamedTuple):
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    marker: float | None = None  # where an upright line stands
    from_zero: bool = True

    @property
    def limits(self) -> Array:
        """The lowest and the highest x, and the same for y."""
        xs = [curve.x[np.isfinite(curve.y)] for curve in self.curves] + [[self.marker]] * (self.marker is not None)
        ys = [curve.y for curve in self.curves] + [curve.top for curve in self.curves if curve.top is not None]
        low, high = _span(ys + [[0.0]] * self.from_zero)
        return np.array([_span(xs), (low if low == 0 else low - 0.06 * (high - low), high + 0.08 * (high - low))])


def _span(parts: list) -> tuple[float, float]:
    values = np.concatenate([[np.nan], *parts]).astype(float)
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    return low, high if high > low else low + 1


class Disc(NamedTuple):
    """A variogram map. A lag and its opposite are the same, so the sectors cover half a turn, from the right."""

    title: str
    values: Array  # (ring, sector)
    outline: Array  # the model's range all the way round, as a share of the radius
    right: str
    up: str
    note: str
