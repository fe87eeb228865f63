"""What the methods that work in normal scores take, and how they get ready."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import Switch
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.following import unfolded
from pv_reserves.filters._steps.scores import TIES, HistogramTails, scores_of, table_of
from pv_reserves.filters._steps.setting import (
    Setting,
    grade_metadata,
    report_weights,
    set_up,
    setting_of,
    support_of,
)
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.domains.sheet_frame import FollowedBody
from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES, default_search
from pv_reserves.geostats.histograms.normal_scores import ScoreTable
from pv_reserves.geostats.simulation.trend import score_means
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.spatial.places import mean_by, places
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.model.arrays import Description
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array

DISCRETIZATION_IN_3D = (3, 3, 2)
NO_SAMPLES = Assays(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), np.zeros(0), None)


class GaussianModel(Group):
    """A grade whose normal scores are a Gaussian field, and the blocks in which it is wanted."""

    grade = common.GRADE
    variogram = common.VARIOGRAM.but(
        help="The model of the normal scores: a Variogram, its text, the path of its file, or 'fit'."
    )
    search = common.SEARCH
    mask = common.MASK
    discretization = common.discretization("3 x 3 x 2")
    transform = Switch("Transform to normal scores and back. Turn it off for values that are Gaussian already.", True)
    ties = TIES
    tails = HistogramTails()


class GaussianInputs(NamedTuple):
    blocks: Blocks
    samples: Samples | None
    fitted: Table | None
    reference: Samples | None
    follow: Wireframe | None


class Gaussian(NamedTuple):
    """All that a Gaussian method needs to start."""

    setting: Setting
    model: Covariance  # in the block model's frame
    scores: Array  # one for each of the setting's samples
    table: ScoreTable | None  # None where the values are Gaussian already
    discretization: Counts
    about: Description  # that of the grades that will be added
    means: Array | None  # with a trend, the mean score of each block; the scores and the model are then of residuals
    is_capped: bool  # whether the user has set the highest possible grade

    @property
    def offsets(self) -> Array:
        return self.setting.offsets(self.discretization)


def prepare_gaussian(
    options: GaussianModel, inputs: GaussianInputs, log: Log, *, trend: str | None = None, for_panels: bool = False
) -> Gaussian:
    """Transform the samples, and settle the variogram, the search and the discretization."""
    blocks, in_place, fitted, reference, follow = inputs
    samples, body = unfolded(in_place, follow)
    if reference is not None and not options.transform:
        raise InputError("A reference distribution needs transform=True.")
    histogram = samples if reference is None else reference
    table = None
    if histogram is not None and options.transform:
        table = table_of(histogram.assays(options.grade), options.tails)
    scored = None if samples is None else _scored(options, samples, reference, log)

    means = None
    residual_variance = 1.0
    if trend is not None:
        means, residual_variance = _mean_scores(blocks, trend, options.mask, table, log)
        if scored is not None and in_place is not None:
            at_samples = _at_samples(blocks.layout, means, in_place.points[scored.rows])
            scored = scored._replace(values=scored.values - at_samples)

    model = chosen_variogram(options.variogram, fitted, scored, log, sill=None if table is None else 1.0)
    if table is not None:
        model = standardized(model, options.grade, log) if trend is None else model.rescaled(residual_variance)

    setting = _setting(options, blocks, samples, model, body, log, for_panels)
    scores = np.zeros(0) if scored is None else mean_by(places(scored.points)[0], scored.values)
    discretization = setting.discretization(options.discretization, DISCRETIZATION_IN_3D)
    log.record(search=setting.search, discretization=discretization)
    about = grade_metadata(options.grade, histogram, options.mask, support_of(discretization))
    has_top_cut = histogram is not None and histogram.about(options.grade).cap is not None
    is_capped = has_top_cut or options.tails.maximum is not None
    packed = pack(model, blocks.grid.direction)
    return Gaussian(setting, packed, scores, table, discretization, about, means, is_capped)


def _setting(
    options: GaussianModel,
    blocks: Blocks,
    samples: Samples | None,
    model: Variogram,
    body: FollowedBody | None,
    log: Log,
    for_panels: bool,
) -> Setting:
    search = options.search
    if samples is None:
        return setting_of(blocks, options.mask, NO_SAMPLES, search or default_search(model, None), body)
    assays = samples.without_twins(samples.assays(options.grade))
    if search is None:
        # Simple kriging falls back on the mean far from the data, so its search can safely reach the whole range.
        search = default_search(model, assays.points, whole_range=True)
        if for_panels:
            search = replace(search, max_samples=PANEL_SAMPLES)
    return set_up(blocks, options.mask, assays, search, log, body)


def _scored(options: GaussianModel, samples: Samples, reference: Samples | None, log: Log) -> Assays:
    """The samples, with their normal scores as their values."""
    assays = samples.assays(options.grade)
    if not options.transform:
        return assays
    if reference is None:
        report_weights(samples, options.grade, log)
    histogram = None if reference is None else reference.assays(options.grade)
    return assays._replace(values=scores_of(assays, histogram, options.ties, log))


def _mean_scores(
    blocks: Blocks, name: str, mask: str | None, table: ScoreTable | None, log: Log
) -> tuple[Array, float]:
    """The mean score of each block that has a trend, and the variance that is left about it."""
    trend = blocks.numbers(name)
    rows = blocks.chosen(mask)
    missing = rows[~np.isfinite(trend[rows])]
    if missing.size:
        raise InputError(
            f"{name!r} is missing in {blocks.describe_block(missing[0])}. Give a trend throughout the mask."
        )
    if table is None:
        return trend, 1.0
    known = np.flatnonzero(np.isfinite(trend))
    trend[known], variance = score_means(table, trend[known], np.searchsorted(known, rows))
    log.record(residual_variance=variance)
    return trend, variance


def _at_samples(layout: Layout, values: Array, points: Array) -> Array:
    """The value of the block that holds each point, or else of the nearest block that has one."""
    rows = layout.holding(points)
    elsewhere = (rows < 0) | ~np.isfinite(values[rows])
    if elsewhere.any():
        known = np.flatnonzero(np.isfinite(values))
        _, nearest = cKDTree(layout.centres(known)).query(layout.grid.to_local(points[elsewhere]))
        rows[elsewhere] = known[nearest]
    return values[rows]


def standardized(model: Variogram, grade: str, log: Log) -> Variogram:
    """Normal scores have a variance of one. Any other sill would distort the histogram."""
    if not 0.75 <= model.sill <= 1.33:
        raise InputError(
            f"The variogram has a sill of {model.sill:g}, so it is not that of normal scores, whose sill is 1. "
            f"Fit one to '{grade}_ns' from normal_scores; or, to use this shape, pass variogram.rescaled()."
        )
    if abs(model.sill - 1) > 0.005:
        log.warn(f"The variogram's sill is {model.sill:g}. It was rescaled to 1, the variance of normal scores.")
    return model if abs(model.sill - 1) < 1e-12 else model.rescaled()
