"""Run a study file from start to finish."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pv_reserves.io.checkpoints import Checkpoints
from pv_reserves.runtime.tasks import using
from pv_reserves.study.cache import StageCache
from pv_reserves.study.checks.run import check
from pv_reserves.study.commands.cluster import checked_executor
from pv_reserves.study.data import read_data
from pv_reserves.study.file import read_study
from pv_reserves.study.file.migration import UPGRADE
from pv_reserves.study.messages import Say, say_nothing
from pv_reserves.study.outputs.folder import claim_folder, write_results
from pv_reserves.study.stages.compute import compute
from pv_reserves.study.stages.metals import with_selection
from pv_reserves.views import opengl

if TYPE_CHECKING:
    from distributed import Client

CACHE = ".cache"


def run_study(
    study: str | os.PathLike[str], *, out: str | os.PathLike[str], quiet: bool = False, executor: "Client | None" = None
) -> pd.DataFrame:
    """Run a study file and write its results to a folder, as ``pv-reserves run`` does.

    The data are read, and each domain is then composited, declustered, estimated by every method of the study, and
    checked. The folder receives ``report.html``, ``grade_tonnage.csv``, ``samples.vtp``, ``blocks.vti``
    (or ``blocks.vtu``, if the model is sparse),
    ``scene.png``, ``drillholes.vtp`` if the data are drillholes, and ``study.toml``, which is the study with every
    default filled in. Each of several domains also gets a folder of its own.

    If a run is interrupted, the same call goes on from its checkpoints and gives the same results. A later run
    into the same folder repeats only the steps that a change affects.

    Parameters
    ----------
    study : str or path-like
        The study file. The paths in it are relative to its own folder.
    out : str or path-like
        The folder for the results, which is made if need be. A run replaces only the files of an earlier run.
    quiet : bool, default False
        Print neither progress nor notes on the data. The report holds the notes in either case.
    executor : distributed.Client, optional
        A Dask client whose workers do the estimation and simulation, with the same results.

    Returns
    -------
    pandas.DataFrame
        The table of ``grade_tonnage.csv``, with a row for each ``method`` and ``cutoff``. It has the metric
        ``tonnes``, the ``grade`` and the ``metal`` above the cutoff, with their units. Simulation adds a risk band,
        such as ``tonnes_p10`` and ``tonnes_p90``. With several domains, ``domain`` holds a name or ``'total'``.
        Each of the ``other_grades`` adds columns such as ``AU_grade`` and ``AU_metal``. With ``prices``, the cutoffs,
        ``grade`` and ``metal`` are those of the equivalent grade, and the main metal has its own columns too.

    Raises
    ------
    InputError
        If the study or its data cannot give a right answer, or if the results would replace files that no earlier
        run wrote.

    Examples
    --------
    At a cutoff of zero, all of the example's 300,000 cubic metres are ore, at 2.7 tonnes each.

    >>> import pv_reserves as pvr
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = pvr.run_study(pvr.examples.path("study.toml"), out=folder, quiet=True)
    >>> table.query("cutoff == 0")[["method", "tonnes"]].round().to_dict("list")
    {'method': ['kriging', 'simulation'], 'tonnes': [810000.0, 810000.0]}
    """
    path = Path(study)
    out = Path(out)
    say: Say = say_nothing if quiet else print

    stated = read_study(path)
    claim_folder(out, stated, say)
    if stated.version == 1:
        say(UPGRADE)
    checkpoints = Checkpoints(out / ".checkpoints")
    if checkpoints.folder.exists():
        say("An earlier run was interrupted. Its work is reused where the inputs are the same")

    opengl.start_probe()
    cache = StageCache(out / CACHE)
    with using(checked_executor(executor, say), checkpoints):
        results = compute(stated, read_data(stated, path.parent), say, cache)
        checks = check(results, say, cache)
    write_results(results, checks, out, say, cache)
    cache.prune()
    checkpoints.clear()
    return with_selection(results.table, results.study)
