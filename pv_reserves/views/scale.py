"""One colour scale for samples and blocks, in scenes and in charts."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from pv_reserves.model.arrays import UNDESCRIBED, Description
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.words import with_unit

MISSING = "#c4c8cc"
_ROUND = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10])
_SHARES = (0.08, 0.2, 0.35, 0.5, 0.65, 0.78, 0.88, 0.95, 0.985)
MOST_CODES = 20
ENOUGH_VALUES = 500_000


def _round_numbers(values: Array) -> Array:
    """Round each positive value to the nearest of 1, 1.5, 2, 2.5, 3 and so on, times a power of ten."""
    decade = 10.0 ** np.floor(np.log10(values))
    nearest = np.abs(np.log(values / decade)[:, None] - np.log(_ROUND)).argmin(axis=1)
    return np.array([float(f"{value:.2g}") for value in decade * _ROUND[nearest]])


def _breaks(values: Array) -> Array:
    """Choose the breaks between classes of grade.

    For skewed grades they are round numbers near the quantiles, so that outliers do not take up the colours. For
    other values they are even steps.
    """
    if not len(values):
        return np.zeros(1)
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    skewed = low >= 0 and high - middle > 1.5 * (middle - low)
    if skewed:
        breaks = np.unique(_round_numbers(np.quantile(values[values > 0], _SHARES)))
        if len(breaks) >= 5:
            return breaks
    ticks = np.asarray(MaxNLocator(10).tick_values(low, high))
    inside = ticks[(ticks > low) & (ticks < high)]
    return inside if len(inside) else np.array([low], float)


@dataclass(frozen=True, eq=False)
class Scale:
    """Classes of grade between `breaks`, or one class for each of `codes`."""

    title: str
    breaks: Array
    codes: Array | None = None
    names: tuple[str, ...] = ()  # A label for each code, in place of the code itself.
    palette: tuple[str, ...] = ()  # A colour for each class, in place of the usual ones.

    @classmethod
    def for_values(cls, name: str, values: Array, about: Description = UNDESCRIBED) -> "Scale":
        title = with_unit(name, about.unit)
        if about.probability:
            return cls(title, np.arange(1, 10) / 10)
        if values.dtype.kind != "f":
            codes = np.unique(values[values.astype(str) != ""])
            if values.dtype.kind == "U" or len(codes) <= MOST_CODES:
                return cls(title, np.zeros(0), codes)
        values = values[np.isfinite(values)]
        stride = len(values) // ENOUGH_VALUES
        if stride % 2 == 0:
            stride += 1  # An even stride could fall on the same columns in every row of a block model.
        return cls(title, _breaks(values[::stride].astype(float)))

    @property
    def count(self) -> int:
        """The number of classes."""
        if self.codes is None:
            return len(self.breaks) + 1
        return max(len(self.codes), 1)

    @property
    def colours(self) -> Colormap:
        if self.palette:
            return ListedColormap(list(self.palette)).with_extremes(bad=MISSING)
        if self.codes is None:
            listed = colormaps["viridis"](np.linspace(0, 1, self.count))
        else:
            listed = colormaps["tab10" if self.count <= 10 else "tab20"](np.arange(self.count) % MOST_CODES)
        return ListedColormap(listed).with_extremes(bad=MISSING)

    @property
    def norm(self) -> BoundaryNorm:
        return BoundaryNorm(np.arange(self.count + 1), self.count)

    @property
    def labels(self) -> dict[float, str]:
        """The labels, by their places along a bar that runs from 0 to `count`."""
        if self.codes is None:
            return {place + 1.0: f"{value:.6g}" for place, value in enumerate(self.breaks)}
        if self.count > 2 * MOST_CODES:
            return {}  # So many labels could not be read.
        return {place + 0.5: str(code) for place, code in enumerate(self.names or self.codes)}

    def rgb(self, values: Array) -> Array:
        """The red, green and blue of each value, from 0 to 255."""
        return np.asarray(self.colours(self.places(values) / self.count, bytes=True))[:, :3].copy()

    def places(self, values: Array) -> Array:
        """Place each value at the middle of its class on the bar, or at NaN. A grade on a break goes below it."""
        if self.codes is None:
            breaks = self.breaks.astype(values.dtype if values.dtype.kind == "f" else float)
            return np.where(np.isnan(values), np.nan, np.searchsorted(breaks, values) + 0.5)
        return np.where(np.isin(values, self.codes), np.searchsorted(self.codes, values) + 0.5, np.nan)
