"""The search, against sorting all samples by their distance."""

from collections import Counter

import numpy as np
import pytest
from helpers import refusal
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.spatial.geometry import axes, turned
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.spatial.search import find, nearest_only, prepare


def by_sorting(search, points, holes, target, skipped):
    """The samples that the search should take, and the number of its pass."""
    distances = np.linalg.norm((points - target) @ axes(search.angles).T / search.radii, axis=1).round(9)
    for number, reach in enumerate(search.passes, 1):
        taken, counts = [], Counter()
        for sample in np.argsort(distances, kind="stable"):
            octant, hole = tuple(points[sample] > target), holes[sample]
            has_room = counts[octant] != search.max_per_octant and counts[hole] != search.max_per_hole
            if distances[sample] <= reach and hole != skipped and has_room and len(taken) < search.max_samples:
                taken.append(sample)
                counts.update([octant, hole])
        if len(taken) >= search.min_samples:
            return taken, number
    return [], 0


@pytest.mark.parametrize("regular", [False, True], ids=["scattered", "tied"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"radii": (40, 20, 10), "angles": (30, -20, 10)},
        {"radii": 90, "max_samples": 150},
        {"max_per_octant": 2},
        {"max_per_hole": 1, "max_samples": 5},
        {"radii": 10, "min_samples": 6, "passes": (1, 1.5, 2)},
    ],
)
def test_the_search_takes_the_nearest_samples_that_its_limits_allow(options, regular):
    rng, search = np.random.default_rng(0), pvr.Search(**{"radii": 20} | options)
    points = rng.permutation(np.mgrid[0:70:10, 0:60:10, 0:50:10].reshape(3, -1).T) + rng.random((210, 3)) * 9 * (
        not regular
    )
    targets, holes, skipped = rng.integers(-2, 14, (25, 3)) * 5.0, rng.integers(0, 12, 210), rng.integers(-1, 3, 25)
    found = find(prepare(search, points, holes), targets, skipped)
    for n, target in enumerate(targets):
        taken = found.samples[n, : found.counts[n]].tolist()
        assert (taken, found.passes[n]) == by_sorting(search, points, holes, target, skipped[n])


def test_an_ellipsoid_keeps_its_direction_in_a_turned_frame():
    hood = prepare(
        pvr.Search(radii=(50, 5, 5), angles=(30, 0, 0)), np.array([[20.0, 0, 0], [0, 40, 0]]), None, turned(30)
    )
    found = find(hood, np.zeros((1, 3)))
    assert (found.counts[0], found.samples[0, 0]) == (1, 1)


@pytest.mark.parametrize(("power", "mean"), [(0, 4), (1, 3), (2, 2.2), (np.inf, 1)])
def test_inverse_distance_weighs_by_the_reduced_distance(power, mean):
    hood = prepare(pvr.Search(radii=(40, 10, 10)), np.array([[4.0, 0, 0], [0, 8, 0], [0, 0, 50]]))
    found = inverse_distance(hood, np.array([7.0, 1, 99]), np.array([[0.0, 0, 0], [0, 8, 0], [500, 0, 0]]), power)
    assert_allclose(found, [mean, 1 if power else 4, np.nan])


def test_the_nearest_sample_is_sought_in_the_same_ellipsoid():
    ellipsoid = {"radii": (3, 2, 1), "angles": (10, 20, 30), "passes": (1, 2)}
    assert nearest_only(pvr.Search(**ellipsoid, min_samples=4)) == pvr.Search(**ellipsoid, max_samples=1)


@pytest.mark.parametrize(
    ("accepted", "refused", "message"),
    [
        ({"min_samples": 24}, {"min_samples": 25}, "never takes more than 24"),
        ({"min_samples": 16, "max_per_octant": 2}, {"min_samples": 17, "max_per_octant": 2}, "more than 16"),
        ({"max_samples": 1000}, {"max_samples": 1001}, "max_samples must be"),
        ({"max_samples": 1}, {"max_samples": 1.5}, "max_samples must be"),
        ({"max_per_hole": 1}, {"max_per_hole": 0}, "max_per_hole must be"),
        ({"passes": (1, 1.1)}, {"passes": (1, 1)}, "growing multiples"),
    ],
)
def test_a_search_that_could_never_succeed_is_refused(accepted, refused, message):
    assert vars(pvr.Search(radii=1, **accepted)).items() >= accepted.items()
    with refusal(message):
        pvr.Search(radii=1, **refused)
