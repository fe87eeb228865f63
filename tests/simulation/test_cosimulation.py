"""Joint realizations of several grades, against the closed forms of lognormal ones."""

import numpy as np
import pytest
from helpers import assert_warnings, blocks_with, centres, gaussian_field, metadata_of, refusal, results, samples_at
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pv_reserves.geostats.simulation.imputation import Imputer, hints_for
from pv_reserves.geostats.streams import stream
from pv_reserves.geostats.variography.notation import from_mapping, parse
from pv_reserves.geostats.variography.variogram import pack

RNG = np.random.default_rng(0)
COUNT = 4000
X, E, F = RNG.standard_normal((3, COUNT))
Y = 0.7 * X + np.sqrt(0.51) * E
NOISE = "0.5 nugget + 0.5 spherical(0.9)"
BLOCKS = blocks_with((50, 50, 1), block_size=1)
POINT = {"discretization": (1, 1, 1)}


def aside(**grades):
    """Samples too far from the blocks to condition them, but for the first."""
    points = np.column_stack([np.arange(COUNT) % 64 * 3 + 100, np.arange(COUNT) // 64 * 3, np.full(COUNT, 0.5)])
    points[0, :2] = 0.5
    return samples_at(points, **grades, **{f"{name}_weight": np.ones(COUNT) for name in grades})


def joint(grades, realizations=16, **options):
    """Independent points, in which only the joint histogram of the samples matters."""
    options = {"variograms": [NOISE] * len(grades), **POINT} | options
    return BLOCKS.reserves.cosimulate(aside(**grades), list(grades), realizations=realizations, **options)


def points_of(found, *names):
    return [found[f"{name}_sim"].ravel().astype(float) for name in names]


def test_the_grade_of_one_metal_above_the_cutoff_of_another_is_that_of_the_bivariate_lognormal():
    cu, au = points_of(joint({"CU": np.exp(X), "AU": np.exp(0.8 * Y)}), "CU", "AU")
    for score in (-1, 0, 1):
        expected = np.exp(0.32) * stats.norm.sf(score - 0.56) / stats.norm.sf(score)
        # The 630 samples above the highest cutoff give their mean to 3%.
        assert au[cu > np.exp(score)].mean() == pytest.approx(expected, rel=0.08)
    assert np.corrcoef(np.log(cu), np.log(au))[0, 1] == pytest.approx(np.corrcoef(X, Y)[0, 1], abs=0.015)


def test_each_histogram_is_reproduced_with_its_spike():
    grades = {"CU": np.exp(X), "AU": np.maximum(np.exp(Y), 0.6), "AG": np.exp(0.6 * X - 0.6 * E + 0.5 * F)}
    simulated = points_of(joint(grades), *grades)
    for data, values in zip(grades.values(), simulated, strict=True):
        # 40,000 independent points give a proportion to 0.0025.
        assert stats.ks_2samp(data.astype(np.float32), values.astype(np.float32)).statistic < 0.012


@pytest.mark.parametrize(("floor", "tolerance"), [(0, 0.02), (0.6, 0.06)])
def test_three_grades_keep_their_rank_correlations(floor, tolerance):
    # Sampling leaves 0.005. A spike hides part of the second grade from the third, which is a stated limit.
    grades = {"CU": np.exp(X), "AU": np.maximum(np.exp(Y), floor), "AG": np.exp(0.6 * X - 0.6 * E + 0.5 * F)}
    found, expected = (
        stats.spearmanr(rows, axis=1)[0] for rows in (points_of(joint(grades), *grades), [*grades.values()])
    )
    assert_allclose(found, expected, atol=tolerance)


def test_a_curved_and_fanning_scatter_plot_keeps_its_shape():
    def curve(x):
        return 4 - x**2 / 2

    x, y = points_of(joint({"A": X, "B": curve(X) + 0.4 * np.exp(X / 3) * E}), "A", "B")
    for centre in (-1.2, 0, 1.2):
        near = np.abs(x - centre) < 0.2
        assert np.mean(y[near] - curve(x[near])) == pytest.approx(0, abs=0.1)
        assert np.std(y[near] - curve(x[near])) == pytest.approx(0.4 * np.exp(centre / 3), rel=0.15)


@pytest.mark.parametrize("order", [("CU", "AU"), ("AU", "CU")])
def test_assaying_gold_only_where_copper_is_good_does_not_inflate_it(order):
    grades = {"CU": np.exp(X), "AU": np.where(X > 0, np.exp(Y), np.nan)}
    found = joint({name: grades[name] for name in order})
    cu, au = points_of(found, "CU", "AU")
    assert np.nanmean(grades["AU"]) > 1.4 * np.exp(Y).mean()
    assert au.mean() == pytest.approx(np.exp(Y).mean(), rel=0.04)
    # This half is extrapolated, along a slope that is known to about 4%.
    assert au[cu < 1].mean() == pytest.approx(np.exp(Y)[X < 0].mean(), rel=0.15)
    assert results(found)["order"] == ["CU", "AU"]
    assert_warnings(found, "AU looks selectively assayed", "have no sample within the search")


def test_assays_that_are_missing_by_chance_raise_no_warning_and_unshared_ones_do():
    assert_warnings(joint({"CU": X, "AU": np.where(F > 0, Y, np.nan)}, 2), "have no sample within the search")
    apart = joint({"CU": np.where(F > 0, X, np.nan), "AU": np.where(F > 0, np.nan, Y)}, 2)
    assert_warnings(apart, "Only 0 samples have both AU and CU", "have no sample within the search")


def test_a_part_stays_within_its_whole():
    total = np.exp(X)
    soluble = total * stats.norm.cdf(2 * Y)
    soluble[:5] = 2 * total[:5]
    found = joint({"CUS": soluble, "CU": total}, within={"CUS": "CU"})
    part, whole = points_of(found, "CUS", "CU")
    assert ((part >= 0) & (part <= whole)).all()
    assert part.mean() == pytest.approx(soluble.mean(), rel=0.04)
    assert_warnings(found, "CUS is more than CU has room for in 5 samples", "have no sample")


def test_oxides_that_sum_to_a_hundred_still_do_in_every_block():
    raw = np.exp([X + 1, Y, F])
    oxides = dict(zip(("FE", "SI", "AL"), 100 * raw / raw.sum(axis=0), strict=True))
    found = joint(oxides, within=dict.fromkeys(oxides, 100), discretization=(2, 2, 1), uncertain="histogram")
    simulated = points_of(found, *oxides)
    assert_allclose(np.sum(simulated, axis=0), 100, rtol=1e-5)
    assert_allclose(np.mean(simulated, axis=1), [values.mean() for values in oxides.values()], rtol=0.03)


def test_with_a_density_the_blocks_hold_the_metal_of_their_points():
    grades = {"ZN": np.exp(X), "SG": 3 + stats.norm.cdf(X) * 2 + 0.05 * E}
    by_volume, by_mass = (joint(grades, discretization=(3, 3, 1), density=name) for name in (None, "SG"))
    assert_allclose(by_mass["SG_sim"], by_volume["SG_sim"], rtol=1e-5)
    metal = np.mean(grades["ZN"] * grades["SG"])
    assert np.mean(by_mass["ZN_sim"] * by_mass["SG_sim"]) == pytest.approx(metal, rel=0.015)
    assert np.mean(by_volume["ZN_sim"] * by_volume["SG_sim"]) < 0.95 * metal


LONG, SHORT = parse("0.01 nugget + 0.99 spherical(25)"), parse("0.6 nugget + 0.4 spherical(3)")
CELLS = np.sort(RNG.choice(2500, 900, replace=False))
SLOW, FAST = (gaussian_field(model, centres(BLOCKS)[CELLS], RNG) for model in (LONG, SHORT))


def drilled(**grades):
    return samples_at(centres(BLOCKS)[CELLS], **grades)


@pytest.mark.parametrize(("method", "decorrelation"), [("fft", "stepwise"), ("fft", "maf"), ("sgs", "maf")])
def test_every_assay_is_honoured_and_what_is_missing_varies(method, decorrelation):
    cu, au = np.exp(SLOW + 0.3 * FAST), np.exp(0.8 * SLOW - 0.5 * FAST)
    cu[::15], au[1::3] = np.nan, np.nan
    options = {"method": method, "decorrelation": decorrelation, "uncertain": ("histogram", "variogram"), **POINT}
    found = BLOCKS.reserves.cosimulate(
        drilled(CU=cu, AU=au), ["CU", "AU"], variograms=[LONG, SHORT], realizations=6, **options
    )
    for name, assays in (("CU_sim", cu), ("AU_sim", au)):
        known, values = np.isfinite(assays), found[name][CELLS]
        assert_allclose(values[known], np.tile(assays[known, None], 6), rtol=2e-3)
        assert np.median(values[~known].std(axis=1) / values[~known].mean(axis=1)) > 0.03


def test_the_first_grade_has_the_realizations_that_it_would_have_alone():
    samples = drilled(CU=np.exp(SLOW), AU=np.where(SLOW > 0, np.exp(SLOW + FAST), np.nan))
    options = {"realizations": 6, "seed": 4, "uncertain": ("histogram", "variogram"), "keep_scores": 2}
    both = BLOCKS.reserves.cosimulate(samples, ["CU", "AU"], variograms=[LONG, SHORT], **options)
    alone = BLOCKS.reserves.simulate(samples, "CU", variogram=LONG, **options)
    for name in ("CU_sim", "CU_sim_scores"):
        assert_allclose(both[name], alone[name], rtol=1e-4, atol=1e-5)


def test_unrelated_grades_stay_unrelated_and_only_one_run_is_joint():
    first, second = (joint({"CU": X, "AU": E}, seed=seed) for seed in (0, 1))
    assert abs(np.corrcoef(*points_of(first, "CU", "AU"))[0, 1]) < 0.05
    tokens = [
        metadata_of(run)["arrays"][name]["simulated_with"] for run in (first, second) for name in ("CU_sim", "AU_sim")
    ]
    assert tokens[0] == tokens[1] != tokens[2] == tokens[3]


def test_grades_that_are_related_differently_at_two_scales_get_their_cross_variogram():
    a, b = SLOW + FAST, SLOW - FAST
    near_origin = centres(BLOCKS)[CELLS] - (0, 49, 0)  # One row of blocks meets the samples, and the rest are free.
    samples = samples_at(near_origin, A=a, B=b)
    found = BLOCKS.reserves.cosimulate(samples, ["A", "B"], realizations=16, **POINT)
    assert results(found)["decorrelation"] == "maf"
    steps = [np.diff(found[name].reshape(50, 50, 16), axis=1) for name in ("A_sim", "B_sim")]
    slow, fast = LONG.gamma([1, 0, 0]), SHORT.gamma([1, 0, 0])
    expected = [[slow + fast, slow - fast], [slow - fast, slow + fast]]
    # 900 samples give the variogram of the fast part to about 0.05.
    assert_allclose(np.cov([step.ravel() for step in steps]) / 2, expected, atol=0.15)

    used = {"variograms": list(map(from_mapping, results(found)["variograms"])), "decorrelation": "maf"}
    again = BLOCKS.reserves.cosimulate(samples, ["A", "B"], realizations=16, **used, **POINT)
    assert_array_equal(again["B_sim"], found["B_sim"])
    overruled = BLOCKS.reserves.cosimulate(samples, ["A", "B"], variograms=[LONG], realizations=2, **POINT)
    assert any("their factors were rotated" in note for note in overruled.reserves.history[-1]["warnings"])


def test_grades_with_one_structure_are_not_rotated():
    other = gaussian_field(SHORT, centres(BLOCKS)[CELLS], np.random.default_rng(1))
    found = BLOCKS.reserves.cosimulate(drilled(A=FAST, B=FAST + other), ["A", "B"], realizations=2, **POINT)
    assert results(found)["decorrelation"] == "stepwise"


def test_an_imputed_factor_has_the_posterior_of_its_neighbour_and_of_a_later_grade():
    model, points = parse("0.2 nugget + 0.8 spherical(10)"), np.array([[0.0, 0, 0], [3, 0, 0]])
    loadings = np.linalg.cholesky([[1, 0.5, 0.6], [0.5, 1, 0.7], [0.6, 0.7, 1]])
    hints = hints_for(1, loadings, np.array([[True, False, True]]))
    imputer = Imputer.of(pack(model), points, np.array([0]), np.array([1]), hints)
    others = np.broadcast_to(np.array([0.4, 99, -1.5])[:, None, None], (3, 2, 16))
    draws = np.full((500, 2, 16), 2.0)
    for number, factors in enumerate(draws):
        imputer.fill(factors, others, stream(number))

    near = model.covariance([3, 0, 0])
    covariance = np.array([[1, near, 0], [near, 1, loadings[2, 1]], [0, loadings[2, 1], 1 - loadings[2, 0] ** 2]])
    covariance[0, 2] = covariance[2, 0] = near * loadings[2, 1]
    weights = np.linalg.solve(covariance[::2, ::2], covariance[1, ::2])
    variance = 1 - weights @ covariance[1, ::2]
    assert draws[:, 1].mean() == pytest.approx(
        weights @ [2, -1.5 - 0.4 * loadings[2, 0]], abs=4 * np.sqrt(variance / 8000)
    )
    assert draws[:, 1].var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 8000))


