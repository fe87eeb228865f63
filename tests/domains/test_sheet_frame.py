"""The frame of a wireframe brings each layer of a known sheet to one level."""

import numpy as np
import pytest
import pyvista as pv
from folded import LENGTH, WIDTH, fold, sheet
from scipy.spatial.transform import Rotation

from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.filters._steps.following import body_in

X, Y = np.random.default_rng(0).uniform((2, 2), (LENGTH - 2, WIDTH - 2), (500, 2)).T


def body(solid):
    return body_in(Wireframe(solid))


def unevenness(solid, z, x=X, y=Y, place=lambda points: points):
    """The range of the levels of some points of one layer."""
    placed = solid.copy()
    placed.points = place(np.asarray(solid.points, float))
    return np.ptp(body(placed).frame.unfold(place(np.column_stack([x, y, z])))[:, 2])


@pytest.mark.parametrize("dip", [0, 45, 90, 150])
def test_a_layer_is_level_at_any_dip_and_place(dip):
    turn = Rotation.from_euler("xz", [dip, 25], degrees=True)
    assert unevenness(sheet(), fold(X, Y) + 6, place=lambda points: turn.apply(points) + [5e5, 7e6, 300]) < 2.5


def test_a_layer_keeps_its_share_of_a_changing_thickness():
    def thickness(x, y):
        return 6 + 3 * np.cos(2 * np.pi * x / LENGTH)

    assert unevenness(sheet(thickness=thickness), fold(X, Y) + 0.4 * thickness(X, Y)) < 0.5


def test_limbs_that_face_sideways_do_not_turn_the_pole():
    def tight(x, y):
        return 30 * np.sin(2 * np.pi * x / 80)

    assert unevenness(sheet(tight, nodes=(241, 9)), tight(X, Y)) < 1


def test_a_sheet_that_is_all_but_plane_stays_where_it_is():
    solid = sheet(lambda x, y: np.sin(x / 20)).rotate_x(50)
    points = np.random.default_rng(0).uniform(-100, 300, (100, 3))
    np.testing.assert_allclose(body(solid).unfolded(points), points, atol=1e-6)


def test_a_thin_seam_of_many_triangles_is_level_within_itself():
    def middle(x, y):
        return 20 * np.sin(x / 100) * np.cos(y / 150)

    solid = sheet(middle, 0.3, (0, 1000), (0, 1000), (160, 160))
    assert solid.n_cells > 100_000
    assert unevenness(solid, middle(4 * X + 20, 6 * Y + 20), 4 * X + 20, 6 * Y + 20) < 0.1


def test_stacked_seams_are_each_level_and_stay_apart():
    """The limbs rise by more than the parting from one ray to the next, and the upper seam ends half way."""
    lower, upper = sheet(thickness=0.3), sheet(lambda x, y: fold(x, y) + 0.9, 0.3, y=(0, WIDTH / 2), nodes=(81, 5))
    both = lower.merge(upper)
    assert unevenness(both, fold(X, Y)) < 0.15
    gaps = np.diff([body(both).frame.unfold(np.column_stack([X, Y, fold(X, Y) + up]))[:, 2] for up in (0, 0.9)], axis=0)
    np.testing.assert_allclose(np.abs(gaps), 0.9, rtol=0.1)


def test_distant_lenses_are_each_level_and_stay_at_their_own_height():
    both = sheet().merge(sheet().translate((2000, 500, 300)))
    for shift in ((0, 0, 0), (2000, 500, 300)):
        heights = body(both).unfolded(np.column_stack([X, Y, fold(X, Y)]) + shift) - shift
        assert np.abs(heights[:, 2]).max() < 30
        assert unevenness(both, fold(X, Y) + shift[2], X + shift[0], Y + shift[1]) < 2.5


@pytest.mark.parametrize("gap", [0.01, 15])
def test_a_fault_is_restored(gap):
    both = sheet(x=(0, 120)).merge(sheet(lambda x, y: fold(x, y) - 30, x=(120 + gap, LENGTH)))
    x, y = (part[np.abs(X - 120 - gap / 2) > 12 + gap / 2] for part in (X, Y))
    assert unevenness(both, fold(x, y) - 30 * (x > 120) + 6, x, y) < 2.5


def test_a_rounded_rim_does_not_squeeze_the_layers():
    def thickness(x, y):
        return 2 * np.sqrt(np.maximum(12**2 - np.maximum(np.abs(x - LENGTH / 2) - LENGTH / 2 + 12, 0) ** 2, 0.01))

    solid = sheet(thickness=thickness, nodes=(481, 9))
    x = np.linspace(2, LENGTH - 2, len(Y))
    assert unevenness(solid, fold(x, Y) + 6, x) < 2.5


@pytest.mark.parametrize(
    ("solid", "is_sheet"),
    [
        (sheet(), True),
        (sheet(thickness=60), False),
        (sheet(x=(0, 2000), y=(0, 50)), False),
        (pv.ParametricEllipsoid(400, 300, 200).clean(tolerance=1e-3), False),
    ],
    ids=["sheet", "slab", "ribbon", "porphyry"],
)
def test_a_sheet_is_far_wider_than_thick(solid, is_sheet):
    assert body(solid).is_sheet == is_sheet
