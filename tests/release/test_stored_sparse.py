"""Files with metadata of version 2. They must open, whole, in every later release: never write them again.

Each is a model of 4 x 3 x 2 blocks of 10 m, at an azimuth of 30 degrees. Its flag is a level slab, 4 m thick, in the
lowest bench of the two first rows. The two realizations are 1% and 3% in all of it.
"""

from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
from helpers import centres

import pv_reserves as pvr

STORED = Path(__file__).parents[1] / "stored"
SLAB = 40 * 20 * 4


@pytest.mark.parametrize(
    ("suffix", "read", "count"),
    [("vtu", pv.read, 8), ("vtu", pvr.read_block_model, 8), ("csv", pvr.read_block_model, 8), ("vti", pv.read, 24)],
)
def test_block_models(suffix, read, count):
    blocks = read(STORED / f"blocks_2.{suffix}")
    assert blocks.n_cells == count
    assert centres(blocks)[0] == pytest.approx(
        (500_000 + 2.5 * (1 + 3**0.5), 7_500_000 + 2.5 * (3**0.5 - 1), 105), abs=1e-5
    )
    row = blocks.reserves.grade_tonnage("CU_sim", cutoffs=2, density=2, proportion="domain").iloc[0]
    assert (row["tonnes"], row["grade"], row["grade_unit"]) == (pytest.approx(SLAB), pytest.approx(3), "%")
    assert blocks.reserves.to_dense().dimensions == (5, 4, 3)


@pytest.mark.parametrize("suffix", ["vti", "vtu"])
def test_a_flag_keeps_its_region(suffix):
    """The ground below 103 m is three quarters of the slab, and only three tenths of its blocks."""
    ground = pv.Plane(i_size=400, j_size=400, i_resolution=1, j_resolution=1)
    ground.points = ground.points.astype(float) + (500_000, 7_500_000, 103)
    blocks = pvr.read_block_model(STORED / f"blocks_2.{suffix}")
    blocks = blocks.reserves.flag(ground, where="below", within="domain", name="rock")
    assert np.sum(blocks["rock"]) * 1000 == pytest.approx(0.75 * SLAB)
