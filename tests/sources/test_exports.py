"""The headers, layouts and labels that other programs export."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import assert_values, assert_warnings, refusal

import pv_reserves as pvr
from pv_reserves.io.headers import is_geographic, recognize
from pv_reserves.study.file import read_study


@pytest.fixture
def read(tmp_path):
    def read(text, reader=pvr.read_samples, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return reader(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize(
    ("role", "headers"),
    [
        ("hole", ["Drillhole Number", "Hole #", "DH_Name", "Drill Hole No.", "BH No", "Nombre del sondaje"]),
        ("x", ["UTM_East", "Easting_NAD83", "MGA94_Z51_E", "EastingLocal", "Collar Easting (m)", "X_UTM_17N"]),
        ("y", ["UTM_North", "Northing_NAD83", "UTM N", "Coordenada Norte"]),
        ("z", ["Collar RL", "Elevation_masl", "RL_AHD", "Collar_Elev"]),
        ("from", ["Sample From", "From_Depth_m", "Top Depth"]),
        ("dip", ["Collar_Dip", "Dip Angle"]),
    ],
)
def test_a_header_is_recognized_by_its_words(role, headers):
    others = ["Hole Type", "Hole Diameter", "Zn", "Ni", "Zone", "Sample Number", "Dip Direction", "Topo_RL", "Y2O3"]
    others += ["Mn", "Locn", "Zone_N", "Sample N"]
    for header in headers:
        assert recognize("a", [*others, header], [role], [], {}) == {role: header}


def test_a_usual_name_comes_before_a_phrase_and_two_phrases_are_refused():
    assert recognize("a", ["UTM_East", "X"], ["x"], [], {}) == {"x": "X"}
    with refusal("UTM_East, Local_East could each be"):
        recognize("a", ["UTM_East", "Local_East"], ["x"], [], {})


def test_longitudes_and_latitudes_are_recognized():
    assert all(map(is_geographic, ["Longitude", "LAT", "Long_WGS84", "lat_dd", "Latitud", "Lon (deg)"]))
    assert not any(map(is_geographic, ["Laterite", "Length", "La", "Easting"]))


@pytest.mark.parametrize("note", ['"ox; clay; py"', "ox; clay; py", '"a|b|c|d"', '"a\tb\tc"'])
@pytest.mark.parametrize("rows", [1, 3])
def test_other_separators_in_text_do_not_split_a_file(read, note, rows):
    samples = read("x,y,z,CU,note\n" + f"1,2,3,0.5,{note}\n" * rows + "1,2,3,0.5,fresh\n")
    assert_values(samples, CU=[0.5] * (rows + 1))


def test_one_byte_of_another_encoding_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a.csv").write_bytes(("x,y,z,rock\n" + "1,2,3,óxido\n" * 2).encode() + "1,2,3,óxido".encode("cp1252"))
    assert_values(pvr.read_samples(tmp_path / "a.csv"), rock=["óxido"] * 3)


def test_vulcan_describes_its_columns_below_the_header(read):
    text = (
        "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z,volume,cu,sg\n"
        "Variable descriptions:,,,,,,,Copper grade,Density\n"
        "Variable types:,,,,,,,float,double\n"
        "Variable defaults:,,,,,,,-0.5,2.7\n"
        "5,5,5,10,10,10,1000,1.5,2.7\n"
        "15,5,5,10,10,10,1000,-0.5,3\n"
    )
    for form in (text, re.sub(r"Variable \w+:", "", text)):
        assert_values(read(form, pvr.read_block_model), cu=[1.5, np.nan], sg=[2.7, 3])


@pytest.mark.parametrize("count", ["4", "4  number of variables", "4 # x, y, z and Cu", "4!nvar", "Made in 2019\n4"])
@pytest.mark.parametrize("rows", ["1 2 3 0.5\n4 5 6 1.5\n", "1 2 3\n0.5\n4 5\n6 1.5\n"])
def test_geo_eas_with_comments_and_wrapped_rows(read, count, rows):
    samples = read(f"Title\n{count}\nx\ny\nz\nCU\n{rows}")
    assert samples.points.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert_values(samples, CU=[0.5, 1.5])


def test_a_wrapped_record_that_lacks_a_value_is_refused(read):
    with refusal("another number of values"):
        read("Title\n4\nx\ny\nz\nCU\n1 2\n0.5\n4 5 6\n1.5\n")


def test_a_table_between_spaces_is_not_taken_for_geo_eas(read):
    assert read("x y z rock\n1 2 3 ox\n4 5 6 ox\n7 8 9 ox\n").n_points == 3


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("drilled", ["27.08.2019", "1.9.19", ""]),
        ("drilled", ["2019-08-27", "27/08/2019", "2019.08.27"]),
        ("tag", ["19-0412", "19-0413", "19-0414"]),
        ("SampleID", ["190412", "190413", "190413A"]),
        ("Sample No", ["000412", "000413", "000414"]),
    ],
)
@pytest.mark.parametrize("grade", ["0.5", "0,5"])
def test_dates_and_sample_numbers_are_text(read, header, cells, grade):
    samples = read(f"x;y;z;{header};CU\n" + "".join(f"1;2;3;{cell};{grade}\n" for cell in cells))
    assert_values(samples, CU=[0.5] * 3, **{header: cells})


def test_a_repeated_header_is_refused_only_if_it_is_needed(read):
    text = "x,y,z,CU,MO,MO\n1,2,0,3,4,5\n"
    assert_values(read(text, needed_columns="CU"), **{"CU": [3], "MO": [4], "MO (6)": [5]})
    with refusal("more than one column named MO"):
        read(text, needed_columns="MO")


def test_spaces_do_not_make_another_code(read):
    codes = ["HG ox", "HG ox\xa0", "HG  ox", "HG\xa0ox", "\u200bHG ox"]
    samples = read("hole,x,y,z,rock\n" + "".join(f"{code},1,2,3,{code}\n" for code in codes))
    assert_values(samples, rock=["HG ox"] * 5, hole=["HG ox"] * 5)


def test_codes_that_differ_in_case_are_reported_and_kept(read):
    samples = read("x,y,z,rock\n1,2,3,ox\n1,2,3,OX\n1,2,3,OX\n")
    assert_values(samples, rock=["ox", "OX", "OX"])
    assert_warnings(samples, "rock has codes that differ only in case: row 2 ('ox')")


def test_case_is_merged_to_the_commonest_spelling_in_all_files(tmp_path):
    tables = {
        "collar": "hole,x,y,z\ndh1,0,0,0\n",
        "survey": "hole,depth,azimuth,dip\nDh1,0,0,-90\n",
        "assay": "hole,from,to,rock\nDH1,0,1,ox\nDH1,1,2,OX\nDH1,2,3,OX\nDH1,3,4,Fresh\n",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    holes = pvr.read_drillholes(*(tmp_path / name for name in tables), merge_case=True)
    assert_values(holes, hole=["DH1"] * 4, rock=["OX", "OX", "OX", "Fresh"])


def workbook_with_results(path, results, *, awaits_calculation):
    """A workbook whose column CU has formulas, with the results that the program that wrote it stored."""
    book = openpyxl.Workbook()
    for row in [["x", "y", "z", "AU", "CU"], *([n, 2, 3, 1.5, f"=A{n + 2}*2"] for n in range(len(results)))]:
        book.active.append(row)
    book.calculation.fullCalcOnLoad = awaits_calculation
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    stored = iter(results)
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = re.sub(rb"<v ?/>|<v></v>", lambda _: f"<v>{next(stored)}</v>".encode(), parts[sheet])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("awaits_calculation", [True, False])
def test_a_formula_that_was_never_calculated_is_not_zero(tmp_path, awaits_calculation):
    path = workbook_with_results(tmp_path / "a.xlsx", [0, 0], awaits_calculation=awaits_calculation)
    with refusal("CU in row 2 has a formula that was never calculated"):
        pvr.read_samples(path)
    assert_values(pvr.read_samples(path, needed_columns="AU"), AU=[1.5, 1.5], CU=[np.nan, np.nan])


@pytest.mark.parametrize(("awaits_calculation", "warnings"), [(True, ["awaits calculation"]), (False, [])])
def test_a_calculated_formula_may_be_zero(tmp_path, awaits_calculation, warnings):
    samples = pvr.read_samples(
        workbook_with_results(tmp_path / "a.xlsx", [0, 2], awaits_calculation=awaits_calculation)
    )
    assert_values(samples, CU=[0, 2])
    assert_warnings(samples, *warnings)


def study_saved_as(folder, encoding, grade, comment=""):
    text = pvr.examples.path("study.toml").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^grade = .*", f'grade = "{grade}"  # {comment}', text)
    (folder / "a.toml").write_text(text, encoding=encoding)
    return folder / "a.toml"


@pytest.mark.parametrize(("encoding", "grade"), [("cp1251", "Медь"), ("cp1250", "złoto"), ("gbk", "铜矿")])
def test_a_study_in_another_code_page_is_refused(tmp_path, encoding, grade):
    with refusal("Save it as UTF-8"):
        read_study(study_saved_as(tmp_path, encoding, grade))
    assert read_study(study_saved_as(tmp_path, encoding, "CU", comment=grade)).samples.grade == "CU"
    assert read_study(study_saved_as(tmp_path, "utf-16", grade)).samples.grade == grade


def test_a_western_study_is_read_with_a_warning(tmp_path):
    with pytest.warns(pvr.DataWarning, match="read as cp1252"):
        assert read_study(study_saved_as(tmp_path, "cp1252", "Estaño")).samples.grade == "Estaño"
