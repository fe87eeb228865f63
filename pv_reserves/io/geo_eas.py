"""The Geo-EAS format of GSLIB: a title, a count, that many names, and then numbers separated by white space."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from pv_reserves.findings import Findings
from pv_reserves.io.header_rows import Row, is_number

MOST_TITLE_LINES = 5

Lines = Callable[[], Iterator[str]]
"""Gives the lines of a file from its start, as often as they are wanted."""


class GeoEas(NamedTuple):
    names: list[str]
    rows: Iterable[Row]
    numbers: tuple[float, ...]  # the count, and any grid that follows it on its line


def _words(line: str) -> list[str]:
    return line.replace(",", " ").split()


def _rows(lines: Lines, first: int) -> Iterator[Row]:
    numbered = enumerate(map(_words, islice(lines(), first, None)), first + 1)
    return (row for row in numbered if row[1])


def _with_count_at(lines: Lines, index: int, line: str) -> GeoEas | None:
    """Read the lines as a file that has its count on the `line` of this index, or return None if they are not one."""
    if not re.match(r"\s*\d+(\s|$|[#!]|,\s*[^\W\d])", line):
        return None
    words = re.split("[#!]", line)[0].split()
    numbers = list(takewhile(is_number, (word.rstrip(",") for word in words)))
    count = int(numbers[0])
    first = index + 1 + count
    stated = (name.strip() for _, name in zip(range(count), islice(lines(), index + 1, None), strict=False))
    names = list(takewhile(lambda name: not all(map(is_number, _words(name))), stated))
    if count == 0 or len(names) < count:
        return None
    if any("," in number for number in numbers):
        return None
    opening = next(_rows(lines, first), None)
    # A row of an ordinary table may also be a number and some words, so a file with a comment must prove more.
    has_comment = index > 1 or len(numbers) < len(line.split())
    if has_comment and (not opening or not is_number(opening[1][0]) or any(is_number(_words(n)[0]) for n in names)):
        return None
    return GeoEas(names, _rows(lines, first), tuple(float(re.sub("[dD]", "e", number)) for number in numbers))


def _unwrapped(rows: Iterable[Row], count: int) -> list[Row] | None:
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


def parse(lines: Lines, file: str, findings: Findings) -> GeoEas | None:
    """Return the contents of a Geo-EAS file, or None if the lines are not in that format."""
    opening = list(islice(lines(), MOST_TITLE_LINES + 2))
    for index in range(1, len(opening) - 1):
        found = _with_count_at(lines, index, opening[index])
        if found is None:
            continue
        records = _unwrapped(_rows(lines, index + 1 + len(found.names)), len(found.names))
        if not records:
            return found
        findings.note(file, "each record runs over several lines", f"They are joined into {len(records):,} rows.")
        return found._replace(rows=records)
    return None
