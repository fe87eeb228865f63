"""Density as a function of grade, fitted to measurements.

In a mixture of a heavy mineral and a light rock, the volume of a tonne, 1 / density, is linear in the grade. Few rocks
are so simple, so the line may bend where the measurements show that it does.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from pv_reserves.errors import InputError
from pv_reserves.runtime.compiled import Array
from pv_reserves.units import MEASURED_DENSITIES

BARREN_ROCK = 2.5
FEWEST_PAIRS = 5
PAIRS_PER_SEGMENT = 30
SIGNIFICANCE = 0.05
BENDS = ((0.5,), (0.9,), (0.33, 0.67), (0.5, 0.8, 0.95), (0.2, 0.5, 0.75, 0.9, 0.97))
"""The sets of quantiles of grade at which a regression may bend."""


def possible(name: str, values: Array) -> tuple[Array, str | None]:
    """Return the densities with NaN for those that no rock has, and a warning if there are any such."""
    lightest, heaviest = MEASURED_DENSITIES
    positive = values[values > 0]
    if positive.size and np.median(positive) > heaviest:
        raise InputError(
            f"{name} is typically {np.median(positive):g}, which is no density in t/m³. Convert it first: divide kg/m³ "
            "by 1000, or lb/ft³ by 62.43. If that number stands for 'not measured', read it as missing."
        )
    impossible = (values < lightest) | (values > heaviest)
    if not impossible.any():
        return values, None
    examples = ", ".join(f"{value:g}" for value in np.unique(values[impossible])[:3])
    warning = (
        f"{name} is no density of rock in {impossible.sum():,} of its values, such as {examples}. Values outside "
        f"{lightest:g} to {heaviest:g} t/m³ count as not measured."
    )
    return np.where(impossible, np.nan, values), warning


class Regression(NamedTuple):
    """The volume of a tonne as a line in the grade, which changes its slope at each of the `bends`."""

    bends: Array
    coefficients: Array
    lightest: float
    heaviest: float
    explained: float  # the share of the variance

    def densities(self, grades: Array) -> Array:
        volumes = _terms(grades, self.bends) @ self.coefficients
        return 1 / np.clip(volumes, 1 / self.heaviest, 1 / self.lightest)


def _terms(grades: Array, bends: Array) -> Array:
    return np.column_stack([np.ones(len(grades)), grades, np.maximum(grades[:, None] - bends, 0)])


def regression(grades: Array, densities: Array) -> Regression | None:
    """Fit density to grade where both are known. Return None unless the pairs show that the two are related.

    Each pair is weighed by its density, which makes the ratio of measured to predicted density average exactly one.
    The Bayesian information criterion chooses the bends. Beyond the measured grades the line goes on, but never to
    10% above the heaviest measurement, nor below both the lightest one and common barren rock.
    """
    paired = np.isfinite(grades) & np.isfinite(densities)
    grades, densities = grades[paired], densities[paired]
    count = len(grades)
    if count < FEWEST_PAIRS or np.ptp(grades) == 0 or np.ptp(densities) < 1e-9:
        return None
    root = np.sqrt(densities)
    total = np.sum(densities * (1 / densities - 1 / densities.mean()) ** 2)

    def fitted(bends: Array) -> Regression:
        terms = _terms(grades, bends) * root[:, None]
        coefficients = np.linalg.lstsq(terms, 1 / root, rcond=None)[0]
        unexplained = max(np.sum((terms @ coefficients - 1 / root) ** 2) / total, 1e-12)
        return Regression(
            bends, coefficients, min(densities.min(), BARREN_ROCK), 1.1 * densities.max(), 1 - unexplained
        )

    candidates = [fitted(np.empty(0))]
    for quantiles in BENDS:
        bends = np.unique(np.quantile(grades, quantiles))
        if np.bincount(np.searchsorted(bends, grades), minlength=len(bends) + 1).min() >= PAIRS_PER_SEGMENT:
            candidates.append(fitted(bends))
    best = min(candidates, key=lambda fit: count * np.log(1 - fit.explained) + len(fit.bends) * np.log(count))

    slopes = len(best.bends) + 1
    freedom = count - slopes - 1
    f_ratio = max(best.explained, 0) / slopes / ((1 - best.explained) / freedom)
    return best if fdtrc(slopes, freedom, f_ratio) < SIGNIFICANCE else None
