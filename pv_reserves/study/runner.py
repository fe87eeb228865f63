"""Run a study file from start to finish."""

import os
from pathlib import Path

import pandas as pd

from pv_reserves.study import outputs
from pv_reserves.study.file import read_study
from pv_reserves.study.results import compute


def run_study(study: str | os.PathLike[str], *, out: str | os.PathLike[str], quiet: bool = False) -> pd.DataFrame:
    """Run a study file, as `pv-reserves run` does: write its results to the folder `out`, and return its reserves."""
    path, out, say = Path(study), Path(out), (lambda message: None) if quiet else print
    parsed = read_study(path)
    outputs.claim(out, say)
    results = compute(parsed, path.parent, say)
    say(f"Writing the results to {out}")
    outputs.write(results, out, say)
    return results.table
