"""The parts of the variogram fitter, each against brute force or a closed form."""

import numpy as np
import pandas as pd
import pytest
from helpers import gaussian_field, spherical
from numpy.testing import assert_allclose
from scipy import stats

from pv_reserves.geostats.spatial.geometry import axes, turned
from pv_reserves.geostats.variography import fitting, likelihood, variogram_map
from pv_reserves.geostats.variography.covariance import SPHERICAL, covariances
from pv_reserves.geostats.variography.family import Family, Shape, moderate_shape
from pv_reserves.geostats.variography.fitting import Fitter
from pv_reserves.geostats.variography.likelihood import Likelihood
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.geostats.variography.posterior import Evidence, Plausible, likeliest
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


def shape_of(text):
    return Shape.of(pack(parse(text)))


def gamma_of(shape, lags):
    return 1 - covariances(shape.packed(), np.asarray(lags, float))


ROUND = shape_of("1 spherical(30)")


def test_the_likelihood_of_a_few_samples_is_the_exact_gaussian_one():
    vecchia, model = Likelihood(POINTS[:21], VALUES[:21], ROUND), pack(parse("0.5 nugget + 1.5 spherical(50)"))
    factor = np.linalg.cholesky(spherical(vecchia.points, vecchia.points, 0.5, 1.5, 50))
    errors, variances = np.linalg.solve(factor, vecchia.scores) * np.diag(factor), np.diag(factor) ** 2 + 2e-3
    assert_allclose(vecchia.errors(model), [errors, variances])
    density = stats.multivariate_normal(cov=spherical(POINTS[:21], POINTS[:21], 0.5, 1.5, 50)).logpdf(VALUES[:21])
    assert vecchia.deviance(model) == pytest.approx(-2 * density - 21 * np.log(2 * np.pi), abs=0.04)


def test_a_sample_is_conditioned_on_its_nearest_predecessors_in_a_fixed_random_order(monkeypatch):
    shape, matrix = shape_of("1 spherical(81, 9, 1; 30, -20, 10)"), axes((30, -20, 10)) / [[9], [3], [1]]
    vecchia = Likelihood(POINTS[:35], VALUES[:35], shape)
    assert vecchia.scores.tolist() == Likelihood(POINTS[:35], VALUES[:35], shape).scores.tolist() != list(VALUES[:35])
    for n, point in enumerate(vecchia.points):
        nearest = np.argsort(np.linalg.norm((vecchia.points[:n] - point) @ matrix.T, axis=1))[:20]
        assert vecchia.neighbours[n, : vecchia.counts[n]].tolist() == nearest.tolist()
    monkeypatch.setattr(likelihood, "MOST_TERMS", 10)
    model = pack(parse("0.5 nugget + 1.5 spherical(50)"))
    kept = np.array(vecchia.errors(model))[:, [0, 1, 2, 3, 4, 5, 12, 19, 26, 34]]
    assert_allclose(Likelihood(POINTS[:35], VALUES[:35], shape).errors(model), kept)


def test_the_scoring_residuals_have_the_slope_of_the_deviance():
    below, start, above = (pack(parse(f"0.2 nugget + 0.8 spherical({reach})")) for reach in (29.99, 30, 30.01))
    vecchia = Likelihood(POINTS[:80], VALUES[:80] ** 3, ROUND).tempered(start)
    residuals = vecchia.residuals_near(start)
    rise = np.sum(residuals(above) ** 2) - np.sum(residuals(below) ** 2)
    assert rise == pytest.approx(vecchia.deviance(above) - vecchia.deviance(below), rel=1e-4)


@pytest.mark.parametrize(("values", "weight"), [([1, -1], 1), ([2, 0, 0, 0, -2, 0, 0, 0], 2 / 3)])
def test_heavy_tails_weigh_the_likelihood_down_by_their_kurtosis(values, weight):
    noise = pack(parse("1 nugget"))
    assert Likelihood(POINTS, np.resize(values, 600) * 1.0, ROUND).tempered(noise).weight == pytest.approx(weight)


