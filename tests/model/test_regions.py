"""Random unions and differences of ground, against counts of cubes and the identities of sets."""

import operator

import numpy as np
import pytest
import pyvista as pv
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from pv_reserves.geostats.spatial.geometry import Grid, turned
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.model.blocks import Layout
from pv_reserves.model.measuring import shares, shares_of_ground, touching
from pv_reserves.model.region import EVERYWHERE, Above, Below, Inside, WithinDistance

RAYS = 4
GRID = Grid(np.array([500.0, 7000, -40]), np.array([4.0, 4, 4]), (4, 3, 3), turned(25))
WHOLE = Layout(GRID)
CUBES = np.mgrid[0.5:16, 0.5:12, 0.5:12].reshape(3, -1).T
"""The centres of the unit cubes that fill the grid, in its own frame. A ray passes through each."""

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def mesh_of(surface):
    surface = surface.triangulate()
    return Mesh(GRID.to_world(np.asarray(surface.points, float)), surface.regular_faces.astype(np.int64))


def box_of_cubes(rng):
    """A box, and which of the cubes are in it."""
    low = rng.integers(-2, 8, 3)
    high = low + rng.integers(3, 12, 3)
    return Inside(mesh_of(pv.Box(np.column_stack([low, high]).ravel()))), ((low < CUBES) & (high > CUBES)).all(axis=1)


def combination(rng, depth):
    if depth == 0:
        return box_of_cubes(rng)
    (first, in_first), (second, in_second) = (combination(rng, rng.integers(depth)) for _ in range(2))
    return [
        (first & second, in_first & in_second),
        (first | second, in_first | in_second),
        (first - second, in_first & ~in_second),
    ][rng.integers(3)]


def tilted_box(rng):
    box = pv.Box().points_to_double()
    turn = Rotation.from_rotvec(rng.normal(size=3))
    box.points = turn.apply(np.array(box.points) * rng.uniform(0.5, 7, 3)) + rng.uniform(4, 8, 3)
    return Inside(mesh_of(box))


def hillside(rng):
    surface = pv.Plane(center=(8, 6, 0), i_size=40, j_size=40, i_resolution=6, j_resolution=6).points_to_double()
    surface.points[:, 2] = rng.uniform(1, 11, surface.n_points)
    return mesh_of(surface)


def ball(centre, radius):
    return WithinDistance(cKDTree(GRID.to_world(np.array([centre], float))), radius)


def measured(region):
    return shares(region, WHOLE, RAYS)


@given(generators)
def test_any_combination_of_boxes_holds_its_own_cubes(rng):
    region, inside = combination(rng, 4)
    i, j, k = (CUBES // 4).astype(int).T
    np.testing.assert_allclose(measured(region), np.bincount(i + 4 * j + 12 * k, inside) / 64, atol=1e-8)
    np.testing.assert_array_equal(region.contains(GRID.to_world(CUBES)), inside)


@given(generators)
def test_the_identities_of_sets_hold_in_every_block(rng):
    a, b, c = tilted_box(rng), tilted_box(rng), Below(hillside(rng))
    for left, right in [
        (measured(a | b) + measured(a & b), measured(a) + measured(b)),
        (measured(a - c) + measured(a & c), measured(a)),
        (measured(a - (b | c)), measured((a - b) - c)),
        (measured(a - (b & c)), measured((a - b) | (a - c))),
        (measured(c & (a | b)), measured((a & c) | (b & c))),
        (measured(EVERYWHERE - a), 1 - measured(a)),
        (measured(EVERYWHERE & a), measured(a)),
        (measured(a & a), measured(a)),
        (measured(a | a), measured(a)),
        (measured(a - a), 0),
    ]:
        np.testing.assert_allclose(left, right, atol=1e-8)


@given(generators)
def test_the_two_sides_of_a_surface_fill_each_block_once(rng):
    surface = hillside(rng)
    np.testing.assert_allclose(measured(Below(surface)) + measured(Above(surface)), 1, atol=1e-8)
    np.testing.assert_allclose(measured(Below(surface) & Above(surface)), 0, atol=1e-8)
    assert (np.diff(measured(Below(surface)).reshape(3, -1), axis=0) <= 1e-8).all()


@given(generators)
def test_the_blocks_that_touch_a_solid_have_all_of_it(rng):
    solid = tilted_box(rng)
    layout, dense = touching(solid, GRID), measured(solid)
    np.testing.assert_allclose(shares(solid, layout, RAYS), dense[layout.cells], atol=1e-12)
    assert not np.delete(dense, layout.cells).any()


@given(generators)
def test_a_share_of_ground_is_of_that_ground_and_not_of_the_block(rng):
    ground, region = tilted_box(rng), Below(hillside(rng))
    share = shares_of_ground(ground, region, WHOLE, RAYS)
    np.testing.assert_array_equal(np.isnan(share), measured(ground) == 0)
    np.testing.assert_allclose(np.nan_to_num(share) * measured(ground), measured(ground & region), atol=1e-8)


@pytest.mark.parametrize(
    ("combine", "volume"),
    [
        (operator.and_, lambda slab, ball, both: both),
        (operator.or_, lambda slab, ball, both: slab + ball - both),
        (operator.sub, lambda slab, ball, both: slab - both),
        (lambda slab, ball: ball - slab, lambda slab, ball, both: ball - both),
    ],
    ids=["both", "either", "the slab alone", "the ball alone"],
)
def test_probed_ground_combines_with_a_slab_that_is_thinner_than_a_block(combine, volume):
    """The slab is from 2 to 3 above the centre of a ball of radius 5."""
    slab = Inside(mesh_of(pv.Box((-1, 17, -1, 13, 8, 9))))
    expected = volume(16 * 12, 4 / 3 * np.pi * 5**3, np.pi * (5**2 - (3**3 - 2**3) / 3))
    assert 64 * measured(combine(slab, ball((8.3, 6.1, 6), 5))).sum() == pytest.approx(expected, rel=0.04)


@given(generators)
def test_probed_ground_that_is_everywhere_or_far_away_changes_no_block(rng):
    solid = Below(hillside(rng))
    np.testing.assert_allclose(measured(solid & ball((8, 6, 6), 1000)), measured(solid), atol=1e-9)
    # A union has only its 64 probes in each block.
    np.testing.assert_allclose(measured(solid | ball((900, 6, 6), 1)), measured(solid), atol=0.2)
