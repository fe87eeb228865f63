"""Minimum and maximum autocorrelation factors: a rotation that makes factors unrelated at a distance too."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.runtime.compiled import Array

NEIGHBOURS = 4
NOTABLE_CORRELATION = 0.15
STANDARD_ERRORS = 4


def increments(points: Array, factors: Array) -> Array:
    """The direct and cross variograms of `factors` (sample, factor) between near neighbours, as a matrix."""
    _, near = cKDTree(points).query(points, range(2, min(NEIGHBOURS + 1, len(points)) + 1))
    differences = (factors[:, None] - factors[near]).reshape(-1, factors.shape[1])
    return differences.T @ differences / (2 * len(differences))


def are_related(variograms: Array, samples: int) -> bool:
    """Whether the changes of any two factors are correlated, by enough to matter and by more than chance."""
    deviations = np.sqrt(variograms.diagonal())
    correlations = variograms / np.outer(deviations, deviations) - np.eye(len(variograms))
    return bool(np.abs(correlations).max() > max(NOTABLE_CORRELATION, STANDARD_ERRORS / np.sqrt(samples)))


def rotation(variograms: Array) -> Array:
    """The new factors as columns, from the most continuous to the least."""
    _, columns = np.linalg.eigh(variograms)
    return columns * np.sign(columns[np.abs(columns).argmax(axis=0), np.arange(len(columns))])
