"""The resource statement as people read it: rounded to suit each class, and without rows that repeat others."""

import math
from collections.abc import Sequence

import pandas as pd

from pv_reserves.study.file.schema import Study
from pv_reserves.study.stages.statement import TOTAL
from pv_reserves.views.classes import UNCLASSIFIED
from pv_reserves.views.tables import figures, metals_in, of_metal, ounce_scale, tonnage, tonnage_scale, with_grade_unit
from pv_reserves.views.words import grade_name

SUGGESTED = "The classes are suggestions. Only a Competent or Qualified Person can classify a resource."
MOST_DIGITS = 6


def digits_of(label: str) -> int:
    """Choose the significant figures of a class."""
    return 2 if label == "Inferred" else 3


def digits_of_band(low: float, high: float, digits: int) -> int:
    """Add significant figures until the ends of a band differ. Ends that agree to six figures are taken as equal."""
    enough = (count for count in range(digits, MOST_DIGITS + 1) if _rounded(low, count) != _rounded(high, count))
    return next(enough, digits)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else 0.0


def is_classified(table: pd.DataFrame) -> bool:
    return not table["class"].isin([UNCLASSIFIED, TOTAL]).all()


def without_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the total of a single domain, and that of a single class."""
    if table["domain"].nunique() == 2:
        table = table[table["domain"] != TOTAL]
    if not is_classified(table):
        table = table[table["class"] != TOTAL]
    return table


def cutoff_in_words(table: pd.DataFrame, grade: str, cutoff: float) -> str:
    return f"{cutoff:g} {table['grade_unit'].iloc[0]}".strip() + f" {grade}"


def left_out_in_words(study: Study, tonnes: float) -> list[str]:
    """Say what is too far from the samples. Without a domain that is only the rest of the grid, which has no size."""
    if tonnes <= 0:
        return []
    if not study.domains and not study.blocks.boundary:
        return ["No domain was set, so the figures are for all the rock near the samples, ore and waste together."]
    return [f"Within the domain, {tonnage(tonnes)} of rock is too far from the samples to be given any grade."]


def rounded_amounts(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Write the tonnes, grade and metal of some rows, and any risk band, under headings that have their units."""
    digits = [digits_of(label) for label in rows["class"]]

    def rounded(column: str, divisor: float, counts: list[int] = digits) -> list[str]:
        values = zip(rows[column] / divisor, counts, strict=True)
        return ["<0.001" if divisor > 1 and 0 < value < 0.001 else figures(value, count) for value, count in values]

    def band(column: str, divisor: float) -> list[str]:
        low, high = f"{column}_p10", f"{column}_p90"
        counts = list(map(digits_of_band, rows[low] / divisor, rows[high] / divisor, digits))
        return list(map(_from_to, rounded(low, divisor, counts), rounded(high, divisor, counts)))

    divisor, prefix = tonnage_scale(rows["tonnes"].max())
    metal_unit = rows["metal_unit"].iloc[0]
    metal_divisor, metal_prefix = tonnage_scale(rows["metal"].max()) if metal_unit == "t" else (1, "")
    columns = {
        f"Tonnes ({prefix}t)": rounded("tonnes", divisor),
        with_grade_unit("Grade", rows): rounded("grade", 1),
        f"Metal ({metal_prefix}{metal_unit})": rounded("metal", metal_divisor),
    }
    metal_band = "Metal P10 to P90"
    if metal_unit == "kg":
        ounce_divisor, ounces = ounce_scale(rows["metal"].max())
        columns[f"Metal ({ounces})"] = rounded("metal", ounce_divisor)
        metal_band += " (kg)"
    if rows["tonnes_p10"].notna().any():
        columns["Tonnes P10 to P90"] = band("tonnes", divisor)
        columns[metal_band] = band("metal", metal_divisor)
    return columns


def rounded_metals(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Write the grade and the content of each metal that has its own columns, with the band of that content."""
    columns = {}
    for metal in metals_in(rows):
        for heading, cells in rounded_amounts(of_metal(rows, metal)).items():
            if not heading.startswith("Tonnes"):
                columns[f"{grade_name(metal)} {heading[0].lower()}{heading[1:]}"] = cells
    return columns


def _from_to(low: str, high: str) -> str:
    if not low or high == "0":
        return ""
    return low if low == high else f"{low} to {high}"


def statement_text(table: pd.DataFrame, grade: str, cutoff: float, selection: Sequence[str] = ()) -> str:
    """Lay out the statement at one cutoff for a terminal. The sentences of `selection` say what that applies to."""
    rows = without_repeats(table[table["cutoff"] == cutoff])
    labels = {"Domain": list(rows["domain"]), "Class": list(rows["class"])}
    if (rows["domain"] == TOTAL).all():
        del labels["Domain"]

    method = rows["method"].iloc[0].replace("_", " ")
    lines = [
        f"Estimate of recoverable resources above {cutoff_in_words(rows, grade, cutoff)}, by {method}",
        pd.DataFrame(labels | rounded_amounts(rows)).to_string(index=False),
    ]
    if metals_in(rows):
        lines += ["That ore holds:", pd.DataFrame(labels | rounded_metals(rows)).to_string(index=False)]
    lines += selection
    if is_classified(rows):
        lines.append(SUGGESTED)
    return "\n".join(lines)
