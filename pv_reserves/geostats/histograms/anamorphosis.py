"""Grade as a function of a Gaussian variable, at the support of points and of blocks: the discrete Gaussian model.

Polynomials are Rivoirard's: H_0 = 1, H_1 = -y, H_(n+1) = -y H_n / sqrt(n + 1) - sqrt(n / (n + 1)) H_(n-1).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtr, ndtri

from pv_reserves.geostats.histograms.normal_scores import ScoreTable, back_transform
from pv_reserves.runtime.compiled import Array, inlined, kernel
from pv_reserves.runtime.parallel import each, spans

LIMIT = 8.0
STEP = 0.001
SCORES = np.linspace(-LIMIT, LIMIT, round(2 * LIMIT / STEP) + 1)
"""Where functions of a score are tabulated."""

ALL_TERMS = 400
"""This many terms give the variance of any block. The variance that they leave out is counted as one more term."""


def density(y: Array) -> Array:
    """Return the standard normal density g(y)."""
    return np.exp(-np.square(y) / 2) / np.sqrt(2 * np.pi)


def hermite(y: Array) -> Iterator[Array]:
    """Yield the Hermite polynomials H_0(y), H_1(y), and so on without end."""
    before = np.zeros_like(y)
    current = np.ones_like(y)
    n = 0
    while True:
        yield current
        before, current = current, -(y * current + np.sqrt(n) * before) / np.sqrt(n + 1)
        n += 1


def jumps_of(values: Array, weights: Array) -> Array:
    """The jumps at the `SCORES` of a function that takes the `values` in turn, each with its share of the `weights`.

    A step that falls between two tabulated scores is shared between them.
    """
    cumulative = np.minimum(np.cumsum(weights)[:-1] / weights.sum(), 1)
    place = (np.clip(ndtri(cumulative), 1 - LIMIT, LIMIT - 1) + LIMIT) / STEP
    node = place.astype(int)
    rises = np.diff(values)
    to_lower = np.bincount(node, rises * (node + 1 - place), len(SCORES))
    to_upper = np.bincount(node + 1, rises * (place - node), len(SCORES))
    return to_lower + to_upper


def smoothed(start: float, jumps: Array, r: float) -> Array:
    """Tabulate the mean of a step function at each of the `SCORES` plus a Gaussian error of variance 1 - r^2."""
    lags = np.arange(1 - len(SCORES), len(SCORES)) * STEP
    size = fft.next_fast_len(len(lags), real=True)
    convolved = fft.irfft(fft.rfft(jumps, size) * fft.rfft(ndtr(lags / np.sqrt(max(1 - r * r, 1e-18))), size), size)
    return np.asarray(start + convolved[len(SCORES) - 1 : len(lags)])


@dataclass(frozen=True, eq=False)
class Anamorphosis:
    """A grade that starts at `lowest` and rises by `jumps` at the `SCORES`.

    A truncated Hermite series oscillates in the tails and at a spike, and can go negative. So unless a number of
    `terms` is asked for, block grades come from the exact sum of the series, which is a smoothing of the point grades.
    """

    lowest: float
    jumps: Array
    terms: int | None = None

    @classmethod
    def of_samples(cls, values: Array, weights: Array, terms: int | None = None) -> "Anamorphosis":
        """Make the step function that has the samples' weighted histogram."""
        order = np.argsort(values)
        return cls(float(values.min()), jumps_of(values[order], weights[order]), terms)

    @classmethod
    def of_table(cls, table: ScoreTable) -> "Anamorphosis":
        """Make the anamorphosis that follows a normal-score back-transform, including its tails."""
        grades = back_transform(table, np.clip(np.append(SCORES - STEP / 2, LIMIT), -6, 6))
        return cls(float(grades[0]), np.diff(grades))

    @cached_property
    def coefficients(self) -> Array:
        """The Hermite coefficients: c_0 is the mean, and c_n = -sum of jump x H_(n-1)(y) g(y) / sqrt(n)."""
        y = SCORES[self.jumps > 0]
        jumps = self.jumps[self.jumps > 0]
        weighted = jumps * density(y)
        polynomials = islice(hermite(y), (self.terms or ALL_TERMS) - 1)
        mean = self.lowest + jumps @ ndtr(-y)
        higher = [-weighted @ polynomial / np.sqrt(n) for n, polynomial in enumerate(polynomials, 1)]
        return np.array([mean, *higher])

    @property
    def mean(self) -> float:
        return float(self.coefficients[0])

    @cached_property
    def variance(self) -> float:
        if self.terms:
            return float(np.square(self.coefficients[1:]).sum())
        levels = self.lowest + np.concatenate([[0], np.cumsum(self.jumps)])
        return float(np.diff(ndtr(SCORES), prepend=0, append=1) @ np.square(levels - self.mean))

    def coefficient_for(self, variance: Array | float) -> Array:
        """Find the coefficient r of a support with the given variance, which is the sum of c_n^2 r^(2n) over n >= 1."""
        r = np.sin(np.linspace(0, np.pi / 2, 8001))
        squares = np.square(self.coefficients[1:])
        remainder = max(self.variance - squares.sum(), 0)
        variances = np.polynomial.polynomial.polyval(r**2, [0, *squares, remainder])
        return np.asarray(np.interp(np.sqrt(np.maximum(variance, 0)), np.sqrt(variances), r))

    def block_grades(self, r: float) -> Array:
        """Tabulate the grade of a block against its mean score x = r y, at the `SCORES`.

        That grade is the sum of c_n r^n H_n(y). It equals the expected point grade at the score x + e, where e is
        Gaussian with the variance 1 - r^2.
        """
        if self.terms:
            series = zip(self.coefficients, hermite(np.clip(SCORES / max(r, 1e-9), -LIMIT, LIMIT)), strict=False)
            grades = np.sum([c * r**n * h for n, (c, h) in enumerate(series)], axis=0)
        else:
            grades = smoothed(self.lowest, self.jumps, r)
        # Make the grades rise with the score, working outwards from the middle, and keep them in the range of points.
        middle = len(SCORES) // 2
        downwards = np.minimum.accumulate(grades[middle::-1])
        upwards = np.maximum.accumulate(grades[middle:])
        grades = np.concatenate([downwards[1:][::-1], upwards])
        rise = self.jumps.sum()
        return np.where(grades < self.lowest + 1e-12 * rise, self.lowest, np.minimum(grades, self.lowest + rise))


