"""What puts a hole in the wrong place: degrees, slips in its collar, and the meaning of its dips."""

import numpy as np
import pytest
from helpers import assert_values, refusal, results, samples_at, write_tables
from numpy.testing import assert_allclose

import pv_reserves as pvr

PLACES = [(512300.25 + 50 * (n % 4), 7412300.75 + 50 * (n // 4), 1200.5 + n) for n in range(12)]


@pytest.fixture
def database(tmp_path):
    """Twelve holes of 100 m, H0 to H11, each with one interval."""

    def write(places=PLACES, dips=(-60,) * 12, header="x,y,z", azimuth=90, more=""):
        return write_tables(
            tmp_path,
            collar=f"hole,{header}\n" + "".join(f"H{n},{','.join(map(str, p))}\n" for n, p in enumerate(places)),
            survey="hole,depth,azimuth,dip\n" + "".join(f"H{n},0,{azimuth},{dip}\n" for n, dip in enumerate(dips)),
            assay="hole,from,to,CU\n" + "".join(f"H{n},0,100,1\n" for n in range(12)) + more,
        )

    return write


def warnings_of(data):
    return "\n".join(data.reserves.history[-1]["warnings"])


def drops(holes):
    return holes.points[::2, 2] - holes.points[1::2, 2]


DEGREES = [(round(-70.41237 + 0.0005 * (n % 4), 5), round(-23.65118 + 0.0005 * (n // 4), 5), 1200) for n in range(12)]


@pytest.mark.parametrize("header", ["Longitude,Latitude,z", "LAT,LONG,RL", "x,y,z", "Easting,Northing,z"])
def test_degrees_are_refused(database, header):
    files = database(DEGREES, header=header)
    with refusal("are in degrees. Project them"):
        pvr.read_drillholes(*files)
    with refusal("are in degrees. Project them"):
        pvr.read_samples(files[0])


@pytest.mark.parametrize("header", ["lon,lat,east,north,z", "x,y,east,north,z", "x,y,UTM_East,UTM_North,z"])
def test_projected_columns_are_used_beside_degrees(database, header):
    files = database([(*degrees[:2], *place) for degrees, place in zip(DEGREES, PLACES, strict=True)], header=header)
    assert_allclose(pvr.read_drillholes(*files).points[::2], PLACES)
    assert_allclose(pvr.read_samples(files[0]).points, PLACES)


@pytest.mark.parametrize(("origin", "side"), [(0, 1), (0, 50), (0.5, 5), (20, 40)])
def test_a_small_local_grid_is_not_degrees(database, origin, side):
    places = origin + side * np.random.default_rng(0).random((12, 3))
    assert_allclose(pvr.read_samples(database(places)[0]).points, places)


def test_the_user_can_vouch_for_a_tiny_grid(database):
    assert_allclose(pvr.read_samples(database(DEGREES)[0], columns={"x": "x"}).points, DEGREES)


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ((7412350.75, 512350.25, 1205), "x and y are swapped"),
        ((51235025, 7412350.75, 1205), "x has lost its decimal point"),
        ((512350.25, 741235.075, 1205), "y has lost a digit"),
        ((512350.25, 712350.75, 1205), "y has lost a digit"),
        ((512350.25, 7412350.75, 12055), "z has lost its decimal point"),
        ((0, 0, 0), "x and y are zero"),
        ((512350.25, 7412350.75, 0), "z is zero"),
        ((-512350.25, 7412350.75, 1205), "x has the wrong sign"),
        ((-70.4, -23.6, 1205), "x and y are in degrees"),
    ],
)
def test_a_misplaced_collar_is_named_with_its_cause(database, place, cause):
    files = database([*PLACES[:5], place, *PLACES[6:]])
    assert f"row 7 (hole H5: probably {cause}" in warnings_of(pvr.read_drillholes(*files))
    assert f"row 7 (hole H5: probably {cause}" in warnings_of(pvr.read_samples(files[0]))
    assert "far from" not in warnings_of(pvr.read_drillholes(*files, exclude_holes=["H5"]))
    assert pvr.read_samples(files[0], exclude_holes="H5").n_points == 11


def test_a_whole_campaign_may_be_swapped(database):
    files = database([(y, x, z) for x, y, z in PLACES[:5]] + PLACES[5:])
    assert pvr.check_drillholes(*files)["detail"].str.contains("swapped").sum() == 5


def test_an_excluded_hole_stops_nothing(database):
    files = database([("lost", "", 1), *PLACES[1:]], dips=[-160] + [-60] * 11, more="H0,5,2,?\nH0,1,3,2\nZ,0,1,1\n")
    holes = pvr.read_drillholes(*files, exclude_holes=["H0", "Z"])
    assert_values(holes, hole=[f"H{n}" for n in range(1, 12)])
    assert "left out, as asked" in warnings_of(holes)


def test_an_unknown_hole_cannot_be_excluded_and_nor_can_all(database):
    with refusal("exclude_holes lists 'H-11', but no file has that hole. Did you mean 'H11'?"):
        pvr.read_drillholes(*database(), exclude_holes=["H-11"])
    with refusal("leaves no intervals"):
        pvr.read_drillholes(*database(), exclude_holes=[f"H{n}" for n in range(12)])


def test_mixed_signs_are_reported_or_all_sent_down(database):
    files = database(dips=[30] * 10 + [-30] * 2)
    message = warnings_of(pvr.read_drillholes(*files))
    assert "rises above the collars around it: row 12 (hole H10, by 49), row 13 (hole H11, by 50)" in message
    holes = pvr.read_drillholes(*files, dips="all_down")
    assert_allclose(drops(holes), 50)
    assert "rises" not in warnings_of(holes)
    with refusal("dips='all_down'"):
        pvr.read_drillholes(*database(dips=[60, -60] * 6))


def test_an_underground_fan_is_read_and_stays_below_the_surface(database):
    files = database(PLACES[:9] + [(512350, 7412350, 1000)] * 3, dips=[-90] * 9 + [-30, 0, 30])
    holes = pvr.read_drillholes(*files)
    assert_allclose(drops(holes)[9:], [50, 0, -50], atol=1e-9)
    assert "rises" not in warnings_of(holes)


def test_inclinations_from_the_vertical(database):
    files = database(dips=[0, 60, 90, 120] * 3)
    holes = pvr.read_drillholes(*files, dips="from_vertical")
    assert_allclose(drops(holes), [100, 50, 0, -50] * 3, atol=1e-9)
    assert results(holes)["dips"] == "from_vertical"
    with refusal("dips='from_vertical'"):
        pvr.read_drillholes(*files)
    with refusal("outside 0 to 180"):
        pvr.read_drillholes(*database(), dips="from_vertical")


@pytest.mark.parametrize("azimuth", ["", "-", "N/A", -999])
@pytest.mark.parametrize(("dip", "dips"), [(-90, "auto"), (90, "auto"), (0, "from_vertical")])
def test_only_a_vertical_hole_needs_no_azimuth(database, azimuth, dip, dips):
    assert_allclose(drops(pvr.read_drillholes(*database(dips=[dip] * 12, azimuth=azimuth), dips=dips)), 100)
    with refusal("azimuth"):
        pvr.read_drillholes(*database(dips=[60] * 12, azimuth=azimuth), dips=dips)


def test_strings_without_a_hole_column_are_reported(tmp_path):
    samples = pvr.examples.samples()
    model = {"variogram": "0.02 nugget + 0.14 spherical(60, 60, 30)", "search": pvr.Search(radii=60)}
    rows = "".join(f"{x},{y},{z},{hole}\n" for (x, y, z), hole in zip(samples.points, samples["hole"], strict=True))
    (file,) = write_tables(tmp_path, points="x,y,z,station\n" + rows)
    assert "lie in strings" in warnings_of(pvr.read_samples(file))
    assert "lie in strings" not in warnings_of(pvr.read_samples(file, columns={"hole": "station"}))
    assert "lie in strings" not in warnings_of(pvr.read_samples(pvr.examples.path("blocks.csv")))

    unnamed = samples_at(samples.points, CU=samples["CU"])
    scattered = samples_at(np.random.default_rng(0).uniform(0, 100, (samples.n_points, 3)), CU=samples["CU"])
    assert "lie in strings" in warnings_of(unnamed.reserves.cross_validate("CU", **model))
    assert "lie in strings" not in warnings_of(unnamed.reserves.cross_validate("CU", leave_out="sample", **model))
    assert "lie in strings" not in warnings_of(scattered.reserves.cross_validate("CU", **model))
