"""Split a delimited, Geo-EAS or Excel file into named columns of text, keeping each row's line number."""

import codecs
import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from pv_reserves.errors import InputError, some
from pv_reserves.findings import Findings
from pv_reserves.io import cells as packed
from pv_reserves.io import excel, geo_eas
from pv_reserves.io.header_rows import Row, body_of, drop_summaries, header_row, is_number, width_of
from pv_reserves.io.headers import roles_among
from pv_reserves.io.paths import check_readable, split_part
from pv_reserves.io.spellings import tidy

LETTERS_AT_ONCE = 1_000_000
EDGE = 200
"""The header is among this many first rows, and any totals are among as many last ones."""

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


class TextTable(NamedTuple):
    file: str
    rows: Sequence[int]
    columns: dict[str, Sequence[str]]
    delimiter: str
    numbers: tuple[float, ...] = ()  # on the second line of a Geo-EAS file
    defaults: Mapping[str, str] = MappingProxyType({})  # by column, as Vulcan states them


def _as_cp1252(data: bytes) -> str:
    """Decode text that is not UTF-8. If most of its accents are, as after rows were pasted in, those are kept."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    if 2 * len(strays.findall(text)) >= len(re.findall(r"[^\x00-\x7f]", text)):
        return data.decode("cp1252", errors="replace")
    return strays.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)


def read_text(path: Path, encoding: str | None = None, findings: Findings | None = None) -> str:
    """Decode by the byte-order mark, as UTF-8, or failing that as Windows-1252, which is noted."""
    check_readable(path, growth=4)
    data = path.read_bytes()
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # UTF-16 without a byte-order mark shows itself by its many zero bytes.
    if not marked and data[:200].count(0) > len(data[:200]) / 3:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        # With its byte-order mark, all the text would take two bytes for each letter.
        text = data.decode(encoding or marked or "utf-8-sig")
    except LookupError:
        raise InputError(f"encoding={encoding!r} is unknown. Try 'utf-8', 'cp1252' or 'cp1251'.") from None
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise InputError(
                f"{path.name} is not {encoding or marked} at byte {error.start}. Give its encoding."
            ) from None
        text = _as_cp1252(data)
        if findings is not None:
            findings.note(
                path.name, "the text is not UTF-8", "It was read as cp1252; if names look wrong, give its encoding."
            )
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Save it as CSV or .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _slices(text: str) -> Iterator[str]:
    """Cut a text after whole lines."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + LETTERS_AT_ONCE) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _split(text: str, delimiter: str) -> Iterator[Row]:
    slices = (part.replace("\t", " ") for part in _slices(text)) if delimiter == " " else _slices(text)
    lines = chain.from_iterable(io.StringIO(part, newline=None) for part in slices)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells = list(map(str.strip, raw))
        if any(cells):
            yield reader.line_num, cells


def _delimiter_of(opening: str) -> str:
    """Of the delimiters that reveal a header, the one that sets most numbers apart.

    Text may hold any of the others, but splitting at those leaves the numbers stuck together.
    """
    numbers: dict[str, int] = {}
    for delimiter in ("\t", ";", "|", ",", " "):
        if delimiter == " " and any(numbers.values()):
            break
        rows = list(_split(opening, delimiter))
        header = header_row(rows)
        if header is not None:
            numbers[delimiter] = sum(is_number(cell) for _, cells in rows[header:] for cell in cells)
    return max(numbers, key=numbers.__getitem__, default=",")


def _distinct(names: list[str], file: str, needed: Sequence[str] | None, findings: Findings) -> list[str]:
    """Give every column a name of its own. A name may repeat only if its column is neither needed nor has a role."""
    if excel.UNCALCULATED in names:
        raise InputError(f"{file}: the header has a formula that was never calculated. Type the name instead.")
    names = [tidy(name) or f"column_{number}" for number, name in enumerate(names, 1)]
    repeated = [name for name, uses in Counter(names).items() if uses > 1]
    if not repeated:
        return names
    if needed is None or roles_among(repeated, {}) or {name.lower() for name in needed} & set(map(str.lower, repeated)):
        raise InputError(f"{file} has more than one column named {some(repeated)}. Rename one.")
    findings.note(file, f"more than one column is named {some(repeated)}", "The later ones get their column's number.")
    return [f"{name} ({index + 1})" if name in names[:index] else name for index, name in enumerate(names)]


