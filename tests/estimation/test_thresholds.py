"""What indicator kriging and indicator simulation share: thresholds, and the grades between and beyond them."""

import numpy as np
import pytest
from estimation.textbook import (
    MODEL,
)
from helpers import (
    blocks_with,
    results,
    samples_at,
)
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

pytestmark = pytest.mark.parametrize("method", ["indicator_krige", "simulate_indicators"])

GRADES = np.array([1.0, 2, 2.2, 4, 5, 6, 7, 12])
"""With thresholds at 2 and 4, a quarter of these are below the first, and half are above the second."""


def run(method, grades=GRADES, shape=(1, 1, 1), weights=None, **options):
    """Without any correlation, so that every block draws from the whole histogram."""
    points = np.c_[np.arange(len(grades)) + 0.5, np.zeros((len(grades), 2))]
    samples = samples_at(points, v=grades, v_weight=np.ones(len(grades)) if weights is None else weights)
    defaults = {"thresholds": [2, 4], "variograms": "1 nugget", "search": pvr.Search(radii=9999), "discretization": 1}
    defaults |= {"kind": "simple", "classes": 1000} if method == "indicator_krige" else {"realizations": 128}
    return getattr(blocks_with(shape).reserves, method)(samples, "v", **defaults | options)


@pytest.mark.parametrize(
    ("options", "shares_below"),
    [
        ({}, {1.5: 1 / 8, 3: 3 / 8, 8: 7 / 8}),
        ({"weights": np.array([3.0, 1, 3, 1, 0, 0, 1, 1])}, {1.5: 0.3, 3: 0.7, 6.5: 0.8}),
        ({"interpolation": "linear"}, {1.2: 0.05, 2.5: 0.25 + 0.0625, 8: 0.75}),
        ({"interpolation": "linear", "minimum": 0, "maximum": 20}, {1.2: 0.15, 8: 0.625}),
        ({"interpolation": "linear", "thresholds": [0.5, 20]}, {0.4: 0, 10.25: 0.5, 21: 1}),
        ({"thresholds": [2, 2.1, 4]}, {2.05: 0.25, 3: 3 / 8}),
        ({"lower_tail": "linear", "minimum": 0}, {0.5: 0.0625, 8: 7 / 8}),
        ({"lower_tail": "power", "minimum": 0}, {1.4: 0.25 * 0.7**2}),
        ({"lower_tail": "power", "lower_power": 0.5}, {1.25: 0.25 * 0.25**0.5}),
        ({"upper_tail": "linear", "maximum": 20}, {1.2: 1 / 8, 12: 0.75}),
        ({"upper_tail": "power"}, {6: 0.5 + 0.5 * 0.25**0.5}),
        ({"upper_tail": "power", "upper_power": 2}, {8: 0.5 + 0.5 * 0.5**2}),
        ({"upper_tail": "hyperbolic"}, {8: 1 - 0.5 * 2**-1.5, 12.1: 1}),
        ({"upper_tail": "hyperbolic", "upper_power": 1, "maximum": 40}, {16: 1 - 0.5 / 4, 40.1: 1}),
    ],
    ids=str,
)
def test_grades_follow_the_chosen_shape_between_and_beyond_the_thresholds(method, options, shares_below):
    if method == "indicator_krige":
        grades, tolerance = run(method, **options)["v_mik"], 1.1e-3  # One class.
    else:
        grades = run(method, shape=(20, 20, 1), **options)["v_sis"]
        tolerance = 4.5 * 0.5 / np.sqrt(grades.size)
    assert {grade: np.mean(grades <= grade) for grade in shares_below} == pytest.approx(shares_below, abs=tolerance)


@pytest.mark.parametrize(("count", "kept"), [(3, 6), (23, 8), (499, 10), (523, 11), (1999, 12)])
def test_the_default_thresholds_are_deciles_and_more_while_fifteen_samples_or_a_fifth_are_above(method, count, kept):
    shares = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99])
    found = run(method, np.arange(count, 0.0, -1), thresholds=None)
    assert_array_equal(results(found)["thresholds"], np.unique(np.ceil(shares[:kept] * count)))


def test_the_default_thresholds_are_declustered(method):
    found = run(method, np.array([4.0, 3, 2, 1]), weights=np.array([50.0, 2, 2, 41]), thresholds=None)
    assert results(found)["thresholds"] == [1]


def test_the_default_search_follows_the_variogram_nearest_to_the_median(method):
    models = ["1 spherical(40, 20, 20)", "1 spherical(40, 10, 40)", "1 spherical(40)"]
    found = results(run(method, thresholds=[2, 4, 6], variograms=models, search=None))
    assert_allclose(np.divide(found["search"]["radii"], found["search"]["radii"][0]), [1, 0.25, 1], rtol=0.05)
    assert [model["structures"][0]["ranges"][1] for model in found["variograms"]] == [20, 10, 40]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": [2, 2]}, "thresholds that increase"),
        ({"thresholds": None, "grades": np.ones(5)}, "more than one grade"),
        ({"variograms": [MODEL] * 3}, "2 thresholds and 3 variograms"),
        ({"variograms": "fit", "thresholds": [2, 12]}, "all samples on one side"),
        ({"variograms": "fit", "thresholds": [0.5, 4]}, "all samples on one side"),
        ({"minimum": 0}, "Choose lower_tail or upper_tail"),
        ({"maximum": 20, "lower_tail": "linear"}, "Choose lower_tail or upper_tail"),
        ({"upper_power": 2}, "no effect on a linear tail"),
    ],
    ids=str,
)
def test_thresholds_and_tails_that_cannot_work_are_refused(method, options, message):
    with pytest.raises(pvr.InputError, match=message):
        run(method, **options)
