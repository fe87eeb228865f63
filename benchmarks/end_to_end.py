"""Time what a user waits for, as whole processes: python benchmarks/end_to_end.py [CASE...] [--release FOLDER]

- W6: from a CSV file to tonnes, beside boitata, with and without compiled kernels.
- W7: the Babbitt study, and a second run of it with other cutoffs. It needs PV_RESERVES_DATA.
- demo: the first `pv-reserves demo`, which compiles all that it needs.

With --release, which is a checkout of an earlier release, W7 and the demo are timed there too, and W7 is the study as
that release filled it in. It needs Linux. Run it while nothing else does.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

ROOT = Path(__file__).absolute().parents[1]


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    printed: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def run(*arguments: object, folder: Path, checkout: Path = ROOT, cold: bool = False) -> Run:
    paths = [str(checkout), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    if cold:
        environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
    command = [sys.executable, *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return Run(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9, printed)


def write_composites(file: Path) -> None:
    """40 composites of 2.5 m in each of 100 upright holes 50 m apart, with lognormal grades."""
    rng = np.random.default_rng(6)
    east, north, down = np.indices((10, 10, 40)).reshape(3, -1)
    points = np.column_stack([25 + 50 * east, 25 + 50 * north, 98.75 - 2.5 * down])
    waves = np.cos(points @ (rng.normal(0, 1, (3, 200)) / [[60], [45], [15]]) + rng.uniform(0, 7, 200)).sum(axis=1)
    grades = np.exp(0.7 * (waves * np.sqrt(1.6 / 200) + rng.normal(0, np.sqrt(0.2), len(points))) - 0.245)
    columns = {"hole": 10 * east + north, **dict(zip("xyz", points.T, strict=True)), "CU": grades.round(4)}
    pd.DataFrame(columns).to_csv(file, index=False)


def w6(folder: Path, release: Path | None, repeats: int) -> None:
    write_composites(folder / "composites.csv")

    def best(program: str, **how: object) -> Run:
        return min(
            run(ROOT / "benchmarks/w6.py", program, "composites.csv", folder=folder, **how) for _ in range(repeats)
        )  # type: ignore[arg-type]

    run(ROOT / "benchmarks/w6.py", "ours", "composites.csv", folder=folder)
    warm, cold, peer = best("ours"), best("ours", cold=True), best("boitata")
    tonnes = [np.array(one.printed.split(), float) for one in (warm, peer)]
    print(f"W6: boitata {peer}. Our tonnes differ by {np.round(100 * (tonnes[0] / tonnes[1] - 1), 1)}%")
    print(f"W6: ours {warm}, ratio {peer.seconds / warm.seconds:.2f}")
    print(f"W6 on first use: {cold}, ratio {peer.seconds / cold.seconds:.2f}")


def w7(folder: Path, release: Path | None, repeats: int) -> None:
    data = shutil.copytree(Path(os.environ["PV_RESERVES_DATA"], "babbitt"), folder / "babbitt")
    shutil.copy((release or ROOT) / "examples/babbitt.toml", data)

    def study(file: Path, out: str, checkout: Path = ROOT) -> Run:
        return run("-m", "pv_reserves", "run", file, "--out", out, folder=folder, checkout=checkout)

    study(data / "babbitt.toml", "filled", release or ROOT)
    filled = folder / "filled/study.toml"
    study(filled, "warming")
    ours = min(study(filled, f"ours{number}") for number in range(repeats))
    print(f"W7: ours {ours}, and blocks.vti has {(folder / 'ours0/blocks.vti').stat().st_size / 1e6:.0f} MB")
    if release is not None:
        before = min(study(filled, f"release{number}", release) for number in range(repeats))
        ratios = f"{before.seconds / ours.seconds:.2f} in time, and {before.gigabytes / ours.gigabytes:.2f} in memory"
        print(f"W7: the release {before}, ratios {ratios}")
    changed = filled.with_name("changed.toml")
    changed.write_text(
        re.sub(r"(?m)^cutoffs = \[[^]]*\]", "cutoffs = [0.25, 0.45]", filled.read_text("utf-8")), "utf-8"
    )
    again = study(changed, "ours0")
    print(f"W7 again with other cutoffs: {again}, which is {again.seconds / ours.seconds:.0%} of the time")


def demo(folder: Path, release: Path | None, repeats: int) -> None:
    for number, checkout in enumerate(filter(None, [ROOT, release])):
        first = run("-m", "pv_reserves", "demo", "--out", f"demo{number}", folder=folder, checkout=checkout, cold=True)
        print(f"The first demo of {checkout}: {first}")


CASES = {"W6": w6, "W7": w7, "demo": demo}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"any of {', '.join(CASES)} (default: all)")
    parser.add_argument("--release", type=lambda text: Path(text).absolute(), help="a checkout to compare with")
    parser.add_argument("--repeats", type=int, default=3, help="runs of every contender (default 3)")
    options = parser.parse_args()
    for case in options.cases:
        with tempfile.TemporaryDirectory() as scratch:
            CASES[case](Path(scratch), options.release, options.repeats)
