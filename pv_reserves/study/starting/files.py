"""Tell what each of a user's files holds, by its headers or its shape."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pv_reserves.accessor.sources import read_wireframe
from pv_reserves.errors import DataWarning, InputError, some
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.filters._steps.wireframes import is_solid
from pv_reserves.findings import Finding, Findings
from pv_reserves.io import excel, records, wireframes
from pv_reserves.io.headers import is_geographic, roles_among
from pv_reserves.io.paths import check_readable, split_part
from pv_reserves.io.rules import Rules
from pv_reserves.io.sample_tables import repeats_collars
from pv_reserves.io.text import TextTable

WIREFRAME_SUFFIXES = (*wireframes.SUFFIXES, ".stl", ".obj", ".ply", ".vtp", ".vtk")
NUMBER = re.compile(r"[<>]?\s*[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")


class Files(NamedTuple):
    """A user's files, by what they hold."""

    points: Path  # The collars or a flat table if the data are drillholes, and otherwise the point samples.
    drilled: bool
    survey: Path | None
    assays: list[Path]
    solids: list[Path]
    topography: Path | None
    measured: list[str]  # The headers of the columns that may be the grade.
    problems: list[Finding]


def sort_files(files: Sequence[Path], stated: dict[str, Any]) -> Files:
    """Sort the files. `stated` holds the keys of [samples] that the user gave, which may say how to read them.

    A table that cannot be sorted is a problem. It takes a place that is still free, so that the others can be checked.
    """
    reader = records.Files(Rules(), stated.get("columns", {}), stated.get("encoding"))
    kinds: dict[str, list[Path]] = defaultdict(list)
    tables: dict[Path, TextTable] = {}
    problems = Findings()
    for path in _tables_and_wireframes(files):
        check_readable(split_part(path)[0])
        is_wireframe = split_part(path)[0].suffix.lower() in WIREFRAME_SUFFIXES
        kind = "unreadable" if is_wireframe else "unknown"
        own = Findings()
        with own.going_on(path.name):
            if not is_wireframe:
                tables[path] = reader.open(path)
            kind = _wireframe_kind(path) if is_wireframe else _table_kind(tables[path], reader)
        is_sheet = path not in files
        if own.found and is_sheet:
            warnings.warn(f"A sheet is skipped. {own.found[0]}", DataWarning, stacklevel=1)
        else:
            problems.found += own.found
            kinds[kind].append(path)

    # Beside a collar table, any table with from and to is one of intervals, even if it has coordinates too.
    with_intervals = kinds["flat"] + kinds["placed intervals"]
    if not kinds["points"] and with_intervals:
        kinds["points"].append(with_intervals.pop(0))
    kinds["assay"] += with_intervals
    if kinds["assay"] or kinds["flat"]:
        # A table of angles by from and to is the survey, unless it has grades too.
        for path in kinds["angled intervals"]:
            is_survey = not kinds["survey"] and not _measured(tables[path], reader)
            kinds["survey" if is_survey else "assay"].append(path)
    else:
        kinds["assay"] += kinds["angled intervals"]
    for kind in ("points", "assay", "survey"):
        if kinds["unknown"] and not kinds[kind] and (kind == "points" or kinds["survey"] or kinds["assay"]):
            kinds[kind].append(kinds["unknown"].pop(0))

    points = _at_most_one(kinds["points"], "x and y", problems)
    survey = _at_most_one(kinds["survey"], "azimuth and dip", problems)
    topography = _at_most_one(kinds["surface"], "an open surface", problems)
    drilled = bool(kinds["assay"]) or points in kinds["flat"] or (survey is not None and _has_intervals(points, kinds))
    if points is None or (survey is not None and not drilled):
        raise InputError(
            "\n".join(map(str, problems.found))
            or "Give a table of samples with x and y, or the collar, survey and assay tables of drillholes."
        )
    graded = kinds["assay"] if drilled and not _has_intervals(points, kinds) else [points, *kinds["assay"]]
    measured = [name for path in graded if path in tables for name in _measured(tables[path], reader)]
    return Files(points, drilled, survey, kinds["assay"], kinds["solid"], topography, measured, problems.found)


def _has_intervals(path: Path | None, kinds: dict[str, list[Path]]) -> bool:
    return path in kinds["flat"] or path in kinds["placed intervals"]


def _tables_and_wireframes(files: Sequence[Path]) -> list[Path]:
    """List a workbook as its sheets, and a Surpac pair as its .dtm file alone."""
    dtm_stems = {file.stem for file in files if file.suffix.lower() == ".dtm"}
    paths = []
    for file in files:
        suffix = file.suffix.lower()
        if suffix == ".str" and file.stem in dtm_stems:
            continue
        if suffix in excel.SUFFIXES:
            paths += [file.with_name(f"{file.name}#{sheet}") for sheet in excel.sheet_names(file)]
        else:
            paths.append(file)
    return paths


def _wireframe_kind(path: Path) -> str:
    return "solid" if is_solid(Wireframe(read_wireframe(path)).cleaned) else "surface"


def _table_kind(table: TextTable, reader: records.Files) -> str:
    headers = list(table.columns)
    roles = roles_among(headers, reader.columns)
    placed = {"x", "y"} <= roles or sum(map(is_geographic, headers)) >= 2
    angled = {"azimuth", "dip"} <= roles
    if {"from", "to"} <= roles:
        if placed:
            return "flat" if repeats_collars(table, reader) else "placed intervals"
        return "angled intervals" if angled else "assay"
    if placed:
        return "points"
    if angled:
        return "survey"
    raise InputError(
        f"{table.file} has no x and y, azimuth and dip, or from and to among {some(headers, 12)}. Leave it out, or "
        "name its columns."
    )


def _measured(table: TextTable, reader: records.Files) -> list[str]:
    """List the columns that have no role, and in which numbers are not outnumbered by words."""
    names = []
    for name, cells in table.columns.items():
        if roles_among([name], reader.columns) or is_geographic(name):
            continue
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        words = sum(len(cell) > 4 and not NUMBER.fullmatch(cell) for cell in cells)
        if numbers > 0 and numbers >= words:
            names.append(name)
    return names


def _at_most_one(paths: list[Path], content: str, problems: Findings) -> Path | None:
    if len(paths) > 1:
        problem = f"{some(path.name for path in paths)} each have {content}"
        problems.note("", problem, "Give only one of them.", fatal=True)
    return paths[0] if paths else None
