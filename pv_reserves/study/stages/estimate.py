"""Stage 4: run each method on a domain, localize its distributions, and tabulate its reserves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.study.file.schema import Study
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import Say, repeat_notes
from pv_reserves.study.stages.metals import Arrays, arrays_of, priced_grades, pricing
from pv_reserves.study.stages.methods import ESTIMATED, METHODS, Inputs
from pv_reserves.study.stages.prepare import Prepared
from pv_reserves.study.stages.tonnage import curve_cutoffs, tabulate


@dataclass(frozen=True)
class Estimated:
    """A domain with the grades and the reserves of every method."""

    study: Study  # The study with every default filled in.
    inputs: Inputs
    unsampled_share: float
    blocks: Any
    arrays: Mapping[str, Arrays]  # For each method, the arrays of its estimates or distributions.
    maps: Mapping[str, Arrays]  # For each method, the arrays that have one grade per block.
    table: pd.DataFrame  # Grade and tonnage at the study's cutoffs.
    curves: pd.DataFrame  # Grade and tonnage at enough cutoffs to draw.

    @property
    def density(self) -> float | str:
        return self.inputs.density


def estimate(prepared: Prepared, say: Say) -> Estimated:
    inputs = prepared.inputs
    study = _with_main_cutoff(prepared.study)

    # Kriging always runs. It ranks the blocks for localization, and limits how far the other methods extrapolate.
    say("Running kriging")
    study, blocks, estimate_of_grade = METHODS["kriging"](study, inputs, prepared.blocks)
    if not blocks[ESTIMATED].any():
        raise InputError("No block could be estimated. Check [blocks] origin against the samples, and widen [search].")
    kriged = arrays_of(study, "kriging", estimate_of_grade)
    arrays = {"kriging": kriged} if "kriging" in study.reserves.methods else {}
    maps = dict(arrays)

    for method in study.reserves.methods:
        if method in arrays:
            continue
        say(f"Running {method}")
        study, blocks, array = METHODS[method](study, inputs, blocks)
        arrays[method] = arrays_of(study, method, array)
        if inputs.other_grades and not arrays[method].beside:
            repeat_notes([f"{method} estimates only {study.samples.grade}, so its rows have no other grades."])

    # Prices and cutoffs come in only now, so that a later run with other ones can reuse all the estimates.
    blocks = _with_equivalent(study, blocks, kriged)
    for name, own in arrays.items():
        if name != "kriging":
            blocks, maps[name] = _localized(study, inputs, _with_equivalent(study, blocks, own), own, kriged.selected)

    study, blocks = _classified(study, inputs, blocks, arrays)
    blocks.set_active_scalars(maps[main_method(study)].selected)
    table = tabulate(blocks, inputs.density, arrays, study.reserves.cutoffs)
    curves = _curves(study, inputs, blocks, arrays)
    return Estimated(study, inputs, prepared.unsampled_share, blocks, arrays, maps, table, curves)


def main_method(study: Study) -> str:
    """Choose the method that the pictures show: simulation if the study has it, and otherwise the last one."""
    return study.reserves.main_method


def _with_equivalent(study: Study, blocks: Any, arrays: Arrays) -> Any:
    """Work out the equivalent grade of each block, in each realization, if the study has prices."""
    if not study.reserves.prices:
        return blocks
    grades = [arrays.beside[grade] for grade in priced_grades(study)]
    # Every method reports the same ground, so a block that lacks another metal keeps the value of those that it has.
    blocks = blocks.reserves.metal_value(grades, kind="equivalent", unestimated="zero", **pricing(study))
    return blocks.reserves.summarize(arrays.selected) if blocks[arrays.selected].ndim > 1 else blocks


def _localized(study: Study, inputs: Inputs, blocks: Any, arrays: Arrays, rank_by: str) -> tuple[Any, Arrays]:
    """Add a method's probability of ore and its localized grades, and name those. The other metals follow the ore."""
    prefix = arrays.selected.removesuffix("_sim")
    blocks = blocks.reserves.ore_probability(arrays.selected, cutoff=study.reserves.main_cutoff, prefix=prefix)
    blocks = blocks.reserves.localize(
        arrays.selected,
        panel=study.blocks.panel,
        rank_by=rank_by,
        density=inputs.varying_density,
        prefix=prefix,
        other_grades=list(arrays.beside.values()) or None,
    )
    described = Blocks(blocks)
    localized = {described.about(name).get("localizes"): name for name in described.names}
    beside = {metal: localized[array] for metal, array in arrays.beside.items()}
    return blocks, Arrays(localized[arrays.main], localized[arrays.selected], beside)


def _with_main_cutoff(study: Study) -> Study:
    cutoffs = sorted(study.reserves.cutoffs)
    middle = cutoffs[(len(cutoffs) - 1) // 2]
    return study.replaced(reserves=study.reserves.filled_in({"main_cutoff": middle}))


def _classified(study: Study, inputs: Inputs, blocks: Any, arrays: Mapping[str, Arrays]) -> tuple[Study, Any]:
    """Add the suggested `class` of each block, and fill in the keys that it rests on."""
    section = study.classification
    if section.method == "none":
        return study, blocks
    if section.method == "spacing":
        if section.mine_life is not None and (section.measured or section.indicated is not None):
            repeat_notes(["[classification] states the drill spacings, so its mine_life is not used."])
        blocks = blocks.reserves.classify_by_spacing(
            samples=inputs.samples,
            grade=inputs.grade,
            variogram=inputs.grade_variogram.model,
            mask=ESTIMATED,
            **section.options("measured", "indicated", "mine_life"),
        )
    else:
        options = section.options("measured", "indicated", "volume", "indicated_volume", "tolerance")
        simulated = arrays["simulation"].selected
        blocks = blocks.reserves.classify(simulated, density=inputs.varying_density, smooth=True, **options)
        blocks.cell_data.set_array(blocks[f"{simulated.removesuffix('_sim')}_category"], "class")
    # The spacings repeat the classes by themselves, so a mine life that was only assumed is not written beside them.
    return study.replaced(classification=section.filled_in(values_used(blocks) | {"mine_life": None})), blocks


def _curves(study: Study, inputs: Inputs, blocks: Any, arrays: Mapping[str, Arrays]) -> pd.DataFrame:
    """Tabulate each method's curve, and for comparison that of the histogram after a global change of support."""
    cutoffs = curve_cutoffs(study, blocks.active_scalars)
    curves = tabulate(blocks, inputs.density, arrays, cutoffs)
    if study.reserves.prices:
        return curves  # The histogram of one metal says nothing of the equivalent.
    if np.nanstd(np.asarray(inputs.samples[inputs.grade])) == 0:
        return curves  # Equal grades have no variance to reduce.
    global_curve = blocks.reserves.change_of_support(
        inputs.samples,
        inputs.grade,
        cutoffs=cutoffs,
        variogram=inputs.grade_variogram.model,
        density=inputs.density,
        proportion=ESTIMATED,
    )
    return pd.concat([curves, global_curve.assign(method="change_of_support")], ignore_index=True)
