"""Grade-tonnage charts."""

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
