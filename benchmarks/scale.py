"""Time and peak memory at up to ten times the usual size: python benchmarks/scale.py

Each case runs in a process of its own, on ground that grows with the drilling. With `table`, a large CSV is read.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from inputs import ANGLES, DIRECTIONS, RADII, composites, lattice
from ours import W2_MODEL, as_samples

import pv_reserves as pvr

CASES = ("variograms", "fit", "kriging", "fft", "sgs")


def run(case: str, holes: int) -> None:
    samples = as_samples(composites(holes))
    side = round(5 * np.sqrt(holes))
    options = {"variogram": W2_MODEL, "search": pvr.Search(radii=RADII, angles=ANGLES, max_samples=24)}
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=(10, 10, 8), shape=(side, side, 25))
    if case == "variograms":
        azimuths, dips = zip(*DIRECTIONS, strict=True)
        samples.reserves.experimental_variogram("v", lag=20, azimuths=azimuths, dips=dips, rule="cone")
    elif case == "fit":
        samples.reserves.decluster("v").reserves.fit_variogram("v")
    elif case == "kriging":
        blocks.reserves.krige(samples, "v", **options)
    else:
        blocks.reserves.simulate(samples, "v", discretization=2, realizations=100, method=case, **options)


def measure(case: str, holes: int) -> None:
    warnings.simplefilter("ignore", pvr.DataWarning)
    run(case, 16)
    start = time.perf_counter()
    run(case, holes)
    seconds = time.perf_counter() - start
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{seconds:.1f} s, {gigabytes:.1f} GB")


def measure_table() -> None:
    """A block model of ten million rows and eight columns."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "blocks.csv")
        x, y, _ = (lattice((200, 250, 1), (10, 10, 10)) + (512_000, 7_412_000, 0)).T
        bench = pd.DataFrame({"X": x, "Y": y, "CU": rng.lognormal(size=len(x)).round(4)})
        bench = bench.assign(AU=bench["CU"] / 2, SG=2.7, ROCK=rng.choice(["OX", "FRESH"], len(x)), CLASS=2, Z="@")
        header, rows = bench.to_csv(index=False).split("\n", 1)
        with file.open("w", encoding="utf-8") as opened:
            opened.write(header + "\n")
            opened.writelines(rows.replace("@", f"{10 * level + 5}") for level in range(200))
        start = time.perf_counter()
        pvr.read_block_model(file, block_size=10)
        peak, size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, file.stat().st_size
    print(f"A CSV of {size / 1e6:.0f} MB: {time.perf_counter() - start:.0f} s, and {peak / size:.1f} times its size")


def measure_apart(case: str, holes: int) -> str:
    return subprocess.check_output([sys.executable, __file__, case, str(holes)], text=True).strip()


if __name__ == "__main__":
    if sys.argv[1:] == ["table"]:
        measure_table()
    elif len(sys.argv) > 1:
        measure(sys.argv[1], int(sys.argv[2]))
    else:
        print("| | 20,000 composites, 2 million nodes | 200,000 composites, 20 million nodes |")
        print("| --- | --- | --- |")
        for name in CASES:
            print(f"| {name} | {measure_apart(name, 400)} | {measure_apart(name, 4000)} |", flush=True)
