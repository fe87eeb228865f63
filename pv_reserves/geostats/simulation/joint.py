"""Joint realizations of several grades, from independent fields of their factors."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.histograms.stepwise import Step
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.imputation import Imputer
from pv_reserves.geostats.simulation.nodes import Drawer, Nodes, in_lanes
from pv_reserves.geostats.simulation.warps import Warps
from pv_reserves.geostats.streams import IMPUTED, stream
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.lanes import WIDTH
from pv_reserves.runtime.parallel import each, stage
from pv_reserves.runtime.tasks import Arrays, Work


class Whole(NamedTuple):
    """What a part is a share of: an earlier grade or else a constant, less the parts of it that come earlier."""

    grade: int | None
    constant: float
    earlier_parts: tuple[int, ...]

    def remainder(self, grades: Sequence[Array]) -> Array:
        whole = self.constant if self.grade is None else grades[self.grade]
        return np.asarray(np.maximum(whole - sum(grades[part] for part in self.earlier_parts), 0))


class Grade(NamedTuple):
    step: Step
    average: Averager
    whole: Whole | None  # If there is one, the step is that of the grade's share of it.
    scores: Array  # of the samples
    imputer: Imputer | None


class Factor(NamedTuple):
    drawer: Callable[[], Drawer]
    samples: Array  # those that it is conditioned on
    warps: Warps | None


class Joint(NamedTuple):
    nodes: Nodes
    grades: Sequence[Grade]
    factors: Sequence[Factor]
    rotation: Array | None  # (stepwise factor, simulated factor)
    density: int | None  # the grade by which the others are weighed within a block
    checked: int  # the grade whose scores are kept
    scores_kept: int
    seed: int

    def prepare(self) -> Work[slice]:
        drawers = []
        for number, factor in enumerate(self.factors):
            with stage(number / len(self.factors), (number + 1) / len(self.factors)):
                drawers.append(factor.drawer())
        return lambda batch: self._realize(drawers, batch)

    def _at_samples(self, batch: slice) -> Array:
        """The factors at the samples, as (factor, sample, lane), with those that are missing drawn for this batch."""
        mixed = np.array([in_lanes(grade.scores) for grade in self.grades])  # Its scores turn into factors one by one.
        scores: list[Array] = []
        for number, grade in enumerate(self.grades):
            factors = np.array(grade.step.factors(scores, mixed[number]), float)
            if grade.imputer is not None:
                grade.imputer.fill(factors, mixed, stream(self.seed, IMPUTED, number, batch.start))
            scores.append(grade.step.scores(scores, factors))
            mixed[number] = factors
        return mixed if self.rotation is None else np.einsum("fg,fsl->gsl", self.rotation, mixed)

    def _realize(self, drawers: Sequence[Drawer], batch: slice) -> Arrays:
        count = batch.stop - batch.start
        fields = []
        for number, (factor, values) in enumerate(zip(self.factors, self._at_samples(batch), strict=True)):
            honoured = values[factor.samples]
            if factor.warps is not None:
                honoured[:, :count] = factor.warps.true_scores(honoured[:, :count], batch)
            with stage(0.7 * number / len(drawers), 0.7 * (number + 1) / len(drawers)):
                fields.append(drawers[number](batch, honoured))

        means = np.empty((len(self.grades), len(self.nodes.cells), count), np.float32)
        kept = np.empty((len(self.nodes.cells), np.clip(self.scores_kept - batch.start, 0, count)), np.float32)

        def average(span: slice) -> None:
            scores = self._scores([field.values_of(span) for field in fields], batch)
            kept[span] = self.nodes.at_middles(scores[self.checked])[:, : kept.shape[1]]
            means[:, span] = self._block_grades(scores)[:, :, :count]

        with stage(0.7, 1):
            each(average, self.nodes.spans())
        stabilized = np.array(max(field.stabilized() for field in fields))
        return {f"grades {number}": grades for number, grades in enumerate(means)} | {
            "scores": kept,
            "stabilized": stabilized,
        }

    def _scores(self, values: list[Array], batch: slice) -> list[Array]:
        """The scores of each grade at some points, from the `values` of the fields there."""
        for factor, field in zip(self.factors, values, strict=True):
            if factor.warps is not None:
                factor.warps.apply(field, batch)
        if self.rotation is not None:
            values = list(np.tensordot(self.rotation.astype(np.float32), np.array(values), 1))
        scores: list[Array] = []
        for grade, factors in zip(self.grades, values, strict=True):
            scores.append(grade.step.scores(scores, factors))
        return scores

    def _block_grades(self, scores: list[Array]) -> Array:
        """The (grade, block, lane) means, from the scores of the points."""
        per_block = self.nodes.per_block
        if self.density is None and not any(grade.whole for grade in self.grades):
            return np.array([grade.average(own, per_block) for grade, own in zip(self.grades, scores, strict=True)])
        points: list[Array] = []
        for grade, own in zip(self.grades, scores, strict=True):
            values = grade.average.of_points(own)
            points.append(values if grade.whole is None else values * grade.whole.remainder(points))
        by_block = np.array(points, np.float32).reshape(len(points), -1, per_block, WIDTH)
        if self.density is None:
            return by_block.mean(axis=2)
        densities = by_block[self.density]
        means = np.einsum("gbpl,bpl->gbl", by_block, densities) / densities.sum(axis=1)
        means[self.density] = densities.mean(axis=1)
        return means