def read_table(
    given: Path, encoding: str | None, findings: Findings, decimal: str = "auto", needed: Sequence[str] | None = None
) -> TextTable:
    """Read a table in any of the formats, and refuse one whose rows do not match its header."""
    try:
        return _read(given, encoding, findings, decimal, needed)
    except csv.Error as error:
        raise InputError(
            f"{given.name} cannot be split into columns ({error}). Look for a quote that is never closed."
        ) from None


def _read(
    given: Path, encoding: str | None, findings: Findings, decimal: str, needed: Sequence[str] | None
) -> TextTable:
    path, part = split_part(given)
    file = given.name
    rows: Iterator[Row]
    if path.suffix.lower() in excel.SUFFIXES:
        sheet, listed = excel.read_sheet(path, part, "," if decimal == "," else ".", findings)
        file, rows, delimiter = f"{path.name}#{sheet}", iter(listed), "\t"
    else:
        text = read_text(path, encoding, findings)
        gslib = geo_eas.parse(lambda: chain.from_iterable(map(str.splitlines, _slices(text))), file, findings)
        if gslib is not None:
            table = _in_columns(file, gslib.names, gslib.rows, " ", findings, needed)
            return table._replace(numbers=gslib.numbers)
        delimiter = _delimiter_of("\n".join(text[:1_000_000].splitlines()[:100]))
        rows = _split(text, delimiter)
    names, first, defaults = body_of(list(islice(rows, EDGE)), file, findings)
    data = _without_summaries(chain(first, rows), file, findings)
    return _in_columns(file, names, data, delimiter, findings, needed)._replace(defaults=defaults)


def _without_summaries(rows: Iterator[Row], file: str, findings: Findings) -> Iterator[Row]:
    held: list[Row] = []
    while more := list(islice(rows, EDGE)):
        held += more
        yield from held[:-EDGE]
        del held[:-EDGE]
    drop_summaries(held, file, findings)
    yield from held


def _in_columns(
    file: str, names: list[str], rows: Iterable[Row], delimiter: str, findings: Findings, needed: Sequence[str] | None
) -> TextTable:
    """Turn rows into columns, a piece at a time."""
    width = width_of(names)
    columns = [packed.Cells() for _ in range(width)]
    numbers = array("q")
    ragged: dict[int, int] = {}
    last_cells: list[str] = []
    rows = iter(rows)
    while piece := list(islice(rows, packed.ROWS_AT_ONCE)):
        last_cells = piece[-1][1].copy()
        for number, cells in piece:
            if len(cells) != width:
                # Between white space a blank cell cannot be told from a short row, whose values would then shift.
                if width_of(cells) > width or (delimiter == " " and len(cells) < width):
                    ragged[number] = width_of(cells)
                cells[:] = cells[:width] + [""] * (width - len(cells))
        numbers.extend(number for number, _ in piece)
        for column, own in zip(columns, zip(*(cells for _, cells in piece), strict=True), strict=True):
            column.add_piece(own)
    if not numbers:
        raise InputError(f"{file} has a header but no rows of data.")
    findings.add(
        file,
        f"the header names {width} columns, but a row has another number of values",
        "Look for a stray separator or a missing value.",
        ragged,
        (f"{count} values" for count in ragged.values()),
        fatal=True,
    )
    # An unclosed quote swallows the rest of the file into one cell of the last row.
    if any(cell.count("\n") > 1 for cell in last_cells):
        findings.add(file, "a quote is never closed", "Remove it.", [numbers[-1]], ["it runs to here"], fatal=True)
    findings.stop_if_fatal()
    names = _distinct(names[:width], file, needed, findings)
    return TextTable(file, numbers, dict(zip(names, columns, strict=True)), delimiter)
