"""Simulate, localize, and explore what is recovered above a cutoff. Run `pv-reserves demo` first, for the data."""

import pyvista as pv

import pv_reserves as pvr

samples = pv.read("reserves-demo/samples.vtp")
lens = pv.read("reserves-demo/data/lens.vtp")

blocks = pvr.block_model(around=lens, block_size=(20, 20, 10)).reserves.flag(lens)
blocks = blocks.reserves.krige(samples, "CU", variogram="fit", mask="domain")
blocks = blocks.reserves.simulate(samples, "CU", variogram="fit", mask="domain", realizations=48, seed=1)
blocks = blocks.reserves.localize("CU_sim", panel=(3, 3, 2), rank_by="CU_kriged")

benches = blocks.reserves.grade_tonnage("CU_sim", cutoffs=0.7, density=3.1, by="bench")
print(benches[["bench", "tonnes", "grade", "waste_tonnes", "tonnes_p10", "tonnes_p90"]].round(2))

blocks.reserves.view(density=3.1, samples=samples, cutoff=0.7)
