"""How far apart the samples are, which sets the default cell size, lag and search."""

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.runtime.compiled import Array


def rounded(value: float, digits: int = 3) -> float:
    """Round to a few significant digits, so that a fitted default is easy to read and immune to rounding errors."""
    return float(f"{value:.{digits}g}") + 0.0  # Adding zero turns -0.0 into 0.0.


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
