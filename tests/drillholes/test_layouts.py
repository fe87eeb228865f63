"""Flat tables and their relatives give the holes that separate tables give."""

import numpy as np
import pytest
from helpers import assert_values, refusal, write_tables
from numpy.testing import assert_allclose

import pv_reserves as pvr

HEADER = "HOLE,XCOLLAR,YCOLLAR,ZCOLLAR,AZ,DIP,FROM,TO,FE\n"
FLAT = HEADER + "A,100,200,50,90,-90,0,100,61\nA,100,200,50,90,0,100,110,62\nB,300,200,40,,-90,0,10,63\n"
COLLAR = "HOLE,X,Y,Z\nA,100,200,50\nB,300,200,40\n"
ANGLED = "HOLE,AZ,DIP,FROM,TO,FE\nA,90,-90,0,100,61\nA,90,0,100,110,62\nB,,-90,0,10,63\n"
RADIUS = 200 / np.pi


def assert_the_two_holes(holes):
    """Hole A is a quarter of a circle and then 10 level metres, and hole B is vertical."""
    assert sorted(holes.cell_data) == ["FE", "from", "hole", "to"]
    ends = {grade: holes.get_cell(cell).points[-1] for cell, grade in enumerate(holes["FE"])}
    assert_allclose([ends[62], ends[63]], [[110 + RADIUS, 200, 50 - RADIUS], [300, 200, 30]], atol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        FLAT,
        FLAT.replace("A,100,200,50,90,0", "A,,,,90,0"),
        FLAT.replace("A,100,200,50,90,0", ",,,,90,0"),
        HEADER + "".join(reversed(FLAT.splitlines(keepends=True)[1:])),
    ],
    ids=["on every row", "collar on the first row", "name on the first row", "upside down"],
)
def test_a_flat_table_is_desurveyed_and_is_no_table_of_points(tmp_path, text):
    (file,) = write_tables(tmp_path, flat=text)
    assert_the_two_holes(pvr.read_drillholes(file))
    assert_the_two_holes(pvr.read_drillholes(file, file, file))
    with refusal("read_drillholes"):
        pvr.read_samples(file)


def test_the_intervals_may_carry_the_angles(tmp_path):
    collar, angled = write_tables(tmp_path, collar=COLLAR, angled=ANGLED)
    assert_the_two_holes(pvr.read_drillholes(collar, None, angled))
    assert_the_two_holes(pvr.read_drillholes(collar, angled))


def test_angles_of_veins_are_no_surveys(tmp_path):
    veins = "hole,from,to,azimuth,dip\nA,0,10,90,30\n"
    collar, veins = write_tables(tmp_path, collar="hole,x,y,z,az,dip\nA,0,0,0,0,-90\n", veins=veins)
    holes = pvr.read_drillholes(collar, None, veins)
    assert_allclose(holes.points[-1], [0, 0, -10], atol=1e-9)
    assert_values(holes, dip=[30])


def test_a_flat_table_without_angles_needs_a_survey_or_is_vertical(tmp_path):
    flat, survey, rock = write_tables(
        tmp_path,
        flat="hole,x,y,z,from,to,length,eoh,CU\nA,0,0,9,0,2,2,8,1\nA,0,0,9,2,4,2,8,3\n",
        survey="hole,at,az,dip\nA,0,90,0\n",
        rock="hole,from,to,rock\nA,0,4,ox\n",
    )
    with refusal("unsurveyed='vertical'"):
        pvr.read_drillholes(flat)
    holes = pvr.read_drillholes(flat, unsurveyed="vertical", unsampled="zero")
    assert_allclose(holes.points[-1], [0, 0, 1])
    assert_values(holes, to=[2, 4, 8], CU=[1, 3, 0], length=[2, 2, np.nan])
    assert_allclose(pvr.read_drillholes(flat, survey).points[-1], [4, 0, 9], atol=1e-9)
    assert_values(pvr.read_drillholes(flat, survey, rock), CU=[1, 3], rock=["ox", "ox"])


def test_a_flat_table_with_two_collars_for_a_hole_is_refused(tmp_path):
    rows = "".join(f"A,{east},0,9,0,-90,{top},{top + 1},1\n" for top, east in enumerate([5, 5, 5, 50]))
    with refusal("first row: row 5 (hole A). Give each hole one collar"):
        pvr.read_drillholes(*write_tables(tmp_path, flat=HEADER + rows))


@pytest.mark.parametrize("hole", ["hole", "name_of_it"])
def test_points_that_have_from_and_to_are_still_points(tmp_path, hole):
    text = f"{hole},x,y,z,from,to,CU\nA,5,5,9,0,2,1\nA,5,5,7,2,4,2\nA,5,5,5,4,6,3\n"
    (file,) = write_tables(tmp_path, points=text)
    assert pvr.read_samples(file).points[:, 2].tolist() == [9, 7, 5]
    with refusal("read_samples"):
        pvr.read_drillholes(file, columns={"hole": hole}, unsurveyed="vertical")


@pytest.mark.parametrize("header", ["code,x,y,z,from,to", "hole,x,y,z,depth,n", "hole,x,y,n,from,to"])
def test_samples_stacked_at_their_collars_are_refused(tmp_path, header):
    with refusal("those of its collar"):
        pvr.read_samples(*write_tables(tmp_path, points=f"{header},CU\nA,5,5,9,0,2,1\nA,5,5,9,2,4,2\n"))
