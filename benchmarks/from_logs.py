"""Score studies that start from a raw database, with no wireframe and no tuning, on deposits whose truth is known.

Usage: python benchmarks/from_logs.py [SEEDS] [FIRST_SEED]

Each study is the one that `pv-reserves init` writes, whose one domain is the logged ore. It is scored on all the
ore, and at its main cutoff. The checks and the report are left out, to save time.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from deposits import SHAPES, InventedDeposit, deposit

from pv_reserves.study.data import read_data
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import collecting_notes, say_nothing
from pv_reserves.study.stages.compute import compute
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.study.stages.tabulate import grade_tonnage
from pv_reserves.study.starting.command import start_study

STATED = {"grade": "CU", "grade_unit": "%", "length_unit": "m"}


def started(truth: InventedDeposit, folder: Path) -> Path:
    """Write a deposit's database and the study that `init` makes of it."""
    truth.write(folder)
    path = folder / "study.toml"
    start_study(sorted(folder.glob("*.csv")), path, STATED, (), None, say_nothing)
    return path


def estimated(path: Path) -> DomainResults:
    """Compute a study of one domain, without its checks and its files."""
    study = read_study(path)
    (domain,) = compute(study, read_data(study, path.parent)).parts.values()
    return domain


def errors_of(shape: str, seed: int, folder: Path) -> dict[str, float]:
    """The relative errors of simulation, in percent."""
    truth = deposit(shape, seed)
    found = estimated(started(truth, folder))
    cutoffs = [0.0, found.study.reserves.main_cutoff]
    with collecting_notes():
        table = grade_tonnage(found.blocks, found.density, {"simulation": found.arrays["simulation"]}, cutoffs)
    true = truth.truth(found.study.blocks.size, cutoffs, origin=found.study.blocks.origin)

    errors = {}
    for row, label in enumerate(("all", "main")):
        for column in ("tonnes", "metal"):
            errors[f"{column}, {label}"] = 100 * (table[column].iloc[row] / true[column].iloc[row] - 1)
    centres = found.blocks.cell_centers().points
    in_air = centres[:, 2] > truth.ground(centres[:, 0], centres[:, 1])
    return errors | {"air": 100 * found.blocks["estimated"][in_air].sum() / found.blocks["estimated"].sum()}


def main(seeds: int = 5, first: int = 100) -> None:
    rows = {}
    for seed in range(first, first + seeds):
        for shape in SHAPES:
            start = time.perf_counter()
            with tempfile.TemporaryDirectory() as folder:
                rows[shape, seed] = errors_of(shape, seed, Path(folder))
            shown = "  ".join(f"{name} {error:+.1f}" for name, error in rows[shape, seed].items())
            print(f"{shape} {seed} ({time.perf_counter() - start:.0f} s): {shown}", flush=True)
    errors = pd.DataFrame(rows).T
    summary = {"bias": errors.mean(), "its standard error": errors.sem(), "mean absolute error": errors.abs().mean()}
    print(pd.DataFrame(summary).T.round(1).to_string())
    print(errors.groupby(level=0).mean().round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
