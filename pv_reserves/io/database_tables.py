"""Read a drillhole database in any of its layouts: separate tables, one flat table, or a mixture."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pv_reserves.drillholes import flat
from pv_reserves.drillholes.intervals import is_measurement
from pv_reserves.drillholes.tables import Records, Tables
from pv_reserves.errors import InputError
from pv_reserves.findings import Findings
from pv_reserves.io.headers import roles_among
from pv_reserves.io.paths import check_readable, split_part
from pv_reserves.io.quantities import is_assay, is_geometry, is_label
from pv_reserves.io.records import Files
from pv_reserves.io.text import TextTable

ANGLES = ("azimuth", "dip")
INTERVAL = ("hole", "from", "to")

_DENSITY = re.compile(
    r"(?<![a-z])(sg|s\.g|bd|dbd|isbd|rho|pe|t/m[3³]|g/cm[3³]|g/cc)(?![a-z])"
    r"|dens|dichte|spec\w*[\W_]*grav|peso[\W_]*esp|tonnage[\W_]*factor",
    re.IGNORECASE,
)
_CORE_MEASURE = re.compile(r"(?<![a-z])(len|length|interval|width|thickness|recovery|rqd)(?![a-z])", re.IGNORECASE)
_SURVEY_DEPTH = re.compile(r"(at|at[\W_]*depth|survey[\W_]*depth)([\W_]+(m|ft)\W*)?", re.IGNORECASE)


def _is_grade(header: str, headers: Sequence[str]) -> bool:
    """Tell whether a column of numbers is one that barren rock has none of."""
    if _DENSITY.search(header) or is_geometry(header, headers) or is_label(header):
        return False
    return is_assay(header) or not _CORE_MEASURE.search(header)


def _has(table: TextTable, files: Files, *roles: str) -> bool:
    return set(roles) <= roles_among(list(table.columns), files.columns)


def _is_flat(table: TextTable, files: Files, *, alone: bool) -> bool:
    """Tell whether the table that was given as the collars also holds intervals."""
    if not _has(table, files, "from", "to"):
        return False
    holes = [table.columns[name] for name in files.headers_for(table, "hole")]
    return alone or any(len(set(names) - {""}) < len(names) for names in holes)


def _with_names_filled_down(table: TextTable, files: Files) -> TextTable:
    """A spreadsheet may name a hole only on its first row. Rows with neither a name nor an easting continue it."""
    holes = files.headers_for(table, "hole")
    eastings = files.headers_for(table, "x")
    if len(holes) != 1 or not eastings:
        return table
    names = list(table.columns[holes[0]])
    filled = []
    for row in range(1, len(names)):
        if not names[row] and names[row - 1] and not table.columns[eastings[0]][row]:
            names[row] = names[row - 1]
            filled.append(row)
    files.findings.add(
        table.file,
        "a row has no hole name and no collar",
        "It belongs to the hole above it.",
        (table.rows[row] for row in filled),
        (f"hole {names[row]}" for row in filled),
    )
    return table._replace(columns=table.columns | {holes[0]: names})


def _angle_roles(table: TextTable, files: Files) -> dict[str, str]:
    """The roles of the columns with which an interval table carries its surveys, if it has any."""
    if not _has(table, files, "dip"):
        return {}
    roles = files.roles(table, ["dip"], ["azimuth"])
    for name in files.headers_for(table, "depth"):
        if _SURVEY_DEPTH.fullmatch(name) or "depth" in files.columns:
            return roles | {"depth": name}
    return roles


def _without(table: Records, names: Sequence[str]) -> Records:
    return table._replace(columns={name: column for name, column in table.columns.items() if name not in names})


def _surveys_in(rows: Records, roles: dict[str, str]) -> Records:
    return flat.surveys_in(rows, at="depth" if "depth" in roles else "from")


def _read_flat(table: TextTable, files: Files) -> tuple[Records, Records | None, Records]:
    """Split a flat table into its collars, its surveys if it has any, and its intervals."""
    table = files.without_excluded(_with_names_filled_down(table, files))
    roles = files.roles(table, (*INTERVAL, "x", "y", "z")) | _angle_roles(table, files)
    carried = [role for role in roles if role not in INTERVAL]
    rows = files.read(table, roles, may_be_blank=carried, rest=True)
    hole_lengths = None
    for name in files.headers_for(table, "length"):
        values = rows.columns.get(name)
        if values is not None and is_measurement(values) and flat.is_hole_length(values, rows):
            hole_lengths = values
            carried.append(name)
    collars = flat.collars_in(rows, hole_lengths, files.findings)
    return collars, _surveys_in(rows, roles) if "dip" in roles else None, _without(rows, carried)


def _read_collars(table: TextTable, files: Files) -> Records:
    table = files.without_excluded(table)
    optional = ("length", *ANGLES)
    return files.read(table, files.roles(table, ("hole", "x", "y", "z"), optional), may_be_blank=optional)


def _read_surveys(table: TextTable, files: Files) -> Records:
    table = files.without_excluded(table)
    return files.read(table, files.roles(table, ("hole", "depth", *ANGLES)), may_be_blank=["azimuth"])


def _read_intervals(table: TextTable, files: Files, collars: Records | None) -> tuple[Records | None, Records]:
    """Read an interval table. With `collars`, also read the surveys of their holes, if the table carries them."""
    table = files.without_excluded(table)
    roles = files.roles(table, INTERVAL)
    angles = {} if collars is None else _angle_roles(table, files)
    if collars is not None and angles:
        quiet = replace(files, findings=Findings(), rules=files.rules._replace(spellings=None))
        if flat.follow_the_holes(_surveys_in(quiet.read(table, roles | angles), angles), collars):
            files.findings.note(table.file, "the intervals have angles", "They are the surveys of their holes.")
            rows = files.read(table, roles | angles, may_be_blank=list(angles), rest=True)
            return _surveys_in(rows, angles), _without(rows, list(angles))
        action = "They are not used as surveys. If they are surveys, give this table as the survey too."
        files.findings.note(table.file, "the intervals have angles that do not seem to be those of the holes", action)
    return None, files.read(table, roles, rest=True)


def _one_source_each(sources: Sequence[Records | None]) -> list[Records]:
    """Give each hole the surveys of the first table that has any for it."""
    surveys: list[Records] = []
    for table in sources:
        if table is not None:
            for earlier in surveys:
                table = table.take(~np.isin(table.holes, earlier.holes))
            surveys.append(table)
    return surveys


def _in_one_spelling(tables: Sequence[Records]) -> list[Records]:
    """Give columns whose names differ only in case the spelling that appears first."""
    respelled = []
    spellings: dict[str, str] = {}
    for table in tables:
        columns = {spellings.get(name.lower(), name): values for name, values in table.columns.items()}
        respelled.append(table._replace(columns=columns if len(columns) == len(table.columns) else table.columns))
        spellings = {name.lower(): name for name in table.columns} | spellings
    return respelled


def _open_all(paths: Sequence[Path], files: Files) -> dict[Path, TextTable]:
    """Open each file that can be opened. One that is not there is the caller's slip, and no problem of the data."""
    for path in paths:
        check_readable(split_part(path)[0])
    opened = {}
    for path in dict.fromkeys(paths):
        with files.findings.going_on(path.name):
            opened[path] = files.open(path)
    return opened


