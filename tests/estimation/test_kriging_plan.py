"""What the number of samples does to kriging."""

import numpy as np
import pytest
from estimation.textbook import (
    MODEL,
    WIDE,
    block_points,
    block_variance,
    kriging,
)
from helpers import (
    blocks_with,
    centres,
    reference_blocks,
    reference_model,
    reference_samples,
    samples_at,
)
from numpy.testing import assert_allclose

import pv_reserves as pvr

POINTS = np.array([[-8.0, 3, 1], [22, 9, 14], [6, 30, 7], [13, -4, -5], [41, 18, 3]])
GRADES, WEIGHTS = np.array([1.0, 4, 2.5, 0.5, 7]), np.array([1.0, 2, 1, 3, 1])
SAMPLES = samples_at(POINTS, v=GRADES, v_weight=WEIGHTS)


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


@pytest.mark.parametrize(("given", "discretization"), [(None, (4, 4, 2)), ((2, 1, 3), (2, 1, 3))])
def test_each_row_is_the_mean_over_the_mask_of_kriging_from_the_nearest_samples(given, discretization):
    blocks, shares = blocks_with((4, 1, 1), domain=[1, 0.25, 0, 0.5]), [1, 0.25, 0, 0.5]
    options = {"search": pvr.Search(radii=99, min_samples=3), "mask": "domain", "discretization": given}
    table = blocks.reserves.kriging_plan(SAMPLES, "v", variogram=MODEL, sample_counts=[4, 2, 4], **options)
    assert table["max_samples"].tolist() == [2, 4]
    support = block_variance(block_points(0, discretization))
    for row in table.to_dict("records"):
        each = []
        for centre in centres(blocks):
            nearest = np.argsort(np.linalg.norm(POINTS - centre, axis=1))[: row["max_samples"]]
            exact = kriging(POINTS[nearest], block_points(centre, discretization))
            each.append([exact.covariance / exact.variance, 1 - exact.error / support, exact.weights @ GRADES[nearest]])
        slope, efficiency, mean = np.average(each, axis=0, weights=shares)
        expected = {
            "max_samples": row["max_samples"],
            "slope": slope,
            "efficiency": efficiency,
            "mean": mean,
            "variance": np.cov(np.array(each)[:, 2], aweights=shares, ddof=0).item(),
            "estimated": 1,
            "target_variance": support * np.cov(GRADES, aweights=WEIGHTS, ddof=0),
        }
        assert row == pytest.approx(expected)


def test_in_a_plane_blocks_have_five_by_five_points():
    samples = samples_at(POINTS * (1, 1, 0), v=GRADES)
    table = blocks_with((1, 1, 1)).reserves.kriging_plan(samples, "v", variogram=MODEL, search=WIDE)
    assert table["max_samples"].tolist() == [2, 4, 6, 8, 12, 16, 24, 32, 48, 64]
    assert_allclose(table["target_variance"], block_variance(block_points(0, (5, 5, 1))) * GRADES.var())


def test_blocks_out_of_reach_count_only_in_the_share_that_is_estimated():
    def plan(**search):
        samples = samples_at([[4, 5, 5], [6, 5, 5]], v=[1.0, 3])
        return blocks_with((4, 1, 1)).reserves.kriging_plan(
            samples, "v", variogram=MODEL, search=pvr.Search(**search), sample_counts=[1, 2]
        )

    assert_allclose(plan(radii=10, min_samples=2)[["estimated", "mean"]], [[0.5, 2], [0.25, 2]])
    with pytest.raises(pvr.InputError, match="No block has enough samples"):
        plan(radii=0.5)


def test_the_blocks_tried_are_drawn_from_the_whole_model():
    """Each block has its own power of two, so the total says which were drawn."""
    blocks = blocks_with((40, 1, 1))
    samples, options = samples_at(centres(blocks), v=2.0 ** np.arange(40)), {"search": WIDE, "sample_counts": 1}
    table = blocks.reserves.kriging_plan(samples, "v", variogram=MODEL, blocks_tried=16, **options)
    drawn = round(16 * table["mean"][0])
    assert drawn.bit_count() == 16
    assert drawn >= 2**20 and drawn % 2**20
