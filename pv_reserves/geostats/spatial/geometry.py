"""Angles, ellipsoids and regular grids."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pv_reserves.runtime.compiled import Array, inlined
from pv_reserves.runtime.lanes import Lanes

Triple = tuple[float, float, float]
Counts = tuple[int, int, int]

COINCIDENT = 1e-6
"""Points closer than this are one place. It is a thousand times the rounding of a UTM northing."""


def axes(angles: Triple) -> Array:
    """The major, minor and vertical unit vectors, as rows, for GSLIB's azimuth, dip and rake in degrees."""
    azimuth, dip, rake = np.radians(angles)
    major = np.array([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])
    level = np.array([-np.cos(azimuth), np.sin(azimuth), 0.0])
    upright = np.cross(major, level)
    cos, sin = np.cos(rake), np.sin(rake)
    return np.array([major, cos * level + sin * upright, cos * upright - sin * level])


def angles_of(major: Array, minor: Array) -> Triple:
    """Find the azimuth, dip and rake of the given axes. This is the inverse of `axes`.

    An axis and its opposite count as the same, so the azimuth is in [0, 180) and the rake in [-90, 90).
    """
    if not 0 <= np.arctan2(major[0], major[1]) < np.pi:
        major = -major
    azimuth = float(np.degrees(np.arctan2(major[0], major[1]))) % 180
    dip = float(np.degrees(np.arcsin(np.clip(major[2], -1, 1))))
    _, level, upright = axes((azimuth, dip, 0))
    rake = float(np.degrees(np.arctan2(minor @ upright, minor @ level)))
    return azimuth, dip, (rake + 90) % 180 - 90


def reduction(ranges: Triple, angles: Triple) -> Array:
    """The matrix that maps an ellipsoid onto the unit sphere: the reduced distance of a lag h is |M h|."""
    return axes(angles) / np.array(ranges)[:, None]


def turned(azimuth: float) -> Array:
    """The x, y and z axes, as columns, of a frame whose y axis points to `azimuth`, clockwise from north."""
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    # Adding zero turns -0.0 into 0.0, which reads better in a file.
    return np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]]) + 0.0


def is_flat(points: Array) -> bool:
    """Whether the points all have one elevation, as 2-D data do."""
    return bool(np.ptp(points[:, 2]) < COINCIDENT)


def power_of_ten(length: float) -> float:
    """The largest power of ten that does not exceed a length."""
    return float(10 ** np.floor(np.log10(length)))


