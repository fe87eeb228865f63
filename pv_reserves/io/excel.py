"""The cells of a workbook as text, as a CSV export would have them but with every digit."""

import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError, extra
from pv_reserves.io.paths import chosen_part, reading

SUFFIXES = (".xlsx", ".xlsm")
UNCALCULATED = "=?"
"""Stands for a formula that has no value. Whether that stops the reading depends on its column."""


@contextmanager
def _opened(path: Path, *, values: bool) -> Iterator[Any]:
    openpyxl = extra("openpyxl", "excel", f"Reading {path.name}")
    with reading(path, "a workbook", growth=100), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore", UserWarning)  # openpyxl warns of styles and validations that it drops.
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=values)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state too few rows.
            yield book


def _filled_sheets(book: Any) -> list[str]:
    return [sheet.title for sheet in book.worksheets if any(any(row) for row in sheet.values)]


def sheet_names(path: Path) -> list[str]:
    """List the sheets that are not empty."""
    with _opened(path, values=False) as book:
        return _filled_sheets(book)


def _text(cell: Any, decimal: str) -> str:
    """Write a cell as text. A number keeps its leading zeros or its percent sign, if its format shows them."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if value == int(value) and re.fullmatch("0+", cell.number_format):
        return str(int(value)).zfill(len(cell.number_format))
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        # The sign is kept so that the reader refuses the cell: a grade shown as 1.2% could mean 0.012 or 1.2.
        return f"{100 * value:.12g}%"
    return repr(value).removesuffix(".0").replace(".", decimal)


def read_sheet(path: Path, part: str | None, decimal: str) -> tuple[str, list[tuple[int, list[str]]]]:
    """The sheet's name, and its rows that are not empty, with their numbers."""
    with _opened(path, values=True) as values, _opened(path, values=False) as formulas:
        name = chosen_part(path, part, _filled_sheets(formulas), "sheet")
        rows = []
        for number, (cells, written) in enumerate(zip(values[name].rows, formulas[name].values, strict=True), 1):
            for cell, formula in zip(cells, written, strict=True):
                if cell.value is None and cell.data_type == "n" and formula is not None:
                    raise InputError(
                        f"{path.name}#{name}: row {number} has a formula without a value. Open it in Excel and save it."
                    )
            rows.append((number, [_text(cell, decimal) for cell in cells]))
    return name, [(number, texts) for number, texts in rows if any(texts)]
