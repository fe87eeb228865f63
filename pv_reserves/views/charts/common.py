"""What several charts share."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.model import conventions
from pv_reserves.views.style import REFERENCE
from pv_reserves.views.words import label_of, with_unit

GREY = "#7d8590"


def recorded(table: pd.DataFrame) -> dict[str, Any]:
    """Return what the table is a table of: its filter's parameters and results. A table from a file has none."""
    return table.attrs.get("table") or conventions.facts_of_old_table(table.attrs.get("history", []))


def unit_of(table: pd.DataFrame, array: str) -> str | None:
    """The report gives a table its unit of grade, as `attrs`. Normal scores have none."""
    return None if conventions.is_named_as_scores(array) else table.attrs.get("grade_unit")


def grade_label(table: pd.DataFrame, array: str) -> str:
    return with_unit(label_of(array), unit_of(table, array))


def length_label(table: pd.DataFrame, label: str) -> str:
    return with_unit(label, table.attrs.get("length_unit"))


def diagonal(axes: Axes, label: str | None = None) -> None:
    """Give both axes the same limits, and draw the line on which they are equal."""
    low = min(axes.get_xlim()[0], axes.get_ylim()[0])
    high = max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot([low, high], [low, high], color=REFERENCE, linewidth=0.8, label=label, zorder=1)
    axes.set(xlim=(low, high), ylim=(low, high))


def band(axes: Axes, x: pd.Series, table: pd.DataFrame, name: str, colour: str, label: str | None = None) -> None:
    """Shade between the columns `<name>_low` and `<name>_high`, if the table has them."""
    if f"{name}_low" in table:
        low = table[f"{name}_low"]
        high = table[f"{name}_high"]
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0, label=label)
