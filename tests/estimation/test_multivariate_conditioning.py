"""Uniform conditioning of other grades, against the closed forms for a bivariate lognormal."""

import numpy as np
import pytest
from estimation.textbook import (
    GRADE_MODEL,
    about,
    block_points,
    block_variance,
    kriging,
    log_deviation,
    lognormal_classes,
    lognormal_samples,
    warned,
)
from helpers import blocks_with, refusal, results
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

import pv_reserves as pvr
from pv_reserves.geostats.estimation.conditioning import block_regression

POINTS = np.array([[-28.0, 3, 1], [22, 49, 14], [6, -30, 7], [53, -24, -5], [71, 18, 3], [10, 8, 45], [30, 2, -36]])
GRADES = np.array([1.5, 4, 0.8, 0.5, 5, 1.5, 3])
V = np.array(lognormal_samples(POINTS, GRADES)["v"])
SCORES = np.log(V / 2) / log_deviation(1) + log_deviation(1) / 2
PANELS = [kriging(POINTS, block_points((x, 5, 5), (4, 2, 2), (20, 10, 10))) for x in (10, 30)]
WEIGHTS = np.array([panel.weights for panel in PANELS])
BLOCK_DEVIATION = log_deviation(block_variance(block_points(0, (3, 3, 1))))
WITHIN = np.sqrt(BLOCK_DEVIATION**2 - log_deviation(np.array([panel.variance for panel in PANELS])) ** 2)
"""The standard deviation of the logarithm of `v` among the blocks of each panel."""


def regression(slope):
    """The mean of a lognormal grade of mean 1, whose logarithm has this slope on the score of `v`."""
    return np.exp(slope * SCORES - slope**2 / 2)


def second_grade(slope):
    """The scatter about the regression repeats every five samples, and so averages out almost exactly."""
    return regression(slope) * np.resize(lognormal_classes(1, 0.5, 5)[[2, 0, 4, 1, 3]], len(V))


def conditioned(main="v", others=("w",), *, v=V, **grades):
    """Two panels of two blocks each."""
    samples = lognormal_samples(POINTS, GRADES)
    samples.point_data.update({"v": v, **grades})
    options = {"variogram": GRADE_MODEL, "search": pvr.Search(radii=200), "discretization": (3, 3, 1), "classes": 50}
    blocks = blocks_with((4, 1, 1))
    return blocks.reserves.uniform_conditioning(samples, main, panel=(2, 1, 1), other_grades=others, **options)


def expected_classes(slope, estimates):
    deviations = slope * WITHIN / log_deviation(1)
    return np.repeat([lognormal_classes(*panel, 50) for panel in zip(estimates, deviations, strict=True)], 2, axis=0)


@pytest.mark.parametrize("slope", [0.6, 0, -0.4])
def test_the_other_grade_is_lognormal_in_the_classes_of_the_main_one(slope):
    w = second_grade(slope)
    blocks = conditioned(w=w)
    estimates = WEIGHTS @ w[:7]
    assert_allclose(blocks["w_panel_kriged"], np.repeat(estimates, 2))
    assert_allclose(blocks["w_uc"].mean(axis=1), blocks["w_panel_kriged"], rtol=1e-6)
    # The outermost classes feel the last few of the ten thousand samples, whose scatter does not average out.
    assert_allclose(blocks["w_uc"], expected_classes(slope, estimates), rtol=5e-3)
    assert not warned(blocks)

    cutoff = 2.0
    main = WEIGHTS @ GRADES
    above = np.log(main / cutoff) / WITHIN - WITHIN / 2
    grade = estimates @ ndtr(above + slope * WITHIN / log_deviation(1)) / ndtr(above).sum()
    table = blocks.reserves.grade_tonnage("v_uc", cutoffs=cutoff, density=1, other_grades=["w_uc"])
    # The cutoff is met to within half of one class in fifty.
    assert table["w_grade"][0] == pytest.approx(grade, rel=0.01)


