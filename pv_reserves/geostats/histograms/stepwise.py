"""Several grades as independent normal factors: a stepwise conditional transform (Leuangthong and Deutsch).

The first factor is the normal score of the first grade. Each later grade is regressed on the scores of those before it,
which gives an index, and its factor is its normal score among the samples that have a like index. That keeps curved and
fanning scatter plots. It also stays right where a grade was assayed only for some values of an earlier one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pv_reserves.geostats.histograms.conditional import CHANCES, KNOTS, conditional_quantiles, factors_for, looked_up
from pv_reserves.geostats.histograms.normal_scores import (
    ScoreTable,
    Tails,
    back_transform,
    knots_of,
    normal_scores,
    score_table,
)
from pv_reserves.runtime.compiled import Array

FEWEST_PAIRS = 10
"""A grade that shares fewer samples than this with those before it is taken to be independent of them."""

ENOUGH_COMPLETE = 30
STAND_INS = ndtri((np.arange(25) + 0.5) / 25)
"""The factors that stand for the distribution of a grade that was not assayed."""


class Step(NamedTuple):
    slopes: Array  # of the index on the earlier scores
    conditional: Array | None  # the score for each index and factor; None where the score is the factor
    table: ScoreTable  # from the score to the value

    def index_of(self, earlier: Sequence[Array]) -> Array:
        return np.asarray(sum(np.float32(slope) * scores for slope, scores in zip(self.slopes, earlier, strict=True)))

    def scores(self, earlier: Sequence[Array], factors: Array) -> Array:
        return factors if self.conditional is None else looked_up(self.conditional, self.index_of(earlier), factors)

    def factors(self, earlier: Sequence[Array], scores: Array) -> Array:
        return scores if self.conditional is None else factors_for(self.conditional, self.index_of(earlier), scores)


class Stepwise:
    """The transform of the samples at some `points`, which is built one grade at a time."""

    def __init__(self, points: Array, weights: Array) -> None:
        self.points = points
        self.weights = weights
        self.steps: list[Step] = []
        self.assayed: list[Array] = []
        self.scores: list[Array] = []  # Where a grade was not assayed, it has its median given the earlier ones.
        self.factors: list[Array] = []  # Where it was not assayed, its factor is zero.
        self.loadings = np.zeros((0, 0))  # (score, factor): the linear part of the transform
        self.pairs: list[int] = []  # the number of samples that tie each grade to the earlier ones

    def add(self, values: Array, tails: Tails) -> None:
        """Add a grade, which is NaN where it was not assayed."""
        assayed = np.isfinite(values)
        scores = np.zeros(len(values))
        scores[assayed] = normal_scores(values[assayed], self.weights[assayed], self.points[assayed], despike=True)
        paired = self._paired(assayed)
        if paired.sum() < FEWEST_PAIRS:
            step = Step(np.zeros(len(self.steps)), None, score_table(values[assayed], self.weights[assayed], tails))
            correlation = 0.0
        else:
            step, scores = self._conditional_step(values, scores, paired, tails)
            assert step.conditional is not None
            correlation = float(np.clip((CHANCES * KNOTS) @ step.conditional @ CHANCES, -0.99, 0.99))

        factors = np.where(assayed, step.factors(self.scores, scores), 0)
        row = np.append(correlation * step.slopes @ self.loadings, np.sqrt(1 - correlation**2))
        self.loadings = np.vstack([np.pad(self.loadings, ((0, 0), (0, 1))), row])
        self.scores.append(np.where(assayed, scores, step.scores(self.scores, factors)))
        self.factors.append(factors)
        self.steps.append(step)
        self.assayed.append(assayed)
        self.pairs.append(int(paired.sum()))

    def values(self, number: int) -> Array:
        """The values of a grade, with the medians where it was not assayed."""
        return back_transform(self.steps[number].table, self.scores[number])

    def _paired(self, assayed: Array) -> Array:
        """The samples that have this grade and all earlier ones, or if those are few, any earlier one."""
        if not self.steps:
            return np.zeros(len(assayed), bool)
        complete = assayed & np.all(self.assayed, axis=0)
        return complete if complete.sum() >= ENOUGH_COMPLETE else assayed & np.any(self.assayed, axis=0)

    def _slopes(self, scores: Array, paired: Array) -> Array:
        """Regress the scores on the earlier ones, and scale the result to an index with a variance of one."""
        design = np.column_stack([*self.scores, np.ones(len(scores))])[paired]
        roots = np.sqrt(self.weights[paired] + 1e-3)
        slopes = np.linalg.lstsq(design * roots[:, None], scores[paired] * roots, rcond=1e-6)[0][:-1]
        slopes[0] += 1e-9  # Without any relation, the index is the first score.
        return slopes / np.linalg.norm(slopes @ self.loadings)

    def _conditional_step(self, values: Array, own: Array, paired: Array, tails: Tails) -> tuple[Step, Array]:
        """Fit a step, from the scores that a grade has among its `own` assays. Returns it and the final scores.

        Those scores are biased if the assaying was selective. The grade's histogram is that of its assays together with
        its conditional distributions in the other samples, and the final scores are normal in that histogram.
        """
        assayed = np.isfinite(values)
        slopes = self._slopes(own, paired)
        index = slopes @ np.array(self.scores)
        quantiles = conditional_quantiles(index[paired], own[paired], self.weights[paired])

        # The samples without an assay are gathered at the nearest knots of the index.
        knots = np.abs(index[~assayed, None] - KNOTS).argmin(axis=1)
        lacking = np.bincount(knots, self.weights[~assayed], len(KNOTS))
        stand_ins = looked_up(quantiles, *np.meshgrid(KNOTS[lacking > 0], STAND_INS, indexing="ij")).ravel()
        weights = np.append(self.weights[assayed], np.repeat(lacking[lacking > 0], len(STAND_INS)) / len(STAND_INS))
        grades = np.append(values[assayed], _grades_at(stand_ins, values[assayed], self.weights[assayed], tails))

        scores = np.zeros(len(values))
        ranked = normal_scores(np.append(own[assayed], stand_ins), weights, self.points, despike=False)
        scores[assayed] = ranked[: assayed.sum()]
        return Step(slopes, _normalized(quantiles), score_table(grades, weights, tails)), scores


def _grades_at(scores: Array, assays: Array, weights: Array, tails: Tails) -> Array:
    """The grades with these scores among the `assays`. Below the lowest, positive ones keep falling in proportion."""
    knots, grades = knots_of(assays, weights)
    found = np.interp(scores, knots, grades)
    if grades[0] > 0:
        fall = np.log(np.interp(knots[0] + 1.5, knots, grades) / grades[0]) / 1.5
        found *= np.exp(fall * np.minimum(scores - knots[0], 0))
    return found if tails.minimum is None else np.maximum(found, tails.minimum)


def _normalized(quantiles: Array) -> Array:
    """Transform a table so that it gives normal scores, when its index and its factor are independent and normal."""
    fine = np.linspace(KNOTS[0], KNOTS[-1], 401)
    values = looked_up(quantiles, *np.meshgrid(fine, fine, indexing="ij")).ravel()
    densities = np.exp(-(fine**2) / 2)
    order = np.argsort(values, kind="stable")
    chances = np.outer(densities, densities).ravel()[order] / densities.sum() ** 2
    scores = ndtri(np.clip(np.cumsum(chances) - chances / 2, 1e-12, 1 - 1e-12))
    # The slight slope keeps the rows rising strictly.
    return (np.interp(quantiles, values[order], scores) + 1e-4 * KNOTS).astype(np.float32)
