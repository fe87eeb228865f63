"""Triangles from the files of mine software, in double precision."""

import csv
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.errors import InputError, some
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.io import dxf_file, omf_file
from pv_reserves.io.paths import chosen_part, split_part
from pv_reserves.io.text import read_text

SUFFIXES = (".dxf", ".dtm", ".str", ".omf")

Parts = dict[str, list[Any]]
"""For each layer or object, the three corners of each of its triangles."""


def surpac_file(path: Path, suffix: str) -> Path:
    """The file of the same name with another suffix, in either case."""
    return path.with_suffix(suffix.upper() if path.with_suffix(suffix.upper()).exists() else suffix)


def _surpac(path: Path) -> Parts:
    """Read a Surpac wireframe from its string file and its DTM file.

    The string file gives the northing before the easting. The DTM file refers to points by their line in the string
    file, counted from its third line and including the lines that end a string.
    """
    strings = surpac_file(path, ".str")
    model = surpac_file(path, ".dtm")
    for file in (strings, model):
        if file.is_file() and b"\0" in file.read_bytes()[:4096]:
            raise InputError(f"{file.name} is in Surpac's binary form. Save it as text, or export DXF.")
    points = {}
    parts = defaultdict(list)
    name = None
    for number, row in enumerate(csv.reader(read_text(strings).splitlines()[2:], quoting=csv.QUOTE_NONE), 1):
        try:
            if row and int(row[0]) != 0:  # String number 0 ends a string.
                points[number] = (float(row[2]), float(row[1]), float(row[3]))
        except (ValueError, IndexError):
            raise InputError(f"{strings.name}: line {number + 2} is not 'string, Y, X, Z'. Export it again.") from None
    for line, row in enumerate(csv.reader(read_text(model).splitlines(), quoting=csv.QUOTE_NONE), 1):
        word = row[0].strip() if row else ""
        if word == "END" and name is not None:
            return parts
        try:
            if word == "OBJECT":
                name = row[1].strip()
            if name is not None and word.isdigit():
                parts[name].append([points[int(row[corner])] for corner in (1, 2, 3)])
        except (KeyError, ValueError, IndexError):
            raise InputError(
                f"{model.name}: line {line} is not a triangle of points in {strings.name}. Export both files together."
            ) from None
    raise InputError(f"{model.name} has no OBJECT, or stops before its END. Export it again.")


def read_mesh(given: Path, fastest: str | None, findings: Findings) -> tuple[Mesh, str | None]:
    """Return the triangles, and the unit of length that the file names, if it names one."""
    path, part = split_part(given)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path.name} is not one of {some(SUFFIXES)}. Open it with VTK's own reader, or convert it.")
    if suffix == ".omf":
        return omf_file.read_surface(path, part, fastest, findings)
    if suffix == ".dxf":
        parts, unit = dxf_file.read_layers(path, findings)
        noun = "layer"
    else:
        parts = _surpac(path)
        unit = None
        noun = "object"
    names = [name for name, triangles in parts.items() if triangles]
    if part is None and len(names) > 1:
        action = f"They are read as one wireframe; for one alone, give '{path.name}#{names[0]}'."
        findings.note(path.name, f"there is more than one {noun}: {some(names)}", action)
    else:
        names = [chosen_part(path, part, names, f"{noun} with faces")]
    points = np.concatenate([parts[name] for name in names]).reshape(-1, 3)
    vertices, corners = np.unique(points, axis=0, return_inverse=True)
    return Mesh(vertices, corners.reshape(-1, 3)), unit
