"""Places on the page of a figure, in inches.

A layout engine measures every label twice, which takes longer than drawing the figure. Fixed margins take no time.
"""

from itertools import pairwise
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

PAGE_WIDTH = 11

FOR_COORDINATES = 1.1
"""The left margin that holds a northing of eight digits, and the title of its axis."""

FOR_AMOUNTS = 0.85
"""The left margin that holds a tonnage or a grade, and the title of its axis."""

FOR_AXIS = 0.52
FOR_TITLE = 0.32
FOR_LEGEND = 1.3
BAR_WIDTH = 0.16
GAP = 0.25


class Box(NamedTuple):
    """A part of the page."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def of(cls, figure: Figure) -> "Box":
        width, height = figure.get_size_inches()
        return cls(0, 0, width, height)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def without(self, left: float = 0, bottom: float = 0, right: float = 0, top: float = 0) -> "Box":
        """What is within some margins."""
        return Box(self.left + left, self.bottom + bottom, self.right - right, self.top - top)

    def columns(self, *weights: float) -> list["Box"]:
        """Divide it from left to right."""
        edges = _edges(self.left, self.right, weights)
        return [self._replace(left=left, right=right) for left, right in edges]

    def rows(self, *weights: float) -> list["Box"]:
        """Divide it from top to bottom."""
        edges = _edges(self.top, self.bottom, weights)
        return [self._replace(top=top, bottom=bottom) for top, bottom in edges]

    def axes(self, figure: Figure) -> Axes:
        """Add axes that fill it. Their labels are outside it."""
        page = Box.of(figure)
        return figure.add_axes(
            (self.left / page.width, self.bottom / page.height, self.width / page.width, self.height / page.height)
        )

    def labelled_axes(self, figure: Figure, left: float = FOR_COORDINATES) -> Axes:
        """Add axes that fill it together with their labels and their title."""
        return self.without(left, FOR_AXIS, GAP, FOR_TITLE).axes(figure)

    def legend_axes(self, figure: Figure) -> Axes:
        """Add the axes of a colour bar, in the last `FOR_LEGEND` of its width."""
        left = self.right - FOR_LEGEND + 0.1
        middle, half = (self.bottom + self.top) / 2, min(0.42 * self.height, 1.8)
        return Box(left, middle - half, left + BAR_WIDTH, middle + half).axes(figure)


def _edges(start: float, stop: float, weights: tuple[float, ...]) -> list[tuple[float, float]]:
    places = [start + (stop - start) * sum(weights[:count]) / sum(weights) for count in range(len(weights) + 1)]
    return list(pairwise(places))
