"""Charts that check a model against its samples, or against a truth."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.views.charts.common import GREY, diagonal, grade_label, length_label, recorded
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.words import in_words

MOST_DOTS = 6000


def swath(axes: Axes, table: pd.DataFrame) -> None:
    models = table.columns[1 : list(table).index("nearest")]
    for colour, name in zip(SERIES, models, strict=False):
        axes.plot(table["position"], table[name], color=colour, label=in_words(name))
    axes.plot(table["position"], table["nearest"], "--", color=GREY, label="nearest neighbour")
    sizes = 4 + 40 * np.sqrt(table["sample_count"] / max(table["sample_count"].max(), 1))
    axes.scatter(table["position"], table["samples"], sizes, REFERENCE, label="declustered samples", zorder=3)
    axes.set(title=f"Swath along {table['axis'].iloc[0]}", ylabel=grade_label(table, "Mean grade"))
    axes.set_xlabel(length_label(table, table.attrs.get("position", "Position")))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=4)

    _, labels = axes.get_legend_handles_labels()
    if len(labels) > 4:
        # A long legend gets room of its own below the curves.
        low, high = axes.get_ylim()
        axes.set_ylim(low - (high - low) * 0.06 * len(labels), high)
        axes.legend(loc="lower center", ncols=2, fontsize=7, columnspacing=1, handlelength=1.2)


def conditional_bias(axes: Axes, table: pd.DataFrame) -> None:
    stride = 1 + len(table) // MOST_DOTS
    shown = table.iloc[::stride]
    opacity = float(np.clip(400 / len(shown), 0.12, 0.7))
    axes.scatter(shown["estimate"], shown["truth"], 7, SERIES[0], alpha=opacity, linewidths=0, rasterized=True)
    label = f"slope {table['slope'].iloc[0]:.2f}, correlation {table['correlation'].iloc[0]:.2f}"
    axes.plot(table["estimate"], table["regression"], color=SERIES[1], label=label)
    means = table.drop_duplicates("class_estimate")
    axes.plot(
        means["class_estimate"], means["class_truth"], "D", color=REFERENCE, markersize=4, label="conditional means"
    )
    low, high = np.quantile(table[["estimate", "truth"]], [0, 0.995])
    if high > low:
        axes.set(xlim=(low, high), ylim=(low, high))
    diagonal(axes)
    facts = recorded(table)
    axes.set_xlabel(grade_label(table, facts.get("estimate", "Estimate")))
    axes.set_ylabel(grade_label(table, facts.get("truth", "Truth")))
    axes.set_title("True against estimated")
    axes.legend(loc="lower right")


def accuracy(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["probability"], table["inside"], "o", color=SERIES[0], markersize=4)
    axes.set(title="Accuracy", xlabel="Probability of the interval", ylabel="Share of truths inside")
    axes.set(xlim=(0, 1), ylim=(0, 1))
    diagonal(axes, "fair uncertainty")


def probability_calibration(axes: Axes, table: pd.DataFrame) -> None:
    axes.set(xlim=(0, 1), ylim=(0, 1))
    _calibration(axes, table, "probability", "Probability of ore")


def grade_calibration(axes: Axes, table: pd.DataFrame) -> None:
    _calibration(axes, table, "grade", "Ore grade")


def _calibration(axes: Axes, table: pd.DataFrame, quantity: str, title: str) -> None:
    for colour, (cutoff, rows) in zip(cycle(SERIES), table.groupby("cutoff")):
        sizes = 6 + 60 * np.sqrt(rows["count"] / table["count"].max())
        label = f"cutoff {cutoff:g}"
        axes.scatter(rows[f"predicted_{quantity}"], rows[f"actual_{quantity}"], sizes, colour, label=label, zorder=3)
    axes.set(title=title, xlabel="Predicted", ylabel="Actual")
    diagonal(axes)


def kriging_plan(axes: Axes, table: pd.DataFrame) -> None:
    lines = {
        "slope of regression": table["slope"],
        "efficiency": table["efficiency"],
        "variance / that of true blocks": table["variance"] / table["target_variance"],
    }
    for colour, (label, values) in zip(SERIES, lines.items(), strict=False):
        axes.plot(table["max_samples"], values, "o-", color=colour, markersize=3, label=label)
    axes.axhline(1, color=REFERENCE, linewidth=0.8)
    axes.set(title="Kriging plan", xlabel="Most samples per block", ylabel="Mean over the blocks")
