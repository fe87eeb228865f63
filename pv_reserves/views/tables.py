"""Reserves as people read them: rounded to what they are worth, with their units."""

import math

import pandas as pd

from pv_reserves.views.curves import unit_of
from pv_reserves.views.style import in_words


def figures(value: float, digits: int = 3) -> str:
    """To some significant digits, without an exponent."""
    if not math.isfinite(value) or value == 0:
        return "0" if value == 0 else ""
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def tonnage(tonnes: float) -> str:
    divisor, prefix = in_words(tonnes)
    return f"{figures(tonnes / divisor)} {prefix}t"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of text. Where there is a method 'truth', the others are scored against it."""
    divisor, prefix = in_words(table["tonnes"].max())
    metal_unit = table["metal_unit"].iloc[0]
    metal_divisor, metal_prefix = in_words(table["metal"].max()) if metal_unit == "t" else (1, "")
    text = pd.DataFrame(
        {
            "Method": table["method"].str.replace("_", " "),
            f"Cutoff{unit_of(table)}": table["cutoff"].map("{:g}".format),
            f"Tonnes ({prefix}t)": (table["tonnes"] / divisor).map(figures),
            f"Grade{unit_of(table)}": table["grade"].map(figures),
            f"Metal ({metal_prefix}{metal_unit})": (table["metal"] / metal_divisor).map(figures),
        }
    )
    if "domain" in table:
        text.insert(0, "Domain", table["domain"])
    if "tonnes_p10" in table:
        low, high = ((table[f"tonnes_{edge}"] / divisor).map(figures) for edge in ("p10", "p90"))
        text["Tonnes P10 to P90"] = (low + " to " + high).where(low != "", "")
    truth = table[table["method"] == "truth"].set_index("cutoff")
    for column in ("tonnes", "metal") if len(truth) else ():
        error = table[column] / table["cutoff"].map(truth[column]) - 1
        text[f"{column.title()} error"] = error.map("{:+.1%}".format).where(table["method"] != "truth", "")
    return text
