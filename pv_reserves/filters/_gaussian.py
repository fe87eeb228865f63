"""What the methods that work in normal scores share."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Switch, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._estimation import DISCRETIZATION, Distributes, Estimator, Setting, neighbourhood
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._scores import REFERENCE, UsesScores, UsesTails
from pv_reserves.filters._variography import FITTED, UsesVariogram
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.histograms.normal_scores import ScoreTable
from pv_reserves.geostats.simulation.trend import score_means
from pv_reserves.geostats.spatial.geometry import Counts, Grid
from pv_reserves.geostats.spatial.places import mean_by, places
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.runtime.compiled import Array

NO_SAMPLES = Assays(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), np.zeros(0), None)


class Gaussian(NamedTuple):
    setting: Setting
    model: Covariance  # in the block model's frame
    scores: Array  # one for each of the setting's samples
    table: ScoreTable | None  # None where the values are Gaussian already
    discretization: Counts
    about: dict[str, Any]
    means: Array | None  # with a trend, the mean score of each block; the scores and the model are then of residuals

    @property
    def offsets(self) -> Array:
        return self.setting.grid.discretize(self.discretization)


def _at_samples(grid: Grid, values: Array, points: Array) -> Array:
    """The value of the block that holds each point, or else of the nearest block that has one."""
    cells = grid.holding(points)
    if (elsewhere := (cells < 0) | ~np.isfinite(values[cells])).any():
        known = np.flatnonzero(np.isfinite(values))
        cells[elsewhere] = known[cKDTree(grid.centres(known)).query(grid.to_local(points[elsewhere]))[1]]
    return values[cells]


class GaussianMethod(Estimator, UsesVariogram, UsesScores, UsesTails, Distributes):
    inputs = (BLOCKS, SAMPLES, FITTED, REFERENCE)
    _whole_range = True
    discretization = Three(
        "Points per block; (1, 1, 1) is point support. By default 3 x 3 x 2, or 5 x 5 in 2-D.", None, DISCRETIZATION
    )
    transform = Switch("Transform to normal scores and back. Turn it off for values that are Gaussian already.", True)

    def _prepare(
        self,
        blocks: Blocks,
        samples: Samples | None,
        fitted: Table | None,
        reference: Samples | None,
        trend: str | None = None,
    ) -> Gaussian:
        if reference is not None and not self.transform:
            raise InputError("A reference distribution needs transform=True.")
        source = reference or samples
        table = self._table(source.assays(self.grade)) if source is not None and self.transform else None
        scored = self._scored(samples, reference) if samples else None
        means, variance = None, 1.0
        if trend is not None:
            means, variance = self._score_means(blocks, trend, table)
            scored = scored and scored._replace(values=scored.values - _at_samples(blocks.grid, means, scored.points))
        model = self._model(fitted, scored, sill=table and 1.0)
        if table is not None:
            model = self._standardized(model) if trend is None else model.rescaled(variance)
        if samples is None or scored is None:
            search = self.search or default_search(model, None)
            hood = neighbourhood(search, NO_SAMPLES, blocks.grid)
            setting, scores = Setting(blocks.grid, blocks.chosen(self.mask), NO_SAMPLES, search, hood), np.zeros(0)
        else:
            setting, scores = self._setting(blocks, samples, model), mean_by(places(scored.points)[0], scored.values)
        discretization = self.discretization or ((5, 5, 1) if setting.flat else (3, 3, 2))
        self._record(search=setting.search, discretization=discretization)
        return Gaussian(
            setting,
            pack(model, blocks.grid.direction),
            scores,
            table,
            discretization,
            self._about(source, discretization),
            means,
        )

    def _score_means(self, blocks: Blocks, name: str, table: ScoreTable | None) -> tuple[Array, float]:
        """The mean score of each block that has a trend, and the variance that is left about it."""
        trend, cells = blocks.numbers(name), blocks.chosen(self.mask)
        for cell in cells[~np.isfinite(trend[cells])][:1]:
            raise InputError(f"{name!r} is missing in {blocks.describe_block(cell)}. Give a trend throughout the mask.")
        if table is None:
            return trend, 1.0
        known = np.flatnonzero(np.isfinite(trend))
        trend[known], variance = score_means(table, trend[known], np.searchsorted(known, cells))
        self._record(residual_variance=variance)
        return trend, variance

    def _standardized(self, model: Variogram) -> Variogram:
        """Normal scores have a variance of one. Any other sill would distort the histogram."""
        if not 0.75 <= model.sill <= 1.33:
            raise InputError(
                f"The variogram has a sill of {model.sill:g}, so it is not that of normal scores, whose sill is 1. "
                f"Fit one to '{self.grade}_ns' from normal_scores; or, to use this shape, pass variogram.rescaled()."
            )
        if abs(model.sill - 1) > 0.005:
            self._warn(f"The variogram's sill is {model.sill:g}. It was rescaled to 1, the variance of normal scores.")
        return model.rescaled()

    def _scored(self, samples: Samples, reference: Samples | None) -> Assays:
        """The samples with their normal scores."""
        assays = samples.assays(self.grade)
        if not self.transform:
            return assays
        if reference is None:
            self._note_weights(samples)
        return assays._replace(values=self._scores(assays, reference.assays(self.grade) if reference else None))
