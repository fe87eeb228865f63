"""What is recovered above a cutoff, from equally likely grades of each block (McLennan and Deutsch).

`grades` is always (block, component). Ore is grade strictly above the cutoff, compared at the grades' own precision:
in single precision 0.3 is a little more than 0.3, and must not be ore at that cutoff.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.compiled import Array, kernel
from pv_reserves.geostats.parallel import each, spans

CHUNK = 16384


class Recovery(NamedTuple):
    """Tonnes and tonnes x grade above each cutoff, as (cutoff, component)."""

    tonnes: Array
    metal: Array


def known(grades: Array) -> Array:
    """Whether each block has all its grades."""
    return np.concatenate(each(lambda span: np.isfinite(grades[span]).all(axis=1), spans(len(grades), CHUNK)))


def _per_block(statistics: Callable[[Array], Sequence[Array]], grades: Array, count: int) -> Array:
    """`count` rows of statistics of each block's grades, NaN for blocks without."""
    result, cells = np.full((count, len(grades)), np.nan), np.flatnonzero(known(grades))

    def fill(span: slice) -> None:
        result[:, cells[span]] = statistics(grades[cells[span]])

    each(fill, spans(len(cells), CHUNK))
    return result


def ore_probability(grades: Array, cutoff: float) -> Array:
    """Equations 4 to 6: the share of a block's grades that are ore, and their mean (NaN if there are none)."""

    def statistics(values: Array) -> tuple[Array, Array]:
        ore = values > values.dtype.type(cutoff)
        count = ore.sum(axis=1)
        return count / values.shape[1], (values * ore).sum(axis=1, dtype=float) / np.where(count, count, np.nan)

    return _per_block(statistics, grades, 2)


def summaries(grades: Array, percentiles: Sequence[float]) -> Array:
    """The mean (E-type), the variance, and then each percentile of a block's grades."""

    def statistics(values: Array) -> list[Array]:
        values = values.astype(float)
        return [
            values.mean(axis=1),
            values.var(axis=1),
            *(np.percentile(values, percentiles, axis=1) if percentiles else ()),
        ]

    return _per_block(statistics, grades, 2 + len(percentiles))


@kernel
def _above(grades: Array, cells: Array, tonnes: Array, cutoffs: Array, ore: Array, metal: Array) -> None:
    for cell in cells:
        for c in range(len(cutoffs)):
            cutoff, weight = cutoffs[c], tonnes[cell]
            for r in range(grades.shape[1]):
                counted = weight if grades[cell, r] > cutoff else 0.0
                ore[c, r] += counted
                metal[c, r] += counted * grades[cell, r]


def recovery(grades: Array, cells: Array, tonnes: Array, cutoffs: Sequence[float]) -> Recovery:
    """Totals over the given cells, per component. Their mean over components is equation 7."""
    limits, grades = np.array(cutoffs, grades.dtype), np.ascontiguousarray(grades)

    def add_up(span: slice) -> Array:
        sums = np.zeros((2, len(limits), grades.shape[1]))
        _above(grades, cells[span], tonnes, limits, sums[0], sums[1])
        return sums

    return Recovery(*np.sum(each(add_up, spans(len(cells), CHUNK) or [slice(0)]), axis=0))


def members(groups: Array, cells: Array) -> list[Array]:
    """The given cells, split by their group in increasing order of it."""
    cells = cells[np.argsort(groups[cells], kind="stable")]
    return np.split(cells, np.flatnonzero(np.diff(groups[cells])) + 1) if len(cells) else []
