"""How long the explorer takes to follow its cutoff slider, on a million blocks with 100 realizations."""

import time

import numpy as np
import pyvista as pv

import pv_reserves as pvr

pv.OFF_SCREEN = True
blocks = pvr.block_model(origin=(5e5, 7.5e6, 0), block_size=10, shape=(100, 100, 100), length_unit="m")
histogram = np.random.default_rng(0).lognormal(size=10_000)
variogram = "0.05 nugget + 0.95 spherical(400, 300, 150)"
blocks = blocks.reserves.simulate(None, "CU", variogram=variogram, reference=histogram, discretization=(2, 2, 1))
explorer = blocks.reserves.view(density=2.7, show=False)
explorer.plotter.show(auto_close=False)
explorer.realization = 1

for cutoff in (0.5, 1, 1.5, 2, 4):
    start = time.perf_counter()
    explorer.cutoff = cutoff
    explorer.plotter.render_window.WaitForCompletion()
    updated = time.perf_counter()
    explorer.plotter.render()
    explorer.plotter.render_window.WaitForCompletion()
    faces = explorer.plotter.renderers[0].actors["blocks"].mapper.dataset.n_cells
    print(
        f"cutoff {cutoff}: {updated - start:.2f} s, "
        f"of which {time.perf_counter() - updated:.2f} s to draw {faces:,} faces"
    )
