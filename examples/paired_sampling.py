"""Van den Boogaart and Wellmer's experiment: python examples/paired_sampling.py [OUT] [THRESHOLD]

Each of 1,000 deposits has 10 x 10 blocks on a square of side 2, and log-Gaussian grades. The mine selects a block on
the sample at its centre. The prospect is explored with 30 such samples, or with 15 pairs.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm

import pv_reserves as pvr

warnings.simplefilter("ignore", pvr.DataWarning)  # Each deposit that is not selected says so.
out, count = Path(sys.argv[1] if len(sys.argv) > 1 else "paired-sampling"), 1000
out.mkdir(exist_ok=True)
CUTOFF, THRESHOLD = 1.0, float((sys.argv[2:] or [0.5])[0])

points = pvr.block_model(origin=(0, 0, 0), block_size=(0.04, 0.04, 1), shape=(50, 50, 1))
blocks = pvr.block_model(origin=(0, 0, 0), block_size=(0.2, 0.2, 1), shape=(10, 10, 1))
model, places = pvr.Variogram(nugget=0.06, structures=[pvr.Spherical(sill=0.2, ranges=1)]), points.cell_centers().points
factor = np.linalg.cholesky(model.covariance(places[:, None] - places))
fields = np.exp(np.random.default_rng(0).standard_normal((count, 2500)) @ factor.T)


def explore(seed: int) -> tuple[Any, Any]:
    """Make this deposit the current one, and give its 30 centres and its 15 pairs."""
    points["grade"], by_block = fields[seed], fields[seed].reshape(10, 5, 10, 5)
    blocks["mean"], blocks["centre"] = by_block.mean(axis=(1, 3)).ravel(), by_block[:, 2, :, 2].ravel()
    many, pairs = (
        blocks.reserves.plan_pairs(pairs=n, seed=seed).reserves.sample_model(points, "grade") for n in (30, 15)
    )
    return many.reserves.select("role", values=1), pairs


def evaluate(seed: int) -> pd.DataFrame:
    (centres, pairs), mined = explore(seed), blocks["centre"] > CUTOFF
    row = pairs.reserves.paired_sampling("grade", cutoff=CUTOFF, threshold=THRESHOLD, seed=seed)
    row["true_content"], row["true_mean"] = np.mean(blocks["mean"] * mined), blocks["mean"].mean()
    row["true_ore_grade"] = row["true_content"] / (mined.mean() or np.nan)
    for name, grades in (("centres", centres["grade"]), ("pairs", pairs["grade"])):
        row[f"{name}_mean"], row[f"{name}_content"] = grades.mean(), np.mean(grades * (grades > CUTOFF))
        row[f"{name}_ore_grade"] = row[f"{name}_content"] / (np.mean(grades > CUTOFF) or np.nan)
    row.attrs.clear()
    return row


table = pd.concat(map(evaluate, range(count)), ignore_index=True)
selected, contents = table[table["selected"] == 1], ["classical_content", "content", "corrected_content"]
for title, rows in (("All deposits", table), (f"The {len(selected) / count:.0%} that are selected", selected)):
    errors = rows[contents[: 2 + (rows is selected)]].sub(rows["true_content"], axis=0)
    print(f"{title}: true content {rows['true_content'].mean():.3f}")
    print(errors.agg(["mean", "sem"]).set_axis(["bias", "standard error"]).round(3), "\n")
stated = table.dropna(subset="content_low")
covered = stated["true_content"].between(stated["content_low"], stated["content_high"])
print(f"Truths within the 90% interval: {covered.mean():.0%}")
table.to_csv(out / "deposits.csv", index=False)


def figure(number: int, rows: int, columns: int, width: float = 4.8) -> Any:
    return plt.subplots(rows, columns, figsize=(width * columns, 4.5 * rows), layout="constrained", num=number)[1]


centres, pairs = explore(int((table["true_content"] - table["true_content"].median()).abs().argmin()))
colours, panes = {"cmap": "RdBu_r", "norm": LogNorm(1 / 3, 3)}, figure(1, 2, 2).ravel()
panes[0].imshow(points["grade"].reshape(50, 50), origin="lower", extent=(0, 2, 0, 2), **colours)
panes[1].imshow(blocks["mean"].reshape(10, 10), origin="lower", extent=(0, 2, 0, 2), **colours)
panes[3].plot(*pairs.points[:, :2].reshape(-1, 2, 2).T, color="black", linewidth=0.8, zorder=0)
sampled = [(blocks.cell_centers().points, blocks["centre"]), *((s.points, s["grade"]) for s in (centres, pairs))]
for axes, (where, grades) in zip(panes[1:], sampled, strict=True):
    dots = axes.scatter(*where[:, :2].T, 50, grades, edgecolors="black", linewidths=0.5, **colours)
for axes, title in zip(panes, ("A deposit", "Blocks, and their centres", "30 centres", "15 pairs"), strict=True):
    axes.set(title=title, xlim=(0, 2), ylim=(0, 2), aspect=1)
plt.colorbar(dots, ax=panes, label="Grade", ticks=[0.5, 1, 2], format="%g", shrink=0.5).minorticks_off()

pvr.chart(blocks.reserves.selection_bias("centre", "mean", cutoff=CUTOFF), ax=figure(2, 1, 1))

for number, name in ((3, "centres"), (4, "pairs")):
    boxes = {"true_mean": "Deposit\nmean", f"{name}_mean": "Sample\nmean"}
    boxes |= {"true_ore_grade": "True\nore grade", f"{name}_ore_grade": "Classical\nore grade"}
    boxes |= {"ore_grade": "Paired\nore grade"} if name == "pairs" else {}
    left, right = figure(number, 1, 2, 5.5)
    left.boxplot([table[column].dropna() for column in boxes], notch=True)
    left.set(title=f"Grades, from {name}", xticklabels=boxes.values())
    estimators = table[["true_content", "content"][: 1 + (name == "pairs")]]
    pvr.chart(estimators.assign(classical_content=table[f"{name}_content"]), ax=right)

*panes, last = figure(5, 2, 2).ravel()
for axes, name, deciding in zip(panes, contents, ("classical_content", "content", "content"), strict=True):
    chosen = table[deciding] > THRESHOLD
    outcome = {"estimate": table[name].fillna(table["content"]), "truth": table["true_content"], "selected": chosen}
    pvr.chart(pd.DataFrame(outcome), ax=axes).set(xlabel=name.replace("_", " "), ylabel="Content actually mined")
last.plot(selected["content"], selected["corrected_content"], ".", markersize=3)
last.axline((THRESHOLD, THRESHOLD), slope=1, color="black", linewidth=0.8)
last.set(title="The correction", xlabel="content", ylabel="corrected content")
for number in range(1, 6):
    plt.figure(number).savefig(out / f"figure_{number}.png", dpi=90)
