"""What a steep lode that fills 3% of its model costs, beside the whole model: python benchmarks/thin_lode.py"""

import time
import warnings

import numpy as np
from inputs import ANGLES, RADII, composites
from ours import W2_MODEL, as_samples

import pv_reserves as pvr

warnings.simplefilter("ignore", pvr.DataWarning)
samples = as_samples(composites())
blocks = pvr.block_model(origin=(0, 0, 0), block_size=(10, 10, 5), shape=(100, 100, 40))
east, north, up = (blocks.cell_centers().points - (500, 500, 100)).T
across = np.abs(east - 0.7 * north + 0.3 * up)  # It strikes across the model, so its box is most of that.
blocks["lode"] = across <= np.quantile(across, 0.03)
blocks["all"] = np.ones(blocks.n_cells)

options = {"variogram": W2_MODEL, "search": pvr.Search(radii=RADII, angles=ANGLES, max_samples=24)}
jobs = {
    "Kriging": lambda mask: blocks.reserves.krige(samples, "v", mask=mask, **options),
    "FFT": lambda mask: blocks.reserves.simulate(samples, "v", mask=mask, discretization=2, method="fft", **options),
    "SGS": lambda mask: blocks.reserves.simulate(samples, "v", mask=mask, discretization=2, method="sgs", **options),
}
for name, job in jobs.items():
    seconds = []
    for mask in ("lode", "lode", "all"):
        start = time.perf_counter()
        job(mask)
        seconds.append(time.perf_counter() - start)
    print(f"{name}: the lode {seconds[1]:.2f} s, the whole {seconds[2]:.2f} s, {seconds[1] / seconds[2]:.0%}")
