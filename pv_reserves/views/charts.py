"""A chart for each kind of table that the filters make. A table is recognized by its columns."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.errors import InputError, some
from pv_reserves.views import curves
from pv_reserves.views.style import REFERENCE, SERIES, styled

Drawing = Callable[[Axes, pd.DataFrame], None]
_CHARTS: list[tuple[set[str], Drawing]] = []


def draws(*columns: str) -> Callable[[Drawing], Drawing]:
    def register(drawing: Drawing) -> Drawing:
        _CHARTS.append((set(columns), drawing))
        return drawing

    return register


def chart(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw a table from any of the filters in matplotlib, on the given axes or on new ones."""
    drawing = next((drawing for columns, drawing in _CHARTS if columns <= set(table)), None)
    if drawing is None:
        raise InputError(f"No chart is known for a table of {some(table, 8)}. Pass it as a filter returned it.")
    with styled():
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        drawing(ax, table)
        if ax.get_legend() is None and ax.get_legend_handles_labels()[0]:
            ax.legend()
    return ax


def recorded(table: pd.DataFrame) -> dict[str, Any]:
    """The parameters and results of the filter that made the table, if it still knows them."""
    step = (table.attrs.get("history") or [{"parameters": {}, "results": {}}])[-1]
    return dict(step["parameters"] | step["results"])


def diagonal(axes: Axes, label: str | None = None) -> None:
    low, high = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot([low, high], [low, high], color=REFERENCE, linewidth=0.8, label=label, zorder=1)
    axes.set(xlim=(low, high), ylim=(low, high))


def _band(axes: Axes, x: pd.Series, table: pd.DataFrame, name: str, colour: str, label: str | None = None) -> None:
    if f"{name}_low" in table:
        axes.fill_between(
            x, table[f"{name}_low"], table[f"{name}_high"], color=colour, alpha=0.2, linewidth=0, label=label
        )


@draws("low", "high", "naive", "declustered")
def _histogram(axes: Axes, table: pd.DataFrame) -> None:
    edges, facts = [*table["low"], table["high"].iloc[-1]], recorded(table)
    means = [f", mean {facts[key]:.4g}" if key in facts else "" for key in ("mean", "naive_mean")]
    axes.stairs(
        100 * table["declustered"], edges, fill=True, color=SERIES[0], alpha=0.7, label=f"declustered{means[0]}"
    )
    axes.stairs(100 * table["naive"], edges, color=REFERENCE, label=f"naive{means[1]}")
    axes.set(title="Histogram", xlabel=facts.get("grade", "Grade"), ylabel="Share of samples (%)")


@draws("size_x", "mean", "naive_mean")
def _scan(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["size_x"], table["mean"], "o-", color=SERIES[0], markersize=3, label="declustered")
    axes.axhline(table["naive_mean"].iloc[0], color=REFERENCE, linewidth=0.8, label="naive")
    if cell := recorded(table).get("cell_size"):
        axes.axvline(cell[0], color=SERIES[1], linestyle=":", label=f"cell of {cell[0]:g}")
    axes.set(title="Declustering scan", xlabel="Cell width", ylabel="Mean grade")


@draws("probability", "samples", "model")
def _quantiles(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["samples"], table["model"], "o", color=SERIES[0], markersize=2.5, label="percentiles 1 to 99")
    _band(axes, table["samples"], table, "model", SERIES[0], "range of realizations")
    diagonal(axes)
    axes.set(title="Q-Q plot", xlabel="Declustered samples", ylabel=recorded(table).get("array", "Model"))


