"""Score the default study on new campaigns from known truths, beside boitata if it is installed.

Usage: python benchmarks/blind.py [CAMPAIGNS] [FIRST_SEED] [CASE...], with PV_RESERVES_DATA set.

The cases are those of truths.py, and `logs` for the deposits of deposits.py. The cutoffs are the 30, 50, 70 and 85%
quantiles of the true blocks. Every figure is a percentage of the truth, averaged over cutoffs and campaigns.
"""

import importlib.util
import sys
import tempfile
from pathlib import Path

import from_logs
import numpy as np
import pandas as pd
import truths
from deposits import SHAPES, deposit
from inputs import Array

QUANTILES = [0.3, 0.5, 0.7, 0.85]
STUDY = """
[samples]
file = "samples.csv"
grade = "grade"
grade_unit = "ppm"
length_unit = "m"

[blocks]
size = {size}
origin = [0, 0, 0]
shape = {shape}
density = 1
{reach}

[reserves]
cutoffs = [0]
"""


def crps(outcomes: Array) -> float:
    """The continuous ranked probability score against a truth of one. It punishes both a miss and a wide band."""
    return float(np.abs(outcomes - 1).mean() - np.abs(outcomes[:, None] - outcomes).mean() / 2)


def scores(tonnes: Array, metal: Array) -> dict[str, float]:
    """Score realizations that are given as (cutoff, realization), and as multiples of the truth."""
    found = {"error": np.abs(tonnes.mean(axis=1) - 1).mean(), "bias": tonnes.mean() - 1, "metal bias": metal.mean() - 1}
    for name, outcomes in (("tonnes", tonnes), ("metal", metal)):
        low, high = np.percentile(outcomes, [10, 90], axis=1)
        found[f"held {name}"] = np.mean((low <= 1) & (high >= 1))
        found[f"width {name}"] = np.mean(high - low)
        found[f"CRPS {name}"] = np.mean([crps(row) for row in outcomes])
    return {name: 100 * float(value) for name, value in found.items()}


def scores_of_blocks(realizations: Array, true: Array) -> dict[str, float]:
    """Score realizations of (block, realization) against the `true` blocks."""
    cutoffs = np.quantile(true, QUANTILES)
    tonnes = [np.mean(realizations > cutoff, axis=0) / np.mean(true > cutoff) for cutoff in cutoffs]
    metal = [np.mean(realizations * (realizations > c), axis=0) / np.mean(true * (true > c)) for c in cutoffs]
    return scores(np.array(tonnes), np.array(metal))


def ours(campaign: truths.Campaign, folder: Path) -> Array:
    """The whole grid is scored, so in 3-D the study is told to report all of it. All else is left to the defaults."""
    campaign.samples.to_csv(folder / "samples.csv", index=False)
    reach = 'max_distance = "none"' if campaign.shape[2] > 1 else ""
    (folder / "study.toml").write_text(STUDY.format(size=campaign.block_size, shape=campaign.shape, reach=reach))
    found = from_logs.estimated(folder / "study.toml")
    return np.asarray(found.blocks[found.arrays["simulation"].selected])


def peer(campaign: truths.Campaign) -> Array:
    """boitata's SGS, with cell declustering and an isotropic fit of two spherical structures."""
    import boitata

    table = campaign.samples
    points, grades = table[["x", "y", "z"]].to_numpy(), table["grade"].to_numpy()
    extent = np.multiply(campaign.shape, campaign.block_size)
    spacing = np.sqrt(extent[0] * extent[1] / len(table.drop_duplicates(["x", "y"])))
    weights = np.asarray(boitata.cell_declustering(points, grades, cell_size=spacing).weights)
    normal = np.asarray(boitata.NormalScore().fit(grades, weights=weights).transform(grades))
    lag = spacing / 2 if campaign.shape[2] == 1 else 2 * campaign.cell
    pairs = boitata.experimental_variogram(points, normal, lag, extent[:2].min() / 2, standardize=True)
    model = boitata.Variogram.fit(pairs, ["spherical", "spherical"], ranges=[(lag, float(extent.max()))] * 2)
    structures = [boitata.Structure("spherical", part.sill / model.sill, part.range) for part in model.structures]
    model = boitata.Variogram(structures, nugget=model.nugget / model.sill)

    per_block = np.array((5, 5, 1) if campaign.shape[2] == 1 else (3, 3, 2))
    size, shape = np.array(campaign.block_size), np.array(campaign.shape)
    nodes = boitata.BlockModel((0, 0, 0), tuple(size / per_block), tuple((shape * per_block).tolist()))
    blocks = boitata.BlockModel((0, 0, 0), tuple(size), tuple(campaign.shape))
    search = boitata.Search(float(extent.max()), max_samples=32)
    simulator = boitata.SGS(model, search).fit(points, grades, weights=weights)
    return np.transpose(simulator.simulate(nodes, n=100, seed=1, blocks=blocks, keep=True).realizations)


def from_a_database(seed: int, folder: Path) -> dict[str, float]:
    """Model the domain from its logs, and score the tonnes and metal by mass, with the uncertain boundary."""
    truth = deposit(SHAPES[seed % len(SHAPES)], seed // len(SHAPES))
    found = from_logs.estimated(from_logs.started(truth, folder))
    size, origin = found.study.blocks.size, found.study.blocks.origin
    curve = truth.truth(size, np.geomspace(0.05, 20, 400), origin)
    below = 1 - curve["tonnes"] / curve["tonnes"].max()
    true = curve.iloc[np.searchsorted(below, QUANTILES)]
    ore = found.inventory.above(true["cutoff"].to_numpy())
    return scores(ore.band_tonnes / true[["tonnes"]].to_numpy(), ore.band_metal / 100 / true[["metal"]].to_numpy())


def one_campaign(case: str, seed: int, folder: Path) -> dict[str, dict[str, float]]:
    if case == "logs":
        return {"pv_reserves": from_a_database(seed, folder)}
    campaign = truths.campaign(case, seed)
    found = {"pv_reserves": ours(campaign, folder)}
    if importlib.util.find_spec("boitata"):
        found["boitata"] = peer(campaign)
    return {program: scores_of_blocks(blocks, campaign.true_blocks) for program, blocks in found.items()}


def main(campaigns: int, first: int, cases: list[str]) -> None:
    for case in cases:
        rows = {}
        for seed in range(first, first + campaigns):
            with tempfile.TemporaryDirectory() as folder:
                rows |= {(name, seed): row for name, row in one_campaign(case, seed, Path(folder)).items()}
        programs = pd.DataFrame(rows).T.groupby(level=0, sort=False)
        table = pd.concat([programs.mean(), programs.sem().rename(index="{}, standard error".format)])
        print(f"{case}\n{table.round(1).to_string()}\n", flush=True)


if __name__ == "__main__":
    arguments = sys.argv[1:]
    count = int(arguments[0]) if arguments else 40
    main(count, int(arguments[1]) if arguments[1:] else 1000, arguments[2:] or [*truths.CASES, "logs"])
