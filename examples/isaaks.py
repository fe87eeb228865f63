"""Isaaks's objection, settled by mining: python examples/isaaks.py [OUT] [TRUTHS]

Each synthetic bench is drilled every 25 m, and then mined in 10 m blocks that are selected on noisy blast holes 8 m
apart. What the mill gets is compared with three predictions from the drillholes alone. They are given the true
histogram and variogram, so that only the way of selecting differs.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyvista as pv
from scipy.special import ndtri

import pv_reserves as pvr

out = Path(sys.argv[1] if len(sys.argv) > 1 else "isaaks")
out.mkdir(exist_ok=True)
count = int(sys.argv[2]) if len(sys.argv) > 2 else 40

SIDE = 320  # of the bench, in metres
MARGIN = 32  # how far the blast holes go beyond the bench
BLAST_HOLE_SPACING = 8
ASSAY_ERROR = 0.4  # of a blast hole, as a share of its grade
CUTOFFS = [0.5, 1.0, 1.5]
DENSITY = 2.7
BLOCK_TONNES = 2700
MODEL = pvr.Variogram(nugget=0.25, structures=[pvr.Spherical(sill=0.75, ranges=50)])

bench = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(SIDE // 10, SIDE // 10, 1), length_unit="m")


def lognormal(scores: np.ndarray) -> np.ndarray:
    """Gold in g/t, with a mean of one."""
    return np.exp(0.9 * scores - 0.405)


HISTOGRAM = lognormal(ndtri((np.arange(100_000) + 0.5) / 100_000))


def true_grades(rng: np.random.Generator) -> np.ndarray:
    """The grade at every whole metre, on a torus that is wider than the bench by more than the range."""
    lags = np.fft.fftfreq(512) * 512
    x, y = np.meshgrid(lags, lags)
    covariance = MODEL.covariance(np.stack([x, y, np.zeros_like(x)], axis=-1))
    amplitudes = np.sqrt(np.fft.rfft2(covariance).real)
    noise = rng.standard_normal((512, 512))
    return lognormal(np.fft.irfft2(amplitudes * np.fft.rfft2(noise)))


def drill(grades: np.ndarray, start: int, stop: int, spacing: int) -> pv.PolyData:
    y, x = np.mgrid[start:stop:spacing, start:stop:spacing].reshape(2, -1)
    samples = pv.PolyData(np.column_stack([x, y, np.full(len(x), 5.0)]))
    samples["AU"] = grades[y, x]
    return samples


def mine(grades: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """What the mill receives, when each block is selected on the four blast holes nearest to it."""
    blast_holes = drill(grades, BLAST_HOLE_SPACING // 2 - MARGIN, SIDE + MARGIN, BLAST_HOLE_SPACING)
    blast_holes["AU"] *= 1 + ASSAY_ERROR * rng.standard_normal(blast_holes.n_points)
    search = pvr.Search(radii=99, max_samples=4)
    estimates = bench.reserves.inverse_distance(blast_holes, "AU", search=search)["AU_idw"]

    points = grades[1:SIDE:2, 1:SIDE:2]  # 5 x 5 in each block
    block_grades = points.reshape(SIDE // 10, 5, SIDE // 10, 5).mean(axis=(1, 3)).ravel()
    rows = []
    for cutoff in CUTOFFS:
        ore = block_grades[estimates > cutoff]
        rows.append({"cutoff": cutoff, "tonnes": BLOCK_TONNES * len(ore), "metal": BLOCK_TONNES * ore.sum() / 1000})
    return pd.DataFrame(rows)


def predict(holes: pv.PolyData, seed: int) -> dict[str, pd.DataFrame]:
    """The reserves that each method expects from the drillholes."""
    kriged = bench.reserves.krige(holes, "AU", variogram=MODEL)
    simulated = bench.reserves.simulate_grade_control(
        holes,
        "AU",
        variogram=MODEL,
        reference=HISTOGRAM,
        discretization=(5, 5, 1),
        estimator="inverse_distance",
        blast_hole_spacing=BLAST_HOLE_SPACING,
        relative_error=ASSAY_ERROR,
        max_blast_holes=4,
        seed=seed,
    )
    table = simulated.reserves.compare_selection("AU_gc", cutoffs=CUTOFFS, density=DENSITY, grade_unit="g/t")
    return {
        "kriging": kriged.reserves.grade_tonnage("AU_kriged", cutoffs=CUTOFFS, density=DENSITY, grade_unit="g/t"),
        "perfect selection": table.assign(tonnes=table["perfect_tonnes"], metal=table["perfect_metal"]),
        "with grade control": table,
    }


tables = []
for seed in range(count):
    rng = np.random.default_rng(seed)
    grades = true_grades(rng)
    by_method = predict(drill(grades, 10, SIDE, 25), seed)
    by_method["mined"] = mine(grades, rng)
    for method, table in by_method.items():
        tables.append(table[["cutoff", "tonnes", "metal"]].assign(truth=seed, method=method))
outcomes = pd.concat(tables).set_index(["truth", "method", "cutoff"])

mined = outcomes.xs("mined", level="method")
predicted = outcomes.drop("mined", level="method")
misses = 100 * (predicted - mined) / mined.groupby("cutoff").mean()
errors = misses.groupby(["method", "cutoff"]).agg(["mean", "sem"])
errors.to_csv(out / "errors.csv")
print(f"Error against what was mined (%), over {count} truths")
print(errors.round(1))

# What closer blast holes and better assays are worth, on the first bench.
sweep = bench.reserves.grade_control_sweep(
    drill(true_grades(np.random.default_rng(0)), 10, SIDE, 25),
    "AU",
    variogram=MODEL,
    reference=HISTOGRAM,
    discretization=(5, 5, 1),
    estimator="kriging",
    blast_hole_spacing=[2, 3, 5, 8, 12],
    relative_error=[0, ASSAY_ERROR],
    max_blast_holes=32,
    cutoffs=1.0,
    density=DENSITY,
    grade_unit="g/t",
)
kept = sweep.assign(kept=sweep["profit"] / sweep["perfect_profit"])
print("\nShare of perfect selection's profit")
print(kept.pivot(index="spacing", columns="relative_error", values="kept").round(3))

figure, panes = plt.subplots(1, 3, figsize=(15, 4.6), layout="constrained")
for axes, what in zip(panes[:2], ("tonnes", "metal"), strict=True):
    errors[what, "mean"].unstack("method").plot.bar(ax=axes, rot=0)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(title=f"Predicted {what} against mined", xlabel="Cutoff (g/t)", ylabel="Error (%)")
pvr.chart(sweep, ax=panes[2]).set_xlabel("Blast-hole spacing (m)")
figure.savefig(out / "selection.png", dpi=90)
