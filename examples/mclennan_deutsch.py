"""McLennan and Deutsch's experiment at full size: python examples/mclennan_deutsch.py [OUT] [SEEDS] [METHOD]

A lognormal truth of 120^3 points is drilled every 20 m, and predicted on 10 m blocks. The paper shows one deposit, and
does not say whether its variogram is that of the grades or of their normal scores; here it is that of the scores.
Simulation runs twice: with the true histogram, and with the one that the 216 samples suggest. METHOD is fft or sgs.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.figure import Figure
from scipy.special import ndtri

import pv_reserves as pvr

warnings.filterwarnings("ignore", "The samples have no|.*truly ore|.*outside the range", pvr.DataWarning)
out = Path(sys.argv[1] if len(sys.argv) > 1 else "mclennan-deutsch")
out.mkdir(exist_ok=True)
seeds = int(sys.argv[2]) if len(sys.argv) > 2 else 12
method = sys.argv[3] if len(sys.argv) > 3 else "auto"

MODEL = pvr.Variogram(nugget=0.41, structures=[pvr.Spherical(sill=0.59, ranges=(19, 19, 35))])
CUTOFFS = (0.5, 1.0, 1.5)
LOG_DEVIATION = np.sqrt(np.log(2.7))


def lognormal(scores: np.ndarray) -> np.ndarray:
    """Grades with a mean of 1 and a variance of 1.7."""
    return np.exp(LOG_DEVIATION * scores - LOG_DEVIATION**2 / 2)


HISTOGRAMS = {"true": lognormal(ndtri((np.arange(100_000) + 0.5) / 100_000)), "sampled": None}


def true_grades(seed: int) -> np.ndarray:
    """The truth, as (z, y, x). It owes nothing to the package but the covariance: it is noise, filtered on a torus."""
    lags = np.fft.fftfreq(160) * 160
    z, y, x = np.meshgrid(lags, lags, lags, indexing="ij")
    amplitudes = np.sqrt(np.fft.rfftn(MODEL.covariance(np.stack([x, y, z], axis=-1))).real)
    noise = np.random.default_rng(seed).standard_normal((160, 160, 160))
    scores = np.fft.irfftn(amplitudes * np.fft.rfftn(noise))
    return lognormal(scores[:120, :120, :120])


def experiment(seed: int) -> pv.ImageData:
    """One deposit's blocks, with their true grades, two kriged estimates and two sets of realizations."""
    truth = true_grades(seed)
    z, y, x = np.mgrid[10.5:120:20, 10.5:120:20, 10.5:120:20].reshape(3, -1)
    samples = pv.PolyData(np.column_stack([x, y, z]))
    samples["v"] = truth[10::20, 10::20, 10::20].ravel()

    blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(12, 12, 12), length_unit="m")
    blocks["true"] = truth.reshape(12, 10, 12, 10, 12, 10).mean(axis=(1, 3, 5)).ravel()
    for most in (4, 24):
        search = pvr.Search(radii=(100, 100, 184), max_samples=most)
        blocks[f"kriged_{most}"] = blocks.reserves.krige(samples, "v", variogram=MODEL, search=search)["v_kriged"]
    for name, reference in HISTOGRAMS.items():
        simulated = blocks.reserves.simulate(
            samples,
            "v",
            variogram=MODEL,
            realizations=100,
            discretization=10,
            reference=reference,
            method=method,
            seed=seed,
        )
        blocks[f"sim_{name}"] = simulated["v_sim"]
    return blocks


def kriging_statistics(blocks: pv.ImageData) -> dict[str, float]:
    return {
        "true variance": blocks["true"].var(),
        "variance, 4 data": blocks["kriged_4"].var(),
        "variance, 24 data": blocks["kriged_24"].var(),
        "slope, 4 data": blocks.reserves.conditional_bias("kriged_4", "true")["slope"][0],
        "slope, 24 data": blocks.reserves.conditional_bias("kriged_24", "true")["slope"][0],
    }


deposits = [experiment(seed) for seed in range(seeds)]
summary = pd.DataFrame([kriging_statistics(blocks) for blocks in deposits]).agg(["mean", "std"]).T
summary["paper"] = [0.52, 0.55, 0.20, 0.53, 0.88]
print(summary.round(2))

# The deposits are stacked into one model, so that each class of probability has enough blocks.
pooled = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(12, 12, 12 * seeds))
for name in deposits[0].cell_data:
    pooled[name] = np.concatenate([blocks[name] for blocks in deposits])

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


def new_figure(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    return plt.subplots(rows, columns, figsize=(4.8 * columns, 4.4 * rows), layout="constrained")


# The figures have the paper's numbers.
figure, axes = new_figure(1, 1)
pvr.chart(pooled.reserves.conditional_bias("kriged_4", "true"), ax=axes)
axes.set_title("Conditional bias: high estimates are too high", loc="left")
figure.savefig(out / "figure_1.png", dpi=90)

first = deposits[0].reserves.ore_probability("sim_true", cutoff=0.5, prefix="v")
figure, panes = new_figure(1, 2)
for axes, most in zip(panes, (4, 24), strict=True):
    pvr.chart(first.reserves.conditional_bias(f"kriged_{most}", "true"), ax=axes)
    variance = first[f"kriged_{most}"].var()
    axes.set_title(f"{most} data: variance {variance:.2f}, true {first['true'].var():.2f}", loc="left")
figure.savefig(out / "figure_2.png", dpi=90)

figure, panes = new_figure(2, 2)
titles = {"v_p_ore": "Probability of ore above 0.5", "v_ore_grade": "Ore grade"}
for column, (name, title) in enumerate(titles.items()):
    plan, histogram = panes[:, column]
    middle_bench = first[name].reshape(12, 12, 12)[6]
    figure.colorbar(plan.imshow(middle_bench, origin="lower", extent=(0, 120, 0, 120)))
    plan.set(title=title, xlabel="x (m)", ylabel="y (m)")
    histogram.hist(first[name], 30)
    histogram.set(xlabel=title, ylabel="Blocks")
figure.savefig(out / "figure_3.png", dpi=90)

figure, (left, right) = new_figure(1, 2)
pvr.chart(first.reserves.probability_calibration("sim_true", "true", cutoff=0.5, classes=6), ax=left)
pvr.chart(first.reserves.ore_grade_calibration("sim_true", "true", cutoff=0.5), ax=right)
figure.savefig(out / "figure_4.png", dpi=90)

figure, panes = new_figure(2, 2)
for column, name in enumerate(HISTOGRAMS):
    top, bottom = panes[:, column]
    pvr.chart(calibration[calibration["histogram"] == name], ax=top)
    top.set_title(f"Probability of ore, {name} histogram", loc="left")
    grades = [pooled.reserves.ore_grade_calibration(f"sim_{name}", "true", cutoff=cutoff) for cutoff in CUTOFFS]
    pvr.chart(pd.concat(grades), ax=bottom)
    bottom.set_title(f"Ore grade, {name} histogram", loc="left")
figure.savefig(out / "figure_5.png", dpi=90)
