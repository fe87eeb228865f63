"""Errors in metal on massive sulphides whose truth is known: python benchmarks/density.py"""

import warnings

import numpy as np
import pandas as pd
import pyvista as pv
from scipy.special import ndtr

import pv_reserves as pvr

MODEL = "0.15 nugget + 0.85 spherical(40, 40, 40)"
CUTOFFS = [0, 3, 6, 10]
DEPOSITS = 4
GRADES = {
    "Lognormal": lambda scores: np.minimum(3 * np.exp(scores), 20),
    "Bimodal": lambda scores: 20 * ndtr(2.5 * (scores - 0.5)),
}


def errors(shape: str, seed: int) -> dict[tuple[str, str, str], np.ndarray]:
    """The relative error in the metal above each cutoff, by method and by the way that density is used."""
    points = pvr.block_model(origin=(0, 0, 0), block_size=2.5, shape=(96, 96, 24), length_unit="m")
    points = points.reserves.simulate(None, "y", variogram=MODEL, realizations=1, discretization=1, seed=100 + seed)
    points["CU"] = GRADES[shape](np.ravel(points["y_sim"]).astype(float))
    noise = np.random.default_rng(seed).normal(1, 0.03, points.n_cells)
    points["SG"] = noise / np.interp(points["CU"], [0, 20], [1 / 2.7, 1 / 4.5])
    truth = points.reserves.reblock("CU", factors=4, density="SG")

    centres = np.asarray(points.cell_centers().points)
    drilled = (centres[:, :2] // 2.5 % 8 == 3).all(axis=1)
    samples = pv.PolyData(centres[drilled])
    samples["CU"] = points["CU"][drilled]
    samples["SG"] = points["SG"][drilled]
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(24, 24, 6), length_unit="m")
    blocks = blocks.reserves.simulate(samples, "CU", variogram=MODEL, realizations=20, discretization=4, seed=seed)
    blocks = blocks.reserves.krige(samples, "CU", variogram=MODEL).reserves.estimate_density(samples, "SG", grade="CU")
    blocks["fixed"] = np.array(blocks["SG_kriged"])

    def metal(model: pv.ImageData, array: str, density: str) -> np.ndarray:
        return model.reserves.grade_tonnage(array, cutoffs=CUTOFFS, density=density, grade_unit="%")["metal"].to_numpy()

    return {
        (shape, method, way): metal(blocks, array, density) / metal(truth, "CU", "SG") - 1
        for method, array in {"simulation": "CU_sim", "kriging": "CU_kriged"}.items()
        for way, density in {"follows grade": "SG_kriged", "one per block": "fixed"}.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", pvr.DataWarning)
    for shape in GRADES:
        tables = [pd.DataFrame(errors(shape, seed), index=CUTOFFS).T for seed in range(DEPOSITS)]
        print((sum(tables) / DEPOSITS).to_string(float_format="{:+.1%}".format))
