"""The regular grid that some block centroids lie on."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.spatial.geometry import Grid, counts, turned
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import spans

SLACK = 0.01
"""How far a block may overhang its parent, as a share of the parent: coordinates come rounded."""


def pieces_of(centroids: Array) -> list[slice]:
    """Runs of rows, which keep the arrays of a calculation small however large the model is."""
    return spans(len(centroids), 100_000)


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


def _rough_azimuth(points: Array) -> tuple[float, int]:
    """Find the azimuth within 45 degrees of north along which the closest points lie, and one of those points."""
    distances, nearest = cKDTree(points).query(points, k=2)
    distances = distances[:, 1]  # The first neighbour of a point is the point itself.
    nearest = nearest[:, 1]
    close = distances < 1.02 * distances.min()
    east, north = (points[nearest[close]] - points[close]).T
    # Multiplying the bearings by four makes the lattice's four directions agree, so that they can be averaged.
    return float(np.degrees(np.angle(np.exp(4j * np.arctan2(east, north)).sum()))) / 4, int(np.argmax(close))


def azimuths_of(centroids: Array, size: Array) -> list[float]:
    """List the azimuths that a model may have, given the centroids of its whole blocks. Zero is always first."""
    in_plan = [np.unique(centroids[rows, 0] + 1j * centroids[rows, 1]) for rows in pieces_of(centroids)]
    points = np.unique(np.concatenate([np.zeros(0, complex), *in_plan])).view(float).reshape(-1, 2)
    if len(points) < 2:
        return [0.0]
    azimuth, start = _rough_azimuth(points)
    # The refinement starts from the first point, which should have a close neighbour.
    points = np.roll(points, -start, axis=0)
    return [0.0, *(_refined(points, size, turn) for turn in (azimuth, azimuth + 90))]


def _alone(centroids: Array, size: Array, direction: Array) -> Array:
    """Which centroids have no other within the box of a parent around them. That is so for every whole block."""
    steps = (centroids - centroids[0]) @ direction / size
    return np.asarray(cKDTree(steps).query(steps, k=2, p=np.inf)[0][:, 1] > 0.5 + SLACK / 2)


def whole_blocks(centroids: Array, size: Array, direction: Array) -> Array:
    """Tell whole blocks from sub-blocks by their centroids: they stand alone, and on one lattice."""
    alone = _alone(centroids, size, direction)
    if not alone.any():
        return alone
    # A sub-block whose siblings were left out stands alone too. Most of those that do are on the parents' lattice.
    steps = centroids[alone] @ direction / size
    trials = steps[:: len(steps) // 20 + 1]
    agreeing = [(np.abs((steps - trial + 0.5) % 1 - 0.5) < SLACK).all(axis=1) for trial in trials]
    alone[alone] = max(agreeing, key=np.count_nonzero)
    return alone


def azimuths_of_sub_blocks(centroids: Array, size: Array) -> list[float]:
    """Like `azimuths_of`, for a model in which it is not yet known which blocks are whole."""
    # Blocks whose centroids share an elevation are of a kind, so the nearest of them lie along an axis.
    levels, uses = np.unique(centroids[:, 2], return_counts=True)
    points = np.unique(centroids[centroids[:, 2] == levels[uses.argmax()], :2], axis=0)
    if len(points) < 2:
        return [0.0]
    rough, _ = _rough_azimuth(points)
    azimuths = [0.0]
    for turn in (rough, rough + 90):
        alone = _alone(centroids, size, turned(turn))
        azimuths.append(_refined(centroids[alone, :2], size, turn) if alone.any() else turn)
    return azimuths


def grid_under(centroids: Array, whole: Array, size: Array, direction: Array, origin: Array | None) -> Grid:
    """Build the grid of parent blocks that holds the centroids.

    Without an `origin`, the grid follows the lattice of the `whole` blocks, and starts at the lowest parent in use.
    """
    pieces = pieces_of(centroids)

    def steps(start: Array, rows: slice) -> Array:
        return (centroids[rows] - start) @ direction / size

    if origin is None:
        first = centroids[whole.argmax()]
        of_whole = (steps(first, rows)[whole[rows]] for rows in pieces)
        shift = sum((own - np.rint(own)).sum(axis=0) for own in of_whole) / whole.sum()
        lowest = np.min([np.rint(steps(first, rows) - shift).min(axis=0) for rows in pieces], axis=0)
        origin = first + direction @ ((lowest + shift - 0.5) * size)
    last = np.floor(np.max([steps(origin, rows).max(axis=0) for rows in pieces], axis=0))
    return Grid(origin, size, counts(np.maximum(last + 1, 1)), direction)


def misfits(grid: Grid, centroids: Array, sizes: Array) -> Array:
    """The blocks that are not within one cell of the grid."""
    is_misfit = np.empty(len(centroids), bool)
    for rows in pieces_of(centroids):
        at = grid.to_local(centroids[rows]) / grid.size
        overhang = np.abs(at - np.floor(at) - 0.5) + sizes[rows] / grid.size / 2 - 0.5
        is_misfit[rows] = ((overhang > SLACK) | (at < 0) | (at >= grid.shape)).any(axis=1)
    return np.flatnonzero(is_misfit)
