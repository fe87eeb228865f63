"""A locally varying mean: a smooth one from the samples, and what it means for their normal scores."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from pv_reserves.errors import InputError
from pv_reserves.geostats.histograms.anamorphosis import SCORES, means_for
from pv_reserves.geostats.histograms.normal_scores import ScoreTable, back_transform
from pv_reserves.runtime.compiled import Array

STEP = 0.1
"""The spacing of the lattice on which the samples are smoothed, in radii."""

DEVIATION = 1 / np.sqrt(6)
"""The standard deviation of the window, in radii. It gives a sample one radius away 5% of the central weight."""

MOST_NODES = 50_000_000
LEAST_RESIDUAL = 0.2


def smooth_trend(points: Array, values: Array, weights: Array, targets: Array) -> Array:
    """Average the samples under a Gaussian window around each target. Coordinates are in units of the radii.

    Far from all samples, the trend tends to their overall mean.
    """
    low, high = targets.min(axis=0) - 2, targets.max(axis=0) + 2
    shape = np.ceil((high - low) / STEP).astype(int) + 2
    mean = np.average(values, weights=weights)
    if np.prod(shape, dtype=float) > MOST_NODES:
        raise InputError("The radii are too small for a trend over this model. Use several times the drill spacing.")
    near = ((points > low) & (points < high)).all(axis=1)
    nearest_node = np.floor((points[near] - low) / STEP + 0.500001).astype(int)
    cells = np.ravel_multi_index(tuple(nearest_node.T), shape)

    def smoothed(terms: Array) -> Array:
        on_lattice = np.bincount(cells, terms[near], shape.prod()).reshape(shape)
        return gaussian_filter(on_lattice, DEVIATION / STEP, mode="constant")

    sums = smoothed(weights * (values - mean))
    totals = smoothed(weights)
    if not totals.any():
        raise InputError("No sample is near the blocks. Check that both use the same coordinates, or widen the radii.")
    prior = 0.01 * totals.ravel()[cells].mean()
    return np.asarray(mean + map_coordinates(sums / (totals + prior), ((targets - low) / STEP).T, order=1))


def score_means(table: ScoreTable, trend: Array, counted: Array) -> tuple[Array, float]:
    """The mean score m that gives each place its `trend` as the expected grade, and the variance left about m.

    Scores have a variance of one over the `counted` places, so the two depend on each other.
    """
    grades = back_transform(table, SCORES)
    levels = np.quantile(trend, np.linspace(0, 1, 513))
    variance = 1.0
    for _ in range(12):
        means = np.interp(trend, levels, means_for(grades, levels, np.full(len(levels), np.sqrt(variance))))
        residual = variance
        variance = 1 - float(means[counted].var())
        if variance < LEAST_RESIDUAL:
            raise InputError(
                "The trend varies nearly as much as the samples, or goes beyond their range, which leaves nothing to "
                "simulate. Give a smoother one, in the unit of the grade."
            )
    return means, residual
