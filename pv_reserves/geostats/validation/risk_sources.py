"""How much of the variance of a total each source of uncertainty makes, from one set of realizations."""

from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.compiled import Array


class Variances(NamedTuple):
    grades: float  # between the samples, with all else known
    histogram: float
    variogram: float
    domain: float


def _unexplained(totals: Array, *causes: Array) -> float:
    """The variance that a linear regression on the `causes` leaves, corrected for what it would explain by chance."""
    design = np.column_stack([np.ones(len(totals)), *causes])
    coefficients, _, rank, _ = np.linalg.lstsq(design, totals, rcond=None)
    return float(np.square(totals - design @ coefficients).sum() / max(len(totals) - rank, 1))


def variances_by_source(totals: Array, with_boundary: Array, warp_normals: Array, model_numbers: Array) -> Variances:
    """Analyse the variance of the `totals` of the realizations.

    `with_boundary` are the same totals with the uncertain domain. `warp_normals` is (realization, term): the draws that
    made each histogram. `model_numbers` says which variogram each realization took.
    """
    took = model_numbers[:, None] == np.unique(model_numbers)
    whole = _unexplained(totals)
    without_variogram = min(_unexplained(totals, took), whole)
    grades = min(_unexplained(totals, took, warp_normals), without_variogram)
    domain = _unexplained(with_boundary - totals)
    return Variances(grades, without_variogram - grades, whole - without_variogram, domain)
