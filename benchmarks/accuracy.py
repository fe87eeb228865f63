"""Score each method's defaults on synthetic deposits of other skew, nugget and spacing: python benchmarks/accuracy.py

Each figure is the mean absolute relative error of the tonnes above the 30th, 50th, 70th and 90th percentiles of the
true blocks, in percent, averaged over eight deposits. In brackets is its signed mean: the bias.

To confirm on other deposits, give the first seed, their number and some methods: accuracy.py 100 16 mik plain_mik
"""

import sys
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyvista as pv
from inputs import Array

import pv_reserves as pvr

SIDE = 400
BLOCK = 5
DEPOSITS = 8
CASES = [(0.5, 0.1, 20), (1.0, 0.1, 20), (1.4, 0.1, 20), (1.0, 0.4, 20), (1.0, 0.2, 12), (1.0, 0.2, 33)]
METHODS = {
    "kriged": "Kriging",
    "sim": "Simulation",
    "uc": "UC",
    "mik": "MIK",
    "plain_mik": "Plain MIK",
    "mg": "MultiGaussian",
    "dk": "Disjunctive",
}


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


def errors(seed: int, spread: float, nugget: float, spacing: int, methods: Sequence[str]) -> Array:
    rng = np.random.default_rng(seed)
    count = SIDE // BLOCK
    grades = deposit(rng, spread, nugget)
    samples = drill(rng, grades, spacing)
    truth = grades.reshape(count, BLOCK, count, BLOCK).mean(axis=(1, 3))
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=(BLOCK, BLOCK, 1), shape=(count, count, 1)).reserves
    own = samples.reserves.fit_variogram("v")

    @cache
    def scores() -> Any:
        return samples.reserves.normal_scores("v").reserves.fit_variogram("v_ns")

    @cache
    def mik() -> Any:
        return blocks.indicator_krige(samples, "v", variogram=own)

    def plain_mik() -> Any:
        models = mik().reserves.history[-1]["results"]["variograms"]
        return blocks.indicator_krige(samples, "v", variogram=own, variograms=models, block_mean="indicators")

    runs = {
        "kriged": lambda: blocks.krige(samples, "v", variogram=own),
        "sim": lambda: blocks.simulate(samples, "v", realizations=48, variogram=scores()),
        "uc": lambda: blocks.uniform_conditioning(samples, "v", panel=(4, 4, 1), variogram=own),
        "mik": mik,
        "plain_mik": plain_mik,
        "mg": lambda: blocks.multigaussian_krige(samples, "v", variogram=scores()),
        "dk": lambda: blocks.disjunctive_krige(samples, "v", variogram=scores()),
    }
    shares = np.array([0.7, 0.5, 0.3, 0.1])
    cutoffs = np.quantile(truth, 1 - shares)
    predicted = [runs[name]()["v_" + name.removeprefix("plain_")] for name in methods]
    return np.array([[np.mean(grades > cutoff) for cutoff in cutoffs] / shares - 1 for grades in predicted])


if __name__ == "__main__":
    warnings.simplefilter("ignore", pvr.DataWarning)
    first, deposits = map(int, sys.argv[1:3]) if len(sys.argv) > 2 else (0, DEPOSITS)
    methods = sys.argv[3:] or list(METHODS)
    print("| Log deviation | Nugget | Spacing (m) |", " | ".join(METHODS[name] for name in methods), "|")
    print("| --- " * (3 + len(methods)) + "|")
    standard_errors = []
    for case in CASES:
        found = 100 * np.array([errors(seed, *case, methods) for seed in range(first, first + deposits)])
        sizes = np.abs(found).mean(axis=(0, 2))
        biases = found.mean(axis=(0, 2))
        standard_errors.append(found.mean(axis=2).std(axis=0, ddof=1) / np.sqrt(deposits))
        cells = [f"{size:.1f} ({bias:+.1f})" for size, bias in zip(sizes, biases, strict=True)]
        print("|", " | ".join([*map(str, case), *cells]), "|", flush=True)
    print(f"The standard errors of the biases run from {np.min(standard_errors):.1f} to {np.max(standard_errors):.1f}.")
