"""Surfaces and regular block models in Open Mining Format, version 1."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.errors import InputError, extra, some
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.io.headers import length_unit_of
from pv_reserves.io.paths import chosen_part, reading
from pv_reserves.runtime.compiled import Array

_COLOUR = re.compile(r"#[0-9a-f]{6,8}|(rgba?)?[(\[]\d+(, *[\d.]+){2,3}[)\]]", re.IGNORECASE)


class Element(NamedTuple):
    """One element of a project, as the library gives it."""

    content: Any
    origin: Array  # in world coordinates
    length_unit: str | None


class Volume(NamedTuple):
    grid: Grid
    columns: dict[str, Array]  # in the order of the file
    description: str
    length_unit: str | None


@contextmanager
def _library(path: Path) -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Its vectors predate NumPy 2.
        yield extra("omf", "omf", f"The format of {path.name}")


def _refuse_version_2(path: Path) -> None:
    """Version 2 is a zip archive with an index, whose name changed after the first drafts."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return
    with zipfile.ZipFile(path) as archive:
        if {"index.json.gz", "project.json"} & set(archive.namelist()):
            raise InputError(
                f"{path.name} is OMF version 2, and only version 1 can be read. Export it as OMF version 1 (also "
                "called 0.9); or export a block model as CSV with its block sizes, and a wireframe as DXF."
            )


@contextmanager
def _reader(path: Path) -> Iterator[Any]:
    with reading(path, "OMF version 1", growth=20):
        _refuse_version_2(path)
        with _library(path) as omf, path.open("rb") as file:
            yield omf.OMFReader(file)


def _distinct_names(items: Sequence[Any]) -> list[str]:
    """Give each element or array a name of its own. A second `lode` is `lode (2)`, and one without a name `unnamed`."""
    given = {item.name for item in items}
    names: list[str] = []
    for item in items:
        stem = item.name if item.name and item.name.strip() else "unnamed"
        name = stem
        number = 1
        while name in names or (name != item.name and name in given):
            number += 1
            name = f"{stem} ({number})"
        names.append(name)
    return names


def elements(path: Path) -> list[tuple[str, str]]:
    """List the kind and the name of each element in the file. Names are distinct within each kind."""
    with _reader(path) as reader:
        found = reader.get_project_overview().elements
    kinds = [type(element).__name__ for element in found]
    names = {kind: iter(_distinct_names([e for e in found if type(e).__name__ == kind])) for kind in kinds}
    return [(kind, next(names[kind])) for kind in kinds]


@contextmanager
def _element(path: Path, part: str | None, kind: str, noun: str, findings: Findings) -> Iterator[Element]:
    """Open the file, and yield the chosen element of one `kind`."""
    with _reader(path) as reader:
        project = reader.get_project()
        candidates = [element for element in project.elements if type(element).__name__ == kind]
        names = _distinct_names(candidates)
        name = chosen_part(path, part, names, noun)
        element = candidates[names.index(name)]
        twins = [other for other, twin in zip(names, candidates, strict=True) if twin.name == element.name]
        if len(twins) > 1 and name == twins[0]:
            action = f"The first is read. The others go by {some(map(repr, twins[1:]))}."
            findings.note(path.name, f"more than one {noun} is named {name!r}", action)
        origin = np.array(project.origin, float) + np.array(element.geometry.origin, float)
        yield Element(element, origin, length_unit_of(f" {project.units}"))


def _gridded_surface(shape: Any, fastest: str | None, file: str, findings: Findings) -> Mesh:
    """Turn each cell of a grid of heights into two triangles."""
    u, v = (np.append(0, np.cumsum(steps)) for steps in (shape.tensor_u, shape.tensor_v))
    axes = np.array([shape.axis_u, shape.axis_v, np.cross(np.array(shape.axis_u), np.array(shape.axis_v))])
    heights = np.zeros(len(u) * len(v)) if shape.offset_w is None else np.array(shape.offset_w.array, float)
    transposed = heights.reshape(len(u), len(v)).ravel(order="F")
    if fastest is None and not np.array_equal(heights, transposed, equal_nan=True):
        action = "Programs differ in this: look at the surface, and pass fastest='y' to read_wireframe if it is wrong."
        findings.note(file, "its heights are read with x changing fastest", action)
    if fastest == "y":
        heights = transposed
    first = (np.arange(len(v) - 1)[:, None] * len(u) + np.arange(len(u) - 1)).reshape(-1, 1)
    triangles = (first + [0, 1, len(u) + 1, 0, len(u) + 1, len(u)]).reshape(-1, 3)
    vertices = np.column_stack([np.tile(u, len(v)), v.repeat(len(u)), heights]) @ axes
    known = np.isfinite(heights)
    if not known.all():
        findings.note(file, f"{np.sum(~known):,} nodes have no height", "The surface has holes there.")
    triangles = triangles[known[triangles].all(axis=1)]
    return Mesh(vertices[known], (np.cumsum(known) - 1)[triangles])


