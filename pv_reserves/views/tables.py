"""Resources as people read them: rounded to what they are worth, with their units."""

import math

import pandas as pd

from pv_reserves.model import conventions
from pv_reserves.units import OUNCES_IN_KG
from pv_reserves.views.words import grade_name, with_unit


def figures(value: float, digits: int = 3) -> str:
    """Write a number to some significant digits, without an exponent. A missing number is written as nothing."""
    if not math.isfinite(value):
        return ""
    if value == 0:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def tonnage_scale(tonnes: float) -> tuple[float, str]:
    """Choose the divisor and the prefix that suit a number of tonnes."""
    if tonnes >= 2e6:
        return 1e6, "M"
    if tonnes >= 2e3:
        return 1e3, "k"
    return 1.0, ""


def tonnage(tonnes: float) -> str:
    divisor, prefix = tonnage_scale(tonnes)
    return f"{figures(tonnes / divisor)} {prefix}t"


def ounce_scale(kilograms: float) -> tuple[float, str]:
    """Choose the kilograms in a unit of troy ounces that suits an amount, and name that unit."""
    divisor, prefix = tonnage_scale(kilograms * OUNCES_IN_KG)
    return divisor / OUNCES_IN_KG, f"{prefix}oz"


def metal_in_words(metal: float, unit: str) -> str:
    if unit == "t":
        return tonnage(metal)
    text = f"{figures(metal)} {unit}"
    if unit == "kg":
        divisor, name = ounce_scale(metal)
        text += f" ({figures(metal / divisor)} {name})"
    return text


def with_grade_unit(label: str, table: pd.DataFrame) -> str:
    """Add the table's unit of grade to a label, if the unit is known."""
    return with_unit(label, table["grade_unit"].iloc[0])


def metals_in(table: pd.DataFrame) -> list[str]:
    """List the metals that have columns of their own in a table, such as `AU_grade`."""
    return conventions.metals_among(table.columns)


def of_metal(table: pd.DataFrame, metal: str) -> pd.DataFrame:
    """Put the columns of another metal in the place of `grade`, `metal`, their percentiles and their units."""
    own = conventions.columns_of_metal(table.columns, metal)
    return table.assign(**{name: table[column] for name, column in own.items()})


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a grade-tonnage table into text. If it has a method 'truth', the other methods are scored against it."""
    divisor, prefix = tonnage_scale(table["tonnes"].max())
    metal_unit = table["metal_unit"].iloc[0]
    metal_divisor, metal_prefix = tonnage_scale(table["metal"].max()) if metal_unit == "t" else (1, "")
    text = pd.DataFrame(
        {
            "Method": table["method"].str.replace("_", " "),
            with_grade_unit("Cutoff", table): table["cutoff"].map("{:g}".format),
            f"Tonnes ({prefix}t)": (table["tonnes"] / divisor).map(figures),
            with_grade_unit("Grade", table): table["grade"].map(figures),
            f"Metal ({metal_prefix}{metal_unit})": (table["metal"] / metal_divisor).map(figures),
        }
    )
    for metal in metals_in(table):
        unit = table[f"{metal}_grade_unit"].dropna().iloc[0]
        text[with_unit(grade_name(metal), unit)] = table[f"{metal}_grade"].map(figures)
    if "domain" in table:
        text.insert(0, "Domain", table["domain"])
    if "tonnes_p10" in table:
        low = (table["tonnes_p10"] / divisor).map(figures)
        high = (table["tonnes_p90"] / divisor).map(figures)
        text["Tonnes P10 to P90"] = (low + " to " + high).where(low != "", "")
    is_truth = table["method"] == "truth"
    if is_truth.any():
        truth = table[is_truth].set_index("cutoff")
        for column in ("tonnes", "metal"):
            error = table[column] / table["cutoff"].map(truth[column]) - 1
            text[f"{column.title()} error"] = error.map("{:+.1%}".format).where(~is_truth, "")
    return text
