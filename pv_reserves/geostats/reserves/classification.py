"""The class of resource that is suggested by how well a production volume is known, or by the drill spacing."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import label, uniform_filter

from pv_reserves.geostats.spatial.geometry import Grid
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


def smoothed(passes: Array, known: Array, grid: Grid, window: ArrayLike) -> Array:
    """Whether most of the known blocks around each block pass a test. This removes spots, and fills pinholes.

    The `window` is a length, or one along each axis. It is taken to the nearest odd number of blocks.
    """
    blocks = 2 * np.floor(np.minimum(window / grid.size / 2, grid.shape)).astype(int) + 1

    def count_around(chosen: Array) -> Array:
        shares = uniform_filter(chosen.reshape(grid.shape, order="F").astype(float), blocks, mode="constant")
        return np.rint(shares * blocks.prod()).ravel(order="F")

    voters = count_around(known)
    majority = known & (2 * count_around(known & passes) > voters)
    # A patch that only just wins the vote shrinks to a speck, which is a spot too.
    patches = label(majority.reshape(grid.shape, order="F"), np.ones((3, 3, 3)))[0].ravel(order="F")
    sizes = np.bincount(patches)
    mean_voters = np.bincount(patches, voters) / np.maximum(sizes, 1)
    return majority & (sizes >= mean_voters / 4)[patches]
