"""Turn columns of text into numbers, under stated rules for missing and below-detection values."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pv_reserves.findings import Findings
from pv_reserves.io.text import TextTable
from pv_reserves.runtime.compiled import Array

MISSING_CODES = ("-99", "-999", "-9999", "-99999", "1E31", "-1E31", "1E30", "-1E30", "1E21", "-1E21")
BELOW_DETECTION = {"half": 0.5, "limit": 1.0, "zero": 0.0, "missing": np.nan}
NEGATIVES = ("auto", "below_detection", "missing", "keep")

_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "ns"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")
_PLAIN = re.compile(r"[-+0-9.eE]*")
_WITH_COMMA = re.compile(r"[<>]?\s*[-+]?[\d.]*,\d+([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,' \xa0\u202f]\d{3})+(\.\d*)?")


class Rules(NamedTuple):
    missing: tuple[str, ...] = MISSING_CODES
    below_detection: str = "half"
    negatives: str = "auto"
    decimal: str = "auto"
    text_columns: tuple[str, ...] = ()

    def coded(self, values: Array) -> Array:
        """Whether each number is a code for a missing value."""
        coded = np.zeros(values.shape, bool)
        for code in filter(_NUMBER.fullmatch, self.missing):
            coded |= np.isclose(values, float(code), rtol=1e-6, atol=0)
        return coded


class Reader:
    """Reads the columns of one table, and records what it changed."""

    def __init__(self, table: TextTable, rules: Rules, findings: Findings) -> None:
        self.table = table
        self.rules = rules
        self.findings = findings
        self.rows = np.array(table.rows)
        self.comma = rules.decimal == "," or (rules.decimal == "auto" and self._has_decimal_commas())

    def _has_decimal_commas(self) -> bool:
        for name, cells in self.table.columns.items():
            if name in self.rules.text_columns or "," not in "".join(cells):
                continue
            for cell in cells:
                numeric = "," in cell and _WITH_COMMA.fullmatch(cell) is not None
                # A cell such as 1,234 may have a thousands separator, unless the file is split by semicolons.
                if numeric and (self.table.delimiter == ";" or not _MAYBE_THOUSANDS.fullmatch(cell)):
                    return True
        return False

    def _number(self, cell: str) -> float:
        """Read a cell as a number. Anything but one unambiguous number gives NaN."""
        if not _NUMBER.fullmatch(cell) or (self.comma and "." in cell):
            # Accept Fortran's exponent, as in 1.5D-2, and the typographic minus sign.
            cell = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell).replace("\u2212", "-")
            if self.comma:
                cell = cell.translate({ord(","): ".", ord("."): ","})
            unclear = self.rules.decimal == "auto" and cell.count(",") == 1 and "." not in cell
            if _GROUPED.fullmatch(cell) and not unclear:
                cell = re.sub(r"[^-+\d.]", "", cell)
            if not _NUMBER.fullmatch(cell):
                return np.nan
        return float(cell)

    def _numbers(self, cells: list[str]) -> Array:
        if not self.comma and _PLAIN.fullmatch("".join(cells)):
            with suppress(ValueError):  # The usual case, many times faster.
                values = np.array([cell or "nan" for cell in cells], float)
                if not (np.abs(values) > 1e99).any():
                    return values
        parsed = {cell: self._number(cell) for cell in set(cells)}
        return np.array([parsed[cell] for cell in cells])

    def _report(self, name: str, which: Array, problem: str, action: str, *, fatal: bool = False) -> None:
        cells = (repr(self.table.columns[name][i]) for i in np.flatnonzero(which))
        self.findings.add(self.table.file, f"{name} {problem}", action, self.rows[which], cells, fatal=fatal)

    def _unreadable(self, name: str, which: Array, otherwise: str) -> None:
        """Report the cells that are not numbers. `otherwise` is the remedy when they show no likelier one."""
        cells = [self.table.columns[name][i] for i in np.flatnonzero(which)]
        if any(cell.endswith("%") for cell in cells):
            remedy = "Write percentages as plain numbers, 1.2 for 1.2%, or list the column under text_columns."
        elif any(re.fullmatch(r"[-+\d]*[.,][\d.,]+", cell) for cell in cells):
            remedy = "If its separator is the trouble, state it with decimal='.' or decimal=','."
        else:
            remedy = otherwise
        self._report(name, which, "is not a number", remedy, fatal=True)

    def text(self, name: str) -> Array:
        return np.array(self.table.columns[name], str)

    def names(self, name: str) -> Array:
        """A column of text that no row may lack."""
        values = self.text(name)
        self._report(name, values == "", "is blank", "Fill it in, or remove the row.", fatal=True)
        return values

    def required(self, name: str, *, blank: bool = False) -> Array:
        """Read a column of coordinates, depths or angles. Cells may be empty only if `blank` is set.

        The codes for a missing value do not apply, because -999 is a possible elevation. Only absurd values are
        refused.
        """
        values = self._numbers(self.table.columns[name])
        bad = np.isnan(values) | (np.abs(values) >= 1e15)
        if blank:
            bad &= self.text(name) != ""
        self._unreadable(name, bad, "Fill it in, or remove the row.")
        return values

    def optional(self, name: str) -> Array:
        """Read a column of grades, with NaN where one is missing. A column that is mostly words is read as text."""
        cells = self.table.columns[name]
        if name in self.rules.text_columns:
            return self.text(name)
        signed = bool(re.search("[<>]", "".join(cells)))
        values = self._numbers([cell.lstrip("<> ") for cell in cells] if signed else cells)
        words = {code.lower() for code in self.rules.missing}
        coded = self.rules.coded(values)
        unreadable, wordy = np.zeros((2, len(cells)), bool)
        for row in np.flatnonzero(np.isnan(values)):
            coded[row] = cells[row].lower() in words
            unreadable[row] = not coded[row] and cells[row].lower() not in _BLANKS
            wordy[row] = unreadable[row] and not re.fullmatch(r"[-+\d.,]+ ?%?", cells[row])
        if wordy.sum() > np.isfinite(values).sum():
            return self.text(name)
        self._unreadable(name, unreadable, "Correct it, list it under missing, or list the column under text_columns.")
        self._report(name, coded, f"has {coded.sum():,} codes for a missing value", "They are missing.")
        values[coded] = np.nan
        signs = np.array([cell[:1] for cell in cells]) if signed else np.full(len(cells), "")
        self._report(name, signs == ">", "is above its upper limit", "The limit is used.")
        return self._censored(name, values, (signs == "<") & ~coded)

    def _censored(self, name: str, values: Array, below: Array) -> Array:
        """Apply the rules for '<0.01' and for negative values, which laboratories write to mean the same."""
        negative = values < 0
        rule = self.rules.negatives
        if rule == "auto" and negative.any():
            limits = np.unique(-values[negative])
            positives = values[values > 0]
            if len(limits) > 3 and len(limits) > len(np.unique(positives)) / 10:
                self._report(
                    name, negative, "has many different negative values", "They are kept, as a signed quantity."
                )
                rule = "keep"
            else:
                suspect = negative & (-values > (np.median(positives) if len(positives) else 0))
                remedy = (
                    "If it is a code, list it under missing. Otherwise say what negative values are, with "
                    "negatives='below_detection', 'missing' or 'keep'."
                )
                self._report(name, suspect, "is negative, and too large for a detection limit", remedy, fatal=True)
                rule = "below_detection"
        if rule == "missing":
            self._report(name, negative, f"has {negative.sum():,} negative values", "They are missing.")
            values[negative] = np.nan
        if rule == "below_detection":
            below = below | negative
        treatment = f"They follow the rule below_detection={self.rules.below_detection!r}."
        self._report(name, below, f"has {below.sum():,} values below detection", treatment)
        values[below] = np.abs(values[below]) * BELOW_DETECTION[self.rules.below_detection]
        return values
