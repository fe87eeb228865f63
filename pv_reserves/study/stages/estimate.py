"""Run each method on a domain, and then read the ore, the localized grades and the classes from its results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pv_reserves import filters
from pv_reserves.accessor.running import apply_to
from pv_reserves.accessor.types import BlockModel
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters.reserves.classify_by_spacing import Precision
from pv_reserves.study.cache import NO_CACHE, StageCache
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import Say, repeat_notes
from pv_reserves.study.methods import ESTIMATED, METHODS, Inputs
from pv_reserves.study.stages.joint import with_factors
from pv_reserves.study.stages.metals import Arrays, arrays_of, estimates_of, priced_grades, pricing
from pv_reserves.study.stages.prepare import Prepared
from pv_reserves.study.stages.run_method import run_method


@dataclass(frozen=True)
class Estimated:
    """A domain with the grades of every method."""

    study: Study  # The study with every default filled in.
    inputs: Inputs
    unsampled_share: float
    blocks: BlockModel
    arrays: Mapping[str, Arrays]  # For each method, the arrays of its estimates or distributions.
    maps: Mapping[str, Arrays]  # For each method, the arrays that have one grade per block.
    results: Mapping[str, Any]  # For each method, the result of its filter.
    precision: Precision  # What the spacings of the classes were derived from, if they were.


def estimate(prepared: Prepared, say: Say, cache: StageCache = NO_CACHE) -> Estimated:
    inputs = prepared.inputs
    study = _with_main_cutoff(prepared.study)
    blocks = prepared.blocks
    results = {}
    # Kriging always runs. It ranks the blocks for localization, and limits how far the other methods extrapolate.
    methods = list(dict.fromkeys(["kriging", *study.reserves.methods]))
    for name in methods:
        say(f"Running {name}")
        outcome = cache.run(run_method, name, getattr(study, name), study.tails, study.samples, inputs, blocks)
        blocks, results[name] = outcome.blocks, outcome.result
        study = study.replaced(**{name: outcome.section}, tails=outcome.tails)
        if not blocks[ESTIMATED].any():
            raise InputError(
                "No block could be estimated. Check [blocks] origin against the samples, and widen [search]."
            )
        if inputs.other_grades and METHODS[name].joint_filter is not None:
            study = with_factors(study, outcome.result)
        if inputs.other_grades and not METHODS[name].carries_other_grades:
            repeat_notes([f"{name} estimates only {study.samples.grade}, so its rows have no other grades."])

    arrays: dict[str, Arrays] = {}
    maps = {}
    for name in methods:
        blocks = _with_equivalent_and_summaries(study, blocks, name)
        arrays[name] = maps[name] = arrays_of(study, Blocks(blocks), name)
        if not METHODS[name].is_smooth:
            blocks, maps[name] = _localized(study, inputs, blocks, arrays[name], rank_by=arrays["kriging"].selected)
    if "kriging" not in study.reserves.methods:
        del arrays["kriging"], maps["kriging"]
    study, blocks, precision = _classified(study, inputs, blocks, arrays)
    blocks.set_active_scalars(maps[study.reserves.main_method].selected)
    return Estimated(study, inputs, prepared.unsampled_share, blocks, arrays, maps, results, precision)


def _with_main_cutoff(study: Study) -> Study:
    cutoffs = sorted(study.reserves.cutoffs)
    middle = cutoffs[(len(cutoffs) - 1) // 2]
    return study.replaced(reserves=study.reserves.filled_in({"main_cutoff": middle}))


def _with_equivalent_and_summaries(study: Study, blocks: BlockModel, method: str) -> BlockModel:
    """Add the equivalent of a method's grades if the study has prices, and the summaries of any realizations."""
    own = estimates_of(study, Blocks(blocks), method)
    arrays = list(own.values())
    if study.reserves.prices:
        grades = [own[grade] for grade in priced_grades(study)]
        # Every method reports the same ground, so a block that lacks another metal keeps the value of those it has.
        blocks = blocks.reserves.metal_value(grades, kind="equivalent", unestimated="zero", **pricing(study))
        arrays.append(arrays_of(study, Blocks(blocks), method).selected)
    if Blocks(blocks).about(arrays[0]).joint:
        for array in arrays:
            blocks = blocks.reserves.summarize(array)
    return blocks


def _localized(
    study: Study, inputs: Inputs, blocks: BlockModel, arrays: Arrays, rank_by: str
) -> tuple[BlockModel, Arrays]:
    """Add a method's probability of ore and its localized grades, and name those. The other metals follow the ore."""
    # What is read from realizations is named after their grade, and the rest after the method's own array.
    prefix = None if Blocks(blocks).about(arrays.selected).joint else arrays.selected
    blocks = blocks.reserves.ore_probability(arrays.selected, cutoff=study.cutoff, prefix=prefix)
    blocks = blocks.reserves.localize(
        arrays.selected,
        panel=inputs.panel,
        rank_by=rank_by,
        density=inputs.varying_density,
        prefix=prefix,
        other_grades=list(arrays.others.values()) or None,
    )
    localized = Blocks(blocks).localized_of
    others = {metal: localized(array) for metal, array in arrays.others.items()}
    return blocks, Arrays(localized(arrays.main), localized(arrays.selected), others)


def _classified(
    study: Study, inputs: Inputs, blocks: BlockModel, arrays: Mapping[str, Arrays]
) -> tuple[Study, BlockModel, Precision]:
    """Add the suggested `class` of each block, and fill in the keys that it rests on."""
    section = study.classification
    if section.method == "none":
        return study, blocks, Precision()
    if section.method == "volume":
        options = section.options("measured", "indicated", "volume", "indicated_volume", "tolerance")
        simulated = arrays["simulation"].selected
        by_volume = filters.Classify(array=simulated, density=inputs.varying_density, smooth=True, **options)
        blocks = apply_to(by_volume, blocks)
        classes = np.asarray(blocks[f"{Blocks(blocks).about(simulated).grade}_category"])
        blocks.cell_data.set_array(classes, "class")
        return study.replaced(classification=section.filled_in(by_volume.used)), blocks, Precision()

    if section.mine_life is not None and (section.measured or section.indicated is not None):
        repeat_notes(["[classification] states the drill spacings, so its mine_life is not used."])
    options = section.options("measured", "indicated", "mine_life")
    model = inputs.grade_variogram.model
    by_spacing = filters.ClassifyBySpacing(grade=inputs.grade, variogram=model, mask=ESTIMATED, **options)
    blocks = apply_to(by_spacing, blocks, inputs.samples)
    # The spacings repeat the classes by themselves, so a mine life that was only assumed is not written with them.
    section = section.filled_in(by_spacing.used | {"mine_life": None})
    return study.replaced(classification=section), blocks, by_spacing.result
