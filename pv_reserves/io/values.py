"""Turn columns of text into numbers, under stated rules for missing and below-detection values."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress

import numpy as np

from pv_reserves.findings import Findings
from pv_reserves.io.cells import any_has, pieces
from pv_reserves.io.codes import ABSURD
from pv_reserves.io.excel import UNCALCULATED
from pv_reserves.io.quantities import is_label, is_signed
from pv_reserves.io.rules import Column, Rules
from pv_reserves.io.spellings import tidy
from pv_reserves.io.text import TextTable
from pv_reserves.runtime.compiled import Array

__all__ = ["Reader", "Rules"]

_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "ns"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")
_PLAIN = re.compile(r"[-+0-9.eE]*")
_WITH_COMMA = re.compile(r"[<>]?\s*[-+]?[\d.]*,\d+([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,' \xa0\u202f]\d{3})+(\.\d*)?")
_WITH_POINT = re.compile(r"[<>]?\s*[-+]?\d*\.\d+([eE][-+]?\d+)?")
_MAYBE_GROUPED_BY_POINT = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_MEANT_AS_NUMBER = re.compile(r"[-+]?[\d.,]+ ?%?")
_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(\d{2}|\d{4})\.?|\d{4}\.\d{1,2}\.\d{1,2}\.?")


class Reader:
    """Reads the columns of one table, and records what it changed."""

    def __init__(self, table: TextTable, rules: Rules, findings: Findings) -> None:
        self.table = table
        self.rules = rules
        self.findings = findings
        self.rows = np.asarray(table.rows, np.int64)
        self.comma = rules.decimal == "," or (rules.decimal == "auto" and self._has_decimal_commas())

    def _has_decimal_commas(self) -> bool:
        """Whether more cells plainly have a decimal comma than a decimal point, so that no stray cell decides."""
        columns = {name: cells for name, cells in self.table.columns.items() if name not in self.rules.text_columns}
        commas = 0
        for name, cells in columns.items():
            if any_has(cells, ",") and not is_label(name):
                # A cell such as 1,234 may have a thousands separator, unless the file is split by semicolons.
                numeric = filter(_WITH_COMMA.fullmatch, cells)
                commas += sum(self.table.delimiter == ";" or not _MAYBE_THOUSANDS.fullmatch(cell) for cell in numeric)
        if not commas:
            return False
        points = 0
        for name, cells in columns.items():
            if any_has(cells, ".") and not is_label(name):
                # Likewise 1.234 may be a thousand and more, unless the file is split by commas.
                numeric = filter(_WITH_POINT.fullmatch, cells)
                points += sum(self.table.delimiter == "," or not _MAYBE_GROUPED_BY_POINT.fullmatch(c) for c in numeric)
        return commas >= points

    def _number(self, cell: str) -> float:
        """Read a cell as a number. Anything but one unambiguous number gives NaN."""
        if not _NUMBER.fullmatch(cell) or (self.comma and "." in cell):
            # Accept Fortran's exponent, as in 1.5D-2, and the typographic minus sign.
            cell = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", tidy(cell)).replace("\u2212", "-")
            if self.comma:
                cell = cell.translate({ord(","): ".", ord("."): ","})
            unclear = self.rules.decimal == "auto" and cell.count(",") == 1 and "." not in cell
            if _GROUPED.fullmatch(cell) and not unclear:
                cell = re.sub(r"[^-+\d.]", "", cell)
            if not _NUMBER.fullmatch(cell):
                return np.nan
        return float(cell)

    def _numbers(self, cells: Sequence[str], *, without: str = "") -> Array:
        """Read a column as numbers, after taking any of the letters `without` from the front of each cell."""
        values = np.empty(len(cells))
        start = 0
        for piece in pieces(cells):
            bare = [cell.lstrip(without) for cell in piece] if without else piece
            values[start : start + len(piece)] = self._piece(bare)
            start += len(piece)
        return values

    def _piece(self, cells: Sequence[str]) -> Array:
        if not self.comma and _PLAIN.fullmatch("".join(cells)):
            with suppress(ValueError):  # The usual case, many times faster.
                values = np.array([cell or "nan" for cell in cells], float)
                if not (np.abs(values) > 1e99).any():
                    return values
        parsed = {cell: self._number(cell) for cell in set(cells)}
        return np.array([parsed[cell] for cell in cells])

    def _column(self, name: str) -> Column:
        table = self.table
        return Column(name, table.file, self.rows, self.findings, table.columns[name], list(table.columns))

    def _remedy(self, name: str, unreadable: Array, otherwise: str) -> str:
        """What to do about cells that are not numbers. `otherwise` is the remedy when they show no likelier one."""
        cells = [self.table.columns[name][row] for row in np.flatnonzero(unreadable).tolist()]
        if any(cell.endswith("%") for cell in cells):
            return "Write percentages as plain numbers, 1.2 for 1.2%, or list the column under text_columns."
        if any(re.fullmatch(r"[-+\d]*[.,][\d.,]+", cell) for cell in cells):
            return "If its separator is the trouble, state it with decimal='.' or decimal=','."
        return otherwise

    def _calculated(self, name: str, *, needed: bool = False) -> Sequence[str]:
        """The cells of a column, with blanks for any formulas of a workbook that have no value."""
        cells = self.table.columns[name]
        if not any_has(cells, UNCALCULATED) or UNCALCULATED not in cells:
            return cells
        which = np.array([cell == UNCALCULATED for cell in cells])
        problem = f"in row {self.rows[which][0]} has a formula that was never calculated"
        remedy = "Open the workbook in Excel, recalculate it with Ctrl+Alt+F9, and save it."
        rules = self.rules._replace(needed_columns=None) if needed else self.rules
        rules.refuse(self._column(name), which, problem, remedy)
        return ["" if cell == UNCALCULATED else cell for cell in cells]

    def _unwritten(self, name: str, values: Array) -> Array:
        """Mark the cells that still hold their column's stated default, if that is negative and so no grade."""
        default = self._number(self.table.defaults.get(name, ""))
        is_code = default < 0 and bool(self.rules.missing_in(name)) and not is_signed(name)
        return (values == default) & is_code

    def text(self, name: str) -> Array:
        return self.rules.words(self._column(name), _as_text(self._calculated(name)))

    def names(self, name: str) -> Array:
        """Read the column of hole names, which no row may lack."""
        column = self._column(name)
        values = self.rules.words(column, _as_text(self._calculated(name, needed=True)), key="hole")
        column.report(values == "", "is blank", "Fill it in, or remove the row.", fatal=True)
        return values

    def required(self, name: str, *, blank: bool = False) -> Array:
        """Read a column of coordinates, depths or angles. Cells may be empty only if `blank` is set.

        The codes for a missing value do not apply, because -999 is a possible elevation. Only absurd values are
        refused.
        """
        values = self._numbers(self._calculated(name, needed=True))
        bad = np.isnan(values) | (np.abs(values) >= ABSURD)
        for row in np.flatnonzero(bad).tolist():
            cell = self.table.columns[name][row]
            bad[row] = cell != UNCALCULATED and not (blank and not tidy(cell))
        remedy = self._remedy(name, bad, "Fill it in, or remove the row.")
        self._column(name).report(bad, "is not a number", remedy, fatal=True)
        return values

    def optional(self, name: str) -> Array:
        """Read a column of grades, with NaN where one is missing. Words, dates and sample numbers are read as text."""
        if name in self.rules.text_columns:
            return self.text(name)
        column = self._column(name)
        cells = self._calculated(name)
        signed = any_has(cells, "<", ">")
        values = self._numbers(cells, without="<> " if signed else "")
        words = {code.lower() for code in self.rules.missing_in(name)}
        worded, unreadable = np.zeros((2, len(cells)), bool)
        start = 0
        for piece in pieces(cells) if np.isnan(values).any() else ():
            rows = np.flatnonzero(np.isnan(values[start : start + len(piece)]))
            found = [piece[row] for row in rows.tolist()]
            tidied = {cell: tidy(cell).lower() for cell in set(found)}
            worded[start + rows] = [tidied[cell] in words for cell in found]
            unreadable[start + rows] = [tidied[cell] not in words and tidied[cell] not in _BLANKS for cell in found]
            start += len(piece)
        if _is_text(name, cells, values, unreadable):
            return self.rules.words(column, _as_text(cells))

        worded |= self._unwritten(name, values)
        remedy = self._remedy(
            name, unreadable, "Correct it, list it under missing, or list the column under text_columns."
        )
        self.rules.refuse(column, unreadable, "is not a number", remedy)
        signs = np.fromiter((cell[:1] for cell in cells), "U1", len(cells)) if signed else np.full(len(cells), "")
        column.report((signs == ">") & ~unreadable, "is above its upper limit", "The limit is used.")
        return self.rules.numbers(column, values, worded, below=signs == "<")


def _as_text(cells: Sequence[str]) -> Array:
    return np.concatenate([np.array(piece, str) for piece in pieces(cells)])


def _is_text(name: str, cells: Sequence[str], values: Array, unreadable: Array) -> bool:
    """Whether a column has more words than numbers, or has labels that would be spoilt as numbers."""
    if is_label(name) and (unreadable.any() or any(re.match(r"0\d", cell) for cell in cells)):
        return True
    others = Counter(compress(cells, unreadable) if unreadable.any() else ())
    words = sum(uses for cell, uses in others.items() if _DATE.fullmatch(cell) or not _MEANT_AS_NUMBER.fullmatch(cell))
    return bool(words > np.isfinite(values).sum())