def exact_map(text, lags=LAGS):
    return Map(lags, parse(text).gamma(lags), np.full(len(lags), 1 / len(lags)))


def fitted_to(text, centre, dimensions=3, longest=500, **options):
    family = Family(shape_of(centre), dimensions, longest, **options)
    cells = exact_map(text, LAGS * [1, 1, dimensions == 3])
    shape = family.shape(likeliest(family, Evidence(None, cells, 1e10)))
    return fitting.as_variogram(shape, 1.0, np.eye(3), flat=dimensions == 2, nugget=options.get("nugget"))


@pytest.mark.parametrize(
    ("text", "centre", "options"),
    [
        ("0.3 nugget + 0.7 spherical(60, 30, 15; 70, -20, 10)", "0.1 nugget + 0.9 spherical(40)", {}),
        ("0.3 nugget + 0.7 exponential(60, 30, 30; 70, 0, 0)", "0.1 nugget + 0.9 exponential(40)", {"dimensions": 2}),
        (
            "0.1 nugget + 0.5 spherical(15, 12, 9; 80, 0, 0) + 0.4 spherical(75, 60, 45; 80, 0, 0)",
            "0.2 nugget + 0.4 spherical(25, 20, 15; 80, 0, 0) + 0.4 spherical(50, 40, 30; 80, 0, 0)",
            {"rigid": True},
        ),
        ("0.1 nugget + 0.9 spherical(25)", "0.5 nugget + 0.5 spherical(50)", {"rigid": True, "nugget": 0.1}),
    ],
)
def test_an_exact_map_gives_back_its_model(text, centre, options):
    assert fitted_to(text, centre, **options) == parse(text)


def test_a_rigid_ellipsoid_keeps_its_shape_at_the_longest_range():
    found = fitted_to("1 spherical(900)", "1 spherical(50, 40, 30)", longest=70, rigid=True, nugget=0.0)
    assert found.structures[0].ranges == (70, 56, 42)


def test_the_fit_is_the_least_of_deviance_misfit_and_prior():
    scores = gaussian_field(parse("0.1 nugget + 0.9 spherical(40)"), POINTS[:200], np.random.default_rng(1))
    vecchia, cells = Likelihood(POINTS[:200], scores, ROUND), exact_map("0.5 nugget + 0.5 spherical(20)")

    def cost_of(nugget, reach):
        model = parse(f"{nugget} nugget + {1 - nugget} spherical({reach})")
        prior = (np.log(nugget / (1 - nugget)) / 0.9) ** 2 + (np.log(reach / 20) / 0.8) ** 2
        return vecchia.deviance(pack(model)) + 200 * np.mean((model.gamma(LAGS) - cells.gamma) ** 2) + prior

    family = Family(shape_of("0.5 nugget + 0.5 spherical(20)"), 3, 500, rigid=True)
    shape = family.shape(likeliest(family, Evidence(vecchia, cells, 200)))
    nugget, reach = shape.shares[0], shape.overall()[0][0]
    nearby = [cost_of(nugget + a, reach * b) for a, b in [(0.02, 1), (-0.02, 1), (0, 1.1), (0, 0.9)]]
    assert cost_of(nugget, reach) < min(nearby)


def test_the_prior_is_round_on_a_map_and_follows_a_tabular_body():
    kinds = np.full(2, SPHERICAL)
    assert np.ptp(moderate_shape(POINTS * [9, 1, 0], kinds, 10, isotropic=False).overall()[0]) == 0
    frame = axes((30, -20, 70))
    sheet = np.mgrid[0:20, 0:20, 0:20].reshape(3, -1).T * [10, 10, 2] @ frame
    ranges, found = moderate_shape(sheet, kinds, 10, isotropic=False).overall()
    assert_allclose(ranges / ranges[2], [5**0.4, 5**0.4, 1])
    assert abs(found[2] @ frame[2]) == pytest.approx(1)


