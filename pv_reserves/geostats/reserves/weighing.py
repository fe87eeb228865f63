"""Tonnes and metal where density depends on grade.

Every method averages grades by volume, but the rich parts of a block weigh more than the poor ones. The discrete
Gaussian model says how points are spread in a block of a given mean grade. That gives the block's density, and its
grade by mass.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr

from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.parallel import each, spans

EDGES = np.concatenate([[-np.inf], np.linspace(-3, 3.6, 45), [np.inf]])
"""The normal scores between the classes of a histogram of points. The classes are narrow in the rich tail."""

SHARES = np.diff(ndtr(EDGES))
LEAST_SPREAD = 0.05
STEPS = 65536
VALUES_AT_ONCE = 250_000


def class_grades(grades: Array, weights: Array) -> Array:
    """Return the mean grade of the samples in each class of `EDGES`."""
    order = np.argsort(grades, kind="stable")
    shares = weights[order] / weights.sum()
    below = np.concatenate([[0], np.cumsum(shares)])
    metal = np.concatenate([[0], np.cumsum(shares * grades[order])])
    means = np.diff(np.interp(ndtr(EDGES), below, metal)) / SHARES
    return np.maximum.accumulate(means)


class Weighing(NamedTuple):
    """What a block weighs and holds, at equal steps of its grade by volume."""

    lowest: float
    step: float
    densities: Array
    uplifts: Array  # the grade by mass over the grade by volume

    def weigh(self, grades: Array) -> tuple[Array, Array]:
        """Return the densities and the grades by mass, for grades by volume."""
        steps = np.clip((grades - self.lowest) / self.step + 0.5, 0, STEPS - 1).astype(np.int32)
        return self.densities.astype(grades.dtype)[steps], grades * self.uplifts.astype(grades.dtype)[steps]


def _batches(cells: Array, components: int) -> list[Array]:
    return [cells[span] for span in spans(len(cells), max(VALUES_AT_ONCE // components, 1))]


def _class_shares(means: Array, spread: float) -> Array:
    """Return the share of each class among the points of a block, for each of the mean scores of blocks."""
    return np.diff(ndtr((EDGES - means[:, None]) / spread), axis=1)


def _spread_within(classes: Array, variance: float) -> float:
    """Return the standard deviation of the scores within blocks that leaves this variance of grade between blocks."""
    scores = np.linspace(-5, 5, 201)
    chances = np.exp(-(scores**2) / 2)

    def excess(spread: float) -> float:
        blocks = _class_shares(np.sqrt(1 - spread**2) * scores, spread) @ classes
        return float(np.cov(blocks, aweights=chances, bias=True)) - variance

    if excess(LEAST_SPREAD) <= 0:
        return LEAST_SPREAD
    return 1.0 if excess(1.0) >= 0 else float(scipy.optimize.brentq(excess, LEAST_SPREAD, 1.0))


def weighing(classes: Array, densities: Array, grades: Array, volumes: Array) -> Weighing:
    """Work out the weighing of `grades`, as (block, component), from the grade and density of each class of points.

    Whatever variance the points have and the `grades` lack lies within the blocks. So a smooth estimate gets a larger
    correction than a realization, and both come to the same metal. Only blocks that have `volumes` take part.
    """
    sums = np.zeros(2)
    lowest, highest = classes[0], classes[-1]
    for cells in _batches(np.flatnonzero(volumes), grades.shape[1]):
        values = grades[cells].astype(float)
        sums += np.array([values.sum(axis=1), np.einsum("ij,ij->i", values, values)]) @ volumes[cells]
    mean, square = sums / (volumes.sum() * grades.shape[1])
    variance = max(square - mean**2, 0)
    if mean > 0 and lowest >= 0:
        # The spread of grades is in proportion to their mean, which differs a little from one method to another.
        variance *= (SHARES @ classes / mean) ** 2

    shares = _class_shares(np.linspace(-8, 8, 641), _spread_within(classes, variance))
    by_volume = np.maximum.accumulate(shares @ classes)
    density = shares @ densities
    by_mass = shares @ (densities * classes) / density
    contrast = densities.max() / densities.min()
    uplift = np.divide(by_mass, by_volume, out=np.ones(len(shares)), where=by_volume != 0).clip(1 / contrast, contrast)
    steps, step = np.linspace(lowest, highest, STEPS, retstep=True)
    return Weighing(
        float(lowest), float(step) or 1.0, np.interp(steps, by_volume, density), np.interp(steps, by_volume, uplift)
    )


class Rock(NamedTuple):
    """What some blocks weigh and hold, each as (block, component)."""

    densities: list[Array]  # one for each way to count the ground
    judged: Array  # what the cutoff is applied to
    grades: list[Array]  # by mass


@kernel
def _add_above(values: Array, judged: Array, volumes: Array, cutoffs: Array, sums: Array) -> None:
    for block in range(len(volumes)):
        for c in range(len(cutoffs)):
            cutoff = cutoffs[c]
            volume = volumes[block]
            for r in range(values.shape[1]):
                sums[c, r] += (volume if judged[block, r] > cutoff else 0.0) * values[block, r]


def weighed_recovery(
    rock_of: Callable[[Array], Rock], cells: Array, volumes: Array, cutoffs: Sequence[float], components: int
) -> Array:
    """Sum the tonnes above each cutoff, and then the metal of each grade, as (density, amount, cutoff, component).

    `rock_of` describes a batch of the cells, in which each component has its own density.
    """

    def add_up(batch: Array) -> Array:
        rock = rock_of(batch)
        judged = np.ascontiguousarray(rock.judged)
        limits = np.array(cutoffs, judged.dtype)
        sums = np.zeros((len(rock.densities), 1 + len(rock.grades), len(limits), components))
        for densities, own in zip(rock.densities, sums, strict=True):
            for values, amount in zip([densities, *(densities * grades for grades in rock.grades)], own, strict=True):
                _add_above(np.ascontiguousarray(values), judged, volumes[batch], limits, amount)
        return sums

    batches = _batches(cells, components)
    return add_up(cells) if len(batches) <= 1 else np.sum(each(add_up, batches), axis=0)
