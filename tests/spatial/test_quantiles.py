"""Weighted quantiles, against NumPy's quantiles of repeated values and against a hand calculation."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from pv_reserves.geostats.spatial.quantiles import weighted_quantile


def test_whole_weights_count_as_repeats():
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=30), rng.integers(1, 6, 30)
    shares = np.linspace(0, 1, 17)
    expected = np.quantile(np.repeat(values, weights), shares, method="inverted_cdf")
    assert_array_equal(weighted_quantile(values, weights, shares), expected)


def test_an_interpolated_quantile_puts_each_value_at_the_middle_of_its_weight():
    # The values 1, 3 and 9 stand at the shares 0.1, 0.5 and 0.9.
    found = weighted_quantile(np.array([9, 1, 3]), np.array([1, 1, 3]), np.array([0, 0.3, 0.5, 0.8]), interpolated=True)
    assert_allclose(found, [1, 2, 3, 7.5])
