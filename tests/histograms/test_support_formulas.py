"""Anamorphosis and change of support, against the lognormal distribution and a single step."""

from math import factorial

import numpy as np
import pytest
from helpers import refusal
from numpy.testing import assert_allclose
from scipy import stats

from pv_reserves.geostats.histograms import anamorphosis, support
from pv_reserves.geostats.histograms.anamorphosis import SCORES, Anamorphosis
from pv_reserves.geostats.histograms.normal_scores import Tails, score_table

SIGMA = 0.6
GRADES = np.exp(SIGMA * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
MEAN = np.exp(SIGMA**2 / 2)


def lognormal_classes(count, mean=0.0, sigma=SIGMA):
    edges = stats.norm.ppf(np.arange(count + 1) / count)
    return count * np.exp(mean + sigma**2 / 2) * np.diff(stats.norm.cdf(edges - sigma))


@pytest.mark.parametrize("terms", [None, 6])
def test_a_lognormal_grade_stays_lognormal_in_blocks(terms):
    model, r = Anamorphosis.of_samples(GRADES[::-1], np.ones(len(GRADES)), terms), 0.7
    assert len(model.coefficients) == (terms or anamorphosis.ALL_TERMS)
    assert_allclose(model.coefficients[:4], [MEAN * (-SIGMA) ** n / np.sqrt(factorial(n)) for n in range(4)], atol=2e-3)
    assert model.variance == pytest.approx(MEAN**2 * np.expm1(SIGMA**2), rel=3e-3)
    assert model.coefficient_for(MEAN**2 * np.expm1((SIGMA * r) ** 2)) == pytest.approx(r, abs=1e-3)
    central = np.abs(SCORES) < 1.5
    expected = np.exp(SIGMA * SCORES[central] + SIGMA**2 * (1 - r**2) / 2)
    assert_allclose(model.block_grades(r)[central], expected, rtol=5e-3)


def test_a_step_has_the_moments_of_its_two_grades_and_is_smoothed_by_a_gaussian():
    model = Anamorphosis.of_samples(np.array([5.0, 1]), np.array([1.0, 3]))
    assert (model.mean, model.variance) == pytest.approx((2, 3), rel=1e-3)
    assert_allclose(model.block_grades(0.8), 1 + 4 * stats.norm.cdf((SCORES - stats.norm.ppf(0.75)) / 0.6), atol=1e-6)
    assert_allclose(model.coefficient_for(np.array([-1, 0, model.variance, 9])), [0, 0, 1, 1], atol=1e-6)


def test_a_truncated_series_never_falls_nor_leaves_the_range_of_the_grades():
    grades = Anamorphosis.of_samples(np.array([5.0, 1]), np.array([1.0, 3]), terms=8).block_grades(0.95)
    assert (np.diff(grades) >= 0).all()
    assert (grades[0], grades[-1]) == pytest.approx((1, 5))


def test_the_anamorphosis_of_a_back_transform_includes_its_tails():
    # Each tail holds a quarter, spread evenly; between the two samples the grade is symmetric about 2.
    model = Anamorphosis.of_table(score_table(np.array([1.0, 3]), np.ones(2), Tails(minimum=0, maximum=9)))
    assert model.mean == pytest.approx(0.25 * 0.5 + 0.5 * 2 + 0.25 * 6, rel=1e-5)


@pytest.mark.parametrize("count", [1, 7])
def test_class_means_are_those_of_the_lognormal(count):
    found = anamorphosis.class_means(np.exp(SCORES), np.array([0.2, -1]), np.array([0.5, 0.9]), count)
    assert_allclose(found, [lognormal_classes(count, 0.2, 0.5), lognormal_classes(count, -1, 0.9)], rtol=1e-5)


def test_a_score_beyond_the_table_gets_its_last_grade():
    assert_allclose(anamorphosis.class_means(SCORES, np.array([-20.0, 20]), np.zeros(2), 1), [[-8], [8]], rtol=1e-6)


def test_the_mean_score_for_an_expected_grade_inverts_the_lognormal_mean():
    targets, deviations = np.array([0.05, 3, 40]), np.array([0.5, 0, 0.7])
    found = anamorphosis.means_for(np.exp(SCORES), targets, deviations)
    assert_allclose(found, np.log(targets) - deviations**2 / 2, atol=1e-5)


@pytest.mark.parametrize("method", support.CORRECTIONS)
def test_a_correction_keeps_the_mean_and_the_order_and_scales_the_variance(method):
    points = np.array([lognormal_classes(400), np.full(400, 2.0), np.zeros(400)])
    blocks = points.copy()
    support.correct(blocks, method, 0.4)
    assert_allclose(blocks.mean(axis=1), points.mean(axis=1))
    assert_allclose(
        blocks.var(axis=1), 0.4 * points.var(axis=1), rtol=0.01 if "lognormal" in method else 1e-9, atol=1e-20
    )
    sigma = np.sqrt(np.log1p(0.4 * np.expm1(SIGMA**2)))
    lognormal = lognormal_classes(400, (SIGMA**2 - sigma**2) / 2, sigma)
    assert_allclose(blocks[0], MEAN + np.sqrt(0.4) * (points[0] - MEAN) if method == "affine" else lognormal, rtol=0.02)


@pytest.mark.parametrize("method", support.CORRECTIONS)
def test_a_factor_of_zero_leaves_only_the_mean(method):
    grades = np.array([[0.0, 1, 2, 9]]) + 1
    support.correct(grades, method, 0)
    assert_allclose(grades, 4, rtol=1e-3)


def test_corrections_refuse_what_they_cannot_take():
    with refusal("not negative"):
        support.correct(np.array([[-0.1, 1]]), "indirect_lognormal", 0.5)
    with refusal("at most 2,000 classes"):
        support.correct(np.ones((1, 2001)), "discrete_gaussian", 0.5)


def test_the_classes_of_a_histogram_split_its_weights():
    assert_allclose(support.histogram_classes(np.array([9.0, 1, 3]), np.array([1.0, 3, 4]), 4), [1, 2, 3, 6])
