"""Surfaces and regular block models in Open Mining Format, version 1."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.errors import InputError, extra
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.io.paths import chosen_part, reading
from pv_reserves.runtime.compiled import Array


@contextmanager
def _library(path: Path) -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Its vectors predate NumPy 2.
        yield extra("omf", "omf", f"The format of {path.name}")


@contextmanager
def _element(path: Path, part: str | None, kind: str, noun: str) -> Iterator[tuple[Any, Array]]:
    """Open the file, and yield the chosen element of one `kind` together with its origin in world coordinates."""
    with _library(path) as omf, reading(path, "OMF version 1", growth=20), path.open("rb") as file:
        project = omf.OMFReader(file).get_project()
        elements = [element for element in project.elements if isinstance(element, getattr(omf, kind))]
        names = [element.name for element in elements]
        name = chosen_part(path, part, names, noun)
        if names.count(name) > 1:
            raise InputError(f"{path.name} has more than one {noun} named {name!r}. Rename one.")
        element = elements[names.index(name)]
        yield element, np.array(project.origin, float) + np.array(element.geometry.origin, float)


def elements(path: Path) -> dict[str, str]:
    """Map the name of each element in the file to its kind."""
    with _library(path) as omf, reading(path, "OMF version 1"), path.open("rb") as file:
        return {element.name: type(element).__name__ for element in omf.OMFReader(file).get_project_overview().elements}


def read_surface(path: Path, part: str | None) -> Mesh:
    with _element(path, part, "SurfaceElement", "surface") as (element, origin):
        shape = element.geometry
        if hasattr(shape, "triangles"):
            return Mesh(np.array(shape.vertices.array, float) + origin, np.array(shape.triangles.array, np.int64))
        # Any other surface is a grid of heights. Each of its cells becomes two triangles.
        u, v = (np.append(0, np.cumsum(steps)) for steps in (shape.tensor_u, shape.tensor_v))
        axes = np.array([shape.axis_u, shape.axis_v, np.cross(np.array(shape.axis_u), np.array(shape.axis_v))])
        heights = np.zeros(len(u) * len(v)) if shape.offset_w is None else np.array(shape.offset_w.array)
    first = (np.arange(len(v) - 1)[:, None] * len(u) + np.arange(len(u) - 1)).reshape(-1, 1)
    triangles = (first + [0, 1, len(u) + 1, 0, len(u) + 1, len(u)]).reshape(-1, 3)
    return Mesh(np.column_stack([np.tile(u, len(v)), v.repeat(len(u)), heights]) @ axes + origin, triangles)


def read_volume(path: Path, part: str | None, findings: Findings) -> tuple[Grid, dict[str, Array], str]:
    """The grid, its arrays in the order of the file, and its description."""
    with _element(path, part, "VolumeElement", "block model") as (element, origin):
        shape = element.geometry
        columns = {}
        steps = [np.array(getattr(shape, f"tensor_{axis}")) for axis in "uvw"]
        if any(np.ptp(sizes) > 1e-9 * sizes[0] for sizes in steps):
            raise InputError(f"{path.name}: the blocks of {element.name!r} vary in size. Export a regular model.")
        direction = np.array([shape.axis_u, shape.axis_v, shape.axis_w], float).T
        for data in element.data:
            kind = type(data).__name__
            one_per_block = data.location == "cells" and kind in ("ScalarData", "StringData", "MappedData")
            if not one_per_block or data.name in columns:
                findings.note(path.name, f"{data.name} is repeated, or not one value per block", "It is left out.")
            elif kind == "MappedData" and data.legends:
                # An index of -1 means that a block has no label, and picks the empty one at the end.
                labels = np.array([*map(str, data.legends[0].values.array), ""])
                columns[data.name] = labels[np.array(data.array.array)]
            else:
                columns[data.name] = np.array(data.array.array)
        size = np.array([sizes[0] for sizes in steps], float)
        return Grid(origin, size, counts([len(sizes) for sizes in steps]), direction), columns, element.description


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
