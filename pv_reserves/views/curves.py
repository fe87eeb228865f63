"""Grade-tonnage charts."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.views.style import REFERENCE, SERIES, in_words

REFERENCE_LINES = {"truth": "-", "change_of_support": "--"}


def _draw(axes: Axes, table: pd.DataFrame, column: str, divisor: float, line: str = "-") -> None:
    """One curve for each method, and for each group of blocks."""
    labels = list(table.columns[: list(table).index("cutoff")])
    for number, (key, rows) in enumerate(table.groupby(labels, sort=False) if labels else [(("expected",), table)]):
        name, rows = ", ".join(map(str, key)), rows.sort_values("cutoff")
        colour = REFERENCE if name in REFERENCE_LINES else SERIES[number % len(SERIES)]
        style = REFERENCE_LINES.get(name, line) if line == "-" else line
        axes.plot(rows["cutoff"], rows[column] / divisor, style, color=colour, label=name.replace("_", " "))
        band = [f"{column}_p10", f"{column}_p90"]
        if set(band) <= set(rows) and rows[band].notna().any(axis=None):
            low, high = (rows[edge] / divisor for edge in band)
            axes.fill_between(rows["cutoff"], low, high, color=colour, alpha=0.2, linewidth=0, label="P10 to P90")
    axes.set_xlabel(f"Cutoff{unit_of(table)}")
    axes.margins(x=0)


def unit_of(table: pd.DataFrame) -> str:
    unit = table["grade_unit"].iloc[0]
    return f" ({unit})" if unit else ""


def tonnes_chart(axes: Axes, table: pd.DataFrame) -> None:
    divisor, prefix = in_words(table["tonnes"].max())
    _draw(axes, table, "tonnes", divisor)
    axes.set(title="Tonnes above cutoff", ylabel=f"{prefix}t" if prefix else "Tonnes", ylim=(0, None))
    axes.legend()


def grade_chart(axes: Axes, table: pd.DataFrame, *, secondary: bool = False) -> None:
    """As a `secondary` chart it is dotted, and shares the frame of the tonnes."""
    _draw(axes, table, "grade", 1, ":" if secondary else "-")
    axes.set(title="" if secondary else "Grade above cutoff", ylabel=f"Grade{unit_of(table)}" + ", dotted" * secondary)
    axes.grid(not secondary)
    axes.spines.right.set_visible(secondary)


def selection_chart(axes: Axes, table: pd.DataFrame) -> None:
    """Groups of blocks are added up."""
    lines = {
        "perfect_profit": "perfect selection",
        "profit": "with grade control",
        "claimed_profit": "claimed by grade control",
    }
    totals = table.groupby("cutoff")[list(lines)].sum()
    for colour, style, (column, label) in zip(SERIES, ("o-", "o-", "o:"), lines.items(), strict=False):
        axes.plot(totals.index, totals[column], style, color=colour, markersize=3, label=label)
    axes.set(title="Metal above what the cutoff pays for", xlabel=f"Cutoff{unit_of(table)}")
    axes.set(ylabel=f"Profit, as metal ({table['metal_unit'].iloc[0]})", ylim=(0, None))


def sweep_chart(axes: Axes, table: pd.DataFrame) -> None:
    """Metal and profit as shares of perfect selection's, for each assay error and cutoff."""
    columns = ["metal", "profit", "perfect_metal", "perfect_profit"]
    totals = table.groupby(["cutoff", "relative_error", "spacing"], as_index=False)[columns].sum()
    for colour, ((cutoff, error), rows) in zip(cycle(SERIES), totals.groupby(["cutoff", "relative_error"])):
        label = f"assay error {error:.0%}, cutoff {cutoff:g}"
        axes.plot(
            rows["spacing"],
            100 * rows["profit"] / rows["perfect_profit"],
            "o-",
            color=colour,
            markersize=3,
            label=label,
        )
        axes.plot(rows["spacing"], 100 * rows["metal"] / rows["perfect_metal"], "o:", color=colour, markersize=3)
    axes.axhline(100, color=REFERENCE, linewidth=0.8)
    axes.set(title="Profit, and recovered metal (dotted)", xlabel="Blast-hole spacing", ylabel="% of perfect selection")


def destination_chart(axes: Axes, table: pd.DataFrame) -> None:
    tonnes = table.groupby("destination", sort=False)["tonnes"].sum()
    divisor, prefix = in_words(tonnes.max())
    axes.bar(list(tonnes.index), tonnes / divisor, color=SERIES[0])
    axes.set(title="Expected tonnes by destination", ylabel=f"{prefix}t" if prefix else "Tonnes")
