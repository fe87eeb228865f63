"""The surface through the collars, on ground whose shape is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_warnings, results
from numpy.testing import assert_allclose
from scipy.interpolate import LinearNDInterpolator

import pv_reserves as pvr

UTM = np.array([452_000.0, 7_412_000.0, 1000.0])
GROUNDS = {
    "plain": lambda x, y: 0 * x,
    "hillside": lambda x, y: 0.8 * x,
    "valley": lambda x, y: 0.8 * np.abs(x - 160),
    "pit": lambda x, y: 15 * np.floor(np.clip(np.hypot(x - 160, y - 160) - 40, 0, 100) / 12),
    "cliff": lambda x, y: 100.0 * (x > 260),
}


def hole(name, x, y, z, azimuth=0, dip=-90, length=60, start=0):
    return {"hole": name, "x": x, "y": y, "z": z, "azimuth": azimuth, "dip": dip, "length": length, "start": start}


def pattern(ground, step=40, **options):
    sites = np.mgrid[0:321:step, 0:321:step].reshape(2, -1).T
    return [hole(f"S{i}", x, y, ground(x, y), **options) for i, (x, y) in enumerate(sites)]


def drive(z, dips, y=150, eastings=range(70, 251, 30)):
    return [hole(f"U{z}_{x}_{dip}", x, y, z, dip=dip, length=30) for x in eastings for dip in dips]


@pytest.fixture
def read(tmp_path):
    def read(rows, length_unit="m"):
        table = pd.DataFrame(rows)
        table[["x", "y", "z"]] += UTM
        table[["hole", "x", "y", "z", "azimuth", "dip"]].to_csv(tmp_path / "collar.csv", index=False)
        drilled = table[table["length"] > 0]
        assays = pd.DataFrame({"hole": drilled["hole"], "from": drilled["start"], "to": drilled["length"], "CU": 1.0})
        assays.to_csv(tmp_path / "assay.csv", index=False)
        files = (tmp_path / "collar.csv", None, tmp_path / "assay.csv")
        return pvr.read_drillholes(*files, dips="negative_down", length_unit=length_unit)

    return read


def heights(surface, x, y):
    points = surface.points - UTM
    return LinearNDInterpolator(points[:, :2], points[:, 2])(x, y)


def assert_covered(holes, surface):
    along = np.linspace(holes.points[::2], holes.points[1::2], 21).reshape(-1, 3) - UTM
    assert (along[:, 2] <= heights(surface, along[:, 0], along[:, 1]) + 1e-6).all()
    assert holes.reserves.flag(surface, where="below")["domain"].all()


@pytest.mark.parametrize("shape", GROUNDS)
@pytest.mark.parametrize("dips", [(-90,), (-90, -70, -55)], ids=["lone holes", "fans"])
def test_the_surface_passes_through_the_collars_of_real_ground(read, shape, dips):
    rows = [
        row | {"hole": f"{row['hole']}_{dip}"} for dip in dips for row in pattern(GROUNDS[shape], azimuth=90, dip=dip)
    ]
    surface = read(rows).reserves.topography()
    x, y, z = pd.DataFrame(rows)[["x", "y", "z"]].to_numpy().T
    # A hole that runs down a pit wall is given a little cover, which lifts its collar too.
    assert_allclose(heights(surface, x, y), z, atol=0.1)
    assert_warnings(surface)


def test_on_rough_sloping_ground_the_surface_goes_down_to_the_one_collar_in_a_gully(read):
    rng = np.random.default_rng(3)
    x, y = np.vstack([rng.uniform(0, 400, (40, 2)), [-60, 170]]).T
    z = 0.25 * x + 0.1 * y + 6 * np.sin(x / 35) * np.cos(y / 50)
    z[-1] = z[:-1].min() - 25
    surface = read([hole(f"S{i}", *collar) for i, collar in enumerate(zip(x, y, z, strict=True))]).reserves.topography()
    assert_allclose(heights(surface, x, y), z, atol=0.1)
    assert results(surface)["collars"] == 41


def test_a_slope_is_followed_between_the_collars_and_levels_out_beyond_them(read):
    surface = read(pattern(GROUNDS["hillside"])).reserves.topography(margin=3000)
    x, y = np.mgrid[60:261:40, 60:261:40].reshape(2, -1)
    assert_allclose(heights(surface, x, y), 0.8 * x, atol=1)
    assert_allclose(np.array(surface.bounds[:4]) - UTM[:2].repeat(2), [-3000, 3320, -3000, 3320])
    assert_allclose(heights(surface, [-2900, 3220], [160, 160]), [0, 0.8 * 320], atol=100)
    assert surface.points.dtype == np.float64


@pytest.mark.parametrize("shape", ["plain", "hillside"])
@pytest.mark.parametrize(
    ("depth", "dips"),
    [(150, (-90,)), (50, (-90,)), (40, (-80, -60, -40)), (40, (0,)), (70, (-60, 0, 60)), (70, (80,))],
    ids=str,
)
def test_underground_collars_are_named_and_leave_the_surface_as_it_was(read, shape, depth, dips):
    surface_holes = pattern(GROUNDS[shape])
    below = drive(round(GROUNDS[shape](70, 150)) - depth, dips)
    alone, surface = read(surface_holes).reserves.topography(), read(surface_holes + below).reserves.topography()
    assert results(surface)["underground"] == [row["hole"] for row in below]
    assert_warnings(surface, below[0]["hole"])
    assert_allclose(surface.points, alone.points, rtol=0, atol=0.02)


@pytest.mark.parametrize("levels", [[-100], [-100, -160, -220]], ids=str)
@pytest.mark.parametrize("dips", [(-60, 0, 60), (-30, 0, 20), (-45, -20, 0)], ids=str)
def test_a_database_that_is_wholly_underground_keeps_its_ground(read, levels, dips):
    holes = read([row for z in levels for row in drive(z, dips)])
    surface = holes.reserves.topography()
    assert_warnings(surface, "removes no ground")
    blocks = pvr.block_model(around=holes, block_size=10, margin=100)
    assert_allclose(blocks.reserves.flag(surface, where="below")["domain"], 1)


def test_core_that_passes_over_the_interpolated_ground_lifts_it(read):
    # The hole runs under a ridge that no collar shows.
    rows = [hole("A", 0, 0, 100, azimuth=90, dip=-20, length=150), hole("B", 200, 0, 0), hole("C", 100, 100, 0)]
    holes = read(rows)
    surface = holes.reserves.topography()
    assert_covered(holes, surface)
    assert_warnings(surface, "The core of A is up to")


def test_trenches_along_the_ground_are_on_the_surface(read):
    holes = read(pattern(GROUNDS["hillside"], dip=0, length=30))
    surface = holes.reserves.topography()
    assert results(surface)["underground"] == []
    assert_covered(holes, surface)


def test_one_mistyped_elevation_does_not_put_its_neighbours_underground(read):
    rows = pattern(GROUNDS["plain"])
    rows[40]["z"] = 900
    surface = read(rows).reserves.topography()
    assert_warnings(surface, "S40 stand far above")
    assert_allclose(heights(surface, [120, 200], [160, 160]), 0, atol=0.02)


@pytest.mark.parametrize(
    "collars",
    [[(0, 0, 5)], [(0, 0, 5), (50, 0, 15)], [(0, 0, 5), (0, 0, 5)], [(i * 30, i * 30, i * 4) for i in range(5)]],
    ids=["one", "two", "twins", "in line"],
)
def test_a_few_collars_are_enough(read, collars):
    surface = read([hole(f"H{i}", *collar) for i, collar in enumerate(collars)]).reserves.topography()
    x, y, z = np.transpose(collars)
    assert_allclose(heights(surface, x, y), z, atol=0.02)
    assert np.ptp(surface.points[:, 2]) <= np.ptp(z) + 0.02


def test_thousands_of_collars(read):
    x, y = np.random.default_rng(0).uniform(0, 700, (2, 2000))
    z = 30 * np.sin(x / 100) + 0.2 * y
    surface = read([hole(f"H{i}", *collar) for i, collar in enumerate(zip(x, y, z, strict=True))]).reserves.topography()
    x, y = np.mgrid[50:651:50, 50:651:50].reshape(2, -1)
    assert_allclose(heights(surface, x, y), 30 * np.sin(x / 100) + 0.2 * y, atol=0.5)


def test_collars_without_intervals_count_unless_the_holes_have_lost_them_or_moved(read):
    holes = read([hole("A", 0, 0, 10, dip=-60, start=30), hole("B", 100, 0, 40, length=0)])
    assert_allclose(heights(holes.reserves.topography(), [0, 100], [0, 0]), [10, 40], atol=0.02)
    moved = holes.translate((0, 0, 50))
    holes.field_data.remove("collar_points")
    assert_allclose(holes.reserves.topography().points[:, 2] - UTM[2], 10, atol=0.02)
    assert_allclose(moved.reserves.topography().points[:, 2] - UTM[2], 60, atol=0.02)


def test_feet_are_not_taken_for_metres(read):
    # A step of 45 between close collars is one bench in feet, and too much for one in metres.
    rows = [hole("top", 0, 0, 45), hole("toe", 5, 0, 0)]
    assert results(read(rows).reserves.topography())["underground"] == ["toe"]
    surface = read(rows, "ft").reserves.topography()
    assert (results(surface)["underground"], results(surface)["margin"]) == ([], 820)
    assert_allclose(heights(surface, [0, 5], [0, 0]), [45, 0], atol=0.05)
