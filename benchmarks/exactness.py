"""How well 100 unconditional realizations reproduce W1's variogram: python benchmarks/exactness.py"""

import numpy as np
from ours import W1_MODEL

import pv_reserves as pvr

blocks = pvr.block_model(origin=(0, 0, 0), block_size=1, shape=120)
search = pvr.Search(radii=(19, 19, 35))
for method in ("fft", "sgs"):
    options = {"variogram": W1_MODEL, "search": search, "discretization": 1, "method": method}
    simulated = blocks.reserves.simulate(None, "y", **options)
    table = simulated.reserves.variogram_reproduction("y_sim", variogram=W1_MODEL, lags=40)
    print(f"{method}: at most {np.abs(table['realized'] - table['model']).max():.4f} from the model, on any axis")
