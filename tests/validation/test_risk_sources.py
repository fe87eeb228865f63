"""The analysis of a band's variance, on totals that were made of known parts."""

import numpy as np
import pytest

from pv_reserves.geostats.simulation.nodes import model_numbers
from pv_reserves.geostats.simulation.warps import warp_normals
from pv_reserves.geostats.validation.risk_sources import variances_by_source


def mean_variances(histogram, variogram, domain, trials=300):
    rng = np.random.default_rng(0)
    numbers = model_numbers(98, 7)
    found = []
    for trial in range(trials):
        normals = warp_normals(98, trial)
        totals = 50 + rng.normal(size=98) + histogram * normals @ [0.6, 0.8, 0, 0] + variogram * (numbers - 3) / 2
        found.append(variances_by_source(totals, totals + domain * rng.normal(size=98), normals, numbers))
    return np.mean(found, axis=0)


def test_each_source_gets_the_variance_that_it_was_given():
    # One trial gives a variance to about 20%, and so 300 give it to 1.2%. Groups of 14 shift a few percent.
    assert mean_variances(1.5, 2, 0.5) == pytest.approx([1, 2.25, 4, 0.25], rel=0.08)


def test_a_source_without_effect_gets_next_to_nothing():
    assert mean_variances(0, 0, 0) == pytest.approx([1, 0, 0, 0], abs=0.04)
