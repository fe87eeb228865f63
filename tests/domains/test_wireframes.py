import numpy as np
import pytest
import pyvista as pv
from helpers import blocks_with, centres, results, samples_at
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr


def box(*bounds):
    return pv.Box(bounds).triangulate()


def volume(blocks, wireframe, **options):
    return results(blocks.reserves.flag(wireframe, **options))["volume"]


def surface(height, low=-5.0, high=45.0):
    x, y = np.array([[low, high, high, low], [low, low, high, high]])
    return pv.PolyData(np.c_[x, y, height(x, y)], [3, 0, 1, 2, 3, 0, 2, 3])


def test_a_rotated_model_turns_clockwise_about_its_corner():
    blocks = pvr.block_model(origin=(100, 200, 0), block_size=(10, 20, 5), shape=(2, 2, 1), azimuth=90)
    assert_allclose(centres(blocks), [[110, 195, 2.5], [110, 185, 2.5], [130, 195, 2.5], [130, 185, 2.5]], atol=1e-9)


@given(st.floats(0, 360))
def test_a_model_around_the_data_holds_them(azimuth):
    points = np.random.default_rng(0).uniform(0, 100, (30, 3)) + np.array([5e5, 7.5e6, 0])
    blocks = pvr.block_model(around=samples_at(points), block_size=(7, 9, 4), azimuth=azimuth, margin=1)
    index = (points - blocks.origin) @ blocks.direction_matrix / blocks.spacing
    assert ((index > 0) & (index < np.subtract(blocks.dimensions, 1))).all()
    assert (index.min(axis=0) < 1).all()


def test_proportions_of_a_box_are_exact():
    share = blocks_with((3, 1, 2)).reserves.flag(box(2.5, 20, 0, 5, 3.3, 17))["domain"]
    assert_allclose(share, np.outer([0.67, 0.7], [0.375, 0.5, 0]).ravel(), atol=1e-6)


def test_a_sphere_in_a_rotated_model_at_utm_coordinates():
    sphere = pv.Icosphere(radius=40, nsub=3)
    moved = pv.PolyData(sphere.points.astype(float) + np.array([5e5, 7.5e6, 0]), sphere.faces)
    blocks = pvr.block_model(around=moved, block_size=5, azimuth=33)
    assert volume(blocks, moved) == pytest.approx(sphere.volume, rel=1e-3)


def test_points_on_the_edges_and_diagonals_of_faces():
    points = np.mgrid[-5:16:5, -5:16:5, 2:13:10].reshape(3, -1).T
    inside = samples_at(points).reserves.flag(box(0, 10, 0, 10, 0, 10))["domain"]
    assert_array_equal(inside, ((points >= 0) & (points < 10)).all(axis=1))


def test_holes_above_and_below_one_another_are_closed():
    sphere = pv.Sphere(radius=15, center=(20, 20, 20))
    pierced = sphere.remove_cells(np.flatnonzero(np.abs(sphere.cell_centers().points[:, 2] - 20) > 14.7))
    with pytest.warns(pvr.DataWarning, match="open edges"):
        assert samples_at([[20, 20, 20], [20, 20, 39]]).reserves.flag(pierced)["domain"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ((10, 30, 0, 20, -5, 10), 10_000),
        ((5, 10, 5, 10, 5, 10), 7875),
        ((20, 30, 0, 20, 0, 20), 12_000),
        ((0, 20, 0, 20, 0, 20), 8000),
    ],
    ids=["overlap", "cavity", "shared wall", "given twice"],
)
def test_several_shells(other, expected):
    shells = box(0, 20, 0, 20, 0, 20).append_polydata(box(*other))
    assert volume(blocks_with((4, 4, 4)), shells) == pytest.approx(expected)


def test_below_and_above_a_sloping_surface():
    blocks, ground = blocks_with((4, 4, 4)), surface(lambda x, y: 10 + x / 4)
    assert volume(blocks, ground, where="below") == pytest.approx(40 * 40 * 15)
    assert volume(blocks, ground, where="above") == pytest.approx(40 * 40 * 25)
    assert samples_at([[20, 20, 14], [20, 20, 16]]).reserves.flag(ground, where="below")["domain"].tolist() == [1, 0]


def test_a_surface_that_does_not_reach():
    blocks, patch = blocks_with((4, 4, 1)), surface(lambda x, y: 5 + 0 * x, high=20)
    with pytest.raises(pvr.InputError, match="does not reach over 12 of the 16"):
        volume(blocks, patch, where="below")
    assert volume(blocks, patch, where="below", beyond="exclude") == pytest.approx(2000)
    assert volume(blocks, patch, where="below", beyond="include") == pytest.approx(14_000)


def test_surfaces_and_solids_are_not_confused():
    with pytest.raises(pvr.InputError, match="not a solid"):
        volume(blocks_with((4, 4, 4)), surface(lambda x, y: x))
    with pytest.raises(pvr.InputError, match="closed solid"):
        volume(blocks_with((4, 4, 4)), box(0, 9, 0, 9, 0, 9), where="below")


def test_babbitt_is_closed_and_has_its_published_volume(data):
    wireframe = pv.read(data / "babbitt/Mpz.stl")
    with pytest.warns(pvr.DataWarning, match="3 open edges"):
        assert volume(pvr.block_model(around=wireframe, block_size=(100, 100, 40)), wireframe) == pytest.approx(
            6.26e10, rel=2e-3
        )
