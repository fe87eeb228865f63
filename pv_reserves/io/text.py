"""Split a delimited, Geo-EAS or Excel file into named columns of text, keeping each row's line number."""

import codecs
import csv
import io
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from pv_reserves.errors import InputError, some
from pv_reserves.findings import Findings
from pv_reserves.io import excel
from pv_reserves.io.paths import check_readable, split_part

Row = tuple[int, list[str]]

_UNIT = re.compile(
    r"[(\[]?(-|m|ft|feet|met(re|er)s|deg(rees)?|°|%|pct|pp[mb]|g/t|gpt|t/m[3³]|g/cm[3³]|text|)[)\]]?", re.I
)
_SUMMARY = re.compile(r"((grand )?total(s|es)?|suma?|mean|average|promedio|m[eé]dia|moyenne):?", re.I)
_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


class TextTable(NamedTuple):
    file: str
    rows: list[int]
    columns: dict[str, list[str]]
    delimiter: str
    numbers: tuple[float, ...] = ()  # on the second line of a Geo-EAS file


def read_text(path: Path, encoding: str | None = None, findings: Findings | None = None) -> str:
    """Decode by the byte-order mark, as UTF-8, or failing that as Windows-1252, which is noted."""
    check_readable(path, 20)
    data = path.read_bytes()
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) / 3:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"encoding={encoding!r} is unknown. Try 'utf-8', 'cp1252' or 'cp1251'.") from None
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise InputError(
                f"{path.name} is not {encoding or marked} at byte {error.start}. Give its encoding."
            ) from None
        text = data.decode("cp1252", errors="replace")
        if findings is not None:
            findings.note(
                path.name, "the text is not UTF-8", "It was read as cp1252; if names look wrong, give its encoding."
            )
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Save it as CSV or .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]*\d[.,]?([eEdD][-+]?\d+)?", cell))


def _geo_eas(lines: list[str]) -> tuple[list[str], list[Row]] | None:
    """A title, a count, that many names, and then rows of numbers between white space."""
    if len(lines) < 3 or not re.fullmatch(r"\s*\d+(\s+[-+.\deE]+)*\s*", lines[1]):
        return None
    count = int(lines[1].split()[0])
    names = [line.strip() for line in lines[2 : 2 + count]]
    if not 0 < count == len(names) or any(all(map(_is_number, name.split())) for name in names):
        return None
    rows = [(number, line.replace(",", " ").split()) for number, line in enumerate(lines[2 + count :], 3 + count)]
    return names, [row for row in rows if row[1]]


def _split(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    return [row for row in rows if any(row[1])]


def _width(cells: list[str]) -> int:
    """Without trailing blanks."""
    return next((len(cells) - n for n, cell in enumerate(reversed(cells)) if cell), 0)


def _header_row(rows: list[Row]) -> int | None:
    """The first row that is as wide as most of those after it, has several names, and is not numbers."""
    for index, (_, cells) in enumerate(rows[:30]):
        widths = Counter(_width(later) for _, later in rows[index + 1 : index + 40]).most_common(1)
        names = [cell for cell in cells if cell]
        if len(names) >= max(3, widths[0][0] - 1 if widths else 0) and sum(map(_is_number, names)) <= 1:
            return index
    return None


def _below_header(rows: list[Row], file: str, findings: Findings) -> tuple[list[str], list[Row]]:
    if (header := _header_row(rows)) is None:
        raise InputError(f"{file} has no header row with at least three column names. Add one, or save it as CSV.")
    above = rows[:header]
    findings.add(file, "lines above the header", "They are skipped.", (n for n, _ in above), (c[0] for _, c in above))
    names, rows = rows[header][1], rows[header + 1 :]
    if rows and all(_UNIT.fullmatch(cell) for cell in rows[0][1]):
        findings.add(
            file, "a row of units", "It is skipped: state the units as options.", [rows[0][0]], [some(rows.pop(0)[1])]
        )
    while len(rows) > 1 and _SUMMARY.fullmatch(label := next(filter(None, rows[-1][1]))):
        findings.add(file, "a summary below the data", "It is skipped.", [rows.pop()[0]], [label])
    return names, rows


def _delimited(text: str, file: str) -> tuple[list[Row], str]:
    opening = "\n".join(text[:1_000_000].splitlines()[:100])
    try:
        delimiter = next((mark for mark in "\t;|, " if _header_row(_split(opening, mark)) is not None), ",")
        return _split(text, delimiter), delimiter
    except csv.Error as error:
        raise InputError(
            f"{file} cannot be split into columns ({error}). Look for a quote that is never closed."
        ) from None


def read_table(given: Path, encoding: str | None, findings: Findings, decimal: str = "auto") -> TextTable:
    (path, part), file, numbers = split_part(given), given.name, tuple[float, ...]()
    if path.suffix.lower() in excel.SUFFIXES:
        sheet, rows = excel.read_sheet(path, part, "," if decimal == "," else ".")
        file, delimiter = f"{path.name}#{sheet}", "\t"
        names, rows = _below_header(rows, file, findings)
    elif geo_eas := _geo_eas(lines := (text := read_text(path, encoding, findings)).splitlines()):
        (names, rows), delimiter = geo_eas, " "
        numbers = tuple(float(word) for word in lines[1].split() if _is_number(word))
    else:
        rows, delimiter = _delimited(text, file)
        names, rows = _below_header(rows, file, findings)
    if not rows:
        raise InputError(f"{file} has a header but no rows of data.")
    width = _width(names)
    # Between white space a blank cell cannot be told from a short row, whose values would then shift.
    ragged = [(n, cells) for n, cells in rows if _width(cells) > width or (delimiter == " " and len(cells) < width)]
    findings.add(
        file,
        f"the header names {width} columns, but a row has another number of values",
        "Look for a stray separator or a missing value.",
        (n for n, _ in ragged),
        (f"{_width(cells)} values" for _, cells in ragged),
        fatal=True,
    )
    unclosed = [n for n, cells in rows[-1:] if any(cell.count("\n") > 1 for cell in cells)]
    findings.add(file, "a quote is never closed", "Remove it.", unclosed, ["it runs to here"], fatal=True)
    findings.stop_if_fatal()
    names = [" ".join(name.split()) or f"column_{number}" for number, name in enumerate(names[:width], 1)]
    if repeated := [name for name, uses in Counter(names).items() if uses > 1]:
        raise InputError(f"{file} has more than one column named {some(repeated)}. Rename one.")
    columns = zip(*(cells[:width] + [""] * (width - len(cells)) for _, cells in rows), strict=True)
    return TextTable(file, [n for n, _ in rows], dict(zip(names, map(list, columns), strict=True)), delimiter, numbers)
