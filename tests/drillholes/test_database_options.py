"""What the options of a drillhole database do to the holes, and to the table of their problems."""

import numpy as np
import pytest
from helpers import assert_values, refusal, results, write_tables
from numpy.testing import assert_allclose

import pv_reserves as pvr

COLLAR = "hole,x,y,z,length\nB,100,200,50,8\nA,110,200,50,2\n"
SURVEY = "hole,depth,azimuth,dip\nA,0,90,-30\nB,0,0,-90\n"
ASSAY = "hole,from,to,CU\nA,0,2,1\nB,0,2,3\nB,4,6,5\n"


@pytest.fixture
def files(tmp_path):
    return write_tables(tmp_path, collar=COLLAR, survey=SURVEY, assay=ASSAY)


@pytest.mark.parametrize(
    ("dips", "used", "up"),
    [("auto", "negative_down", -1), ("negative_down", "negative_down", -1), ("positive_down", "positive_down", 1)],
)
def test_the_sign_of_the_dip_sends_holes_down_or_up(files, dips, used, up):
    holes = pvr.read_drillholes(*files, dips=dips)
    assert_values(holes, hole=["B", "B", "A"], to=[2, 6, 2], CU=[3, 5, 1])
    assert_allclose(holes.points[[3, 5]], [[100, 200, 50 + 6 * up], [110 + np.sqrt(3), 200, 50 + up]])
    assert [results(holes)[name] for name in ("holes", "intervals", "dips")] == [2, 3, used]
    assert pvr.check_drillholes(*files, dips=dips)["problem"].str.contains("upward").sum() == (2 if up > 0 else 0)


def test_unsampled_ground_can_be_barren_down_to_the_end_of_the_hole(files):
    assert_values(pvr.read_drillholes(*files, unsampled="zero"), to=[2, 4, 6, 8, 2], CU=[3, 0, 5, 0, 1])
    table = pvr.check_drillholes(*files, unsampled="zero")
    assert_values(
        table,
        file=["assay.csv"] * 2,
        row=[4, 0],
        problem=["a gap above an interval", "CU is unsampled over a length of 4 of 10"],
        detail=["hole B", ""],
        action=["Gaps count as unsampled ground.", "It is zero there, as asked."],
        fatal=[0, 0],
    )


@pytest.mark.parametrize(("unsurveyed", "fatal"), [("refuse", 1), ("vertical", 0)])
def test_the_check_finds_holes_without_a_survey_fatal_unless_they_are_vertical(files, unsurveyed, fatal):
    collar, _, assay = files
    table = pvr.check_drillholes(collar, None, assay, unsurveyed=unsurveyed).query("problem == 'a hole has no survey'")
    assert_values(table, row=[2, 3], fatal=[fatal, fatal])


def test_every_interval_table_is_read_and_checked(files, tmp_path):
    (rocks,) = write_tables(tmp_path, rocks="hole,from,to,rock\nA,0,1,ox\nA,1.5,2,fresh\n")
    holes = pvr.read_drillholes(*files, rocks)
    assert_values(holes, to=[2, 6, 1, 1.5, 2], CU=[3, 5, 1, 1, 1], rock=["", "", "ox", "", "fresh"])
    assert_values(pvr.check_drillholes(*files, rocks), file=["assay.csv", "rocks.csv"], row=[4, 3])


@pytest.mark.parametrize("read", [pvr.read_drillholes, pvr.check_drillholes])
def test_a_missing_interval_table_is_refused(files, read):
    with pytest.raises(pvr.InputError):
        read(*files[:2])
    with refusal("nothing.csv"):
        read(*files[:2], files[2].with_name("nothing.csv"))


def test_a_database_needs_a_table_of_intervals():
    with pytest.raises(pvr.InputError, match="at least one from-to table"):
        pvr.read_drillholes(pvr.examples.path("collar.csv"), pvr.examples.path("assay.csv"))


@pytest.mark.parametrize("density", ["SG", "DENSITY", "Bulk Dens (t/m3)", "densidad", "SG_meas"])
def test_unsampled_ground_keeps_its_missing_density(tmp_path, density):
    assay = f"hole,from,to,CU,{density}\nA,0,1,1,2.7\nA,1,2,,\n"
    files = write_tables(tmp_path, collar="hole,x,y,z\nA,0,0,0\n", survey=SURVEY, assay=assay)
    assert_values(pvr.read_drillholes(*files, unsampled="zero"), CU=[1, 0], **{density: [2.7, np.nan]})


def test_the_check_lists_the_options_that_reading_would_refuse(tmp_path):
    assay = "hole,from,to,CU,AU_ppm\nA,0,2,500,1\n"
    files = write_tables(tmp_path, collar=COLLAR.replace(",x,", ",x_ft,"), survey=SURVEY, assay=assay)
    options = {"length_unit": "m", "grade_units": {"CU": "%", "AU_ppm": "%"}, "text_columns": ["zone", "code"]}
    problems = pvr.check_drillholes(*files, **options).query("fatal == 1")["problem"]
    expected = ["column 'zone'", "column 'code'", "is in ft", "more than the whole rock", "says ppm"]
    assert len(problems) == len(expected)
    for words, problem in zip(expected, problems, strict=True):
        assert words in problem
        with refusal(words):
            pvr.read_drillholes(*files, **options)


@pytest.mark.parametrize("collar", ["hole,x,y,z\nA,1,?,1\nB,1,1,1\n", "hole,p,q,z\nA,1,1,1\n", "hole,x,y,z\n"])
def test_a_bad_file_does_not_hide_the_problems_of_the_others(tmp_path, collar):
    files = write_tables(
        tmp_path,
        collar=collar,
        survey=SURVEY + "A,9,0,-130\n",
        assay=ASSAY + "B,5,7,1\n",
        ragged="hole,from,to,rock\n" + "A,0,1,ox\n" * 3 + "A,1,2,ox,3\n",
    )
    assert set(pvr.check_drillholes(*files).query("fatal == 1")["file"]) == {file.name for file in files}
