"""Disjunctive kriging: each Hermite polynomial of the scores is kriged alone, with the correlation to its own power."""

from functools import partial
from itertools import islice

import numpy as np
from scipy.special import ndtr, ndtri

from pv_reserves.geostats.estimation.indicators import classes_of, ordered
from pv_reserves.geostats.estimation.rescaling import with_means
from pv_reserves.geostats.estimation.solver import solve_powers
from pv_reserves.geostats.histograms.anamorphosis import SCORES, Anamorphosis, density, hermite
from pv_reserves.geostats.spatial.search import Neighbourhood, find
from pv_reserves.geostats.variography.covariance import Covariance, support_variance
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans
from pv_reserves.runtime.tasks import Arrays, joined

CUTS = np.linspace(-4.5, 4.5, 181)
STEPS = 16


def kriged_factors(
    model: Covariance, hood: Neighbourhood, scores: Array, targets: Array, offsets: Array, terms: int
) -> tuple[Array, float]:
    """Krige the Hermite polynomials H_n of each block's standardized score, for n from 1 to `terms`.

    Returns the estimates as (target, n), and the standard deviation r of a block's mean score.
    """
    r = np.sqrt(support_variance(model, offsets))
    polynomials = np.array(list(islice(hermite(scores), 1, terms + 1)))
    work = partial(_krige_tile, model, hood, polynomials, offsets, max(r, 1e-9))
    return joined(work, [targets[span] for span in spans(len(targets), 1024)])["factors"], float(r)


def _krige_tile(
    model: Covariance, hood: Neighbourhood, polynomials: Array, offsets: Array, r: float, targets: Array
) -> Arrays:
    samples, counts, _ = find(hood, targets)
    weights = solve_powers(model, hood.points, samples, counts, targets, offsets, r, len(polynomials))
    factors = np.einsum("nts,nts->tn", weights, polynomials[:, samples])
    return {"factors": np.where(counts[:, None] > 0, factors, np.nan)}


def distributions(anamorphosis: Anamorphosis, r: float, factors: Array, count: int) -> tuple[Array, Array]:
    """Return each block's grades as `count` equally likely classes, and its mean grade by disjunctive kriging.

    The probability below y is G(y) + sum of H_(n-1)(y) g(y) / sqrt(n) x the estimate of H_n. It can leave [0, 1] or
    fall, so it is put in order as in indicator kriging, which moves its mean; the classes are then scaled back.
    """
    shares = ndtr(CUTS)
    degrees = np.arange(1, factors.shape[1] + 1)
    basis = np.array(list(islice(hermite(CUTS), len(degrees)))) * density(CUTS) / np.sqrt(degrees)[:, None]
    # Each interval between two cuts is represented by the grades at STEPS evenly spaced probabilities.
    starts = np.append(0, shares)[:, None]
    widths = np.diff(shares, prepend=0, append=1)[:, None]
    within = starts + widths * (np.arange(STEPS) + 0.5) / STEPS
    shapes = np.interp(r * ndtri(within), SCORES, anamorphosis.block_grades(r))
    means = anamorphosis.mean + factors @ (anamorphosis.coefficients[degrees] * r**degrees)

    def classes(span: slice) -> Array:
        grades = classes_of(ordered(shares + factors[span] @ basis), shapes, count)
        return with_means(grades, means[span], anamorphosis.lowest)

    return np.concatenate(each(classes, spans(len(factors), 4096))), means
