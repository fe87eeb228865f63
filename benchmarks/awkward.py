"""Score `init` and its study on awkward deposits whose truth is known.

Usage: python benchmarks/awkward.py [KIND ...] [--seeds 3] [--first 100] [--sections FOLDER] [--keep FOLDER]

The study is the one that `pv-reserves init` writes, with no edit but the units, the density and the cutoff. It is
scored on its statement at that cutoff. It has few realizations and no report, to save time.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
from awkward_deposits import DENSITY, KINDS, AwkwardDeposit
from awkward_sections import draw_sections

from pv_reserves.errors import InputError
from pv_reserves.study.checks.run import check
from pv_reserves.study.data import read_data
from pv_reserves.study.file import read_study
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import say_nothing
from pv_reserves.study.stages.compute import compute
from pv_reserves.study.starting.command import start_study
from pv_reserves.views.report import Severity

REALIZATIONS = 10
TARGET = 10
"""Tonnes and metal should be within this many percent of the truth."""


def started(truth: AwkwardDeposit, folder: Path) -> Study:
    """Write a deposit's database, and read the study that `init` makes of it."""
    path = folder / "study.toml"
    path.unlink(missing_ok=True)
    settings = ["dips=negative_down"] if truth.kind.from_underground else []  # With holes that rise, init asks.
    start_study(truth.write(folder), path, {"grade_unit": "%", "length_unit": "m"}, settings, DENSITY, say_nothing)
    study = read_study(path)
    return study.replaced(
        reserves=study.reserves.replaced(cutoffs=[0, truth.kind.cutoff], main_cutoff=truth.kind.cutoff),
        simulation=study.simulation.replaced(realizations=REALIZATIONS),
    )


def scored(truth: AwkwardDeposit, folder: Path, options: argparse.Namespace) -> dict[str, Any]:
    """The errors in percent, and the titles of the Serious checks. `rock` is all that is reported, at any grade."""
    study = started(truth, folder)
    results = compute(study, read_data(study, folder))
    statement = results.statement
    found = statement[(statement["domain"] == "total") & (statement["class"] == "total")]
    true = truth.truth(results.study.blocks.size, study.reserves.cutoffs, results.study.blocks.origin)
    (rock, _), (tonnes, metal) = 100 * (
        found[["tonnes", "metal"]].to_numpy() / true[["tonnes", "metal"]].to_numpy() - 1
    )
    if options.sections:
        options.sections.mkdir(parents=True, exist_ok=True)
        solids = [part.solid for part in results.parts.values() if part.solid is not None]
        title = f"{truth.name} {truth.seed}: tonnes {tonnes:+.1f}%, metal {metal:+.1f}%"
        draw_sections(truth, solids, title, options.sections / f"{truth.name}_{truth.seed}.png")
    checks = [] if options.no_checks else [made for own in check(results).values() for made in own]
    serious = [made for made in checks if made.severity == Severity.SERIOUS]
    if options.findings:
        for made in serious:
            print(f"    {made.title}: {made.finding} {made.advice}")
    errors = {"rock": rock, "tonnes": tonnes, "metal": metal, "luck": 100 * truth.luck()}
    return errors | {"domains": len(study.domains), "serious": sorted({made.title for made in serious})}


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """For each kind, the error of each seed, how many are within the target, and how often each check was Serious."""
    table = {}
    for kind, runs in rows.groupby(level=0, sort=False):
        errors = {
            name: " ".join(f"{error:+.0f}" for error in runs[name]) for name in ("rock", "tonnes", "metal", "luck")
        }
        within = (runs[["tonnes", "metal"]].abs() <= TARGET).all(axis=1).sum()
        serious = ", ".join(f"{title} ({count})" for title, count in runs["serious"].explode().value_counts().items())
        table[kind] = errors | {"within": f"{within} of {len(runs)}", "serious": serious}
    return pd.DataFrame.from_dict(table, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"by default, all: {', '.join(KINDS)}")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--sections", type=Path, help="draw the truth, the holes and the solids into this folder")
    parser.add_argument("--keep", type=Path, help="keep each database and its study in this folder")
    parser.add_argument("--findings", action="store_true", help="print the words of each Serious check")
    parser.add_argument("--no-checks", action="store_true", help="leave out the checks, to save time")
    options = parser.parse_args()

    rows = {}
    for kind in options.kinds or KINDS:
        for seed in range(options.first, options.first + options.seeds):
            start = time.perf_counter()
            with tempfile.TemporaryDirectory() as temporary:
                folder = (options.keep or Path(temporary)) / f"{kind}_{seed}"
                try:
                    row = scored(AwkwardDeposit(kind, seed), folder, options)
                except InputError as error:
                    row = dict.fromkeys(("rock", "tonnes", "metal", "luck"), float("nan"))
                    row |= {"domains": 0, "serious": [f"Refused: {error}"]}
            rows[kind, seed] = row
            errors = "  ".join(f"{name} {row[name]:+.1f}" for name in ("rock", "tonnes", "metal", "luck"))
            took = f"{time.perf_counter() - start:.0f} s"
            print(
                f"{kind} {seed} ({took}): {errors}  domains {row['domains']}  {'; '.join(row['serious'])}", flush=True
            )
    print(summary(pd.DataFrame.from_dict(rows, orient="index")).to_string())


if __name__ == "__main__":
    main()
