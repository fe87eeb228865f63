"""What the readers of tables share: the rules for messy values, the units, and the report of what was found."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pv_reserves import units
from pv_reserves.checks import choice
from pv_reserves.errors import InputError, suggest
from pv_reserves.filters._core.data import Data, to_vtk
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import Choice, ChoiceByColumn, Names, Switch, Text, Texts, TextsByColumn
from pv_reserves.findings import Finding
from pv_reserves.io import records
from pv_reserves.io.headers import grade_unit_of
from pv_reserves.io.rules import BELOW_DETECTION, MISSING_CODES, NEGATIVES, Rules
from pv_reserves.io.spellings import Spellings, respelled

MOST_ROWS_RECORDED = 200


class Reading(NamedTuple):
    """What the files turned up, and the convention of dips that they were read with, if they have angles."""

    findings: tuple[Finding, ...]
    dips: str | None = None


class Units(Group):
    length_unit = Choice("The unit of coordinates and depths. Nothing is converted.", units.METRES, None)
    grade_units = Names("The unit of each grade column: %, ppm or g/t.", None)


class ReadingRules(Group):
    heading = "Reading rules"
    columns = Names(
        "Headers that are not recognized, by role: hole, x, y, z, length, depth, azimuth, dip, from, to, dx, dy, dz.",
        None,
    )
    text_columns = Texts("Columns of numbers that are codes, such as a rock type, and must not be averaged.", ())
    missing = TextsByColumn("Numbers or words that stand for a missing grade.", MISSING_CODES)
    below_detection = ChoiceByColumn("What a value below its detection limit becomes.", BELOW_DETECTION, "half")
    negatives = ChoiceByColumn(
        "What negative grades are. With auto, each column's name and values decide, and a doubt is refused.",
        NEGATIVES,
        "auto",
    )
    decimal = Choice("The decimal separator.", ("auto", ".", ","), "auto")
    encoding = Text("The text encoding, if it is not Unicode or cp1252.", None)
    merge_case = Switch("Give codes and hole names that differ only in case their commonest spelling.", False)
    needed_columns = Texts(
        "The columns that the work needs; by default all. A bad cell in any other is reported and missing.", None
    )


def files_for(rules: ReadingRules) -> records.Files:
    """What reads tables by these rules, and collects its findings."""
    cells = Rules(
        missing=rules.missing,
        below_detection=rules.below_detection,
        negatives=rules.negatives,
        decimal=rules.decimal,
        text_columns=rules.text_columns,
        needed_columns=rules.needed_columns,
        merge_case=rules.merge_case,
        spellings=Spellings(),
    )
    return records.Files(cells, rules.columns or {}, rules.encoding)


def finish_reading(data: Data, stated: Units, files: records.Files, log: Log) -> None:
    """Give the data that were read their units and their main grade, and report what the files turned up."""
    files.check_names()
    _check_named_columns(files)
    if files.rules.merge_case and files.rules.spellings is not None:
        _use_commonest_spellings(data, files.rules.spellings)
    _set_grade_units(data, stated.grade_units or {}, files)
    _set_length_unit(data, stated.length_unit, files)
    grades = list(_grades(data))
    needed = [name for name in files.rules.needed_columns or () if name in grades]
    data.main = next(iter(stated.grade_units or needed or grades), None)
    for finding in files.findings.found:
        log.warn(str(finding))
    log.record(findings=[_abridged(finding) for finding in files.findings.found])


def _check_named_columns(files: records.Files) -> None:
    known = {header.lower() for header in files.headers}
    unknown = [name for name in files.rules.named_columns() if name.lower() not in known]
    if unknown:
        raise InputError(f"No file has a column {unknown[0]!r}. {suggest(unknown[0], files.headers)}")


def _use_commonest_spellings(data: Data, spellings: Spellings) -> None:
    for name in data.names:
        commonest = spellings.commonest(name)
        if commonest and data[name].dtype.kind == "U":
            data.attributes.AddArray(to_vtk(name, respelled(data[name], commonest)))


def _grades(data: Data) -> Iterator[str]:
    for name in data.names:
        array = data.attributes.GetArray(name)  # Text is no array of numbers, and gives None.
        if array is not None and name not in ("from", "to") and data[name].dtype.kind == "f" and data[name].ndim == 1:
            yield name


def _set_grade_units(data: Data, stated: dict[str, str], files: records.Files) -> None:
    for name, unit in stated.items():
        choice("A key of grade_units", name, data.names)
        choice(f"The unit of {name}", unit, units.METAL)
        combined_unit(f"unit of {name}", unit, data.unit_of(name))
        _check_header(name, unit)
        _check_grades(data, name, unit, files)
        data.describe(name, unit=unit)


def _check_header(name: str, unit: str) -> None:
    same = {"ppm": "g/t"}
    named = grade_unit_of(name)
    if named and same.get(named, named) != same.get(unit, unit):
        raise InputError(
            f"The header {name!r} says {named}, and its unit is stated as {unit}. Nothing is converted: correct one."
        )


def _check_grades(data: Data, name: str, unit: str, files: records.Files) -> None:
    grades = data[name]
    whole_rock = 100 if unit == "%" else 1e6
    if grades.dtype.kind != "f" or not (grades > whole_rock).any():
        return
    problem = f"{name} reaches {np.nanmax(grades):g} {unit}, which is more than the whole rock"
    if files.rules.needs(name):
        raise InputError(f"{problem}. Correct its unit, or list that code under missing.")
    files.findings.note("The data", problem, "The column is not needed, so such values are missing.")
    data.attributes.AddArray(to_vtk(name, np.where(grades > whole_rock, np.nan, grades)))


def _set_length_unit(data: Data, stated: str | None, files: records.Files) -> None:
    length_unit = combined_unit("unit of length", stated, data.metadata["length_unit"])
    for unit, place in files.length_units.items():
        if length_unit not in (None, unit):
            raise InputError(f"{place} is in {unit}, and length_unit is not. Correct one of them.")
        length_unit = unit
    data.metadata["length_unit"] = length_unit


def _abridged(finding: Finding) -> dict[str, Any]:
    return finding._asdict() | {
        "count": len(finding.rows),
        "rows": finding.rows[:MOST_ROWS_RECORDED],
        "details": finding.details[:MOST_ROWS_RECORDED],
    }
