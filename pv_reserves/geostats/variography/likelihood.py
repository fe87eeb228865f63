"""Vecchia's likelihood of normal scores: the product of each one's density, given its nearest predecessors."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.estimation.solver import solve
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array

NEIGHBOURS = 20
MOST_TERMS = 4000


class Likelihood:
    def __init__(self, points: Array, scores: Array, matrix: Array) -> None:
        """Find each sample's nearest predecessors, with distances measured after multiplying by `matrix`.

        The samples are put in a fixed random order, so that the early ones are far apart.
        """
        order = np.random.default_rng(0).permutation(len(points))
        self.points = points[order]
        self.scores = scores[order]
        reduced = self.points @ matrix.T
        starts = np.unique(np.geomspace(1, len(points), 150).round().astype(int))
        self.neighbours = np.zeros((len(points), NEIGHBOURS), np.int32)
        self.counts = np.zeros(len(points), np.int32)
        for start, stop in pairwise(starts):
            count = min(start, NEIGHBOURS)
            _, nearest = cKDTree(reduced[:start]).query(reduced[start:stop], range(1, count + 1))
            self.neighbours[start:stop, :count] = nearest
            self.counts[start:stop] = count
        self.terms = slice(None, None, math.ceil(len(points) / MOST_TERMS))
        self.neighbours = self.neighbours[self.terms].copy()
        self.counts = self.counts[self.terms].copy()

    def errors(self, model: Covariance) -> tuple[Array, Array]:
        """Each simple kriging error e, and its variance s^2."""
        solution = solve(
            model, self.points, self.neighbours, self.counts, self.points[self.terms], ordinary=False, exact=False
        )
        errors = self.scores[self.terms] - np.einsum("ij,ij->i", solution.weights, self.scores[self.neighbours])
        return errors, np.maximum(model.sill - solution.covariance, 0) + 1e-3 * model.sill

    def deviance(self, model: Covariance) -> float:
        """-2 log L per sample, less a constant: the mean of log(s^2) + e^2 / s^2."""
        errors, variances = self.errors(model)
        return float(np.mean(np.log(variances) + errors**2 / variances))

    def residuals_near(self, start: Covariance) -> Callable[[Covariance], Array]:
        """Residuals whose sum of squares has the deviance's slope and expected curvature at `start`: Fisher scoring."""
        first, scale = self.errors(start)

        def residuals(model: Covariance) -> Array:
            errors, variances = self.errors(model)
            terms = [errors / np.sqrt(scale), (variances - first**2) / (np.sqrt(2) * scale)]
            return np.concatenate(terms) / np.sqrt(len(scale))

        return residuals