@pytest.mark.parametrize(
    ("grades", "options", "message"),
    [
        (["CU"], {}, "Name 2 to 10 different grades"),
        (["CU", "CU"], {}, "Name 2 to 10 different grades"),
        (["CU", "AU"], {"within": {"AG": "CU"}}, "within names 'AG', which is not among the grades"),
        (["CU", "AU"], {"within": {"AU": "total"}}, "AU is within 'total'"),
        (["CU", "AU"], {"within": {"AU": "CU", "CU": "AU"}}, "within one another"),
        (["CU", "AU"], {"within": {"AU": "CU"}}, "Give both in one unit"),
        (["CU", "AU"], {"density": "SG"}, "density='SG' is not among the grades"),
        (["CU", "LOI"], {"density": "LOI"}, "LOI is 0 or less"),
        (["CU", "AU"], {"variograms": [NOISE] * 3}, "at most one model for each of the 2 grades"),
        (["CU", "AU"], {"uncertain": "domain"}, "An uncertain domain needs a modelled solid"),
        (["CU", "RARE"], {"decorrelation": "maf"}, "needs 30 samples with every grade, and there are 18"),
    ],
)
def test_what_cannot_be_simulated_is_refused(grades, options, message):
    rare = np.where(np.arange(900) % 50 == 0, FAST, np.nan)
    with refusal(message):
        BLOCKS.reserves.cosimulate(drilled(CU=np.exp(SLOW), AU=99 + FAST, LOI=FAST, RARE=rare), grades, **options)


def test_a_missing_grade_is_imputed_anew_in_every_batch():
    """The first block lies on a sample without AU, so it has the imputed value. The later AG needs one there."""
    gold = np.where(np.arange(COUNT) == 0, np.nan, np.exp(Y))
    silver = np.where(np.arange(COUNT) % 50 == 1, np.nan, np.exp(F))
    found = joint({"CU": np.exp(X), "AU": gold, "AG": silver}, realizations=64, decorrelation="stepwise")
    assert results(found)["order"] == ["CU", "AU", "AG"]
    assert_allclose(found["CU_sim"][0], np.exp(X[0]), rtol=1e-3)
    batches = np.log(found["AU_sim"][0]).reshape(4, 16)
    # Given CU, its score has a variance of 0.51. The 48 degrees of freedom between batches give that to 20%.
    assert batches.var(axis=0, ddof=1).mean() == pytest.approx(0.51, rel=3 * np.sqrt(2 / 48))
