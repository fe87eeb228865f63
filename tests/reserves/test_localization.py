import numpy as np
import pytest
from helpers import realizations
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr
from pv_reserves.geostats.reserves.localization import draws_at

GRADES = [[1.0, 2, 9], [3, 4, 20], [5, 6, 7]]


@pytest.mark.parametrize(("statistic", "expected"), [("mean", [12, 2, 5]), ("median", [9, 2, 5])])
def test_a_panel_worked_by_hand(statistic, expected):
    blocks = realizations((3, 1, 1), GRADES, ok=[9.0, 1, 4])
    assert_allclose(
        blocks.reserves.localize("sim", panel=3, rank_by="ok", statistic=statistic)["CU_localized"], expected
    )


def test_random_draws_come_from_the_class():
    blocks = realizations((3, 1, 1), GRADES, ok=[9.0, 1, 4])
    draws = [
        blocks.reserves.localize("sim", panel=3, rank_by="ok", statistic="random", seed=s)["CU_localized"]
        for s in range(40)
    ]
    assert [set(column) for column in np.transpose(draws)] == [{7, 9, 20}, {1, 2, 3}, {4, 5, 6}]


def test_ties_go_by_the_mean_and_then_by_the_block_number():
    blocks = realizations((3, 1, 1), [[5.0, 6], [1, 4], [2, 3]], ok=[1, 1 + 1e-13, 1 - 1e-13])
    assert_allclose(blocks.reserves.localize("sim", panel=3, rank_by="ok")["CU_localized"], [5.5, 1.5, 3.5])


def test_equal_grades_do_not_become_ore_by_rounding():
    blocks = realizations((7, 7, 1), np.full((49, 3), 0.3), rho=np.linspace(2, 3, 49))
    assert (blocks.reserves.localize("sim", panel=7, density="rho")["CU_localized"] == 0.3).all()


@given(
    st.integers(0, 10**6),
    st.sampled_from([(3, 2, 2), (9, 9, 9), (1, 1, 1), "stage"]),
    st.sampled_from([None, "rock"]),
    st.booleans(),
)
def test_each_panel_keeps_its_metal_and_its_curve(seed, panel, domain, random_panels):
    rng = np.random.default_rng(seed)
    grades = np.where(rng.random((105, 1)) < 0.1, np.nan, rng.lognormal(size=(105, 8)))
    arrays = {"rho": rng.uniform(2, 4, 105), "share": rng.choice([0, 0.2, 1], 105), "ok": rng.random(105)}
    blocks = realizations(
        (7, 5, 3), grades, stage=rng.integers(0, 4, 105), rock=rng.choice(["ox", "fresh"], 105), **arrays
    )
    options = {"panel": panel, "domain": domain, "random_panels": random_panels}
    found = blocks.reserves.localize("sim", rank_by="ok", density="rho", proportion="share", **options)
    tonnes = arrays["rho"] * arrays["share"] * np.isfinite(grades[:, 0])
    assert_array_equal(np.isfinite(found["CU_localized"]), tonnes > 0)
    for number in range(found["CU_panel"].max() + 1):
        cells = np.flatnonzero(found["CU_panel"] == number)
        local, mass = found["CU_localized"][cells], tonnes[cells]
        assert mass @ local == pytest.approx(mass @ grades[cells].mean(axis=1))
        assert (np.diff(local[np.argsort(arrays["ok"][cells])]) >= -1e-12).all()
        assert domain is None or len(set(blocks["rock"][cells])) == 1
        for cutoff in (0.5, 1, 2):
            assert abs(mass @ (local > cutoff) - mass @ (grades[cells] > cutoff).mean(axis=1)) <= mass.max()


def test_random_panels_keep_their_sizes():
    blocks = realizations((5, 4, 1), np.ones((20, 2)))
    regular, dealt = (
        blocks.reserves.localize("sim", panel=2, random_panels=flag)["CU_panel"] for flag in (False, True)
    )
    assert np.bincount(regular).tolist() == np.bincount(dealt).tolist() == [4, 4, 2, 4, 4, 2]
    assert (regular != dealt).any()


def test_one_block_without_a_rank_has_its_whole_panel_ranked_by_the_means():
    blocks = realizations((3, 1, 1), [[1.0, 1], [2, 2], [3, 3]], rank=[3.0, np.nan, 1])
    with pytest.warns(pvr.DataWarning, match="1 blocks have no rank"):
        blocks = blocks.reserves.localize("sim", panel=(3, 1, 1), rank_by="rank")
    assert blocks["CU_localized"] == pytest.approx([1, 2, 3])


def test_the_draws_of_some_cells_are_those_of_the_whole_grid():
    cells = np.array([3, 4, 90, 5000, 5001, 70_000])
    assert draws_at(cells, np.random.default_rng(7)).tolist() == np.random.default_rng(7).random(70_001)[cells].tolist()
