"""Simulate rock types, and grades with a trend within them. Run `pv-reserves demo` first, for the data."""

from pathlib import Path

import numpy as np

import pv_reserves as pvr

data = Path("reserves-demo/data")
holes = pvr.read_drillholes(
    data / "collar.csv", data / "survey.csv", data / "assay.csv", length_unit="m", grade_units={"CU": "%"}
)
samples = holes.reserves.composite(length=5, domain="rock").reserves.decluster("rock")
skarn = samples.reserves.select("rock", values="skarn").reserves.decluster("CU")

# Only the ground near the drilling is modelled: far from it, nothing tells one rock from another.
blocks = pvr.block_model(around=skarn, block_size=10)
blocks = blocks.reserves.nearest_neighbour(samples, "CU", search=pvr.Search(radii=(35, 35, 10)))
blocks["drilled"] = np.isfinite(blocks["CU_nearest"]).astype(float)

blocks = blocks.reserves.simulate_categories(samples, "rock", mask="drilled", realizations=32)
blocks = blocks.reserves.trend(skarn, "CU", mask="drilled")
blocks = blocks.reserves.simulate(
    skarn, "CU", variogram="fit", trend="CU_trend", prefix="skarn", seed=1, mask="drilled", realizations=32
)
blocks = blocks.reserves.merge_domains("rock_sim", grades={"skarn": "skarn_sim", "marble": "0"})

print(blocks.reserves.grade_tonnage("CU_merged", cutoffs=[0, 0.5, 1], density=3.1).T)
blocks.reserves.plot("CU_merged", realization=1, samples=holes)
