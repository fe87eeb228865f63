"""A study of Babbitt and of ten Babbitts side by side: python benchmarks/large_study.py, with PV_RESERVES_DATA set.

The larger is run on this machine's threads, and then on two Dask workers of one thread each. It needs 20 GB of memory.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyvista as pv
from distributed import LocalCluster
from end_to_end import run

STEP = np.array([15_000, 11_000, 0])  # in feet
STUDY = """
[samples]
collar = "collar.csv"
survey = "survey.csv"
assay = "assay.csv"
grade = "CU"
grade_unit = "%"
length_unit = "ft"
composite_length = 20
min_coverage = 0.25
top_cut = 4.0

[blocks]
size = [100, 100, 40]
density = 2.9
wireframe = "zone.vtp"
topography = "none"

[reserves]
cutoffs = [0.3, 0.5]

[variograms]
scores = "0.12 nugget + 0.42 spherical(130, 50, 55; 60, -9, 16) + 0.46 spherical(1600, 800, 340; 60, -9, 16)"

[simulation]
discretization = [3, 3, 2]
uncertain = []
"""


def write_copies(folder: Path, shape: tuple[int, int]) -> Path:
    source = Path(os.environ["PV_RESERVES_DATA"], "babbitt")
    shifts = [STEP * (i, j, 0) for i, j in np.ndindex(shape)]
    folder.mkdir()
    for name in ("collar", "survey", "assay"):
        table = pd.read_csv(source / f"{name}_BABBITT.csv", dtype={"BHID": str})
        copies = [table.assign(BHID=table["BHID"] + f"_{number}") for number in range(len(shifts))]
        for copy, shift in zip(copies, shifts, strict=True):
            if name == "collar":
                copy[["XCOLLAR", "YCOLLAR"]] += shift[:2]
        pd.concat(copies).to_csv(folder / f"{name}.csv", index=False)
    zone = pv.read(source / "Mpz.stl").points_to_double()
    pv.merge([zone.translate(shift) for shift in shifts], merge_points=False).save(folder / "zone.vtp")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return folder


def measure(what: str, folder: Path, out: str, *options: str) -> None:
    done = run("-m", "pv_reserves", "run", "study.toml", "--out", out, *options, folder=folder)
    row = pd.read_csv(folder / out / "grade_tonnage.csv").iloc[-1]
    print(f"{what}: {done}, and {row['tonnes'] / 1e6:,.3f} Mt above {row['cutoff']}%", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure("One Babbitt", write_copies(Path(scratch, "one"), (1, 1)), "out")
        ten = write_copies(Path(scratch, "ten"), (2, 5))
        measure("Ten", ten, "out")
        with LocalCluster(2, threads_per_worker=1, host="127.0.0.1", memory_limit=0, dashboard_address=None) as cluster:
            measure("Ten on two workers", ten, "on_workers", "--scheduler", cluster.scheduler_address)
            statuses = [Path(f"/proc/{child.pid}/status").read_text() for child in psutil.Process().children()]
            peaks = sorted(int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9 for status in statuses)
            print(f"The workers' peaks: {peaks[-2]:.1f} and {peaks[-1]:.1f} GB")
