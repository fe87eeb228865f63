"""Making a block model, and what every filter asks of one."""

import numpy as np
import pytest
import pyvista as pv
from helpers import assert_values, blocks_with, centres, metadata_of, refusal, results, samples_at
from numpy.testing import assert_allclose

import pv_reserves as pvr

CORNERS = [[100, 200, 0], [125, 240, 3]]


@pytest.mark.parametrize(
    ("options", "origin", "shape"),
    [
        ({}, [97.5, 200, -3.5], [3, 4, 1]),
        ({"margin": (5, 1, 10)}, [92.5, 195, -13.5], [4, 5, 3]),
        ({"origin": (80, 190, -20)}, [80, 190, -20], [5, 5, 3]),
        ({"origin": (80, 190, -20), "margin": (5, 1, 20)}, [80, 190, -20], [5, 6, 5]),
        ({"origin": (80, 190, 50)}, [80, 190, 50], [5, 5, 1]),
        ({"origin": (0, 0, 0), "shape": (1, 2, 3)}, [0, 0, 0], [1, 2, 3]),
        ({"azimuth": 90}, [97.5, 240, -3.5], [4, 3, 1]),
        ({"azimuth": 90, "origin": (80, 260, 0)}, [80, 260, 0], [6, 5, 1]),
    ],
)
def test_a_model_is_the_smallest_that_encloses_its_data(options, origin, shape):
    blocks = pvr.block_model(around=samples_at(CORNERS), block_size=10, **options)
    assert_allclose(blocks.origin, origin, atol=1e-9)
    assert np.subtract(blocks.dimensions, 1).tolist() == shape
    assert results(blocks) == {"origin": pytest.approx(origin, abs=1e-9), "shape": shape}


def test_flat_data_lie_in_the_middle_of_one_layer():
    assert_allclose(centres(pvr.block_model(around=samples_at([[1, 2, 3]]), block_size=10)), [[1, 2, 3]])


@pytest.mark.parametrize(
    "options", [{}, {"origin": (0, 0, 0)}, {"shape": 2}, {"shape": 2, "around": samples_at(CORNERS)}]
)
def test_a_model_without_a_place_is_refused(options):
    with refusal("needs an origin and a shape, or data"):
        pvr.block_model(block_size=10, **options)


def test_the_unit_of_length_is_stated_or_comes_from_the_data():
    assert metadata_of(pvr.block_model(origin=0, shape=1, block_size=1, length_unit="ft"))["length_unit"] == "ft"
    in_metres = blocks_with((1, 1, 1)).reserves.plan_pairs(pairs=1)
    assert metadata_of(pvr.block_model(around=in_metres, block_size=1))["length_unit"] == "m"
    with refusal("both as ft and as m"):
        pvr.block_model(around=in_metres, block_size=1, length_unit="ft")


def test_a_model_may_have_500_million_blocks_and_no_more():
    assert pvr.block_model(origin=0, block_size=1, shape=(1000, 1000, 500)).n_cells == 500_000_000
    with refusal("500000001 x 1 x 1 blocks is beyond the limit"):
        pvr.block_model(origin=0, block_size=1, shape=(500_000_001, 1, 1))


def test_a_model_whose_extent_does_not_start_at_zero_keeps_its_place():
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=(10, 20, 5), shape=(2, 1, 1), azimuth=30)
    blocks.SetExtent(3, 5, 1, 2, 2, 3)
    blocks.cell_data["CU"] = [1.0, 2]
    assert_values(samples_at(centres(blocks)).reserves.sample_model(blocks, "CU"), CU=[1, 2])


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        ({"dimensions": (3, 3, 1)}, "(2, 2, 0) blocks"),
        ({"dimensions": (2, 2, 2), "spacing": (1, 0, 1)}, "no volume"),
        ({"dimensions": (2, 2, 2), "direction_matrix": np.eye(3) * 1.001}, "skewed or scaled"),
    ],
)
def test_a_grid_without_true_blocks_is_refused(geometry, message):
    with refusal(message):
        pv.ImageData(**geometry).reserves.plan_pairs(pairs=1)
