"""The charts of the interactive scene that change with its widgets. VTK draws them, far quicker than matplotlib."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.filters._core.data import Table
from pv_reserves.geostats.reserves.recovery import ore_probability
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.tables import tonnage_scale
from pv_reserves.views.window import add_to_pane


def _new_chart(plotter: Any, pane: int, title: str, x_label: str, y_label: str) -> Any:
    chart = pv.Chart2D(x_label=x_label, y_label=y_label)
    chart.title = title
    chart.border_width = 0
    chart.background_color = "white"
    for axis in (chart.x_axis, chart.y_axis):
        axis.label_size = 13
        axis.tick_label_size = 13
    chart.GetTitleProperties().SetFontSize(15)
    add_to_pane(plotter, pane, chart)
    return chart


class CurvePane:
    """The tonnes of each method against the cutoff, with a line at the current cutoff."""

    def __init__(self, plotter: Any, pane: int, curves: Mapping[str, Table]) -> None:
        self._top = max(table["tonnes"].max() for table in curves.values())
        self._divisor, prefix = tonnage_scale(self._top)
        self.chart = _new_chart(plotter, pane, "Tonnes above cutoff", "Cutoff", f"{prefix}t")
        for number, (label, table) in enumerate(curves.items()):
            cutoffs = table.numbers("cutoff")
            colour = SERIES[number % len(SERIES)]
            if "tonnes_p10" in table:
                low, high = (table[f"tonnes_{edge}"] / self._divisor for edge in ("p10", "p90"))
                self.chart.area(cutoffs, low, high, color=pv.Color(colour, opacity=0.25))
            self.chart.line(
                cutoffs, table["tonnes"] / self._divisor, color=colour, width=2, label=label.replace("_", " ")
            )
        self._marker = self.chart.line([0, 0], [0, 0], color=REFERENCE, style="--")

    def mark(self, cutoff: float) -> None:
        self._marker.update([cutoff, cutoff], [0, self._top / self._divisor])


class BlockPane:
    """The probability that one block is above each grade."""

    def __init__(self, plotter: Any, pane: int, grade: str) -> None:
        self.chart = _new_chart(plotter, pane, "Right-click a block", grade, "Probability above")
        self._curve = self.chart.line([0, 1], [0, 0], color=SERIES[0], width=2)
        self._marker = self.chart.line([0, 0], [0, 0], color=REFERENCE, style="--")
        self.chart.y_range = (0, 1)

    def show(self, block: str, grades: Array, cutoff: float) -> None:
        if not np.isfinite(grades).all():
            self.chart.title = f"{block.capitalize()}: not estimated"
            self._curve.update([0, 1], [0, 0])
            return
        probability = ore_probability(grades[None], cutoff)[0, 0]
        self.chart.title = f"{block.capitalize()}: mean {grades.mean():.3g}, P(ore) {probability:.2f}"
        # The curve is a staircase that steps down at each grade, so every grade and every level is used twice.
        levels = np.linspace(1, 0, len(grades) + 1)
        self._curve.update(np.sort(grades).repeat(2), levels.repeat(2)[1:-1])
        self._marker.update([cutoff, cutoff], [0, 1])
        low = min(0, grades.min(), cutoff)
        high = max(grades.max(), cutoff)
        span = high - low if high > low else 1
        self.chart.x_range = (low, high + 0.05 * span)
