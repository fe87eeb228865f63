"""What is kept of a simulated panel: the distribution of each block, and the statistics of the whole."""

from dataclasses import dataclass

import numpy as np

from pv_reserves.geostats.reserves.classification import confidence
from pv_reserves.geostats.simulation.panels import Outcome, Simulator, Site
from pv_reserves.runtime.compiled import Array


def equal_classes(grades: Array, count: int) -> Array:
    """The means of `count` equally likely classes of each row; or the row in order, if it is no longer."""
    grades = np.sort(grades, axis=1)
    if count >= grades.shape[1]:
        return grades
    edges = np.arange(count + 1) * grades.shape[1] / count
    whole = np.minimum(edges.astype(int), grades.shape[1] - 1)
    metal = np.cumsum(grades, axis=1, dtype=float)[:, whole] - (1 - (edges - whole)) * grades[:, whole]
    # Rounding must not lift a class of equal grades above them, and so above a cutoff.
    highest = grades[:, np.ceil(edges[1:] - 1e-9).astype(int) - 1]
    return np.clip(np.diff(metal) * count / grades.shape[1], grades[:, whole[:-1]], highest).astype(grades.dtype)


def panel_statistics(grades: Array, tonnes: Array, cutoffs: tuple[float, ...], tolerance: float) -> dict[str, float]:
    """From the (block, realization) grades of one panel.

    By the law of total variance, that of a block is the mean variance within a realization, which no drilling removes,
    plus the variance of the panel's mean, which is due to sparse data. The same holds for the indicator of ore.
    """
    shares, values = tonnes / tonnes.sum(), grades.astype(float)
    means = shares @ values
    mean, within = means.mean(), np.mean(shares @ np.square(values - means))
    numbers = {
        "mean": mean,
        "variance_within": within,
        "variance_total": within + means.var(),
        "sparse_share": means.var() / (within + means.var() or np.nan),
        "heterogeneity": np.sqrt(within) / (abs(mean) or np.nan),
        "confidence": confidence(means[None], tolerance)[0],
    }
    for cutoff in cutoffs:
        ore = grades > grades.dtype.type(cutoff)
        proportions = shares @ ore
        proportion = 1.0 if ore.all() else proportions.mean()
        numbers[f"proportion_{cutoff:g}"] = proportion
        numbers[f"grade_{cutoff:g}"] = np.mean(shares @ (values * ore)) / (proportion or np.nan)
        numbers[f"sparse_share_{cutoff:g}"] = proportions.var() / (proportion * (1 - proportion) or np.nan)
    return numbers


@dataclass(frozen=True, eq=False)
class Reserves:
    """The distribution of each block, and the statistics of its panel."""

    simulator: Simulator
    classes: int
    cutoffs: tuple[float, ...]
    tolerance: float

    def __call__(self, site: Site) -> Outcome:
        simulator, conditioned = self.simulator, self.simulator.conditioned(site)
        batches = simulator.batches(site, conditioned)
        grades = np.hstack([simulator.average(scores, simulator.per_block) for scores in batches])[site.slots]
        numbers = panel_statistics(grades, site.tonnes, self.cutoffs, self.tolerance)
        return Outcome(
            {"grades": equal_classes(grades, self.classes)}, numbers | {"stabilized": conditioned.stabilized}
        )