def _with_grades(collars: Records | None, surveys: list[Records], tables: list[Records], complete: bool) -> Tables:
    tables = _in_one_spelling(tables)
    grades = [
        name
        for table in tables
        for name, column in table.columns.items()
        if name not in INTERVAL and is_measurement(column) and _is_grade(name, list(table.columns))
    ]
    labels = [name for table in tables for name in table.columns if is_label(name)]
    return Tables(collars, surveys, tables, list(dict.fromkeys(grades)), labels, complete)


def read_database_tables(collar: Path, survey: Path | None, intervals: Sequence[Path], files: Files) -> Tables:
    """Read all that can be read. Each problem becomes a finding, and none keeps the next file from being read."""
    opened = _open_all([collar, *([] if survey is None else [survey]), *intervals], files)
    is_flat = collar in opened and _is_flat(opened[collar], files, alone=not intervals)
    if is_flat:
        survey = None if survey == collar else survey
        intervals = [path for path in intervals if path != collar]
    elif not intervals and survey is not None and survey in opened and _has(opened[survey], files, "from", "to", "dip"):
        intervals = [survey]
        survey = None
    elif not intervals and collar in opened:
        raise InputError(
            "Give the collar, the survey and at least one from-to table. Without a survey, pass None for it. "
            f"{collar.name} can be read alone only if it also has the from and to of each interval."
        )

    collars = None
    surveys = None
    carried_surveys = []
    tables = []
    if collar in opened:
        with files.findings.going_on(opened[collar].file):
            if is_flat:
                collars, carried, rows = _read_flat(opened[collar], files)
                carried_surveys.append(carried)
                tables.append(rows)
            else:
                collars = _read_collars(opened[collar], files)
    if survey is not None and survey in opened:
        with files.findings.going_on(opened[survey].file):
            surveys = _read_surveys(opened[survey], files)
    for path in [path for path in intervals if path in opened]:
        with files.findings.going_on(opened[path].file):
            carried, rows = _read_intervals(opened[path], files, collars if survey is None else None)
            carried_surveys.append(carried)
            tables.append(rows)

    has_surveys = survey is None or surveys is not None
    complete = collars is not None and has_surveys and len(tables) == len(intervals) + is_flat
    if complete:
        files.check_excluded()
        if not any(len(table.rows) for table in tables):
            files.findings.note("", "exclude_holes leaves no intervals", "List fewer holes.", fatal=True)
    return _with_grades(collars, _one_source_each([surveys, *carried_surveys]), tables, complete)