def test_samples_too_far_apart_to_tell_leave_the_prior_as_the_plausible_models():
    model = pack(parse("0.2 nugget + 0.8 spherical(0.01)"))
    drawn = Plausible(model, POINTS, VALUES).drawn(1000, np.random.default_rng(0))
    odds = np.log([one.nugget / (1 - one.nugget) for one in drawn])
    assert odds.mean() == pytest.approx(np.log(0.25), abs=4 * 0.9 / np.sqrt(1000))
    assert odds.std() == pytest.approx(0.9, rel=4 / np.sqrt(2000))
    assert max(Shape.of(one).overall()[0][0] for one in drawn) == pytest.approx(0.015)


def test_a_few_opposites_vary_as_much_in_a_block_as_all_plausible_models(scores):
    model, lags = pack(parse("0.1 nugget + 0.9 spherical(30)")), 5 * np.eye(3)
    plausible = Plausible(model, POINTS, scores)
    few = [model, *plausible.opposites(3, lags, np.random.default_rng(0))]
    many = plausible.drawn(1000, np.random.default_rng(1))
    of_few, of_many = (np.array([covariances(one, lags).mean() for one in models]) for models in (few, many))
    # The 1000 give their deviation to 2%. The rest allows for a continuity that is not quite linear in the parameters.
    assert of_few.std() == pytest.approx(of_many.std(), rel=0.2)
    assert of_few.mean() == pytest.approx(of_many.mean(), abs=0.4 * of_many.std())


def test_overall_ranges_are_geometric_means_by_sill():
    ranges, _ = shape_of("0.7 nugget + 0.1 spherical(1, 8, 5) + 0.2 spherical(8, 1, 5)").overall()
    assert_allclose(ranges, [5, 4, 2])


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
    shape = shape_of("1 spherical(123.456, 20, 10; 10.04, -20, 0) + 1 gaussian(12.3456, 2, 1; 10.04, -20, 0)")
    found = fitting.as_variogram(shape._replace(shares=np.array(shares)), 2.0, turned(30), flat=False, **options)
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
    return Fitter(
        POINTS, np.ones(600), scores, isotropic=True, kinds=["spherical"], reach=30, spacing=10, direction=np.eye(3)
    )


def test_the_scores_imply_the_variograms_of_a_lognormal_grade_and_of_the_median_indicator(fitter, scores):
    correlation = 1 - gamma_of(fitter.shape, fitter._implied(scores).lags)
    lognormal = 1 - np.expm1(0.25 * correlation) / np.expm1(0.25)
    assert_allclose(fitter._implied(np.exp(scores / 2)).gamma, lognormal, atol=0.005)
    assert_allclose(fitter._implied(1.0 * (scores > 0)).gamma, 1 - 2 / np.pi * np.arcsin(correlation), atol=0.005)


def test_indicator_models_follow_the_scores_and_lose_continuity_towards_both_tails(fitter, scores):
    proportions = np.array([0.05, 0.5, 0.95])
    low, median, high = fitter.fit_series(1.0 * (scores[:, None] <= stats.norm.ppf(proportions)))
    assert [model.sill for model in (low, median, high)] == pytest.approx([1, 1, 1])
    lags = np.outer([5, 10, 15, 20], [1, 0, 0])
    assert_allclose(median.gamma(lags), 1 - 2 / np.pi * np.arcsin(1 - gamma_of(fitter.shape, lags)), atol=0.04)
    assert_allclose(low.gamma(lags), high.gamma(lags), atol=0.005)
    assert (low.gamma(lags[:3]) > median.gamma(lags[:3]) + 0.03).all()


def test_a_map_reaches_less_far_along_the_short_axes_of_the_model(fitter, scores, monkeypatch):
    monkeypatch.setattr(fitter, "shape", shape_of("1 spherical(100, 25, 1; 90, 0, 0)"))
    reaches = np.abs(fitter._map(scores).lags).max(axis=0)
    assert_allclose(reaches, 30 * np.sqrt([1, 0.25, 0.1]), rtol=0.03)