@draws("direction", "pairs", "distance", "gamma")
def _variogram(axes: Axes, table: pd.DataFrame) -> None:
    from pv_reserves.geostats.spatial.geometry import axes as unit_vectors
    from pv_reserves.geostats.variography.variogram import from_mapping

    facts, table = recorded(table), table[table["pairs"] > 0]
    for number, (_, rows) in enumerate(table.groupby("direction")):
        (azimuth, dip), colour = rows[["azimuth", "dip"]].iloc[0], SERIES[number % len(SERIES)]
        undirected = "down the holes" if facts.get("rule") == "downhole" else "all directions"
        label = undirected if np.isnan(azimuth) else f"azimuth {azimuth:.0f}, dip {dip:.0f}"
        axes.scatter(
            rows["distance"], rows["gamma"], 5 + 40 * np.sqrt(rows["pairs"] / table["pairs"].max()), colour, label=label
        )
        if "model" in rows and facts.get("variogram"):
            distances = np.linspace(1e-3, 1, 200) * table["distance"].max()
            lags = np.outer(distances, unit_vectors((azimuth, dip, 0))[0])
            axes.plot(distances, from_mapping(facts["variogram"]).gamma(lags), color=colour)
        elif "model" in rows:
            axes.plot(rows["distance"], rows["model"], color=colour)
    axes.set(title=f"Variogram of {facts.get('grade', 'the grade')}", xlabel="Distance", ylabel="Semivariance")
    # A lag of a few pairs can be far above the rest, and must not squash them.
    typical = table.loc[table["pairs"] >= table["pairs"].quantile(0.3), "gamma"].quantile(0.9) if len(table) else 0
    top = min(axes.get_ylim()[1], 2 * max(typical, table["model"].max() if "model" in table else 0) or np.inf)
    if hidden := int((table["gamma"] > top).sum()):
        axes.plot(
            table.loc[table["gamma"] > top, "distance"], [0.99 * top] * hidden, "^", color=REFERENCE, markersize=3
        )
    axes.set(xlim=(0, None), ylim=(0, top))


@draws("axis", "distance", "model", "realized")
def _reproduction(axes: Axes, table: pd.DataFrame) -> None:
    for colour, (axis, rows) in zip(SERIES, table.groupby("axis"), strict=False):
        axes.plot(rows["distance"], rows["model"], color=colour, label=f"model along {axis!s}")
        axes.plot(rows["distance"], rows["realized"], "o", color=colour, markersize=3.5)
        _band(axes, rows["distance"], rows, "realized", colour)
    axes.plot([], [], "o", color=REFERENCE, markersize=3.5, label="realizations")
    axes.set(title="Variogram reproduction", xlabel="Distance", ylabel="Semivariance", xlim=(0, None), ylim=(0, None))


@draws("position", "nearest", "samples")
def _swath(axes: Axes, table: pd.DataFrame) -> None:
    for colour, name in zip(SERIES, table.columns[1 : list(table).index("nearest")], strict=False):
        axes.plot(table["position"], table[name], color=colour, label=name)
    axes.plot(table["position"], table["nearest"], "--", color="#7d8590", label="nearest neighbour")
    sizes = 4 + 40 * np.sqrt(table["sample_count"] / max(table["sample_count"].max(), 1))
    axes.scatter(table["position"], table["samples"], sizes, REFERENCE, label="declustered samples", zorder=3)
    axes.set(title=f"Swath along {table['axis'].iloc[0]}", xlabel="Position", ylabel="Mean grade")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=4)
    if (entries := len(axes.get_legend_handles_labels()[0])) > 4:
        low, high = axes.get_ylim()
        axes.set_ylim(low - (high - low) * 0.04 * entries, high)
        axes.legend(loc="lower center", ncols=3, fontsize=7, columnspacing=1, handlelength=1.2)


