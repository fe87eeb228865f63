"""Draw a factor at the samples that lack it, anew in each realization."""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import aligned_zeros, solve
from pv_reserves.geostats.simulation.draws import fill_normal
from pv_reserves.geostats.simulation.sgs import follow
from pv_reserves.geostats.spatial.predecessors import nearest_predecessors
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.family import Shape
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.lanes import WIDTH

NEIGHBOURS = 20


class Hints(NamedTuple):
    """What the later grades of the same sample say about a factor, if the transform is taken as linear.

    The likelihood of the factor f is exp(f x pull - f^2 x precision / 2). The pull is the sum of the sample's earlier
    factors and later scores, each times its gain.
    """

    precisions: Array
    gains: Array  # (sample, grade)


def hints_for(number: int, loadings: Array, assayed: Array) -> Hints:
    """`loadings` is (score, factor), and `assayed` is (sample, grade) for the samples that lack grade `number`."""
    precisions, gains = np.zeros(len(assayed)), np.zeros(assayed.shape)
    patterns, which = np.unique(assayed, axis=0, return_inverse=True)
    for place, pattern in enumerate(patterns):
        later = np.flatnonzero(pattern & (np.arange(len(pattern)) > number))
        if later.size:
            rows = np.flatnonzero(which.ravel() == place)
            noise = loadings[later, number + 1 :]
            on_scores = np.linalg.solve(noise @ noise.T, loadings[later, number])
            precisions[rows] = on_scores @ loadings[later, number]
            gains[np.ix_(rows, later)] = on_scores
            gains[rows, :number] = -on_scores @ loadings[later, :number]
    return Hints(precisions, gains)


class Imputer(NamedTuple):
    """Sequential simulation among the samples, in which each one's kriged distribution is updated by its hints.

    In the plan, the samples that are drawn are numbered first, and the known ones after them.
    """

    drawn: Array
    known: Array
    gains: Array
    neighbours: Array
    counts: Array
    weights: Array
    deviations: Array

    @classmethod
    def of(cls, model: Covariance, points: Array, known: Array, drawn: Array, hints: Hints) -> "Imputer":
        """`known` and `drawn` are numbers of `points`. The latter are drawn in their order, and have the `hints`."""
        sequence = points[np.append(known, drawn)]
        ranges, frame = Shape.of(model).overall() if model.sills.any() else (np.ones(3), np.eye(3))
        wanted = np.arange(len(known), len(sequence))
        neighbours, counts = nearest_predecessors(sequence @ frame.T / ranges, wanted, NEIGHBOURS)
        solution = solve(model, sequence, neighbours, counts, sequence[wanted], ordinary=False)
        variances = np.maximum(model.sill - solution.covariance, 1e-6)
        shrinkage = 1 / (1 + hints.precisions * variances)
        weights = (solution.weights * shrinkage[:, None]).astype(np.float32)
        renumbered = ((neighbours - len(known)) % len(sequence)).astype(np.int32)
        deviations = np.sqrt(variances * shrinkage).astype(np.float32)
        return cls(drawn, known, hints.gains, renumbered, counts, weights, deviations)

    def fill(self, factors: Array, others: Array, key: np.uint64) -> None:
        """Complete `factors` (sample, lane). `others` is (grade, sample, lane): earlier factors, and later scores."""
        count = len(self.drawn)
        values = aligned_zeros((count + len(self.known), WIDTH), np.float32)
        values[count:] = factors[self.known]
        fill_normal(values[:count], key)
        # The draw is multiplied by the deviation, so this moves the mean by the variance times the pull.
        values[:count] += self.deviations[:, None] * np.einsum("sg,gsl->sl", self.gains, others[:, self.drawn])
        follow(np.arange(count, dtype=np.int32), self.neighbours, self.counts, self.weights, self.deviations, values)
        factors[self.drawn] = values[:count]
