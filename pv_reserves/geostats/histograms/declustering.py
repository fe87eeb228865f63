"""Weights that undo preferential drilling. All have a mean of one."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from pv_reserves.geostats.spatial.geometry import COINCIDENT, Counts, Grid, Triple, counts, is_flat, turned
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.spatial.search import Search, nearest_only, prepare
from pv_reserves.geostats.spatial.spacing import closest_spacing, rounded, sparse_spacing
from pv_reserves.runtime.compiled import Array

NODES_PER_SAMPLE = 200
FEWEST_NODES = 250_000
MOST_NODES = 3_000_000


def weighted_moments(values: Array, weights: Array) -> tuple[float, float]:
    """Return the weighted mean and the weighted variance."""
    mean = np.average(values, weights=weights)
    return float(mean), float(np.average((values - mean) ** 2, weights=weights))


def cell_weights(points: Array, cell: ArrayLike, origins: int) -> Array:
    """Compute cell declustering weights, as GSLIB does.

    A sample weighs 1 / (samples in its cell x occupied cells). The weights are summed over several `origins` of the
    cells, which step along the diagonal of a cell.
    """
    local = points - points.min(axis=0) + 0.01
    step = np.minimum(np.divide(cell, origins), np.ptp(points, axis=0) / 2)
    weights = np.zeros(len(points))
    for origin in range(origins):
        index = np.floor((local + origin * step) / cell + 1e-9)
        order = np.lexsort(index.T)
        starts_cell = np.diff(index[order], axis=0, prepend=index[order[:1]]).any(axis=1)
        group = np.cumsum(starts_cell)
        crowd = np.bincount(group)
        weights[order] += 1 / (crowd[group] * len(crowd))
    return weights / weights.mean()


def default_cell(points: Array) -> Triple:
    """Choose cells as wide as the spacing where drilling is sparse, so that each sample there is alone in its column.

    The choice does not depend on the grades. The usual rule, to take the size that gives the lowest mean, finds a bias
    even in samples that have none.
    """
    width = sparse_spacing(points)
    height = width if is_flat(points) else min(width, max(width / 8, 2 * closest_spacing(points)))
    return rounded(width, 2), rounded(width, 2), rounded(height, 2)


def default_scan(cell: Triple) -> tuple[float, ...]:
    """Cell widths from a tenth of the given one to three times it."""
    return tuple(rounded(width) for width in np.linspace(0.1, 3, 30) * cell[0])


def scan_means(points: Array, values: Array, cells: Array, origins: int) -> Array:
    """The declustered mean for each row of `cells`."""
    return np.array([np.average(values, weights=cell_weights(points, cell, origins)) for cell in cells])


def on_ground(points: Array, grid: Grid, cells: Array) -> Array:
    """Tell which points are in one of the sorted `cells`, or on its faces. In 2-D, elevations do not count."""
    if not len(cells):
        return np.zeros(len(points), bool)
    local = grid.to_local(points)
    if grid.shape[2] == 1 and is_flat(points):
        local[:, 2] = grid.size[2] / 2
    found = np.zeros(len(points), bool)
    for nudge in product((-10 * COINCIDENT, 10 * COINCIDENT), repeat=3):
        holding = grid.holding(grid.to_world(local + nudge))
        found |= cells[np.minimum(np.searchsorted(cells, holding), len(cells) - 1)] == holding
    return found


def node_count(samples: int) -> int:
    """Choose how many nodes stand for the ground, so that the polygon of each sample has many."""
    return int(np.clip(NODES_PER_SAMPLE * samples, FEWEST_NODES, MOST_NODES))


def ground_nodes(grid: Grid, cells: Array, shares: Array, per_block: Counts) -> tuple[Array, Array]:
    """Fill `cells`, which have these `shares` of ground, with nodes. Returns their local places and their weights."""
    offsets = grid.discretize(per_block)
    return (grid.centres(cells)[:, None] + offsets).reshape(-1, 3), np.repeat(shares, len(offsets))


def ground_around(points: Array, count: int, azimuth: float) -> Grid:
    """Lay about `count` cells over the samples' bounding box, widened by half the closest spacing on each side."""
    margin = closest_spacing(points) / 2
    box = np.ptp((points - points[0]) @ turned(azimuth), axis=0)
    sides = np.where(box > 1e-3 * box.max(), box, 0.0)  # A side that is next to nothing is not divided.
    return Grid.around(points, (box + 2 * margin) / _split(sides, count), azimuth, margin)


def subdivision(grid: Grid, count: float) -> Counts:
    """Choose how to cut a block into about `count` near-cubes. A model of one layer is not cut vertically."""
    height = grid.size[2] if grid.shape[2] > 1 else 0.0
    return _split(np.array([grid.size[0], grid.size[1], height]), count)


def _split(sides: Array, count: float) -> Counts:
    """Choose the number of parts along each side of a box, for about `count` in all. A side of zero gets one part."""
    real = sides[sides > 0]
    edge = (np.prod(real) / count) ** (1 / max(len(real), 1))
    return counts(np.maximum(np.round(sides / edge), 1))


def unlimited_search(points: Array, nodes: Array) -> Search:
    """Choose a round search that reaches every point from every node."""
    return Search(radii=4 * (np.abs(points).max() + np.abs(nodes).max()))


def nearest_volumes(points: Array, nodes: Array, volumes: Array, search: Search, direction: Array) -> Array:
    """The volume of the nodes that are nearest to each sample: its polygon of influence."""
    hood = prepare(nearest_only(search), points, direction=direction)
    owner = inverse_distance(hood, np.arange(len(points), dtype=float), nodes, np.inf)
    owned = np.isfinite(owner)
    return np.bincount(owner[owned].astype(int), volumes[owned], len(points))
