"""Samples, drillholes and wireframes as filters see them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.checks import as_tuple
from pv_reserves.drillholes.intervals import Intervals, overlapping
from pv_reserves.drillholes.paths import Paths
from pv_reserves.errors import InputError
from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data, cell_array, poly_data, to_numpy
from pv_reserves.geostats.spatial.places import mean_by, places
from pv_reserves.geostats.spatial.solids import Mesh, cleaned
from pv_reserves.model.arrays import Description
from pv_reserves.runtime.compiled import Array


class Assays(NamedTuple):
    """The samples that have a given grade."""

    rows: Array
    points: Array
    values: Array
    weights: Array
    holes: Array | None  # codes from 0

    def taken(self, which: Array) -> "Assays":
        """Some of the samples, by their numbers or by a mask."""
        holes = None if self.holes is None else self.holes[which]
        return Assays(self.rows[which], self.points[which], self.values[which], self.weights[which], holes)


def spelled(code: object) -> str:
    """A code as users write it: 3, and not 3.0."""
    return str(code) if isinstance(code, str) else str(code).removesuffix(".0")


class CodeMatch(NamedTuple):
    """The codes of a column beside those that a user asked for, both as the column spells them."""

    present: list[str]
    wanted: list[str]
    positions: Array  # of each row's code in `present`

    @classmethod
    def of(cls, column: Array, codes: Any) -> "CodeMatch":
        """In a column of numbers, 1, 1.0 and "1.0" are one code. In a column of text, a code is taken as written."""
        distinct, index = np.unique(column, return_inverse=True)
        wanted = [str(code) for code in as_tuple(codes)]
        if column.dtype.kind != "U":
            wanted = [code.removesuffix(".0") for code in wanted]
        return cls([spelled(code) for code in distinct], wanted, index)

    @property
    def absent(self) -> list[str]:
        return [code for code in self.wanted if code not in self.present]

    @property
    def matches(self) -> Array:
        """Whether each row has one of the wanted codes."""
        return self.rows_with(self.wanted)

    def rows_with(self, codes: list[str]) -> Array:
        return np.isin(self.present, codes)[self.positions]


class Located(Data):
    @cached_property
    def points(self) -> Array:
        if not self.vtk.GetNumberOfPoints():
            raise InputError(f"There are no points in the {self.noun}. Check the step that made or selected them.")
        points = to_numpy(self.vtk.GetPoints().GetData())
        if not np.isfinite(points).all():
            point = np.flatnonzero(~np.isfinite(points).all(axis=1))[0]
            raise InputError(f"Point {point} of the {self.noun} has no coordinates. Correct it or remove it.")
        return points.astype(float)

    def check_precision(self, needed: float) -> None:
        step = float(np.spacing(np.float32(np.abs(self.points).max())))
        if step > needed and self.vtk.GetPoints().GetData().GetDataTypeSize() < 8:
            self.warn(
                f"The coordinates of the {self.noun} are in single precision, good only to {step:g}. Use float64."
            )


class Samples(Located):
    noun = "samples"
    vtk_types = ("vtkPointSet",)
    association = "point"

    @classmethod
    def at(cls, points: Array, like: Data | None = None) -> "Samples":
        samples = cls(poly_data(points))
        if like is not None:
            samples.metadata = like.metadata
        return samples

    def __getitem__(self, name: str) -> Array:
        if name not in self and self.vtk.GetCellData().HasArray(name):
            raise InputError(
                f"{name!r} is cell data, and samples need point data. If these are drillholes, composite them first."
            )
        return super().__getitem__(name)

    def weight_name(self, grade: str) -> str | None:
        """`<grade>_weight`, or that of the grade which this one was made from."""
        names = (f"{name}_weight" for name in (grade, *(self.about(grade).sources or ())))
        return next((name for name in names if name in self), None)

    def assays(self, grade: str, *, weighted: bool = True) -> Assays:
        points = self.points
        values = self.numbers(grade)
        if np.isinf(values).any():
            raise InputError(
                f"{grade} is infinite in sample {np.flatnonzero(np.isinf(values))[0]}. Use NaN where it is missing."
            )
        rows = np.flatnonzero(np.isfinite(values))
        if not len(rows):
            raise InputError(
                f"None of the {len(values):,} samples has a value of {grade}. Choose another grade or other samples."
            )
        self.check_precision(0.01)
        name = self.weight_name(grade) if weighted else None
        weights = self.numbers(name)[rows] if name else np.ones(len(rows))
        if not ((weights >= 0).all() and 0 < weights.sum() < np.inf):
            raise InputError(
                f"{name} is missing or negative where there is a grade, or all zero. Decluster these samples again."
            )
        holes = np.unique(self.scalars("hole")[rows], return_inverse=True)[1] if "hole" in self else None
        return Assays(rows, points[rows], values[rows], weights, holes)

    def coded(self, name: str) -> tuple[list[str], "Samples"]:
        """The distinct codes of an array, and these samples with their numbers in its place. Blanks are NaN."""
        codes = self.scalars(name)
        known = codes != "" if codes.dtype.kind == "U" else np.isfinite(codes)
        numbers = np.full(len(codes), np.nan)
        distinct, numbers[known] = np.unique(codes[known], return_inverse=True)
        result = self.copy()
        result.attributes.RemoveArray(name)
        result.add(name, numbers)
        return [spelled(code) for code in distinct], result

    def without_twins(self, assays: Assays) -> Assays:
        """Samples at one place as one sample with their mean: no kriging system can hold both."""
        place, first = places(assays.points)
        if len(first) == len(place):
            return assays
        twin = np.flatnonzero(np.bincount(place)[place] > 1)
        x, y, z = self.vtk.GetPoint(int(assays.rows[twin[0]]))
        self.warn(
            f"{len(twin):,} samples share their place with another, the first at ({x:.2f}, {y:.2f}, {z:.2f}). "
            f"They count as {len(np.unique(place[twin])):,}, each with the mean of its twins."
        )
        values = mean_by(place, assays.values)
        return assays.taken(first)._replace(values=values, weights=np.bincount(place, assays.weights))

    def spread(self, assays: Assays, values: Array) -> Array:
        """One value per sample, from one per assay: NaN where the grade is missing."""
        everywhere = np.full(len(self.points), np.nan)
        everywhere[assays.rows] = values
        return everywhere

    def derived(self, grade: str, **fields: Any) -> Description:
        """The description of an array made from `grade`."""
        return Description(sources=[grade, *(self.about(grade).sources or ())], **fields)


class Drillholes(Located):
    noun = "drillholes"
    vtk_types = ("vtkPointSet",)
    association = "cell"

    @staticmethod
    def recognizes(data: Any) -> bool:
        return all(data.GetCellData().HasArray(name) for name in ("hole", "from", "to"))

    @cached_property
    def _sorted(self) -> tuple[Array, Array, Array]:
        """The hole names, each cell's code into them, and the cells in order of hole and depth."""
        if not self.recognizes(self.vtk):
            raise InputError("Drillholes need the cell arrays 'hole', 'from' and 'to'. Make them with read_drillholes.")
        names, first, codes = np.unique(self.scalars("hole"), return_index=True, return_inverse=True)
        appearance = np.argsort(first)
        codes = np.argsort(appearance)[codes]
        return names[appearance], codes, np.lexsort((self.numbers("from"), codes))

    @property
    def hole_names(self) -> Array:
        return self._sorted[0]

    def intervals(self) -> Intervals:
        _, codes, order = self._sorted
        ours = [name for name in self.names if name not in ("hole", "from", "to") and not name.startswith("vtk")]
        columns = {name: self.scalars(name)[order] for name in ours}
        table = Intervals(codes[order], self.numbers("from")[order], self.numbers("to")[order], columns)
        faulty = [*np.flatnonzero(~(table.lengths > 0)), *overlapping(table.holes, table.tops, table.bottoms)]
        if faulty:
            row = faulty[0]
            raise InputError(
                f"In hole {self.hole_names[table.holes[row]]}, the interval from {table.tops[row]:g} to "
                f"{table.bottoms[row]:g} is empty or overlaps another. Correct its depths."
            )
        return table

    def locate(self, holes: Array, depths: Array) -> Array:
        """The points at depths within holes."""
        return self.paths.locate(holes, depths)

    @cached_property
    def paths(self) -> Paths:
        """A cell's points divide its depths as they divide its length."""
        points = self.points
        _, codes, order = self._sorted
        cells = self.vtk.GetLines() if self.vtk.IsA("vtkPolyData") else self.vtk.GetCells()
        offsets = to_numpy(cells.GetOffsetsArray())
        if len(offsets) - 1 != len(codes) or (np.diff(offsets) < 2).any():
            raise InputError(
                "Drillholes must have one line for each interval. Use them as read, before any tube filter."
            )
        # Each vertex of each line gets its depth in the hole, from its share of the line's length.
        line = points[to_numpy(cells.GetConnectivityArray())]
        cell = np.repeat(np.arange(len(codes)), np.diff(offsets))
        steps = np.linalg.norm(np.diff(line, axis=0), axis=1) * (np.diff(cell) == 0)
        along = np.concatenate([[0], np.cumsum(steps)])
        start = along[offsets[:-1]][cell]
        stop = along[offsets[1:] - 1][cell]
        tops = self.numbers("from")[cell]
        bottoms = self.numbers("to")[cell]
        measured = tops + (bottoms - tops) * np.clip((along - start) / np.maximum(stop - start, 1e-300), 0, 1)

        down = np.argsort(np.argsort(order)[cell], kind="stable")
        return Paths(codes[cell], np.minimum(measured, bottoms), line).taken(down)

    def midpoints(self) -> Array:
        return self.locate(self._sorted[1], (self.numbers("from") + self.numbers("to")) / 2)


