"""Score each method's defaults on synthetic deposits of other skew, nugget and spacing: python benchmarks/accuracy.py

Each figure is the mean absolute relative error of the tonnes above the 30th, 50th, 70th and 90th percentiles of the
true blocks, in percent, averaged over eight deposits. In brackets is its signed mean: the bias.
"""

import warnings
from typing import Any

import numpy as np
import pyvista as pv
from inputs import Array

import pv_reserves as pvr

SIDE = 400
BLOCK = 5
DEPOSITS = 8
CASES = [(0.5, 0.1, 20), (1.0, 0.1, 20), (1.4, 0.1, 20), (1.0, 0.4, 20), (1.0, 0.2, 12), (1.0, 0.2, 33)]
METHODS = ("kriged", "sim", "uc", "mik", "mg", "dk")


def deposit(rng: np.random.Generator, spread: float, nugget: float) -> Array:
    """Lognormal grades on a 1 m grid, from noise filtered to an exponential covariance with ranges of 90 and 55 m."""
    lags = np.fft.fftfreq(2 * SIDE) * 2 * SIDE
    amplitudes = np.sqrt(np.fft.rfft2(np.exp(-3 * np.hypot(lags / 90, lags[:, None] / 55))).real.clip(0))
    smooth = np.fft.irfft2(amplitudes * np.fft.rfft2(rng.standard_normal((2 * SIDE,) * 2)))[:SIDE, :SIDE]
    return np.exp(spread * (np.sqrt(1 - nugget) * smooth + np.sqrt(nugget) * rng.standard_normal(smooth.shape)))


def drill(rng: np.random.Generator, grades: Array, spacing: int) -> Any:
    """A jittered grid, and four more holes around each of its best tenth."""
    start = (SIDE % spacing + spacing) / 2
    sites = (np.mgrid[start:SIDE:spacing, start:SIDE:spacing].reshape(2, -1).T).astype(int)
    sites += rng.integers(-spacing // 4, spacing // 4 + 1, sites.shape)
    best = sites[np.argsort(-grades[tuple(sites.T)])[: len(sites) // 10]]
    infill = best[:, None] + np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]) * (spacing // 3)
    sites = np.unique(np.concatenate([sites, infill.reshape(-1, 2)]).clip(0, SIDE - 1), axis=0)
    samples = pv.PolyData(np.column_stack([sites[:, ::-1] + 0.5, np.full(len(sites), 0.5)]))
    samples["v"] = grades[tuple(sites.T)]
    return samples.reserves.decluster("v")


def errors(seed: int, spread: float, nugget: float, spacing: int) -> Array:
    rng = np.random.default_rng(seed)
    count = SIDE // BLOCK
    grades = deposit(rng, spread, nugget)
    samples = drill(rng, grades, spacing)
    truth = grades.reshape(count, BLOCK, count, BLOCK).mean(axis=(1, 3))
    own = {"variogram": samples.reserves.fit_variogram("v")}
    scores = {"variogram": samples.reserves.normal_scores("v").reserves.fit_variogram("v_ns")}
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=(BLOCK, BLOCK, 1), shape=(count, count, 1))
    blocks = blocks.reserves.krige(samples, "v", **own).reserves.simulate(samples, "v", realizations=48, **scores)
    blocks = blocks.reserves.uniform_conditioning(samples, "v", panel=(4, 4, 1), **own)
    blocks = blocks.reserves.indicator_krige(samples, "v", **own).reserves.multigaussian_krige(samples, "v", **scores)
    blocks = blocks.reserves.disjunctive_krige(samples, "v", **scores)
    shares = np.array([0.7, 0.5, 0.3, 0.1])
    cutoffs = np.quantile(truth, 1 - shares)
    return np.array([[np.mean(blocks[f"v_{name}"] > cutoff) for cutoff in cutoffs] / shares - 1 for name in METHODS])


if __name__ == "__main__":
    warnings.simplefilter("ignore", pvr.DataWarning)
    print("| Log deviation | Nugget | Spacing (m) | Kriging | Simulation | UC | MIK | MultiGaussian | Disjunctive |")
    print("| --- " * 9 + "|")
    for case in CASES:
        found = 100 * np.array([errors(seed, *case) for seed in range(DEPOSITS)])
        sizes = np.abs(found).mean(axis=(0, 2))
        biases = found.mean(axis=(0, 2))
        cells = [f"{size:.1f} ({bias:+.1f})" for size, bias in zip(sizes, biases, strict=True)]
        print("|", " | ".join([*map(str, case), *cells]), "|", flush=True)
