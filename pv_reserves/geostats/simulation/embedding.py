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
from pv_reserves.geostats.spatial.geometry import Counts, Grid, counts
from pv_reserves.geostats.variography.covariance import EXPONENTIAL, SPHERICAL, Covariance, covariances
from pv_reserves.runtime.compiled import Array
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


def _wrapped(torus: Torus, model: Covariance) -> Array:
    """Wrap the covariance around the torus, without the nugget.

    Element [k, j, i] is the sum of the covariances at all the lags that end on that node.
    """
    nx, ny, nz = torus.shape
    x, y, z = (np.arange(-width, width + 1) for width in torus.widths)
    wrapped = np.zeros((nz, ny * nx))
    places = ((y % ny)[:, None] * nx + x % nx).ravel()
    plane = np.column_stack([np.tile(x, len(y)), y.repeat(len(x)), np.zeros(len(places))])

    def add_up(k: int) -> None:
        for lag in z[z % nz == k]:
            values = covariances(model, (plane + (0, 0, lag)) * torus.grid.size, with_nugget=False)
            wrapped[k] += np.bincount(places, values, ny * nx)

    each(add_up, np.unique(z % nz).tolist())
    return wrapped.reshape(nz, ny, nx)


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
        half = (fft.rfftn(_wrapped(torus, model)).real / torus.count).astype(np.float32)
        mirror = half[np.ix_(-np.arange(nz), -np.arange(ny), np.arange(nx - half.shape[2], 0, -1))]
        power = np.concatenate([half, mirror], axis=2)
        error = (torus.cut - power[power < 0].sum(dtype=float)) / model.sill
        return cls(torus, np.sqrt(np.maximum(power, 0, out=power), out=power), float(error))

    def draw(self, key: np.uint64, out: Array) -> None:
        """Two independent fields, as the real and imaginary parts of `out[k, j, i]`.

        Slabs that fit in the cache are transformed one axis at a time, and lose their padding as they go.
        """
        nz, ny, nx = out.shape
        depth, rows, columns = self.amplitudes.shape
        planes = np.empty((depth, ny, nx), np.complex64)
        for slab in spans(depth, max(1, SLAB // (rows * columns))):
            noise = np.empty(self.amplitudes[slab].shape, np.complex64)
            fill_normal(noise.view(np.float32), key, 2 * slab.start * rows * columns)
            noise *= self.amplitudes[slab]
            along_y = fft.fft(noise, axis=1, overwrite_x=True)[:, :ny]
            planes[slab] = fft.fft(along_y, overwrite_x=True)[:, :, :nx]
        for slab in spans(ny, max(1, SLAB // (depth * nx))):
            out[:, slab] = fft.fft(planes[:, slab], axis=0)[:nz]
