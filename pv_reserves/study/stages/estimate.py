"""Stage 4: run each method on a domain, localize its distributions, and tabulate its reserves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pv_reserves.errors import InputError
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import Say
from pv_reserves.study.methods import ESTIMATED, METHODS, Inputs
from pv_reserves.study.schema import Study
from pv_reserves.study.stages.prepare import Prepared
from pv_reserves.study.tonnage import curve_cutoffs, tabulate


@dataclass(frozen=True)
class Estimated:
    """A domain with the grades and the reserves of every method."""

    study: Study  # The study with every default filled in.
    inputs: Inputs
    unsampled_share: float
    blocks: Any
    arrays: Mapping[str, str]  # For each method, the array of its estimate or distribution.
    maps: Mapping[str, str]  # For each method, the array that has one grade per block.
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
    study, blocks, kriged = METHODS["kriging"](study, inputs, prepared.blocks)
    if not blocks[ESTIMATED].any():
        raise InputError("No block could be estimated. Check [blocks] origin against the samples, and widen [search].")
    arrays = {"kriging": kriged} if "kriging" in study.reserves.methods else {}
    maps = dict(arrays)

    for method in study.reserves.methods:
        if method in arrays:
            continue
        say(f"Running {method}")
        study, blocks, array = METHODS[method](study, inputs, blocks)
        prefix = inputs.grade if method == "simulation" else array
        blocks = blocks.reserves.ore_probability(array, cutoff=study.reserves.main_cutoff, prefix=prefix)
        blocks = blocks.reserves.localize(
            array, panel=study.blocks.panel, rank_by=kriged, density=inputs.varying_density, prefix=prefix
        )
        arrays[method] = array
        maps[method] = f"{prefix}_localized"

    study, blocks = _classified(study, inputs, blocks, arrays)
    blocks.set_active_scalars(maps[main_method(study)])
    table = tabulate(blocks, inputs.density, arrays, study.reserves.cutoffs)
    curves = _curves(study, inputs, blocks, arrays)
    return Estimated(study, inputs, prepared.unsampled_share, blocks, arrays, maps, table, curves)


def main_method(study: Study) -> str:
    """Choose the method that the pictures show: simulation if the study has it, and otherwise the last one."""
    methods = study.reserves.methods
    return "simulation" if "simulation" in methods else methods[-1]


def _with_main_cutoff(study: Study) -> Study:
    cutoffs = sorted(study.reserves.cutoffs)
    middle = cutoffs[(len(cutoffs) - 1) // 2]
    return study.replaced(reserves=study.reserves.filled_in({"main_cutoff": middle}))


def _classified(study: Study, inputs: Inputs, blocks: Any, arrays: Mapping[str, str]) -> tuple[Study, Any]:
    """Add the suggested `class` of each block, and fill in the keys that it rests on."""
    section = study.classification
    if section.method == "none":
        return study, blocks
    if section.method == "spacing":
        blocks = blocks.reserves.classify_by_spacing(
            samples=inputs.samples,
            grade=inputs.grade,
            variogram=inputs.grade_variogram.model,
            mask=ESTIMATED,
            **section.options("measured", "indicated"),
        )
    else:
        options = section.options("measured", "indicated", "volume", "indicated_volume", "tolerance")
        blocks = blocks.reserves.classify(arrays["simulation"], density=inputs.varying_density, smooth=True, **options)
        blocks.cell_data.set_array(blocks[f"{inputs.grade}_category"], "class")
    return study.replaced(classification=section.filled_in(values_used(blocks))), blocks


def _curves(study: Study, inputs: Inputs, blocks: Any, arrays: Mapping[str, str]) -> pd.DataFrame:
    """Tabulate each method's curve, and for comparison that of the histogram after a global change of support."""
    cutoffs = curve_cutoffs(study, blocks.active_scalars)
    curves = tabulate(blocks, inputs.density, arrays, cutoffs)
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
