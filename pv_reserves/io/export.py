"""Write tables for spreadsheets. Users' text never becomes a formula."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.errors import InputError, extra
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import report, spans

MOST_EXCEL_ROWS = 1_048_575


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that already starts with an apostrophe gets another, so that reading can always remove one.
    """
    return f"'{text}" if re.match(r"['\t\r]|\s*[=+\-@]", text) else text


def _as_cell(value: object, blank: str) -> str:
    if isinstance(value, str):
        return guarded(value)
    is_nan = value != value
    return blank if is_nan else str(value)


def as_cells(values: Array, blank: str = "") -> list[str]:
    """Write each value as text, and NaN as `blank`. A number gets the fewest digits that read back the same."""
    if values.dtype.kind in "UO":
        return [_as_cell(value, blank) for value in values]
    if values.dtype.kind == "b":
        values = values.astype(int)
    return list(np.where(np.isnan(values), blank, values.astype(str)).tolist())


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns as a CSV file that Excel opens correctly."""
    texts = list(columns)
    for values in columns.values():
        if values.dtype.kind in "UO":
            texts += [str(text) for text in set(values)]
    count = len(next(iter(columns.values())))
    # Excel reads a file as UTF-8 only if it has a byte-order mark, so text beyond ASCII needs one.
    encoding = "utf-8" if "".join(texts).isascii() else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        # Where the list separator is a semicolon, Excel would split unquoted text there.
        quoted = any(";" in text for text in texts)
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL)
        writer.writerow(map(guarded, columns))
        for span in spans(count, 10_000):
            writer.writerows(zip(*(as_cells(values[span]) for values in columns.values()), strict=True))
            report(span.stop / count)


def set_text(cell: Any, text: str) -> None:
    """Put text in a cell of a workbook, where it stays text even if it looks like a formula."""
    cell.value = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", text)
    cell.data_type = "s"
    cell.quotePrefix = guarded(text) != text


def write_excel(path: Path, columns: Mapping[str, Array]) -> None:
    openpyxl = extra("openpyxl", "excel", "Writing a workbook")
    if len(next(iter(columns.values()))) > MOST_EXCEL_ROWS:
        raise InputError(f"A sheet holds {MOST_EXCEL_ROWS:,} rows, and the table has more. Write it as CSV.")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Reserves"
    sheet.freeze_panes = "A2"
    for column, (name, values) in enumerate(columns.items(), 1):
        for row, value in enumerate([name, *values.tolist()], 1):
            cell = sheet.cell(row, column)
            if isinstance(value, str):
                set_text(cell, value)
            elif value is not None and np.isfinite(value):
                cell.value = value
                cell.number_format = "#,##0" if abs(value) >= 1000 else "General"
        sheet.column_dimensions[cell.column_letter].width = max(14, len(name) + 2)
    book.save(path)
