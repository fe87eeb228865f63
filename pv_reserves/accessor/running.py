"""Run a filter once, as an ordinary function call."""

import inspect
import os
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata as _metadata
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.filters._readers import ReadWireframe
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.io.paths import reading, split_part
from pv_reserves.io.wireframes import SUFFIXES

Function = TypeVar("Function", bound=Callable[..., Any])
FilePath = str | os.PathLike[str]
Model = Variogram | FilePath
Numbers = float | Sequence[float]
Integers = int | Sequence[int]

FILTER_OF: dict[Callable[..., Any], type[Filter]] = {}


def fronts(kind: type[Filter]) -> Callable[[Function], Function]:
    """Document a function from the declarations of the filter that it runs."""

    def document(function: Function) -> Function:
        helps = {port.name: port.help for port in kind.inputs} | {n: p.help for n, p in kind.parameters().items()}
        entries = [f"{name}\n    {helps[name]}" for name in inspect.signature(function).parameters if name in helps]
        sections = [inspect.getdoc(kind), "Parameters\n----------\n" + "\n".join(entries)]
        if function.__doc__:
            sections.append("Examples\n--------\n" + textwrap.dedent(function.__doc__).strip())
        function.__doc__ = "\n\n".join(map(str, sections))
        FILTER_OF[function] = kind
        return function

    return document


def open_wireframe(path: Path) -> Any:
    if split_part(path)[0].suffix.lower() in SUFFIXES:
        return run(ReadWireframe, {"file": path})
    with reading(path, "a wireframe: DXF, Surpac, OMF, STL, OBJ, PLY or VTP"):
        mesh = pv.read(path)
        return mesh if isinstance(mesh, pv.PolyData) else mesh.extract_surface(algorithm=None)


def _as_input(port: Port, data: Any, grade: str | None) -> Any:
    if port.kind is Wireframe and isinstance(data, str | os.PathLike):
        return open_wireframe(Path(data))
    if port.name == "reference" and not isinstance(data, pv.DataObject):
        values = np.ravel(np.asarray(data, float))
        data = pv.PolyData(np.zeros((len(values), 3)))
        data.point_data[str(grade)] = values
    if not hasattr(data, "GetFieldData"):
        raise InputError(f"{port.name} must be a PyVista data set; got a {type(data).__name__}. {port.help}")
    return data


def run(kind: type[Filter], arguments: dict[str, Any]) -> Any:
    """The output for a function's `locals()`, in which `self` is the accessor of the first input."""
    arguments = dict(arguments)
    if "self" in arguments:
        arguments[kind.inputs[0].name] = arguments.pop("self")._dataset
    inputs = [arguments.pop(port.name, None) for port in kind.inputs]
    algorithm = kind(**arguments)
    for number, (port, data) in enumerate(zip(kind.inputs, inputs, strict=True)):
        if data is not None:
            algorithm.SetInputDataObject(number, _as_input(port, data, arguments.get("grade")))
    algorithm.Update()
    output = algorithm.GetOutputDataObject(0)
    return as_frame(output) if output.IsA("vtkTable") else pv.wrap(output)


def as_frame(table: Any) -> pd.DataFrame:
    """A vtkTable as a data frame, with its history in `attrs`."""
    columns = Table(table)
    frame = pd.DataFrame({name: columns[name] for name in columns.names}, copy=True)
    frame.attrs["history"] = columns.metadata["history"]
    return frame


class Accessor:
    def __init__(self, dataset: pv.DataSet) -> None:
        self._dataset = dataset

    @property
    def history(self) -> list[dict[str, Any]]:
        """The steps that made this data set: each one's `filter`, `version`, `parameters`, `results` and `warnings`."""
        return list(_metadata.read(self._dataset)["history"])
