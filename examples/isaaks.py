"""Isaaks's objection, settled by mining: python examples/isaaks.py [OUT] [TRUTHS]

Each synthetic bench is drilled every 25 m, and then mined in 10 m blocks that are selected on noisy blast holes 8 m
apart. What the mill gets is compared with three predictions from the drillholes alone. They are given the true
histogram and variogram, so that only the way of selecting differs.
"""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyvista as pv
from scipy.special import ndtri

import pv_reserves as pvr

out, count = Path(sys.argv[1] if len(sys.argv) > 1 else "isaaks"), int((sys.argv[2:] or [40])[0])
out.mkdir(exist_ok=True)
MODEL = pvr.Variogram(nugget=0.25, structures=[pvr.Spherical(sill=0.75, ranges=50)])
SIDE, MARGIN, SPACING, ERROR = 320, 32, 8, 0.4
HISTOGRAM = np.exp(0.9 * ndtri((np.arange(100_000) + 0.5) / 100_000) - 0.405)
TABLE = {"cutoffs": [0.5, 1.0, 1.5], "density": 2.7, "grade_unit": "g/t"}
MINE = {"variogram": MODEL, "reference": HISTOGRAM, "discretization": (5, 5, 1), "estimator": "inverse_distance"}
bench = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(SIDE // 10, SIDE // 10, 1), length_unit="m")


def true_grades(rng: np.random.Generator) -> Any:
    """At every whole metre, on a torus that is wider than the bench by more than the range."""
    lags = np.fft.fftfreq(512) * 512
    covariance = MODEL.covariance(np.stack(np.broadcast_arrays(lags, lags[:, None], 0), axis=-1))
    scores = np.fft.irfft2(np.sqrt(np.fft.rfft2(covariance).real) * np.fft.rfft2(rng.standard_normal((512, 512))))
    return np.exp(0.9 * scores - 0.405)


def drill(grades: Any, start: int, stop: int, spacing: int) -> Any:
    y, x = np.mgrid[start:stop:spacing, start:stop:spacing].reshape(2, -1)
    samples = pv.PolyData(np.column_stack([x, y, np.full(len(x), 5.0)]))
    samples["AU"] = grades[y, x]
    return samples


def mine(seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    grades = true_grades(rng)
    holes, blasts = drill(grades, 10, SIDE, 25), drill(grades, SPACING // 2 - MARGIN, SIDE + MARGIN, SPACING)
    blasts["AU"] *= 1 + ERROR * rng.standard_normal(blasts.n_points)
    truth = grades[1:SIDE:2, 1:SIDE:2].reshape(SIDE // 10, 5, -1, 5).mean(axis=(1, 3)).ravel()
    estimate = bench.reserves.inverse_distance(blasts, "AU", search=pvr.Search(radii=99, max_samples=4))["AU_idw"]
    ore = estimate > np.array(TABLE["cutoffs"])[:, None]
    tables = {
        "mined": pd.DataFrame(
            {"cutoff": TABLE["cutoffs"], "tonnes": 2700 * ore.sum(axis=1), "metal": 2.7 * ore @ truth}
        )
    }

    blocks = bench.reserves.krige(holes, "AU", variogram=MODEL)
    tables["kriging"] = blocks.reserves.grade_tonnage("AU_kriged", **TABLE)
    control = {"blast_hole_spacing": SPACING, "relative_error": ERROR, "max_blast_holes": 4, "seed": seed}
    table = bench.reserves.simulate_grade_control(holes, "AU", **MINE, **control).reserves.compare_selection(
        "AU_gc", **TABLE
    )
    tables["perfect selection"] = table.assign(tonnes=table["perfect_tonnes"], metal=table["perfect_metal"])
    tables["with grade control"] = table
    return pd.concat(tables, names=["method"]).set_index("cutoff", append=True).droplevel(1)[["tonnes", "metal"]]


outcomes = pd.concat({seed: mine(seed) for seed in range(count)}, names=["truth"])
mined = outcomes.xs("mined", level="method")
misses = 100 * (outcomes - mined).drop("mined", level="method") / mined.groupby("cutoff").mean()
errors = misses.groupby(["method", "cutoff"]).agg(["mean", "sem"])
errors.to_csv(out / "errors.csv")
print(f"Error against what was mined (%), over {count} truths", errors.round(1), sep="\n")

holes = drill(true_grades(np.random.default_rng(0)), 10, SIDE, 25)
options = MINE | TABLE | {"cutoffs": 1.0, "estimator": "kriging", "max_blast_holes": 32}
sweep = bench.reserves.grade_control_sweep(
    holes, "AU", blast_hole_spacing=[2, 3, 5, 8, 12], relative_error=[0, ERROR], **options
)
print(
    "\nShare of perfect selection's profit",
    sweep.assign(kept=sweep["profit"] / sweep["perfect_profit"])
    .pivot(index="spacing", columns="relative_error", values="kept")
    .round(3),
    sep="\n",
)

figure, panes = plt.subplots(1, 3, figsize=(15, 4.6), layout="constrained")
for axes, what in zip(panes, ("tonnes", "metal"), strict=False):
    errors[what, "mean"].unstack("method").plot.bar(
        ax=axes, rot=0, ylabel="Error (%)", title=f"Predicted {what} against mined"
    )
    axes.axhline(0, color="black", linewidth=0.8)
pvr.chart(sweep, ax=panes[2])
figure.savefig(out / "selection.png", dpi=90)
