"""Give each block's distribution the mean that another estimator found for it."""

import numpy as np

from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans


def with_means(grades: Array, means: Array, lowest: float) -> Array:
    """Scale each row of `grades` so that it has the given mean.

    Rows are scaled about zero, or about `lowest` if that is negative, so that no grade falls below that floor.
    """
    floor = min(lowest, 0.0)
    have = grades.mean(axis=1, dtype=float)[:, None] - floor
    want = np.maximum(means - floor, 0)[:, None]
    # A row that lies on the floor has no shape to scale, so all its grades become the mean.
    divisor = np.where(have > 0, have, 1)
    relative = np.where(have > 0, (grades - floor) / divisor, 1)
    return (floor + relative * want).astype(np.float32)


def scale_within(grades: Array, means: Array, lowest: float, highest: float) -> None:
    """Do as `with_means` does, in place, but raise no grade above the `highest` unless the mean itself is above it.

    The grades of each row must increase.
    """

    def scale(span: slice) -> None:
        scaled = with_means(grades[span], means[span], lowest)
        over = np.flatnonzero(scaled[:, -1] > highest)
        floor = min(lowest, 0.0)
        scaled[over] = floor + _capped(scaled[over].astype(float) - floor, highest - floor)
        grades[span] = scaled

    each(scale, spans(len(grades), 1 + 100_000 // grades.shape[1]))


def _capped(grades: Array, highest: float) -> Array:
    """Cap each row of increasing grades, and scale the rest of the row up so that it keeps its mean."""
    count = grades.shape[1]
    sums = np.cumsum(grades, axis=1)
    means = sums[:, -1:] / count
    cap = np.maximum(highest, means)
    # Each number of capped grades implies a factor for the others, and the largest of these is the consistent one.
    rest = count * means - cap * np.arange(count)[::-1]
    factors = np.divide(rest, sums, out=np.zeros_like(sums), where=sums > 0)
    capped = np.minimum(grades * factors.max(axis=1, keepdims=True), cap)
    # Where all but the barren grades are at the cap, those have to take the metal that is left.
    headroom = cap - capped
    lacking = np.maximum(means - capped.mean(axis=1, keepdims=True), 0)
    return capped + headroom * lacking / np.maximum(headroom.mean(axis=1, keepdims=True), 1e-300)
