"""The mean grade against the distance from a logged contact."""

import numpy as np
import pytest
from helpers import samples_at
from matplotlib.figure import Figure

import pv_reserves as pvr


def logged(*rows):
    """Composites from rows of hole, from, to, rock and CU."""
    columns = dict(zip(("hole", "from", "to", "rock", "CU"), zip(*rows, strict=True), strict=True))
    return samples_at(np.zeros((len(rows), 3)), **columns)


def test_a_known_profile_is_found_at_both_walls():
    holes = pvr.examples.drillholes()
    beyond_wall = np.abs((holes["from"] + holes["to"]) / 2 - 15) - 5
    holes["rock"] = np.where(beyond_wall < 0, "vein", "host")
    holes["CU"] = np.where(beyond_wall < 0, 8, 2 - beyond_wall / 10)
    table = holes.reserves.contact_plot("CU", "rock")
    assert table["distance"].tolist() == [-3.75, -1.25, 1.25, 3.75, 6.25, 8.75]
    assert table["mean"].tolist() == pytest.approx([8, 8, 1.875, 1.625, 1.375, 1.125])
    assert table["side"].tolist() == ["vein"] * 2 + ["host"] * 4
    assert (set(table["count"]), set(table["length"])) == ({50}, {125})
    axes = pvr.chart(table, ax=Figure().subplots())
    assert (axes.get_title("left"), axes.get_ylabel()) == ("Grade across 50 contacts", "Mean CU (%)")


@pytest.mark.parametrize("code", [1, 1.0, "1.0"])
def test_a_numeric_code_may_have_a_decimal_point(code):
    samples = logged(("1", 0, 1, 1.0, 4), ("1", 1, 2, 2.0, 1))
    assert samples.reserves.contact_plot("CU", "rock", inside=code)["side"].tolist() == ["1", "2"]


def test_only_the_chosen_codes_meeting_in_one_hole_make_a_contact():
    samples = logged(
        ("1", 2, 3, "b", 1),
        ("1", 0, 2, "a", 4),
        ("1", 3, 4, "c", 99),
        ("1", 4, 5, "b", 99),  # beyond a third code
        ("2", 5, 6, "a", 99),  # in the next hole
        ("2", 8, 9, "b", 99),  # beyond a gap
        ("3", 0, 1, "a", 99),
        ("3", 1, 2, "", 99),  # not logged
        ("4", 0, 1, "b", 3),
        ("4", 1, 2, "a", 7),
    )
    table = samples.reserves.contact_plot("CU", "rock", inside="a", outside="b", step=2)
    assert table[["distance", "mean", "count"]].to_numpy().tolist() == [[-1, 5, 2], [1, 2, 2]]
    against_all = samples.reserves.contact_plot("CU", "rock", inside="a", step=5)
    assert against_all[["side", "count"]].to_numpy().tolist() == [["a", 2], ["other codes", 4]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inside": "granite"}, "The codes are marble, skarn"),
        ({"inside": "skarn", "outside": "skarn"}, "both inside and outside"),
        ({"inside": ["skarn", "marble"]}, "a code on each side"),
        ({}, "meet in no hole"),
    ],
)
def test_sides_without_a_contact_are_refused(options, message):
    with pytest.raises(pvr.InputError, match=message):
        pvr.examples.drillholes().reserves.contact_plot("CU", "rock", **options)
