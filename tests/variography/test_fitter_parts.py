"""The parts of the variogram fitter, each against brute force or a closed form."""

import numpy as np
import pandas as pd
import pytest
from helpers import gaussian_field, spherical
from numpy.testing import assert_allclose
from scipy import stats

from pv_reserves.geostats.spatial.geometry import axes, turned
from pv_reserves.geostats.variography import fitting, likelihood, variogram_map
from pv_reserves.geostats.variography.covariance import SPHERICAL
from pv_reserves.geostats.variography.fitting import Fitter, Problem, Shape
from pv_reserves.geostats.variography.likelihood import Likelihood
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.geostats.variography.variogram_map import RINGS, Map

RNG = np.random.default_rng(0)
POINTS, VALUES, WEIGHTS = RNG.uniform(0, 60, (600, 3)), RNG.normal(size=600), RNG.uniform(0.1, 1, 600)
LAGS = RNG.normal(size=(400, 3)) * RNG.uniform(1, 40, (400, 1))


def test_the_map_bins_every_pair_once_and_weighs_near_and_full_shells_most():
    points, matrix = POINTS.copy(), axes((30, -20, 10)) / [[25], [15], [10]]
    points[1] = points[0] + 1e-4
    i, j = np.triu_indices(len(points), 1)
    pairs = pd.DataFrame((points[j] - points[i]) @ matrix.T, columns=list("xyz"))
    pairs = pairs.assign(gamma=(VALUES[i] - VALUES[j]) ** 2 / 2, weight=WEIGHTS[i] * WEIGHTS[j])
    pairs = pairs[np.linalg.norm(pairs[list("xyz")], axis=1) <= 1]
    lags, weights = pairs[list("xyz")].to_numpy(), pairs["weight"].to_numpy()
    rings = np.rint(np.sign(lags) * RINGS * np.sqrt(np.abs(lags)))
    sense = np.sign(rings @ [1, 100, 10_000])[:, None]
    terms = np.column_stack([lags * sense, pairs["gamma"], weights, np.ones(len(lags))]) * weights[:, None]
    sums = pd.DataFrame(terms).groupby(list((rings * sense).T)).sum().drop((0, 0, 0)).to_numpy()
    means, effective_pairs = sums[:, :4] / sums[:, 5:], sums[:, 5] ** 2 / sums[:, 4]
    shells = np.floor(RINGS * np.linalg.norm(means[:, :3], axis=1) ** 0.5)
    shares = effective_pairs / (pd.Series(effective_pairs).groupby(shells).transform("sum") + 100) / (3 + shells)

    found = variogram_map.variogram_map(points, VALUES, WEIGHTS, matrix)
    assert_allclose(found.lags @ matrix.T, means[:, :3], atol=1e-12)
    assert_allclose(found.gamma, means[:, 3])
    assert_allclose(found.weights, shares / shares.sum())


def test_with_many_samples_the_map_starts_its_pairs_from_an_even_selection(monkeypatch):
    # So few samples stay in their order, and only neighbours are within reach.
    monkeypatch.setattr(variogram_map, "MOST_ANCHORS", 3)
    points, values = np.outer(np.arange(8.0), [1, 0, 0]), np.arange(8.0) ** 2
    found = variogram_map.variogram_map(points, values, np.ones(8), np.eye(3) / 1.5)
    assert_allclose(found.gamma, [np.mean(np.diff(values)[::3] ** 2) / 2])


def test_the_likelihood_of_a_few_samples_is_the_exact_gaussian_one():
    vecchia, model = Likelihood(POINTS[:21], VALUES[:21], np.eye(3)), pack(parse("0.5 nugget + 1.5 spherical(50)"))
    factor = np.linalg.cholesky(spherical(vecchia.points, vecchia.points, 0.5, 1.5, 50))
    errors, variances = np.linalg.solve(factor, vecchia.scores) * np.diag(factor), np.diag(factor) ** 2 + 2e-3
    assert_allclose(vecchia.errors(model), [errors, variances])
    density = stats.multivariate_normal(cov=spherical(POINTS[:21], POINTS[:21], 0.5, 1.5, 50)).logpdf(VALUES[:21])
    assert vecchia.deviance(model) == pytest.approx(-2 * density / 21 - np.log(2 * np.pi), abs=2e-3)


