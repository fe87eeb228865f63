"""Compute a study."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pv_reserves.errors import DataWarning, InputError
from pv_reserves.study.checks import Checker
from pv_reserves.study.methods import ESTIMATED, METHODS
from pv_reserves.study.preparation import Preparation
from pv_reserves.study.schema import Study
from pv_reserves.views.report import Check

Say = Callable[[str], object]


@dataclass
class Results:
    study: Study  # with every default filled in
    grade: str
    drillholes: Any | None
    samples: Any
    blocks: Any
    arrays: dict[str, str]  # for each method, its estimate or distribution
    maps: dict[str, str]  # for each method, one grade per block
    table: pd.DataFrame  # at the study's cutoffs
    curves: pd.DataFrame  # at enough cutoffs to draw
    warnings: list[str]
    checks: list[Check]


@contextmanager
def hearing(heard: list[str], say: Say) -> Iterator[None]:
    """Say each DataWarning once, as it comes, and keep it for the report."""
    show = warnings.showwarning

    def hear(message: Any, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, DataWarning):
            show(message, category, *place)
        elif str(message) not in heard:
            heard.append(str(message))
            say(f"  Note: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = hear  # type: ignore[assignment]
        yield


def tabulate(study: Study, blocks: Any, arrays: dict[str, str], cutoffs: Any) -> pd.DataFrame:
    """The grade-tonnage tables of several methods, one below the other."""
    proportion = "domain" if "domain" in blocks.cell_data else 1
    tables = {
        method: blocks.reserves.grade_tonnage(
            array, cutoffs=cutoffs, density=study.blocks.density, proportion=proportion
        )
        for method, array in arrays.items()
    }
    columns = ["method", *max((list(table) for table in tables.values()), key=len)]
    return pd.concat([table.assign(method=method) for method, table in tables.items()], ignore_index=True)[columns]


def curve_cutoffs(study: Study, grades: Any) -> Any:
    """Even steps over the grades that matter, and the study's own cutoffs."""
    cutoffs = study.reserves.cutoffs
    low, high = (
        min(0, np.nanmin(grades), *cutoffs) if np.nanmedian(grades) < 0 else min(0, *cutoffs),
        np.nanquantile(grades, 0.98),
    )
    return np.union1d(np.linspace(low, max(high, low + 1.1 * (max(cutoffs) - low)), 41), cutoffs)


def global_curve(ready: Preparation, blocks: Any, cutoffs: Any) -> list[pd.DataFrame]:
    """The change of support of the histogram, over the ground that was estimated; nothing if all grades are equal."""
    if np.nanstd(ready.samples[ready.grade]) == 0:
        return []
    options = {"variogram": ready.grade_variogram, "density": ready.study.blocks.density, "proportion": ESTIMATED}
    return [
        blocks.reserves.change_of_support(ready.samples, ready.grade, cutoffs=cutoffs, **options).assign(
            method="change_of_support"
        )
    ]


def compute(study: Study, folder: Path, say: Say) -> Results:
    study, heard = study.model_copy(deep=True), list[str]()
    reserves, ready = study.reserves, Preparation(study, folder)
    if reserves.main_cutoff is None:
        reserves.main_cutoff = sorted(reserves.cutoffs)[(len(reserves.cutoffs) - 1) // 2]
    with hearing(heard, say):
        say("Reading and declustering the samples")
        say(f"  {len(ready.points):,} samples of {ready.grade}")
        blocks, arrays, maps = ready.blocks, dict[str, str](), dict[str, str]()
        say(f"  {' x '.join(map(str, study.blocks.shape or ()))} blocks")
        # Kriging always runs: it ranks the blocks for localization, and limits how far the others extrapolate.
        for method in dict.fromkeys(["kriging", *reserves.methods]):
            say(f"Running {method}")
            blocks, arrays[method] = METHODS[method](ready, blocks)
            maps[method] = arrays[method]
            if not blocks[ESTIMATED].any():
                raise InputError(
                    "No block could be estimated. Check [blocks] origin against the samples, and widen [search]."
                )
            if method != "kriging":
                prefix = ready.grade if method == "simulation" else arrays[method]
                blocks = blocks.reserves.ore_probability(arrays[method], cutoff=reserves.main_cutoff, prefix=prefix)
                blocks = blocks.reserves.localize(
                    arrays[method], panel=study.blocks.panel, rank_by=arrays["kriging"], prefix=prefix
                )
                maps[method] = f"{prefix}_localized"
        if "kriging" not in reserves.methods:
            del arrays["kriging"], maps["kriging"]
        table = tabulate(study, blocks, arrays, reserves.cutoffs)
        main = maps.get("simulation", maps[reserves.methods[-1]])
        cutoffs = curve_cutoffs(study, blocks[main])
        curves = pd.concat(
            [tabulate(study, blocks, arrays, cutoffs), *global_curve(ready, blocks, cutoffs)], ignore_index=True
        )
    say("Checking the model")
    checks = list(Checker(ready, blocks, arrays))
    for check in checks:
        if not check.passed:
            say(f"  Warning: {check.finding}")
    blocks.set_active_scalars(main)
    holes = None if study.samples.file else ready.data
    return Results(study, ready.grade, holes, ready.samples, blocks, arrays, maps, table, curves, heard, checks)
