"""Charts of how two grades vary together, in the samples and in the realizations."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from pv_reserves.views.charts.common import band, length_label
from pv_reserves.views.charts.variography import ENOUGH_PAIRS
from pv_reserves.views.style import REFERENCE, SERIES


def scatter(axes: Axes, table: pd.DataFrame) -> None:
    """Draw one grade against another. The `attrs` give plots that are to be compared the same `limits`."""
    facts = table.attrs
    limits = facts.get("limits", [(table[name].min(), table[name].max()) for name in ("main_grade", "other_grade")])
    # Values beyond the limits, such as zeros on a logarithmic axis, are drawn at the edge.
    x, y = table["main_grade"].clip(*limits[0]), table["other_grade"].clip(*limits[1])
    axes.scatter(x, y, 5, SERIES[0], alpha=0.3, linewidths=0)
    for axis, set_scale, (low, high) in zip(
        (axes.xaxis, axes.yaxis), (axes.set_xscale, axes.set_yscale), limits, strict=True
    ):
        if low > 0 and high > 20 * low:
            set_scale("log")
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
    axes.update_datalim(list(zip(*limits, strict=True)))
    axes.autoscale_view()
    x_label, y_label = facts.get("labels", ("Main grade", "Other grade"))
    axes.set(title=facts.get("title", "Scatter plot"), xlabel=x_label, ylabel=y_label)


def cross_variograms(axes: Axes, table: pd.DataFrame) -> None:
    for colour, (axis, rows) in zip(SERIES, table.groupby("axis"), strict=False):
        axes.plot(rows["distance"], rows["realized"], color=colour, label=f"realizations along {axis!s}")
        band(axes, rows["distance"], rows, "realized", colour)
        informed = rows[rows["pairs"] >= ENOUGH_PAIRS]
        axes.plot(informed["sample_distance"], informed["sample_gamma"], "o", color=colour, markersize=3.5)
    axes.plot([], [], "o", color=REFERENCE, markersize=3.5, label="samples")  # This only adds to the legend.
    axes.axhline(0, color=REFERENCE, linewidth=0.8)
    axes.set(title="Cross variogram of the normal scores", xlabel=length_label(table, "Distance"))
    axes.set(ylabel="Cross semivariance", xlim=(0, None))
