"""Compositing, capping, metal equivalents and selection."""

import numpy as np
import pytest
import pyvista as pv
from helpers import assert_values, assert_warnings, described, metadata_of, refusal, results, samples_at
from numpy.testing import assert_allclose

import pv_reserves as pvr

NAN = np.nan


def drillholes(tops, bottoms, hole="A", **arrays):
    """Vertical holes from z = 0, with hole A at x = 0 and hole B at x = 10."""
    names = np.broadcast_to(hole, len(tops)).copy()
    depths = np.column_stack([tops, bottoms]).ravel()
    points = np.column_stack([10.0 * (names == "B").repeat(2), np.zeros(len(depths)), -depths])
    holes = pv.PolyData(points, lines=[number for n in range(len(tops)) for number in (2, 2 * n, 2 * n + 1)])
    for name, values in {"hole": names, "from": tops, "to": bottoms, **arrays}.items():
        holes.cell_data[name] = np.asarray(values)
    return holes


def samples_with(**arrays):
    count = len(next(iter(arrays.values())))
    return samples_at(np.outer(np.arange(count), [1, 0, 0]), **arrays)


def test_composites_are_means_by_length_with_their_depths_and_units():
    holes = drillholes([1, 0, 0], [4, 1, 2], ["B", "B", "A"], CU=[5.0, 1, 2], AU=[1.0, 2, 3], zone=[8, 7, 7])
    holes.set_active_scalars("AU")
    samples = described(holes, "CU", unit="%").reserves.composite(length=3)
    assert_values(samples, hole=["B", "B", "A"], CU=[11 / 3, 5, 2], CU_length=[3, 1, 2], zone=[8, 8, 7])
    assert_values(samples, **{"from": [0, 3, 0], "to": [3, 4, 2]})
    assert_allclose(samples.points, [[10, 0, -1.5], [10, 0, -3.5], [0, 0, -1]])
    assert metadata_of(samples)["arrays"] == {
        "CU": {"unit": "%"},
        "CU_length": {"kind": "length"},
        "AU_length": {"kind": "length"},
    }
    assert (samples.active_scalars_name, results(samples)) == ("AU", {"composites": 3})
    assert_warnings(samples)


def test_composites_show_their_first_grade_if_the_holes_showed_a_depth():
    holes = drillholes([0.0], [2.0], CU=[1.0])
    holes.set_active_scalars("to")
    assert holes.reserves.composite(length=2).active_scalars_name == "CU"


def test_the_points_of_a_bent_interval_divide_its_depths_as_they_divide_its_length():
    holes = pv.PolyData([[0.0, 0, 0], [0, 0, -3], [1, 0, -3]], lines=[3, 0, 1, 2])
    for name, value in {"hole": "A", "from": 10.0, "to": 18.0, "CU": 1.0, "vtkOriginalCellIds": 0}.items():
        holes.cell_data[name] = np.array([value])
    samples = holes.reserves.composite(length=2)
    assert_allclose(samples.points, [[0, 0, -0.5], [0, 0, -1.5], [0, 0, -2.5], [0.5, 0, -3]])
    assert "vtkOriginalCellIds" not in samples.point_data


@pytest.mark.parametrize(
    ("bottom", "residual", "lengths"),
    [(4.5, "keep", [4, 0.5]), (5.9, "keep", [4, 1.9]), (5.9, "merge", [5.9]), (6.0, "merge", [4, 2])],
)
def test_a_last_piece_is_merged_only_if_it_is_under_half_the_length(bottom, residual, lengths):
    samples = drillholes([0], [bottom], CU=[1.0]).reserves.composite(length=4, residual=residual)
    assert samples["CU_length"].tolist() == pytest.approx(lengths)


def test_composites_start_anew_in_each_domain():
    holes = drillholes([0, 1], [1, 4], CU=[1.0, 5], rock=["ox", "fresh"])
    assert_values(holes.reserves.composite(length=4, domain="rock"), CU=[1, 5], to=[1, 4], rock=["ox", "fresh"])


