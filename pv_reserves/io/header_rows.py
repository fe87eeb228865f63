"""Find a table's header among its titles, and its data among rows of units, descriptions and totals."""

import re
from collections import Counter
from typing import NamedTuple

from pv_reserves.errors import InputError, some
from pv_reserves.findings import Findings

Row = tuple[int, list[str]]
"""A line number, and the cells of that line."""

_UNIT = re.compile(
    r"[(\[]?(-|m|ft|feet|met(re|er)s|deg(rees)?|°|%|pct|pp[mb]|g/t|gpt|t/m[3³]|g/cm[3³]|text|)[)\]]?", re.I
)
_SUMMARY = re.compile(r"((grand )?total(s|es)?|suma?|mean|average|promedio|m[eé]dia|moyenne):?", re.I)
_TYPE = re.compile(r"(float|double|real|integer|int|short|long|byte|bool(ean)?|name|string|text|char)\d*|", re.I)
_VULCAN = re.compile(r"(?:variables?[ _])?(description|type|default)s?(?: values?)?:?", re.I)


class TableBody(NamedTuple):
    names: list[str]
    rows: list[Row]
    defaults: dict[str, str]  # what a column holds where nothing was written, if the file says


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]*\d[.,]?([eEdD][-+]?\d+)?", cell))


def width_of(cells: list[str]) -> int:
    """Count the cells of a row, leaving out any blank ones at its end."""
    width = len(cells)
    while width > 0 and not cells[width - 1]:
        width -= 1
    return width


def _is_comment(cells: list[str], following: list[str]) -> bool:
    """Whether a line that starts with # is a comment. It is the header if the data follow it."""
    if not re.match("#.", " ".join(cells)) or cells[0] == "#" or not following:
        return False
    return following[0].startswith("#") or not any(map(is_number, following))


def header_row(rows: list[Row]) -> int | None:
    """Find the header: the first row that has several names, is not numbers, and is as wide as most rows below."""
    for index, (_, cells) in enumerate(rows[:60]):
        below = [later for _, later in rows[index + 1 : index + 40]]
        widths = Counter(map(width_of, below)).most_common(1)
        names = [cell for cell in cells if cell]
        usual_width = widths[0][0] if widths else 0
        numbers = [name for name in names if is_number(name)]
        is_comment = bool(below) and _is_comment(cells, below[0])
        if len(names) >= max(3, usual_width - 1) and len(numbers) <= 1 and not is_comment:
            return index
    return None


def _descriptive_rows(rows: list[Row]) -> dict[int, str]:
    """Find the rows in which Vulcan gives each variable's description, type and default. Returns kinds by index."""
    kinds = {}
    for index, (_, cells) in enumerate(rows[:3]):
        label = _VULCAN.fullmatch(cells[0]) or _VULCAN.fullmatch(" ".join(cells[:2]))
        if label:
            kinds[index] = label[1].lower()
        elif all(_TYPE.fullmatch(cell) for cell in cells):
            kinds[index] = "type"
        elif not any(cells[:3]) and "type" in kinds.values():
            kinds[index] = "default"
        elif any(map(is_number, cells)):
            break
    return {index: kinds.get(index, "description") for index in range(max(kinds, default=-1) + 1)}


def body_of(rows: list[Row], file: str, findings: Findings) -> TableBody:
    """Return the header's names and the data among the first `rows` of a table, and report those that are skipped."""
    header = header_row(rows)
    if header is None:
        raise InputError(f"{file} has no header row with at least three column names. Add one, or save it as CSV.")
    above = rows[:header]
    numbers = [number for number, _ in above]
    first_cells = [cells[0] for _, cells in above]
    findings.add(file, "lines above the header", "They are skipped.", numbers, first_cells)
    _, names = rows[header]
    rows = rows[header + 1 :]

    kinds = _descriptive_rows(rows)
    defaults = {}
    for index, kind in kinds.items():
        if kind == "default" and len(rows[index][1]) == len(names):
            defaults = dict(zip(names, rows[index][1], strict=True))
    numbers = [rows[index][0] for index in kinds]
    findings.add(file, "rows that describe the columns", "They are skipped.", numbers, kinds.values())
    rows = rows[len(kinds) :]

    if rows and all(_UNIT.fullmatch(cell) for cell in rows[0][1]):
        number, units = rows.pop(0)
        findings.add(file, "a row of units", "It is skipped: state the units as options.", [number], [some(units)])
    return TableBody(names, rows, defaults)


def drop_summaries(rows: list[Row], file: str, findings: Findings) -> None:
    """Remove the totals and means from the last `rows` of a table."""
    while len(rows) > 1:
        number, cells = rows[-1]
        label = next(cell for cell in cells if cell)
        if not _SUMMARY.fullmatch(label):
            break
        findings.add(file, "a summary below the data", "It is skipped.", [number], [label])
        rows.pop()
