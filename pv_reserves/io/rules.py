"""The rules for codes, detection limits and spellings. Every reader applies them through `Rules.screened`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from pv_reserves.findings import Findings
from pv_reserves.io import codes
from pv_reserves.io.quantities import is_geometry, is_label
from pv_reserves.io.spellings import Spellings, each_of, respelled, tidy
from pv_reserves.runtime.compiled import Array

MISSING_CODES = ("-99", "-999", "-9999", "-99999", "1E31", "-1E31", "1E30", "-1E30", "1E21", "-1E21")
BELOW_DETECTION = {"half": 0.5, "limit": 1.0, "zero": 0.0, "missing": np.nan}
NEGATIVES = ("auto", "below_detection", "missing", "keep")
OTHERS = "*"

Rule = TypeVar("Rule", str, tuple[str, ...])


def _for_column(name: str, rule: Rule | Mapping[str, Rule], default: Rule) -> Rule:
    if not isinstance(rule, Mapping):
        return rule
    without_case = {key.lower(): value for key, value in rule.items()}
    return rule.get(name, without_case.get(name.lower(), rule.get(OTHERS, default)))


class Column(NamedTuple):
    """Where a column comes from, and where to report what is found in it."""

    name: str
    file: str
    rows: Array
    findings: Findings
    cells: Sequence[str] | Array  # as the file has them
    headers: Sequence[str] = ()  # the headers of its table

    def report(self, which: Array, problem: str, action: str, *, fatal: bool = False) -> None:
        cells = (repr(str(self.cells[row])) for row in np.flatnonzero(which).tolist())
        self.findings.add(self.file, f"{self.name} {problem}", action, self.rows[which], cells, fatal=fatal)


class Rules(NamedTuple):
    missing: tuple[str, ...] | Mapping[str, tuple[str, ...]] = MISSING_CODES
    below_detection: str | Mapping[str, str] = "half"
    negatives: str | Mapping[str, str] = "auto"
    decimal: str = "auto"
    text_columns: tuple[str, ...] = ()
    needed_columns: tuple[str, ...] | None = None
    merge_case: bool = False
    spellings: Spellings | None = None  # shared by the files of one data set
    block_model: bool = False  # Estimates have no detection limits.
    literal: bool = False  # In a file that this package wrote, only the listed codes apply, and to every column.

    def missing_in(self, name: str) -> tuple[str, ...]:
        return _for_column(name, self.missing, MISSING_CODES)

    def needs(self, name: str) -> bool:
        return self.needed_columns is None or name.lower() in map(str.lower, self.needed_columns)

    def named_columns(self) -> list[str]:
        """The columns that `needed_columns` and the rules by column name."""
        mappings = [rule for rule in (self.missing, self.below_detection, self.negatives) if isinstance(rule, Mapping)]
        return [*(self.needed_columns or ()), *(name for rule in mappings for name in rule if name != OTHERS)]

    def coded(self, values: Array, name: str = OTHERS) -> Array:
        """Whether each number is one of the listed codes, also after rounding to single precision."""
        coded = np.zeros(values.shape, bool)
        for code in self.missing_in(name):
            with suppress(ValueError):  # A code may be a word.
                coded |= np.isclose(values, float(code), rtol=1e-6, atol=0)
        return coded

    def screened(self, name: str, values: Array, file: str, rows: Array, findings: Findings) -> Array:
        """Apply the rules to a column of a binary file, such as Parquet or OMF.

        Codes become NaN, so a column of integers that has any becomes one of floats. Text has its spaces normalized.
        What cannot be decided is a fatal finding: call `findings.stop_if_fatal()` after the last column.
        """
        column = Column(name, file, rows, findings, values)
        if values.ndim != 1 or values.dtype.kind not in "fiuU":
            return values
        if values.dtype.kind == "U":
            return self.words(column, values)
        if name in self.text_columns:
            return values
        numbers = self.numbers(column, values.astype(float))
        if values.dtype.kind == "f":
            return numbers.astype(values.dtype)
        return numbers if np.isnan(numbers).any() else values

    def refuse(self, column: Column, which: Array, problem: str, remedy: str) -> None:
        """Report bad cells. They stop the reading only if their column is needed."""
        if self.needs(column.name):
            column.report(which, problem, remedy, fatal=True)
        else:
            column.report(which, problem, "The column is not needed, so these cells are missing.")

    def words(self, column: Column, values: Array, key: str | None = None) -> Array:
        """Normalize the spaces in codes, and report or merge those that differ only in case.

        Columns that have the same `key`, which by default is their name, share their spellings.
        """
        if self.literal:
            return values
        key = key or column.name
        tidied = {value: tidy(value) for value in set(each_of(values))}
        if len(set(tidied.values())) < len(tidied):
            changed = np.isin(values, [value for value, clean in tidied.items() if value != clean])
            column.report(changed, "has codes that differ only in their spaces", "They are merged.")
        values = respelled(values, tidied)

        spellings = self.spellings or Spellings()
        spellings.count(key, values)
        commonest = spellings.commonest(key)
        if not commonest:
            return values
        # The first spelling may be in another file, where it was no cause for a report.
        first = spellings.first(key)
        rare = values != respelled(values, commonest)
        which = rare if rare.any() else values != respelled(values, first)
        if self.merge_case:
            column.report(which, "has codes that differ only in case", "They get the commonest spelling.")
            return respelled(values, first)
        column.report(which, "has codes that differ only in case", "They are kept apart. Merge them with merge_case.")
        return values

    def numbers(self, column: Column, values: Array, worded: Array | None = None, below: Array | None = None) -> Array:
        """Apply the rules to a column of floats, in place.

        `worded` marks the cells that hold a word for a missing value, and `below` those written like '<0.01'.
        """
        nowhere = np.zeros(len(values), bool)
        coded = self.coded(values, column.name)
        if not self.literal and is_geometry(column.name, column.headers):
            absurd = np.abs(values) >= codes.ABSURD
            action = "It is kept, because the rules for grades do not apply to coordinates, depths and angles."
            column.report(coded & ~absurd, "has a value that is a code in other columns", action)
            self._blank(column, values, absurd, "codes for a missing value")
            return values

        self._blank(column, values, coded if worded is None else coded | worded, "codes for a missing value")
        if not self.literal and self.missing_in(column.name) and not is_label(column.name):
            action = f"They are missing. If they are real, pass missing={{{column.name!r}: []}}."
            self._blank(column, values, codes.sentinels(values), "values that can only be codes", action)
            action = "It is kept. If it is a code, list it under missing."
            column.report(codes.doubtful_highest(values), "has a highest value that looks like a code", action)

        limits = self._negative_limits(column, values) if (values < 0).any() else nowhere
        if below is not None:
            limits = limits | (below & ~np.isnan(values))
        rule = _for_column(column.name, self.below_detection, "half")
        action = f"They follow the rule below_detection={rule!r}."
        column.report(limits, f"has {limits.sum():,} values below detection", action)
        values[limits] = np.abs(values[limits]) * BELOW_DETECTION[rule]
        return values

    @staticmethod
    def _blank(column: Column, values: Array, which: Array, what: str, action: str = "They are missing.") -> None:
        column.report(which, f"has {which.sum():,} {what}", action)
        values[which] = np.nan

    def _negative_limits(self, column: Column, values: Array) -> Array:
        """Apply the rule for negative values, and return which of them are detection limits."""
        rule = _for_column(column.name, self.negatives, "auto")
        negative = values < 0
        if rule == "missing":
            self._blank(column, values, negative, "negative values")
        if rule != "auto":
            return negative & (rule == "below_detection")

        found = codes.negatives_in(column.name, values, block_model=self.block_model)
        option = f"negatives={{{column.name!r}: ...}}"
        action = f"They are missing. If they are something else, say so with {option}."
        self._blank(column, values, found.codes, "negative values that look like codes", action)
        if found.unclear.any():
            self._refuse_negatives(column, values, found.unclear, option)
            values[found.unclear] = np.nan
        kept = (values < 0) & ~found.limits
        if not found.signed:
            action = f"They are kept. If they are not real, say what they are with {option}."
            column.report(kept, "has negative values that look like no code or detection limit", action)
        elif not self.block_model:
            column.report(kept, f"has {kept.sum():,} negative values", "They are kept, as a signed quantity.")
        return found.limits

    def _refuse_negatives(self, column: Column, values: Array, unclear: Array, option: str) -> None:
        choices = "'missing' or 'keep'"
        if self.block_model:
            first = np.argmax(unclear)
            problem = f"is {values[first]:g} in row {column.rows[first]}, and such values look like codes"
        else:
            choices = f"'below_detection', {choices}"
            too_large = -values[unclear].max() > np.min(values[values > 0], initial=np.inf)
            doubt = "too large for a detection limit" if too_large else "may be a code or a detection limit"
            problem = f"is negative, and {doubt}"
        remedy = f"If it is a code, list it under missing. Otherwise set {option} to {choices}."
        self.refuse(column, unclear, problem, remedy)
