"""The Geo-EAS format of GSLIB: a title, a count, that many names, and then numbers separated by white space."""

import re
from itertools import takewhile
from typing import NamedTuple

from pv_reserves.findings import Findings
from pv_reserves.io.header_rows import Row, is_number

MOST_TITLE_LINES = 5


class GeoEas(NamedTuple):
    names: list[str]
    rows: list[Row]
    numbers: tuple[float, ...]  # the count, and any grid that follows it on its line


def _words(line: str) -> list[str]:
    return line.replace(",", " ").split()


def _with_count_at(lines: list[str], index: int) -> GeoEas | None:
    """Read the lines as a file that has its count on the line of this index, or return None if they are not one."""
    if not re.match(r"\s*\d+(\s|$|[#!]|,\s*[^\W\d])", lines[index]):
        return None
    words = re.split("[#!]", lines[index])[0].split()
    numbers = list(takewhile(is_number, (word.rstrip(",") for word in words)))
    count = int(numbers[0])
    first = index + 1 + count
    names = [line.strip() for line in lines[index + 1 : first]]
    if count == 0 or len(names) < count or any(all(map(is_number, _words(name))) for name in names):
        return None
    if any("," in number for number in numbers):
        return None
    rows = [(number, _words(line)) for number, line in enumerate(lines[first:], first + 1) if _words(line)]
    # A row of an ordinary table may also be a number and some words, so a file with a comment must prove more.
    has_comment = index > 1 or len(numbers) < len(lines[index].split())
    if has_comment and (not rows or not is_number(rows[0][1][0]) or any(is_number(_words(n)[0]) for n in names)):
        return None
    return GeoEas(names, rows, tuple(float(re.sub("[dD]", "e", number)) for number in numbers))


def _unwrapped(rows: list[Row], count: int) -> list[Row] | None:
    """Join the lines of each record. Returns None unless every record runs over several lines and ends with one."""
    records: list[Row] = []
    for number, cells in rows:
        if len(cells) >= count:
            return None
        if records and len(records[-1][1]) < count:
            records[-1][1].extend(cells)
        else:
            records.append((number, list(cells)))
    return records if all(len(cells) == count for _, cells in records) else None


def parse(lines: list[str], file: str, findings: Findings) -> GeoEas | None:
    """Return the contents of a Geo-EAS file, or None if the lines are not in that format."""
    for index in range(1, min(MOST_TITLE_LINES + 1, len(lines) - 1)):
        found = _with_count_at(lines, index)
        if found is None:
            continue
        records = _unwrapped(found.rows, len(found.names))
        if not records:
            return found
        findings.note(file, "each record runs over several lines", f"They are joined into {len(records):,} rows.")
        return found._replace(rows=records)
    return None
