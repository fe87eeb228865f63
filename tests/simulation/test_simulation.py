import numpy as np
import pytest
from estimation.textbook import about
from helpers import (
    assert_moments,
    blocks_with,
    centres,
    reference_blocks,
    reference_samples,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

import pv_reserves as pvr

MODEL = "0.1 nugget + 0.9 spherical(40, 40, 20)"
METHODS = ["sgs", "fft"]


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize(
    ("method", "path", "count"), [("fft", "shared", 20_000), ("sgs", "shared", 20_000), ("sgs", "independent", 400)]
)
def test_a_full_neighbourhood_gives_the_exact_distribution(conditional, method, path, count):
    blocks = blocks_with((5, 4, 2), domain=np.arange(40) % 7 != 3)
    points, values = np.array([[15, 15, 5], [32.3, 8.1, 11], [-6, 21, 9], [35, 5, 5]]), np.array([1.5, -1, 0.4, 0.7])
    options = {
        "variogram": MODEL,
        "search": pvr.Search(radii=200, max_samples=50),
        "discretization": 1,
        "transform": False,
    }
    samples = samples_at(points, y=values) if conditional else None
    draws = blocks.reserves.simulate(
        samples, "y", mask="domain", realizations=count, path=path, method=method, **options
    )["y_sim"]
    inside = blocks["domain"] > 0
    assert np.isnan(draws[~inside]).all()

    def covariance(a, b):
        return spherical(a, b, 0.1, 0.9, (40, 40, 20))

    nodes = centres(blocks)[inside]
    weights = np.linalg.solve(covariance(points, points), covariance(points, nodes)) * conditional
    assert_moments(draws[inside], values @ weights, covariance(nodes, nodes) - covariance(nodes, points) @ weights)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [MODEL, "1 gaussian(60)"])
def test_samples_on_nodes_are_honoured(model, method):
    rng, blocks = np.random.default_rng(0), blocks_with((12, 10, 4), 5)
    cells, grades = rng.choice(480, 40, replace=False), rng.lognormal(size=40) * (rng.random(40) < 0.8)
    samples = samples_at(centres(blocks)[cells], CU=grades)
    draws = blocks.reserves.simulate(samples, "CU", variogram=model, discretization=1, realizations=20, method=method)[
        "CU_sim"
    ]
    assert_allclose(draws[cells], np.tile(grades[:, None], 20), atol=1e-5)
    assert 0 <= draws.min() <= draws.max() <= np.float32(grades.max())


def test_samples_between_nodes_are_honoured_in_the_limit():
    samples = samples_at([[5.01, 5, 5], [24.99, 5, 5]], y=[2.0, -1])
    draws = blocks_with((3, 1, 1)).reserves.simulate(
        samples, "y", variogram="1 spherical(50)", discretization=1, transform=False
    )
    # The variance at a distance h is at most 2 gamma(h) = 3 h / range.
    assert np.abs(draws["y_sim"][[0, 2]] - [[2], [-1]]).max() < 5 * np.sqrt(3 * 0.01 / 50)


@pytest.mark.parametrize("method", METHODS)
def test_points_are_back_transformed_before_they_are_averaged(method):
    histogram = np.exp(0.7 * ndtri((np.arange(20_000) + 0.5) / 20_000) - 0.245)
    options = {
        "variogram": MODEL,
        "reference": histogram,
        "search": pvr.Search(radii=99, max_samples=32),
        "method": method,
    }
    draws = blocks_with((1, 1, 1), 30).reserves.simulate(None, "CU", discretization=3, realizations=20_000, **options)[
        "CU_sim"
    ][0]
    points = centres(blocks_with((3, 3, 3)))
    variance = np.expm1(0.49 * spherical(points, points, 0.1, 0.9, (40, 40, 20))).mean()
    assert draws.mean() == pytest.approx(1, abs=4 * draws.std() / np.sqrt(20_000))
    assert draws.var() == pytest.approx(variance, abs=4 * np.std((draws - 1) ** 2) / np.sqrt(20_000))


@pytest.mark.parametrize("method", METHODS)
def test_a_realization_depends_only_on_the_seed_and_its_number(method):
    def run(count, seed):
        options = {"variogram": MODEL, "realizations": count, "seed": seed, "method": method}
        return reference_blocks().reserves.simulate(reference_samples(True), "grade", **options)["grade_sim"]

    many = run(40, 1)
    assert_array_equal(run(19, 1), many[:, :19])
    assert len(np.unique(np.c_[many, run(40, 2)], axis=1).T) == 80


def test_limits_per_octant_and_hole_keep_the_histogram():
    search = pvr.Search(radii=(60, 60, 30), max_samples=24, max_per_octant=3, max_per_hole=2)
    options = {"variogram": MODEL, "search": search, "discretization": 1, "realizations": 200, "method": "sgs"}
    draws = blocks_with((20, 20, 8), 5).reserves.simulate(None, "y", **options)["y_sim"]
    squares = np.mean(draws**2, axis=0)
    assert squares.mean() == pytest.approx(1, abs=4 * squares.std() / np.sqrt(200) + 0.02)


def test_a_variogram_of_grades_is_refused():
    with pytest.raises(pvr.InputError, match="not that of normal scores"):
        reference_blocks().reserves.simulate(reference_samples(), "grade", variogram="2.9 spherical(50)")


