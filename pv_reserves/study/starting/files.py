"""Tell what each of a user's files holds, by its headers or its shape."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pv_reserves.accessor.sources import read_wireframe
from pv_reserves.errors import DataWarning, InputError, some
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.solids import LARGEST_OPENING
from pv_reserves.io import excel, wireframes
from pv_reserves.io.headers import roles_among
from pv_reserves.io.paths import split_part
from pv_reserves.io.text import read_table

WIREFRAME_SUFFIXES = (*wireframes.SUFFIXES, ".stl", ".obj", ".ply", ".vtp", ".vtk")
TABLE_ROLES = {"points": {"x", "y"}, "survey": {"azimuth", "dip"}, "assay": {"from", "to"}}
"""The columns that mark each kind of table. The first kind that fits is taken."""


class Files(NamedTuple):
    """A user's files, by what they hold."""

    points: Path  # The collars if there are assays, and otherwise the point samples.
    survey: Path | None
    assays: list[Path]
    solids: list[Path]
    topography: Path | None


def sort_files(files: Sequence[Path], stated: dict[str, Any]) -> Files:
    """Sort the files. `stated` holds the keys of [samples] that the user gave, which may say how to read them."""
    kinds: dict[str, list[Path]] = {"points": [], "survey": [], "assay": [], "solid": [], "surface": []}
    for path in _tables_and_wireframes(files):
        try:
            kinds[_kind(path, stated)].append(path)
        except InputError as error:
            is_sheet = path not in files
            if not is_sheet:
                raise
            warnings.warn(f"A sheet is skipped. {error}", DataWarning, stacklevel=1)

    points = _at_most_one(kinds["points"], "x and y")
    survey = _at_most_one(kinds["survey"], "azimuth and dip")
    topography = _at_most_one(kinds["surface"], "an open surface")
    if points is None or (survey is not None and not kinds["assay"]):
        raise InputError("Give a table of samples with x and y, or the collar, survey and assay tables of drillholes.")
    return Files(points, survey, kinds["assay"], kinds["solid"], topography)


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


def _kind(path: Path, stated: dict[str, Any]) -> str:
    file, _ = split_part(path)
    if file.suffix.lower() in WIREFRAME_SUFFIXES:
        mesh = solids.cleaned(Wireframe(read_wireframe(path)).mesh())
        nearly_closed = mesh.areas().sum() >= (1 - LARGEST_OPENING) * solids.capped(mesh).areas().sum()
        return "solid" if nearly_closed else "surface"
    headers = list(read_table(path, stated.get("encoding"), Findings()).columns)
    roles = roles_among(headers, stated.get("columns", {}))
    for kind, needed in TABLE_ROLES.items():
        if needed <= roles:
            return kind
    raise InputError(
        f"{path.name} has no x and y, azimuth and dip, or from and to among {some(headers, 12)}. Leave it out, or name "
        """them, as in --set "columns={x='E', y='N'}"."""
    )


def _at_most_one(paths: list[Path], content: str) -> Path | None:
    if len(paths) > 1:
        raise InputError(f"{some(path.name for path in paths)} each have {content}. Give only one of them.")
    return paths[0] if paths else None