class Quadrature(NamedTuple):
    """The mean of f over class k of a standard normal variable is the sum of weights x f(nodes) where classes == k."""

    nodes: Array
    weights: Array
    classes: Array


@cache
def quadrature(count: int) -> Quadrature:
    """Gauss-Legendre points in each of `count` equally likely classes, and more of them in wide classes."""
    edges = np.clip(ndtri(np.arange(count + 1) / count), -7, 7)
    cuts = np.union1d(edges, np.linspace(-7, 7, 71))
    points, shares = np.polynomial.legendre.leggauss(2)
    middles = (cuts[1:] + cuts[:-1]) / 2
    halves = np.diff(cuts)[:, None] / 2
    nodes = (middles[:, None] + halves * points).ravel()
    classes = (np.searchsorted(edges, middles) - 1).repeat(2)
    weights = (halves * shares).ravel() * density(nodes)
    return Quadrature(nodes, weights / np.bincount(classes, weights)[classes], classes)


@inlined
def _at(grades: Array, score: float) -> float:
    """Interpolate `grades`, which are tabulated at the `SCORES`, at one score."""
    place = min(max((score + LIMIT) / STEP, 0.0), len(grades) - 1.000001)
    node = int(place)
    return grades[node] + (place - node) * (grades[node + 1] - grades[node])


@kernel
def _class_means(grades: Array, means: Array, deviations: Array, rule: Quadrature, out: Array) -> None:
    for row in range(len(means)):
        for n in range(len(rule.nodes)):
            out[row, rule.classes[n]] += rule.weights[n] * _at(grades, means[row] + deviations[row] * rule.nodes[n])


def class_means(grades: Array, means: Array, deviations: Array, count: int) -> Array:
    """Back-transform Gaussian distributions of scores, and return the mean grade of each equally likely class.

    `grades` are tabulated at the `SCORES`. The result has a row for each of the `means` and `deviations`.
    """
    rule = quadrature(count)
    result = np.empty((len(means), count), np.float32)

    def fill(span: slice) -> None:
        sums = np.zeros(result[span].shape)
        _class_means(grades, means[span], deviations[span], rule, sums)
        result[span] = sums

    each(fill, spans(len(means), 2048))
    return result


@kernel
def _bisect(grades: Array, targets: Array, deviations: Array, rule: Quadrature, means: Array) -> None:
    for row in range(len(targets)):
        low, high = -LIMIT, LIMIT
        for _ in range(32):
            means[row] = (low + high) / 2
            expected = 0.0
            for n in range(len(rule.nodes)):
                expected += rule.weights[n] * _at(grades, means[row] + deviations[row] * rule.nodes[n])
            if expected < targets[row]:
                low = means[row]
            else:
                high = means[row]


def means_for(grades: Array, targets: Array, deviations: Array) -> Array:
    """Find the mean that a Gaussian score with each deviation must have for its expected grade to equal the target."""
    means = np.empty(len(targets))

    def fill(span: slice) -> None:
        _bisect(grades, targets[span], deviations[span], quadrature(1), means[span])

    each(fill, spans(len(means), 1024))
    return means
