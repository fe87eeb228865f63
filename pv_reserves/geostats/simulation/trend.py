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

HALO = int(4 * DEVIATION / STEP + 0.5)
"""The window is cut off at four standard deviations, which is this many nodes."""

TILE = 64
"""The lattice is smoothed in cubes of this side, and only where it is read. With its halo, a cube takes 8 MB."""

MOST_NODES = 50_000_000
LEAST_RESIDUAL = 0.2


def smooth_trend(points: Array, values: Array, weights: Array, targets: Array) -> Array:
    """Average the samples under a Gaussian window around each target. Coordinates are in units of the radii.

    Far from all samples, the trend tends to their overall mean.
    """
    low, high = targets.min(axis=0) - 2, targets.max(axis=0) + 2
    shape = np.ceil((high - low) / STEP).astype(int) + 2
    mean = np.average(values, weights=weights)
    places = (targets - low) / STEP
    tiles = _tiles(places)
    # A vast lattice is fine if the targets gather in few of its tiles, as those of distant bodies do.
    are_gathered = len(tiles) < len(targets) and len(tiles) * TILE**3 <= MOST_NODES
    if np.prod(shape, dtype=float) > MOST_NODES and not are_gathered:
        raise InputError("The radii are too small for a trend over this model. Use several times the drill spacing.")
    near = ((points > low) & (points < high)).all(axis=1)
    nodes = np.floor((points[near] - low) / STEP + 0.500001).astype(int)
    weights, residuals = weights[near], values[near] - mean
    if not weights.any():
        raise InputError("No sample is near the blocks. Check that both use the same coordinates, or widen the radii.")

    at_samples = np.empty(len(nodes))
    for own in _tiles(nodes):
        corner, totals = _smoothed(nodes, weights, nodes[own])
        at_samples[own] = totals[tuple((nodes[own] - corner).T)]
    prior = 0.01 * at_samples.mean()
    trend = np.empty(len(targets))
    for own in tiles:
        corner, totals = _smoothed(nodes, weights, places[own])
        _, sums = _smoothed(nodes, weights * residuals, places[own])
        trend[own] = mean + map_coordinates(sums / (totals + prior), (places[own] - corner).T, order=1)
    return trend


def _tiles(places: Array) -> list[Array]:
    """The numbers of the places in each tile that has any."""
    tiles = places // TILE
    order = np.lexsort(tiles.T)
    return np.split(order, 1 + np.flatnonzero(np.diff(tiles[order], axis=0).any(axis=1)))


def _smoothed(nodes: Array, terms: Array, places: Array) -> tuple[Array, Array]:
    """Smooth the `terms` at some `nodes`, in a box that is enough to read some `places`. Its corner comes first."""
    corner = np.floor(places.min(axis=0)).astype(int) - HALO
    shape = np.floor(places.max(axis=0)).astype(int) + 2 + HALO - corner
    within = ((nodes >= corner) & (nodes < corner + shape)).all(axis=1)
    cells = np.ravel_multi_index(tuple((nodes[within] - corner).T), shape)
    on_lattice = np.bincount(cells, terms[within], shape.prod()).astype(float).reshape(shape)
    return corner, gaussian_filter(on_lattice, DEVIATION / STEP, mode="constant")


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