def test_blocks_beyond_the_data_are_counted():
    samples = samples_at([[5, 5, 5], [6, 5, 5]], CU=[1.0, 2], CU_weight=[1.0, 1])
    with pytest.warns(pvr.DataWarning, match="3 of 5 blocks have no sample"):
        found = blocks_with((5, 1, 1)).reserves.simulate(samples, "CU", variogram=MODEL, search=pvr.Search(radii=12))
    assert results(found)["uninformed"] == 3


@pytest.mark.parametrize("method", METHODS)
def test_the_kept_scores_are_those_of_the_middle_point_in_the_first_realizations(method):
    blocks, samples = blocks_with((3, 1, 1), domain=[1, 1, 0]), samples_at([[5, 7.5, 5]], v=[1.5])
    options = {"variogram": MODEL, "search": pvr.Search(radii=99), "transform": False, "method": method}
    options |= {"mask": "domain", "realizations": 40}
    found = blocks.reserves.simulate(samples, "v", discretization=(3, 2, 1), keep_scores=19, **options)
    assert_array_equal(found["v_sim_scores"][[0, 2]], np.full((2, 19), [[1.5], [np.nan]]))
    expected = {"grade": "v", "proportion": "domain", "support": "point", "scores": True, "joint": True}
    assert about(found, "v_sim_scores") == expected | {"components": 19}
    assert results(found)["method"] == method
    points = blocks.reserves.simulate(samples, "v", discretization=1, keep_scores=99, **options)
    assert_array_equal(points["v_sim_scores"], points["v_sim"])
    assert "v_sim_scores" not in blocks.reserves.simulate(samples, "v", **options).cell_data


@pytest.mark.parametrize("method", METHODS)
def test_a_sample_informs_the_points_within_the_widest_pass_and_no_others(method):
    """A sample moves a point by its score times their correlation, in every realization."""

    def simulate(score, x):
        options = {"search": pvr.Search(radii=5, min_samples=9, passes=(1, 2)), "transform": False, "method": method}
        samples = samples_at([[x, 5, 5], [5, 5, 14]], v=[score, 0])
        blocks = blocks_with((1, 1, 1))
        return blocks.reserves.simulate(samples, "v", variogram=MODEL, discretization=1, **options)["v_sim"]

    points = np.array([[14.9, 5, 5], [5, 5, 14]])
    covariances = spherical(points, np.vstack([points, [5, 5, 5]]), 0.1, 0.9, (40, 40, 20))
    weight = np.linalg.solve(covariances[:, :2], covariances[:, 2])[0]
    assert_allclose(simulate(2.0, 14.9) - simulate(0.0, 14.9), 2 * weight, atol=1e-5)
    assert_array_equal(simulate(2.0, 15.1), simulate(0.0, 15.1))


def test_fft_reaches_a_sample_that_only_the_outer_points_of_a_block_would():
    def simulate(score):
        options = {"search": pvr.Search(radii=10), "transform": False, "method": "fft", "discretization": (2, 1, 1)}
        samples = samples_at([[17, 5, 5]], v=[score])
        return blocks_with((2, 1, 1)).reserves.simulate(samples, "v", variogram=MODEL, **options)["v_sim"][0]

    weight = spherical(np.array([[17, 5, 5]]), np.array([[2.5, 5, 5], [7.5, 5, 5]]), 0, 0.9, 40).mean()
    assert_allclose(simulate(1.0) - simulate(0.0), weight, atol=1e-5)


def test_an_independent_path_is_for_sgs_alone():
    blocks, options = blocks_with((2, 1, 1)), {"variogram": MODEL, "path": "independent", "realizations": 2}
    assert results(blocks.reserves.simulate(None, "v", **options))["method"] == "sgs"
    with pytest.raises(pvr.InputError, match=r"FFT follows no path.*Or use method='sgs'"):
        blocks.reserves.simulate(None, "v", method="fft", **options)


def test_fft_pads_the_grid_by_the_range_along_each_axis_that_has_several_points():
    def padded(shape, model="1 spherical(40, 70, 20)"):
        options = {"discretization": 1, "realizations": 1}
        return results(blocks_with(shape).reserves.simulate(None, "v", variogram=model, **options))

    assert padded((5, 4, 3))["padded_shape"] == [5 + 7, 4 + 4, 3 + 2]
    assert padded((5, 4, 1))["padded_shape"] == [5 + 7, 4 + 4, 1]
    assert padded((5, 4, 1))["embedding_error"] < 1e-6
    assert padded((2, 2, 1), model="1 spherical(14380)")["why_not_fft"] == "FFT would pad 4 points to 2,073,600."


def test_without_samples_there_is_nothing_to_fit():
    with pytest.raises(pvr.InputError, match="no samples to fit a variogram to"):
        blocks_with((1, 1, 1)).reserves.simulate(None, "v", variogram="fit")


def test_more_than_two_billion_points_are_refused():
    with pytest.raises(pvr.InputError, match="has 2,147,483,648 points, and the limit is 2 billion"):
        blocks_with((32, 16, 16)).reserves.simulate(None, "v", variogram=MODEL, discretization=64)
