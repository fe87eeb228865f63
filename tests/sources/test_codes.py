"""Codes for no data, detection limits and real negative values are told apart, by one rule for every reader."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, refusal
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr
from pv_reserves.findings import Findings
from pv_reserves.io.rules import Rules
from pv_reserves.paraview.panel import entries_of

HUNDREDS = list(np.arange(110.0, 900, 7))
NEAR_ONE = list(np.geomspace(0.21, 4.7, 90).round(2))
HUNDREDTHS = list(np.geomspace(0.002, 0.05, 90).round(4))
WHOLE_PPM = list(np.geomspace(1, 900, 200).round())
GOLD = list(np.geomspace(0.005, 30, 200).round(3))


def screened(name, values, kind=float, **rules):
    findings = Findings()
    result = Rules(**rules).screened(name, np.array(values, kind), "a", np.arange(len(values)), findings)
    findings.stop_if_fatal()
    return result, " ".join(map(str, findings.found))


@pytest.mark.parametrize("block_model", [False, True])
@pytest.mark.parametrize("kind", [float, np.float32])
@pytest.mark.parametrize(
    ("real", "codes"),
    [
        (NEAR_ONE, [-9966699]),
        (HUNDREDS, [-9, -9]),
        (WHOLE_PPM, [-9, -9]),
        (HUNDREDS, [-88, -88]),
        ([20 * value for value in HUNDREDS], [-999.25, -999.25]),
        ([200 * value for value in HUNDREDS], [99999] * 3),
        (NEAR_ONE, [-9.99, -9.99]),
        (NEAR_ONE, [-999.25]),
        (NEAR_ONE, [-7, -7, -8, -8, -9, -9, -99, -9966699, -5555]),
        (NEAR_ONE, [99999]),
        (HUNDREDS, [99999, 9999999]),
        (NEAR_ONE, [999.99, 999.99]),
        (NEAR_ONE, [1e30, 3.4e38, -3.4e38]),
        ([], [-9966699] * 3),
    ],
)
def test_a_code_is_missing_and_reported(real, codes, kind, block_model):
    values, report = screened("CU", real + codes, kind, block_model=block_model)
    assert_array_equal(values, np.array(real + [np.nan] * len(codes), kind))
    assert "They are missing" in report


def test_integers_become_floats_only_if_they_hold_a_code():
    assert_array_equal(screened("CU", [120, -999, 340, -9, -9], np.int32)[0], [120, np.nan, 340, np.nan, np.nan])
    assert screened("zone", [1, 2, 999], np.int32)[0].dtype == np.int32


@pytest.mark.parametrize("real", [NEAR_ONE, HUNDREDTHS, HUNDREDS, [1.3, 1.1, 1.05, 1.2]])
def test_minus_one_is_no_detection_limit_unless_the_smallest_values_say_so(real):
    with refusal("list it under missing"):
        screened("CU", [*real, -1, -1])
    assert np.isnan(screened("CU", [*real, -1, -1], block_model=True)[0][-2:]).all()


@pytest.mark.parametrize(
    ("real", "limits"),
    [
        (NEAR_ONE, [0.02]),
        (GOLD, [0.001, 0.005, 0.01, 0.02, 0.05]),
        (GOLD, [0.034, 0.069]),
        (WHOLE_PPM, [1, 2, 5, 10]),
        (list(np.geomspace(0.2, 300, 99).round(1)), [0.2, 0.5, 1, 2]),
    ],
)
def test_the_limits_of_several_laboratories_are_halved(real, limits):
    values, report = screened("AU", real + [-limit for limit in limits] * 2)
    assert_allclose(values, real + [limit / 2 for limit in limits] * 2)
    assert "below detection" in report


@pytest.mark.parametrize("name", ["Mn", "Zn", "Y", "Na", "Cu_PF", "Cu_top", "Au_ppm", "SiO2", "Mo", "In"])
def test_no_assay_is_taken_for_geometry_or_a_signed_quantity(name):
    assert_allclose(screened(name, [*NEAR_ONE, -0.02, -99])[0][-2:], [0.01, np.nan])


def test_negative_estimates_in_whole_ppm_are_kept():
    estimates = [*WHOLE_PPM, *range(-30, 0), -1, -2]
    assert_array_equal(screened("CU", estimates, block_model=True)[0], estimates)


@pytest.mark.parametrize(("real", "value"), [(NEAR_ONE, -0.5), (list(np.linspace(22, 65, 90)), -5)])
def test_a_round_value_that_is_not_beside_the_smallest_is_refused(real, value):
    with refusal("list it under missing"):
        screened("FE", [*real, value, value])


def test_a_limit_and_a_code_share_a_column():
    assert_allclose(screened("CU", [*NEAR_ONE, -0.02, -9, -9])[0][-3:], [0.01, np.nan, np.nan])


@pytest.mark.parametrize("name", ["LOI", "LOI_pct", "LOI1000", "Loss on ignition", "L.O.I.", "PPC", "d13C", "NSR"])
@pytest.mark.parametrize("negatives", [[-0.1], [-0.05, -0.05], [-1], [-0.31, -2.4]])
def test_a_signed_quantity_keeps_its_sign(name, negatives):
    values, report = screened(name, [*NEAR_ONE, *negatives, -9966699])
    assert_array_equal(values, [*NEAR_ONE, *negatives, np.nan])
    assert "They are kept" in report


def test_an_odd_negative_value_of_an_unknown_quantity_is_kept():
    values, report = screened("volatiles", [*NEAR_ONE, -0.37])
    assert values[-1] == -0.37
    assert "look like no code" in report


def test_a_code_is_found_among_negative_estimates():
    estimates = [*NEAR_ONE, *np.linspace(-0.09, -0.001, 40)]
    assert_array_equal(screened("CU", [*estimates, -1, -1], block_model=True)[0], [*estimates, np.nan, np.nan])


def test_high_grades_are_no_codes():
    for grades in ([*GOLD, 850], [*GOLD, 99], [*WHOLE_PPM, 999], [*WHOLE_PPM, 10000, 10000], list(range(100_000))):
        values, report = screened("AU", grades)
        assert (values.tolist(), report) == (grades, "")


def test_an_empty_list_of_codes_keeps_every_value():
    assert screened("CU", [1.5, 99999], missing={"CU": ()})[0][1] == 99999


@pytest.fixture
def read(tmp_path):
    def read(columns, **rules):
        rows = [
            ["east", "north", *columns],
            *([n, 0, *row] for n, row in enumerate(zip(*columns.values(), strict=True))),
        ]
        (tmp_path / "a.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return pvr.read_samples(tmp_path / "a.csv", columns={"x": "east", "y": "north", "z": "RL"}, **rules)

    return lambda columns, **rules: read({"RL": [0] * len(next(iter(columns.values())))} | columns, **rules)


def test_each_rule_is_set_by_column(read):
    samples = read(
        dict.fromkeys(["CU", "AU", "S"], (5, -0.2, "<0.4", 777, -99)),
        negatives={"cu": "keep", "*": "missing"},
        below_detection={"AU": "zero"},
        missing={"S": [777]},
    )
    nan = np.nan
    assert_values(samples, CU=[5, -0.2, 0.2, 777, nan], AU=[5, nan, 0, 777, nan], S=[5, nan, 0.2, nan, nan])


@pytest.mark.parametrize("rule", [{"negatives": {"LIO": "keep"}}, {"missing": {"LIO": 1}}, {"needed_columns": "LIO"}])
def test_a_rule_for_an_unknown_column_is_refused(read, rule):
    with refusal("No file has a column 'LIO'"):
        read({"LOI": [1]}, **rule)


def test_a_rule_by_column_is_checked():
    with refusal("negatives cannot be 'kep'"):
        pvr.filters.ReadSamples(negatives={"LOI": "kep"})


def test_paraview_joins_the_two_fields_of_a_rule():
    entries = entries_of(pvr.filters.ReadSamples)
    negatives, missing = entries["negatives"], entries["missing"]
    assert negatives.value("missing", None) == "missing"
    assert negatives.value("missing", "LOI = keep") == {"*": "missing", "LOI": "keep"}
    assert missing.value("-99", "CU = -1 -9, AU =") == {"*": ["-99"], "CU": ["-1", "-9"], "AU": []}


@pytest.mark.parametrize("rule", ["auto", "missing", "below_detection"])
def test_no_rule_touches_geometry(read, rule):
    geometry = dict.fromkeys(["DIP", "Collar Dip", "AZ", "MID_Z", "Z_FROM", "Depth", "Latitude"], (-60, -99, -999, 5))
    assert_values(read(geometry, negatives=rule), **geometry)


def test_yttrium_is_no_coordinate(read):
    assert_values(read({"Y": [12, -99], "Y_ppm": [12, -99]}), Y=[12, np.nan], Y_ppm=[12, np.nan])


def test_a_column_that_is_not_needed_never_stops_the_reading(read):
    columns = {"CU": [1.5, 2.5, 3.5, 4.5, 5.5, 6.5], "MO": [0.1, "lost", -5, '"0,5"', 300, 0.2]}
    samples = read(columns, needed_columns=["CU"], grade_units={"MO": "%"})
    assert_values(samples, CU=columns["CU"], MO=[0.1, np.nan, np.nan, np.nan, np.nan, 0.2])
    assert_warnings(samples, "MO is not a number", "MO is negative", "more than the whole rock")
    for needed in (None, ["mo"]):
        with refusal("MO is not a number"):
            read(columns, needed_columns=needed)
