"""How often the risk band of a modelled domain holds its true volume: python benchmarks/boundary.py [SEEDS] [FIRST]

Each seed gives 16 deposits: four shapes, with four kinds of boundary. The ore has one grade and one density, so the
band of its tonnes is that of the boundary alone. The method was developed on seeds 0 to 4.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from deposits import SHAPES, InventedDeposit
from domains import drilled
from rough_deposits import KINDS, rough_deposit, true_volume

import pv_reserves as pvr
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._steps.boundary import add_uncertain_ground
from pv_reserves.filters._steps.parts import Part
from pv_reserves.runtime.compiled import Array

BLOCK = 10.0
REALIZATIONS = 100


def volumes_of(made: InventedDeposit) -> Array:
    """The volume of the ore below the ground in each realization."""
    solid = drilled(made).reserves.model_domain(codes={"ROCK": "ORE"})
    model = pvr.block_model(around=solid, block_size=BLOCK, length_unit="m")
    x, y, z = model.cell_centers().points.T
    model["rock"] = np.clip((made.ground(x, y) - z) / BLOCK + 0.5, 0, 1)
    blocks = Blocks(model.reserves.flag(solid, within="rock"))
    grades = np.ones((blocks.grid.count, REALIZATIONS), np.float32)
    blocks.add_distribution("ore", grades, joint=True, proportion="domain")
    add_uncertain_ground(blocks, "ore", "domain", made.seed, Log("benchmark"))
    return Part.of(blocks, "ore", density=1.0).above([0]).band_tonnes[0]


def scores_of(made: InventedDeposit) -> dict[str, float]:
    """In percent. The CRPS of the solid alone, with no band, is its absolute error."""
    volumes = 100 * volumes_of(made) / true_volume(made)
    low, high = np.percentile(volumes, [10, 90])
    return {
        "held": 100.0 * (low <= 100 <= high),
        "width": high - low,
        "bias": volumes.mean() - 100,
        "error": abs(volumes.mean() - 100),
        "CRPS": np.abs(volumes - 100).mean() - np.abs(volumes - volumes[:, None]).mean() / 2,
    }


def main(seeds: int = 6, first: int = 100) -> None:
    rows = []
    for seed in range(first, first + seeds):
        for kind in KINDS:
            for shape in SHAPES:
                made = rough_deposit(shape, kind, seed)
                in_ore = sum(len(hole.ore_grades) > 0 for hole in made.holes)
                rows.append({"kind": kind, "shape": shape, "holes in ore": in_ore} | scores_of(made))
                print(seed, *(value if isinstance(value, str) else f"{value:.2f}" for value in rows[-1].values()))
    table = pd.DataFrame(rows)
    drilling = pd.cut(table["holes in ore"], [0, 30, 50, np.inf]).rename("drilling")
    for groups in ("kind", "shape", drilling, lambda row: "all"):
        grouped = table.groupby(groups, observed=True)
        print(grouped.mean(numeric_only=True).round(1).assign(deposits=grouped.size()).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", pvr.DataWarning)
    main(*map(int, sys.argv[1:]))
