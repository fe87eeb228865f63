"""How well a production volume is known, and the class of resource that this suggests."""

import numpy as np

from pv_reserves.runtime.compiled import Array

MEASURED, INDICATED, INFERRED = 1, 2, 3


def confidence(grades: Array, tolerance: float) -> Array:
    """For each row of realizations, the share that are within `tolerance` times their mean of that mean."""
    means = grades.mean(axis=1, keepdims=True, dtype=float)
    return np.where(
        np.isfinite(means[:, 0]), np.mean(np.abs(grades - means) <= tolerance * np.abs(means), axis=1), np.nan
    )


def categories(is_measured: Array, is_indicated: Array, known: Array) -> Array:
    """1, 2 or 3, and 0 where there is no grade."""
    return np.select([~known, is_measured, is_indicated], [0, MEASURED, INDICATED], INFERRED).astype(np.int32)
