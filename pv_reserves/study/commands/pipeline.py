"""Describe a study, or its results, as the filters that make its tonnes and its main checks."""

from pathlib import Path

import numpy as np
import pandas as pd

from pv_reserves.accessor.recording import Branch, Recording, Scene, recording
from pv_reserves.accessor.sources import read_block_model
from pv_reserves.accessor.types import BlockModel, PolyData
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.io.folder import settle, subfolders
from pv_reserves.study.commands.viewing import blocks_file, read_results, solid_of
from pv_reserves.study.data import read_data
from pv_reserves.study.file import read_study
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import Say, collecting_notes, naming_domain
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.domains import build_domains
from pv_reserves.study.stages.estimate import estimate
from pv_reserves.study.stages.limits import within_limits
from pv_reserves.study.stages.metals import Arrays
from pv_reserves.study.stages.prepare import prepare
from pv_reserves.study.stages.tabulate import curve_cutoffs


def of_study(path: Path, say: Say) -> Scene:
    """Estimate a study as `run` does, and keep its steps, with the values that it chose for them."""
    study = read_study(path)
    with recording() as record:
        data = read_data(study, path.parent)
        domains = within_limits(build_domains(study, data, say), say)
        branches = []
        for domain in domains:
            with naming_domain(domain.name), collecting_notes(say):
                found = estimate(prepare(domain, data, say), say)
                arrays = found.arrays[study.reserves.main_method]
                inputs = found.inputs
                tonnage, charts = _tables(
                    found.study, found.blocks, inputs.samples, arrays, inputs.density, inputs.follow
                )
            branches.append(_branch(record, domain.name, found.blocks, tonnage, charts))
        return Scene(record.step_of(data.drilling.dataset), branches, found.study.cutoff, {})


def of_results(folder: Path) -> Scene:
    """Read the results of a run, and only tabulate them."""
    settle(folder)
    whole = read_results(folder)
    names = subfolders([domain.name for domain in whole.study.domains])
    places: dict[str | None, Path] = {name: folder / own for name, own in names.items()} or {None: folder}
    with recording() as record, collecting_notes():
        files = {}
        branches = []
        for name, place in places.items():
            stored = read_results(place) if name else whole
            blocks = read_block_model(blocks_file(place))
            arrays = stored.arrays[stored.study.reserves.main_method]
            follow = _followed(place, stored.study)
            tonnage, charts = _tables(stored.study, blocks, stored.samples, arrays, stored.density, follow)
            files[record.step_of(stored.samples)] = place / "samples.vtp"
            branches.append(_branch(record, name, blocks, tonnage, charts))
        return Scene(record.step_of(whole.drilling), branches, whole.study.cutoff, files)


def _followed(folder: Path, study: Study) -> PolyData | None:
    solid = solid_of(folder, study) if study.follow else None
    if study.follow and solid is None:
        raise InputError(
            f"The variogram of these results follows {study.blocks.wireframe or folder / 'solid.vtp'}, which is gone. "
            "Put it back, or run the study again."
        )
    return solid


def _tables(
    study: Study, blocks: BlockModel, samples: PolyData, arrays: Arrays, density: float | str, follow: PolyData | None
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The grade-tonnage curve, and the variogram and the swath that check it."""
    cutoffs = sorted({*curve_cutoffs(study, np.asarray(blocks.active_scalars)).round(12), study.cutoff})
    others = list(arrays.others.values()) or None
    tonnage = blocks.reserves.grade_tonnage(
        arrays.selected, cutoffs=cutoffs, density=density, proportion=ESTIMATED, other_grades=others
    )
    grade = study.samples.capped_names[study.samples.grade]
    scores, grades = study.variograms.scores, study.variograms.grade
    array, model = (f"{grade}_ns", scores) if scores else (grade, grades)
    variogram = samples.reserves.experimental_variogram(array, variogram=parse(str(model)), lags=15, follow=follow)
    shape = Blocks(blocks).grid.shape
    swath = blocks.reserves.swath([arrays.main], samples, grade, axis="x" if shape[0] > shape[1] else "y")
    return tonnage, [variogram, swath]


def _branch(
    record: Recording, name: str | None, blocks: BlockModel, tonnage: pd.DataFrame, charts: list[pd.DataFrame]
) -> Branch:
    step_of = record.step_of
    return Branch(name, step_of(blocks), step_of(tonnage), [step_of(chart) for chart in charts])
