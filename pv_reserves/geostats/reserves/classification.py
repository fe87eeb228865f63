"""The class of resource that is suggested by how well a production volume is known, or by the drill spacing."""

import numpy as np
from numpy.typing import ArrayLike

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.windows import patches, window_sums
from pv_reserves.runtime.compiled import Array

MEASURED, INDICATED, INFERRED = 1, 2, 3


def confidence(grades: Array, tolerance: float) -> Array:
    """For each row of realizations, the share that are within `tolerance` times their mean of that mean."""
    means = grades.mean(axis=1, keepdims=True, dtype=float)
    close = np.abs(grades - means) <= tolerance * np.abs(means)
    return np.where(np.isfinite(means[:, 0]), np.mean(close, axis=1), np.nan)


def categories(is_measured: Array, is_indicated: Array, known: Array) -> Array:
    """Code each block as 1 (measured), 2 (indicated) or 3 (inferred), or as 0 if it has no grade."""
    return np.select([~known, is_measured, is_indicated], [0, MEASURED, INDICATED], INFERRED).astype(np.int32)


def smoothed(passes: Array, known: Array, grid: Grid, cells: Array, window: ArrayLike) -> Array:
    """Whether most of the known blocks around each block pass a test. This removes spots, and fills pinholes.

    The blocks are in the `cells` of the grid, in increasing order. The `window` is a length, or one along each axis.
    It is taken to the nearest odd number of blocks.
    """
    rows = np.flatnonzero(known)
    if not passes[rows].any():
        return known & passes
    indices = grid.indices(cells[rows])
    half_widths = np.floor(np.minimum(window / grid.size / 2, grid.shape)).astype(int)
    voters = window_sums(indices, np.ones(len(rows), int), half_widths)
    majority = 2 * window_sums(indices, passes[rows], half_widths) > voters
    smooth = np.zeros(len(known), bool)
    if majority.any():
        # A patch that only just wins the vote shrinks to a speck, which is a spot too.
        patch = patches(indices[majority])
        sizes = np.bincount(patch)
        mean_voters = np.bincount(patch, voters[majority]) / sizes
        smooth[rows[majority]] = (sizes >= mean_voters / 4)[patch]
    return smooth