def test_a_sample_is_conditioned_on_its_nearest_predecessors_in_a_fixed_random_order(monkeypatch):
    matrix = axes((30, -20, 10)) / [[9], [3], [1]]
    vecchia = Likelihood(POINTS[:35], VALUES[:35], matrix)
    assert vecchia.scores.tolist() == Likelihood(POINTS[:35], VALUES[:35], matrix).scores.tolist() != list(VALUES[:35])
    for n, point in enumerate(vecchia.points):
        nearest = np.argsort(np.linalg.norm((vecchia.points[:n] - point) @ matrix.T, axis=1))[:20]
        assert vecchia.neighbours[n, : vecchia.counts[n]].tolist() == nearest.tolist()
    monkeypatch.setattr(likelihood, "MOST_TERMS", 12)
    model = pack(parse("0.5 nugget + 1.5 spherical(50)"))
    assert_allclose(Likelihood(POINTS[:35], VALUES[:35], matrix).errors(model), np.array(vecchia.errors(model))[:, ::3])


def test_the_scoring_residuals_have_the_slope_of_the_deviance():
    vecchia = Likelihood(POINTS[:80], VALUES[:80], np.eye(3))
    below, start, above = (pack(parse(f"0.2 nugget + 0.8 spherical({reach})")) for reach in (29.99, 30, 30.01))
    residuals = vecchia.residuals_near(start)
    rise = np.sum(residuals(above) ** 2) - np.sum(residuals(below) ** 2)
    assert rise == pytest.approx(vecchia.deviance(above) - vecchia.deviance(below), rel=1e-4)


def problem_of(count, **options):
    defaults = {"flat": False, "rigid": False, "nugget": None, "shortest": 1.0, "longest": 500.0}
    return Problem(np.full(count, SPHERICAL), **defaults | options)


def exact_map(text, lags=LAGS):
    return Map(lags, parse(text).gamma(lags), np.full(len(lags), 1 / len(lags)))


def gamma_of(shape, lags):
    reduced = (lags @ shape.frame.T / ranges for ranges in shape.ranges)
    parts = (
        spherical(h, np.zeros((1, 3)), 0, sill, 1)[:, 0] for h, sill in zip(reduced, shape.shares[1:], strict=True)
    )
    return 1 - sum(parts)


def start_of(count, ranges=(50.0, 40, 30)):
    return fitting._starts(count, np.array(ranges), [np.eye(3)])[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0.3 nugget + 0.7 spherical(60, 30, 15; 70, -20, 10)", {}),
        ("0.3 nugget + 0.7 spherical(60, 30, 30; 70, 0, 0)", {"flat": True}),
        ("0.1 nugget + 0.5 spherical(15, 12, 9; 90, 0, 0) + 0.4 spherical(75, 60, 45; 90, 0, 0)", {"rigid": True}),
        ("0.1 nugget + 0.9 spherical(25, 20, 15; 90, 0, 0)", {"rigid": True, "nugget": 0.1}),
    ],
)
def test_without_caution_an_exact_map_gives_back_its_model(monkeypatch, text, options):
    monkeypatch.setattr(fitting, "CAUTION", 0)
    truth = parse(text)
    count = len(truth.structures)
    problem = problem_of(count, **options)
    shape = fitting._best([start_of(count)], exact_map(text, LAGS * [1, 1, not problem.flat]), problem)
    assert fitting._as_variogram(shape, ["spherical"] * count, 1.0, problem, np.eye(3)) == truth


def test_the_cost_of_a_fit_is_its_misfit_and_the_caution_about_its_anisotropy():
    cells = exact_map("0.1 nugget + 0.4 spherical(20, 8, 15) + 0.5 spherical(90, 50, 20)")
    cost, shape = fitting._fit_from(start_of(2), cells, problem_of(2), 30)
    stretch = np.log(shape.ranges / stats.gmean(shape.ranges, axis=1)[:, None])
    shared = stretch.mean(axis=0)
    doubt = np.sum(shared**2) + 4 * np.sum((stretch - shared) ** 2)
    misfit = np.mean((gamma_of(shape, LAGS) - cells.gamma) ** 2)
    assert cost == pytest.approx((misfit + fitting.CAUTION * doubt) / 2)
    assert 2e-4 <= fitting.CAUTION <= 2e-3


