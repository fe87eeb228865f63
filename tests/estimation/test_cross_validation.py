"""Kriging each sample from the others."""

import numpy as np
import pytest
from estimation.textbook import (
    MODEL,
    WIDE,
    kriging,
    warned,
)
from helpers import (
    blocks_with,
    reference_samples,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose

import pv_reserves as pvr

POINTS = np.array([[-8.0, 3, 1], [-8, 3, 6], [22, 9, 14], [6, 30, 7], [6, 31, 2], [41, 18, 3]])
GRADES = np.array([1.0, 1.4, 4, 2.5, 0.5, 7])
HOLES = np.array(["a", "a", "b", "c", "c", "d"])


def ordinary_weights(points, right):
    ones = np.ones((len(points), 1))
    system = np.block([[spherical(points, points, 0.2, 0.8, 60), ones], [ones.T, 0]])
    return np.linalg.solve(system, np.vstack([right, np.ones(right.shape[1])]))


def test_cross_validation_leaves_out_the_whole_hole():
    every = pvr.Search(radii=999, max_samples=400)
    samples = reference_samples()
    found = samples.reserves.cross_validate("grade", variogram=MODEL, search=every)
    out, points = samples["hole"] == "7", np.asarray(samples.points)
    weights = ordinary_weights(points[~out], spherical(points[~out], points[out], 0, 0.8, 60))[:-1]
    assert_allclose(found["grade_cv"][out], samples["grade"][~out] @ weights)
    assert results(found)["slope"] == pytest.approx(np.polyfit(found["grade_cv"], samples["grade"], 1)[0])
    assert (
        results(samples.reserves.cross_validate("grade", variogram=MODEL, leave_out="sample"))["rmse"]
        < results(found)["rmse"]
    )


@pytest.mark.parametrize("mean", [None, 3])
@pytest.mark.parametrize("leave_out", ["hole", "sample"])
def test_the_arrays_and_the_statistics_follow_the_normal_equations(leave_out, mean):
    samples = samples_at([[0, 0, 0], *POINTS], v=[np.nan, *GRADES], hole=["e", *HOLES])
    found = samples.reserves.cross_validate("v", variogram=MODEL, search=WIDE, leave_out=leave_out, mean=mean)
    groups, estimates, variances = HOLES if leave_out == "hole" else np.arange(6), [], []
    for point, group in zip(POINTS, groups, strict=True):
        exact = kriging(POINTS[groups != group], point[None], simple=mean is not None)
        estimates.append(exact.weights @ GRADES[groups != group] + (1 - exact.weights.sum()) * (mean or 0))
        variances.append(exact.error)
    errors = estimates - GRADES
    for name, values in (("cv", estimates), ("cv_variance", variances), ("cv_error", errors)):
        assert_allclose(found[f"v_{name}"], [np.nan, *values])
    slope, intercept = np.polyfit(estimates, GRADES, 1)
    expected = {
        "estimated": 6,
        "stabilized": 0,
        "mean_error": errors.mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "slope": slope,
        "intercept": intercept,
        "correlation": np.corrcoef(estimates, GRADES)[0, 1],
    }
    assert {name: results(found)[name] for name in expected} == pytest.approx(expected)
    assert not warned(found)
    assert "v_cv" not in samples.point_data


def test_twins_differ_by_the_nugget():
    found = samples_at([[1, 2, 3]] * 2, v=[1.0, 3]).reserves.cross_validate("v", variogram=MODEL, search=WIDE)
    assert_allclose([found["v_cv"], found["v_cv_variance"]], [[3, 1], [0.4, 0.4]])


def test_samples_out_of_reach_are_left_out_of_the_statistics():
    samples = samples_at([[0, 0, 0], [5, 0, 0], [90, 0, 0]], v=[1.0, 3, 50])
    with pytest.warns(pvr.DataWarning, match="1 of 3 samples have too few others"):
        found = samples.reserves.cross_validate("v", variogram=MODEL, search=pvr.Search(radii=6))
    assert_allclose(found["v_cv"], [3, 1, np.nan])
    assert [results(found)[name] for name in ("estimated", "mean_error", "rmse")] == pytest.approx([2, 0, 2])
    with pytest.raises(pvr.InputError, match="No sample has enough samples"):
        samples.reserves.cross_validate("v", variogram=MODEL, search=pvr.Search(radii=4))


def test_a_limit_per_hole_cannot_go_with_leaving_out_one_sample():
    samples, search = samples_at(POINTS, v=GRADES, hole=HOLES), pvr.Search(radii=99, max_per_hole=1)
    found = samples.reserves.cross_validate("v", variogram="1 nugget", search=search)
    assert found["v_cv"][0] == pytest.approx((4 + 2.5 + 7) / 3)
    with pytest.raises(pvr.InputError, match="cannot keep to max_per_hole"):
        samples.reserves.cross_validate("v", variogram=MODEL, search=search, leave_out="sample")


def test_the_default_search_is_that_of_kriging():
    samples, model = samples_at(POINTS, v=GRADES), "1 spherical(900, 450, 300)"
    kriged = blocks_with((1, 1, 1)).reserves.krige(samples, "v", variogram=model)
    assert results(samples.reserves.cross_validate("v", variogram=model))["search"] == results(kriged)["search"]
