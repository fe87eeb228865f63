"""The rules that all readers of tables share, tried on each of them."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, metadata_of, refusal, results

import pv_reserves as pvr


def write_files(folder, cells, header="CU", east="x", saved_as="utf-8"):
    """The same column of cells in a table of points, and down one drillhole."""
    tables = {
        "points": [(east, "y", "z", header), *((10 * n + 5, 5, 5, cell) for n, cell in enumerate(cells))],
        "collar": [("hole", east, "y", "z"), ("A", 0, 0, 0)],
        "survey": [("hole", "depth", "azimuth", "dip"), ("A", 0, 0, -90)],
        "assay": [("hole", "from", "to", header), *(("A", n, n + 1, cell) for n, cell in enumerate(cells))],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), saved_as)
    return [folder / f"{name}.csv" for name in tables]


@pytest.fixture(params=["samples", "drillholes", "block model"])
def read(request, tmp_path):
    def read(cells, header="CU", east="x", saved_as="utf-8", **rules):
        points, *database = write_files(tmp_path, cells, header, east, saved_as)
        if request.param == "samples":
            return pvr.read_samples(points, **rules)
        if request.param == "drillholes":
            return pvr.read_drillholes(*database, **rules)
        return pvr.read_block_model(points, block_size=10, **rules)

    return read


@pytest.fixture
def check(tmp_path):
    def check(cells, header="CU", east="x", saved_as="utf-8", **rules):
        return pvr.check_drillholes(*write_files(tmp_path, cells, header, east, saved_as)[1:], **rules)

    return check


def test_a_clean_file_is_read_without_warnings_or_units(read):
    data = read([1.5, 2])
    assert_values(data, CU=[1.5, 2])
    assert_warnings(data)
    assert data.active_scalars_name == "CU"
    assert metadata_of(data)["length_unit"] is None
    assert metadata_of(data)["arrays"] == {}


def test_the_listed_codes_and_words_are_missing(read):
    data = read([1.5, 777, "lost", 2], missing=[777, "LOST"])
    assert_values(data, CU=[1.5, np.nan, np.nan, 2])
    assert_warnings(data, "CU has 2 codes for a missing value: row 3 ('777'), row 4 ('lost')")


@pytest.mark.parametrize(("rule", "grade"), [("half", 0.1), ("limit", 0.2), ("zero", 0), ("missing", np.nan)])
def test_a_value_below_detection_follows_its_rule(read, rule, grade):
    assert_values(read([1.5, "<0.2"], below_detection=rule), CU=[1.5, grade])


@pytest.mark.parametrize(("rule", "grade"), [("keep", -2), ("missing", np.nan)])
def test_a_negative_grade_follows_its_rule(read, rule, grade):
    assert_values(read([10.5, 12.5, -2], negatives=rule), CU=[10.5, 12.5, grade])


@pytest.mark.parametrize(("decimal", "grade"), [(",", 1.234), (".", 1234)])
def test_the_decimal_separator_settles_an_ambiguous_number(read, decimal, grade):
    assert_values(read([2, "1,234"], decimal=decimal), CU=[2, grade])


def test_a_stated_encoding_is_used(read):
    assert_values(read([1.5], header="Медь", saved_as="cp1251", encoding="cp1251"), Медь=[1.5])


def test_a_text_column_keeps_its_digits_as_codes(read):
    assert_values(read(["01", "2"], header="zone", text_columns=["zone"]), zone=["01", "2"])


def test_a_header_is_given_its_role(read):
    assert read([1.5, 2], east="across", columns={"x": "across"}).bounds == read([1.5, 2]).bounds


@pytest.mark.parametrize("rules", [{"columns": {"x": "nothing"}}, {"text_columns": ["nothing"]}])
def test_a_rule_for_a_column_that_no_file_has_is_refused(read, rules):
    with refusal("No file has a column 'nothing'"):
        read([1.5], **rules)


def test_stated_units_are_kept_and_their_grade_is_shown(read):
    data = read(["1.5\t3"], header="CU\tAU", length_unit="ft", grade_units={"AU": "g/t"})
    assert metadata_of(data)["length_unit"] == "ft"
    assert metadata_of(data)["arrays"] == {"AU": {"unit": "g/t"}}
    assert data.active_scalars_name == "AU"


def test_without_stated_units_the_first_grade_is_shown(read):
    assert read(["ox\t1.5\t3"], header="rock\tCU\tAU").active_scalars_name == "CU"


def test_a_header_states_the_unit_of_length(read):
    assert metadata_of(read([1.5], east="x_ft"))["length_unit"] == "ft"
    assert metadata_of(read([1.5], east="x_ft", length_unit="ft"))["length_unit"] == "ft"
    with refusal("is in ft, and length_unit is not"):
        read([1.5], east="x_ft", length_unit="m")


@pytest.mark.parametrize(("header", "unit"), [("AU_ppm", "g/t"), ("AU_gpt", "ppm"), ("CU_pct", "%")])
def test_a_unit_that_agrees_with_its_header_is_accepted(read, header, unit):
    assert metadata_of(read([1.5], header=header, grade_units={header: unit}))["arrays"][header] == {"unit": unit}


@pytest.mark.parametrize(("unit", "whole_rock"), [("%", 100), ("ppm", 1_000_000), ("g/t", 1_000_000)])
def test_a_grade_may_reach_the_whole_rock_and_no_more(read, unit, whole_rock):
    assert_values(read([1, whole_rock], grade_units={"CU": unit}), CU=[1, whole_rock])
    with refusal("more than the whole rock"):
        read([1, whole_rock + 0.5], grade_units={"CU": unit})


@pytest.mark.parametrize(
    ("units", "message"), [({"ZN": "%"}, "A key of grade_units cannot be 'ZN'"), ({"CU": "oz"}, "The unit of CU")]
)
def test_an_unknown_grade_or_unit_is_refused(read, units, message):
    with refusal(message):
        read([1.5], grade_units=units)


def test_the_history_counts_all_rows_of_a_finding_and_lists_the_first_200(read):
    (finding,) = results(read([1.5, *[-99] * 250]))["findings"]
    assert finding["count"] == 250
    assert finding["rows"] == list(range(3, 203))
    assert finding["details"] == ["'-99'"] * 200


@pytest.mark.parametrize(
    ("cells", "rules", "words"),
    [
        ([1.5, 777], {"missing": [777]}, "1 codes for a missing value"),
        ([1.5, "<0.2"], {"below_detection": "zero"}, "below_detection='zero'"),
        ([1.5, -0.1], {"negatives": "missing"}, "1 negative values"),
        ([1.5, "<0.2"], {"header": "Медь", "saved_as": "cp1251", "encoding": "cp1251"}, "Медь has 1 values"),
    ],
)
def test_the_check_reports_what_a_rule_does(check, cells, rules, words):
    (row,) = check(cells, **rules).itertuples()
    assert (row.file, row.row, row.detail, row.fatal) == ("assay.csv", 3, repr(str(cells[1])), 0)
    assert words in row.problem + row.action


@pytest.mark.parametrize(
    ("cells", "rules"), [([2, "1,234"], {"decimal": ","}), ([1, 2, "2b"], {"text_columns": ["CU"]})]
)
def test_a_rule_settles_what_the_check_finds_fatal(check, cells, rules):
    assert check(cells)["fatal"].tolist() == [1]
    assert check(cells, **rules).empty


def test_the_check_lists_a_header_that_it_cannot_recognize(check):
    (problem,) = check([1.5], east="across").query("fatal == 1")["problem"]
    assert "looks like the 'x' column" in problem
    assert check([1.5], east="across", columns={"x": "across"}).empty


def test_samples_keep_their_places_and_their_holes(tmp_path):
    (tmp_path / "a.csv").write_text("hole,x,y,z,CU\nA,1,2,3,0.5\nB,4,5,6,1\n")
    samples = pvr.read_samples(tmp_path / "a.csv")
    assert samples.points.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert samples.verts.tolist() == [1, 0, 1, 1]
    assert set(samples.point_data) == {"hole", "CU"}
    assert results(samples) == {"samples": 2, "findings": []}


def test_samples_without_elevations_lie_at_zero(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,CU\n1000,2000,0.5\n")
    samples = pvr.read_samples(tmp_path / "a.csv")
    assert samples.points.tolist() == [[1000, 2000, 0]]
    assert list(samples.point_data) == ["CU"]
    assert_warnings(samples, "there is no elevation column")
