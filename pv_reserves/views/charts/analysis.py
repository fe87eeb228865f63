"""Charts of the analysis that comes before estimation: box plots, probability plots, top cuts and contacts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.special import ndtri

from pv_reserves.filters._steps.populations import ALL
from pv_reserves.io.headers import grade_unit_of
from pv_reserves.model import conventions
from pv_reserves.views.charts.common import GREY, recorded
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.words import with_unit

MOST_BOXES = 15
MOST_CURVES = 6
PERCENTS = (0.01, 0.1, 1, 10, 30, 50, 70, 90, 99, 99.9, 99.99)


def box_plots(axes: Axes, table: pd.DataFrame) -> None:
    """Draw a box from the first to the third quartile for each code, with whiskers to the extremes."""
    shown = table[table.index.isin(table.nlargest(MOST_BOXES + 1, "metal_share").index)]
    places = np.arange(len(shown))
    colours = [GREY if code == ALL else SERIES[0] for code in shown["code"]]
    axes.hlines(places, shown["minimum"], shown["maximum"], GREY, linewidth=0.7, label="range")
    axes.hlines(places, shown["p10"], shown["p90"], REFERENCE, linewidth=1.6, label="P10 to P90")
    axes.barh(places, shown["p75"] - shown["p25"], 0.6, shown["p25"], color=colours, zorder=3, label="quartiles")
    axes.vlines(shown["p50"], places - 0.3, places + 0.3, "white", zorder=4)
    axes.plot(shown["mean"], places, "D", color=SERIES[1], markersize=4, zorder=5, label="mean")
    labels = [
        f"{'all' if code == ALL else code} ({count:,})"
        for code, count in zip(shown["code"], shown["count"], strict=True)
    ]
    axes.set_yticks(places, labels, fontsize=8)
    axes.set_ylim(1.1 * len(shown) - 0.4, -0.6)  # The legend has the room below the last box.
    axes.grid(visible=False, axis="y")
    axes.legend(loc="lower center", ncols=4, fontsize=7, columnspacing=1, handlelength=1.2, borderpad=0)

    highest = shown["maximum"].max()
    if shown["minimum"].min() >= 0 and highest > 0:
        grades = shown[["p10", "p25", "p50", "mean"]].to_numpy()
        axes.set_xscale("log")
        axes.set_xlim(grades[grades > 0].min() / 2, highest * 1.3)
        _plain_numbers(axes.xaxis)
    title = "Grade by code" if len(shown) == len(table) else f"Grade of the {MOST_BOXES} codes with most metal"
    by = recorded(table).get("by") or "Code"
    axes.set(title=title, xlabel=_grade_label(table), ylabel=f"{by} (number of samples)")


def log_probability(axes: Axes, table: pd.DataFrame) -> None:
    curves = {str(code): rows for code, rows in table.groupby("code", sort=False)}
    metal = recorded(table).get("metal", {})
    codes = sorted((code for code in curves if code != ALL), key=lambda code: -metal.get(code, 0))
    for colour, code in zip(SERIES, codes[:MOST_CURVES], strict=False):
        axes.plot(curves[code]["grade"], curves[code]["score"], "o", color=colour, markersize=2, label=code)
    if ALL in curves:
        label = "all samples" if codes else None
        axes.plot(curves[ALL]["grade"], curves[ALL]["score"], "o", color=REFERENCE, markersize=2, label=label)
    if codes:
        title = f"{MOST_CURVES} of {len(codes)} codes" if len(codes) > MOST_CURVES else None
        axes.legend(loc="upper left", title=title, title_fontsize=8, fontsize=8, markerscale=2, handletextpad=0)
    axes.set_xscale("log")
    _plain_numbers(axes.xaxis)
    limits = axes.get_ylim()
    axes.set_yticks(ndtri(np.divide(PERCENTS, 100)), [f"{percent:g}" for percent in PERCENTS])
    axes.set(title="Log-probability plot", xlabel=_grade_label(table), ylabel="Share below the grade (%)", ylim=limits)


def top_cuts(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the metal removed against the left axis, and the coefficient of variation against the right one."""
    right = axes.twinx()
    lines = axes.plot(table["cap"], 100 * table["metal_removed"], color=SERIES[0], label="metal removed")
    lines += right.plot(table["cap"], table["cv"], "--", color=SERIES[1], label="coefficient of variation")
    suggested = table[table["suggested"] == 1]
    if len(suggested):
        row = suggested.iloc[0]
        label = f"suggested cap {row['cap']:g} removes {row['metal_removed']:.1%}"
        lines.append(axes.axvline(row["cap"], ymax=0.75, color=REFERENCE, linestyle=":", label=label))
    axes.set_xscale("log")
    _plain_numbers(axes.xaxis)
    title = "Effect of a top cut" if len(suggested) else "Effect of a top cut (none is suggested)"
    axes.set(title=title, xlabel=f"Cap on {_grade_label(table)}", ylabel="Metal removed (%)")
    # The top quarter is kept free for the legend.
    axes.set_ylim(0, 135 * table["metal_removed"].max() or 1)
    low, high = right.get_ylim()
    right.set(ylabel="Coefficient of variation", ylim=(low, low + 1.35 * (high - low)))
    right.grid(False)
    right.spines.right.set_visible(True)
    axes.legend(handles=lines, loc="upper left", fontsize=8)


def contact(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the mean grade on each side, over bars that count the samples against the right axis."""
    facts = recorded(table)
    right = axes.twinx()
    right.bar(table["distance"], table["count"], 1.6 * table["distance"].abs().min(), color=GREY, alpha=0.25)
    right.set(ylabel="Number of samples (bars)", ylim=(0, 3 * table["count"].max()))
    right.grid(False)
    right.spines.right.set_visible(True)
    for colour, (side, rows) in zip(SERIES, table.groupby("side", sort=False), strict=False):
        axes.plot(rows["distance"], rows["mean"], "o-", color=colour, markersize=4, label=side)
    axes.axvline(0, color=REFERENCE, linewidth=0.8)
    axes.set_ylim(min(0, 1.1 * table["mean"].min()), max(0, 1.3 * table["mean"].max()) or 1)
    axes.legend(loc="upper center", ncols=2, fontsize=8, frameon=True, edgecolor="none", framealpha=1)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda distance, _: f"{abs(distance):g}"))
    contacts = facts.get("contacts", 1)
    title = f"Grade across {contacts:,} contacts" if contacts > 1 else "Grade across the contact"
    distance = with_unit("Distance from the contact, along the hole", facts.get("length_unit"))
    axes.set(title=title, xlabel=distance, ylabel=f"Mean {_grade_label(table)}")


def _grade_label(table: pd.DataFrame) -> str:
    """Name the grade with its unit. A header such as CU_pct gives up the ending that states the same unit."""
    facts = recorded(table)
    name = facts.get("grade", "grade")
    unit = facts.get("grade_unit") or grade_unit_of(name)
    return with_unit(conventions.first_word(name) if unit and grade_unit_of(name) == unit else name, unit)


def _plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis with 0.1 and 1, not with powers, and more densely the fewer decades it spans."""
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
