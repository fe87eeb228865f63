"""Exact Gaussian fields on a grid, by circulant embedding (Dietrich and Newsam).

The grid is the corner of a torus, which is larger by the reach of the covariance. The covariance is wrapped around that
torus, so that its Fourier transform cannot be negative, and no lag within the grid meets a wrapped part. Noise with
that spectrum has the model's covariance between all nodes, whatever its anisotropy.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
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


@dataclass(frozen=True, eq=False)
class Torus:
    grid: Grid
    widths: Array  # how many nodes the covariance reaches along each axis
    shape: Counts
    cut: float  # the largest covariance beyond that reach
    tail: float

    @classmethod
    def around(cls, grid: Grid, model: Covariance, tail: float) -> "Torus":
        # A Gaussian structure has next to no power at short waves, so its cut must be far smaller to stay harmless.
        reaches = {SPHERICAL: 1.0, EXPONENTIAL: -np.log(tail) / 3}
        reach = np.array([reaches.get(kind, np.sqrt(-2 * np.log(tail) / 3)) for kind in model.kinds])
        reach[model.sills == 0] = 0
        extents = np.linalg.norm(np.linalg.inv(model.reductions), axis=2) * reach[:, None]
        widths = np.minimum(extents.max(axis=0, initial=0) / grid.size + 1e-6, 1e6).astype(int)
        widths[np.equal(grid.shape, 1)] = 0  # An axis with a single node has no lags.
        shape = counts([fft.next_fast_len(int(side), real=True) for side in widths + grid.shape])
        return cls(grid, widths, shape, tail * float(model.sills[model.kinds != SPHERICAL].sum()), tail)

    def refitted(self, model: Covariance) -> "Torus":
        """The torus of another model around the same grid."""
        return Torus.around(self.grid, model, self.tail)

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
    plane = np.column_stack([np.tile(x, len(y)), y.repeat(len(x)), np.zeros(len(places))])
    levels = np.arange(torus.widths[2] + 1)
    transforms = np.empty((len(levels), ny, nx // 2 + 1), complex)

    def transform_plane(level: int) -> None:
        values = covariances(model, (plane + (0, 0, level)) * torus.grid.size, with_nugget=False)
        transforms[level] = fft.rfft2(np.bincount(places, values, ny * nx).reshape(ny, nx)) * (2 if level else 1)

    each(transform_plane, levels.tolist())
    half = np.empty((nz, *transforms.shape[1:]), np.float32)

    def transform_rows(rows: slice) -> None:
        half[:, rows] = fft.fft(transforms[:, rows], nz, axis=0).real / torus.count

    each(transform_rows, spans(ny, max(1, SLAB // (nz * nx))))
    return half


class Embedding(NamedTuple):
    torus: Torus
    amplitudes: Array
    error: float  # a bound on that of any covariance, as a share of the sill

    @classmethod
    def of(cls, torus: Torus, model: Covariance) -> "Embedding":
        """Compute the spectrum of the model on the torus.

        Power can be negative only because a tail was cut off, or through rounding. Negative power is set to zero, and
        counts towards the `error`.
        """
        nx, ny, nz = torus.shape
        half = _half_spectrum(torus, model)
        power = np.empty((nz, ny, nx), np.float32)
        for k in range(nz):
            power[k, :, : half.shape[2]] = half[k]
            power[k, :, half.shape[2] :] = half[-k, -np.arange(ny), nx - half.shape[2] : 0 : -1]
        error = (torus.cut - power[power < 0].sum(dtype=float)) / model.sill
        return cls(torus, np.sqrt(np.maximum(power, 0, out=power), out=power), float(error))

    def draw(self, key: np.uint64, transformer: Transformer) -> None:
        """Leave two independent fields in the `transformer`, as the real and imaginary parts of one.

        The noise is made in slabs that fit in the cache.
        """
        depth, rows, columns = self.amplitudes.shape
        thickness = min(max(1, SLAB // (rows * columns)), depth)
        noise = np.zeros(2 * thickness * rows * columns + WIDTH, np.float32)
        for slab in spans(depth, thickness):
            amplitudes = self.amplitudes[slab].ravel()
            fill_normal(noise[: 2 * len(amplitudes)], key, 2 * slab.start * rows * columns)
            _scale(noise, amplitudes)
            transformer.add_planes(noise, slab)
        transformer.finish(self.torus.grid.shape[2])


@kernel
def _scale(noise: Array, amplitudes: Array) -> None:
    for i in range(len(amplitudes)):
        noise[np.uint64(2 * i)] *= amplitudes[i]
        noise[np.uint64(2 * i + 1)] *= amplitudes[i]
