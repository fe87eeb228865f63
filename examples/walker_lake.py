"""The localization lesson of Amihere and Deutsch on Walker Lake, with every method scored against the exhaustive truth.

Usage: python examples/walker_lake.py [OUT], with PV_RESERVES_DATA set to the folder that holds `walker_lake/`.
The data are from Isaaks and Srivastava, An Introduction to Applied Geostatistics (1989).
"""

import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pyvista as pv

import pv_reserves as pvr

if "PV_RESERVES_DATA" not in os.environ:
    sys.exit("Set PV_RESERVES_DATA to the folder that holds walker_lake/. docs/validation.md says where to get it.")

data = Path(os.environ["PV_RESERVES_DATA"], "walker_lake").absolute()
out = Path(sys.argv[1] if len(sys.argv) > 1 else "walker-lake-results")
out.mkdir(exist_ok=True)
GRADE = "V variable, concentration in ppm"
CUTOFFS = [100, 200, 300, 400, 500, 600, 700]
MAPS = {
    "Kriging": "kriged",
    "Simulation, localized": "localized",
    "UC, localized": "uc_localized",
    "MIK, localized": "mik_localized",
}

# Blocks of 5 m in panels of 20 m. Everything else is left to its default.
(out / "walker.toml").write_text(
    f"""
[samples]
file = '{data / "walker.dat"}'
grade = "{GRADE}"
grade_unit = "ppm"
length_unit = "m"

[blocks]
size = [5, 5, 1]
origin = [0.5, 0.5, -0.5]
shape = [52, 60, 1]
panel = [4, 4, 1]
density = 2.7

[reserves]
cutoffs = {CUTOFFS}
methods = ["kriging", "simulation", "uc", "mik", "multigaussian", "disjunctive"]
""",
    encoding="utf-8",
)
table = pvr.run_study(out / "walker.toml", out=out)

nodes = pvr.block_model(origin=(0.5, 0.5, -0.5), block_size=1, shape=(260, 300, 1), length_unit="m")
nodes["V"] = pd.read_csv(data / "Exhaustive_set.csv")["V"].to_numpy()
true_blocks = nodes.reserves.reblock("V", factors=(5, 5, 1))
truth = true_blocks.reserves.grade_tonnage("V", cutoffs=CUTOFFS, density=2.7, grade_unit="ppm")

predicted = table.set_index(["method", "cutoff"])[["tonnes", "metal"]]
actual = truth.set_index("cutoff")[["tonnes", "metal"]]
misses = predicted / actual - 1
errors = misses.abs().groupby("method", sort=False).mean()
errors.to_csv(out / "errors.csv")
print("\nMean absolute error over the cutoffs (%)")
print((100 * errors).round(1))

blocks = pv.read(out / "blocks.vti")
figure, panes = plt.subplots(2, 3, figsize=(14, 9.5), layout="constrained")
grades = {"Truth": true_blocks["V"]}
for title, suffix in MAPS.items():
    grades[title] = blocks[f"{GRADE}_{suffix}"]
for axes, (title, values) in zip(panes.flat, grades.items(), strict=False):
    picture = axes.imshow(values.reshape(60, 52), origin="lower", extent=blocks.bounds[:4], vmin=0, vmax=1000)
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)")
figure.colorbar(picture, ax=panes[0], label="V (ppm)", shrink=0.8)
curves = pd.concat([table[["method", *truth.columns]], truth.assign(method="truth")])
pvr.chart(curves, ax=panes[1, 2])
figure.savefig(out / "localized.png", dpi=90)
