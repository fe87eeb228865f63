"""Change of support: average variograms, and corrections that narrow a distribution and keep its mean."""

from functools import cache

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import ndtri

from pv_reserves.errors import InputError
from pv_reserves.geostats.histograms.anamorphosis import density
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans

MOST_GAUSSIAN_CLASSES = 2000


def affine(grades: Array, factor: float) -> Array:
    """Apply the affine correction m + sqrt(f) (z - m) to each row, where m is the row's mean and f the `factor`."""
    means = grades.mean(axis=1, keepdims=True)
    return means + np.sqrt(factor) * (grades - means)


def indirect_lognormal(grades: Array, factor: float) -> Array:
    """Raise each row to the power b = sqrt(ln(f CV^2 + 1) / ln(CV^2 + 1)), and scale it back to its mean."""
    if grades.min() < 0:
        raise InputError("The indirect lognormal correction needs grades that are not negative. Choose another.")
    means = grades.mean(axis=1, keepdims=True)
    relative = np.maximum(grades.var(axis=1, keepdims=True) / np.maximum(means**2, 1e-300), 1e-12)
    raised = grades ** np.sqrt(np.log1p(factor * relative) / np.log1p(relative))
    return raised * means / np.maximum(raised.mean(axis=1, keepdims=True), 1e-300)


@cache
def _hermite_modes(count: int) -> tuple[Array, Array]:
    """Return the degrees and the vectors (as columns) that act as Hermite polynomials for equally likely classes.

    They are the modes of a diffusion between neighbouring classes, whose first is the Gaussian itself. Damping each by
    r^degree is that diffusion, so it keeps the mean, the order and the range of the grades exactly.
    """
    if count > MOST_GAUSSIAN_CLASSES:
        raise InputError(
            f"The discrete Gaussian correction takes at most {MOST_GAUSSIAN_CLASSES:,} classes. Ask for fewer."
        )
    heights = density(ndtri(np.arange(count + 1) / count))
    flux = heights[1:-1] / np.diff(-np.diff(heights))
    degrees, modes = eigh_tridiagonal(np.append(flux, 0) + np.insert(flux, 0, 0), -flux)
    return degrees[1:], modes[:, 1:]


def discrete_gaussian(grades: Array, factor: float) -> Array:
    """Apply the discrete Gaussian correction to each row, with the row's own anamorphosis.

    Each coefficient c_n is multiplied by r^n, where r is such that the sum of c_n^2 r^(2n) is `factor` times the
    variance of the row.
    """
    degrees, modes = _hermite_modes(grades.shape[1])
    coefficients = grades @ modes
    log_r = np.zeros((len(grades), 1))
    energy = np.square(coefficients) + 1e-200
    for _ in range(12):  # Newton's method on a convex function, which it never overshoots.
        damped = energy * np.exp(2 * log_r * degrees)
        variance = damped.sum(axis=1)
        log_r[:, 0] -= np.log(variance / (factor * energy.sum(axis=1))) * variance / (2 * damped @ degrees)
    smoothed = grades.mean(axis=1, keepdims=True) + (coefficients * np.exp(log_r * degrees)) @ modes.T
    return np.clip(smoothed, grades[:, :1], grades[:, -1:])


CORRECTIONS = {"discrete_gaussian": discrete_gaussian, "affine": affine, "indirect_lognormal": indirect_lognormal}


def correct(grades: Array, method: str, factor: float) -> None:
    """Narrow each row of increasing, equally likely grades in place, to `factor` times its variance."""

    def narrow(span: slice) -> None:
        grades[span] = CORRECTIONS[method](grades[span].astype(float), max(factor, 1e-9))

    each(narrow, spans(len(grades), 1 + 100_000 // grades.shape[1]))


def histogram_classes(values: Array, weights: Array, count: int) -> Array:
    """The means of `count` equally likely classes of a weighted histogram."""
    order = np.argsort(values)
    shares = np.concatenate([[0], weights[order] / weights.sum()])
    cumulative_metal = np.cumsum(shares * np.insert(values[order], 0, 0))
    metal = np.interp(np.linspace(0, 1, count + 1), np.cumsum(shares), cumulative_metal)
    return np.clip(np.diff(metal) * count, values.min(), values.max())
