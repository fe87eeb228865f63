"""Charts of histograms and declustering."""

import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.views.charts.common import band, diagonal, grade_label, length_label, recorded
from pv_reserves.views.style import REFERENCE, SERIES


def histogram(axes: Axes, table: pd.DataFrame) -> None:
    facts = recorded(table)
    edges = [*table["low"], table["high"].iloc[-1]]
    declustered = _with_mean("declustered", facts.get("mean"))
    axes.stairs(100 * table["declustered"], edges, fill=True, color=SERIES[0], alpha=0.7, label=declustered)
    axes.stairs(100 * table["naive"], edges, color=REFERENCE, label=_with_mean("naive", facts.get("naive_mean")))
    axes.set(title="Histogram", xlabel=grade_label(table, facts.get("grade", "Grade")), ylabel="Share of samples (%)")


def _with_mean(label: str, mean: float | None) -> str:
    return label if mean is None else f"{label}, mean {mean:.4g}"


def declustering_scan(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["size_x"], table["mean"], "o-", color=SERIES[0], markersize=3, label="declustered")
    axes.axhline(table["naive_mean"].iloc[0], color=REFERENCE, linewidth=0.8, label="naive")
    cell = recorded(table).get("cell_size")
    if cell is not None:
        axes.axvline(cell[0], color=SERIES[1], linestyle=":", label=f"cell of {cell[0]:g}")
    axes.set(
        title="Declustering scan", xlabel=length_label(table, "Cell width"), ylabel=grade_label(table, "Mean grade")
    )


def quantiles(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["samples"], table["model"], "o", color=SERIES[0], markersize=2.5, label="percentiles 1 to 99")
    band(axes, table["samples"], table, "model", SERIES[0], "range of realizations")
    diagonal(axes)
    axes.set(title="Q-Q plot", xlabel=grade_label(table, "Declustered samples"))
    axes.set_ylabel(grade_label(table, recorded(table).get("array", "Model")))
