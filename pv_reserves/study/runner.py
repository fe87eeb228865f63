"""Run a study file from start to finish."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pv_reserves.errors import InputError, extra
from pv_reserves.filters._estimation import Distributes
from pv_reserves.io.checkpoints import Checkpoints
from pv_reserves.runtime.tasks import using
from pv_reserves.study import outputs
from pv_reserves.study.domains import compute_domains
from pv_reserves.study.file import read_study
from pv_reserves.study.results import compute

if TYPE_CHECKING:
    from distributed import Client


def run_study(
    study: str | os.PathLike[str], *, out: str | os.PathLike[str], quiet: bool = False, executor: "Client | None" = None
) -> pd.DataFrame:
    """Run a study file, as `pv-reserves run` does: write its results to the folder `out`, and return its reserves.

    An `executor` is a `distributed.Client`. After an interruption, the same call goes on from its checkpoints.
    """
    path, out, say = Path(study), Path(out), (lambda message: None) if quiet else print
    parsed, checkpoints = read_study(path), Checkpoints(out / ".checkpoints")
    outputs.claim(out, parsed, say)
    if checkpoints.folder.exists():
        say("An earlier run was interrupted. Its work is reused where the inputs are the same")
    with using(executor and Distributes.parameters()["executor"].convert(executor), checkpoints):
        if parsed.domains:
            results, domains = compute_domains(parsed, path.parent, say)
        else:
            results, domains = compute(parsed, path.parent, say), {}
    outputs.write(results, domains, out, say)
    checkpoints.clear()
    return results.table


def connected(scheduler: str) -> "Client":
    distributed = extra("distributed", "dask", "--scheduler")
    try:
        client: Client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {scheduler}. Start one, or correct --scheduler.") from None
    return client