def test_a_fit_of_one_evaluation_stays_at_its_start():
    start = Shape(np.array([0.1, 0.2, 0.3, 0.4]), np.outer([1, 2, 4], [30.0, 20, 10]), axes((30, -20, 10)))
    for rigid in (False, True):
        _, shape = fitting._fit_from(start, exact_map("1 spherical(9)"), problem_of(3, rigid=rigid), 1)
        for found, expected in zip(shape, start, strict=True):
            assert_allclose(found, expected)


@pytest.mark.parametrize(("reach", "ranges"), [(5, [20, 16, 12]), (900, [70, 56, 42])])
def test_a_fitted_ellipsoid_stays_between_the_shortest_and_the_longest_range(reach, ranges):
    problem = problem_of(1, rigid=True, nugget=0.0, shortest=12.0, longest=70.0)
    assert_allclose(
        fitting._best([start_of(1)], exact_map(f"1 spherical({reach})"), problem).ranges, [ranges], rtol=1e-3
    )


def test_the_best_of_several_starts_is_refined():
    # No lag is shorter than the first start's range, so nothing moves it.
    cells = exact_map("0.2 nugget + 0.8 spherical(40)", LAGS[np.linalg.norm(LAGS, axis=1) > 5])
    starts = [start_of(1, (2, 2, 2)), start_of(1, (60, 60, 60))]
    assert_allclose(fitting._best(starts, cells, problem_of(1, rigid=True)).ranges, 40, rtol=1e-4)


def test_the_likelihood_moves_a_fit_to_the_least_deviance_plus_misfit():
    scores = gaussian_field(parse("0.1 nugget + 0.9 spherical(40)"), POINTS[:200], np.random.default_rng(1))
    vecchia, cells = Likelihood(POINTS[:200], scores, np.eye(3)), exact_map("0.5 nugget + 0.5 spherical(20)")

    def cost_of(nugget, reach):
        model = parse(f"{nugget} nugget + {1 - nugget} spherical({reach})")
        return vecchia.deviance(pack(model)) + fitting.TRUST * np.mean((model.gamma(LAGS) - cells.gamma) ** 2)

    start, problem = start_of(1, (20, 20, 20)), problem_of(1, rigid=True)
    cost, shape = fitting._fit_from(start, cells, problem, fitting.SCORING_STEPS, vecchia)
    nugget, reach = shape.shares[0], shape.ranges[0, 0]
    assert cost == pytest.approx(cost_of(nugget, reach))
    assert cost < min(cost_of(nugget + a, reach * b) for a, b in [(0.02, 1), (-0.02, 1), (0, 1.1), (0, 0.9)])


def test_starts_try_each_frame_at_two_sizes_with_nested_ranges():
    frames = [np.eye(3), axes((60, 0, 0))]
    starts = fitting._starts(3, np.array([80.0, 40, 20]), frames)
    assert_allclose([start.frame for start in starts], np.repeat(frames, 2, axis=0))
    assert_allclose([start.shares.sum() for start in starts], 1)
    assert_allclose(starts[0].ranges, [[20, 10, 5], [40, 20, 10], [80, 40, 20]])
    assert (starts[1].ranges < starts[0].ranges / 2).all()


def test_overall_ranges_are_geometric_means_by_sill():
    shape = Shape(np.array([0.7, 0.1, 0.2]), np.array([[1.0, 8, 5], [8, 1, 5]]), np.eye(3))
    assert_allclose(shape.overall_ranges(), [4, 2, 5])


