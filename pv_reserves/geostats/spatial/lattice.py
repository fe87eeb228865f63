"""The regular grid that some block centroids lie on."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.spatial.geometry import Grid, counts, turned
from pv_reserves.runtime.compiled import Array

SLACK = 0.01
"""How far a block may overhang its parent, as a share of the parent: coordinates come rounded."""


def _refined(points: Array, size: Array, azimuth: float) -> float:
    """Refine an `azimuth` so that the points fit the lattice as well as possible.

    The fit starts near the first point and takes in ever wider circles, so that a small error in the angle never
    assigns a far point to the wrong node.
    """
    lags = points - points[0]
    step = size[:2]
    distances = np.linalg.norm(lags, axis=1)
    for radius in step.max() * 4.0 ** np.arange(1, 12):
        local = lags[distances <= radius] @ turned(azimuth)[:2, :2]
        if not local.any():
            continue
        x, y = (local - local.mean(axis=0)).T
        u, v = (np.rint(local / step) * step).T  # the nearest nodes of the lattice
        azimuth += float(np.degrees(np.arctan2(x @ v - y @ u, x @ u + y @ v)))
    return azimuth


def azimuths_of(centroids: Array, size: Array) -> list[float]:
    """List the azimuths that a model may have, given the centroids of its whole blocks. Zero is always first."""
    points = np.unique(centroids[:, :2], axis=0)
    if len(points) < 2:
        return [0.0]
    distances, nearest = cKDTree(points).query(points, k=2)
    distances = distances[:, 1]  # The first neighbour of a point is the point itself.
    nearest = nearest[:, 1]
    close = distances < 1.02 * distances.min()
    east, north = (points[nearest[close]] - points[close]).T
    # Multiplying the bearings by four makes the lattice's four directions agree, so that they can be averaged.
    azimuth = float(np.degrees(np.angle(np.exp(4j * np.arctan2(east, north)).sum()))) / 4
    # The refinement starts from the first point, which should have a close neighbour.
    points = np.roll(points, -int(np.argmax(close)), axis=0)
    return [0.0, *(_refined(points, size, turn) for turn in (azimuth, azimuth + 90))]


def grid_under(centroids: Array, whole: Array, size: Array, azimuth: float, origin: Array | None) -> Grid:
    """Build the grid of parent blocks that holds the centroids.

    Without an `origin`, the grid follows the lattice of the `whole` blocks, and starts at the lowest parent in use.
    """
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
