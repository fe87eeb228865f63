"""Average small blocks into large ones, conserving tonnes and metal."""

import numpy as np
from scipy.sparse import csr_matrix

from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans


def reblock(grades: Array, parents: Array, tonnes: Array, count: int) -> Array:
    """The tonnage-weighted mean of (block, component) grades in each of `count` parents; NaN in one with no tonnes."""
    cells = np.flatnonzero(tonnes > 0)
    total = np.bincount(parents, tonnes, count)
    shares = csr_matrix((tonnes[cells] / total[parents[cells]], (parents[cells], cells)), shape=(count, len(grades)))
    means = np.empty((count, grades.shape[1]), grades.dtype)

    def average(components: slice) -> None:
        means[:, components] = shares @ grades[:, components].astype(float)

    each(average, spans(grades.shape[1], 8))
    means[total == 0] = np.nan
    return means


def reblock_by_mass(grades: Array, densities: Array, parents: Array, volumes: Array, count: int) -> Array:
    """Like `reblock`, where each of the grades has its own density."""
    return reblock(grades * densities, parents, volumes, count) / reblock(densities, parents, volumes, count)
