"""Charts of what is lost when ore is selected on estimates."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.views.charts.common import GREY, diagonal, recorded
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.tables import with_grade_unit

ESTIMATOR_LABELS = {
    "true_content": "True",
    "classical_content": "Classical",
    "content": "Paired",
    "corrected_content": "Corrected,\nif selected",
}


def selection_bias(axes: Axes, table: pd.DataFrame) -> None:
    chosen = table["selected"] > 0
    for rows, colour, label in ((table[chosen], SERIES[2], "selected"), (table[~chosen], GREY, "rejected")):
        axes.scatter(rows["estimate"], rows["truth"], 12, colour, alpha=0.6, linewidths=0, label=label, rasterized=True)
    if chosen.any():
        estimate, truth = table.loc[chosen, ["estimate", "truth"]].mean()
        axes.plot(estimate, truth, "o", color=SERIES[1], markeredgecolor=REFERENCE, label="mean of the selected")
        title = f"Selected at {estimate:.3g}, and truly {truth:.3g}"
    else:
        title = "Nothing is selected"
    diagonal(axes)
    facts = recorded(table)
    axes.set(title=title, xlabel=facts.get("estimate", "Estimate"), ylabel=facts.get("truth", "Truth"))


def paired_estimators(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the estimates of one deposit as dots, or those of many deposits as box plots."""
    shown = {}
    for column, label in ESTIMATOR_LABELS.items():
        if column in table and table[column].notna().any():
            shown[label] = table[column].dropna()
    positions = np.arange(len(shown)) + 1
    if len(table) > 1:
        axes.boxplot(list(shown.values()), notch=True, showmeans=True)
    else:
        axes.plot(positions, [values.iloc[0] for values in shown.values()], "o")
        if "content_low" in table:
            axes.vlines(list(shown).index("Paired") + 1, table["content_low"], table["content_high"])
    axes.set_xticks(positions, list(shown))
    axes.set(title="Metal to the mill, per tonne of the deposit", ylabel="Content", xlim=(0.5, len(shown) + 0.5))


def compared_selection(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the profit with grade control beside that of perfect selection. Groups of blocks are added up."""
    labels = {
        "perfect_profit": "perfect selection",
        "profit": "with grade control",
        "claimed_profit": "claimed by grade control",
    }
    totals = table.groupby("cutoff")[list(labels)].sum()
    for colour, (column, label) in zip(SERIES, labels.items(), strict=False):
        style = "o:" if column == "claimed_profit" else "o-"
        axes.plot(totals.index, totals[column], style, color=colour, markersize=3, label=label)
    axes.set(title="Metal above what the cutoff pays for", xlabel=with_grade_unit("Cutoff", table))
    axes.set(ylabel=f"Profit, as metal ({table['metal_unit'].iloc[0]})", ylim=(0, None))


def grade_control_sweep(axes: Axes, table: pd.DataFrame) -> None:
    """Draw metal and profit as shares of those of perfect selection, for each assay error and cutoff."""
    columns = ["metal", "profit", "perfect_metal", "perfect_profit"]
    totals = table.groupby(["cutoff", "relative_error", "spacing"], as_index=False)[columns].sum()
    for colour, ((cutoff, error), rows) in zip(cycle(SERIES), totals.groupby(["cutoff", "relative_error"])):
        label = f"assay error {error:.0%}, cutoff {cutoff:g}"
        profit = 100 * rows["profit"] / rows["perfect_profit"]
        metal = 100 * rows["metal"] / rows["perfect_metal"]
        axes.plot(rows["spacing"], profit, "o-", color=colour, markersize=3, label=label)
        axes.plot(rows["spacing"], metal, "o:", color=colour, markersize=3)
    axes.axhline(100, color=REFERENCE, linewidth=0.8)
    axes.set(title="Profit, and recovered metal (dotted)", xlabel="Blast-hole spacing", ylabel="% of perfect selection")
