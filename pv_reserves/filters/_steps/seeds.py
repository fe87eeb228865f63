"""A check that two grades are not simulated with the same random numbers."""

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.model.arrays import Description
from pv_reserves.runtime.compiled import Array


def report_shared_seed(blocks: Blocks, grade: str, sampled: Description, rows: Array, seed: int) -> None:
    """Warn if the model has another grade that was simulated with this seed in some of these rows.

    `sampled` describes the `grade`.
    """
    for name in blocks.estimates:
        about = blocks.about(name)
        if about.metal_of(name) == sampled.metal_of(grade) or about.method != "simulation" or about.seed != seed:
            continue
        if np.isfinite(blocks[name].reshape(blocks.count, -1)[rows, 0]).any():
            blocks.warn(
                f"{name} was simulated in the same ground with the same seed, so the realizations of {grade} rise and "
                "fall with it whatever the samples say. Simulate both with cosimulate, or give each its own seed."
            )
