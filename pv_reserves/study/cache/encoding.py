"""The values that stages take and return, as JSON and a few arrays.

Pickle will not do. It rounds the origin of a block model, equal values need not give equal bytes, and loading it from a
folder of results that came from someone else could run any code.
"""

import hashlib
import importlib
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv
from pydantic import BaseModel

from pv_reserves.filters._core.data import to_numpy, to_vtk
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.tasks import Arrays
from pv_reserves.study.cache import data_sets


class Encoder:
    """Turns values into JSON, and collects their arrays. Those that it is `omitting` are only referred to."""

    def __init__(self, omitting: "Encoder | None" = None) -> None:
        self.arrays: Arrays = {}
        self.vtk_arrays: list[Any] = []
        given = [] if omitting is None else omitting.vtk_arrays
        # No two of VTK's arrays have the same time of modification, and an output shares those of its input.
        self._given = {array.GetMTime(): number for number, array in enumerate(given)}
        self._is_for_storage = omitting is not None

    def encode(self, value: Any) -> Any:
        """A plain value stands for itself. Any other is a list, which starts with the word for its kind."""
        if isinstance(value, Enum):
            return ["enum", _name_of(value), value.value]
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, Path):
            return ["path", str(value)]
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, pv.DataSet):
            arrays = {label: self._vtk_array(array) for label, array in data_sets.arrays_of(value).items()}
            return ["data set", data_sets.outline_of(value), arrays]
        if isinstance(value, pd.DataFrame):
            columns = {name: _column(value[name]) for name in value}
            return ["table", self.encode(columns), self.encode(dict(value.attrs))]
        if isinstance(value, BaseModel):
            return ["section", _name_of(value), self.encode(dict(value)), sorted(value.model_fields_set)]
        if is_dataclass(value):
            return ["record", _name_of(value), self.encode({f.name: getattr(value, f.name) for f in fields(value)})]
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return ["record", _name_of(value), self.encode(dict(zip(value._fields, value, strict=True)))]
        if isinstance(value, dict):
            return ["dict", [[self.encode(key), self.encode(item)] for key, item in value.items()]]
        if isinstance(value, list | tuple):
            return ["list" if isinstance(value, list) else "tuple", [self.encode(item) for item in value]]
        raise TypeError(f"A stage that is cached cannot take or return a {type(value).__name__}.")

    def _array(self, values: Array) -> list[Any]:
        if self._is_for_storage and values.ndim == 2 and values.size and values.dtype.kind == "f":
            # In a dense model, most of a distribution is the blocks outside its domain.
            filled = ~np.isnan(np.fmax.reduce(values, axis=1))
            if not filled.all():
                return ["rows", self._array(filled), self._array(values[filled])]
        name = str(len(self.arrays))
        self.arrays[name] = values
        return ["array", name, str(values.dtype), values.shape]

    def _vtk_array(self, array: Any) -> list[Any]:
        if array.GetMTime() in self._given:
            return ["given", self._given[array.GetMTime()]]
        self.vtk_arrays.append(array)
        components = [array.GetComponentName(number) for number in range(array.GetNumberOfComponents())]
        return ["VTK array", array.GetName(), self._array(to_numpy(array)), components]

    def digest(self, text: str) -> str:
        """Of the text of what was encoded, and of all its arrays."""
        digest = hashlib.sha256(text.encode())
        for values in self.arrays.values():
            digest.update(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)
        return digest.hexdigest()


class Decoder:
    """Undoes an Encoder, given its `arrays` and the one whose arrays it omitted."""

    def __init__(self, arrays: Arrays, omitted: Encoder) -> None:
        self._arrays = arrays
        self._omitted = omitted.vtk_arrays

    def decode(self, encoded: Any) -> Any:
        match encoded:
            case ["list", items]:
                return [self.decode(item) for item in items]
            case ["tuple", items]:
                return tuple(self.decode(item) for item in items)
            case ["dict", pairs]:
                return {self.decode(key): self.decode(item) for key, item in pairs}
            case ["path", text]:
                return Path(text)
            case ["enum", name, value]:
                return _class_named(name, Enum)(value)
            case ["record", name, values]:
                return _record(_class_named(name, object), self.decode(values))
            case ["section", name, values, stated]:
                return _class_named(name, BaseModel).model_construct(set(stated), **self.decode(values))
            case ["array", name, _, _]:
                return self._arrays[name]
            case ["rows", filled, rows]:
                return _with_empty_rows(self.decode(filled), self.decode(rows))
            case ["table", columns, attributes]:
                table = pd.DataFrame(self.decode(columns))
                table.attrs = self.decode(attributes)
                return table
            case ["data set", outline, arrays]:
                return data_sets.assembled(outline, {label: self.decode(array) for label, array in arrays.items()})
            case ["given", number]:
                return self._omitted[number]
            case ["VTK array", name, values, components]:
                return _with_component_names(to_vtk(name, self.decode(values)), components)
        return encoded


def _column(column: pd.Series) -> Array | list[Any]:
    return column.to_numpy() if column.dtype.kind in "fiub" else column.tolist()


def _name_of(value: object) -> list[str]:
    return [type(value).__module__, type(value).__qualname__]


def _class_named(name: list[str], base: type) -> Any:
    module, own = name
    is_ours = module.startswith("pv_reserves.") and not module.endswith("__")
    kind = getattr(importlib.import_module(module), own) if is_ours else None
    if not isinstance(kind, type) or not issubclass(kind, base):
        raise TypeError(f"{own} is not a value of a stage.")
    return kind


def _record(kind: Any, values: dict[str, Any]) -> Any:
    """Make a named tuple or a data class. The values were checked when it was first made."""
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values.values())
    record = object.__new__(kind)
    vars(record).update(values)
    return record


def _with_empty_rows(filled: Array, rows: Array) -> Array:
    values = np.full((len(filled), rows.shape[1]), np.nan, rows.dtype)
    values[filled] = rows
    return values


def _with_component_names(array: Any, names: list[str | None]) -> Any:
    for number, name in enumerate(names):
        if name:
            array.SetComponentName(number, name)
    return array
