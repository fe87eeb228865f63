"""How far apart the samples are, which sets the default cell size, lag and search."""

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from pv_reserves.geostats.compiled import Array
from pv_reserves.geostats.geometry import COINCIDENT, axes, is_flat
from pv_reserves.geostats.search import Search
from pv_reserves.geostats.variogram import Variogram


def rounded(value: float, digits: int = 3) -> float:
    """To a few significant digits. A fitted default reads better so, and rounding errors cannot move it."""
    return float(f"{value:.{digits}g}") + 0.0


def closest_spacing(points: Array) -> float:
    """The median distance to the nearest other sample: for drillholes, the composite length."""
    distances = cKDTree(points).query(points, k=2)[0][:, 1]
    distances = distances[np.isfinite(distances) & (distances > COINCIDENT)]
    return float(np.median(distances)) if len(distances) else 1.0


def sparse_spacing(points: Array) -> float:
    """The side of the square drill pattern that would leave gaps like those between these samples.

    In a square pattern of side s, a share pi / 4 of the ground is within s / 2 of a hole. The same quantile is taken
    over the samples' convex hull. Ground counts by its volume, so clusters of samples hardly affect it.
    """
    centred = points - points.mean(axis=0)
    _, spread, principal = np.linalg.svd(centred, full_matrices=False)
    rank = int((spread > 1e-3 * spread[0] + COINCIDENT).sum())
    if rank < 2:
        return closest_spacing(points)
    local = centred @ principal[:rank].T
    # The hull is a fan of simplices from the mean. Probes mix their corners, so they move and turn with the samples.
    facets = np.unique(np.sort(ConvexHull(local, qhull_options="QJ").simplices, axis=1), axis=0)
    volumes = np.abs(np.linalg.det(local[facets]))
    rng = np.random.default_rng(0)
    corners = local[facets[rng.choice(len(facets), 100_000, p=volumes / volumes.sum())]]
    probes = np.einsum("pc,pcx->px", rng.dirichlet(np.ones(rank + 1), len(corners))[:, :rank], corners)
    gaps = cKDTree(local).query(probes)[0]
    return max(2 * float(np.quantile(gaps, np.pi / 4)), closest_spacing(points))


def default_search(variogram: Variogram | None, points: Array | None, *, whole_range: bool = False) -> Search:
    """An ellipsoid with the variogram's shape that reaches its range, and 1.5 drill spacings in any case.

    Unless the `whole_range` is wanted, it stops at 3 spacings, which limits how far grades are extrapolated.
    """
    structures = [structure for structure in variogram.structures if structure.sill > 0] if variogram else []
    ranges, angles, reach = np.ones(3), (0.0, 0.0, 0.0), 0.0
    if structures:
        main = max(structures, key=lambda s: s.sill * np.cbrt(np.prod(s.ranges)))
        ranges, angles = np.maximum(main.ranges, max(main.ranges) / 10), main.angles
        reach = max(max(s.ranges) for s in structures) / ranges.max()
    if points is None:
        return Search(radii=[rounded(radius, 2) for radius in ranges * (reach or 1)], angles=angles, max_samples=32)
    spacing = sparse_spacing(points @ (axes(angles) / ranges[:, None]).T)
    radii = ranges * np.clip(reach, 1.5 * spacing, np.inf if whole_range else 3 * spacing)
    fewest = min(len(points), 2 if is_flat(points) else 4)
    return Search(radii=[rounded(radius, 2) for radius in radii], angles=angles, min_samples=fewest, max_samples=32)
