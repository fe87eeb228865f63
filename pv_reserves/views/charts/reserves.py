"""Charts of grade and tonnage."""

import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.tables import tonnage_scale, with_grade_unit
from pv_reserves.views.words import method_name

REFERENCE_LINES = {"truth": "-", "change_of_support": "--"}
"""The curves that the methods are compared with, and their line styles. They are drawn in black."""


def grade_tonnage(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the tonnes against the left axis, and the grades, dotted, against the right one."""
    tonnes_above_cutoff(axes, table)
    right = axes.twinx()
    _draw_curves(right, table, "grade", dotted=True)
    right.set_ylabel(f"{with_grade_unit('Grade', table)}, dotted")
    right.grid(False)
    right.spines.right.set_visible(True)
    axes.set_title("Grade and tonnage")
    axes.legend(loc="upper center")


def tonnes_above_cutoff(axes: Axes, table: pd.DataFrame) -> None:
    divisor, prefix = tonnage_scale(table["tonnes"].max())
    _draw_curves(axes, table, "tonnes", divisor=divisor)
    axes.set(title="Tonnes above cutoff", ylabel=_tonnes_label(prefix), ylim=(0, None))
    axes.legend()


def grade_above_cutoff(axes: Axes, table: pd.DataFrame) -> None:
    _draw_curves(axes, table, "grade")
    axes.set(title="Grade above cutoff", ylabel=with_grade_unit("Grade", table))


def destinations(axes: Axes, table: pd.DataFrame) -> None:
    tonnes = table.groupby("destination", sort=False)["tonnes"].sum()
    divisor, prefix = tonnage_scale(tonnes.max())
    axes.bar(list(tonnes.index), tonnes / divisor, color=SERIES[0])
    axes.set(title="Expected tonnes by destination", ylabel=_tonnes_label(prefix))


def _tonnes_label(prefix: str) -> str:
    return f"Tonnes ({prefix}t)" if prefix else "Tonnes"


def _named_curves(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Split a table by the columns that come before `cutoff`, such as the method or the bench."""
    labels = list(table.columns[: list(table).index("cutoff")])
    if not labels:
        return [("expected", table)]
    return [(", ".join(map(str, key)), rows) for key, rows in table.groupby(labels, sort=False)]


def _draw_curves(axes: Axes, table: pd.DataFrame, column: str, *, divisor: float = 1, dotted: bool = False) -> None:
    """Draw one column against the cutoff, for each method and each group of blocks, with any risk band."""
    for number, (name, rows) in enumerate(_named_curves(table)):
        rows = rows.sort_values("cutoff")
        colour = REFERENCE if name in REFERENCE_LINES else SERIES[number % len(SERIES)]
        style = ":" if dotted else REFERENCE_LINES.get(name, "-")
        axes.plot(rows["cutoff"], rows[column] / divisor, style, color=colour, label=method_name(name))
        edges = [f"{column}_p10", f"{column}_p90"]
        if set(edges) <= set(rows) and rows[edges].notna().any(axis=None):
            low, high = (rows[edge] / divisor for edge in edges)
            axes.fill_between(rows["cutoff"], low, high, color=colour, alpha=0.2, linewidth=0, label="P10 to P90")
    axes.set_xlabel(with_grade_unit("Cutoff", table))
    axes.margins(x=0)
