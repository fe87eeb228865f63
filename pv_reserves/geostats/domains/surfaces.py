"""A surface through values at scattered points of a plane, however many they are."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.interpolate import RBFInterpolator
from scipy.spatial import Delaunay, cKDTree

from pv_reserves.geostats.spatial.holes import clusters
from pv_reserves.geostats.spatial.places import mean_by
from pv_reserves.runtime.compiled import Array

Surface = Callable[[Array], Array]

SAME_PLACE = 0.02
"""Points within this share of the spacing count as one."""

SMOOTHING = 1e-3
"""Of the thin-plate spline, in spacings. It keeps close holes that disagree from bending the whole sheet."""

NARROWEST = 0.1
"""Points that spread sideways by less than this share of the spacing are on a line, and fix no plane."""

MOST_POINTS = 300
POINTS_IN_TILE = 25
RINGS = 3
"""More than `MOST_POINTS` are split into tiles, each with so many rings of neighbours around its own."""


def interpolant(points: Array, values: Array, spacing: float, *, bends: bool = False) -> Surface:
    """A thin-plate spline if the surface `bends`, or else the linear basis, which does not overshoot."""
    twins = clusters(points, SAME_PLACE * spacing)
    places = np.column_stack([mean_by(twins, along) for along in points.T]) / spacing
    fit = _through if len(places) <= MOST_POINTS else _in_tiles
    function = fit(places, mean_by(twins, values), bends)
    return lambda wanted: function(wanted / spacing)


def _through(places: Array, values: Array, bends: bool) -> Surface:
    if len(places) == 1:
        return lambda wanted: np.full(len(wanted), values[0])
    if bends and np.linalg.eigvalsh(np.cov(places.T))[0] > NARROWEST**2:
        return RBFInterpolator(places, values, smoothing=SMOOTHING, kernel="thin_plate_spline")
    return RBFInterpolator(places, values, kernel="linear")


def _in_tiles(places: Array, values: Array, bends: bool) -> Surface:
    """Neighbours are those of a triangulation, so that a cluster of infill does not crowd out the other holes."""
    count = len(places)
    starts, others = Delaunay(places, qhull_options="QJ").vertex_neighbor_vertices
    links = sparse.csr_matrix((np.ones(len(others), bool), others, starts), shape=(count, count))
    centres = np.random.default_rng(0).permutation(count)[: count // POINTS_IN_TILE]
    tile = cKDTree(places[centres]).query(places)[1]
    members = sparse.csr_matrix((np.ones(count, bool), (tile, np.arange(count))))
    for _ in range(RINGS):
        members = members + members @ links
    functions = [_through(places[row.indices], values[row.indices], bends) for row in members]
    tree = cKDTree(places)

    def surface(wanted: Array) -> Array:
        tiles = tile[tree.query(wanted)[1]]
        found = np.empty(len(wanted))
        for number in np.unique(tiles):
            found[tiles == number] = functions[number](wanted[tiles == number])
        return found

    return surface
