"""Take a data set apart into its arrays and an outline of the rest, and put it together again."""

from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.geometry import HEXAHEDRON

GROUPS = ("Point", "Cell", "Field")
CELLS = {"vtkImageData": (), "vtkPolyData": ("Verts", "Lines", "Polys", "Strips"), "vtkUnstructuredGrid": ("Cells",)}
"""The kinds of data set, and their lists of cells. The only unstructured grids are sparse block models."""


def _kind_of(data: Any) -> str:
    return next(kind for kind in CELLS if data.IsA(kind))


def _groups(data: Any) -> dict[str, Any]:
    return {name: getattr(data, f"Get{name}Data")() for name in GROUPS}


def arrays_of(data: Any) -> dict[str, Any]:
    """Every VTK array of a data set, also those of its geometry, by a label such as 'Cell/CU'."""
    arrays = {
        f"{name}/{group.GetArrayName(number)}": group.GetAbstractArray(number)
        for name, group in _groups(data).items()
        for number in range(group.GetNumberOfArrays())
    }
    if not data.IsA("vtkImageData") and data.GetNumberOfPoints():
        arrays["points/"] = data.GetPoints().GetData()
        for name in CELLS[_kind_of(data)]:
            cells = getattr(data, f"Get{name}")()
            if cells.GetNumberOfCells():
                arrays |= {f"offsets/{name}": cells.GetOffsetsArray(), f"ids/{name}": cells.GetConnectivityArray()}
    return arrays


def outline_of(data: Any) -> dict[str, Any]:
    scalars = {name: group.GetScalars() for name, group in _groups(data).items() if name != "Field"}
    active = {name: array.GetName() for name, array in scalars.items() if array is not None}
    outline: dict[str, Any] = {"kind": _kind_of(data), "active": active, "grid": {}}
    if data.IsA("vtkImageData"):
        direction = [data.GetDirectionMatrix().GetElement(row, column) for row, column in np.ndindex(3, 3)]
        grid = {"Extent": data.GetExtent(), "Origin": data.GetOrigin(), "Spacing": data.GetSpacing()}
        outline["grid"] = grid | {"DirectionMatrix": direction}
    return outline


def assembled(outline: dict[str, Any], arrays: dict[str, Any]) -> pv.DataSet:
    data = getattr(vtk, outline["kind"])()
    for name, values in outline["grid"].items():
        getattr(data, f"Set{name}")(*values)
    if "points/" in arrays:
        data.SetPoints(vtk.vtkPoints())
        data.GetPoints().SetData(arrays["points/"])
    for name in CELLS[outline["kind"]]:
        if f"ids/{name}" in arrays:
            cells = vtk.vtkCellArray()
            cells.SetData(arrays[f"offsets/{name}"], arrays[f"ids/{name}"])
            getattr(data, f"Set{name}")(*([HEXAHEDRON] if name == "Cells" else []), cells)
    groups = _groups(data)
    for label, array in arrays.items():
        if (name := label.partition("/")[0]) in groups:
            groups[name].AddArray(array)
    for name, active in outline["active"].items():
        groups[name].SetActiveScalars(active)
    wrapped: Any = pv.wrap(data)
    return wrapped
