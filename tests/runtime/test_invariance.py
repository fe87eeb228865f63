"""Results depend neither on the threads, nor on where the deposit lies or how it is turned."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from helpers import samples_at
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

ARRAYS = ("CU_kriged", "CU_slope", "CU_idw", "CU_sim", "CU_p_ore", "CU_localized")


def estimate(shift=(0, 0, 0), azimuth=0.0, fitted=False):
    """Vertical holes on a square grid: every search is full of ties, and the grades have a spike."""
    local = np.mgrid[10:120:20, 10:120:20, 1:40:2].reshape(3, -1).T
    grades = np.exp(np.sin(local @ (0.05, 0.03, 0.2)) + np.random.default_rng(0).normal(0, 0.5, len(local))).round(1)
    blocks = pvr.block_model(origin=shift, block_size=(5, 5, 4), shape=(24, 24, 10), azimuth=azimuth)
    samples = samples_at(local @ blocks.direction_matrix.T + shift, CU=grades, hole=np.arange(len(local)) // 20)
    samples = samples.reserves.decluster("CU", azimuth=azimuth).reserves.normal_scores("CU")
    model = pvr.Variogram(
        nugget=0.2, structures=[pvr.Spherical(sill=0.8, ranges=(60, 40, 20), angles=(30 + azimuth, -20, 10))]
    )
    search = pvr.Search(radii=(50, 50, 25), angles=(azimuth, 0, 0), max_samples=14, max_per_octant=3, max_per_hole=4)
    if fitted:
        model, search = samples.reserves.fit_variogram("CU_ns", azimuth=azimuth), None
    blocks = blocks.reserves.krige(samples, "CU", variogram=model, search=search)
    blocks = blocks.reserves.inverse_distance(samples, "CU", search=search and replace(search, passes=(1, 2)))
    uncertain = ("histogram", "variogram") if fitted else None
    blocks = blocks.reserves.simulate(
        samples, "CU", variogram=model, search=search, realizations=20, discretization=(2, 2, 2), uncertain=uncertain
    )
    return blocks.reserves.ore_probability("CU_sim", cutoff=1).reserves.localize(
        "CU_sim", panel=(4, 4, 2), rank_by="CU_kriged"
    )


def test_the_thread_count_changes_nothing():
    threads, many = numba.get_num_threads(), estimate(fitted=True)
    numba.set_num_threads(1)
    try:
        one = estimate(fitted=True)
    finally:
        numba.set_num_threads(threads)
    for name in ARRAYS:
        assert_array_equal(one[name], many[name])


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize(
    ("shift", "azimuth"), [((512_345.678, 7_500_000.123, 987.6), 0), ((0, 0, 0), 37), ((5e5, 7.5e6, 0), 250.3)]
)
def test_moving_and_turning_change_only_the_rounding(shift, azimuth, fitted):
    here, there = estimate(fitted=fitted), estimate(shift, azimuth, fitted)
    for name in ARRAYS:
        assert_allclose(there[name], here[name], atol=2e-5, err_msg=name)
