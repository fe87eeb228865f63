"""Two tools that only ParaView has: a region that is moved by hand, and a caption with the tonnes of some tables."""

from itertools import product
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.paraview import watching
from pv_reserves.runtime.compiled import Array

CORNERS = np.array(list(product((0.0, 1.0), repeat=3)))
FACES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
PROPERTIES = ("Shape", "Position", "Rotation", "Length", "UseReferenceBounds", "Bounds", "Origin", "Normal")


def box(corner: Array, edges: Array) -> Mesh:
    """The solid that has the rows of `edges` as its sides from one `corner`."""
    return Mesh(corner + CORNERS @ edges, np.concatenate([FACES[:, :3], FACES[:, [0, 2, 3]]]))


def behind_plane(origin: Array, normal: Array, bounds: Array) -> Mesh:
    """A solid that holds all of the `bounds` that lie behind a plane."""
    low, high = np.reshape(bounds, (3, 2)).T
    middle = (low + high) / 2
    radius = np.linalg.norm(high - low) / 2 + 1
    normal = normal / np.linalg.norm(normal)
    along = np.cross(normal, (0, 0, 1) if abs(normal[2]) < 0.9 else (0, 1, 0))
    along /= np.linalg.norm(along)
    across = np.cross(along, normal)
    height = float((origin - middle) @ normal)
    corner = middle + height * normal - radius * (along + across)
    return box(corner, np.array([2 * radius * along, 2 * radius * across, -max(height + radius, 1) * normal]))


class Region(vtk.VTKPythonAlgorithmBase):
    """A solid to flag blocks with. Its input only places the handles."""

    def __init__(self) -> None:
        super().__init__(nInputPorts=1, inputType="vtkDataSet", nOutputPorts=1, outputType="vtkPolyData")
        self._stated: dict[str, Any] = {}
        watching.watch()

    def __getattr__(self, name: str) -> Any:
        if name.removeprefix("Set") not in PROPERTIES:
            raise AttributeError(name)

        def store(*values: Any) -> None:
            self._stated[name.removeprefix("Set")] = np.array(values)
            self.Modified()

        return store

    def RequestData(self, request: Any, ins: Any, outs: Any) -> int:
        stated = self._stated
        if stated["Shape"][0] == "box":
            x, y, z = stated["Rotation"]
            # This is the order in which VTK's box widget turns.
            axes = Rotation.from_euler("yxz", (y, x, z), degrees=True).as_matrix().T
            edges = axes * stated["Length"][:, None]
            low, high = np.reshape(stated["Bounds"] if stated["UseReferenceBounds"][0] else (0, 1) * 3, (3, 2)).T
            mesh = box(stated["Position"] + low @ edges, edges * (high - low)[:, None])
        else:
            bounds = vtk.vtkDataObject.GetData(ins[0]).GetBounds()
            mesh = behind_plane(stated["Origin"], stated["Normal"], np.array(bounds))
        vtk.vtkDataObject.GetData(outs).ShallowCopy(Wireframe.of(mesh).vtk)
        return 1


def caption(tables: list[Table], cutoff: float, title: str) -> Table:
    """Add up the ore of some grade-tonnage tables. Percentiles do not add up, so only a single table has a band."""
    rows: list[Any] = [
        np.flatnonzero(np.isclose(table["cutoff"], cutoff)) if "cutoff" in table else [] for table in tables
    ]
    if not all(len(own) for own in rows):
        return Table.of({"text": f"{title}: not every Grade Tonnage has the cutoff {cutoff:g}"})
    units = {(str(table["grade_unit"][0]), str(table["metal_unit"][0])) for table in tables}
    if len(units) > 1:
        return Table.of({"text": f"{title}: the tables have different units"})
    ((grade_unit, metal_unit),) = units

    def total(column: str) -> Array:
        return np.concatenate([table[column][own] for table, own in zip(tables, rows, strict=True)])

    tonnes, metal = total("tonnes").sum(), total("metal").sum()
    grade = np.nansum(total("tonnes") * total("grade")) / tonnes if tonnes else np.nan
    text = f"{title}, above {cutoff:g} {grade_unit}".rstrip() + f": {_figures(tonnes)} t"
    if tonnes:
        text += f" at {grade:#.3g} {grade_unit}".rstrip() + f", {_figures(metal)} {metal_unit} of metal"
    if len(total("tonnes")) == 1 and "tonnes_p10" in tables[0]:
        text += f"\nP10 to P90: {_figures(total('tonnes_p10')[0])} to {_figures(total('tonnes_p90')[0])} t"
    return Table.of({"text": text, "tonnes": tonnes, "grade": grade, "metal": metal})


def _figures(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}"


class TonnageCaption(vtk.VTKPythonAlgorithmBase):
    """The text of `caption`, which ParaView shows in the 3-D view."""

    def __init__(self) -> None:
        super().__init__(nInputPorts=1, nOutputPorts=1, outputType="vtkTable")
        self._cutoff = 0.0
        self._title = ""

    def SetCutoff(self, cutoff: float) -> None:
        self._cutoff = cutoff
        self.Modified()

    def SetTitle(self, title: str | None) -> None:
        self._title = title or ""
        self.Modified()

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtk.vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), "vtkTable")
        info.Set(vtk.vtkAlgorithm.INPUT_IS_REPEATABLE(), 1)
        return 1

    def RequestData(self, request: Any, ins: Any, outs: Any) -> int:
        tables = [Table(vtk.vtkTable.GetData(ins[0], n)) for n in range(ins[0].GetNumberOfInformationObjects())]
        vtk.vtkTable.GetData(outs).ShallowCopy(caption(tables, self._cutoff, self._title).vtk)
        return 1
