"""Time and peak memory at up to ten times the usual size: python benchmarks/scale.py

Each case runs in a process of its own, on ground that grows with the drilling.
"""

import resource
import subprocess
import sys
import time
import warnings

import numpy as np
from inputs import ANGLES, DIRECTIONS, RADII, composites
from ours import W2_MODEL, as_samples

import pv_reserves as pvr

CASES = ("variograms", "fit", "kriging", "fft", "sgs")


def run(case: str, holes: int) -> None:
    samples, side = as_samples(composites(holes)), round(5 * np.sqrt(holes))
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


if __name__ == "__main__":
    warnings.simplefilter("ignore", pvr.DataWarning)
    if sys.argv[1:]:
        run(sys.argv[1], 16)
        start = time.perf_counter()
        run(sys.argv[1], int(sys.argv[2]))
        seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(f"{seconds:.1f} s, {peak:.1f} GB")
    else:
        print("| | 20,000 composites, 2 million nodes | 200,000 composites, 20 million nodes |\n| --- | --- | --- |")
        for name in CASES:
            cells = (subprocess.check_output([sys.executable, __file__, name, n], text=True) for n in ("400", "4000"))
            print(f"| {name} | {' | '.join(cell.strip() for cell in cells)} |", flush=True)