@pytest.mark.parametrize(
    ("shares", "options", "text"),
    [
        ([1 / 3, 1 / 6, 1 / 2], {}, "0.6667 nugget + 1 gaussian{short} + 0.3333 spherical{long}"),
        ([1 / 3, 1 / 3, 1 / 3], {}, "0.6666 nugget + 0.6667 gaussian{short} + 0.6667 spherical{long}"),
        ([0.249, 0.004, 0.747], {}, "0.5 nugget + 1.5 gaussian{short}"),
        ([0.006, 0.994, 0], {}, "0.012 nugget + 1.988 spherical{long}"),
        ([0.002, 0.004, 0.994], {"nugget": 0.002}, "0.004 nugget + 1.996 gaussian{short}"),
        ([0.998, 0.001, 0.001], {"nugget": 0.998}, "2 nugget"),
    ],
)
def test_a_model_is_rounded_and_sorted_and_loses_its_slight_structures(shares, options, text):
    shape = Shape(np.array(shares), np.array([[20, 10, 123.456], [2, 1, 12.3456]]), axes((10.04, -20, 0))[[1, 2, 0]])
    found = fitting._as_variogram(shape, ["spherical", "gaussian"], 2.0, problem_of(2, **options), turned(30))
    assert found == parse(text.format(short="(12.3, 2, 1; 40, -20, 0)", long="(123, 20, 10; 40, -20, 0)"))


@pytest.mark.parametrize(("holes", "rule"), [(5, "half"), (15, "five spacings"), (30, "quarter")])
def test_the_default_reach_is_five_spacings_within_a_quarter_and_a_half_of_the_diameter(holes, rule):
    points = np.mgrid[0:holes, 0:holes, 0:1].reshape(3, -1).T * 10.0
    diameter = 2 * np.quantile(np.linalg.norm(points - points.mean(axis=0), axis=1), 0.95)
    expected = {"half": diameter / 2, "five spacings": 50, "quarter": diameter / 4}[rule]
    assert fitting.default_reach(points) == float(f"{expected:.2g}")


@pytest.fixture(scope="module")
def scores():
    field = gaussian_field(parse("0.1 nugget + 0.9 spherical(30)"), POINTS, np.random.default_rng(1))
    return stats.norm.ppf((stats.rankdata(field) - 0.5) / len(field))


@pytest.fixture(scope="module")
def fitter(scores):
    return Fitter(POINTS, np.ones(600), scores, isotropic=True, kinds=["spherical"], reach=30, direction=np.eye(3))


def test_the_scores_imply_the_variograms_of_a_lognormal_grade_and_of_the_median_indicator(fitter, scores):
    correlation = 1 - gamma_of(fitter.shape, fitter.cells.lags)
    lognormal = 1 - np.expm1(0.25 * correlation) / np.expm1(0.25)
    assert_allclose(fitter._implied(np.exp(scores / 2)).gamma, lognormal, atol=0.005)
    assert_allclose(fitter._implied(1.0 * (scores > 0)).gamma, 1 - 2 / np.pi * np.arcsin(correlation), atol=0.005)


def test_indicator_models_follow_the_scores_and_lose_continuity_towards_both_tails(fitter, scores):
    proportions = np.array([0.05, 0.5, 0.95])
    low, median, high = fitter.fit_series(1.0 * (scores[:, None] <= stats.norm.ppf(proportions)), proportions)
    assert [model.sill for model in (low, median, high)] == pytest.approx([1, 1, 1])
    lags = np.outer([5, 10, 15, 20], [1, 0, 0])
    assert_allclose(median.gamma(lags), 1 - 2 / np.pi * np.arcsin(1 - gamma_of(fitter.shape, lags)), atol=0.04)
    assert_allclose(low.gamma(lags), high.gamma(lags), atol=0.005)
    assert (low.gamma(lags[:3]) > median.gamma(lags[:3]) + 0.03).all()


def test_a_map_reaches_less_far_along_the_short_axes_of_the_model(fitter, scores, monkeypatch):
    monkeypatch.setattr(fitter, "shape", Shape(np.array([0.0, 1]), np.array([[100.0, 25, 1]]), np.eye(3)))
    reaches = np.abs(fitter._map(scores).lags).max(axis=0)
    assert_allclose(reaches, 30 * np.sqrt([1, 0.25, 0.1]), rtol=0.03)
