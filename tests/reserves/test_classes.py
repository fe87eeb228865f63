"""Classes by drill spacing, and their smoothing."""

import numpy as np
import pytest
from helpers import results
from patterns import drilled, ground, square

import pv_reserves as pvr
from pv_reserves.geostats.reserves.classification import lag_reaching
from pv_reserves.geostats.variography.notation import parse


@pytest.fixture(scope="module")
def blocks():
    """A pattern of 50 m, with one corner drilled at 25 m, and three more holes around the one at (300, 300)."""
    collars = np.unique(np.vstack([square(9, 50), square(7, 25), [[315, 300], [285, 305], [300, 285]]]), axis=0)
    return ground((-50, -50, -80), (450, 450, 0), 10).reserves.distance_to_data(drilled(collars))


def classes_at(blocks, *places):
    return blocks["class"][blocks.find_containing_cell([(x, y, -25) for x, y in places])].tolist()


def test_each_pattern_gets_the_class_of_its_spacing(blocks):
    classed = blocks.reserves.classify_by_spacing(measured=25, indicated=50)
    assert classes_at(classed, (75, 75), (275, 125), (415, 415), (445, 445)) == [1, 2, 3, 0]
    assert ((classed["class"] == 0) == (blocks["within_reach"] == 0)).all()
    assert classes_at(blocks.reserves.classify_by_spacing(measured=20, indicated=40), (75, 75), (275, 125)) == [2, 3]


def test_a_few_close_holes_make_no_spot(blocks):
    x, y, _ = blocks.cell_centers().points.T
    around = np.hypot(x - 300, y - 300) < 80
    assert (blocks["spacing"][around] < 36).any()
    assert (blocks.reserves.classify_by_spacing(measured=36, indicated=50)["class"][around] != 1).all()


def test_extrapolated_ground_is_never_measured(blocks):
    classed = blocks.reserves.classify_by_spacing(measured=500)
    assert ((classed["class"] == 1) == (blocks["extrapolated"] < 0.5)).all()


def test_a_mask_replaces_the_reach(blocks):
    masked = blocks.copy()
    masked["west"] = (blocks.cell_centers().points[:, 0] < 200).astype(float)
    assert ((masked.reserves.classify_by_spacing(indicated=50, mask="west")["class"] > 0) == masked["west"]).all()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"measured": 20}, (20, 40)),
        ({"indicated": 60}, (30, 60)),
        # An exponential model reaches a share p of its sill at -ln(1 - p) / 3 of its range.
        ({"variogram": "1 exponential(60)"}, (20 * np.log(2), 20 * np.log(5))),
        ({"variogram": "0.6 nugget + 0.4 exponential(60)"}, (0, 20 * np.log(2))),
        ({"variogram": "1 exponential(6000)"}, (25, 50)),
    ],
)
def test_default_spacings_follow_the_continuity_up_to_the_drill_spacing(blocks, options, expected):
    used = results(blocks.reserves.classify_by_spacing(**options))
    assert (used["measured"], used["indicated"]) == pytest.approx(expected, rel=0.01)


def test_the_lag_is_the_shorter_one_in_the_plane_of_the_deposit():
    model = parse("2 exponential(300, 30, 90; 40, -20, 10)")
    assert lag_reaching(model, 0.5) == pytest.approx(30 * np.log(2), rel=1e-3)


def test_without_spacings_or_a_variogram_nothing_is_measured(blocks):
    with pytest.warns(pvr.DataWarning, match="nothing is Measured"):
        assert classes_at(blocks.reserves.classify_by_spacing(), (75, 75), (275, 125)) == [2, 2]


def test_bad_input_is_refused(blocks):
    with pytest.raises(pvr.InputError, match="wider than indicated"):
        blocks.reserves.classify_by_spacing(measured=50, indicated=25)
    with pytest.raises(pvr.InputError, match="Run distance_to_data first"):
        ground((0, 0, 0), (20, 20, 20), 10).reserves.classify_by_spacing()


def test_smoothing_removes_a_lone_volume_and_keeps_a_straight_boundary():
    blocks = ground((0, 0, 0), (24, 12, 1), 1)
    x, y, _ = blocks.cell_centers().points.T
    lone = (np.abs(y - 5) < 1) & ((np.abs(x - 5) < 1) | (np.abs(x - 19) < 1))
    certain = (x < 12) ^ lone
    blocks["CU"] = 1 + np.outer(np.where(certain, 0.01, 0.5), [-1, 1] * 10)
    blocks = blocks.reserves.mark_distribution("CU", joint=True)
    assert (blocks.reserves.classify("CU", volume=(2, 2, 1))["CU_category"] == np.where(certain, 1, 3)).all()
    smooth = blocks.reserves.classify("CU", volume=(2, 2, 1), smooth=True)
    assert (smooth["CU_category"] == np.where(x < 12, 1, 3)).all()
