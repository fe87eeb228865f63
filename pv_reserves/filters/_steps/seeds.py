"""A check that two grades are not simulated with the same random numbers."""

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.runtime.compiled import Array


def report_shared_seed(blocks: Blocks, grade: str, cells: Array, seed: int) -> None:
    """Warn if the model has another grade that was simulated with this seed in some of these cells."""
    for name in blocks.estimates:
        about = blocks.about(name)
        same_metal = about.get("grade", name).removesuffix("_capped") == grade.removesuffix("_capped")
        if same_metal or about["method"] != "simulation" or about.get("seed") != seed:
            continue
        if np.isfinite(blocks[name].reshape(blocks.grid.count, -1)[cells, 0]).any():
            blocks.warn(
                f"{name} was simulated in the same ground with the same seed, so the realizations of {grade} rise and "
                "fall with it whatever the samples say. Simulate both with cosimulate, or give each its own seed."
            )
