"""Which samples inform a block: each field of a Search, and the search that is used when none is given."""

import numpy as np
import pytest
from estimation.textbook import (
    MODEL,
)
from helpers import (
    blocks_with,
    reference_blocks,
    results,
    samples_at,
)
from hypothesis import given
from hypothesis import strategies as st

import pv_reserves as pvr
from pv_reserves.geostats.spatial.search import find, prepare

# Seen from the block at (5, 5, 5). Grades are powers of two, so that their sum says which samples were used.
LAGS = np.array([[3, 1, 1], [6, 1, 1], [9, 1, 1], [1, 12, 1], [-15, 1, 1], [1, 1, -18], [21, 21, 1]])
HOLES = ["a", "b", "a", "a", "c", "c", "d"]


def used(**fields):
    samples = samples_at(LAGS + 5, v=2.0 ** np.arange(7), hole=HOLES)
    found = blocks_with((1, 1, 1)).reserves.krige(samples, "v", variogram="1 nugget", search=pvr.Search(**fields))
    total = round(np.nan_to_num(found["v_kriged"][0]) * found["v_samples"][0])
    return [number for number in range(7) if total >> number & 1], found["v_pass"][0]


@pytest.mark.parametrize(
    ("fields", "samples", "search_pass"),
    [
        ({"radii": 99}, [0, 1, 2, 3, 4, 5, 6], 1),
        ({"radii": 13}, [0, 1, 2, 3], 1),
        ({"radii": (20, 5, 5)}, [0, 3], 1),
        ({"radii": (5, 20, 5)}, [0, 1, 2, 4], 1),
        ({"radii": (5, 5, 20)}, [0, 5], 1),
        ({"radii": (40, 3, 3), "angles": (45, 0, 0)}, [0, 6], 1),
        ({"radii": (20, 5, 5), "angles": (0, -90, 0)}, [0, 5], 1),
        ({"radii": (5, 20, 5), "angles": (0, 0, 90)}, [0, 5], 1),
        ({"radii": 99, "max_samples": 2}, [0, 1], 1),
        ({"radii": 99, "max_per_octant": 2}, [0, 1, 4, 5], 1),
        ({"radii": 99, "max_per_hole": 1}, [0, 1, 4, 6], 1),
        ({"radii": 10, "min_samples": 3, "passes": (1, 1.6)}, [0, 1, 2], 1),
        ({"radii": 10, "min_samples": 4, "passes": (1, 1.6)}, [0, 1, 2, 3, 4], 2),
        ({"radii": 10, "min_samples": 4}, [], 0),
    ],
    ids=str,
)
def test_each_field_of_a_search_chooses_its_samples(fields, samples, search_pass):
    assert used(**fields) == (samples, search_pass)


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


def test_a_limit_per_hole_needs_holes():
    with pytest.raises(pvr.InputError, match="no array 'hole'"):
        reference_blocks().reserves.krige(
            samples_at([[0, 0, 0]], v=[1.0]), "v", variogram=MODEL, search=pvr.Search(radii=9, max_per_hole=2)
        )


@pytest.mark.parametrize(
    ("allowed", "refused", "message"),
    [
        ({"min_samples": 24}, {"min_samples": 25}, "never takes more than 24"),
        ({"min_samples": 16, "max_per_octant": 2}, {"min_samples": 17, "max_per_octant": 2}, "more than 16"),
        ({"min_samples": 1}, {"min_samples": 0}, "min_samples must be"),
        ({"max_samples": 1000}, {"max_samples": 1001}, "at most 1000"),
        ({"max_samples": 1}, {"max_samples": 0}, "max_samples must be"),
        ({"max_samples": 2.0}, {"max_samples": 2.5}, "whole number"),
        ({"max_per_octant": 1}, {"max_per_octant": 0}, "max_per_octant must be"),
        ({"max_per_hole": 1}, {"max_per_hole": 0}, "max_per_hole must be"),
        ({"passes": (1, 1.01)}, {"passes": (1, 1)}, "growing multiples"),
        ({"angles": (30, 0, 0)}, {"angles": 30}, "three numbers"),
        ({"radii": 0.1}, {"radii": 0}, "above 0"),
    ],
    ids=str,
)
def test_a_search_that_cannot_work_is_refused(allowed, refused, message):
    pvr.Search(**{"radii": 9} | allowed)
    with pytest.raises(pvr.InputError, match=message):
        pvr.Search(**{"radii": 9} | refused)


def pattern(shape, spacing=20):
    points = np.indices(shape).reshape(3, -1).T * spacing
    return samples_at(points, v=np.arange(len(points)) % 3 + 1.0)


def default_search(samples, variogram, method="krige"):
    run = getattr(blocks_with((1, 1, 1)).reserves, method)
    return results(run(samples, "v", variogram=variogram))["search"]


@pytest.mark.parametrize(("reach", "radius"), [(10, 30), (46.7, 47), (200, 60)])
def test_the_default_search_is_the_range_kept_between_one_and_a_half_and_three_spacings(reach, radius):
    assert default_search(pattern((6, 6, 1)), f"1 spherical({reach})")["radii"] == [radius] * 3


@pytest.mark.parametrize(("shape", "fewest"), [((3, 3, 1), 2), ((3, 3, 3), 4), ((1, 1, 3), 3)])
def test_the_default_search_needs_two_samples_in_a_plane_and_four_in_space(shape, fewest):
    assert default_search(pattern(shape), MODEL)["min_samples"] == fewest


NESTED = pvr.Variogram(
    structures=[
        pvr.Spherical(sill=0.05, ranges=(401, 401, 100)),
        pvr.Spherical(sill=0.55, ranges=8),
        pvr.Spherical(sill=0.4, ranges=(200, 100, 5), angles=(30, 0, 0)),
        pvr.Spherical(sill=0, ranges=9000),
    ]
)


def test_the_default_search_has_the_shape_of_the_main_structure_and_the_reach_of_the_longest():
    """The main one has the largest sill x mean range. No radius is below a tenth of the longest."""
    conditional = default_search(pattern((6, 6, 1)), NESTED, "multigaussian_krige")
    alone = results(blocks_with((1, 1, 1)).reserves.simulate(None, "v", variogram=NESTED, method="sgs"))["search"]
    for search in (conditional, alone):
        assert (search["radii"], search["angles"], search["max_samples"]) == ([400, 200, 40], [30, 0, 0], 32)


def test_the_default_search_measures_the_drill_spacing_along_the_variograms_axes():
    samples = pattern((6, 6, 1), spacing=(40, 10, 1))
    model = pvr.Variogram(structures=[pvr.Spherical(sill=1, ranges=(800, 200, 100), angles=(90, 0, 0))])
    assert default_search(samples, model)["radii"] == [120, 30, 15]
