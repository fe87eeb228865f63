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
    check_readable(path, growth=20)
    data = path.read_bytes()
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # UTF-16 without a byte-order mark shows itself by its many zero bytes.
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
    """Return the names and the rows of a Geo-EAS file, or None if the lines are not in that format.

    The format has a title, a count, that many names, and then rows of numbers separated by white space.
    """
    if len(lines) < 3 or not re.fullmatch(r"\s*\d+(\s+[-+.\deE]+)*\s*", lines[1]):
        return None
    count = int(lines[1].split()[0])
    names = [line.strip() for line in lines[2 : 2 + count]]
    if count == 0 or len(names) < count:
        return None
    if any(all(_is_number(word) for word in name.split()) for name in names):
        return None
    rows = [(number, line.replace(",", " ").split()) for number, line in enumerate(lines[2 + count :], 3 + count)]
    return names, [(number, cells) for number, cells in rows if cells]


def _split(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    return [(number, cells) for number, cells in rows if any(cells)]


def _width(cells: list[str]) -> int:
    """Count the cells of a row, leaving out any blank ones at its end."""
    width = len(cells)
    while width > 0 and not cells[width - 1]:
        width -= 1
    return width


def _header_row(rows: list[Row]) -> int | None:
    """Find the header: the first row that has several names, is not numbers, and is as wide as most rows below."""
    for index, (_, cells) in enumerate(rows[:30]):
        widths = Counter(_width(later) for _, later in rows[index + 1 : index + 40]).most_common(1)
        names = [cell for cell in cells if cell]
        usual_width = widths[0][0] if widths else 0
        numbers = [name for name in names if _is_number(name)]
        if len(names) >= max(3, usual_width - 1) and len(numbers) <= 1:
            return index
    return None


def _below_header(rows: list[Row], file: str, findings: Findings) -> tuple[list[str], list[Row]]:
    """Return the header's names and the rows of data, without any row of units or summary rows."""
    header = _header_row(rows)
    if header is None:
        raise InputError(f"{file} has no header row with at least three column names. Add one, or save it as CSV.")
    above = rows[:header]
    numbers = [number for number, _ in above]
    first_cells = [cells[0] for _, cells in above]
    findings.add(file, "lines above the header", "They are skipped.", numbers, first_cells)
    _, names = rows[header]
    rows = rows[header + 1 :]
    if rows and all(_UNIT.fullmatch(cell) for cell in rows[0][1]):
        number, units = rows.pop(0)
        findings.add(file, "a row of units", "It is skipped: state the units as options.", [number], [some(units)])
    while len(rows) > 1:
        number, cells = rows[-1]
        label = next(cell for cell in cells if cell)
        if not _SUMMARY.fullmatch(label):
            break
        findings.add(file, "a summary below the data", "It is skipped.", [number], [label])
        rows.pop()
    return names, rows


def _delimited(text: str, file: str) -> tuple[list[Row], str]:
    """Split text into rows, by the first delimiter that reveals a header. Returns the rows and that delimiter."""
    opening = "\n".join(text[:1_000_000].splitlines()[:100])
    try:
        for delimiter in ("\t", ";", "|", ",", " "):
            if _header_row(_split(opening, delimiter)) is not None:
                return _split(text, delimiter), delimiter
        return _split(text, ","), ","
    except csv.Error as error:
        raise InputError(
            f"{file} cannot be split into columns ({error}). Look for a quote that is never closed."
        ) from None


def read_table(given: Path, encoding: str | None, findings: Findings, decimal: str = "auto") -> TextTable:
    """Read a table in any of the formats, and refuse one whose rows do not match its header."""
    path, part = split_part(given)
    file = given.name
    numbers: tuple[float, ...] = ()
    if path.suffix.lower() in excel.SUFFIXES:
        sheet, rows = excel.read_sheet(path, part, "," if decimal == "," else ".")
        file = f"{path.name}#{sheet}"
        delimiter = "\t"
        names, rows = _below_header(rows, file, findings)
    else:
        text = read_text(path, encoding, findings)
        lines = text.splitlines()
        geo_eas = _geo_eas(lines)
        if geo_eas is not None:
            names, rows = geo_eas
            delimiter = " "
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
    # An unclosed quote swallows the rest of the file into one cell of the last row.
    last_line, last_cells = rows[-1]
    if any(cell.count("\n") > 1 for cell in last_cells):
        findings.add(file, "a quote is never closed", "Remove it.", [last_line], ["it runs to here"], fatal=True)
    findings.stop_if_fatal()
    names = [" ".join(name.split()) or f"column_{number}" for number, name in enumerate(names[:width], 1)]
    repeated = [name for name, uses in Counter(names).items() if uses > 1]
    if repeated:
        raise InputError(f"{file} has more than one column named {some(repeated)}. Rename one.")
    padded = (cells[:width] + [""] * (width - len(cells)) for _, cells in rows)
    columns = {name: list(cells) for name, cells in zip(names, zip(*padded, strict=True), strict=True)}
    return TextTable(file, [number for number, _ in rows], columns, delimiter, numbers)
