"""One grade per block that reproduces each panel's distribution (Amihere and Deutsch, section 4)."""

import numpy as np

from pv_reserves.geostats.reserves.recovery import known, members
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, spans

MOST_POOLED = 4_000_000
"""This many estimates fix the tonnes of a model far more closely than they are reported."""

LONGEST_GAP = 512
"""Drawing this many numbers that are not needed takes about as long as skipping them."""


def class_grades(
    grades: Array,
    tonnes: Array,
    positions: Array | None,
    selection: Array | None = None,
    densities: Array | None = None,
) -> Array:
    """Pool a panel's (block, component) grades, and cut that distribution into one class per block.

    Blocks come lowest rank first, and each class has its block's share of the tonnes. Its grade is the class mean,
    which conserves metal, or the quantile at the given position (0 to 1) within the class. With a
    `selection`, the classes are those of its estimates, and their grade is the mean of what they truly hold. With
    one of the `densities` for each grade, `tonnes` are volumes, and the class means are by mass.
    """
    order = np.argsort(grades if selection is None else selection, axis=None)
    pooled = grades.ravel()[order].astype(float)
    weights = tonnes[order // grades.shape[1]] / grades.shape[1]
    cumulative = np.cumsum(weights)
    tops = np.cumsum(tonnes)
    hair = 1e-9 * tonnes  # A quantile that falls on a step is read this far to either side of it.

    def quantile(at: Array) -> Array:
        return pooled[np.minimum(np.searchsorted(cumulative, at), len(pooled) - 1)]

    def in_classes(amounts: Array) -> Array:
        below = np.interp(tops, np.concatenate([[0], cumulative]), np.concatenate([[0], np.cumsum(amounts)]))
        return np.diff(below, prepend=0)

    if positions is not None:
        at = tops - tonnes * (1 - positions)
        return (quantile(at - hair) + quantile(at + hair)) / 2
    if densities is None:
        means = in_classes(weights * pooled) / tonnes
    else:
        masses = weights * densities.ravel()[order]
        means = in_classes(masses * pooled) / in_classes(masses)
    if selection is not None:
        return means
    # Rounding must not lift a class of equal grades above them, and so above a cutoff.
    return np.clip(means, quantile(tops - tonnes + hair), quantile(tops - hair))


def _ranked(rows: Array, rank: Array, means: Array) -> Array:
    """Sort the blocks by increasing rank.

    Ranks that differ only by rounding count as equal. Such ties are broken by the block's own mean, and then by its
    number.
    """

    def level(values: Array) -> Array:
        """Number the values in increasing order, and give the same number to those that are equal but for rounding."""
        order = np.argsort(values)
        steps = np.diff(values[order], prepend=values[order[0]]) > 1e-8 * np.abs(values).max()
        return np.cumsum(steps)[np.argsort(order)]

    return rows[np.lexsort((rows, level(means), level(rank)))]


def ranked_panels(grades: Array, rows: Array, panels: Array, rank: Array | None) -> list[Array]:
    """Return the rows of each panel, lowest rank first.

    If any block of a panel has no `rank`, the blocks of that panel are ranked by their mean grades.
    """
    groups = members(panels, rows)

    def sort(span: slice) -> None:
        for panel in groups[span]:
            means = grades[panel].mean(axis=1, dtype=float)
            ranks = means if rank is None or not np.isfinite(rank[panel]).all() else rank[panel]
            panel[:] = _ranked(panel, ranks, means)

    each(sort, spans(len(groups), 256))
    return groups


def localize(
    grades: Array,
    ranked: list[Array],
    tonnes: Array,
    positions: Array | None = None,
    selection: Array | None = None,
    densities: Array | None = None,
) -> Array:
    """Return the localized grade of each block of the `ranked` panels, and NaN for all other blocks."""
    localized = np.full(len(grades), np.nan)

    def fill(span: slice) -> None:
        for panel in ranked[span]:
            within = None if positions is None else positions[panel]
            estimates = None if selection is None else selection[panel]
            own = None if densities is None else densities[panel]
            localized[panel] = class_grades(grades[panel], tonnes[panel], within, estimates, own)

    each(fill, spans(len(ranked), 256))
    return localized.astype(grades.dtype)


def localize_other(
    grades: Array, main: Array, ranked: list[Array], tonnes: Array, densities: Array | None = None
) -> Array:
    """Return the mean of another grade in each block's class of the `main` one.

    A missing grade counts as zero, unless its whole panel has none.
    """
    present = known(grades)
    covered = [panel for panel in ranked if present[panel].any()]
    if not all(present[panel].all() for panel in covered):
        grades = np.where(present[:, None], grades, 0)
    return localize(grades, covered, tonnes, None, main, densities)


def localize_estimates(estimates: Array, ranked: list[Array], tonnes: Array, domains: Array) -> Array:
    """Return one grade-control estimate per block, such that each domain selects its tonnes at every cutoff.

    Class means lack the extremes of their panel, so a cutoff would select too many in the middle and too few in the
    tail. They therefore only rank the blocks for a second localization, in which a whole domain is one panel.
    """
    rows = np.concatenate(ranked)
    in_panels = localize(estimates, ranked, tonnes)
    pooled = estimates[:, : max(MOST_POOLED // len(rows), 1)]
    return localize(pooled, ranked_panels(pooled, rows, domains, in_panels), tonnes)


def draws_at(cells: Array, rng: np.random.Generator) -> Array:
    """Return `rng.random(count)[cells]` for increasing `cells`, without drawing a number for each cell of the grid."""
    assert isinstance(rng.bit_generator, np.random.PCG64)
    draws = []
    used = 0
    for run in np.split(cells, np.flatnonzero(np.diff(cells) > LONGEST_GAP) + 1):
        rng.bit_generator.advance(int(run[0]) - used)
        used = int(run[-1]) + 1
        draws.append(rng.random(used - run[0])[run - run[0]])
    return np.concatenate(draws)


def shuffled(panels: Array, rows: Array, domains: Array, rng: np.random.Generator) -> Array:
    """Deal the blocks of each domain at random into panels of the same sizes as before."""
    panels = panels.copy()
    for domain in members(domains, rows):
        panels[domain] = rng.permutation(panels[domain])
    return panels
