"""Trends, indicator simulation, and grades within simulated rock types."""

import numpy as np
import pytest
from helpers import blocks_with, centres, results, samples_at, spherical
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

import pv_reserves as pvr

MODEL = "0.1 nugget + 0.9 spherical(40)"


def assert_mean(draws, expected):
    """Of each row, within 5 standard errors."""
    assert (np.abs(draws.mean(axis=-1) - expected) <= 5 * draws.std(axis=-1) / np.sqrt(draws.shape[-1]) + 1e-6).all()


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


def test_a_trend_that_leaves_nothing_is_refused():
    blocks = blocks_with((4, 1, 1), trend=[0.0, 0, 90, 90])
    with pytest.raises(pvr.InputError, match="smoother"):
        blocks.reserves.simulate(None, "CU", variogram=MODEL, reference=np.arange(1.0, 9), trend="trend")


POINTS = np.array([[-10, 5, 5], [18, 12, 5], [5, -20, 5.0]])
WEIGHTS = np.linalg.solve(spherical(POINTS, POINTS, 0.1, 0.9, 40), spherical(POINTS, np.full((1, 3), 5), 0.1, 0.9, 40))
LONE = {"variograms": MODEL, "search": pvr.Search(radii=99), "realizations": 8000}


def test_a_lone_block_draws_its_rock_type_from_simple_indicator_kriging():
    samples, shares = samples_at(POINTS, rock=["b", "a", "c"]), np.array([0.2, 0.3, 0.5])
    found = blocks_with((1, 1, 1)).reserves.simulate_categories(samples, "rock", proportions=shares, **LONE)
    expected = shares + WEIGHTS[:, 0] @ (np.eye(3)[[1, 0, 2]] - shares)
    assert_mean(found["rock_sim"] == np.array([[1], [2], [3]]), expected)
    assert found["rock_p_b"][0] == np.mean(found["rock_sim"] == 2)
    with pytest.raises(pvr.InputError, match="rock types, not grades"):
        found.reserves.grade_tonnage("rock_sim", cutoffs=1, density=2)


def test_a_lone_block_draws_its_grade_from_simple_indicator_kriging():
    samples, thresholds = samples_at(POINTS, CU=[2.0, 1, 4]), np.array([1.5, 3])
    found = blocks_with((1, 1, 1)).reserves.simulate_indicators(
        samples, "CU", thresholds=thresholds, discretization=1, **LONE
    )
    below = samples["CU"][:, None] <= thresholds
    assert_mean(
        found["CU_sis"] <= thresholds[:, None], below.mean(axis=0) + WEIGHTS[:, 0] @ (below - below.mean(axis=0))
    )


@pytest.fixture(scope="module")
def rocks():
    rng, blocks = np.random.default_rng(1), blocks_with((30, 30, 1))
    cells = rng.choice(900, 80, replace=False)
    points = centres(blocks)[cells]
    ore = np.sin(points[:, 0] / 40) + np.cos(points[:, 1] / 50) > 0.3
    samples = samples_at(
        points, rock=np.where(ore, "skarn", "marble"), CU=rng.lognormal(size=80) * np.where(ore, 1, 0.1)
    )
    return blocks.reserves.simulate_categories(samples, "rock", realizations=20), samples, cells


def test_indicator_simulation_honours_its_samples(rocks):
    blocks, samples, cells = rocks
    assert_array_equal(blocks["rock_p_skarn"][cells], samples["rock"] == "skarn")
    grades = blocks.reserves.simulate_indicators(samples, "CU", discretization=1, realizations=5)["CU_sis"]
    assert_allclose(grades[cells].T, np.tile(samples["CU"], (5, 1)), rtol=1e-6)


def test_rock_types_can_be_declustered():
    samples = samples_at([[0, 0, 5], [1, 0, 5], [50, 0, 5]], rock=["a", "a", "b"]).reserves.decluster(
        "rock", cell_size=10, origins=1
    )
    found = blocks_with((1, 1, 1)).reserves.simulate_categories(samples, "rock", variograms=MODEL)
    assert results(found)["proportions"] == pytest.approx([0.5, 0.5])


def test_a_row_of_rock_types_has_the_exponential_covariance():
    """Along a line this covariance is a Markov chain's, which indicator simulation follows."""
    samples = samples_at([[5, 5, 5], [9000, 5, 5]], rock=[1, 2])
    options = {"variograms": "1 exponential(90)", "search": pvr.Search(radii=500), "realizations": 4000}
    codes = blocks_with((60, 1, 1)).reserves.simulate_categories(samples, "rock", **options)["rock_sim"][20:]
    for lag in (1, 2, 4):
        changes = np.mean(codes[lag:] != codes[:-lag], axis=0)
        assert_mean(changes, (1 - np.exp(-lag / 3)) / 2)


def test_grades_within_simulated_rock_types(rocks):
    blocks, samples, _ = rocks
    skarn = samples.reserves.select("rock", values="skarn")
    blocks = blocks.reserves.simulate(skarn, "CU", variogram=MODEL, realizations=20, prefix="skarn")
    merged = blocks.reserves.merge_domains("rock_sim", grades={"skarn": "skarn_sim", "marble": "0"})
    assert_array_equal(merged["CU_merged"], blocks["skarn_sim"] * (blocks["rock_sim"] == 2))
    table = merged.reserves.grade_tonnage("CU_merged", cutoffs=0, density=2)
    assert table["tonnes"][0] == pytest.approx(2000 * blocks["rock_p_skarn"].sum())
    with pytest.raises(pvr.InputError, match="lacks marble"):
        blocks.reserves.merge_domains("rock_sim", grades={"skarn": "skarn_sim"})