@dataclass(frozen=True, eq=False)
class Grid:
    """Regular cells, numbered with x fastest.

    Kernels work in a grid's local frame, which starts at its corner and follows its axes. That is what makes results
    independent of where the deposit lies and how it is turned.
    """

    origin: Array
    size: Array
    shape: Counts
    direction: Array = field(default_factory=lambda: np.eye(3))

    @classmethod
    def around(cls, points: Array, size: ArrayLike, azimuth: float = 0.0, margin: ArrayLike = 0.0) -> "Grid":
        """The smallest grid centred on the points that holds them and a margin."""
        direction = turned(azimuth)
        size = np.asarray(size, float)
        local = (points - points[0]) @ direction
        low, high = local.min(axis=0) - margin, local.max(axis=0) + margin
        shape = np.maximum(np.ceil((high - low) / size - 1e-6), 1)
        origin = points[0] + direction @ ((low + high - shape * size) / 2)
        return cls(origin, size, counts(shape), direction)

    @classmethod
    def reaching(cls, points: Array, origin: Array, size: ArrayLike, azimuth: float, margin: ArrayLike) -> "Grid":
        """The smallest grid from a given corner that reaches the farthest point and a margin."""
        direction = turned(azimuth)
        size = np.asarray(size, float)
        far = ((points - origin) @ direction).max(axis=0) + margin
        return cls(origin, size, counts(np.maximum(np.ceil(far / size - 1e-6), 1)), direction)

    @classmethod
    def on_round_corner(cls, points: Array, size: ArrayLike, azimuth: float, margin: ArrayLike) -> "Grid":
        """A grid that holds the points and a margin, with its faces at whole multiples of the size of a cell.

        A turned grid has such benches, and starts at a whole easting and northing.
        """
        size = np.asarray(size, float)
        direction = turned(azimuth)
        low = (points @ direction).min(axis=0) - margin
        origin = np.floor(low / size + 1e-6) * size
        if azimuth != 0:
            step = min(1, power_of_ten(size[:2].min() / 2))
            # Rounding moves the corner by less than a step, so it starts a step farther out.
            origin[:2] = np.round((direction @ (low - step))[:2] / step) * step
        return cls.reaching(points, origin.round(9) + 0.0, size, azimuth, margin)

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1] * self.shape[2]

    @property
    def cell_volume(self) -> float:
        return float(np.prod(self.size))

    def start(self, axis: int) -> float:
        """Return the coordinate at which positions along an axis start: that of the corner, or 0 on a turned axis."""
        return float(self.origin[axis]) if self.direction[axis, axis] > 1 - 1e-12 else 0.0

    @property
    def corners(self) -> Array:
        """The eight corners of the whole grid, in the world."""
        return self.to_world(np.indices((2, 2, 2)).reshape(3, -1).T * self.size * self.shape)

    def to_local(self, points: Array) -> Array:
        return (points - self.origin) @ self.direction

    def to_world(self, local: Array) -> Array:
        return local @ self.direction.T + self.origin

    def indices(self, cells: Array | None = None) -> Array:
        """(i, j, k) of the given cells, or of all."""
        cells = np.arange(self.count) if cells is None else cells
        return np.column_stack(np.unravel_index(cells, self.shape, order="F"))

    def cells(self, indices: Array) -> Array:
        """The inverse of `indices`."""
        return np.ravel_multi_index(tuple(indices.T), self.shape, order="F")

    def holding(self, points: Array) -> Array:
        """The cell that each point of the world lies in, or -1. A point on a face belongs to the cell after it."""
        indices = np.floor(self.to_local(points) / self.size + 1e-7).astype(np.int64)
        within = (indices >= 0) & (indices < self.shape)
        return np.where(within.all(axis=1), self.cells(np.where(within, indices, 0)), -1)

    def centres(self, cells: Array | None = None) -> Array:
        """Local coordinates of the centres of the given cells, or of all."""
        return (self.indices(cells) + 0.5) * self.size

    def discretize(self, discretization: Counts) -> Array:
        """Offsets from a cell's centre to the centres of its equal sub-cells."""
        return Grid(self.origin, self.size / discretization, discretization).centres() - self.size / 2

    def refined(self, factors: Counts) -> "Grid":
        return Grid(self.origin, self.size / factors, counts(np.multiply(self.shape, factors)), self.direction)

    def coarsened(self, factors: Counts) -> "Grid":
        """Merge the cells into larger ones, starting from the same corner. The last ones may overhang this grid."""
        return Grid(self.origin, self.size * factors, counts(np.ceil(np.divide(self.shape, factors))), self.direction)

    def parents(self, factors: Counts) -> Array:
        """For each cell, the cell of `coarsened(factors)` that holds it."""
        return self.coarsened(factors).cells(self.indices() // factors)


def counts(values: ArrayLike) -> Counts:
    """Turn three numbers into a tuple of Python integers."""
    i, j, k = (int(value) for value in np.asarray(values))
    return i, j, k


@inlined
def transformed(m: Array, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """m @ (x, y, z), for numbers or for lanes."""
    return (
        m[0, 0] * x + m[0, 1] * y + m[0, 2] * z,
        m[1, 0] * x + m[1, 1] * y + m[1, 2] * z,
        m[2, 0] * x + m[2, 1] * y + m[2, 2] * z,
    )
