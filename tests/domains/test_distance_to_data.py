"""The ground within reach of the drilling, against volumes that are known."""

import numpy as np
import pytest
from patterns import PATTERN, SCOUTS, drilled, ground, square
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

import pv_reserves as pvr
from pv_reserves.geostats.spatial import reach
from pv_reserves.geostats.spatial.geometry import turned


def site(size=10):
    return ground((-40, -40, -100), (160, 160, 0), size)


def volume(blocks, share=1):
    return (blocks["within_reach"] * share).sum() * np.prod(blocks.spacing)


@pytest.mark.parametrize("size", [5, 20])
def test_a_pattern_gets_its_own_volume_and_a_margin_whatever_the_blocks(size):
    blocks = site(size).reserves.distance_to_data(drilled(PATTERN))
    assert volume(blocks, 1 - blocks["extrapolated"]) == pytest.approx(125 * 125 * 60, rel=0.01)
    # The margin is 13.75 m wide and 6.25 m deep, and its lower edge is a quarter of an ellipse.
    plan = 125**2 + 4 * 125 * 13.75 + np.pi * 13.75**2
    below = 6.25 * (125**2 + np.pi * 125 * 13.75 + 2 / 3 * np.pi * 13.75**2)
    assert volume(blocks) == pytest.approx(60 * plan + below, rel=0.02)


def test_scouts_are_named_and_get_no_ground():
    samples = drilled(PATTERN, SCOUTS)
    with pytest.warns(pvr.DataWarning, match="isolated holes.*H36, H37, H38"):
        blocks = ground((-1100, -1600, -100), (1600, 1200, 0), (25, 25, 20)).reserves.distance_to_data(samples)
    assert 3.6e6 < 2.7 * volume(blocks) < 5.5e6
    reached = blocks.cell_centers().points[blocks["within_reach"] > 0]
    assert np.abs(reached[:, :2] - 62.5).max() <= 62.5 + 12.5 + reach.margin(samples.points, samples["hole"])


def test_a_stated_distance_is_a_capsule_around_every_hole_scouts_too():
    samples = drilled(PATTERN + 1000, [[60, 60]])
    blocks = ground((0, 0, -100), (120, 120, 40), 10).reserves.distance_to_data(samples, max_distance=30)
    assert volume(blocks) == pytest.approx(np.pi * 30**2 * (56 + 40), rel=0.01)
    assert blocks["distance"] == pytest.approx(cdist(blocks.cell_centers().points, samples.points).min(axis=1))
    assert (blocks["extrapolated"] == 1).all()


def test_the_ground_between_wide_fences_is_interpolated():
    fences = np.mgrid[0:301:150, 0:201:25].reshape(2, -1).T
    blocks = ground((0, 0, -60), (300, 200, 0), 10).reserves.distance_to_data(drilled(fences))
    assert (blocks["within_reach"] == 1).all()
    assert blocks["extrapolated"].max() == 0
    assert np.median(blocks["spacing"]) == pytest.approx(np.sqrt(150 * 25), rel=0.25)


def test_an_irregular_pattern_has_no_gaps():
    collars = square(8, 25) + np.random.default_rng(0).uniform(-12, 12, (64, 2))
    blocks = ground((0, 0, -60), (180, 180, 0), 10).reserves.distance_to_data(drilled(collars))
    inside = Delaunay(collars).find_simplex(blocks.cell_centers().points[:, :2]) >= 0
    assert blocks["within_reach"][inside].mean() > 0.99


def test_the_gap_between_two_lodes_and_the_ground_around_one_deep_hole_are_left_out():
    samples = drilled(PATTERN, PATTERN + np.array([250, 0])).merge(drilled([[60, 60]], depth=400), merge_points=False)
    del samples.point_data["hole"]
    blocks = ground((0, 0, -400), (380, 120, 0), 10).reserves.distance_to_data(samples)
    x, _, z = blocks.cell_centers().points.T
    assert volume(blocks, (x > 140) & (x < 230)) == 0
    assert volume(blocks, z < -130) == pytest.approx(np.pi * 13.75**2 * 270, rel=0.1)


def test_short_holes_far_apart_reach_little_below_their_ends():
    blocks = ground((0, 0, -60), (500, 500, 0), (50, 50, 4)).reserves.distance_to_data(
        drilled(square(6, 100), depth=20)
    )
    assert volume(blocks) / 500**2 == pytest.approx(20 + 16 / 4, abs=0.5)


@pytest.mark.parametrize("collars", [[[40, 60], [80, 60]], [[40, 40], [80, 40], [60, 75]]])
def test_a_prospect_gets_the_ground_near_its_holes(collars):
    blocks = site().reserves.distance_to_data(drilled(collars))
    assert 0.5 < volume(blocks) / (len(collars) * 40**2 * 60) < 1.2


def test_two_distant_holes_are_not_joined():
    blocks = ground((0, -50, -60), (1500, 50, 0), 10).reserves.distance_to_data(drilled([[0, 0], [1500, 0]]))
    assert 20 < blocks["distance"][blocks["within_reach"] > 0].max() < 40


def test_a_map_of_points_ignores_elevation():
    samples = drilled(PATTERN, depth=4)
    del samples.point_data["hole"]
    blocks = ground((-40, -40, 100), (160, 160, 101), (5, 5, 1)).reserves.distance_to_data(samples)
    assert volume(blocks) == pytest.approx(125**2 + 4 * 125 * 13.75 + np.pi * 13.75**2, rel=0.01)
    assert np.median(blocks["spacing"][blocks["extrapolated"] == 0]) == pytest.approx(25)


def test_the_reach_turns_and_moves_with_the_deposit():
    samples, blocks = drilled(PATTERN), site()
    before = blocks.reserves.distance_to_data(samples)
    shift = np.array([500_000, 7_000_000, 300])
    samples.points = samples.points @ turned(30).T + shift
    blocks.origin = turned(30) @ blocks.origin + shift
    blocks.direction_matrix = turned(30)
    assert blocks.reserves.distance_to_data(samples)["within_reach"] == pytest.approx(before["within_reach"], abs=0.04)


def test_only_assayed_samples_and_the_mask_count():
    samples, blocks = drilled(PATTERN), site()
    samples["CU"] = np.where(samples.points[:, 0] <= 50, 1.0, np.nan)
    blocks["share"] = np.where(blocks.cell_centers().points[:, 2] > -30, 0.5, 0)
    blocks = blocks.reserves.distance_to_data(samples, grade="CU", mask="share")
    assert volume(blocks, 1 - np.nan_to_num(blocks["extrapolated"])) == pytest.approx(0.5 * 50 * 125 * 30, rel=0.01)
    assert (np.isnan(blocks["distance"]) == (blocks["share"] == 0)).all()


def test_too_little_drilling_is_said():
    with pytest.warns(pvr.DataWarning, match="One hole has no spacing"):
        site().reserves.distance_to_data(drilled([[60, 60]]))
    with pytest.raises(pvr.InputError, match="State max_distance"):
        site().reserves.distance_to_data(drilled([[60, 60]], depth=4))
    with pytest.warns(pvr.DataWarning, match="No block is within reach"):
        site().reserves.distance_to_data(drilled(PATTERN + 5000))