class AnyData(Data):
    """A port that takes a block model, drillholes or samples."""

    vtk_types = ("vtkImageData", "vtkPointSet")
    association = "any"

    @classmethod
    def wrap(cls, data: Any, warn: Callable[[str], None]) -> Data:
        if Blocks.recognizes(data):
            return Blocks.wrap(data, warn)
        if Drillholes.recognizes(data):
            return Drillholes(data, warn)
        return Samples(data, warn)


class Wireframe(Located):
    noun = "wireframe"
    vtk_types = ("vtkPolyData",)
    association = "cell"

    @classmethod
    def of(cls, mesh: Mesh) -> "Wireframe":
        data = poly_data(mesh.vertices)
        data.SetVerts(None)
        data.SetPolys(cell_array(np.arange(len(mesh.triangles) + 1) * 3, mesh.triangles.ravel()))
        return cls(data)

    def parts(self) -> list[Mesh]:
        """One for each value of the cell array `part`, if there is one."""
        if "part" not in self:
            return [self.mesh()]
        mesh = self.mesh()
        parts = self.per_triangle("part")
        return [Mesh(mesh.vertices, mesh.triangles[parts == part]) for part in np.unique(parts)]

    def per_triangle(self, name: str) -> Array:
        """The values of a cell array for the triangles of the `mesh`."""
        return Wireframe(self._triangulated).scalars(name)[-self._triangulated.GetNumberOfPolys() :]

    @cached_property
    def _triangulated(self) -> Any:
        triangulate = vtk.vtkTriangleFilter()
        triangulate.SetInputData(self.vtk)
        triangulate.Update()
        return triangulate.GetOutput()

    @cached_property
    def cleaned(self) -> Mesh:
        """The `mesh` without coincident vertices, and without degenerate or repeated triangles."""
        return cleaned(self.mesh())

    def mesh(self) -> Mesh:
        triangles = to_numpy(self._triangulated.GetPolys().GetConnectivityArray()).reshape(-1, 3)
        if not len(triangles):
            raise InputError("The wireframe has no faces. Give a triangulated solid or surface, not points or strings.")
        self.check_precision(0.1)
        return Mesh(self.points, triangles.astype(np.int64))
