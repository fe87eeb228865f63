"""The fields that a joint simulation draws: their variograms, their rotation, and the samples that condition each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.filters._core.samples import Assays
from pv_reserves.filters._steps.gaussian import DISCRETIZATION_IN_3D, Gaussian, standardized
from pv_reserves.filters._steps.setting import setting_of
from pv_reserves.filters._steps.several_grades import Several
from pv_reserves.filters._steps.variograms import fitter_for
from pv_reserves.geostats.domains.sheet_frame import FollowedBody
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.simulation.imputation import Imputer, hints_for
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography import maf
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.model.arrays import UNDESCRIBED
from pv_reserves.runtime.compiled import Array

FEWEST_TO_ROTATE = 30
"""The samples that must have every grade."""

LEAST_COMPLETE_SHARE = 0.5
"""Rotated factors are fitted to the samples that have every grade, so 'auto' rotates only if those are the most."""


class Placement(NamedTuple):
    """What says where and how finely to simulate."""

    mask: str | None
    search: Search | None
    discretization: Counts | None
    body: FollowedBody | None  # to follow


class Factors(NamedTuple):
    """Each list is in the order of the transform."""

    fields: list[Gaussian]
    conditioning: list[Array]  # the samples of each field
    imputers: list[Imputer | None]  # of the factors before their rotation
    rotation: Array | None
    variograms: list[Variogram]

    @property
    def decorrelation(self) -> str:
        return "stepwise" if self.rotation is None else "maf"


def factors_of(
    several: Several,
    grades: Sequence[str],
    variograms: Sequence[Variogram] | str,
    decorrelation: str,
    blocks: Blocks,
    placement: Placement,
    log: Log,
) -> Factors:
    """The `variograms` are in the order of the `grades`, which is the one in which the user named them."""
    if (isinstance(variograms, str) and variograms != FIT) or len(_stated(variograms)) > len(grades):
        raise InputError(f"variograms must be 'fit', or at most one model for each of the {len(grades)} grades.")
    stated = dict(zip(grades, _stated(variograms), strict=False))
    all_stated = len(stated) == len(grades)
    assayed = np.transpose(several.transform.assayed)
    values = np.transpose(several.transform.factors)
    rotation = _rotation(several, "stepwise" if decorrelation == "auto" and all_stated else decorrelation)
    known = assayed
    if rotation is not None:
        values = values @ rotation
        known = np.repeat(assayed.all(axis=1, keepdims=True), len(grades), axis=1)
        if stated and not all_stated:
            log.warn(
                "The grades are related differently at short and long distances, so their factors were rotated and "
                "given variograms of their own. To keep the variogram that was given, state decorrelation='stepwise'."
            )
            stated = {}

    models = []
    for number, name in enumerate(several.names):
        own = several.samples._replace(values=values[:, number]).taken(known[:, number])
        models.append(standardized(stated[name], name, log) if name in stated else _fitted(own, name))
    log.record(
        decorrelation="stepwise" if rotation is None else "maf",
        variograms=[models[several.names.index(name)] for name in grades],
    )

    # A factor is needed in a sample that has a later grade, and a rotation needs them all.
    needed = (
        np.ones_like(assayed) if rotation is not None else np.logical_or.accumulate(assayed[:, ::-1], axis=1)[:, ::-1]
    )
    packed = [pack(model, blocks.grid.direction) for model in models]
    points = blocks.grid.to_local(several.samples.points)
    fields = []
    imputers = []
    for number, model in enumerate(models):
        unrotated = packed[number] if rotation is None else _mixture(packed, rotation[number] ** 2)
        imputers.append(_imputer(several, number, unrotated, points, needed[:, number]))
        # Imputed samples condition the field, but tell nothing of its histogram.
        weights = (several.samples.weights + 1e-9) * known[:, number]
        own = several.samples._replace(values=values[:, number], weights=weights).taken(needed[:, number])
        fields.append(_field(several, number, own, model, blocks, placement))
    log.record(search=fields[0].setting.search, discretization=fields[0].discretization, samples=len(points))
    return Factors(fields, [np.flatnonzero(column) for column in needed.T], imputers, rotation, models)


def _stated(variograms: Sequence[Variogram] | str) -> Sequence[Variogram]:
    return () if isinstance(variograms, str) else variograms


def _fitted(assays: Assays, name: str) -> Variogram:
    try:
        return fitter_for(assays).fit(assays.values, 1.0)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _rotation(several: Several, decorrelation: str) -> Array | None:
    complete = np.all(several.transform.assayed, axis=0)
    if decorrelation == "maf" and complete.sum() < FEWEST_TO_ROTATE:
        raise InputError(
            f"decorrelation='maf' needs {FEWEST_TO_ROTATE} samples with every grade, and there are {complete.sum()}. "
            "Use 'stepwise'."
        )
    is_sparse = complete.sum() < max(FEWEST_TO_ROTATE, LEAST_COMPLETE_SHARE * len(complete))
    if decorrelation == "stepwise" or (decorrelation == "auto" and is_sparse):
        return None
    variograms = maf.increments(several.samples.points[complete], np.transpose(several.transform.factors)[complete])
    if decorrelation == "auto" and not maf.are_related(variograms, int(complete.sum())):
        return None
    return maf.rotation(variograms)


def _mixture(models: Sequence[Covariance], shares: Array) -> Covariance:
    """The model of a sum of independent fields, which have these shares of its variance."""
    return Covariance(
        float(shares @ [model.nugget for model in models]),
        1.0,
        np.concatenate([model.kinds for model in models]),
        np.concatenate([share * model.sills for share, model in zip(shares, models, strict=True)]),
        np.concatenate([model.reductions for model in models]),
    )


def _imputer(several: Several, number: int, model: Covariance, points: Array, needed: Array) -> Imputer | None:
    assayed = np.transpose(several.transform.assayed)
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(needed & ~assayed[:, number]))
    if not drawn.size:
        return None
    hints = hints_for(number, several.transform.loadings, assayed[drawn])
    return Imputer.of(model, points, np.flatnonzero(assayed[:, number]), drawn, hints)


def _field(
    several: Several, number: int, assays: Assays, model: Variogram, blocks: Blocks, placement: Placement
) -> Gaussian:
    grid = blocks.grid
    search = placement.search or default_search(model, assays.points, whole_range=True)
    setting = setting_of(blocks, placement.mask, assays, search, placement.body)
    discretization = setting._replace(assays=several.samples).discretization(
        placement.discretization, DISCRETIZATION_IN_3D
    )
    table = several.transform.steps[number].table
    return Gaussian(setting, pack(model, grid.direction), assays.values, table, discretization, UNDESCRIBED, None, True)
