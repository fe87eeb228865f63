"""The distribution of one variable given a normal index, estimated without a formula for its shape."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.runtime.compiled import Array, inlined, kernel

REACH = 5
STEPS_PER_SCORE = 8
KNOTS = np.linspace(-REACH, REACH, 2 * REACH * STEPS_PER_SCORE + 1)
"""A table has a row for each of these as the index, and a column for each as the factor."""

CHANCES = np.diff(ndtr(np.concatenate([[-np.inf], (KNOTS[1:] + KNOTS[:-1]) / 2, [np.inf]])))

FEWEST_NEAR = 40
"""A window is widened until it holds about this many samples."""

EDGE_WIDTH = 0.8
"""Of the window whose slope is carried beyond the samples. A wider one would miss a bend, and a narrower be noisy."""

POOLED = 20
"""The shape of the scatter borrows the weight of this many samples from all the rest."""

MOST_SAMPLES = 20_000
MOST_FACTOR = 7.0


class Line(NamedTuple):
    value: float
    slope: float


def _window(index: Array, centre: float, least_width: float) -> Array:
    gaps = np.abs(index - centre)
    near = min(FEWEST_NEAR, len(gaps)) - 1
    return np.exp(-0.5 * (gaps / max(least_width, 0.7 * np.partition(gaps, near)[near])) ** 2)


def _line(index: Array, values: Array, weights: Array, centre: float) -> Line:
    """The weighted regression line, with its value at the `centre`."""
    mean_index, mean_value = np.average(index, weights=weights), np.average(values, weights=weights)
    spread = np.average((index - mean_index) ** 2, weights=weights)
    slope = np.average((index - mean_index) * (values - mean_value), weights=weights) / (spread + 1e-9)
    return Line(float(mean_value + slope * (centre - mean_index)), float(slope))


def conditional_quantiles(index: Array, values: Array, weights: Array) -> Array:
    """Tabulate the value that has the normal score of each column, among the samples with the index of each row.

    The mean is a local line, and the spread and the shape of the scatter about it are local too. Beyond the indices
    that were sampled, the mean goes on straight and the scatter stays as it was.
    """
    some = np.random.default_rng(0).permutation(len(index))[:MOST_SAMPLES]
    index, values, weights = index[some], values[some], weights[some] / weights[some].mean() + 1e-3
    width = 1.2 * len(index) ** -0.2
    low, high = np.quantile(index, [0.005, 0.995])
    centres = np.clip(KNOTS, low, high)
    windows = [weights * _window(index, centre, width) for centre in centres]

    means = np.array([_line(index, values, w, centre).value for w, centre in zip(windows, centres, strict=True)])
    for edge, beyond in ((low, low > KNOTS), (high, high < KNOTS)):
        slope = _line(index, values, weights * _window(index, edge, EDGE_WIDTH), edge).slope
        means[beyond] += slope * (KNOTS[beyond] - edge)
    residuals = values - np.interp(index, KNOTS, means)
    spreads = np.array([np.average(np.abs(residuals), weights=window) for window in windows]) + 1e-6
    standardized = residuals / np.interp(index, KNOTS, spreads)

    shapes = [_shape(standardized, window + weights * POOLED / len(index)) for window in windows]
    return means[:, None] + spreads[:, None] * np.array(shapes)


def _shape(residuals: Array, weights: Array) -> Array:
    """The quantiles at the KNOTS of some residuals, with normal tails beyond what they can tell."""
    effective = weights.sum() ** 2 / (weights @ weights)
    known = np.clip(KNOTS, *(sign * -ndtri(0.5 / max(effective, 2)) for sign in (-1, 1)))
    # The slight slope makes the quantiles rise strictly, so that they can be inverted.
    return weighted_quantile(residuals, weights, ndtr(known), interpolated=True) + (KNOTS - known) + 1e-4 * KNOTS


@inlined
def _place(score: float) -> tuple[int, float]:
    """The knot at or below a score, and the share of the way to the next. Beyond the ends, it extrapolates."""
    place = (score + REACH) * STEPS_PER_SCORE
    knot = int(min(place, 2 * REACH * STEPS_PER_SCORE - 1)) if place > 0 else 0
    return knot, place - knot


@kernel
def _values(table: Array, index: Array, factors: Array, values: Array) -> None:
    for n in range(len(index)):
        row, down = _place(min(max(index[n], -REACH), REACH))
        column, across = _place(factors[n])
        above = table[row, column] + across * (table[row, column + 1] - table[row, column])
        below = table[row + 1, column] + across * (table[row + 1, column + 1] - table[row + 1, column])
        values[n] = above + down * (below - above)


@kernel
def _factors(table: Array, index: Array, values: Array, factors: Array) -> None:
    for n in range(len(index)):
        row, down = _place(min(max(index[n], -REACH), REACH))
        low, high = 0, table.shape[1] - 1
        at_low = table[row, low] + down * (table[row + 1, low] - table[row, low])
        at_high = table[row, high] + down * (table[row + 1, high] - table[row, high])
        while high - low > 1:
            middle = (low + high) // 2
            at_middle = table[row, middle] + down * (table[row + 1, middle] - table[row, middle])
            if at_middle <= values[n]:
                low, at_low = middle, at_middle
            else:
                high, at_high = middle, at_middle
        place = low + (values[n] - at_low) / (at_high - at_low)
        factors[n] = min(max(place / STEPS_PER_SCORE - REACH, -MOST_FACTOR), MOST_FACTOR)


def looked_up(table: Array, index: Array, factors: Array) -> Array:
    """Interpolate in a table. The `index` and the `factors` have one shape."""
    values = np.empty(factors.shape, np.float32)
    _values(table, _flat(index), _flat(factors), values.reshape(-1))
    return values


def factors_for(table: Array, index: Array, values: Array) -> Array:
    """The inverse of `looked_up`."""
    factors = np.empty(values.shape, np.float32)
    _factors(table, _flat(index), _flat(values), factors.reshape(-1))
    return factors


def _flat(array: Array) -> Array:
    return np.ascontiguousarray(array, np.float32).reshape(-1)
