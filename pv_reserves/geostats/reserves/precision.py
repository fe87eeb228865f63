"""How closely a deposit must be drilled for the grade of a year's or a quarter's production to be known."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from pv_reserves.geostats.variography.covariance import Covariance, covariances
from pv_reserves.runtime.compiled import Array

TOLERANCE, CONFIDENCE = 0.15, 0.9
"""A grade is known if it is within this share of its estimate, with this probability."""

FEWEST_HOLES = 2
"""No variogram makes a period's production known from fewer holes."""

_PAIRS = 4096


def mine_life(tonnes: float) -> float:
    """The years that a deposit of this size is usually mined in, by Taylor's rule of thumb."""
    return max(0.2 * tonnes**0.25, 1.0)


class Intercept(NamedTuple):
    """The usual part of a hole that is in the deposit."""

    length: float
    samples: float  # how many it has
    direction: Array
    is_flat: bool = False  # In 2-D, a sample stands for the whole thickness.


def extension_variance(model: Covariance, intercept: Intercept, spacing: float) -> float:
    """The variance of the error in taking an intercept's grade for that of the square prism around it."""
    sides = np.linalg.svd(intercept.direction[None])[2][1:] * spacing
    length = 0 if intercept.is_flat else intercept.length
    prism = np.vstack([sides, length * intercept.direction])
    count = max(round(intercept.samples), 1)
    pairs = scipy.stats.qmc.Sobol(6, scramble=False).random(_PAIRS) + 0.5 / _PAIRS - 0.5
    in_prism = pairs[:, :3] @ prism
    on_hole = np.outer((np.floor((pairs[:, 5] + 0.5) * count) + 0.5) / count - 0.5, prism[2])
    steps = np.arange(1 - count, count)
    of_hole = covariances(model, np.outer(steps / count, prism[2]), with_nugget=False) @ (count - np.abs(steps))
    of_prism = covariances(model, in_prism - pairs[:, 3:] @ prism, with_nugget=False).mean()
    between = covariances(model, in_prism - on_hole, with_nugget=False).mean()
    return float(model.nugget / intercept.samples + max(of_hole / count**2 + of_prism - 2 * between, 0))


def relative_error(model: Covariance, intercept: Intercept, volume: float, spacing: float) -> float:
    """The share within which a square pattern gives the grade of a volume. The model is that of grade over its mean.

    The errors of the prisms around the holes are nearly independent, so their variance is divided by their number.
    """
    per_hole = spacing**2 * intercept.length / volume
    return float(ndtri(0.5 + CONFIDENCE / 2) * np.sqrt(extension_variance(model, intercept, spacing) * per_hole))


def widest_spacing(model: Covariance, intercept: Intercept, volume: float) -> float:
    """The widest square pattern at which the grade of a volume is known."""

    def excess(spacing: float) -> float:
        return relative_error(model, intercept, volume, spacing) - TOLERANCE

    widest = float(np.sqrt(volume / intercept.length / FEWEST_HOLES))
    return widest if excess(widest) <= 0 else float(scipy.optimize.brentq(excess, 0, widest, rtol=1e-4))
