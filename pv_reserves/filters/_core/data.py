"""VTK data sets as filters see them: named NumPy arrays, a geometry and metadata."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np

from pv_reserves.errors import InputError, suggest
from pv_reserves.filters._core import metadata, vtk
from pv_reserves.io.spellings import each_of
from pv_reserves.model.arrays import UNDESCRIBED, Description
from pv_reserves.runtime.compiled import Array

Same = TypeVar("Same", bound="Data")  # typing.Self needs Python 3.11, and ParaView 5.13 has 3.10.


def to_numpy(array: Any) -> Array:
    if array.IsA("vtkDataArray"):
        return np.asarray(vtk.vtk_to_numpy(array))
    return np.array([str(array.GetValue(i)) for i in range(array.GetNumberOfValues())], str)


def to_vtk(name: str, values: Array) -> Any:
    if values.dtype.kind in "UO":
        array = vtk.vtkStringArray()
        array.SetNumberOfValues(len(values))
        for i, text in enumerate(each_of(values)):
            array.SetValue(i, text)
    else:
        # VTK borrows the memory, and keeps the NumPy array alive.
        array = vtk.numpy_to_vtk(np.ascontiguousarray(values, np.uint8 if values.dtype == bool else None))
    array.SetName(name)
    return array


def cell_array(offsets: Array, ids: Array) -> Any:
    """Cells whose points are `ids`, each starting at one of the `offsets`."""
    cells = vtk.vtkCellArray()
    cells.SetData(*(vtk.numpy_to_vtk(part.astype(np.int64), deep=True) for part in (offsets, ids)))
    return cells


def poly_data(points: Array, sizes: Array | None = None) -> Any:
    """Vertices, or lines through each of `sizes` consecutive points."""
    coordinates = vtk.vtkPoints()
    coordinates.SetData(vtk.numpy_to_vtk(np.ascontiguousarray(points, float), deep=True))
    data = vtk.vtkPolyData()
    data.SetPoints(coordinates)
    ids = np.arange(len(points))
    if sizes is None:
        data.SetVerts(cell_array(np.arange(len(points) + 1), ids))
    else:
        data.SetLines(cell_array(np.concatenate([[0], np.cumsum(sizes)]), ids))
    return data


class Data:
    """The arrays of one association of a VTK data object, and that object's metadata."""

    noun: ClassVar[str] = "data"
    vtk_types: ClassVar[tuple[str, ...]]
    association: ClassVar[str]

    def __init__(self, data: Any, warn: Callable[[str], None] = lambda message: None) -> None:
        self.vtk = data
        self.warn = warn
        self.metadata = metadata.read(data)
        self.main: str | None = None

    @classmethod
    def wrap(cls, data: Any, warn: Callable[[str], None]) -> "Data":
        return cls(data, warn)

    @property
    def attributes(self) -> Any:
        return getattr(self.vtk, f"Get{self.association.title()}Data")()

    @property
    def names(self) -> list[str]:
        return [self.attributes.GetArrayName(i) for i in range(self.attributes.GetNumberOfArrays())]

    @property
    def active_name(self) -> str | None:
        """The array that VTK colours by."""
        active = self.attributes.GetScalars()
        return None if active is None else str(active.GetName())

    def __contains__(self, name: str) -> bool:
        return bool(self.attributes.HasArray(name))

    def __getitem__(self, name: str) -> Array:
        """A read-only view of an array."""
        if name not in self:
            raise InputError(
                f"There is no {self.association} array {name!r} on the {self.noun}. {suggest(name, self.names)}"
            )
        view = to_numpy(self.attributes.GetAbstractArray(name)).view()
        view.flags.writeable = False
        return view

    def scalars(self, name: str) -> Array:
        """An array of one value each."""
        values = self[name]
        if values.ndim > 1:
            raise InputError(
                f"{name!r} has {values.shape[1]} values each, and one is needed. Summarize or localize it first."
            )
        return values

    def numbers(self, name: str) -> Array:
        """A fresh double-precision copy of an array of one number each."""
        return self.numeric(name, self.scalars(name)).astype(float)

    def numeric(self, name: str, values: Array) -> Array:
        if values.dtype.kind not in "fiub":
            raise InputError(
                f"{name!r} holds text, such as {str(values[0])!r}, where numbers are needed. Choose another array."
            )
        return values

    def about(self, name: str) -> Description:
        """What the metadata says of an array."""
        return Description.read(self.metadata["arrays"].get(name, {}))

    def unit_of(self, name: str) -> str | None:
        return self.about(name).unit

    def metal_of(self, name: str) -> str:
        """What an array is a grade of, whether or not it had a top cut."""
        return self.about(name).metal_of(name)

    def add(self, name: str, values: Array, about: Description = UNDESCRIBED, **more: Any) -> None:
        """Attach an array, with a description and `more` fields of it. VTK colours by the first of one number each."""
        if name in self:
            self.warn(f"The {self.noun} already had an array {name!r}. The output has the new one in its place.")
        self.attributes.AddArray(to_vtk(name, values))
        self.metadata["arrays"].pop(name, None)
        if stated := about.but(**more).stored():
            self.metadata["arrays"][name] = stated
        if self.main is None and values.ndim == 1 and values.dtype.kind in "fiub":
            self.main = name

    def describe(self, name: str, **fields: Any) -> None:
        """Change some fields of an array's description."""
        self.metadata["arrays"][name] = self.about(name).but(**fields).stored()

    def remove(self, name: str) -> None:
        self.attributes.RemoveArray(name)
        self.metadata["arrays"].pop(name, None)

    def copy(self: Same) -> Same:
        """A data set to add results to. It shares the input's arrays, and leaves the input as it is."""
        data = self.vtk.NewInstance()
        data.ShallowCopy(self.vtk)
        return type(self)(data, self.warn)


class Table(Data):
    noun = "table"
    vtk_types = ("vtkTable",)
    association = "row"

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> "Table":
        """Single values are repeated down their column."""
        table = cls(vtk.vtkTable())
        for name, values in zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True):
            table.add(name, np.array(values))
        return table