def test_a_grade_is_left_out_where_less_than_the_coverage_is_sampled():
    holes = drillholes([0, 1, 4, 6, 8], [1, 4, 6, 8, 9], CU=[2, NAN, 3, NAN, 2], AU=[1, 1, 1, 1, NAN])
    samples = holes.reserves.composite(length=4, min_coverage=0.5)
    assert samples.n_points == results(samples)["composites"] == 2
    assert_values(samples, CU=[NAN, 3], CU_length=[0, 2], AU=[1, 1], AU_length=[4, 4])
    assert_warnings(
        samples,
        "there is no CU in 55.6%, AU in 11.1%",
        "CU is left out of 2 composites that are less than 50% sampled. They hold 40.00% of its metal",
    )


def test_rounding_does_not_leave_out_a_whole_composite():
    samples = drillholes([0], [0.9], CU=[1.0]).reserves.composite(length=0.1, min_coverage=1)
    assert samples["CU"].tolist() == [1] * 9


@pytest.mark.parametrize(
    ("holes", "options", "message"),
    [
        (drillholes([0], [1], CU=[1.0]), {"min_coverage": 0.6}, "No composite has a grade"),
        (drillholes([0], [1], CU=[1.0]), {"domain": "hole"}, "domain cannot be 'hole'"),
        (drillholes([0], [1], CU=[1.0]), {"domain": "rock"}, "no cell array 'rock'"),
        (drillholes([0], [1000], CU=[1.0]), {"length": 1e-9}, "over 100 million composites"),
        (drillholes([0, 2], [1, 2], CU=[1.0, 1]), {}, "In hole A, the interval from 2 to 2 is empty"),
        (drillholes([0, 1], [2, 3], CU=[1.0, 1]), {}, "the interval from 1 to 3 is empty or overlaps"),
        (drillholes([0], [1], CU=[1.0]).tube(radius=1), {}, "interval"),
        (samples_with(CU=[1.0]), {}, "need the cell arrays 'hole', 'from' and 'to'"),
    ],
)
def test_what_cannot_be_composited_is_refused(holes, options, message):
    with refusal(message):
        holes.reserves.composite(**{"length": 2} | options)


@pytest.mark.parametrize(
    ("weights", "removed"),
    [
        ({}, 6 / 15),
        ({"CU_length": [3, 9, 1, 0.5]}, 3 / 12),
        ({"CU_length": [3, 9, 1, 0.5], "CU_weight": [2, NAN, 2, 1]}, 6 / 20),
    ],
)
def test_the_metal_above_a_cap_is_weighed_by_weights_or_else_by_length(weights, removed):
    samples = described(samples_with(CU=[1, NAN, 4, 10], **weights), "CU", unit="%").reserves.top_cut("CU", cap=4)
    assert_values(samples, CU_capped=[1, NAN, 4, 4], CU=[1, NAN, 4, 10])
    assert results(samples) == {"capped": 1, "metal_removed": pytest.approx(removed)}
    assert metadata_of(samples)["arrays"]["CU_capped"] == {"sources": ["CU"], "metal": "CU", "unit": "%", "cap": 4}
    assert_warnings(samples, f"Capping CU at 4 lowers 1 samples and removes {removed:.2%}")


def test_a_cap_above_barren_samples_removes_nothing_and_says_nothing():
    samples = samples_with(CU=[0.0, 0]).reserves.top_cut("CU", cap=1)
    assert results(samples) == {"capped": 0, "metal_removed": 0}
    assert_warnings(samples)


def test_a_grade_that_is_capped_twice_still_has_its_weights():
    samples = samples_with(CU=[1.0, 9], CU_weight=[3, 1]).reserves.top_cut("CU", cap=7)
    samples = samples.reserves.top_cut("CU_capped", cap=5)
    assert results(samples.reserves.histogram("CU_capped_capped"))["mean"] == 2


