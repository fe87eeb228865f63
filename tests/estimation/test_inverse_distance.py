"""Interpolation by distance alone."""

import numpy as np
import pytest
from estimation.textbook import (
    WIDE,
)
from helpers import (
    blocks_with,
    centres,
    reference_blocks,
    reference_samples,
    samples_at,
)
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

EAST_AND_NORTH = samples_at([[9, 5, 5], [5, 11, 5]], v=[1.0, 11])


def test_inverse_distance_and_nearest_neighbour():
    every = pvr.Search(radii=999, max_samples=400)
    samples, blocks = reference_samples(), reference_blocks()
    distance = np.linalg.norm(centres(blocks)[:, None] - samples.points, axis=2)
    found = blocks.reserves.inverse_distance(samples, "grade", search=every, power=3).reserves.nearest_neighbour(
        samples, "grade", search=every
    )
    assert_allclose(found["grade_idw"], distance**-3 @ samples["grade"] / (distance**-3).sum(axis=1))
    assert_array_equal(found["grade_nearest"], samples["grade"][distance.argmin(axis=1)])


def test_inverse_distance_on_a_sample():
    samples = samples_at([[5, 5, 5], [9, 5, 5]], v=[1.0, 9])
    assert blocks_with((1, 1, 1)).reserves.inverse_distance(samples, "v", search=WIDE)["v_idw"][0] == pytest.approx(1)


@pytest.mark.parametrize(("options", "ratio"), [({}, 4 / 9), ({"power": 0}, 1), ({"power": 1}, 2 / 3)])
def test_weights_fall_with_the_power_of_the_distance(options, ratio):
    found = blocks_with((1, 1, 1)).reserves.inverse_distance(EAST_AND_NORTH, "v", search=WIDE, **options)
    assert found["v_idw"][0] == pytest.approx((1 + 11 * ratio) / (1 + ratio))


def test_distance_is_that_of_the_ellipsoid():
    """With three times the radius to the north, 6 m there count as 2 m to the east."""
    reserves, search = blocks_with((1, 1, 1)).reserves, pvr.Search(radii=(30, 10, 10))
    assert reserves.inverse_distance(EAST_AND_NORTH, "v", search=search)["v_idw"][0] == pytest.approx((1 + 44) / 5)
    assert reserves.nearest_neighbour(EAST_AND_NORTH, "v", search=search)["v_nearest"][0] == 11


def test_the_nearest_neighbour_keeps_the_angles_and_the_passes_and_needs_one_sample():
    search = pvr.Search(radii=(3, 1, 1), angles=(90, 0, 0), min_samples=5, passes=(1, 2))
    assert blocks_with((1, 1, 1)).reserves.nearest_neighbour(EAST_AND_NORTH, "v", search=search)["v_nearest"][0] == 1
