"""Realizations of the ground that blocks gain or lose because the boundary of their domain is uncertain.

The boundary errs independently at the knots of a lattice, and each block follows the eight knots around it. A knot
takes its variance from the blocks on the boundary, so the variance of the whole volume does not depend on the blocks.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.special import gammainc, gammaincinv

from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import spans

_STREAM = 0x626F756E
"""Keeps these draws apart from those of the grades, which have the same seed."""

_ROOM = 3
"""A knot moves enough blocks to hold this many standard deviations of its error, if it has them."""


def draw_factors(
    centres: Array, volumes: Array, variances: Array, length: float, realizations: int, seed: int
) -> Array:
    """Factors on the `volumes` of blocks, as (block, realization). They are never negative, and their mean is one.

    Each block adds its part of `variances` to the variance of the total volume. The knots are `length` apart.
    """
    factors = np.ones((len(centres), realizations), np.float32)
    on_boundary = variances > 0
    if not on_boundary.any():
        return factors
    depths = cKDTree(centres[on_boundary]).query(centres, distance_upper_bound=2 * length)[0]
    near = np.flatnonzero(np.isfinite(depths))
    weights = _knot_weights(centres[near] / length)
    errors = np.sqrt(weights.T @ variances[near])
    weights = _outermost(weights.tocsc()[:, errors > 0].tocoo(), depths[near], volumes[near], errors[errors > 0])
    changes = _gamma_draws(errors[errors > 0] / (weights.T @ volumes[near]), realizations, seed) - 1
    for span in spans(len(near), 16384):
        factors[near[span]] = np.maximum(1 + weights[span] @ changes, 0)
    return factors


def _knot_weights(places: Array) -> sparse.csr_matrix:
    """The trilinear weights, as (place, knot), of the knots at whole coordinates."""
    places = places - np.floor(places.min(axis=0))
    corners = places.astype(int)[:, None] + np.array(list(np.ndindex(2, 2, 2)))
    weights = (1 - np.abs(corners - places[:, None])).prod(axis=2)
    corners = corners.reshape(-1, 3)
    knots = np.unique(np.ravel_multi_index(tuple(corners.T), corners.max(axis=0) + 1), return_inverse=True)[1]
    return sparse.csr_matrix((weights.ravel(), knots, 8 * np.arange(len(places) + 1)))


def _outermost(weights: sparse.coo_matrix, depths: Array, volumes: Array, errors: Array) -> sparse.csr_matrix:
    """Keep each knot's blocks on the boundary, and as many of the next ones as it needs to have room for its error."""
    order = np.lexsort((depths[weights.row], weights.col))
    block, knot, weight = weights.row[order], weights.col[order], weights.data[order]
    held = weight * volumes[block]
    before = np.cumsum(held) - held
    before -= before[np.searchsorted(knot, knot)]
    kept = (depths[block] == 0) | (before < _ROOM * errors[knot])
    return sparse.csr_matrix((weight[kept], (block[kept], knot[kept])), shape=weights.shape)


def _gamma_draws(spreads: Array, realizations: int, seed: int) -> Array:
    """For each standard deviation, the means of equally likely classes of a gamma law of mean one, in random order."""
    shapes = np.clip(spreads, 1e-4, 10)[:, None] ** -2.0
    edges = gammaincinv(shapes, np.linspace(0, 1, realizations + 1))
    means = realizations * np.diff(gammainc(shapes + 1, edges), axis=1)
    return np.random.default_rng([_STREAM, seed]).permuted(means, axis=1)
