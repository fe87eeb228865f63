"""The resource statement as people read it: rounded to suit each class, and without rows that repeat others."""

import pandas as pd

from pv_reserves.study.statement import TOTAL, UNCLASSIFIED
from pv_reserves.views.tables import figures, tonnage_scale, with_grade_unit

SUGGESTED = "The classes are suggestions. Only a Competent or Qualified Person can classify a resource."


def digits_of(label: str) -> int:
    """Choose the significant figures of a class."""
    return 2 if label == "Inferred" else 3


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


def rounded_amounts(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Write the tonnes, grade and metal of some rows, and any risk band, under headings that have their units."""
    digits = [digits_of(label) for label in rows["class"]]

    def rounded(column: str, divisor: float) -> list[str]:
        values = zip(rows[column] / divisor, digits, strict=True)
        return ["<0.001" if divisor > 1 and 0 < value < 0.001 else figures(value, count) for value, count in values]

    def band(column: str, divisor: float) -> list[str]:
        edges = zip(rounded(f"{column}_p10", divisor), rounded(f"{column}_p90", divisor), strict=True)
        return [f"{low} to {high}" if low and high != "0" else "" for low, high in edges]

    divisor, prefix = tonnage_scale(rows["tonnes"].max())
    metal_unit = rows["metal_unit"].iloc[0]
    metal_divisor, metal_prefix = tonnage_scale(rows["metal"].max()) if metal_unit == "t" else (1, "")
    columns = {
        f"Tonnes ({prefix}t)": rounded("tonnes", divisor),
        with_grade_unit("Grade", rows): rounded("grade", 1),
        f"Metal ({metal_prefix}{metal_unit})": rounded("metal", metal_divisor),
    }
    if rows["tonnes_p10"].notna().any():
        columns["Tonnes P10 to P90"] = band("tonnes", divisor)
        columns["Metal P10 to P90"] = band("metal", metal_divisor)
    return columns


def statement_text(table: pd.DataFrame, grade: str, cutoff: float) -> str:
    """Lay out the statement at one cutoff for a terminal."""
    rows = without_repeats(table[table["cutoff"] == cutoff])
    columns = {"Domain": list(rows["domain"]), "Class": list(rows["class"])} | rounded_amounts(rows)
    if (rows["domain"] == TOTAL).all():
        del columns["Domain"]

    method = rows["method"].iloc[0].replace("_", " ")
    lines = [
        f"Estimate of recoverable resources above {cutoff_in_words(rows, grade, cutoff)}, by {method}",
        pd.DataFrame(columns).to_string(index=False),
    ]
    if is_classified(rows):
        lines.append(SUGGESTED)
    return "\n".join(lines)
