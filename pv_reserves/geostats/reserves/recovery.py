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
    found = np.isfinite(grades[:, 0])

    def check(span: slice) -> None:
        if found[span].any():  # Many runs of blocks are all outside the domain.
            found[span] = np.isfinite(grades[span]).all(axis=1)

    each(check, spans(len(grades), CHUNK))
    return found


def _per_block(statistics: Callable[[Array], Sequence[Array]], grades: Array, count: int) -> Array:
    """Apply `statistics` to the blocks that have all their grades, and return an array of (statistic, block).

    `statistics` takes some cell numbers and returns `count` values for each. Other blocks get NaN.
    """
    result = np.full((count, len(grades)), np.nan)
    cells = np.flatnonzero(known(grades))

    def fill(span: slice) -> None:
        result[:, cells[span]] = statistics(cells[span])

    each(fill, spans(len(cells), CHUNK))
    return result


def is_ore(grades: Array, cutoff: float) -> Array:
    return grades > grades.dtype.type(cutoff)


def ore_probability(grades: Array, cutoff: float, selection: Array | None = None, ceiling: float = np.inf) -> Array:
    """Return the share of each block's grades that are ore, and their mean, which is NaN if there are none.

    These are equations 4 to 6 of the paper. With a `selection`, a grade counts as ore when the matching estimate in
    `selection` is above the cutoff. Material above the `ceiling` goes to another destination, and does not count.
    """

    def statistics(cells: Array) -> tuple[Array, Array]:
        values = grades[cells]
        judged = values if selection is None else selection[cells]
        ore = is_ore(judged, cutoff) & ~is_ore(judged, ceiling)
        count = ore.sum(axis=1)
        # Metal is the grade times the indicator of ore. The product is quicker than choosing by an irregular mask.
        metal = (values * ore).sum(axis=1, dtype=float)
        return count / values.shape[1], metal / np.where(count > 0, count, np.nan)

    return _per_block(statistics, grades, 2)


def misclassification(grades: Array, estimates: Array, cutoff: float) -> Array:
    """Compare each block's true grades with their estimates.

    The three rows of the result are the probability that ore is sent to waste, the probability that waste is sent to
    the mill, and the slope of regression.
    """

    def statistics(cells: Array) -> tuple[Array, ...]:
        ore = is_ore(grades[cells], cutoff)
        selected = is_ore(estimates[cells], cutoff)
        centred = estimates[cells] - estimates[cells].mean(axis=1, keepdims=True, dtype=float)
        spread = np.square(centred).sum(axis=1)
        slope = (centred * grades[cells]).sum(axis=1) / np.where(spread > 0, spread, np.nan)
        return np.mean(ore & ~selected, axis=1), np.mean(selected & ~ore, axis=1), slope

    return _per_block(statistics, grades, 3)


def pooled_slope(grades: Array, estimates: Array, cells: Array, tonnes: Array) -> float:
    """Return the slope of the regression of the true grades on their estimates, over all pairs of the given blocks."""

    def add_up(span: slice) -> Array:
        x, y = estimates[cells[span]].astype(float), grades[cells[span]]
        return np.array([term.mean(axis=1, dtype=float) for term in (x, y, x * x, x * y)]) @ tonnes[cells[span]]

    if not len(cells):
        return np.nan
    x, y, xx, xy = np.sum(each(add_up, spans(len(cells), CHUNK)), axis=0) / tonnes[cells].sum()
    variance = xx - x * x
    return float((xy - x * y) / variance) if variance > 1e-12 * xx else np.nan


def summaries(grades: Array, percentiles: Sequence[float]) -> Array:
    """Return the mean (E-type), the variance and each of the `percentiles` of every block's grades, as rows."""

    def statistics(cells: Array) -> list[Array]:
        values = grades[cells].astype(float)
        rows = [values.mean(axis=1), values.var(axis=1)]
        if percentiles:
            rows.extend(np.percentile(values, percentiles, axis=1))
        return rows

    return _per_block(statistics, grades, 2 + len(percentiles))


@kernel
def _above(
    grades: Array, selection: Array, cells: Array, tonnes: Array, cutoffs: Array, ore: Array, metal: Array
) -> None:
    for cell in cells:
        for c in range(len(cutoffs)):
            cutoff = cutoffs[c]
            weight = tonnes[cell]
            for r in range(grades.shape[1]):
                counted = weight if selection[cell, r] > cutoff else 0.0
                ore[c, r] += counted
                metal[c, r] += counted * grades[cell, r]


def recovery(
    grades: Array, cells: Array, tonnes: Array, cutoffs: Sequence[float], selection: Array | None = None
) -> Recovery:
    """Sum the tonnes and metal above each cutoff over the given cells. The mean over components is equation 7.

    With a `selection` of estimates, these are Isaaks's equations 28 and 29.
    """
    grades = np.ascontiguousarray(grades)
    selection = grades if selection is None else np.ascontiguousarray(selection)
    limits = np.array(cutoffs, selection.dtype)

    def add_up(span: slice) -> Array:
        sums = np.zeros((2, len(limits), grades.shape[1]))
        _above(grades, selection, cells[span], tonnes, limits, sums[0], sums[1])
        return sums

    if not len(cells):
        return Recovery(*np.zeros((2, len(limits), grades.shape[1])))
    ore, metal = np.sum(each(add_up, spans(len(cells), CHUNK)), axis=0)
    return Recovery(ore, metal)


def members(groups: Array, cells: Array) -> list[Array]:
    """Split the given cells into one array for each group, in increasing order of the group's number."""
    cells = cells[np.argsort(groups[cells], kind="stable")]
    return np.split(cells, np.flatnonzero(np.diff(groups[cells])) + 1) if len(cells) else []
