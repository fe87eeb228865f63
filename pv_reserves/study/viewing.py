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
from pv_reserves.study.history import values_used
from pv_reserves.views.explorer import Explorer


def view(results: str | os.PathLike[str], *, show: bool = True) -> Explorer:
    """Open the results of a study in an interactive 3-D scene, as ``pv-reserves view`` does.

    The scene shows the blocks of each method among the drillholes or samples. Beside it are the grade-tonnage curves,
    the distribution of a picked block, and a swath plot. It starts at the study's main cutoff, and uses the study's
    density. Nothing is estimated or simulated again. It needs OpenGL.

    Parameters
    ----------
    results : str or path-like
        The folder that a run wrote. If the study has several domains, give the folder of one of them.
    show : bool, default True
        Open the window. With False, the explorer can be set up first, and opened with its ``show`` method.

    Returns
    -------
    Explorer
        The scene. Its ``cutoff``, ``method``, ``realization``, ``section`` and ``block`` can be read and set.

    Raises
    ------
    InputError
        If the folder does not hold the results of one domain, or if there is no OpenGL.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.run_study(pvr.examples.path("study.toml"), out="results", quiet=True)  # doctest: +SKIP
    >>> explorer = pvr.view("results", show=False)  # doctest: +SKIP
    >>> explorer.method, explorer.cutoff  # doctest: +SKIP
    ('simulation', 0.7)
    """
    folder = Path(results)
    settle(folder)
    for name in ("study.toml", "blocks.vti", "samples.vtp"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give the folder that `pv-reserves run` or `demo` wrote.")
    study = read_study(folder / "study.toml")
    if study.domains:
        folders = sorted(path.parent for path in folder.glob("*/blocks.vti"))
        raise InputError(f"The study has several domains. View one of them: {some(folders, 20)}.")
    blocks: Any = pv.read(folder / "blocks.vti")
    samples: Any = pv.read(folder / "samples.vtp")
    if blocks.n_cells == 0 or samples.n_points == 0:
        raise InputError(f"The results in {folder} are damaged. Run the study again.")

    estimated_grade = values_used(samples, "NormalScores")["grade"]
    swath = blocks.reserves.swath(Blocks(blocks).estimates, samples, estimated_grade, axis="y")
    drilling = pv.read(folder / "drillholes.vtp") if (folder / "drillholes.vtp").is_file() else samples
    return blocks.reserves.view(
        samples=drilling, density=study.blocks.density, cutoff=study.reserves.main_cutoff, charts=[swath], show=show
    )
