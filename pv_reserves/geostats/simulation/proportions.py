"""Make simulated rock types fill the shares of the ground that they should.

Indicator simulation inflates a rare type. Its kriged probability is often negative and is then raised to zero, and the
global proportion scatters more of it through undrilled ground, on top of the bodies that the holes have found.
"""

from collections.abc import Callable

import numpy as np

from pv_reserves.runtime.compiled import Array

MOST_TRIALS = 4
CLOSE_ENOUGH = 0.05


def shares_of(codes: Array, volumes: Array, types: int) -> Array:
    """Turn codes from 0, as (block, realization), into shares of the volume, as (realization, type)."""
    return np.array([np.bincount(column.astype(int), volumes, types) for column in codes.T]) / volumes.sum()


def missed(wanted: Array, shares: Array, tolerance: float) -> Array:
    """Mark the types whose mean share is off by more than a relative tolerance, and by more than chance explains."""
    standard_error = shares.std(axis=0) / np.sqrt(len(shares))
    return np.abs(shares.mean(axis=0) - wanted) > np.maximum(tolerance * wanted, 2 * standard_error) + 1e-4


def tuned(wanted: Array, trial: Callable[[Array], Array]) -> Array:
    """Find the global proportions with which a `trial` simulation gives the `wanted` shares.

    Each step subtracts the error. Shares move less than the proportions do, so the steps do not overshoot.
    """
    proportions = wanted
    for _ in range(MOST_TRIALS):
        shares = trial(proportions)
        if not missed(wanted, shares, CLOSE_ENOUGH).any():
            break
        stepped = np.maximum(proportions + wanted - shares.mean(axis=0), 0)
        stepped /= stepped.sum()
        if np.allclose(stepped, proportions):
            break
        proportions = stepped
    return proportions
