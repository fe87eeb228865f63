"""An uncertain histogram, as a smooth warp of the normal scores in each realization.

The samples' histogram misses the true one by chance, so their scores y miss the true scores t: y = t + d(t). In Hermite
polynomials, d has independent terms for the mean, the spread, the skew and the tails, and their variances follow from
the weights and the variogram. A realization draws its own d, conditions on the samples' t, and warps its result back
to y. It therefore still honours every sample, and the histogram adds risk only in ground that the samples leave open.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from pv_reserves.geostats.streams import WARPS, released_generator
from pv_reserves.geostats.variography.covariance import Covariance, covariance_matrix
from pv_reserves.runtime.compiled import Array, allocating_kernel, kernel

TERMS = 4
REACH = 8
STEPS_PER_SCORE = 8
KNOTS = np.linspace(-REACH, REACH, 2 * REACH * STEPS_PER_SCORE + 1)
LEAST_SLOPE = 0.4
MOST_SAMPLES = 1500


def term_variances(model: Covariance, points: Array, weights: Array) -> Array:
    """The variance of term k = 1, 2... of d: the weighted mean of correlation^k over all pairs of samples, over k.

    For n independent samples the first two are 1 / n and 1 / 2n, the variances of their mean and of their deviation.
    """
    shares = weights / weights.sum()
    with_itself = float(shares @ shares)
    some = np.random.default_rng(0).permutation(np.flatnonzero(shares))[:MOST_SAMPLES]
    correlations = covariance_matrix(model, points[some], points[some]) / model.sill
    pair_weights = np.outer(shares[some], shares[some])
    np.fill_diagonal(pair_weights, 0)
    pair_weights *= (1 - with_itself) / (pair_weights.sum() or 1.0)
    variances = []
    for order in range(1, TERMS + 1):
        pair_weights *= correlations
        variances.append((with_itself + pair_weights.sum()) / order)
    return np.array(variances)


def warp_normals(count: int, seed: int) -> Array:
    """The draws behind each realization's terms. They come in opposite pairs, which hardly move the mean result."""
    normals = released_generator(seed, WARPS).standard_normal(((count + 1) // 2, 1, TERMS))
    return (normals * [[1], [-1]]).reshape(-1, TERMS)[:count]


@kernel
def _warp(table: Array, scale: float, values: Array) -> None:
    for row in range(len(values)):
        for r in range(len(table)):
            place = min(max(values[row, r] / scale + REACH, 0.0), 2 * REACH - 1e-3) * STEPS_PER_SCORE
            knot = np.uint32(place if place > 0 else 0)  # Not even a NaN may lead outside the table.
            values[row, r] = table[r, knot] + (table[r, knot + 1] - table[r, knot]) * (place - knot)


@allocating_kernel
def _unwarped(table: Array, scale: float, scores: Array) -> Array:
    found = np.empty((len(scores), len(table)))
    for r in range(len(table)):
        for row in range(len(scores)):
            knot = min(max(np.searchsorted(table[r], scores[row, r]) - 1, 0), table.shape[1] - 2)
            place = knot + (scores[row, r] - table[r, knot]) / (table[r, knot + 1] - table[r, knot])
            found[row, r] = scale * (place / STEPS_PER_SCORE - REACH)
    return found


class Warps(NamedTuple):
    table: Array  # (realization, knot): y at each of the KNOTS of t, both times the scale
    scale: float  # the standard deviation of the scores, which is below one about a trend
    normals: Array  # (realization, term): the draws behind the table

    @classmethod
    def drawn(cls, model: Covariance, points: Array, weights: Array, count: int, seed: int) -> "Warps":
        """Draw a warp for each of `count` realizations."""
        normals = warp_normals(count, seed)
        terms = normals * np.sqrt(term_variances(model, points, weights))
        # A polynomial runs wild beyond the scores that so many samples reach, so d goes on straight from there.
        edge = max(math.sqrt(2 * math.log(len(points))) - 1, 1)
        middles = np.clip((KNOTS[1:] + KNOTS[:-1]) / 2, -edge, edge)
        norms = np.sqrt([math.factorial(order) for order in range(TERMS)])
        rises = (terms / norms * np.arange(TERMS))[:, 1:] @ hermevander(middles, TERMS - 2).T
        slopes = 1 + np.clip(rises, LEAST_SLOPE - 1, 1 - LEAST_SLOPE)
        table = np.cumsum(np.column_stack([np.zeros(count), slopes]), axis=1) / STEPS_PER_SCORE
        at_zero = (terms / norms) @ hermevander(0.0, TERMS - 1)[0]
        table += (at_zero - table[:, len(KNOTS) // 2])[:, None]
        scale = math.sqrt(model.sill)
        return cls((scale * table).astype(np.float32), scale, normals)

    def true_scores(self, scores: Array, batch: slice) -> Array:
        """The t of the samples, as (sample, realization). The `scores` may differ between the realizations too."""
        table = self.table[batch]
        by_realization = np.broadcast_to(scores if scores.ndim == 2 else scores[:, None], (len(scores), len(table)))
        return _unwarped(table, self.scale, np.array(by_realization, float, order="C"))

    def apply(self, values: Array, batch: slice) -> None:
        """Turn t into y in place. `values` is (point, realization), and may have more columns than the batch."""
        _warp(self.table[batch], self.scale, values)