def test_the_main_grade_is_as_without_others_and_a_multiple_of_it_follows_it_exactly():
    blocks, alone = conditioned(others=["w", "c"], w=3 * V, c=np.full(len(V), 2.7)), conditioned(others=None)
    assert_array_equal(blocks["v_uc"], alone["v_uc"])
    assert results(blocks) == results(alone)
    assert_allclose(blocks["w_uc"], 3 * blocks["v_uc"], rtol=1e-5)
    assert_allclose(blocks["c_uc"], 2.7, rtol=1e-6)
    assert len({about(blocks, f"{name}_uc")["simulated_with"] for name in "vwc"}) == 1
    assert about(conditioned(v=V + 1, w=V), "w_uc")["simulated_with"] != about(blocks, "w_uc")["simulated_with"]


def test_selective_assaying_inflates_neither_the_panels_nor_their_poor_classes():
    w, ore = second_grade(0.6), SCORES > -0.43
    blocks = conditioned(w=np.where(ore, w, np.nan))
    assert "w looks selectively assayed" in warned(blocks)
    estimates = WEIGHTS @ np.where(ore, w, regression(0.6))[:7]
    # A line through the 6,700 pairs gives the mean of the waste to about 2%. The very poorest classes lie below every
    # assay, where nothing pins the relation down, so the classes are compared by fifths.
    found, expected = (
        np.reshape(grades, (4, 5, 10)).mean(axis=2) for grades in (blocks["w_uc"], expected_classes(0.6, estimates))
    )
    assert_allclose(found, expected, rtol=0.06)


def test_a_main_grade_that_was_assayed_selectively_is_refused():
    w = np.where(SCORES > -0.43, second_grade(0.6), np.nan)
    with refusal("Make v the main grade, with w among the others"):
        conditioned("w", ["v"], w=w)


def test_a_main_grade_need_not_be_the_fullest():
    w = second_grade(0.6)
    row = np.arange(len(V))
    blocks = conditioned(v=np.where((row > 7) & (row % 3 == 0), np.nan, V), w=w)
    # Without a third of the samples, the tails of the histogram move by about a percent.
    assert_allclose(blocks["w_uc"], expected_classes(0.6, WEIGHTS @ w[:7]), rtol=0.02)


def test_no_class_is_negative_or_above_the_highest_sample():
    w = np.where(SCORES > 2.5, 1.0, 0.0)
    w[:7] = 0.5
    blocks = conditioned(w=w)
    assert (blocks["w_uc"].min(), blocks["w_uc"].max()) == (pytest.approx(0, abs=0.01), 1)
    assert (blocks["w_uc"] >= 0).all()
    assert_allclose(blocks["w_uc"].mean(axis=1), 0.5, rtol=1e-6)


def test_the_order_of_samples_with_one_main_grade_makes_no_relation():
    main, weights = np.repeat([0.0, 1.0], 50), np.ones(100)
    assert_allclose(block_regression(main, np.tile(np.linspace(0, 2, 50), 2), weights, 0.8), 1)


def test_whatever_reads_the_other_grade_as_its_distribution_warns():
    reserves = conditioned(w=3 * V).reserves
    valued = reserves.metal_value(["v_uc", "w_uc"], prices=["9000/t", "2400/oz"], grade_units=["%", "g/t"])
    for found in (
        reserves.grade_tonnage("w_uc", cutoffs=1, density=1),
        reserves.summarize("w_uc"),
        reserves.destinations("v_uc", cutoffs=1, names=["waste", "plant"], limits={"w_uc": 6}),
        reserves.mark_distribution("w_uc", joint=False).reserves.ore_probability("w_uc", cutoff=1),
        valued.reserves.grade_tonnage("NSR_uc", cutoffs=100, density=1),
    ):
        assert "in classes of v" in warned(found)
    assert not warned(reserves.grade_tonnage("v_uc", cutoffs=1, density=1, other_grades=["w_uc"]))


def test_localizing_keeps_the_other_grade_beside_the_main_one():
    blocks = conditioned(w=second_grade(-0.4))
    blocks["rank"] = [0.0, 1, 0, 1]
    blocks = blocks.reserves.localize("v_uc", panel=(2, 1, 1), rank_by="rank", other_grades=["w_uc"])
    assert_allclose(blocks["w_localized"], blocks["w_uc"][::2].reshape(4, 25).mean(axis=1), rtol=1e-5)
