"""Van den Boogaart and Wellmer's experiment: python examples/paired_sampling.py [OUT] [THRESHOLD]

Each of 1,000 deposits has 10 x 10 blocks on a square of side 2, and log-Gaussian grades. The mine selects a block on
the sample at its centre. The prospect is explored with 30 such samples, or with 15 pairs.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import pv_reserves as pvr

warnings.simplefilter("ignore", pvr.DataWarning)  # Each deposit that is not selected says so.
out = Path(sys.argv[1] if len(sys.argv) > 1 else "paired-sampling")
out.mkdir(exist_ok=True)

DEPOSITS = 1000
CUTOFF = 1.0  # for a block
THRESHOLD = float(sys.argv[2]) if len(sys.argv) > 2 else 0.5  # for the content of a deposit
MODEL = pvr.Variogram(nugget=0.06, structures=[pvr.Spherical(sill=0.2, ranges=1)])

point_grid = pvr.block_model(origin=(0, 0, 0), block_size=(0.04, 0.04, 1), shape=(50, 50, 1))
block_grid = pvr.block_model(origin=(0, 0, 0), block_size=(0.2, 0.2, 1), shape=(10, 10, 1))
places = point_grid.cell_centers().points
factor = np.linalg.cholesky(MODEL.covariance(places[:, None] - places))
fields = np.exp(np.random.default_rng(0).standard_normal((DEPOSITS, len(places))) @ factor.T)


def deposit(number: int) -> tuple[pv.ImageData, pv.ImageData]:
    """The points with their grade, and the blocks with their mean grade and the grade at their centre."""
    points = point_grid.copy()
    points["grade"] = fields[number]
    by_block = fields[number].reshape(10, 5, 10, 5)
    blocks = block_grid.copy()
    blocks["mean"] = by_block.mean(axis=(1, 3)).ravel()
    blocks["centre"] = by_block[:, 2, :, 2].ravel()
    return points, blocks


def explore(points: pv.ImageData, seed: int) -> tuple[pv.PolyData, pv.PolyData]:
    """Two campaigns of equal cost: 30 centres of blocks, and 15 pairs."""
    centres = block_grid.reserves.plan_pairs(pairs=30, seed=seed).reserves.select("role", values=1)
    pairs = block_grid.reserves.plan_pairs(pairs=15, seed=seed)
    return centres.reserves.sample_model(points, "grade"), pairs.reserves.sample_model(points, "grade")


def mean_of_ore(grades: np.ndarray, ore: np.ndarray) -> float:
    return grades[ore].mean() if ore.any() else np.nan


def evaluate(number: int) -> pd.DataFrame:
    """One row, with the paired estimates of a deposit, its truth, and the classical estimates of both campaigns."""
    points, blocks = deposit(number)
    centres, pairs = explore(points, number)
    row = pairs.reserves.paired_sampling("grade", cutoff=CUTOFF, threshold=THRESHOLD, seed=number)
    row.attrs.clear()

    mined = blocks["centre"] > CUTOFF
    row["true_content"] = np.mean(blocks["mean"] * mined)
    row["true_mean"] = blocks["mean"].mean()
    row["true_ore_grade"] = mean_of_ore(blocks["mean"], mined)
    for campaign, samples in (("centres", centres), ("pairs", pairs)):
        grades = samples["grade"]
        row[f"{campaign}_mean"] = grades.mean()
        row[f"{campaign}_content"] = np.mean(grades * (grades > CUTOFF))
        row[f"{campaign}_ore_grade"] = mean_of_ore(grades, grades > CUTOFF)
    return row


def print_biases(title: str, rows: pd.DataFrame, estimates: list[str]) -> None:
    errors = rows[estimates].sub(rows["true_content"], axis=0)
    print(f"{title}: true content {rows['true_content'].mean():.3f}")
    print(errors.agg(["mean", "sem"]).set_axis(["bias", "standard error"]).round(3), "\n")


table = pd.concat([evaluate(number) for number in range(DEPOSITS)], ignore_index=True)
table.to_csv(out / "deposits.csv", index=False)
selected = table[table["selected"] == 1]
print_biases("All deposits", table, ["classical_content", "content"])
print_biases(
    f"The {len(selected) / DEPOSITS:.0%} that are selected",
    selected,
    ["classical_content", "content", "corrected_content"],
)
stated = table.dropna(subset="content_low")
covered = stated["true_content"].between(stated["content_low"], stated["content_high"])
print(f"Truths within the 90% interval: {covered.mean():.0%}")


def new_figure(rows: int, columns: int, width: float = 4.8) -> tuple[Figure, np.ndarray]:
    return plt.subplots(rows, columns, figsize=(width * columns, 4.5 * rows), layout="constrained")


# The figures have the paper's numbers. The first two show the deposit whose content is the most typical.
typical = int((table["true_content"] - table["true_content"].median()).abs().argmin())
points, blocks = deposit(typical)
centres, pairs = explore(points, typical)

figure, panes = new_figure(2, 2)
panes = panes.ravel()
colours = {"cmap": "RdBu_r", "norm": LogNorm(1 / 3, 3)}
panes[0].imshow(points["grade"].reshape(50, 50), origin="lower", extent=(0, 2, 0, 2), **colours)
panes[1].imshow(blocks["mean"].reshape(10, 10), origin="lower", extent=(0, 2, 0, 2), **colours)
for ends in pairs.points.reshape(-1, 2, 3):
    panes[3].plot(ends[:, 0], ends[:, 1], color="black", linewidth=0.8, zorder=0)
sampled = [
    (blocks.cell_centers().points, blocks["centre"]),
    (centres.points, centres["grade"]),
    (pairs.points, pairs["grade"]),
]
for axes, (where, grades) in zip(panes[1:], sampled, strict=True):
    dots = axes.scatter(where[:, 0], where[:, 1], s=50, c=grades, edgecolors="black", linewidths=0.5, **colours)
for axes, title in zip(panes, ("A deposit", "Blocks, and their centres", "30 centres", "15 pairs"), strict=True):
    axes.set(title=title, xlim=(0, 2), ylim=(0, 2), aspect=1)
figure.colorbar(dots, ax=panes, label="Grade", ticks=[0.5, 1, 2], format="%g", shrink=0.5).minorticks_off()
figure.savefig(out / "figure_1.png", dpi=90)

figure, axes = new_figure(1, 1)
pvr.chart(blocks.reserves.selection_bias("centre", "mean", cutoff=CUTOFF), ax=axes)
figure.savefig(out / "figure_2.png", dpi=90)

for number, campaign in ((3, "centres"), (4, "pairs")):
    boxes = {
        "true_mean": "Deposit\nmean",
        f"{campaign}_mean": "Sample\nmean",
        "true_ore_grade": "True\nore grade",
        f"{campaign}_ore_grade": "Classical\nore grade",
    }
    contents = pd.DataFrame({"true_content": table["true_content"], "classical_content": table[f"{campaign}_content"]})
    if campaign == "pairs":
        boxes["ore_grade"] = "Paired\nore grade"
        contents["content"] = table["content"]
    figure, (left, right) = new_figure(1, 2, width=5.5)
    left.boxplot([table[column].dropna() for column in boxes], notch=True)
    left.set(title=f"Grades, from {campaign}", xticklabels=boxes.values(), ylabel="Grade")
    pvr.chart(contents, ax=right)
    figure.savefig(out / f"figure_{number}.png", dpi=90)

# Each estimate, with the column that decides whether a deposit goes ahead.
estimates = [
    ("Classical content", "classical_content", "classical_content"),
    ("Paired content", "content", "content"),
    ("Corrected content", "corrected_content", "content"),
]
figure, panes = new_figure(2, 2)
panes = panes.ravel()
for axes, (label, column, deciding) in zip(panes[:3], estimates, strict=True):
    outcome = {
        "estimate": table[column].fillna(table["content"]),
        "truth": table["true_content"],
        "selected": table[deciding] > THRESHOLD,
    }
    pvr.chart(pd.DataFrame(outcome), ax=axes).set(xlabel=label, ylabel="Content actually mined")
panes[3].plot(selected["content"], selected["corrected_content"], ".", markersize=3)
panes[3].axline((THRESHOLD, THRESHOLD), slope=1, color="black", linewidth=0.8)
panes[3].set(title="The correction", xlabel="Paired content", ylabel="Corrected content")
figure.savefig(out / "figure_5.png", dpi=90)
