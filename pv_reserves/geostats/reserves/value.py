"""The combined value of several metals."""

from collections.abc import Sequence

import numpy as np

from pv_reserves.runtime.compiled import Array


def value_factors(prices: Sequence[float], recoveries: Sequence[float], *, equivalent: bool) -> Array:
    """Return what one unit of each grade is worth: in money, or as an `equivalent` grade of the first metal.

    Each of the `prices` is the value of a tonne of rock with one unit of its grade.
    """
    worth = np.multiply(prices, recoveries)
    return worth / worth[0] if equivalent else worth


def combined(grades: Sequence[Array], factors: Array) -> Array:
    """Return the sum of each grade times its factor, at the precision of the grades."""
    total = np.zeros(grades[0].shape, np.result_type(*grades))
    for values, factor in zip(grades, factors, strict=True):
        total += values * float(factor)
    return total
