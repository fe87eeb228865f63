"""Grade-tonnage charts."""

import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.views.style import REFERENCE, SERIES, in_words

REFERENCE_LINES = {"truth": "-", "change_of_support": "--"}


def _draw(axes: Axes, table: pd.DataFrame, column: str, divisor: float) -> None:
    groups = table.groupby("method", sort=False) if "method" in table else [("expected", table)]
    for number, (method, rows) in enumerate(groups):
        name, rows = str(method), rows.sort_values("cutoff")
        colour = REFERENCE if name in REFERENCE_LINES else SERIES[number % len(SERIES)]
        style = REFERENCE_LINES.get(name, "-")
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


def grade_chart(axes: Axes, table: pd.DataFrame) -> None:
    _draw(axes, table, "grade", 1)
    axes.set(title="Grade above cutoff", ylabel=f"Grade{unit_of(table)}")