@draws("estimate", "truth", "regression")
def _conditional_bias(axes: Axes, table: pd.DataFrame) -> None:
    shown, facts = table.iloc[:: 1 + len(table) // 6000], recorded(table)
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
    axes.set(
        title="True against estimated", xlabel=facts.get("estimate", "Estimate"), ylabel=facts.get("truth", "Truth")
    )
    axes.legend(loc="lower right")


@draws("estimate", "truth", "selected")
def _selection_bias(axes: Axes, table: pd.DataFrame) -> None:
    chosen, facts, title = table["selected"] > 0, recorded(table), "Nothing is selected"
    for rows, colour, label in ((table[chosen], SERIES[2], "selected"), (table[~chosen], "#7d8590", "rejected")):
        axes.scatter(rows["estimate"], rows["truth"], 12, colour, alpha=0.6, linewidths=0, label=label, rasterized=True)
    if chosen.any():
        estimate, truth = table.loc[chosen, ["estimate", "truth"]].mean()
        axes.plot(estimate, truth, "o", color=SERIES[1], markeredgecolor=REFERENCE, label="mean of the selected")
        title = f"Selected at {estimate:.3g}, and truly {truth:.3g}"
    diagonal(axes)
    axes.set(title=title, xlabel=facts.get("estimate", "Estimate"), ylabel=facts.get("truth", "Truth"))


@draws("classical_content")
def _estimators(axes: Axes, table: pd.DataFrame) -> None:
    """Box plots of the rows of many deposits, or the estimates of one."""
    labels = {"true_content": "True", "classical_content": "Classical", "content": "Paired"}
    labels["corrected_content"] = "Corrected,\nif selected"
    shown = {label: table[name].dropna() for name, label in labels.items() if name in table and table[name].count()}
    if len(table) > 1:
        axes.boxplot(list(shown.values()), notch=True, showmeans=True)
    else:
        axes.plot(np.arange(len(shown)) + 1, [values.iloc[0] for values in shown.values()], "o")
        if "content_low" in table:
            axes.vlines(list(shown).index("Paired") + 1, table["content_low"], table["content_high"])
    axes.set_xticks(np.arange(len(shown)) + 1, list(shown))
    axes.set(title="Metal to the mill, per tonne of the deposit", ylabel="Content", xlim=(0.5, len(shown) + 0.5))


@draws("probability", "inside")
def _accuracy(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["probability"], table["inside"], "o", color=SERIES[0], markersize=4)
    axes.set(
        title="Accuracy",
        xlabel="Probability of the interval",
        ylabel="Share of truths inside",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    diagonal(axes, "fair uncertainty")


def _calibration(axes: Axes, table: pd.DataFrame, what: str, title: str) -> None:
    for colour, (cutoff, rows) in zip(cycle(SERIES), table.groupby("cutoff")):
        sizes = 6 + 60 * np.sqrt(rows["count"] / table["count"].max())
        axes.scatter(
            rows[f"predicted_{what}"], rows[f"actual_{what}"], sizes, colour, label=f"cutoff {cutoff:g}", zorder=3
        )
    axes.set(title=title, xlabel="Predicted", ylabel="Actual")
    diagonal(axes)


@draws("predicted_probability", "actual_probability")
def _probability_calibration(axes: Axes, table: pd.DataFrame) -> None:
    axes.set(xlim=(0, 1), ylim=(0, 1))
    _calibration(axes, table, "probability", "Probability of ore")


@draws("predicted_grade", "actual_grade")
def _grade_calibration(axes: Axes, table: pd.DataFrame) -> None:
    _calibration(axes, table, "grade", "Ore grade")


@draws("spacing", "relative_error", "perfect_profit")
def _sweep(axes: Axes, table: pd.DataFrame) -> None:
    curves.sweep_chart(axes, table)


@draws("cutoff", "perfect_metal", "claimed_metal")
def _selection(axes: Axes, table: pd.DataFrame) -> None:
    curves.selection_chart(axes, table)


@draws("destination", "tonnes", "share")
def _destinations(axes: Axes, table: pd.DataFrame) -> None:
    curves.destination_chart(axes, table)


@draws("cutoff", "tonnes", "grade", "grade_unit")
def _grade_tonnage(axes: Axes, table: pd.DataFrame) -> None:
    curves.tonnes_chart(axes, table)
    grades = axes.twinx()
    curves.grade_chart(grades, table, secondary=True)
    axes.set_title("Grade and tonnage")
    axes.legend(loc="upper center")


@draws("max_samples", "slope", "target_variance")
def _kriging_plan(axes: Axes, table: pd.DataFrame) -> None:
    lines = {"slope of regression": table["slope"], "efficiency": table["efficiency"]}
    lines["variance / that of true blocks"] = table["variance"] / table["target_variance"]
    for colour, (label, values) in zip(SERIES, lines.items(), strict=False):
        axes.plot(table["max_samples"], values, "o-", color=colour, markersize=3, label=label)
    axes.axhline(1, color=REFERENCE, linewidth=0.8)
    axes.set(title="Kriging plan", xlabel="Most samples per block")