@pytest.mark.parametrize(("recoveries", "factor"), [(None, 0.75), ((0.9, 0.6), 0.5)])
def test_an_equivalent_grade_counts_each_metal_by_price_and_recovery(recoveries, factor):
    samples = described(samples_with(CU=[1.0, 2], AU=[4.0, 0]), "CU", unit="%")
    samples = samples.reserves.equivalent_grade(["CU", "AU"], prices=(80, 60), recoveries=recoveries)
    assert_values(samples, CU_equivalent=[1 + 4 * factor, 2])
    assert results(samples)["factors"] == pytest.approx([1, factor])
    assert metadata_of(samples)["arrays"]["CU_equivalent"] == {"unit": "%", "value_of": ["CU", "AU"]}
    assert_warnings(samples)


@pytest.mark.parametrize(("unassayed", "grade"), [("missing", NAN), ("zero", 2)])
def test_only_a_lesser_metal_can_count_as_zero_where_it_is_unassayed(unassayed, grade):
    samples = samples_with(CU=[1, 2, NAN, NAN], AU=[4, NAN, 1, 1])
    samples = samples.reserves.equivalent_grade(["CU", "AU"], prices=(2, 1), unassayed=unassayed)
    assert_values(samples, CU_equivalent=[3, grade, NAN, NAN])
    assert_warnings(samples, f"1 samples of CU lack another of the metals, which is taken as {unassayed}")


@pytest.mark.parametrize(
    "options", [{"prices": 1}, {"prices": (1, 1), "recoveries": 1}, {"prices": 1, "recoveries": 1}]
)
def test_each_metal_needs_its_price_and_recovery(options):
    with refusal("for each of the 2 grades"):
        samples_with(CU=[1.0], AU=[1.0]).reserves.equivalent_grade(["CU", "AU"], **options)


@pytest.mark.parametrize(
    ("array", "options", "kept"),
    [
        ("code", {}, [1, 2, 3]),
        ("code", {"minimum": 2}, [2, 3]),
        ("code", {"maximum": 2}, [0, 1, 2]),
        ("code", {"minimum": 0, "maximum": 1}, [0, 1]),
        ("code", {"values": [0, 3.0]}, [0, 3]),
        ("code", {"values": [0, 2, 3], "minimum": 1, "maximum": 2}, [2]),
        ("rock", {"values": "1.0"}, [0, 4]),
        ("rock", {"values": ["1", "ox"]}, [1, 2, 3]),
    ],
)
def test_samples_are_selected_by_flag_code_or_inclusive_limits(array, options, kept):
    samples = samples_with(code=[0, 0.5, 2, 3, NAN], rock=["1.0", "1", "ox", "ox", "1.0"], CU=np.arange(5.0))
    samples.set_active_scalars("CU")
    chosen = described(samples, "CU", unit="%").reserves.select(array, **options)
    assert chosen["CU"].tolist() == chosen.points[:, 0].tolist() == kept
    assert results(chosen) == {"kept": len(kept), "left_out": 5 - len(kept)}
    assert (chosen.active_scalars_name, metadata_of(chosen)["arrays"]) == ("CU", {"CU": {"unit": "%"}})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "'code' is zero in every sample"),
        ({"minimum": 1}, "No sample has code within the limits"),
        ({"values": [0, 7]}, "No sample has code = 7. The codes are 0."),
    ],
)
def test_a_selection_of_nothing_is_refused(options, message):
    with refusal(message):
        samples_with(code=[0.0, 0]).reserves.select("code", **options)


def test_a_recovery_of_zero_is_refused():
    with pytest.raises(pvr.InputError, match="each of recoveries must be a number, above 0"):
        pvr.examples.samples().reserves.equivalent_grade(["CU", "AU"], prices=[90, 72], recoveries=[0, 1])
