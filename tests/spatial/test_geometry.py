"""Angles, grids, spacings and lattices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pv_reserves.geostats.spatial import lattice
from pv_reserves.geostats.spatial.geometry import Grid, angles_of, axes, is_flat, turned
from pv_reserves.geostats.spatial.places import mean_by, places
from pv_reserves.geostats.spatial.spacing import closest_spacing, rounded, sparse_spacing

GRID = Grid(np.array([100.0, 200, 300]), np.array([10.0, 20, 4]), (3, 2, 2), turned(90))


@pytest.mark.parametrize(
    ("angles", "expected"),
    [
        ((0, 0, 0), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
        ((90, 0, 0), [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ((90, -90, 0), [[0, 0, -1], [0, 1, 0], [1, 0, 0]]),
        ((90, 0, 90), [[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    ],
)
def test_axes_follow_the_angles_of_gslib(angles, expected):
    assert_allclose(axes(angles), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("angles", "named"),
    [((30, -20, 10), (30, -20, 10)), ((210, 20, -10), (30, -20, 10)), ((0, 5, 100), (0, 5, -80)), ((179, 0, 89),) * 2],
)
def test_an_ellipsoid_is_named_by_an_azimuth_under_180_and_a_rake_under_90(angles, named):
    assert angles_of(*axes(angles)[:2]) == pytest.approx(named)


def test_an_axis_that_points_south_is_named_by_its_northern_end():
    assert angles_of(np.array([0, -0.8, 0.6]), np.array([1.0, 0, 0])) == pytest.approx(
        (0, -np.degrees(np.arcsin(0.6)), 0)
    )


def test_only_points_at_one_elevation_are_flat():
    assert is_flat(np.array([[0, 0, 5], [9, 9, 5 + 1e-7]]))
    assert not is_flat(np.array([[0, 0, 5], [0, 0, 5 + 1e-5]]))


def test_cells_are_numbered_with_x_fastest_in_the_grids_own_frame():
    assert (GRID.count, GRID.cell_volume) == (12, 800)
    assert GRID.indices(np.array([1, 3, 6])).tolist() == np.eye(3).tolist()
    world = GRID.to_world(GRID.centres())
    assert_allclose(world[11], [130, 175, 306])
    assert GRID.holding(world).tolist() == list(range(12))
    assert [GRID.start(axis) for axis in range(3)] == [0, 0, 300]


def test_rounding_does_not_move_a_point_off_a_face():
    grid = Grid(np.zeros(3), np.full(3, 0.1), (9, 1, 1))
    assert grid.holding(np.array([[0.3, 0, 0], [0.29999, 0, 0]])).tolist() == [3, 2]
    ends = np.array([[0, 0, 0], [0.1 * 3, 0.30001, 0]])
    assert Grid.around(ends, 0.1).shape == Grid.reaching(ends, np.zeros(3), 0.1, 0, 0).shape == (3, 4, 1)


def test_finer_and_coarser_grids_keep_the_corner_and_the_axes():
    fine, coarse = GRID.refined((2, 1, 4)), GRID.coarsened((2, 1, 4))
    assert (fine.shape, fine.size.tolist()) == ((6, 2, 8), [5, 20, 1])
    assert (coarse.shape, coarse.size.tolist()) == ((2, 2, 1), [20, 20, 16])
    assert_allclose(fine.to_world(fine.centres())[0], [110, 197.5, 300.5])
    assert GRID.parents((2, 1, 4)).tolist() == coarse.holding(GRID.to_world(GRID.centres())).tolist()
    assert GRID.discretize((2, 1, 2)).tolist() == [[-2.5, 0, -1], [2.5, 0, -1], [-2.5, 0, 1], [2.5, 0, 1]]


def test_points_within_two_millionths_share_a_place():
    place, first = places(np.outer([5, 0, 5 + 1.9e-6, 2.1e-6], [1, 0, 0]))
    assert (place.tolist(), first.tolist()) == ([0, 1, 0, 2], [0, 1, 3])
    assert mean_by(place, np.array([1.0, 5, 3, 7])).tolist() == [2, 5, 7]


def test_rounding_keeps_significant_digits_and_no_sign_of_zero():
    assert (rounded(12345.6), rounded(0.012345, 2), str(rounded(-0.0))) == (12300, 0.012, "0.0")


@pytest.mark.parametrize(("eastings", "spacing"), [([0, 2, 5, 20, 60], 3), ([0, 0, 0, 0, 7], 7), ([4], 1), ([4, 4], 1)])
def test_along_a_line_the_spacing_is_the_median_gap_between_different_places(eastings, spacing):
    points = np.outer(eastings, [0.6, 0.8, 0])
    assert closest_spacing(points) == pytest.approx(spacing)
    assert sparse_spacing(points) == pytest.approx(spacing)


@pytest.mark.parametrize("depths", [1, 200])
def test_the_sparse_spacing_is_that_of_the_square_pattern_whatever_is_clustered_in_it(depths):
    pattern = np.mgrid[0:400:40, 0:120:40, 0:depths].reshape(3, -1).T
    cluster = np.random.default_rng(0).uniform(0, 0.1, (500, 3)) * [1, 1, 0]
    # The quantile of 100,000 probes has a standard error of 0.1% of itself.
    assert sparse_spacing(np.vstack([pattern, cluster]) + 1000) == pytest.approx(40, rel=0.005)


def test_the_sparse_spacing_of_a_triangle_is_at_least_its_closest_spacing():
    assert sparse_spacing(np.array([[0.0, 0, 0], [10, 0, 0], [5, 8, 0]])) == pytest.approx(np.hypot(5, 8))


def test_the_azimuths_of_a_lattice_are_none_and_the_two_that_fit():
    grid = Grid(np.zeros(3), np.array([10.0, 10, 5]), (40, 3, 2), turned(20))
    centroids = grid.to_world(grid.centres()).round(2)
    assert lattice.azimuths_of(centroids, grid.size) == pytest.approx([0, 20, 110], abs=1e-3)
    assert lattice.azimuths_of(centroids[:1], grid.size) == [0]
    assert lattice.azimuths_of(centroids[:2], grid.size)[1] == pytest.approx(20, abs=0.1)


def test_a_grid_lies_on_the_mean_of_its_whole_blocks_and_reaches_every_sub_block():
    centroids = np.array([[-7.5, 5, 5], [15.02, 5, 5], [24.98, 5, 5]])
    grid = lattice.grid_under(centroids, np.array([False, True, True]), np.full(3, 10.0), np.eye(3), None)
    assert_allclose(grid.origin, [-10, 0, 0], atol=1e-9)
    assert grid.shape == (4, 1, 1)


def test_a_block_may_overhang_its_parent_by_a_hundredth():
    grid = Grid(np.zeros(3), np.full(3, 10.0), (2, 1, 1))
    eastings, widths = [5.09, 5.11, 17.5, 18, -5, 25], [10, 10, 5, 5, 10, 10]
    centroids, sizes = (np.column_stack([values, np.full((6, 2), 5)]) for values in (eastings, widths))
    assert lattice.misfits(grid, centroids, sizes).tolist() == [1, 3, 4, 5]


@pytest.mark.parametrize("azimuth", [0, 30, 135, -100])
def test_a_grid_on_a_round_corner_holds_its_points_and_little_more(azimuth):
    points = np.random.default_rng(0).uniform(0, 90, (20, 3)) + np.array([512_345.678, 7_034_567.891, 3225.626])
    grid = Grid.on_round_corner(points, (10, 10, 2.5), azimuth, 4)
    assert (grid.origin % (1, 1, 2.5) == 0).all()
    local = grid.to_local(points)
    for room in (local.min(axis=0), grid.size * grid.shape - local.max(axis=0)):
        assert (room >= 4).all() and (room <= 4 + grid.size).all()
