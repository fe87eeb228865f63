"""McLennan and Deutsch's experiment at full size: python examples/mclennan_deutsch.py [OUT] [SEEDS]

A lognormal truth of 120^3 points is drilled every 20 m, and predicted on 10 m blocks. The paper shows one deposit, and
does not say whether its variogram is that of the grades or of their normal scores; here it is that of the scores.
Simulation runs twice: with the true histogram, and with the one that the 216 samples suggest.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyvista as pv
from scipy.special import ndtri

import pv_reserves as pvr

warnings.filterwarnings("ignore", "The samples have no|.*truly ore|.*outside the range", pvr.DataWarning)
out, seeds = Path(sys.argv[1] if len(sys.argv) > 1 else "mclennan-deutsch"), int((sys.argv[2:] or [12])[0])
out.mkdir(exist_ok=True)
MODEL, CUTOFFS, SPREAD = "0.41 nugget + 0.59 spherical(19, 19, 35)", (0.5, 1.0, 1.5), np.sqrt(np.log(2.7))
HISTOGRAMS = {"true": np.exp(SPREAD * ndtri((np.arange(100_000) + 0.5) / 100_000) - SPREAD**2 / 2), "sampled": None}


def experiment(seed: int) -> Any:
    rng, lags = np.random.default_rng(seed), np.fft.fftfreq(160) * 160
    # The truth owes nothing to the package but the covariance: it is noise, filtered on a torus.
    covariance = pvr.Variogram(nugget=0.41, structures=[pvr.Spherical(sill=0.59, ranges=(19, 19, 35))]).covariance(
        np.stack(np.meshgrid(lags, lags, lags, indexing="ij")[::-1], axis=-1)
    )
    scores = np.fft.irfftn(np.sqrt(np.fft.rfftn(covariance).real) * np.fft.rfftn(rng.standard_normal((160,) * 3)))
    truth = np.exp(SPREAD * scores[:120, :120, :120] - SPREAD**2 / 2)
    samples = pv.PolyData(np.mgrid[10.5:120:20, 10.5:120:20, 10.5:120:20].reshape(3, -1).T[:, ::-1].copy())
    samples["v"] = truth[10::20, 10::20, 10::20].ravel()

    blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(12, 12, 12), length_unit="m")
    blocks["true"] = truth.reshape(12, 10, 12, 10, 12, 10).mean(axis=(1, 3, 5)).ravel()
    for most in (4, 24):
        search = pvr.Search(radii=(100, 100, 184), max_samples=most)
        blocks[f"kriged_{most}"] = blocks.reserves.krige(samples, "v", variogram=MODEL, search=search)["v_kriged"]
    for name, reference in HISTOGRAMS.items():
        options = {"variogram": MODEL, "discretization": 10, "reference": reference, "seed": seed}
        blocks[f"sim_{name}"] = blocks.reserves.simulate(samples, "v", realizations=100, **options)["v_sim"]
    return blocks


deposits = [experiment(seed) for seed in range(seeds)]
pooled = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(12, 12, 12 * seeds))
for name in deposits[0].cell_data:
    pooled[name] = np.concatenate([blocks[name] for blocks in deposits])

found = pd.DataFrame(
    {"true variance": blocks["true"].var()}
    | {f"variance, {n} data": blocks[f"kriged_{n}"].var() for n in (4, 24)}
    | {f"slope, {n} data": blocks.reserves.conditional_bias(f"kriged_{n}", "true")["slope"][0] for n in (4, 24)}
    for blocks in deposits
)
print(found.agg(["mean", "std"]).T.assign(paper=[0.52, 0.55, 0.20, 0.53, 0.88]).round(2))
calibration = pd.concat(
    pooled.reserves.probability_calibration(f"sim_{name}", "true", cutoff=cutoff).assign(histogram=name)
    for name in HISTOGRAMS
    for cutoff in CUTOFFS
)
calibration.to_csv(out / "calibration.csv", index=False)
filled = calibration[calibration["count"] >= 400]
misses = (filled["actual_probability"] - filled["predicted_probability"]).abs()
print("\nLargest miss of the probability of ore, in classes of 400 blocks or more")
print(misses.groupby([filled["histogram"], filled["cutoff"]]).max().unstack().round(3))


def figure(number: int, rows: int, columns: int) -> Any:
    return plt.subplots(rows, columns, figsize=(4.8 * columns, 4.4 * rows), layout="constrained", num=number)[1]


first = deposits[0].reserves.ore_probability("sim_true", cutoff=0.5, prefix="v")
axes = pvr.chart(pooled.reserves.conditional_bias("kriged_4", "true"), ax=figure(1, 1, 1))
axes.set_title("Conditional bias: high estimates are too high", loc="left")
for axes, most in zip(figure(2, 1, 2), (4, 24), strict=True):
    pvr.chart(first.reserves.conditional_bias(f"kriged_{most}", "true"), ax=axes)
    axes.set_title(
        f"{most} data: variance {first[f'kriged_{most}'].var():.2f}, true {first['true'].var():.2f}", loc="left"
    )
titles = {"v_p_ore": "Probability of ore above 0.5", "v_ore_grade": "Ore grade"}
for (section, histogram), (name, title) in zip(figure(3, 2, 2).T, titles.items(), strict=True):
    plt.colorbar(section.imshow(first[name].reshape(12, 12, 12)[6], origin="lower", extent=(0, 120, 0, 120)))
    section.set(title=title, xlabel="x (m)", ylabel="y (m)")
    histogram.hist(first[name], 30)
    histogram.set(xlabel=title, ylabel="Blocks")
left, right = figure(4, 1, 2)
pvr.chart(first.reserves.probability_calibration("sim_true", "true", cutoff=0.5, classes=6), ax=left)
pvr.chart(first.reserves.ore_grade_calibration("sim_true", "true", cutoff=0.5), ax=right)
for (top, bottom), name in zip(figure(5, 2, 2).T, HISTOGRAMS, strict=True):
    pvr.chart(calibration[calibration["histogram"] == name], ax=top).set_title(
        f"Probability of ore, {name} histogram", loc="left"
    )
    grades = [pooled.reserves.ore_grade_calibration(f"sim_{name}", "true", cutoff=cutoff) for cutoff in CUTOFFS]
    pvr.chart(pd.concat(grades), ax=bottom).set_title(f"Ore grade, {name} histogram", loc="left")
for number in range(1, 6):
    plt.figure(number).savefig(out / f"figure_{number}.png", dpi=90)