def read_surface(path: Path, part: str | None, fastest: str | None, findings: Findings) -> tuple[Mesh, str | None]:
    """Return a surface, and the unit of length that the project names."""
    with _element(path, part, "SurfaceElement", "surface", findings) as element:
        shape = element.content.geometry
        if hasattr(shape, "triangles"):
            mesh = Mesh(np.array(shape.vertices.array, float), np.array(shape.triangles.array, np.int64))
        else:
            mesh = _gridded_surface(shape, fastest, path.name, findings)
    return Mesh(mesh.vertices + element.origin, mesh.triangles), element.length_unit


def _holds_colours(legend: Any) -> bool:
    if type(legend.values).__name__ == "ColorArray":
        return True
    return all(_COLOUR.fullmatch(str(value)) for value in legend.values.array)


def _labels(data: Any, file: str, findings: Findings) -> Array:
    """Look up each block's index in the legend that names it. Other legends give its colour, or a property."""
    indices = np.array(data.array.array)
    legends = [legend for legend in data.legends if not _holds_colours(legend)]
    legends.sort(key=lambda legend: bool(re.search("colou?r", legend.name or "", re.IGNORECASE)))
    texts = [legend for legend in legends if type(legend.values).__name__ == "StringArray"]
    candidates = texts or legends
    if candidates:
        labels = list(map(str, candidates[0].values.array))
    else:
        labels = list(map(str, range(indices.max() + 1)))
        findings.note(file, f"{data.name} has only a legend of colours", "Its codes are their numbers, from 0.")
    if len(candidates) > 1:
        problem = f"{data.name} has the legends {some(repr(legend.name) for legend in candidates)}"
        findings.note(file, problem, "Its codes are those of the first.")
    # An index of -1 means that a block has no label, and picks the empty one at the end.
    return np.array([*labels, ""])[indices]


def read_volume(path: Path, part: str | None, findings: Findings) -> Volume:
    with _element(path, part, "VolumeElement", "block model", findings) as element:
        volume = element.content
        shape = volume.geometry
        columns = {}
        steps = [np.array(getattr(shape, f"tensor_{axis}")) for axis in "uvw"]
        if any(np.ptp(sizes) > 1e-9 * sizes[0] for sizes in steps):
            raise InputError(f"{path.name}: the blocks of {volume.name!r} vary in size. Export a regular model.")
        direction = np.array([shape.axis_u, shape.axis_v, shape.axis_w], float).T
        for name, data in zip(_distinct_names(volume.data), volume.data, strict=True):
            kind = type(data).__name__
            if data.location != "cells" or kind not in ("ScalarData", "StringData", "MappedData", "DateTimeData"):
                findings.note(path.name, f"{name} is not one value per block", "It is left out.")
                continue
            if name != data.name:
                findings.note(path.name, "an array has no name of its own", f"It is called {name!r}.")
            if kind == "MappedData" and data.legends:
                columns[name] = _labels(data, path.name, findings)
            else:
                columns[name] = np.array(data.array.array, str if kind == "DateTimeData" else None)
            if kind == "MappedData" and not data.legends and (columns[name] == -1).any():
                columns[name] = np.where(columns[name] == -1, np.nan, columns[name])
        size = np.array([sizes[0] for sizes in steps], float)
        grid = Grid(element.origin, size, counts([len(sizes) for sizes in steps]), direction)
        return Volume(grid, columns, volume.description, element.length_unit)


def write_surface(path: Path, name: str, mesh: Mesh, length_unit: str | None) -> None:
    with _library(path) as omf:
        geometry = omf.SurfaceGeometry(vertices=mesh.vertices, triangles=mesh.triangles)
        surface = omf.SurfaceElement(name=name, geometry=geometry)
        omf.OMFWriter(omf.Project(name=name, units=length_unit or "", elements=[surface]), str(path))


def write_volume(path: Path, name: str, grid: Grid, columns: Mapping[str, Array], description: str) -> None:
    with _library(path) as omf:
        steps = {f"tensor_{axis}": np.full(n, size) for axis, n, size in zip("uvw", grid.shape, grid.size, strict=True)}
        axes = {f"axis_{axis}": vector for axis, vector in zip("uvw", grid.direction.T.tolist(), strict=True)}
        data = []
        for column, values in columns.items():
            values = values.reshape(grid.shape, order="F").ravel()
            if values.dtype.kind == "U":
                data.append(omf.StringData(name=column, location="cells", array=values.tolist()))
            else:
                data.append(omf.ScalarData(name=column, location="cells", array=values.astype(float)))
        geometry = omf.VolumeGridGeometry(origin=grid.origin.tolist(), **steps, **axes)
        volume = omf.VolumeElement(name=name, description=description, geometry=geometry, data=data)
        omf.OMFWriter(omf.Project(name=name, elements=[volume]), str(path))
