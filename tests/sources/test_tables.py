import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.io import paths

CLEAN = "hole,x,y,z,CU\n007,1000.5,7500000.25,10,0.5\nAñ-2,1001,7500001,11,1.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "points.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return pvr.read_samples(tmp_path / "points.csv", **options)

    return read


def grades(*cells):
    return "x,y,z,CU\n" + "".join(f"{row},0,0,{cell}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("CU\n", "CU\n-,m,m,(m),%\n") + "Total,2001.5,15000001.25,21,1.75\n",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("7500000", "7.500.000"),
        CLEAN.replace("7500000.25", '"7,500,000.25"'),
        "Assays of 2024,,,,\n\n" + CLEAN.replace("\n", "\n,,,,\n"),
        CLEAN.replace("hole,x,y,z", " Hole_ID , EASTING (m), Northing , RL "),
        CLEAN.replace("hole,x,y,z", "Sondaje,Este,Norte,Elevación"),
    ],
)
def test_every_form_of_a_file_reads_the_same(read, content):
    samples = read(content)
    assert samples.points.tolist() == [[1000.5, 7500000.25, 10], [1001, 7500001, 11]]
    assert list(samples["CU"]) == [0.5, 1.25]
    assert list(samples["hole"]) == ["007", "Añ-2"]


def test_geo_eas_in_two_dimensions(read):
    with pytest.warns(pvr.DataWarning) as caught:
        samples = read("A title\n3\nXlocation in m\nYlocation in m\nV, in ppm\n1\t 2 .5\n3 4 1E31\n\n")
    assert "z = 0" in str(caught[-1].message)
    assert samples.points.tolist() == [[1, 2, 0], [3, 4, 0]]
    assert_allclose(samples["V, in ppm"], [0.5, np.nan])


@pytest.mark.parametrize(("rule", "share"), [("half", 0.5), ("limit", 1), ("zero", 0), ("missing", np.nan)])
def test_codes_and_detection_limits(read, rule, share):
    with pytest.warns(pvr.DataWarning) as caught:
        samples = read(grades(1, 2, -99, "-999.0", "1E31", "", "NS", "<0.02", -0.04), below_detection=rule)
    assert_allclose(samples["CU"], [1, 2, *[np.nan] * 5, 0.02 * share, 0.04 * share])
    assert ["3 codes" in str(caught[0].message), "2 values below" in str(caught[1].message)] == [True, True]


def test_signed_values_are_kept(read):
    assert list(read(grades(-1.5, -0.2, -0.7, -2, 0.3, 1))["CU"]) == [-1.5, -0.2, -0.7, -2, 0.3, 1]


@pytest.mark.parametrize(
    ("content", "message", "option", "last"),
    [
        (grades(0.5, 0.7, -9), r"too large for a detection limit: row 4 \('-9'\)", {"missing": [-9]}, np.nan),
        (grades(0.5, 0.7, "lost"), r"CU is not a number: row 4 \('lost'\)", {"missing": ["lost"]}, np.nan),
        (grades(1, 2, '"1,234"'), "decimal=", {"decimal": ","}, 1.234),
        (grades(1, 2, '"1,234"'), "decimal=", {"decimal": "."}, 1234),
        ("a,y,z,CU\n1,2,3,4\n", "looks like the 'x' column", {"columns": {"x": "a"}}, 4),
        ("x,east,y,CU\n1,2,3,4\n", "x, east could each be", {"columns": {"x": "x"}}, 4),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, message, option, last):
    with pytest.raises(pvr.InputError, match=message):
        read(content)
    assert_allclose(read(content, **option)["CU"][-1], last)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("x,y,CU\n", "no rows"),
        ("x,y,CU\n1,2,3\n1,2,3\n1,2,3,5\n", "row 4"),
        ("x,y,CU,CU\n1,2,3,4\n", "more than one column named CU"),
        ("Title\n3\nx\ny\nCU\n1 2 3\n1 2\n", "row 7"),
        ('x,y,CU,note\n1,2,3,"6 inch\n1,2,3,a\n1,2,3,b\n', "never closed"),
        (b"PK\x03\x04\x14\x00\x06\x00abcdefghijklmnop", "not a text file"),
    ],
)
def test_broken_files(read, content, message):
    with pytest.raises(pvr.InputError, match=message):
        read(content)


def test_a_mistyped_file_name_gets_a_suggestion(read, tmp_path):
    read(CLEAN)
    with pytest.raises(pvr.InputError, match=r"Did you mean 'points\.csv'"):
        pvr.read_samples(tmp_path / "pionts.csv")


def test_public_geo_eas_files(data):
    walker, cluster = pvr.read_samples(data / "walker_lake/walker.dat"), pvr.read_samples(data / "gslib/cluster.dat")
    assert walker["V variable, concentration in ppm"].mean() == pytest.approx(435.30, abs=0.005)
    assert np.isnan(walker["U variable, concentration in ppm"]).sum() == 195
    assert (cluster.n_points, cluster["Primary"].mean()) == (140, pytest.approx(4.350, abs=0.0005))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(path)
    return book


def test_a_workbook_reads_as_the_clean_file(tmp_path):
    rows = [
        ["Assays"],
        [],
        [" Hole ", "X", "Y", "Z", "CU"],
        [7, 1000.5, 7500000.25, 10, 0.5],
        ["Añ-2", 1001, 7500001, 11, "1.25"],
    ]
    book = workbook(tmp_path / "a.xlsx", Notes=[["draft"]], Points=rows)
    with pytest.raises(pvr.InputError, match=r"more than one sheet: Notes, Points\. Name one, as 'a\.xlsx#Notes'"):
        pvr.read_samples(tmp_path / "a.xlsx")
    samples = pvr.read_samples(tmp_path / "a.xlsx#Points")
    assert samples.points.tolist() == [[1000.5, 7500000.25, 10], [1001, 7500001, 11]]
    assert (list(samples["CU"]), list(samples["hole"])) == ([0.5, 1.25], ["007", "Añ-2"])
    for value, form, message in (("=1+1", "General", "row 4 has a formula"), (0.012, "0.0%", "1.2 for 1.2%")):
        book["Points"]["E4"].value, book["Points"]["E4"].number_format = value, form
        book.save(tmp_path / "a.xlsx")
        with pytest.raises(pvr.InputError, match=message):
            pvr.read_samples(tmp_path / "a.xlsx#Points")


@given(
    st.lists(st.tuples(st.floats(0, 8e6), st.floats(0, 1e4)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["{}", '"{}"', " {} "]),
)
def test_any_numbers_survive_any_dialect(tmp_path_factory, rows, marks, encoding, cell):
    rows, path = np.round(rows, 5), tmp_path_factory.mktemp("a") / "a.csv"
    lines = [["Furo", "Leste", "Norte", "Teor"], *(["é1", "0", f"{y:.5f}", f"{z:.5f}"] for y, z in rows)]
    path.write_text(
        "\n".join(marks[0].join(cell.format(c.replace(".", marks[1])) for c in line) for line in lines), encoding
    )
    samples = pvr.read_samples(path)
    assert_allclose(np.c_[samples.points[:, 1], samples["Teor"]], rows, rtol=0, atol=1e-9)


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "LARGEST_FILE", 10)
    (tmp_path / "a.csv").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(pvr.InputError, match="the limit is"):
        pvr.read_samples(tmp_path / "a.csv")
