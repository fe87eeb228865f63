import numpy as np
import pytest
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
