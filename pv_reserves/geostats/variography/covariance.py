"""The covariance function that every method evaluates."""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.geometry import COINCIDENT, transformed
from pv_reserves.runtime.compiled import Array, allocating_kernel, inlined
from pv_reserves.runtime.lanes import WIDTH, Lanes, if_less, load, repeat, sqrt, store

SPHERICAL, EXPONENTIAL, GAUSSIAN = range(3)


class Covariance(NamedTuple):
    """A variogram model in plain arrays, with one entry per structure."""

    nugget: float
    sill: float
    kinds: Array
    sills: Array
    reductions: Array


@inlined
def _decay(x: Lanes) -> Lanes:
    """exp(-x) for x >= 0, as exp(-x / 64)^64 by Taylor's series, because the library's exp does not vectorize."""
    small = if_less(x, 40.0, x, 40.0) * (-1 / 64)
    value = repeat(1.0)
    for order in range(14, 0, -1):
        value = 1.0 + value * small * (1.0 / order)
    for _ in range(6):
        value = value * value
    return value


@inlined
def correlation(kind: int, squared: Lanes) -> Lanes:
    """Return a structure's correlation from the square of the reduced distance q.

    It is 1 - 1.5 q + 0.5 q^3 for a spherical structure, exp(-3 q) for an exponential one, and exp(-3 q^2) for a
    Gaussian one.
    """
    if kind == SPHERICAL:
        return if_less(squared, 1.0, 1.0 - sqrt(squared) * (1.5 - 0.5 * squared), 0.0)
    return _decay(3.0 * (sqrt(squared) if kind == EXPONENTIAL else squared))


@inlined
def reduce_into(reduced: Array, lags: Array, count: int, matrix: Array) -> None:
    """reduced[i] = matrix @ lags[i] for i < count. Both are (n, 3, lanes)."""
    for i in range(count):
        x, y, z = transformed(matrix, load(lags, (i, 0)), load(lags, (i, 1)), load(lags, (i, 2)))
        store(reduced, (i, 0), x)
        store(reduced, (i, 1), y)
        store(reduced, (i, 2), z)


@inlined
def squared_distance(points: Array, i: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """|points[i] - (x, y, z)|^2."""
    dx, dy, dz = load(points, (i, 0)) - x, load(points, (i, 1)) - y, load(points, (i, 2)) - z
    return dx * dx + dy * dy + dz * dz


@allocating_kernel
def _structured(model: Covariance, lags: Array) -> Array:
    """The sum of sill x correlation over the structures, for lags of shape (n, 3, lanes)."""
    total = np.zeros((len(lags), WIDTH))
    reduced = np.empty_like(lags)
    for s in range(len(model.kinds)):
        reduce_into(reduced, lags, len(lags), model.reductions[s])
        for i in range(len(lags)):
            value = correlation(model.kinds[s], squared_distance(reduced, i, 0.0, 0.0, 0.0))
            store(total, i, load(total, i) + model.sills[s] * value)
    return total


@allocating_kernel
def _between(model: Covariance, rows: Array, columns: Array, matrix: Array) -> None:
    reduced = np.empty_like(columns)
    for i in range(len(rows)):
        for j in range(len(columns)):
            squared = squared_distance(columns, j, rows[i, 0], rows[i, 1], rows[i, 2])
            store(matrix, (i, j * WIDTH), if_less(squared, COINCIDENT**2, model.nugget, 0.0))
    for s in range(len(model.kinds)):
        m = model.reductions[s]
        reduce_into(reduced, columns, len(columns), m)
        for i in range(len(rows)):
            x, y, z = transformed(m, rows[i, 0], rows[i, 1], rows[i, 2])
            for j in range(len(columns)):
                value = model.sills[s] * correlation(model.kinds[s], squared_distance(reduced, j, x, y, z))
                store(matrix, (i, j * WIDTH), load(matrix, (i, j * WIDTH)) + value)


def _in_lanes(points: Array) -> Array:
    """Rearrange (point, axis) as (group, axis, lane), and pad the last group with zeros."""
    padded = np.concatenate([points, np.zeros((-len(points) % WIDTH, 3))])
    return padded.reshape(-1, WIDTH, 3).transpose(0, 2, 1).copy()


def covariances(model: Covariance, lags: Array, *, with_nugget: bool = True) -> Array:
    """The covariance at each row of `lags`."""
    values = _structured(model, _in_lanes(lags)).ravel()[: len(lags)]
    if with_nugget:
        at_zero_lag = np.einsum("ij,ij->i", lags, lags) < COINCIDENT**2
        values[at_zero_lag] += model.nugget
    return values


def covariance_matrix(model: Covariance, rows: Array, columns: Array) -> Array:
    """The covariance between two sets of points, with the nugget where they coincide."""
    groups = _in_lanes(columns)
    matrix = np.empty((len(rows), len(groups) * WIDTH))
    _between(model, np.ascontiguousarray(rows), groups, matrix)
    return matrix[:, : len(columns)]


def support_variance(model: Covariance, offsets: Array) -> float:
    """Return the variance C(V,V) of a support whose points are at the `offsets`.

    For a point this is the sill. For a block it is the mean covariance between its points, without the nugget.
    """
    if len(offsets) == 1:
        return model.sill
    return float(np.mean([covariances(model, offsets - offset, with_nugget=False).mean() for offset in offsets]))


def variance_factor(model: Covariance, offsets: Array) -> float:
    """f = 1 - mean gamma(v, v) / sill: the share of the variance of points that blocks keep."""
    return support_variance(model, offsets) / model.sill
