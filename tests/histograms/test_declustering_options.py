"""What each option of declustering does to the weights."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, refusal, results, samples_at
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.histograms import declustering
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.spacing import sparse_spacing

NAN = np.nan
GRADES = np.array([4.0, 6, 2])


def along_x(*eastings, **arrays):
    return samples_at([[x, 5, 5] for x in eastings], **{"CU": GRADES} | arrays)


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({"cell_size": 10, "origins": 1}, [0.75, 0.75, 1.5]),
        ({"cell_size": (5, 10, 10), "origins": 1}, [1, 1, 1]),
        ({"cell_size": 10, "origins": 2}, [0.875, 0.875, 1.25]),
        ({"cell_size": (5, 10, 10), "origins": 1, "azimuth": 90}, [0.75, 0.75, 1.5]),
    ],
)
def test_samples_share_their_cell_in_the_weights_and_in_the_scan(options, weights):
    samples = along_x(100, 106, 150, CU_weight=[NAN] * 3)
    weighted, mean = samples.reserves.decluster("CU", **options), np.average(GRADES, weights=weights)
    assert_values(weighted, CU_weight=weights)
    cell = np.broadcast_to(options["cell_size"], 3).tolist()
    variance = np.average((GRADES - mean) ** 2, weights=weights)
    moments = {"naive_mean": 4, "mean": pytest.approx(mean), "variance": pytest.approx(variance)}
    assert results(weighted) == {"cell_size": cell} | moments
    assert_values(samples.reserves.declustering_scan("CU", scan=cell[:1], **options), mean=[mean], naive_mean=[4])


@pytest.mark.parametrize(("last", "weights"), [(66, [1, 1, 1]), (67, [0.875, 0.875, 1.25])])
def test_an_origin_steps_no_farther_than_half_the_extent_of_the_samples(last, weights):
    # The second origin puts the last sample in a cell of its own only if 1.5 times its easting is above 100.
    assert_values(along_x(0, 55, last).reserves.decluster("CU", cell_size=100, origins=2), CU_weight=weights)


def test_a_scan_keeps_the_proportions_of_the_cell():
    table = along_x(0, 6, 50).reserves.declustering_scan("CU", scan=[4, 10], cell_size=(2, 6, 1), origins=1)
    assert_values(table, size_x=[4, 10], size_y=[12, 30], size_z=[2, 5], mean=[4, 3.5])


def test_the_default_scan_runs_from_a_tenth_of_the_cell_to_three_times_it():
    assert_values(along_x(0, 6, 50).reserves.declustering_scan("CU", cell_size=(20, 1, 1)), size_x=np.arange(2, 61, 2))


@pytest.mark.parametrize(("prefer", "cell", "mean"), [("lowest", [10, 30, 5], 3.5), ("highest", [4, 12, 2], 4)])
def test_a_scan_picks_the_cell_with_the_preferred_mean(prefer, cell, mean):
    weighted = along_x(0, 6, 50).reserves.decluster("CU", scan=[4, 10], cell_size=(2, 6, 1), origins=1, prefer=prefer)
    assert (results(weighted)["cell_size"], results(weighted)["mean"]) == (cell, pytest.approx(mean))


@pytest.mark.parametrize(("step", "depth"), [(1, 1), (1, 40), (4, 40), (25, 60)])
def test_the_default_cell_is_a_drill_spacing_wide_and_two_composites_high_within_limits(step, depth):
    points = np.mgrid[0:120:40, 0:120:40, 0:depth:step].reshape(3, -1).T.astype(float)
    width = sparse_spacing(points)
    height = width if depth == 1 else np.clip(2 * step, width / 8, width)
    expected = [float(f"{side:.2g}") for side in (width, width, height)]
    assert results(samples_at(points, CU=points[:, 0]).reserves.decluster("CU"))["cell_size"] == expected


def test_rock_types_are_declustered_without_their_blanks_and_have_no_mean():
    samples = along_x(0, 6, 50, 51, CU=["ox", "fresh", "ox", ""])
    weighted = samples.reserves.decluster("CU", cell_size=10, origins=1)
    assert_values(weighted, CU_weight=[0.75, 0.75, 1.5, NAN], CU=["ox", "fresh", "ox", ""])
    assert results(weighted) == {"cell_size": [10, 10, 10]}
    for options in ({"scan": [5, 10]}, {"method": "kriging", "variogram": "1 nugget"}):
        with refusal("'CU' holds text"):
            samples.reserves.decluster("CU", **options)


def test_a_search_limits_each_polygon_and_a_sample_outside_the_ground_gets_no_weight():
    search = pvr.Search(radii=(1000, 10, 1000), min_samples=5)
    samples = along_x(10, 20, 500).reserves.decluster(
        "CU", method="polygonal", blocks=blocks_with((10, 1, 1)), search=search
    )
    assert_allclose(samples["CU_weight"], [1.5, 1.5, 0], atol=0.01)
    assert results(samples)["search"]["radii"] == [1000, 10, 1000]
    assert_warnings(samples, "1 samples get no weight")


def test_polygons_without_a_model_end_half_a_spacing_beyond_the_samples():
    points = np.mgrid[0:30:10, 0:40:10, 0:1].reshape(3, -1).T @ np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]])
    azimuth = np.degrees(np.arctan2(0.6, 0.8))
    samples = samples_at(points, CU=np.ones(12)).reserves.decluster("CU", method="polygonal", azimuth=azimuth)
    # Some 500 nodes lie along a side, so an edge of a polygon is placed to a hundredth of its width.
    assert_allclose(samples["CU_weight"], 1, atol=0.02)
    assert_warnings(samples)


def test_a_pure_nugget_shares_the_ground_among_all_samples_that_the_search_takes():
    samples, blocks = along_x(1, 2, 9, hole=["A", "A", "B"]), blocks_with((1, 1, 1))
    options = {"method": "kriging", "variogram": "1 nugget", "blocks": blocks}
    weighted = samples.reserves.decluster("CU", search=pvr.Search(radii=50, max_per_hole=1), **options)
    # Each hole gets half, and the first sample is the nearer of its hole in 15% of the ground.
    assert_allclose(weighted["CU_weight"], [1.5 * 0.15, 1.5 * 0.85, 1.5], atol=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": "lode"}, "no block model is given"),
        ({"method": "kriging"}, "needs exactly one variogram"),
        ({"method": "polygonal", "blocks": blocks_with((1, 1, 1)), "search": pvr.Search(radii=5)}, "No part of the"),
    ],
)
def test_declustering_without_its_ground_or_its_model_is_refused(options, message):
    with refusal(message):
        along_x(100, 106, 150).reserves.decluster("CU", **options)


@pytest.mark.parametrize(
    ("shape", "count", "parts"), [((2, 2, 2), 64, (8, 4, 2)), ((2, 2, 1), 32, (8, 4, 1)), ((2, 2, 2), 0.1, (1, 1, 1))]
)
def test_a_block_is_cut_into_near_cubes_and_a_single_layer_stays_one(shape, count, parts):
    assert declustering.subdivision(Grid(np.zeros(3), np.array([20.0, 10, 5]), shape), count) == parts


def test_the_ground_around_flat_samples_is_one_layer_with_half_a_spacing_to_spare():
    points = np.mgrid[0:50:10, 0:30:10, 7:8].reshape(3, -1).T.astype(float)
    grid = declustering.ground_around(points, 200, azimuth=0)
    assert grid.shape == (20, 10, 1)
    assert_allclose([grid.origin, grid.size * grid.shape], [[-5, -5, 2], [50, 30, 10]])
