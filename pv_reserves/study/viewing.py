"""Open the results of a study in the interactive scene."""

import os
from pathlib import Path
from typing import Any

import pyvista as pv

import pv_reserves.accessor  # noqa: F401 - registers `reserves`, also where the entry point is not installed
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.io.folder import settle
from pv_reserves.study.file import read_study
from pv_reserves.views.explorer import Explorer


def view(results: str | os.PathLike[str], *, show: bool = True) -> Explorer:
    """Explore the folder that a study was run into, as `pv-reserves view` does."""
    folder = Path(results)
    settle(folder)
    for name in ("study.toml", "blocks.vti", "samples.vtp"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give the folder that `pv-reserves run` or `demo` wrote.")
    study = read_study(folder / "study.toml")
    if names := [str(folder / domain.name) for domain in study.domains]:
        raise InputError(f"The study has several domains. View one of them: {some(names, 20)}.")
    blocks: Any = pv.read(folder / "blocks.vti")
    samples: Any = pv.read(folder / "samples.vtp")
    if not blocks.n_cells or not samples.n_points:
        raise InputError(f"The results in {folder} are damaged. Run the study again.")
    arrays, grade = (
        Blocks(blocks).estimates,
        next(step for step in samples.reserves.history if step["filter"] == "NormalScores"),
    )
    swath = blocks.reserves.swath(arrays, samples, grade["parameters"]["grade"], axis="y")
    drilling = pv.read(folder / "drillholes.vtp") if (folder / "drillholes.vtp").is_file() else samples
    options = {"density": study.blocks.density, "cutoff": study.reserves.main_cutoff, "charts": [swath], "show": show}
    explorer: Explorer = blocks.reserves.view(samples=drilling, **options)
    return explorer
