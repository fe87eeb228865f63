"""What the data say about a family of models: its likeliest member, and the others that remain plausible."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.variography.covariance import Covariance, covariances
from pv_reserves.geostats.variography.family import Family, Shape, dimensions_of
from pv_reserves.geostats.variography.likelihood import Likelihood
from pv_reserves.geostats.variography.variogram_map import Map
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, stage

Residuals = Callable[[Covariance], Array]

STEP = 1e-3
"""Of the finite differences. It is wide, so that rounding errors do not reach the result."""

MOST_ITERATIONS = 30
SMALLEST_GAIN = 0.02
"""The search stops when a step lowers -2 log posterior by less than this."""

MOST_LENGTHENING = 1.5
"""No plausible range is more than this many times the model's longest. Longer ones change little, and cost much."""


class Evidence(NamedTuple):
    """The likelihood of the scores and the misfit to a variogram map, either of which may be left out."""

    likelihood: Likelihood | None = None
    cells: Map | None = None
    trust: float = 0.0  # the weight of the map's mean squared misfit

    def misfit(self, model: Covariance) -> Array:
        if self.cells is None:
            return np.zeros(0)
        gamma = model.sill - covariances(model, self.cells.lags, with_nugget=False)
        return np.sqrt(self.trust * self.cells.weights) * (gamma - self.cells.gamma)

    def cost(self, model: Covariance) -> float:
        deviance = 0.0 if self.likelihood is None else self.likelihood.deviance(model)
        return deviance + float(np.square(self.misfit(model)).sum())

    def residuals_near(self, start: Covariance) -> Residuals:
        """Residuals whose sum of squares has the slope and the expected curvature of the cost at `start`."""
        if self.likelihood is None:
            return self.misfit
        scoring = self.likelihood.residuals_near(start)
        return lambda model: np.concatenate([scoring(model), self.misfit(model)])


def _slope_and_precision(family: Family, evidence: Evidence, x: Array) -> tuple[Array, Array]:
    """The gradient of -log posterior, and its expected curvature."""
    residuals = evidence.residuals_near(family.shape(x).packed())
    places = [x, *(x + STEP * np.eye(len(x)))]
    with stage(0, 0):
        here, *moved = each(lambda place: residuals(family.shape(place).packed()), places)
    jacobian = (np.array(moved) - here) / STEP
    return np.einsum("pn,n->p", jacobian, here) + x, np.einsum("pn,qn->pq", jacobian, jacobian) + np.eye(len(x))


def likeliest(family: Family, evidence: Evidence, start: Array | None = None) -> Array:
    """Find the mode of the posterior by Fisher scoring. A step that does not help is damped until it does."""

    def cost(x: Array) -> float:
        return evidence.cost(family.shape(x).packed()) + float(x @ x)

    x = np.zeros(family.size) if start is None else start
    lowest = cost(x)
    for _ in range(MOST_ITERATIONS):
        slope, precision = _slope_and_precision(family, evidence, x)
        before = lowest
        for damping in (0, *np.geomspace(1, 4096, 7)):
            step = np.linalg.solve(precision + damping * np.eye(len(x)), -slope)
            step /= max(np.abs(step).max(), 1)
            found = cost(x + step)
            if found < lowest:
                x, lowest = x + step, found
                break
        if before - lowest < SMALLEST_GAIN:
            break
    return x


class Plausible:
    """The models that scatter about a given one as widely as the prior and the samples allow: Laplace's posterior."""

    def __init__(self, model: Covariance, points: Array, scores: Array) -> None:
        """The `scores` have a variance of one, and the `points` are in the model's frame."""
        self.model = model
        centre = Shape.of(model)
        centre = centre._replace(logs=centre.logs.round(9))  # Rounding errors must not choose among equal neighbours.
        longest = MOST_LENGTHENING * float(np.exp(np.linalg.eigvalsh(centre.logs).max()))
        self._family = Family(centre, dimensions_of(points), longest)
        likelihood = Likelihood(points, scores, centre).tempered(centre.packed())
        _, precision = _slope_and_precision(self._family, Evidence(likelihood), np.zeros(self._family.size))
        self._scatter = np.linalg.inv(np.linalg.cholesky(precision)).T

    def _at(self, normals: Array) -> Covariance:
        return self._family.shape(self._scatter @ normals).packed(self.model.sill)

    def drawn(self, count: int, rng: np.random.Generator) -> list[Covariance]:
        return [self._at(normals) for normals in rng.standard_normal((count, self._family.size))]

    def opposites(self, pairs: int, lags: Array, rng: np.random.Generator) -> list[Covariance]:
        """Pairs of opposites around the given model, which together with it stand for all plausible ones.

        What matters most to a tonnage is the continuity at the `lags` of a block. The models are evenly spaced in that
        continuity, with its full variance, and are random in every other respect.
        """

        def continuity(normals: Array) -> float:
            return float(covariances(self._at(normals), lags, with_nugget=False).mean())

        rises = np.array([continuity(unit) - continuity(-unit) for unit in np.eye(self._family.size) / 2])
        along = rises / (np.linalg.norm(rises) or 1.0)
        steps = np.arange(1, pairs + 1)
        others = rng.standard_normal((pairs, len(along)))
        others -= np.outer(others @ along, along)
        deviations = np.outer(steps / np.sqrt(np.mean(steps**2)), along) + others
        deviations *= np.sqrt(1 + 1 / (2 * pairs))  # That makes up for the given model, which does not deviate.
        return [self._at(sign * deviation) for deviation in deviations for sign in (1, -1)]
