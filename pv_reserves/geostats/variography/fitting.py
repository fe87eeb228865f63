"""Fit a nested anisotropic model, with its orientation, to samples.

The model of the normal scores is the mode of a posterior: the weak priors of `family`, times the likelihood of the
scores. Few samples therefore give a moderate model, and infill around high grades does not mislead it. The models of
grades and of indicators follow from that of the scores.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.geometry import COINCIDENT, angles_of
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.geostats.variography.covariance import covariances
from pv_reserves.geostats.variography.family import Family, Shape, diameter, dimensions_of, moderate_shape, one_body
from pv_reserves.geostats.variography.likelihood import Likelihood
from pv_reserves.geostats.variography.posterior import Evidence, likeliest
from pv_reserves.geostats.variography.variogram import STRUCTURES, Variogram
from pv_reserves.geostats.variography.variogram_map import Map, variogram_map
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import report, stage

TRUST = 1.0
"""The weight of the map's mean squared misfit, for each term of the likelihood. Where samples are many, it keeps the
long ranges, of which the likelihood says little, on the experimental variogram."""

TRUST_IN_OWN_PAIRS = 20.0
"""The same for each sample, where a variable is fitted to its own pairs alone."""

TRUST_IN_IMPLIED = 1e5
"""The weight of a map that the scores' model implies, which has no noise."""


def as_variogram(shape: Shape, sill: float, direction: Array, *, flat: bool, nugget: float | None = None) -> Variogram:
    """Name the axes as a geologist would, and round the numbers. A structure with next to no sill is left out.

    The `shape` is in the frame whose axes are the columns of `direction`. A `nugget` is a share to keep exactly.
    """
    shares = np.where(shape.shares < 0.005, 0, shape.shares)
    if nugget is not None and shares[1:].any():
        shares = np.concatenate([[nugget], shares[1:] * (1 - nugget) / shares[1:].sum()])
    sills = [rounded(share * sill / shares.sum(), 4) for share in shares]
    # The largest part absorbs the rounding, so that the parts add up to the sill.
    sills[int(np.argmax(sills))] = rounded(max(sills) + sill - sum(sills), 12)
    kinds = {kind._code: kind for kind in STRUCTURES.values()}
    structures = []
    for code, part, logs in zip(shape.kinds, sills[1:], shape.logs, strict=True):
        if part > 0:
            ranges, angles = _ellipsoid(logs, direction, flat)
            structures.append(kinds[code](sill=part, ranges=ranges, angles=angles))
    return Variogram(nugget=sills[0], structures=sorted(structures, key=lambda structure: np.prod(structure.ranges)))


def _ellipsoid(logs: Array, direction: Array, flat: bool) -> tuple[list[float], list[float]]:
    """The ranges from the longest to the shortest, and their angles. On a map, the vertical range is the minor one."""
    used = 2 if flat else 3
    log_ranges, columns = np.linalg.eigh(logs[:used, :used])
    ranges = [rounded(length) for length in np.exp(log_ranges[::-1])]
    if ranges[0] == ranges[-1]:
        return [ranges[0]] * 3, [0.0, 0.0, 0.0]
    major, minor = (direction[:, :used] @ columns).T[::-1][:2]
    # Adding zero turns -0.0 into 0.0.
    return [*ranges[:2], ranges[-1]], [round(angle, 1) + 0.0 for angle in angles_of(major, minor)]


def default_reach(points: Array) -> float:
    """The longest lag worth fitting: five drill spacings, but a quarter to a half of the diameter of the data."""
    spacing = sparse_spacing(points)
    width = diameter(one_body(points, spacing))
    return rounded(float(np.clip(5 * spacing, width / 4, width / 2)), 2)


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
        spacing: float,
        direction: Array,
    ) -> None:
        self.points = points
        self.weights = weights
        self.reach = reach
        self.direction = direction
        codes = np.array([STRUCTURES[kind]._code for kind in kinds], np.int64)
        self.shape = moderate_shape(points, codes, spacing, isotropic=isotropic)
        self.family = Family(self.shape, dimensions_of(points), longest=4 * max(reach, COINCIDENT), rigid=isotropic)

        # The neighbours of the likelihood and the cells of the map follow the anisotropy, so a first fit finds it.
        first = likeliest(self.family, Evidence(Likelihood(points, scores, self.shape))).round(2)
        report(0.4)
        self.shape = self.family.shape(first)
        with stage(0.4, 0.6):
            self.cells = self._map(scores)
        likelihood = Likelihood(points, scores, self.shape).tempered(self.shape.packed())
        evidence = Evidence(likelihood, self.cells, TRUST * len(likelihood.terms))
        self.shape = self.family.shape(likeliest(self.family, evidence, first))
        report(0.8)

    def _map(self, values: Array) -> Map:
        """Compute the variogram map of `values` in the frame of the present shape.

        The map reaches less far along the shape's short axes, unless that leaves too few cells to fit.
        """
        ranges, frame = self.shape.overall()
        stretches = []
        if self.reach > COINCIDENT:
            stretches = [np.maximum(ranges / ranges.max(), 0.1), np.ones(3)]
        for stretch in stretches:
            matrix = frame / (self.reach * np.sqrt(stretch))[:, None]
            cells = variogram_map(self.points, values, self.weights, matrix)
            if len(cells.gamma) >= 4 * len(self.shape.kinds) + 2:
                return cells
        raise InputError(
            f"Too few of the {len(values)} samples are within {self.reach:g} of each other to fit a variogram. "
            "Raise max_distance, or give a model of your own."
        )

    def _implied(self, values: Array) -> Map:
        """The standardized map of a function of the scores, if pairs of scores are Gaussian with the fitted model.

        It also has lags shorter than any between the samples, since those decide the variance of blocks.
        """
        lags = np.concatenate([self.cells.lags, self.cells.lags / 8])
        squares = np.square(Anamorphosis.of_samples(values, self.weights).coefficients[1:])
        correlations = covariances(self.shape.packed(), lags, with_nugget=False)
        implied = np.polynomial.polynomial.polyval(correlations, [0, *squares])
        gamma = 1 - implied / weighted_moments(values, self.weights)[1]
        return Map(lags, gamma, np.tile(self.cells.weights, 2) / 2)

    def _refitted(self, cells: Map, trust: float, sill: float, nugget: float | None = None) -> Variogram:
        """Keep the ellipsoids of the scores, and fit their sizes and sills to a standardized map."""
        family = replace(self.family, centre=self.shape, rigid=True, nugget=nugget)
        shape = family.shape(likeliest(family, Evidence(None, cells, trust)))
        return as_variogram(shape, sill, self.direction, flat=family.dimensions == 2, nugget=nugget)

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
        share = None if nugget is None else nugget / sill
        if from_scores:
            return self._refitted(self._implied(values), TRUST_IN_IMPLIED, sill, share)
        with stage(0.8, 1):
            cells = self._map(values / np.sqrt(sill))
        return self._refitted(cells, TRUST_IN_OWN_PAIRS * len(values), sill, share)

    def fit_series(self, indicators: Array) -> list[Variogram]:
        """A model with a sill of one for each column of indicators.

        Each is fitted to the variogram that the scores' model implies at its threshold. So they change smoothly, and
        lose continuity towards both tails.
        """
        return [self._refitted(self._implied(column), TRUST_IN_IMPLIED, 1.0) for column in indicators.T]
