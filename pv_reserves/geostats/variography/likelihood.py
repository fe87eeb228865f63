"""Vecchia's likelihood of normal scores: the product of each one's density, given its nearest predecessors."""

import copy
from collections.abc import Callable

import numpy as np

from pv_reserves.geostats.estimation.solver import solve
from pv_reserves.geostats.spatial.predecessors import nearest_predecessors
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.family import Shape
from pv_reserves.runtime.compiled import Array

NEIGHBOURS = 20
MOST_TERMS = 4000


class Likelihood:
    def __init__(self, points: Array, scores: Array, shape: Shape) -> None:
        """Find each sample's nearest predecessors, by distances that have half the anisotropy of the `shape`.

        The samples are put in a fixed random order. The early ones are then far apart, and tell of the ranges between
        holes. The late ones have their neighbours down the hole, and tell of the nugget. Of many samples, only the
        earliest and an even selection of the rest become terms.
        """
        order = np.random.default_rng(0).permutation(len(points))
        self.points = points[order]
        self.scores = scores[order]
        self.weight = 1.0
        self.terms = np.arange(len(points))
        if len(points) > MOST_TERMS:
            early = MOST_TERMS // 2
            self.terms = np.append(self.terms[:early], np.linspace(early, len(points) - 1, early).astype(int))

        ranges, frame = shape.overall()
        reduced = self.points @ frame.T / np.sqrt(ranges)
        self.neighbours, self.counts = nearest_predecessors(reduced, self.terms, NEIGHBOURS)

    def errors(self, model: Covariance) -> tuple[Array, Array]:
        """Each simple kriging error e, and its variance s^2."""
        solution = solve(
            model, self.points, self.neighbours, self.counts, self.points[self.terms], ordinary=False, exact=False
        )
        errors = self.scores[self.terms] - np.einsum("ij,ij->i", solution.weights, self.scores[self.neighbours])
        return errors, np.maximum(model.sill - solution.covariance, 0) + 1e-3 * model.sill

    def tempered(self, model: Covariance) -> "Likelihood":
        """Weigh the likelihood down if the errors have heavy tails, which tell less of a variance than normal ones."""
        errors, variances = self.errors(model)
        squares = errors**2 / variances
        tempered = copy.copy(self)
        tempered.weight = 2 / max(squares.var() / (squares.mean() or 1.0) ** 2, 2)
        return tempered

    def deviance(self, model: Covariance) -> float:
        """-2 log L, less a constant: the sum of log(s^2) + e^2 / s^2."""
        errors, variances = self.errors(model)
        return self.weight * float(np.sum(np.log(variances) + errors**2 / variances))

    def residuals_near(self, start: Covariance) -> Callable[[Covariance], Array]:
        """Residuals whose sum of squares has the deviance's slope and expected curvature at `start`: Fisher scoring."""
        first, scale = self.errors(start)

        def residuals(model: Covariance) -> Array:
            errors, variances = self.errors(model)
            terms = [errors / np.sqrt(scale), (variances - first**2) / (np.sqrt(2) * scale)]
            return np.sqrt(self.weight) * np.concatenate(terms)

        return residuals
