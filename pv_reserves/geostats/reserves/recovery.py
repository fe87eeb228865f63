"""What is recovered above a cutoff, from equally likely grades of each block (McLennan and Deutsch).

`grades` is always (block, component). Ore is grade strictly above the cutoff, compared at the grades' own precision:
in single precision 0.3 is a little more than 0.3, and must not be ore at that cutoff.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.parallel import each, spans

CHUNK = 16384


class Recovery(NamedTuple):
    """Tonnes and tonnes x grade above each cutoff, as (cutoff, component)."""

    tonnes: Array
    metal: Array


def known(grades: Array) -> Array:
    """Whether each block has all its grades."""
    return np.concatenate(each(lambda span: np.isfinite(grades[span]).all(axis=1), spans(len(grades), CHUNK)))


def _per_block(statistics: Callable[[Array], Sequence[Array]], grades: Array, count: int) -> Array:
    """`count` rows of statistics, from a function of some cells. They are NaN for blocks without grades."""
    result, cells = np.full((count, len(grades)), np.nan), np.flatnonzero(known(grades))

    def fill(span: slice) -> None:
        result[:, cells[span]] = statistics(cells[span])

    each(fill, spans(len(cells), CHUNK))
    return result


def is_ore(grades: Array, cutoff: float) -> Array:
    return grades > grades.dtype.type(cutoff)


def ore_probability(grades: Array, cutoff: float, selection: Array | None = None, ceiling: float = np.inf) -> Array:
    """Equations 4 to 6: the share of a block's grades that are ore, and their mean (NaN if there are none).

    With a `selection`, a grade is ore if its partner there is. Above the `ceiling` it belongs to another destination.
    """

    def statistics(cells: Array) -> tuple[Array, Array]:
        values = grades[cells]
        judged = values if selection is None else selection[cells]
        ore = is_ore(judged, cutoff) & ~is_ore(judged, ceiling)
        count = ore.sum(axis=1)
        return count / values.shape[1], (values * ore).sum(axis=1, dtype=float) / np.where(count, count, np.nan)

    return _per_block(statistics, grades, 2)


def misclassification(grades: Array, estimates: Array, cutoff: float) -> Array:
    """For each block: the chances of ore sent to waste and of waste sent to the mill, and the slope of regression."""

    def statistics(cells: Array) -> tuple[Array, ...]:
        ore, selected = is_ore(grades[cells], cutoff), is_ore(estimates[cells], cutoff)
        centred = estimates[cells] - estimates[cells].mean(axis=1, keepdims=True, dtype=float)
        spread = np.square(centred).sum(axis=1)
        slope = (centred * grades[cells]).sum(axis=1) / np.where(spread > 0, spread, np.nan)
        return np.mean(ore & ~selected, axis=1), np.mean(selected & ~ore, axis=1), slope

    return _per_block(statistics, grades, 3)


def pooled_slope(grades: Array, estimates: Array, cells: Array, tonnes: Array) -> float:
    """Of the regression of the true grades on their estimates, over all pairs of the given blocks."""

    def add_up(span: slice) -> Array:
        x, y = estimates[cells[span]].astype(float), grades[cells[span]]
        return np.array([term.mean(axis=1, dtype=float) for term in (x, y, x * x, x * y)]) @ tonnes[cells[span]]

    if not len(cells):
        return np.nan
    x, y, xx, xy = np.sum(each(add_up, spans(len(cells), CHUNK)), axis=0) / tonnes[cells].sum()
    return float((xy - x * y) / (xx - x * x)) if xx - x * x > 1e-12 * xx else np.nan


def summaries(grades: Array, percentiles: Sequence[float]) -> Array:
    """The mean (E-type), the variance, and then each percentile of a block's grades."""

    def statistics(cells: Array) -> list[Array]:
        values = grades[cells].astype(float)
        return [
            values.mean(axis=1),
            values.var(axis=1),
            *(np.percentile(values, percentiles, axis=1) if percentiles else ()),
        ]

    return _per_block(statistics, grades, 2 + len(percentiles))


@kernel
def _above(
    grades: Array, selection: Array, cells: Array, tonnes: Array, cutoffs: Array, ore: Array, metal: Array
) -> None:
    for cell in cells:
        for c in range(len(cutoffs)):
            cutoff, weight = cutoffs[c], tonnes[cell]
            for r in range(grades.shape[1]):
                counted = weight if selection[cell, r] > cutoff else 0.0
                ore[c, r] += counted
                metal[c, r] += counted * grades[cell, r]


def recovery(
    grades: Array, cells: Array, tonnes: Array, cutoffs: Sequence[float], selection: Array | None = None
) -> Recovery:
    """Totals over the given cells, per component. Their mean over components is equation 7.

    With a `selection` of estimates, these are Isaaks's equations 28 and 29.
    """
    grades = np.ascontiguousarray(grades)
    selection = grades if selection is None else np.ascontiguousarray(selection)
    limits = np.array(cutoffs, selection.dtype)

    def add_up(span: slice) -> Array:
        sums = np.zeros((2, len(limits), grades.shape[1]))
        _above(grades, selection, cells[span], tonnes, limits, sums[0], sums[1])
        return sums

    return Recovery(*np.sum(each(add_up, spans(len(cells), CHUNK) or [slice(0)]), axis=0))


def members(groups: Array, cells: Array) -> list[Array]:
    """The given cells, split by their group in increasing order of it."""
    cells = cells[np.argsort(groups[cells], kind="stable")]
    return np.split(cells, np.flatnonzero(np.diff(groups[cells])) + 1) if len(cells) else []
