"""Run a filter once, as an ordinary function call."""

import os
from pathlib import Path
from typing import Any, Generic

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves import filters
from pv_reserves.accessor import recording
from pv_reserves.accessor.types import DataSet
from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.length_units import FROM_HEADER
from pv_reserves.filters._core.ports import REFERENCE, Port
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.geostats.simulation import precompile
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.io.paths import reading, split_part
from pv_reserves.io.wireframes import SUFFIXES


class Accessor(Generic[DataSet]):
    def __init__(self, dataset: DataSet) -> None:
        self._dataset = dataset

    @property
    def history(self) -> list[dict[str, Any]]:
        """The steps that made this data set, from the first to the last.

        Returns
        -------
        list of dict
            For each step its `filter`, the `version` of pv_reserves, the `parameters` that it was given, the `results`
            that it recorded, such as the values chosen for defaults, and its `warnings`.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> [step["filter"] for step in pvr.examples.samples().reserves.history]
        ['ReadDrillholes', 'Composite', 'Decluster']
        """
        return list(metadata.read(self._dataset)["history"])


def run(kind: type[Filter], arguments: dict[str, Any]) -> Any:
    """The output for a function's `locals()`, in which `self` is the accessor of the first input."""
    arguments = dict(arguments)
    if "self" in arguments:
        arguments[kind.inputs[0].name] = arguments.pop("self")._dataset
    given = [(port, arguments.pop(port.name, None)) for port in kind.inputs]
    algorithm = kind(**arguments)
    inputs = [None if data is None else _as_input(port, data, arguments.get("grade")) for port, data in given]
    return apply(algorithm, *inputs)


def apply(algorithm: Filter, *inputs: Any) -> Any:
    """The output for one data set, or None, on each input. The filter then has its `result`, and what it `used`."""
    precompile.start()
    for number, data in enumerate(inputs):
        if data is not None:
            algorithm.SetInputDataObject(number, data)

    algorithm.Update()
    output = algorithm.GetOutputDataObject(0)
    result = as_frame(output) if output.IsA("vtkTable") else pv.wrap(output)
    record = recording.current.get()
    if record is not None:
        record.note(algorithm, inputs, result)
    return result


def apply_to(algorithm: Filter, data: DataSet, *other_inputs: Any) -> DataSet:
    """Like `apply`, for a filter whose output is of the kind of its first input."""
    output: DataSet = apply(algorithm, data, *other_inputs)
    return output


def by_port(algorithm: Filter, **inputs: Any) -> list[Any]:
    """Put some inputs, which are given by name, in the order of a filter's ports."""
    return [inputs.get(port.name) for port in algorithm.inputs]


def finished(data: Data) -> Any:
    """The PyVista data set of `data` that were put together outside a filter, with their metadata."""
    metadata.write(data.vtk, data.metadata)
    if data.main is not None:
        data.attributes.SetActiveScalars(data.main)
    return pv.wrap(data.vtk)


def run_fit(kind: type[Filter], arguments: dict[str, Any]) -> Variogram:
    """Like `run`, but give the fitted model in place of its table."""
    return from_mapping(run(kind, arguments).attrs["table"]["variogram"])


def run_wireframe_reader(kind: type[Filter], arguments: dict[str, Any]) -> Any:
    """Like `run`, but leave to PyVista the formats that it reads itself."""
    path = Path(arguments["file"])
    if split_part(path)[0].suffix.lower() in SUFFIXES:
        return run(kind, arguments)
    with reading(path, "a wireframe: DXF, Surpac, OMF, STL, OBJ, PLY or VTP"):
        mesh = pv.read(path)
        surface = mesh if isinstance(mesh, pv.PolyData) else mesh.extract_surface(algorithm=None)
    stated: Any = kind(**arguments)  # This checks the options.
    if stated.length_unit is not None:
        about = metadata.read(surface) | {"length_unit": stated.length_unit}
        about.pop(FROM_HEADER, None)
        metadata.write(surface, about)
    return surface


def _as_input(port: Port, data: Any, grade: str | None) -> Any:
    """A wireframe may be given as its file, and a reference distribution as plain numbers."""
    if port.kind is Wireframe and isinstance(data, str | os.PathLike):
        return run_wireframe_reader(filters.ReadWireframe, {"file": data})
    if port is REFERENCE and not isinstance(data, pv.DataObject):
        values = np.ravel(np.asarray(data, float))
        data = pv.PolyData(np.zeros((len(values), 3)))
        data.point_data[str(grade)] = values
    if not hasattr(data, "GetFieldData"):
        raise InputError(f"{port.name} must be a PyVista data set; got a {type(data).__name__}. {port.help}")
    return data


class _History(list):
    """pandas copies a table's attributes at every step, which for a long history takes more time than the step."""

    def __deepcopy__(self, memo: object) -> "_History":
        return _History(self)


class _Facts(dict):
    """Like `_History`, it is not copied in depth."""

    def __deepcopy__(self, memo: object) -> "_Facts":
        return _Facts(self)


def as_frame(table: Any) -> pd.DataFrame:
    """A vtkTable as a data frame, whose `attrs` have its `history`, and under `table` what it is a table of."""
    columns = Table(table)
    frame = pd.DataFrame({name: columns[name] for name in columns.names}, copy=True)
    frame.attrs["history"] = _History(columns.metadata["history"])
    frame.attrs["table"] = _Facts(columns.metadata.get("table", {}))
    return frame
