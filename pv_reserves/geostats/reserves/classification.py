"""How well a production volume is known, and the class of resource that this suggests."""

import numpy as np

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
