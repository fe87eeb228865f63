"""A locally varying mean, and simulation about it."""

import numpy as np
import pytest
from estimation.textbook import (
    WIDE,
    assert_mean,
)
from helpers import (
    blocks_with,
    centres,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose
from scipy.special import ndtri

import pv_reserves as pvr

MODEL = "0.1 nugget + 0.9 spherical(40)"


def test_the_trend_is_the_mean_under_a_gaussian_window():
    rng, blocks = np.random.default_rng(0), blocks_with((30, 20, 1))
    points = rng.uniform(0, (300, 200, 0), (800, 3)) + (0, 0, 5)
    values, weights = points[:, 0] / 100 + rng.random(800), rng.uniform(0.5, 1.5, 800)
    found = blocks.reserves.trend(
        samples_at(points, CU=values, CU_weight=weights), "CU", radii=(120, 60, 60), angles=(90, 0, 0)
    )
    window = weights * np.exp(-3 * np.square((centres(blocks)[:, None] - points) / (120, 60, 60)).sum(axis=2))
    # The pull to the overall mean is 1% inside, and about three times that in a corner, of a difference of 1.2.
    assert_allclose(found["CU_trend"], window @ values / window.sum(axis=1), atol=0.05)


def test_far_from_the_samples_the_trend_returns_to_their_declustered_mean():
    """The mean counts as a hundredth of the weight that the window gathers at an average sample."""
    blocks = blocks_with((40, 1, 1))
    points, grades, weights = centres(blocks)[[0, 3, 9]], np.array([1.0, 2, 8]), np.array([1.0, 3, 2])
    found = blocks.reserves.trend(samples_at(points, v=grades, v_weight=weights), "v", radii=100)
    window, mean = weights * np.exp(-3 * np.square((centres(blocks)[:, :1] - points[:, 0]) / 100)), 23 / 6
    pull = 0.01 * window[[0, 3, 9]].sum(axis=1).mean()
    # The window is cut off beyond 1.6 radii, where it is down to a twentieth of that pull.
    assert_allclose(found["v_trend"][:16], (mean + window @ (grades - mean) / (window.sum(axis=1) + pull))[:16], 1e-3)
    assert_allclose(found["v_trend"][27:], mean)
    assert results(found) == {"radii": [100] * 3, "weights": "v_weight"}


def test_the_default_radii_are_four_drill_spacings():
    points = np.indices((5, 5, 1)).reshape(3, -1).T * 20.0
    assert results(blocks_with((2, 2, 1)).reserves.trend(samples_at(points, v=points[:, 0]), "v"))["radii"] == [80] * 3


@pytest.mark.parametrize(
    ("x", "radii", "message"),
    [(5, 0.01, "radii are too small"), (40, 10, "No sample is near"), (-20, 10, "No sample is near")],
)
def test_a_window_that_cannot_work_is_refused(x, radii, message):
    with pytest.raises(pvr.InputError, match=message):
        blocks_with((2, 2, 1)).reserves.trend(samples_at([[x, 5, 5]], v=[1.0]), "v", radii=radii)


@pytest.mark.parametrize("method", ["fft", "sgs"])
def test_the_expected_grade_is_the_trend_and_the_histogram_is_kept(method):
    histogram = np.exp(0.7 * ndtri((np.arange(20_000) + 0.5) / 20_000) - 0.245)
    blocks = blocks_with((20, 1, 1), trend=np.exp(0.4 * ndtri((np.arange(20) + 0.5) / 20) - 0.08))
    options = {"reference": histogram, "trend": "trend", "discretization": 1, "realizations": 4000, "method": method}
    found = blocks.reserves.simulate(None, "CU", variogram=MODEL, **options)
    assert_mean(found["CU_sim"], blocks["trend"])
    assert results(found)["residual_variance"] == pytest.approx(1 - np.log(blocks["trend"]).var() / 0.49, abs=0.005)
    assert_mean(np.square(np.log(found["CU_sim"]) + 0.245).mean(axis=0), 0.49)


@pytest.mark.parametrize("method", ["fft", "sgs"])
def test_samples_are_kriged_about_the_trend(method):
    blocks, points = blocks_with((8, 1, 1), trend=np.arange(8.0)), np.array([[25, 5, 5], [52, 4, 5.0]])
    options = {"trend": "trend", "discretization": 1, "realizations": 2000, "transform": False, "method": method}
    draws = blocks.reserves.simulate(
        samples_at(points, y=[4.0, 4]), "y", variogram=MODEL, search=pvr.Search(radii=99), **options
    )
    weights = np.linalg.solve(spherical(points, points, 0.1, 0.9, 40), spherical(points, centres(blocks), 0.1, 0.9, 40))
    assert_mean(draws["y_sim"], np.arange(8) + np.array([2, -1]) @ weights)


def test_a_sample_where_the_trend_is_missing_takes_that_of_the_nearest_block():
    blocks = blocks_with((4, 1, 1), trend=[3.0, 1, np.nan, 9], domain=[1, 1, 0, 0])
    points, options = np.array([[21, 5, 5], [-4, 5, 5.0]]), {"discretization": 1, "transform": False, "search": WIDE}
    about_trend = blocks.reserves.simulate(
        samples_at(points, v=[5.0, 2]), "v", variogram=MODEL, trend="trend", mask="domain", **options
    )
    residuals = blocks.reserves.simulate(
        samples_at(points, v=[4.0, -1]), "v", variogram=MODEL, mask="domain", **options
    )
    assert_allclose(about_trend["v_sim"][:2], residuals["v_sim"][:2] + [[3], [1]], atol=1e-5)
    with pytest.raises(pvr.InputError, match=r"'trend' is missing in block \(2, 0, 0\)"):
        blocks.reserves.simulate(None, "v", variogram=MODEL, trend="trend")


def residual_variance(spread):
    """For a Gaussian grade of variance one, and a trend of this variance inside the mask."""
    blocks = blocks_with((4, 1, 1), trend=[np.nan, 13, 10 - spread**0.5, 10 + spread**0.5], domain=[0, 0, 1, 1])
    options = {"reference": 10 + ndtri((np.arange(20_000) + 0.5) / 20_000), "mask": "domain", "realizations": 1}
    found = blocks.reserves.simulate(None, "v", variogram="7 spherical(9)", trend="trend", **options)
    return results(found)["residual_variance"]


def test_a_trend_takes_its_variance_within_the_mask_from_the_scores_and_must_leave_a_fifth():
    assert residual_variance(0.78) == pytest.approx(0.22, abs=1e-3)
    with pytest.raises(pvr.InputError, match="smoother"):
        residual_variance(0.82)


def test_a_trend_that_leaves_nothing_is_refused():
    blocks = blocks_with((4, 1, 1), trend=[0.0, 0, 90, 90])
    with pytest.raises(pvr.InputError, match="smoother"):
        blocks.reserves.simulate(None, "CU", variogram=MODEL, reference=np.arange(1.0, 9), trend="trend")
