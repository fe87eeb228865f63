"""Points that lie at the same place."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.runtime.compiled import Array


def places(points: Array) -> tuple[Array, Array]:
    """Number the distinct places. Returns the place of each point, and the first point at each place."""
    pairs = cKDTree(points).query_pairs(2 * COINCIDENT, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points),) * 2)
    place = connected_components(links, directed=False)[1]
    return place, np.unique(place, return_index=True)[1]


def mean_by(groups: Array, values: Array) -> Array:
    """Return the mean of the values in each group."""
    return np.bincount(groups, values) / np.bincount(groups)
