"""Realizations of the ground that blocks gain or lose because the boundary of their domain is uncertain.

The boundary errs independently at the knots of a lattice, and each block follows the eight knots around it. A knot
takes its variance from the blocks on the boundary, so the variance of the whole volume does not depend on the blocks.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.special import gammainc, gammaincinv

from pv_reserves.geostats.streams import BOUNDARY, released_generator
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import spans

DEVIATIONS_HELD = 3
"""A knot moves enough blocks to hold this many standard deviations of its error, if it has them."""

DEPTH_IN_KNOTS = 2
"""A knot reaches blocks up to one spacing away along each axis, so deeper ones hardly share one with the boundary."""

LEAST_SPREAD, MOST_SPREAD = 1e-4, 10
"""The relative standard deviations between which the quantiles of a gamma law can be computed accurately."""

AT_ONCE = 4096
"""So many blocks, or knots, are worked at a time. Their arrays in double precision then take a few megabytes."""


def draw_factors(
    centres: Array, volumes: Array, variances: Array, length: float, realizations: int, seed: int
) -> Array:
    """Factors on the `volumes` of blocks, as (block, realization). They are never negative, and their mean is one.

    Each block adds its part of `variances` to the variance of the total volume. The knots are `length` apart.
    """
    on_boundary = variances > 0
    if not on_boundary.any():
        return np.ones((len(centres), realizations), np.float32)
    depths = cKDTree(centres[on_boundary]).query(centres, distance_upper_bound=DEPTH_IN_KNOTS * length)[0]
    near = np.flatnonzero(np.isfinite(depths))
    weights = _knot_weights(centres[near] / length)
    errors = np.sqrt(weights.T @ variances[near])
    weights = weights.tocsc()[:, errors > 0].tocoo()
    errors = errors[errors > 0]
    weights = _outermost(weights, depths[near], volumes[near], errors)
    changes = _gamma_draws(errors / (weights.T @ volumes[near]), realizations, seed)
    changes -= 1
    # The factors are made last, when the memory that the weights were sorted in is free again.
    factors = np.ones((len(centres), realizations), np.float32)
    for span in spans(len(near), AT_ONCE):
        factors[near[span]] = np.maximum(1 + weights[span] @ changes, 0)
    return factors


def _knot_weights(places: Array) -> sparse.csr_matrix:
    """The trilinear weights, as (place, knot), of the knots at whole coordinates."""
    places = places - np.floor(places.min(axis=0))
    lowest = places.astype(np.int64)
    shape = lowest.max(axis=0) + 2
    weights = np.empty((len(places), 8))
    knots = np.empty((len(places), 8), np.int64)
    for number, step in enumerate(np.ndindex(2, 2, 2)):
        corners = lowest + step
        weights[:, number] = (1 - np.abs(corners - places)).prod(axis=1)
        knots[:, number] = np.ravel_multi_index(tuple(corners.T), shape)
    columns = np.searchsorted(np.unique(knots), knots.ravel())
    return sparse.csr_matrix((weights.ravel(), columns, 8 * np.arange(len(places) + 1)))


def _outermost(weights: sparse.coo_matrix, depths: Array, volumes: Array, errors: Array) -> sparse.csr_matrix:
    """Keep each knot's blocks on the boundary, and as many of the next ones as it needs to hold its error."""
    order = np.lexsort((depths[weights.row], weights.col))
    block, knot, weight = weights.row[order], weights.col[order], weights.data[order]
    held = weight * volumes[block]
    before = np.cumsum(held) - held
    before -= before[np.searchsorted(knot, knot)]
    kept = (depths[block] == 0) | (before < DEVIATIONS_HELD * errors[knot])
    return sparse.csr_matrix((weight[kept], (block[kept], knot[kept])), shape=weights.shape)


def _gamma_draws(spreads: Array, realizations: int, seed: int) -> Array:
    """For each standard deviation, the means of equally likely classes of a gamma law of mean one, in random order."""
    shapes = np.clip(spreads, LEAST_SPREAD, MOST_SPREAD)[:, None] ** -2.0
    means = np.empty((len(shapes), realizations))
    for span in spans(len(shapes), AT_ONCE):
        edges = gammaincinv(shapes[span], np.linspace(0, 1, realizations + 1))
        means[span] = realizations * np.diff(gammainc(shapes[span] + 1, edges), axis=1)
    return released_generator(seed, BOUNDARY).permuted(means, axis=1, out=means)
