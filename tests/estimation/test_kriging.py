"""Ordinary and simple kriging of blocks."""

import numpy as np
import pytest
from estimation.textbook import (
    MODEL,
    WIDE,
    block_points,
    block_variance,
    kriging,
    warned,
)
from helpers import (
    blocks_with,
    centres,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

POINTS = np.array([[-8.0, 3, 1], [22, 9, 14], [6, 30, 7], [13, -4, -5], [41, 18, 3]])
GRADES = np.array([1.0, 4, 2.5, 0.5, 7])


def ordinary_weights(points, right):
    ones = np.ones((len(points), 1))
    system = np.block([[spherical(points, points, 0.2, 0.8, 60), ones], [ones.T, 0]])
    return np.linalg.solve(system, np.vstack([right, np.ones(right.shape[1])]))


@pytest.mark.parametrize("mean", [None, 0, 3.5])
@pytest.mark.parametrize("discretization", [1, (3, 2, 1), None])
def test_every_array_follows_the_normal_equations(mean, discretization):
    blocks = blocks_with((3, 1, 1)).reserves.krige(
        samples_at(POINTS, v=GRADES), "v", variogram=MODEL, search=WIDE, mean=mean, discretization=discretization
    )
    for number, centre in enumerate(centres(blocks)):
        exact = kriging(POINTS, block := block_points(centre, discretization or (4, 4, 2)), simple=mean is not None)
        expected = {
            "kriged": exact.weights @ GRADES + (1 - exact.weights.sum()) * (mean or 0),
            "kriging_variance": exact.error,
            "estimate_variance": exact.variance,
            "slope": exact.covariance / exact.variance,
            "efficiency": 1 - exact.error / block_variance(block),
            "samples": 5,
            "pass": 1,
        }
        assert {name: blocks[f"v_{name}"][number] for name in expected} == pytest.approx(expected)
    assert blocks.active_scalars_name == "v_kriged"
    assert not warned(blocks)


def test_beyond_the_range_simple_kriging_gives_the_mean_without_conditional_bias():
    found = blocks_with((1, 1, 1)).reserves.krige(
        samples_at([[500, 0, 0]], v=[9.0]), "v", variogram=MODEL, search=WIDE, mean=2
    )
    assert [found[f"v_{name}"][0] for name in ("kriged", "estimate_variance", "slope", "efficiency")] == [2, 0, 1, 0]


def test_a_block_of_pure_nugget_has_no_efficiency():
    found = blocks_with((1, 1, 1)).reserves.krige(samples_at(POINTS, v=GRADES), "v", variogram="2 nugget", search=WIDE)
    assert_allclose([found[f"v_{name}"][0] for name in ("kriged", "kriging_variance", "efficiency")], [3, 0.4, np.nan])


def test_a_sample_at_the_centre_shares_no_nugget_with_a_block():
    points = np.array([[5.0, 5, 5], [20, 0, 0]])
    found = blocks_with((1, 1, 1)).reserves.krige(
        samples_at(points, v=[1.0, 0]), "v", variogram=MODEL, search=WIDE, discretization=(2, 1, 1)
    )
    assert found["v_kriged"][0] == pytest.approx(kriging(points, block_points(5, (2, 1, 1))).weights[0])


@pytest.mark.parametrize(("nearest", "counted"), [(0.0, 2), (-0.1, 0)])
def test_negative_estimates_are_kept_and_counted_unless_a_sample_is_negative(nearest, counted):
    samples = samples_at([[25, 5, 5], [35, 5, 5]], v=[nearest, 10])
    options = {"variogram": "0.001 nugget + 1 gaussian(90)", "search": WIDE, "discretization": 1}
    found = blocks_with((4, 1, 1)).reserves.krige(samples, "v", **options)
    assert (found["v_kriged"][:2] < -1).all()
    assert results(found)["negative"] == counted
    message = f"2 blocks have a negative estimate of v, down to {found['v_kriged'].min():.3g},"
    assert (message in warned(found)) == bool(counted)


def test_slope_and_efficiency_follow_the_textbook():
    rng = np.random.default_rng(0)
    points, block = rng.uniform(-30, 40, (12, 3)), np.mgrid[2.5:10:5, 2.5:10:5, 2.5:10:5].reshape(3, -1).T
    found = blocks_with((1, 1, 1)).reserves.krige(
        samples_at(points, v=rng.random(12)), "v", variogram=MODEL, search=WIDE, discretization=2
    )
    right, within = spherical(points, block, 0, 0.8, 60).mean(axis=1), spherical(block, block, 0, 0.8, 60).mean()
    *weights, lagrange = ordinary_weights(points, right[:, None])[:, 0]
    error = within - right @ weights - lagrange
    assert found["v_efficiency"][0] == pytest.approx(1 - error / within)
    assert found["v_slope"][0] == pytest.approx((within - error - lagrange) / (within - error - 2 * lagrange))


def test_point_kriging_is_exact_and_twins_are_averaged():
    samples = samples_at([[5, 5, 5], [5, 5, 5], [15, 5, 5], [40, 9, 1]], v=[1.0, 3, 7, np.nan])
    with pytest.warns(pvr.DataWarning, match=r"2 samples share their place.*\(5.00, 5.00, 5.00\)"):
        found = blocks_with((2, 1, 1)).reserves.krige(samples, "v", variogram=MODEL, search=WIDE, discretization=1)
    assert_allclose([found["v_kriged"], found["v_kriging_variance"]], [[2, 7], [0, 0]], atol=1e-12)


def test_an_ill_conditioned_model_is_stabilized():
    samples = samples_at([[0, 5, 5], [1e-4, 5, 5], [10, 5, 5]], v=[1.0, 3, 4])
    with pytest.warns(pvr.DataWarning, match="1 kriging systems were ill-conditioned"):
        found = blocks_with((1, 1, 1)).reserves.krige(samples, "v", variogram="1 gaussian(50)", search=WIDE)
    assert found["v_kriged"][0] == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize(("gap", "ridge"), [(0.017, 1e-4), (0.024, 0)])
def test_a_system_gets_a_ridge_when_one_sample_predicts_another_to_a_millionth_of_the_sill(gap, ridge):
    """That share is 1 - correlation^2, or 6 (gap / range)^2 here: 0.7 and 1.4 millionths."""
    x = np.array([0, gap])
    found = blocks_with((1, 1, 1)).reserves.krige(
        samples_at(np.c_[x, [5, 5], [5, 5]], v=[0.0, 1]),
        "v",
        variogram="7 gaussian(50)",
        search=WIDE,
        mean=0,
        discretization=1,
    )
    among, right = np.exp(-3 * ((x[:, None] - x) / 50) ** 2), np.exp(-3 * ((x - 5) / 50) ** 2)
    assert found["v_kriged"][0] == pytest.approx(np.linalg.solve(among + ridge * np.eye(2), right)[1], rel=1e-3)
    assert results(found)["stabilized"] == (ridge > 0)


def test_masked_and_unreached_blocks_are_nan():
    blocks, search = blocks_with((4, 1, 1), domain=[0, 0.5, 1, 1]), pvr.Search(radii=12, passes=(1, 2))
    with pytest.warns(pvr.DataWarning, match="1 of 3 blocks"):
        found = blocks.reserves.krige(
            samples_at([[5, 5, 5]], v=[2.0]), "v", variogram=MODEL, search=search, mask="domain"
        )
    assert_allclose(found["v_kriged"], [np.nan, 2, 2, np.nan])
    assert_array_equal(found["v_pass"], [0, 1, 2, 0])


def test_an_unreached_block_has_no_variance_or_slope_either():
    found = blocks_with((2, 1, 1)).reserves.krige(
        samples_at([[4, 5, 5]], v=[2.0]), "v", variogram=MODEL, search=pvr.Search(radii=3)
    )
    for name in ("kriging_variance", "estimate_variance", "slope", "efficiency"):
        assert np.isnan(found[f"v_{name}"]).tolist() == [False, True]
    assert found["v_samples"].tolist() == [1, 0]
