"""What a simulation takes as uncertain, besides the grades between the samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import Choices
from pv_reserves.filters._steps.gaussian import Gaussian
from pv_reserves.geostats.histograms.normal_scores import ScoreTable, with_open_top
from pv_reserves.geostats.simulation.warps import TERMS, Warps
from pv_reserves.geostats.streams import PLAUSIBLE_MODELS, released_generator
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.family import Shape, dimensions_of
from pv_reserves.geostats.variography.fitting import as_variogram
from pv_reserves.geostats.variography.posterior import Plausible
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array

HISTOGRAM, VARIOGRAM, DOMAIN = SOURCES = ("histogram", "variogram", "domain")
FEWEST_SAMPLES = 3

UNCERTAIN = Choices(
    "What varies from one realization to the next, so that the risk band covers it: any of 'histogram', 'variogram' "
    "and 'domain'. By default, all three are taken as known.",
    SOURCES,
    None,
)


class Histograms(NamedTuple):
    """The back-transform, and how each realization warps it."""

    table: ScoreTable | None
    warps: Warps | None


class Draws(NamedTuple):
    """What each realization drew for its histogram and its variogram."""

    histogram: Array  # (realization, term): the normals behind the warps, factor after factor, or zeros if it is known
    variogram: Array  # (realization,): the number of the model

    @classmethod
    def of(cls, warps: Sequence[Warps | None], model_numbers: Array) -> "Draws":
        """`warps` has an item for each field."""
        known = np.zeros((len(model_numbers), TERMS))
        return cls(np.hstack([known if own is None else own.normals for own in warps]), model_numbers)


def check_sources(sources: tuple[str, ...], ready: Gaussian, *, has_reference: bool) -> None:
    """Refuse a source of uncertainty that the inputs say nothing about."""
    if {HISTOGRAM, VARIOGRAM}.intersection(sources) and len(ready.scores) < FEWEST_SAMPLES:
        raise InputError(
            f"An uncertain histogram or variogram is inferred from at least {FEWEST_SAMPLES} samples. Give samples, "
            "or leave it out of uncertain."
        )
    if HISTOGRAM in sources and (has_reference or ready.table is None):
        raise InputError(
            "With a reference distribution or transform=False, the histogram is known. Leave it out of uncertain."
        )
    if VARIOGRAM in sources and not ready.model.sills.any():
        raise InputError("A variogram that is all nugget has no range to vary. Add a structure, or take it as known.")


def models_of(sources: tuple[str, ...], ready: Gaussian, pairs: int, seed: int, log: Log) -> list[Covariance]:
    """The models that the realizations take: the variogram, and if it is uncertain `pairs` of opposites around it."""
    if VARIOGRAM not in sources:
        return [ready.model]
    grid = ready.setting.grid
    # Rounded, so that the models are the very same wherever the deposit lies.
    points = np.round(ready.setting.hood.points, 5)
    sill = ready.model.sill
    dimensions = dimensions_of(points)
    plausible = Plausible(ready.model, points, ready.scores / np.sqrt(sill))
    within_block = np.diag(grid.size / 2)[:dimensions]
    others = plausible.opposites(pairs, within_block, released_generator(seed, PLAUSIBLE_MODELS))
    # The models are rounded, so that the history says exactly what was used.
    variograms = [as_variogram(Shape.of(model), sill, grid.direction, flat=dimensions == 2) for model in others]
    log.record(plausible_variograms=variograms)
    return [ready.model, *(pack(variogram, grid.direction) for variogram in variograms)]


def histograms_of(sources: tuple[str, ...], ready: Gaussian, realizations: int, seed: int) -> Histograms:
    if HISTOGRAM not in sources:
        return Histograms(ready.table, None)
    assert ready.table is not None
    warps = Warps.drawn(ready.model, ready.setting.hood.points, ready.setting.assays.weights, realizations, seed)
    return Histograms(ready.table if ready.is_capped else with_open_top(ready.table), warps)
