"""Change of support, and the methods that give a distribution without simulating."""

import numpy as np
import pytest
from helpers import (
    blocks_with,
    centres,
    reference_blocks,
    reference_model,
    reference_samples,
    results,
    samples_at,
    spherical,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri

import pv_reserves as pvr
from pv_reserves.geostats.estimation.conditioning import condition
from pv_reserves.geostats.histograms import support
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis
from pv_reserves.geostats.variography.variogram import from_mapping

LOGNORMAL = np.exp(0.8 * ndtri((np.arange(200_000) + 0.5) / 200_000) - 0.32)
SCORES = "0.2 nugget + 0.8 spherical(60)"
METHODS = {
    "uc": lambda blocks, samples: blocks.reserves.uniform_conditioning(
        samples, "grade", variogram=reference_model("grade"), panel=(3, 2, 2)
    ),
    "mik": lambda blocks, samples: blocks.reserves.indicator_krige(samples, "grade"),
    "mg": lambda blocks, samples: blocks.reserves.multigaussian_krige(samples, "grade", variogram=SCORES),
    "dk": lambda blocks, samples: blocks.reserves.disjunctive_krige(samples, "grade", variogram=SCORES),
}


def lognormal_recovery(mean, deviation, cutoff):
    d = np.log(mean / cutoff) / deviation
    return ndtr(d - deviation / 2), mean * ndtr(d + deviation / 2)


def test_the_average_variogram_of_a_segment():
    # For a spherical model of range a and a length L below it, L / 2a - L^3 / 20a^3.
    model = pvr.Variogram(nugget=0.3, structures=[pvr.Spherical(sill=1, ranges=100)])
    assert model.average((40, 0, 0), discretization=(50, 1, 1)) == pytest.approx(0.3 + 0.2 - 0.0032, abs=1e-4)


def test_uniform_conditioning_of_a_lognormal():
    anamorphosis = Anamorphosis.of_samples(LOGNORMAL, np.ones(len(LOGNORMAL)))
    r, s = anamorphosis.coefficient_for(np.array([0.6, 0.25]))
    assert_allclose([r, s], np.sqrt(np.log([1.6, 1.25])) / 0.8, atol=5e-4)
    estimates = np.array([0.4, 1.0, 2.5])
    grades = condition(anamorphosis, r, np.full(3, s), estimates, 5000)
    for cutoff in (0.5, 1, 2):
        found = (grades > cutoff).mean(axis=1), (grades * (grades > cutoff)).mean(axis=1)
        assert_allclose(found, lognormal_recovery(estimates, np.sqrt(np.log(1.6 / 1.25)), cutoff), atol=1e-3)


@pytest.mark.parametrize("method", ["discrete_gaussian", "indirect_lognormal"])
def test_a_lognormal_stays_lognormal(method):
    grades = support.histogram_classes(LOGNORMAL, np.ones(len(LOGNORMAL)), 1000)[None]
    deviation = np.sqrt(np.log1p(0.5 * grades.var()))
    support.correct(grades, method, 0.5)
    assert_allclose(
        [(grades > 1.5).mean(), (grades * (grades > 1.5)).mean()], lognormal_recovery(1, deviation, 1.5), atol=3e-3
    )


@given(st.integers(0, 10**6), st.sampled_from(list(support.CORRECTIONS)), st.floats(0.05, 1))
def test_corrections_keep_the_mean_and_give_no_negative_grade(seed, method, factor):
    rng = np.random.default_rng(seed)
    before = np.sort(rng.lognormal(0, 1.5, (4, 50)) * (rng.random((4, 50)) < [[1], [0.5], [0.05], [0]]))
    after = before.copy()
    support.correct(after, method, factor)
    assert_allclose(after.mean(axis=1), before.mean(axis=1), rtol=1e-9)
    assert after.min() >= 0
    assert np.diff(after).min() > -1e-9
    if method != "indirect_lognormal":
        assert_allclose(after.var(axis=1), factor * before.var(axis=1), rtol=1e-6)


@pytest.mark.parametrize("r", [0.3, 0.9, 0.999, 1.0])
def test_a_spike_of_zeros_does_not_make_the_anamorphosis_oscillate(r):
    values = np.r_[np.zeros(300), np.random.default_rng(0).lognormal(0, 2, 100)]
    grades = Anamorphosis.of_samples(values, np.ones(400)).block_grades(r)
    assert (grades[0], grades[-1] <= values.max() * (1 + 1e-12), np.diff(grades).min() >= 0) == (0, True, True)


@pytest.mark.parametrize("method", list(support.CORRECTIONS))
def test_the_global_curve_has_the_mean_and_the_variance_of_blocks(method):
    options = {
        "variogram": reference_model("grade"),
        "cutoffs": 0,
        "density": 2,
        "method": method,
        "discretization": (4, 4, 3),
    }
    table = reference_blocks().reserves.change_of_support(reference_samples(True), "grade", **options)
    assert_allclose(table.loc[0, ["tonnes", "grade"]].astype(float), [200 * 150 * 48 * 2, 2.174295], rtol=1e-5)
    if method == "indirect_lognormal":  # It hits the variance only for a lognormal, so follow its formula instead.
        grades, weights = (reference_samples(True)[name] for name in ("grade", "grade_weight"))
        raised = grades ** np.sqrt(np.log1p(1.158076 / 2.174295**2) / np.log1p(2.96492 / 2.174295**2))
        expected = np.cov(raised * 2.174295 / np.average(raised, weights=weights), aweights=weights, ddof=0)
    else:
        expected = 1.158076
    assert results(table)["variance"] == pytest.approx(expected, rel=2e-3)


def test_the_information_effect_grows_with_spacing_and_error():
    def factor(**control):
        options = {"variogram": reference_model("grade"), "cutoffs": 2, "density": 2, "discretization": (5, 5, 1)}
        return results(
            blocks_with((2, 2, 2)).reserves.change_of_support(reference_samples(True), "grade", **options, **control)
        )["variance_factor"]

    factors = [
        factor(),
        *(factor(blast_hole_spacing=s, max_blast_holes=100) for s in (1, 5, 10)),
        factor(blast_hole_spacing=10, relative_error=0.5),
    ]
    assert factors == sorted(set(factors), reverse=True)
    assert factors[1] == pytest.approx(factors[0], rel=0.01)


@pytest.mark.parametrize("name", METHODS)
def test_every_localized_model_reproduces_its_panels_to_one_block(name):
    samples = reference_samples(True)
    blocks = METHODS[name](
        reference_blocks().reserves.krige(samples, "grade", variogram=reference_model("grade")), samples
    )
    blocks = blocks.reserves.localize(f"grade_{name}", panel=(3, 2, 2), rank_by="grade_kriged")
    assert np.nanmin(blocks[f"grade_{name}"]) >= 0
    options = {"cutoffs": [0, 1, 2, 3, 5], "density": 2, "by": "grade_panel"}
    whole, local = (
        blocks.reserves.grade_tonnage(array, **options).query("grade_panel >= 0")
        for array in (f"grade_{name}", "grade_localized")
    )
    assert (whole["tonnes"] - local["tonnes"]).abs().max() <= 25 * 25 * 12 * 2
    assert_allclose(local.query("cutoff == 0")["metal"], whole.query("cutoff == 0")["metal"], rtol=1e-6)
    with pytest.raises(pvr.InputError, match="each block alone"):
        blocks.reserves.reblock(f"grade_{name}", factors=2)


def test_uniform_conditioning_keeps_the_kriged_metal_and_counts_odd_panels():
    points = np.c_[[0, 8, 9, 30, 31, 200], np.full((6, 2), 5)]
    options = {"variogram": "0.001 nugget + 1 gaussian(40)", "search": pvr.Search(radii=60), "panel": (2, 1, 1)}
    with pytest.warns(pvr.DataWarning) as caught:
        blocks = blocks_with((44, 1, 1), (5, 10, 10)).reserves.uniform_conditioning(
            samples_at(points, v=[0.0, 9, 0.1, 0.2, 6, 1]), "v", **options
        )
    assert min(results(blocks)[case] for case in ("negative", "out_of_range", "too_variable", "unestimated")) > 0
    assert sum("In uniform conditioning" in str(warning.message) for warning in caught) == 3
    assert_allclose(blocks["v_uc"].mean(axis=1), np.maximum(blocks["v_panel_kriged"], 0), rtol=1e-5)
    with pytest.raises(pvr.InputError, match="Give rank_by"):
        blocks.reserves.localize("v_uc", panel=2)


def test_indicator_kriging_far_from_the_data_gives_the_declustered_histogram():
    samples, far = reference_samples(True), pvr.block_model(origin=(900, 0, 0), block_size=10, shape=1)
    options = {
        "variograms": SCORES,
        "search": pvr.Search(radii=2000),
        "kind": "simple",
        "discretization": 1,
        "classes": 2000,
    }
    grades = far.reserves.indicator_krige(samples, "grade", **options)["grade_mik"][0]
    assert (grades.mean(), grades.var()) == (pytest.approx(2.174295, rel=1e-6), pytest.approx(2.964920, rel=1e-3))


def test_fitted_indicator_variograms_change_smoothly():
    found = results(reference_blocks().reserves.indicator_krige(reference_samples(True), "grade"))
    gammas = np.array([from_mapping(model).gamma([15, 10, 0]) for model in found["variograms"]])
    middle = np.abs(np.array(found["proportions"]) - 0.5).argmin()
    # Gaussian theory: continuity is best at the median, and fades towards both tails.
    assert np.diff(gammas[: middle + 1]).max() < 2e-3 and np.diff(gammas[middle:]).min() > -2e-3
    assert gammas[-1] > gammas[middle]
    median = reference_blocks().reserves.indicator_krige(reference_samples(True), "grade", variograms="median")
    assert len(results(median)["variograms"]) == 1


@pytest.mark.parametrize("discretization", [1, 3])
def test_multigaussian_kriging_of_a_lognormal(discretization):
    points, scores = np.array([[0.0, 0, 0], [22, 9, 4], [5, 30, 12]]), np.array([1.2, -0.4, 0.3])
    options = {"variogram": SCORES, "reference": LOGNORMAL, "discretization": discretization, "classes": 2000}
    grades = blocks_with((1, 1, 1), 15).reserves.multigaussian_krige(
        samples_at(points, v=np.exp(0.8 * scores - 0.32)), "v", **options
    )["v_mg"][0]
    block = centres(blocks_with((discretization,) * 3, 15 / discretization))
    right, within = (
        spherical(points, block, 0, 0.8, 60).mean(axis=1),
        spherical(block, block, 0.2 * (discretization == 1), 0.8, 60).mean(),
    )
    weights = np.linalg.solve(spherical(points, points, 0.2, 0.8, 60), right)
    mean = np.exp(0.8 * weights @ scores - 0.32 * weights @ right)
    expected = mean, lognormal_recovery(mean, 0.8 * np.sqrt(within - weights @ right), 1.5)[0]
    assert_allclose([grades.mean(), (grades > 1.5).mean()], expected, atol=1e-3)


@pytest.mark.parametrize("discretization", [1, 3])
def test_disjunctive_kriging_from_one_sample_is_the_conditional_distribution(discretization):
    samples, block = samples_at([[-4, 5, 5]], v=[2.0]), blocks_with((1, 1, 1))
    options = {"variogram": SCORES, "reference": LOGNORMAL, "discretization": discretization}
    exact = block.reserves.multigaussian_krige(samples, "v", **options)["v_mg"]
    assert_allclose(block.reserves.disjunctive_krige(samples, "v", terms=30, **options)["v_dk"], exact, rtol=0.03)


def test_disjunctive_kriging_against_its_normal_equations():
    points, scores = np.array([[0.0, 0, 0], [22, 9, 4], [5, 30, 12]]), np.array([1.2, -0.4, 0.3])
    options = {"variogram": SCORES, "reference": LOGNORMAL, "discretization": 1}
    grades = blocks_with((1, 1, 1)).reserves.disjunctive_krige(
        samples_at(points, v=np.exp(0.8 * scores - 0.32)), "v", **options
    )["v_dk"]
    among, right = spherical(points, points, 0.2, 0.8, 60), spherical(points, np.full((1, 3), 5), 0, 0.8, 60)[:, 0]
    # exp(a y - a^2 / 2) is the sum of a^n He_n(y) / n!.
    terms = [
        np.linalg.solve(among**n, right**n)
        @ np.polynomial.HermiteE.basis(n)(scores)
        * 0.8**n
        / np.prod(np.arange(1.0, n + 1))
        for n in range(1, 16)
    ]
    assert grades.mean() == pytest.approx(1 + sum(terms), abs=1e-3)


def test_a_kriging_plan_trades_slope_for_variance():
    options = {"variogram": reference_model("grade"), "discretization": (4, 4, 3)}
    table = reference_blocks().reserves.kriging_plan(
        reference_samples(True), "grade", search=pvr.Search(radii=300), sample_counts=[2, 8, 64], **options
    )
    assert table["slope"].is_monotonic_increasing
    assert table["variance"].is_monotonic_decreasing
    kriged = reference_blocks().reserves.krige(
        reference_samples(), "grade", search=pvr.Search(radii=300, max_samples=8), **options
    )
    assert_allclose(
        table.loc[1, ["slope", "variance", "target_variance"]],
        [kriged["grade_slope"].mean(), kriged["grade_kriged"].var(), 1.158076 * 2.96492 / 2.96],
        rtol=1e-6,
    )
