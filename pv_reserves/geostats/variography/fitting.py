"""Fit a nested anisotropic model, with its orientation, to the pairs of samples in every direction at once.

The model of the normal scores is fitted to their variogram map by weighted least squares. The map is then drawn again
in the frame of that fit, where its cells follow the anisotropy, and the model is fitted anew. Last, the likelihood of
the scores refines it: unlike the map, that is not misled by samples that cluster in high grades.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from pv_reserves.errors import InputError
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.geometry import COINCIDENT, angles_of, axes, is_flat
from pv_reserves.geostats.spatial.spacing import closest_spacing, rounded, sparse_spacing
from pv_reserves.geostats.variography.covariance import Covariance, covariances
from pv_reserves.geostats.variography.likelihood import Likelihood
from pv_reserves.geostats.variography.variogram import STRUCTURES, Variogram
from pv_reserves.geostats.variography.variogram_map import Map, variogram_map
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, stage

TRUST = 1.0
"""The weight of the map's mean squared misfit beside the deviance per sample. It keeps the long ranges, of which the
likelihood says little, on the experimental variogram."""

SCORING_STEPS = 4

CAUTION = 5e-4
"""The misfit that an anisotropy must remove, per squared log ratio of its ranges. Any one deposit looks somewhat
anisotropic by chance; on synthetic deposits, kriging is best with a value between 2e-4 and 2e-3."""


class Shape(NamedTuple):
    """A standardized model whose structures share their axes."""

    shares: Array  # of the sill: the nugget, then each structure
    ranges: Array  # (structure, axis)
    frame: Array  # the axes, as rows

    def overall_ranges(self) -> Array:
        return np.exp(np.average(np.log(self.ranges), axis=0, weights=self.shares[1:] + 1e-9))


class Problem(NamedTuple):
    kinds: Array
    flat: bool
    rigid: bool  # whether the ellipsoids keep their shape and orientation, and only their sizes are fitted
    nugget: float | None  # as a share of the sill, if it is given
    shortest: float
    longest: float


def _packed(shape: Shape, problem: Problem) -> Covariance:
    return Covariance(
        float(shape.shares[0]), 1.0, problem.kinds, shape.shares[1:].copy(), shape.frame / shape.ranges[:, :, None]
    )


def _correlations(shape: Shape, cells: Map, problem: Problem) -> Array:
    return covariances(_packed(shape, problem), cells.lags, with_nugget=False)


def _misfit(shape: Shape, cells: Map, problem: Problem) -> Array:
    return np.sqrt(cells.weights) * (1 - _correlations(shape, cells, problem) - cells.gamma)


def _fit_from(
    start: Shape, cells: Map, problem: Problem, evaluations: int, likelihood: Likelihood | None = None
) -> tuple[float, Shape]:
    """Fit a model, starting from `start`. Returns its misfit and its shape.

    The optimizer's vector holds the shares of the sill, then the logarithms of the ranges, and then the rotation.
    """
    count = len(problem.kinds)
    if problem.rigid:
        free_axes = 1
        turns = 0
    elif problem.flat:
        free_axes = 2
        turns = 1
    else:
        free_axes = 3
        turns = 3
    proportions = start.ranges / start.ranges.max(axis=1, keepdims=True) if problem.rigid else np.ones((count, 3))

    def shape_of(x: Array) -> Shape:
        # Each share takes a fraction of what the earlier ones left, so they stay positive and sum to one.
        taken = np.concatenate([[x[0] if problem.nugget is None else problem.nugget], x[1:count], [1]])
        shares = taken * np.cumprod(np.concatenate([[1], 1 - taken[:-1]]))
        free_ranges = np.exp(x[count : len(x) - turns]).reshape(count, free_axes)
        ranges = free_ranges[:, np.minimum([0, 1, 2], free_axes - 1)]  # The last free axis stands for the rest.
        turn = Rotation.from_rotvec(np.concatenate([np.zeros(3 - turns), x[len(x) - turns :]]))
        return Shape(shares, ranges * proportions, start.frame @ turn.as_matrix())

    def residuals(x: Array) -> Array:
        shape = shape_of(x)
        stretch = np.log(shape.ranges[:, :free_axes])
        stretch -= stretch.mean(axis=1, keepdims=True)
        # Where the pairs do not tell, prefer no anisotropy, and structures of one shape.
        doubts = np.concatenate([stretch.mean(axis=0), 2 * (stretch - stretch.mean(axis=0)).ravel()])
        return np.concatenate([_misfit(shape, cells, problem), np.sqrt(CAUTION) * doubts])

    shortest = np.minimum(problem.shortest / proportions.min(axis=1), problem.longest / 2).repeat(free_axes)
    low = np.concatenate([np.zeros(count), np.log(shortest), np.full(turns, -9)])
    high = np.concatenate([np.ones(count), np.full(count * free_axes, np.log(problem.longest)), np.full(turns, 9)])
    taken = start.shares[:-1] / np.maximum(1 - np.cumsum(start.shares)[:-1] + start.shares[:-1], 1e-9)
    x = np.concatenate([taken, np.log((start.ranges / proportions)[:, :free_axes]).ravel(), np.zeros(turns)])
    x = np.clip(x, low + 1e-3, high - 1e-3)
    if likelihood is None:
        fit = least_squares(residuals, x, bounds=(low, high), max_nfev=evaluations)
        return float(fit.cost), shape_of(fit.x)

    def cost(x: Array) -> float:
        return likelihood.deviance(_packed(shape_of(x), problem)) + TRUST * np.square(residuals(x)).sum()

    def step_from(x: Array) -> Array:
        scoring = likelihood.residuals_near(_packed(shape_of(x), problem))

        def both(x: Array) -> Array:
            return np.concatenate([scoring(_packed(shape_of(x), problem)), np.sqrt(TRUST) * residuals(x)])

        return np.asarray(least_squares(both, x, bounds=(low, high), max_nfev=6).x - x)

    for _ in range(evaluations):
        step = step_from(x)
        x = min((x + share * step for share in (0, 0.25, 0.5, 1)), key=cost)
    return cost(x), shape_of(x)


def _best(starts: Sequence[Shape], cells: Map, problem: Problem) -> Shape:
    """Fit briefly from each start, and then finish the fit that did best."""
    trials = each(lambda start: _fit_from(start, cells, problem, 12), starts)
    _, best = min(trials, key=lambda trial: trial[0])
    _, refined = _fit_from(best, cells, problem, 100)
    return refined


def _starts(count: int, longest_ranges: Array, frames: Sequence[Array]) -> list[Shape]:
    shares = np.concatenate([[0.2], np.full(count, 0.8 / count)])
    ranges = np.outer(np.geomspace(1, 0.25, count)[::-1], longest_ranges)
    return [Shape(shares, ranges * scale, frame) for frame in frames for scale in (1, 0.3)]


def _as_variogram(shape: Shape, kinds: Sequence[str], sill: float, problem: Problem, direction: Array) -> Variogram:
    """Name the axes as a geologist would, and round the numbers. A structure with next to no sill is left out."""
    overall = shape.overall_ranges()
    frame = shape.frame @ direction.T
    if problem.flat:
        overall[2] = 0  # Flat data say nothing about the third axis, so it stays the vertical one.
    major, minor, vertical = np.argsort(-overall, kind="stable")
    is_isotropic = np.ptp(shape.ranges, axis=1).max() == 0
    angles = [0.0, 0.0, 0.0]
    if not is_isotropic:
        # Adding zero turns -0.0 into 0.0.
        angles = [round(angle, 1) + 0.0 for angle in angles_of(frame[major], frame[minor])]
    shares = np.where(shape.shares < 0.005, 0, shape.shares)
    if problem.nugget is not None and shares[1:].any():
        shares = np.concatenate([[problem.nugget], shares[1:] * (1 - problem.nugget) / shares[1:].sum()])
    sills = [rounded(share * sill / shares.sum(), 4) for share in shares]
    # The largest part absorbs the rounding, so that the parts add up to the sill.
    sills[int(np.argmax(sills))] = rounded(max(sills) + sill - sum(sills), 12)
    structures = [
        STRUCTURES[kind](sill=part, ranges=[rounded(r) for r in ranges[[major, minor, vertical]]], angles=angles)
        for kind, part, ranges in zip(kinds, sills[1:], shape.ranges, strict=True)
        if part > 0
    ]
    return Variogram(nugget=sills[0], structures=sorted(structures, key=lambda structure: np.prod(structure.ranges)))


def default_reach(points: Array) -> float:
    """The longest lag worth fitting: five drill spacings, but a quarter to a half of the diameter of the data."""
    diameter = 2 * float(np.quantile(np.linalg.norm(points - points.mean(axis=0), axis=1), 0.95))
    return rounded(float(np.clip(5 * sparse_spacing(points), diameter / 4, diameter / 2)), 2)


class Fitter:
    """Fits models to variables at the same samples, which are in the frame whose axes are the columns of `direction`.

    The anisotropy is found once, from the normal `scores`. A few high grades would steer it anywhere; ranks do not.
    Every variable then gets its own nugget, sills and sizes of those ellipsoids.
    """

    def __init__(
        self,
        points: Array,
        weights: Array,
        scores: Array,
        *,
        isotropic: bool,
        kinds: Sequence[str],
        reach: float,
        direction: Array,
    ) -> None:
        self.points = points
        self.weights = weights
        self.kinds = kinds
        self.reach = reach
        self.direction = direction
        codes = np.array([STRUCTURES[kind]._code for kind in kinds], np.int64)
        shortest = min(2 * closest_spacing(points), reach / 2)
        self.problem = Problem(
            codes, is_flat(points), rigid=isotropic, nugget=None, shortest=shortest, longest=4 * reach
        )
        self.shape = _starts(len(kinds), np.full(3, 0.8 * reach), [np.eye(3)])[0]
        attitudes = [(0, 0)] if self.problem.flat else [(0, 0), (-45, 0), (45, 0), (0, 90)]
        frames = [axes((azimuth, dip, rake)) for azimuth in (0, 60, 120) for dip, rake in attitudes]
        ratios = np.array([0.8, 0.8, 0.8] if isotropic else [0.8, 0.56, 0.32])
        with stage(0, 0.3):
            self.cells = self._map(scores)
        with stage(0.3, 0.6):
            starts = _starts(len(kinds), reach * ratios, frames[:1] if isotropic else frames)
            self.shape = _best(starts, self.cells, self.problem)
        with stage(0.6, 0.8):
            self.cells = self._map(scores)
        self.shape = _fit_from(self.shape, self.cells, self.problem, 100)[1]
        likelihood = Likelihood(points, scores, self.shape.frame / np.sqrt(self.shape.overall_ranges())[:, None])
        self.shape = _fit_from(self.shape, self.cells, self.problem, SCORING_STEPS, likelihood)[1]

    def _map(self, values: Array) -> Map:
        """Compute the variogram map of `values` in the frame of the present shape.

        The map reaches less far along the shape's short axes, unless that leaves too few cells to fit.
        """
        overall = self.shape.overall_ranges()
        stretches = []
        if self.reach > COINCIDENT:
            stretches = [np.maximum(overall / overall.max(), 0.1), np.ones(3)]
        for stretch in stretches:
            matrix = self.shape.frame / (self.reach * np.sqrt(stretch))[:, None]
            cells = variogram_map(self.points, values, self.weights, matrix)
            if len(cells.gamma) >= 4 * len(self.kinds) + 2:
                return cells
        raise InputError(
            f"Too few of the {len(values)} samples are within {self.reach:g} of each other to fit a variogram. "
            "Raise max_distance, or give a model of your own."
        )

    def _implied(self, values: Array) -> Map:
        """The standardized map of a function of the scores, if pairs of scores are Gaussian with the fitted model."""
        squares = np.square(Anamorphosis.of_samples(values, self.weights).coefficients[1:])
        implied = np.polynomial.polynomial.polyval(_correlations(self.shape, self.cells, self.problem), [0, *squares])
        return self.cells._replace(gamma=1 - implied / weighted_moments(values, self.weights)[1])

    def fit(
        self, values: Array, sill: float | None = None, nugget: float | None = None, *, from_scores: bool = True
    ) -> Variogram:
        """The model of `values` with the given total sill, or else their declustered variance.

        Close pairs are mostly infill around high grades, which vary far more than grades at large, and would make the
        model all nugget. So `from_scores` fits the variogram that the scores' model p(h) implies instead: the grades'
        covariance is the sum of c_n^2 p(h)^n, for their Hermite coefficients c_n.
        """
        if np.ptp(values) == 0:
            raise InputError("There is no variogram to fit: all samples are on one side of the threshold. Move it.")
        sill = sill or rounded(weighted_moments(values, self.weights)[1], 4)
        if nugget is not None and nugget >= sill:
            raise InputError(
                f"nugget={nugget:g} is not below the sill, {sill:g}. Give it in the same units, not as a share."
            )
        problem = self.problem._replace(rigid=True, nugget=None if nugget is None else nugget / sill)
        with stage(0.8, 0.9):
            cells = self._implied(values) if from_scores else self._map(values / np.sqrt(sill))
        with stage(0.9, 1):
            fresh_starts = _starts(len(self.kinds), self.shape.overall_ranges(), [self.shape.frame])
            shape = _best([self.shape, *fresh_starts], cells, problem)
        return _as_variogram(shape, self.kinds, sill, problem, self.direction)

    def fit_series(self, indicators: Array, proportions: Array) -> list[Variogram]:
        """A model with a sill of one for each column of indicators.

        Each is the median's model with its own nugget and size, fitted to the variogram that the scores' model implies
        at its threshold. So they change smoothly, and lose continuity towards both tails.
        """
        problem = self.problem._replace(rigid=True)
        maps = [self._implied(column) for column in indicators.T]
        median = _best([self.shape], maps[np.abs(proportions - 0.5).argmin()], problem)
        structured = (median.shares[1:] + 1e-6) / (median.shares[1:] + 1e-6).sum()

        def shape_of(x: Array) -> Shape:
            return Shape(np.append(x[0], (1 - x[0]) * structured), median.ranges * np.exp(x[1]), median.frame)

        def fit(cells: Map) -> Variogram:
            best = least_squares(lambda x: _misfit(shape_of(x), cells, problem), [0.3, 0], bounds=([0, -2], [0.95, 2]))
            return _as_variogram(shape_of(best.x), self.kinds, 1.0, problem, self.direction)

        return [fit(cells) for cells in maps]
