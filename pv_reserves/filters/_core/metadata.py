"""What a data set knows about itself, as JSON in its field data: units, what each array is, and its history."""

import copy
import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import vtk
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.variography.notation import to_mapping
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.model import conventions

FIELD = "pv_reserves"
VERSION = 2


def read(data: Any) -> dict[str, Any]:
    metadata: dict[str, Any] = {"version": VERSION, "length_unit": None, "arrays": {}, "history": []}
    field = data.GetFieldData().GetAbstractArray(FIELD)
    if field is not None:
        try:
            metadata |= json.loads(field.GetValue(0))
        except (ValueError, TypeError):
            raise InputError(f"The field data {FIELD!r} is damaged. Remove it, or make the data set again.") from None
        metadata = upgraded(metadata, _array_names(data))
    return metadata


def _array_names(data: Any) -> list[str]:
    groups = [getattr(data, get)() for get in ("GetPointData", "GetCellData", "GetRowData") if hasattr(data, get)]
    return [group.GetArrayName(number) for group in groups for number in range(group.GetNumberOfArrays())]


def upgraded(metadata: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """Bring the metadata of a data set that has the arrays `names` to the present version."""
    if metadata["version"] == 1:
        metadata = conventions.from_version_1(metadata, names)
    if metadata["version"] != VERSION:
        raise InputError(
            f"The data set has metadata version {metadata['version']}, and this release reads up to {VERSION}. "
            "Upgrade pv_reserves."
        )
    return metadata


def on_grid(metadata: dict[str, Any], grid: Grid | None) -> dict[str, Any]:
    """A copy that states the grid of a sparse model, or none for a dense one."""
    others = copy.deepcopy({key: value for key, value in metadata.items() if key != "grid"})
    return others if grid is None else others | {"grid": plain(grid)}


def write(data: Any, metadata: dict[str, Any]) -> None:
    field = vtk.vtkStringArray()
    field.SetName(FIELD)
    field.InsertNextValue(json.dumps(metadata, allow_nan=False))
    data.GetFieldData().AddArray(field)


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if isinstance(value, Variogram):
        return to_mapping(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(dataclasses.asdict(value))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if callable(value):
        return getattr(value, "__qualname__", type(value).__name__)
    return str(value) if isinstance(value, Path) else value


def combined_unit(what: str, *units: str | None) -> str | None:
    """The one unit among those stated."""
    stated = sorted({unit for unit in units if unit})
    if len(stated) > 1:
        raise InputError(
            f"The {what} is stated both as {' and as '.join(stated)}. Nothing is converted: state one unit."
        )
    return stated[0] if stated else None
