import numpy as np
import pytest
from helpers import blocks_with, centres, reference_blocks, reference_samples, results, samples_at, spherical
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr
from pv_reserves.geostats.spatial.search import find, prepare

MODEL = "0.2 nugget + 0.8 spherical(60)"
WIDE = pvr.Search(radii=999, max_samples=400)


def ordinary_weights(points, right):
    ones = np.ones((len(points), 1))
    system = np.block([[spherical(points, points, 0.2, 0.8, 60), ones], [ones.T, 0]])
    return np.linalg.solve(system, np.vstack([right, np.ones(right.shape[1])]))


@given(
    st.integers(0, 10**6),
    st.integers(1, 300),
    st.integers(1, 40),
    st.sampled_from([None, 1, 3]),
    st.sampled_from([None, 1, 2]),
)
def test_the_search_is_that_of_an_exhaustive_ranking(seed, count, most, per_octant, per_hole):
    rng = np.random.default_rng(seed)
    # Whole coordinates make ties, and samples on the edges of octants and of the ellipsoid.
    points, targets, holes = rng.integers(0, 12, (count, 3)), rng.integers(-4, 16, (20, 3)), rng.integers(0, 15, count)
    limits = {"min_samples": min(most, 3), "max_samples": most, "max_per_octant": per_octant, "max_per_hole": per_hole}
    found = find(prepare(pvr.Search(radii=(4, 4, 2), passes=(1, 2), **limits), points * 1.0, holes), targets * 1.0)
    for target, samples, n, number in zip(targets, *found, strict=True):
        squared, sides = np.square((points - target) * (1, 1, 2)).sum(axis=1), (points > target) @ (1, 2, 4)
        for expected_pass in (1, 2):
            chosen = []
            for i in np.argsort(squared, kind="stable"):
                room = sum(sides[chosen] == sides[i]) != per_octant and sum(holes[chosen] == holes[i]) != per_hole
                if squared[i] <= (4 * expected_pass) ** 2 and room and len(chosen) < most:
                    chosen.append(i)
            if len(chosen) >= limits["min_samples"]:
                break
        else:
            chosen, expected_pass = [], 0
        assert (list(samples[:n]), number) == (chosen, expected_pass)


def test_slope_and_efficiency_follow_the_textbook():
    rng = np.random.default_rng(0)
    points, block = rng.uniform(-30, 40, (12, 3)), np.mgrid[2.5:10:5, 2.5:10:5, 2.5:10:5].reshape(3, -1).T
    found = blocks_with((1, 1, 1)).reserves.krige(
        samples_at(points, v=rng.random(12)), "v", variogram=MODEL, search=WIDE, discretization=2
    )
    right, within = spherical(points, block, 0, 0.8, 60).mean(axis=1), spherical(block, block, 0, 0.8, 60).mean()
    *weights, lagrange = ordinary_weights(points, right[:, None])[:, 0]
    error = within - right @ weights - lagrange
    assert found["v_efficiency"][0] == pytest.approx(1 - error / within)
    assert found["v_slope"][0] == pytest.approx((within - error - lagrange) / (within - error - 2 * lagrange))


def test_point_kriging_is_exact_and_twins_are_averaged():
    samples = samples_at([[5, 5, 5], [5, 5, 5], [15, 5, 5], [40, 9, 1]], v=[1.0, 3, 7, np.nan])
    with pytest.warns(pvr.DataWarning, match=r"2 samples share their place.*\(5.00, 5.00, 5.00\)"):
        found = blocks_with((2, 1, 1)).reserves.krige(samples, "v", variogram=MODEL, search=WIDE, discretization=1)
    assert_allclose([found["v_kriged"], found["v_kriging_variance"]], [[2, 7], [0, 0]], atol=1e-12)


def test_an_ill_conditioned_model_is_stabilized():
    samples = samples_at([[0, 5, 5], [1e-4, 5, 5], [10, 5, 5]], v=[1.0, 3, 4])
    with pytest.warns(pvr.DataWarning, match="1 kriging systems were ill-conditioned"):
        found = blocks_with((1, 1, 1)).reserves.krige(samples, "v", variogram="1 gaussian(50)", search=WIDE)
    assert found["v_kriged"][0] == pytest.approx(3, abs=0.05)


def test_masked_and_unreached_blocks_are_nan():
    blocks, search = blocks_with((4, 1, 1), domain=[0, 0.5, 1, 1]), pvr.Search(radii=12, passes=(1, 2))
    with pytest.warns(pvr.DataWarning, match="1 of 3 blocks"):
        found = blocks.reserves.krige(
            samples_at([[5, 5, 5]], v=[2.0]), "v", variogram=MODEL, search=search, mask="domain"
        )
    assert_allclose(found["v_kriged"], [np.nan, 2, 2, np.nan])
    assert_array_equal(found["v_pass"], [0, 1, 2, 0])


def test_cross_validation_leaves_out_the_whole_hole():
    samples = reference_samples()
    found = samples.reserves.cross_validate("grade", variogram=MODEL, search=WIDE)
    out, points = samples["hole"] == "7", np.asarray(samples.points)
    weights = ordinary_weights(points[~out], spherical(points[~out], points[out], 0, 0.8, 60))[:-1]
    assert_allclose(found["grade_cv"][out], samples["grade"][~out] @ weights)
    assert results(found)["slope"] == pytest.approx(np.polyfit(found["grade_cv"], samples["grade"], 1)[0])
    assert (
        results(samples.reserves.cross_validate("grade", variogram=MODEL, leave_out="sample"))["rmse"]
        < results(found)["rmse"]
    )


def test_inverse_distance_and_nearest_neighbour():
    samples, blocks = reference_samples(), reference_blocks()
    distance = np.linalg.norm(centres(blocks)[:, None] - samples.points, axis=2)
    found = blocks.reserves.inverse_distance(samples, "grade", search=WIDE, power=3).reserves.nearest_neighbour(
        samples, "grade", search=WIDE
    )
    assert_allclose(found["grade_idw"], distance**-3 @ samples["grade"] / (distance**-3).sum(axis=1))
    assert_array_equal(found["grade_nearest"], samples["grade"][distance.argmin(axis=1)])


def test_inverse_distance_on_a_sample():
    samples = samples_at([[5, 5, 5], [9, 5, 5]], v=[1.0, 9])
    assert blocks_with((1, 1, 1)).reserves.inverse_distance(samples, "v", search=WIDE)["v_idw"][0] == pytest.approx(1)


def test_a_limit_per_hole_needs_holes():
    with pytest.raises(pvr.InputError, match="no array 'hole'"):
        reference_blocks().reserves.krige(
            samples_at([[0, 0, 0]], v=[1.0]), "v", variogram=MODEL, search=pvr.Search(radii=9, max_per_hole=2)
        )
