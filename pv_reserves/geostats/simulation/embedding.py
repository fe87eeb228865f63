"""Exact Gaussian fields on a box of nodes, by circulant embedding (Dietrich and Newsam).

The box is the corner of a torus, which is larger by the reach of the covariance. The covariance is wrapped around that
torus, so that its Fourier transform cannot be negative, and no lag within the box meets a wrapped part. Noise with
that spectrum has the model's covariance between all nodes, whatever its anisotropy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from pv_reserves.geostats.simulation.draws import fill_normal
from pv_reserves.geostats.simulation.strips import Transformer
from pv_reserves.geostats.spatial.geometry import Counts, Grid, counts
from pv_reserves.geostats.variography.covariance import EXPONENTIAL, SPHERICAL, Covariance, covariances
from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.lanes import WIDTH
from pv_reserves.runtime.parallel import each, spans

TAILS = (1e-3, 1e-5)
"""The correlations at which a structure without a finite range is cut off. The first that meets TOLERANCE is used."""

TOLERANCE = 2e-3
"""The largest error of any covariance, as a share of the sill."""

SLAB = 100_000


MOST_WIDTH = 1e6
"""A covariance that reaches more nodes than this is refused for its memory anyway."""


class Box(NamedTuple):
    """A box of nodes, which may be skew. The node n = (i, j, k) of the grid is at `basis @ n - low` in it."""

    basis: Array  # whole numbers, with a determinant of 1 or -1
    low: Array
    shape: Counts
    size: Array  # the spacing of the grid's nodes

    @classmethod
    def of(cls, grid: Grid) -> "Box":
        return cls(np.eye(3, dtype=np.int64), np.zeros(3, np.int64), grid.shape, grid.size)

    def places(self, nodes: Array) -> Array:
        """Where the (i, j, k) of some nodes are in the box."""
        return (nodes @ self.basis.T - self.low).astype(np.int32)

    @property
    def steps(self) -> Array:
        """For each axis of the box, a row with the (i, j, k) in the grid of one step along it."""
        return np.rint(np.linalg.inv(self.basis)).T


def reach_of(model: Covariance, size: Array, tail: float) -> Array:
    """For each structure, the matrix that turns the unit sphere into the lags that it reaches, counted in nodes."""
    # A Gaussian structure has next to no power at short waves, so its cut must be far smaller to stay harmless.
    reaches = {SPHERICAL: 1.0, EXPONENTIAL: -np.log(tail) / 3}
    reach = np.array([reaches.get(kind, np.sqrt(-2 * np.log(tail) / 3)) for kind in model.kinds])
    reach[model.sills == 0] = 0
    return np.linalg.inv(model.reductions) * reach[:, None, None] / size[:, None]


def widths_along(axes: Array, reach: Array) -> Array:
    """How many nodes the widest structure of a `reach_of` reaches along each of the `axes` of a box."""
    return np.minimum(np.linalg.norm(axes @ reach, axis=2).max(axis=0, initial=0) + 1e-6, MOST_WIDTH).astype(int)


def padded_sides(sides: ArrayLike, widths: Array) -> Array:
    """The sides of the torus around a box. An axis with a single node has no lags, and needs no padding."""
    padded = np.where(np.equal(sides, 1), 1, widths + sides)
    return np.array([fft.next_fast_len(int(side), real=True) for side in padded])


@dataclass(frozen=True, eq=False)
class Torus:
    box: Box
    widths: Array  # how many nodes the covariance reaches along each axis
    shape: Counts
    cut: float  # the largest covariance beyond that reach
    tail: float

    @classmethod
    def around(cls, box: Box, model: Covariance, tail: float) -> "Torus":
        widths = widths_along(box.basis, reach_of(model, box.size, tail))
        widths[np.equal(box.shape, 1)] = 0
        shape = counts(padded_sides(box.shape, widths))
        return cls(box, widths, shape, tail * float(model.sills[model.kinds != SPHERICAL].sum()), tail)

    def refitted(self, model: Covariance) -> "Torus":
        """The torus of another model around the same box."""
        return Torus.around(self.box, model, self.tail)

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1] * self.shape[2]


def _half_spectrum(torus: Torus, model: Covariance) -> Array:
    """The power of the model without its nugget, as [k, j, i], for the frequencies along x that are not negative.

    The covariance is wrapped around the torus: each node has the sum of the covariances at all the lags that end on it.
    Opposite lags are equal, so the planes below zero have the complex conjugates of the transforms of those above.
    """
    nx, ny, nz = torus.shape
    x, y = (np.arange(-width, width + 1) for width in torus.widths[:2])
    places = ((y % ny)[:, None] * nx + x % nx).ravel()
    steps = torus.box.steps
    plane = np.column_stack([np.tile(x, len(y)), y.repeat(len(x))]) @ steps[:2]
    levels = np.arange(torus.widths[2] + 1)
    transforms = np.empty((len(levels), ny, nx // 2 + 1), complex)

    def transform_plane(level: int) -> None:
        values = covariances(model, (plane + level * steps[2]) * torus.box.size, with_nugget=False)
        transforms[level] = fft.rfft2(np.bincount(places, values, ny * nx).reshape(ny, nx)) * (2 if level else 1)

    each(transform_plane, levels.tolist())
    half = np.empty((nz, *transforms.shape[1:]), np.float32)

    def transform_rows(rows: slice) -> None:
        half[:, rows] = fft.fft(transforms[:, rows], nz, axis=0).real / torus.count

    each(transform_rows, spans(ny, max(1, SLAB // (nz * nx))))
    return half


def whole_plane(half: Array, k: int, columns: int) -> Array:
    """One plane of a half spectrum, with the frequencies along x that are negative, which mirror the others."""
    mirrored = half[-k, -np.arange(half.shape[1]), columns - half.shape[2] : 0 : -1]
    return np.hstack([half[k], mirrored])


class Embedding(NamedTuple):
    torus: Torus
    amplitudes: Array  # of the half spectrum
    error: float  # a bound on that of any covariance, as a share of the sill

    @classmethod
    def of(cls, torus: Torus, model: Covariance) -> "Embedding":
        """Compute the spectrum of the model on the torus.

        Power can be negative only because a tail was cut off, or through rounding. Negative power is set to zero, and
        counts towards the `error`.
        """
        power = _half_spectrum(torus, model)
        has_negative = power.min(axis=(1, 2)) < 0
        planes = (whole_plane(power, k, torus.shape[0]) for k in range(len(power)) if has_negative[[k, -k]].any())
        negative = np.concatenate([np.zeros(0, np.float32), *(plane[plane < 0] for plane in planes)])
        error = (torus.cut - negative.sum(dtype=float)) / model.sill
        return cls(torus, np.sqrt(np.maximum(power, 0, out=power), out=power), float(error))

    def draw(self, key: np.uint64, transformer: Transformer) -> None:
        """Leave two independent fields in the `transformer`, as the real and imaginary parts of one.

        The noise is made in slabs that fit in the cache.
        """
        columns, rows, depth = self.torus.shape
        per_plane = 2 * rows * columns
        thickness = min(max(1, SLAB // (rows * columns)), depth)
        noise = np.zeros(thickness * per_plane + WIDTH, np.float32)
        for slab in spans(depth, thickness):
            fill_normal(noise[: (slab.stop - slab.start) * per_plane], key, slab.start * per_plane)
            _scale(noise, self.amplitudes, slab.start, slab.stop, columns)
            transformer.add_planes(noise, slab)
        transformer.finish(self.torus.box.shape[2])


def embeddings_of(toruses: Sequence[Torus], model: Covariance) -> list[Embedding]:
    """Embed a model in each torus. Those of like bodies are often equal, and then share one spectrum."""
    distinct: dict[tuple[bytes, bytes, Counts], Embedding] = {}
    embeddings = []
    for torus in toruses:
        key = torus.box.basis.tobytes(), torus.widths.tobytes(), torus.shape
        if key not in distinct:
            distinct[key] = Embedding.of(torus, model)
        embeddings.append(distinct[key]._replace(torus=torus))
    return embeddings


@kernel
def _scale(noise: Array, half: Array, first: int, last: int, columns: int) -> None:
    """Multiply the complex `noise` by the planes from `first` to before `last`, as `whole_plane` gives them."""
    depth, rows, stored = half.shape
    for k in range(first, last):
        for j in range(rows):
            start = 2 * ((k - first) * rows + j) * columns
            own, opposite = half[k, j], half[depth - k if k else 0, rows - j if j else 0]
            for i in range(stored):
                noise[np.uint64(start + 2 * i)] *= own[np.uint64(i)]
                noise[np.uint64(start + 2 * i + 1)] *= own[np.uint64(i)]
            for i in range(stored, columns):
                noise[np.uint64(start + 2 * i)] *= opposite[np.uint64(columns - i)]
                noise[np.uint64(start + 2 * i + 1)] *= opposite[np.uint64(columns - i)]
