"""The regular grid that some block centroids lie on."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.spatial.geometry import Grid, counts, turned
from pv_reserves.runtime.compiled import Array

SLACK = 0.01
"""How far a block may overhang its parent, as a share of the parent: coordinates come rounded."""


def _refined(points: Array, size: Array, azimuth: float) -> float:
    """The turn that best puts the points on the lattice, over ever wider circles so that no step is miscounted."""
    lags, step = points - points[0], size[:2]
    distances = np.linalg.norm(lags, axis=1)
    for radius in step.max() * 4.0 ** np.arange(1, 12):
        local = lags[distances <= radius] @ turned(azimuth)[:2, :2]
        (x, y), (u, v) = (local - local.mean(axis=0)).T, (np.rint(local / step) * step).T
        azimuth += float(np.degrees(np.arctan2(x @ v - y @ u, x @ u + y @ v))) if local.any() else 0
    return azimuth


def azimuths_of(centroids: Array, size: Array) -> list[float]:
    """Those that a model with such whole blocks may have, the plainest first."""
    points = np.unique(centroids[:, :2], axis=0)
    if len(points) < 2:
        return [0.0]
    distances, nearest = (found[:, 1] for found in cKDTree(points).query(points, k=2))
    close = distances < 1.02 * distances.min()
    east, north = (points[nearest[close]] - points[close]).T
    azimuth = float(np.degrees(np.angle(np.exp(4j * np.arctan2(east, north)).sum()))) / 4
    points = np.roll(points, -int(np.argmax(close)), axis=0)
    return [0.0, *(_refined(points, size, turn) for turn in (azimuth, azimuth + 90))]


def grid_under(centroids: Array, whole: Array, size: Array, azimuth: float, origin: Array | None) -> Grid:
    """From the `origin`, or else from the lowest parent, on the lattice of the `whole` blocks."""
    direction = turned(azimuth)
    if origin is None:
        first = centroids[whole][0]
        steps = (centroids - first) @ direction / size
        shift = np.mean(steps[whole] - np.rint(steps[whole]), axis=0)
        origin = first + direction @ ((np.rint(steps - shift).min(axis=0) + shift - 0.5) * size)
    last = np.floor((centroids - origin) @ direction / size).max(axis=0)
    return Grid(origin, size, counts(np.maximum(last + 1, 1)), direction)


def misfits(grid: Grid, centroids: Array, sizes: Array) -> Array:
    """The blocks that are not within one cell of the grid."""
    at = grid.to_local(centroids) / grid.size
    overhang = np.abs(at - np.floor(at) - 0.5) + sizes / grid.size / 2 - 0.5
    return np.flatnonzero(((overhang > SLACK) | (at < 0) | (at >= grid.shape)).any(axis=1))
