"""The cells of a workbook as text, as a CSV export would have them but with every digit."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pv_reserves.errors import extra
from pv_reserves.findings import Findings
from pv_reserves.io.header_rows import Row
from pv_reserves.io.paths import chosen_part, reading

SUFFIXES = (".xlsx", ".xlsm")
UNCALCULATED = "=?"
"""Stands for a formula that has no value. Whether that stops the reading depends on its column."""


class _Formula(NamedTuple):
    row: int
    column: int
    result: Any  # as it was last saved
    absent: bool  # whether none was saved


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


def _calculation(path: Path) -> tuple[bool, bool]:
    """Whether the workbook says that its formulas await calculation, and whether Excel has left its record of one."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
        book = b"".join(archive.read(part) for part in parts if part.endswith("workbook.xml"))
    awaited = re.search(rb"""fullCalcOnLoad=["'](1|true)|calc(OnSave|Completed)=["'](0|false)""", book)
    return awaited is not None, any(part.endswith("calcChain.xml") for part in parts)


def _uncalculated(path: Path, formulas: list[_Formula]) -> tuple[list[_Formula], list[_Formula]]:
    """The formulas that were never calculated, and those for which this is in doubt.

    A program that writes formulas without calculating them stores no result, or else 0.
    """
    awaited, recorded = _calculation(path)
    absent = [formula for formula in formulas if formula.absent]
    empty = [formula for formula in formulas if not formula.absent and formula.result in (0, "0", "", None)]
    if awaited:
        with_results = {formula.column for formula in set(formulas).difference(absent, empty)}
        doubtful = [formula for formula in empty if formula.column in with_results]
        return absent + [formula for formula in empty if formula.column not in with_results], doubtful
    if not recorded and all(formula.absent or formula.result == 0 for formula in formulas):
        return formulas, []
    return absent, []


def read_sheet(path: Path, part: str | None, decimal: str, findings: Findings) -> tuple[str, list[Row]]:
    """The sheet's name, and its rows that are not empty, with their numbers."""
    with _opened(path, values=True) as values, _opened(path, values=False) as written:
        name = chosen_part(path, part, _filled_sheets(written), "sheet")
        rows = []
        formulas = []
        for row, (cells, sources) in enumerate(zip(values[name].rows, written[name].rows, strict=True)):
            for column, (cell, source) in enumerate(zip(cells, sources, strict=True)):
                if source.data_type == "f":
                    absent = cell.value is None and cell.data_type == "n"
                    formulas.append(_Formula(row, column, cell.value, absent))
            rows.append([_text(cell, decimal) for cell in cells])
        uncalculated, doubtful = _uncalculated(path, formulas)
    for formula in uncalculated:
        rows[formula.row][formula.column] = UNCALCULATED
    findings.add(
        f"{path.name}#{name}",
        "a formula gives 0 or nothing, in a workbook that awaits calculation",
        "It is read so. To be sure, recalculate the workbook in Excel and save it.",
        (formula.row + 1 for formula in doubtful),
        (f"column {formula.column + 1}" for formula in doubtful),
    )
    return name, [(number, texts) for number, texts in enumerate(rows, 1) if any(texts)]
