"""Windows and patches of some cells, against SciPy's filters on the whole grid."""

import numpy as np
import pytest
from scipy.ndimage import correlate, label

from pv_reserves.geostats.spatial.windows import patches, window_sums

SHAPES = [(13, 9, 7), (5, 17, 3), (4, 6, 19), (12, 1, 1), (1, 8, 8)]


def scattered(shape, share):
    chosen = np.random.default_rng(0).random(shape) < share
    return chosen, np.argwhere(chosen.T)[:, ::-1]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("half_widths", [(0, 0, 0), (1, 3, 2), (4, 0, 1), (9, 2, 8)])
def test_a_window_adds_up_the_cells_in_it(shape, half_widths):
    chosen, indices = scattered(shape, 0.4)
    values = chosen * np.random.default_rng(1).integers(5, size=shape)
    expected = correlate(values, np.ones(2 * np.array(half_widths) + 1), mode="constant")
    found = window_sums(indices + 1000, values[tuple(indices.T)], np.array(half_widths))
    assert found.tolist() == expected[tuple(indices.T)].tolist()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("share", [0.08, 0.15, 0.4])
def test_patches_are_the_cells_that_touch(shape, share):
    chosen, indices = scattered(shape, share)
    expected, count = label(chosen, np.ones((3, 3, 3)))
    found = patches(indices)
    assert len(set(zip(found, expected[tuple(indices.T)], strict=True))) == len(set(found)) == count
