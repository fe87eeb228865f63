"""What is kept of a simulated panel: the distribution of each block, and the statistics of the whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.reserves.classification import confidence
from pv_reserves.geostats.simulation.panels import Outcome, Simulator, Site
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array


def equal_classes(grades: Array, count: int) -> Array:
    """Reduce each row to the means of `count` equally likely classes. A row of `count` or fewer is only sorted."""
    grades = np.sort(grades, axis=1)
    if count >= grades.shape[1]:
        return grades
    edges = np.arange(count + 1) * grades.shape[1] / count
    whole = np.minimum(edges.astype(int), grades.shape[1] - 1)
    metal = np.cumsum(grades, axis=1, dtype=float)[:, whole] - (1 - (edges - whole)) * grades[:, whole]
    # Rounding must not lift a class of equal grades above them, and so above a cutoff.
    highest = grades[:, np.ceil(edges[1:] - 1e-9).astype(int) - 1]
    return np.clip(np.diff(metal) * count / grades.shape[1], grades[:, whole[:-1]], highest).astype(grades.dtype)


def panel_statistics(grades: Array, tonnes: Array, tolerance: float) -> dict[str, float]:
    """Compute the statistics of one panel from its grades, which are (block, realization).

    By the law of total variance, that of a block is the mean variance within a realization, which no drilling removes,
    plus the variance of the panel's mean, which is due to sparse data.
    """
    shares = tonnes / tonnes.sum()
    values = grades.astype(float)
    means = shares @ values
    mean = means.mean()
    within = np.mean(shares @ np.square(values - means))
    return {
        "mean": mean,
        "variance_within": within,
        "variance_total": within + means.var(),
        "sparse_share": means.var() / nan_if_zero(within + means.var()),
        "heterogeneity": np.sqrt(within) / nan_if_zero(abs(mean)),
        "confidence": confidence(means[None], tolerance)[0],
    }


def ore_statistics(grades: Array, tonnes: Array, cutoffs: Sequence[float]) -> dict[str, float]:
    """Compute one panel's share of ore at each cutoff, its grade, and the part of its doubt that sparse data cause."""
    shares = tonnes / tonnes.sum()
    values = grades.astype(float)
    numbers = {}
    for cutoff in cutoffs:
        ore = grades > grades.dtype.type(cutoff)
        proportions = shares @ ore
        proportion = 1.0 if ore.all() else proportions.mean()
        numbers[f"proportion_{cutoff:g}"] = proportion
        numbers[f"grade_{cutoff:g}"] = np.mean(shares @ np.where(ore, values, 0.0)) / nan_if_zero(proportion)
        numbers[f"sparse_share_{cutoff:g}"] = proportions.var() / nan_if_zero(proportion * (1 - proportion))
    return numbers


class PanelRealizations(NamedTuple):
    """The realizations of the blocks of simulated panels. Each array has a row for each block, panel after panel."""

    rows: Array  # in the arrays of the block model
    panels: Array  # the number of each block's panel
    tonnes: Array
    grades: Array  # (block, realization), in single precision

    @classmethod
    def of(cls, sites: Sequence[Site], grades: Array) -> "PanelRealizations":
        panels = np.repeat([site.number for site in sites], [len(site.rows) for site in sites])
        rows, tonnes = np.concatenate([site.rows for site in sites]), np.concatenate([site.tonnes for site in sites])
        return cls(rows, panels, tonnes, grades)

    def at_cutoffs(self, cutoffs: Sequence[float], count: int) -> dict[str, Array]:
        """Give each of `count` rows the `ore_statistics` of its panel, or NaN if it was not simulated."""
        starts = np.flatnonzero(np.diff(self.panels, prepend=-1, append=-1))
        panels = [slice(start, stop) for start, stop in pairwise(starts)]
        of_panels = [ore_statistics(self.grades[own], self.tonnes[own], cutoffs) for own in panels]
        found = {name: np.full(count, np.nan) for name in of_panels[0]}
        for name, values in found.items():
            values[self.rows] = np.repeat([numbers[name] for numbers in of_panels], np.diff(starts))
        return found


@dataclass(frozen=True, eq=False)
class Reserves:
    """The distribution of each block, and the statistics of its panel."""

    simulator: Simulator
    classes: int
    tolerance: float
    keeps_realizations: bool

    def __call__(self, site: Site) -> Outcome:
        simulator = self.simulator
        conditioned = self.simulator.conditioned(site)
        batches = simulator.batches(site, conditioned)
        grades = np.hstack([simulator.average(scores, simulator.per_block) for scores in batches])[site.slots]
        numbers = panel_statistics(grades, site.tonnes, self.tolerance)
        numbers["stabilized"] = conditioned.stabilized
        kept = {"realizations": grades} if self.keeps_realizations else {}
        return Outcome({"grades": equal_classes(grades, self.classes)} | kept, numbers)
