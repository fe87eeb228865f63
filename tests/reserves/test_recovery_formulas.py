"""The statistics of panels and of misclassification, against cases worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.reserves.classification import confidence
from pv_reserves.geostats.reserves.panel_reserves import equal_classes, ore_statistics, panel_statistics

NAN = np.nan


@pytest.mark.parametrize("count", [1, 2, 3, 5, 6])
def test_equal_classes_split_a_grade_between_two_classes(count):
    grades = np.random.default_rng(0).lognormal(size=(3, 7))
    expected = np.sort(grades, axis=1).repeat(count, axis=1).reshape(3, count, 7).mean(axis=2)
    assert_allclose(equal_classes(grades, count), expected)


def test_classes_are_never_more_than_the_grades_nor_rounded_above_them():
    assert equal_classes(np.array([[3.0, 1, 2]]), 5).tolist() == [[1, 2, 3]]
    assert equal_classes(np.array([[0.1] * 6 + [0.7] * 6]), 4).tolist() == [[0.1, 0.1, 0.7, 0.7]]


def test_the_statistics_of_a_panel_follow_the_law_of_total_variance():
    # The two realizations have the means 4 and 2, the variances 3 and 3, and three quarters and a quarter of ore.
    grades, tonnes = np.array([[1.0, 5], [5, 1]]), np.array([2.0, 6])
    found = panel_statistics(grades, tonnes, tolerance=0.34) | ore_statistics(grades, tonnes, (1.0, 0.0, 5.0))
    expected = {"mean": 3, "variance_within": 3, "variance_total": 4, "sparse_share": 0.25, "confidence": 1}
    expected |= {"heterogeneity": np.sqrt(3) / 3, "proportion_1": 0.5, "grade_1": 5, "sparse_share_1": 0.25}
    expected |= {"proportion_0": 1, "grade_0": 3, "sparse_share_0": NAN}
    expected |= {"proportion_5": 0, "grade_5": NAN, "sparse_share_5": NAN}
    assert found == pytest.approx(expected, nan_ok=True)


def test_confidence_is_relative_to_the_size_of_the_mean():
    assert_allclose(confidence(np.array([[-3, -4, -4, -5], [1, NAN, 1, 1]]), 0.2), [0.5, NAN])


def test_misclassification_counts_lost_ore_and_dilution():
    grades = np.array([[0.0, 2, 3, 4, 1], [2, 2, 2, 0, 0]])
    estimates = np.array([[2.0, 1, 0, 5, 1], [2, 2, 2, 2, 2]])
    slope = np.polyfit(estimates[0], grades[0], 1)[0]
    assert_allclose(recovery.misclassification(grades, estimates, 1), [[0.4, 0], [0.2, 0.4], [slope, NAN]])


def test_the_pooled_slope_is_a_regression_weighted_by_tonnes():
    grades, estimates = np.random.default_rng(0).lognormal(size=(2, 4, 6))
    tonnes, cells = np.array([1.0, 9, 2, 4]), np.array([0, 2, 3])
    weights = np.sqrt(tonnes[cells].repeat(6))
    expected = np.polyfit(estimates[cells].ravel(), grades[cells].ravel(), 1, w=weights)[0]
    assert recovery.pooled_slope(grades, estimates, cells, tonnes) == pytest.approx(expected)
    assert np.isnan(recovery.pooled_slope(grades, np.full((4, 6), 0.3), cells, tonnes))
    assert np.isnan(recovery.pooled_slope(grades, estimates, cells[:0], tonnes))
