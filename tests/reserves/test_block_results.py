"""The arrays that are read off each block's distribution, and what they say of themselves."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, described, metadata_of, realizations, refusal, results

import pv_reserves as pvr

NAN = np.nan
GRADES = [[0.0, 2, 4, 6], [1, 1, 3, 11], [1, NAN, 1, 1]]
INHERITED = {"unit": "%", "proportion": "lode", "support": "block", "grade": "CU"}
ROUTES = {"cutoffs": [1, 3], "names": ["waste", "leach", "mill"]}


def simulated(grades=GRADES, **arrays):
    blocks = realizations((len(grades), 1, 1), grades, **{"lode": np.ones(len(grades))} | arrays)
    return described(blocks, "sim", unit="%", proportion="lode")


def about(blocks, name):
    return metadata_of(blocks)["arrays"].get(name, {})


@pytest.mark.parametrize("prefix", [None, "pit"])
@pytest.mark.parametrize(
    ("method", "options", "endings"),
    [
        ("summarize", {}, ["etype", "variance", "p10", "p50", "p90"]),
        ("ore_probability", {"cutoff": 1}, ["p_ore", "ore_grade"]),
        ("localize", {"panel": 2}, ["localized", "panel"]),
        ("classify", {"volume": 1}, ["confidence", "category"]),
        ("classify", {"volume": 1, "indicated_volume": 2}, ["confidence", "indicated_confidence", "category"]),
        ("destinations", {"cutoffs": 1, "names": ["a", "b"]}, ["destination", "p_a", "a_grade", "p_b", "b_grade"]),
    ],
)
def test_new_arrays_start_with_the_prefix_or_the_grade_and_the_first_is_shown(method, options, endings, prefix):
    blocks = simulated()
    result = getattr(blocks.reserves, method)("sim", prefix=prefix, **options)
    names = [f"{prefix or 'CU'}_{ending}" for ending in endings]
    assert set(result.cell_data) - set(blocks.cell_data) == set(names)
    assert result.active_scalars_name == names[0]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("ore_probability", {"cutoff": 1}),
        ("localize", {"panel": 2}),
        ("classify", {"volume": 1}),
        ("destinations", ROUTES),
    ],
)
def test_selecting_at_point_support_is_warned_of(method, options):
    blocks = described(simulated([np.arange(20.0)]), "sim", support="point")
    assert_warnings(getattr(blocks.reserves, method)("sim", **options), "'sim' is at point support")


@pytest.mark.parametrize(("joint", "component"), [(True, "r"), (False, "q")])
def test_a_distribution_is_marked_with_what_is_stated(joint, component):
    blocks = blocks_with((3, 1, 1), sim=GRADES)
    blocks = blocks.reserves.mark_distribution("sim", joint=joint, grade="AU", support="point", grade_unit="g/t")
    assert about(blocks, "sim") == {"components": 4, "joint": joint, "grade": "AU", "support": "point", "unit": "g/t"}
    array = blocks.GetCellData().GetArray("sim")
    assert [array.GetComponentName(n) for n in range(4)] == [f"{component}{n}" for n in (1, 2, 3, 4)]
    assert_values(blocks, sim=GRADES)
    assert_warnings(blocks)


def test_marking_keeps_what_is_not_stated():
    plain = blocks_with((3, 1, 1), sim=GRADES).reserves.mark_distribution("sim", joint=True)
    assert about(plain, "sim") == {"components": 4, "joint": True, "grade": "sim", "support": "block"}
    again = simulated().reserves.mark_distribution("sim", joint=False)
    assert about(again, "sim") == INHERITED | {"components": 4, "joint": False}


def test_summaries_are_those_of_each_complete_block():
    blocks = simulated().reserves.summarize("sim", percentiles=[25, 62.5])
    assert_values(blocks, CU_etype=[3, 4, NAN], CU_variance=[5, 17, NAN], CU_p25=[1.5, 1, NAN])
    assert_values(blocks, **{"CU_p62.5": [3.75, 2.75, NAN]})
    assert about(blocks, "CU_etype") == about(blocks, "CU_p25") == INHERITED | {"read_from": "sim"}
    assert about(blocks, "CU_variance") == {"kind": "variance", "read_from": "sim"}


def test_the_probability_of_ore_keeps_its_cutoff():
    blocks = simulated().reserves.ore_probability("sim", cutoff=1)
    assert_values(blocks, CU_p_ore=[0.75, 0.5, NAN], CU_ore_grade=[4, 7, NAN])
    assert about(blocks, "CU_p_ore") == {"kind": "probability", "read_from": "sim", "cutoff": 1, "probability": True}
    assert about(blocks, "CU_ore_grade") == {"read_from": "sim", "cutoff": 1, "unit": "%"}


def test_a_block_goes_to_its_likeliest_destination():
    blocks = simulated().reserves.destinations("sim", **ROUTES)
    assert_values(blocks, CU_p_waste=[0.25, 0.5, NAN], CU_p_leach=[0.25, 0.25, NAN], CU_p_mill=[0.5, 0.25, NAN])
    assert_values(blocks, CU_waste_grade=[0, 1, NAN], CU_leach_grade=[2, 3, NAN], CU_mill_grade=[5, 11, NAN])
    assert_values(blocks, CU_destination=[3, 1, 0])
    assert about(blocks, "CU_destination") == {"names": ROUTES["names"]}
    assert about(blocks, "CU_mill_grade") == {"unit": "%"}


def test_a_block_is_routed_on_its_estimates_and_yields_its_true_grades():
    blocks = described(simulated(GRADES[:1], blast=[[2.0, 2, 2, 0]]), "sim", selected_by="blast")
    assert_values(blocks.reserves.ore_probability("sim", cutoff=1), CU_p_ore=[0.75], CU_ore_grade=[2])
    routed = blocks.reserves.destinations("sim", **ROUTES)
    assert_values(routed, CU_destination=[2], CU_waste_grade=[6], CU_leach_grade=[2], CU_p_mill=[0])


@pytest.mark.parametrize(
    ("cutoffs", "names", "message"),
    [
        ([1], ["a", "a"], "1 cutoffs need 2 different names"),
        ([1], ["a", "b", "c"], "1 cutoffs need 2 different names"),
        ([1, 1], ["a", "b", "c"], "must increase"),
        ([2, 1], ["a", "b", "c"], "must increase"),
    ],
)
def test_destinations_that_do_not_fit_their_cutoffs_are_refused(cutoffs, names, message):
    with refusal(message):
        simulated().reserves.destinations("sim", cutoffs=cutoffs, names=names)
    with refusal(message):
        simulated().reserves.destination_tonnage("sim", cutoffs=cutoffs, names=names, density=2)


def test_cutoffs_between_destinations_may_be_close():
    blocks = simulated([[0.1, 0.25, 0.25, 1]]).reserves.destinations("sim", cutoffs=[0.2, 0.3], names=["a", "b", "c"])
    assert_values(blocks, CU_destination=[2])


@pytest.mark.parametrize(
    ("options", "grades", "share"),
    [
        ({}, [3, 6], 1),
        ({"density": 2.5}, [3, 6], 1),
        ({"density": "rho"}, [4, 8], 1),
        ({"proportion": 0.5}, [3, 6], 0.5),
        ({"proportion": "pit"}, [2, 4], 0.625),
    ],
)
def test_reblocking_weighs_by_density_and_proportion(options, grades, share):
    small = simulated([[1.0, 2], [5, 10]], rho=[1, 3], pit=[0.9375, 0.3125])
    large = small.reserves.reblock("sim", factors=(2, 1, 1), **options)
    assert_values(large, sim=[grades], proportion=[share])
    assert about(large, "sim") == INHERITED | {"proportion": "proportion", "components": 2, "joint": True}
    assert_warnings(large)


def test_reblocking_keeps_the_corner_and_the_axes_and_leaves_out_what_has_no_grade():
    small = pvr.block_model(origin=(1, 2, 3), block_size=(10, 20, 5), shape=(1, 2, 4), azimuth=30)
    for name, values in {"CU": [1, NAN, 2, 6, *[NAN] * 4], "AU": [3, NAN, 3, 6, *[NAN] * 4], "rho": [2.0] * 8}.items():
        small.cell_data[name] = values
    large = small.reserves.reblock(["CU", "AU"], factors=(1, 2, 2), density="rho")
    assert_values(large, CU=[3, NAN], AU=[4, NAN], proportion=[0.75, 0], rho=[2, NAN])
    assert (large.origin, large.spacing) == ((1, 2, 3), (10, 40, 10))
    assert (large.direction_matrix == small.direction_matrix).all()
    assert_warnings(large, "5 small blocks have no CU")


@pytest.mark.parametrize(("factors", "support"), [(1, "point"), ((1, 2, 1), "block")])
def test_points_become_blocks_only_if_some_are_averaged(factors, support):
    small = described(blocks_with((1, 2, 1), CU=[1.0, 2]), "CU", support="point")
    assert about(small.reserves.reblock("CU", factors=factors), "CU")["support"] == support


def test_all_of_many_realizations_are_reblocked_in_their_own_precision():
    grades = np.arange(40, dtype=np.float32).reshape(2, 20)
    large = simulated(grades).reserves.reblock("sim", factors=2)
    assert_values(large, sim=[grades.mean(axis=0)])
    assert large["sim"].dtype == np.float32


def test_reblocking_refuses_arrays_that_it_cannot_average_together():
    blocks = blocks_with((2, 1, 1), CU=[1.0, 2], AU=[1, NAN], pair=np.ones((2, 2)))
    with refusal("'AU' and 'CU' cover different ground"):
        blocks.reserves.reblock(["CU", "AU"], factors=2)
    with refusal("Re-blocking needs joint realizations"):
        blocks.reserves.reblock(["CU", "pair"], factors=2)


def test_reblocking_says_when_its_proportion_replaces_an_array():
    large = blocks_with((2, 1, 1), proportion=[1.0, 0.5]).reserves.reblock("proportion", factors=2)
    assert_warnings(large, "already had an array 'proportion'")


@pytest.mark.parametrize(
    ("options", "localized", "proportion"),
    [
        ({}, [2, 6], "lode"),
        ({"rank_by": "kriged"}, [6, 2], "lode"),
        ({"density": "rho"}, [2, 16 / 3], "lode"),
        ({"proportion": "pit"}, [2, 16 / 3], "pit"),
        ({"proportion": 0.5}, [2, 6], None),
        ({"panel": 1}, [3, 5], "lode"),
        ({"panel": "rock"}, [3, 5], "lode"),
        ({"domain": "rock"}, [3, 5], "lode"),
    ],
)
def test_localized_classes_follow_rank_tonnes_and_panels(options, localized, proportion):
    # If the second block weighs three times as much, the grades 1, 3, 5 and 7 have 1, 3, 1 and 3 eighths of the tonnes.
    blocks = simulated([[1.0, 5], [3, 7]], kriged=[2, 1], rho=[2, 6], pit=[0.25, 0.75], rock=["ox", "fresh"])
    blocks = blocks.reserves.localize("sim", **{"panel": 2} | options)
    assert_values(blocks, CU_localized=localized)
    assert about(blocks, "CU_localized").get("proportion") == proportion


def test_localizing_numbers_its_panels_and_records_them():
    blocks = simulated([[1.0, 2]] * 5 + [[NAN, NAN]], lode=[1, 0, 1, 1, 1, 1], rock=[1, 1, 1, 2, 1, 1])
    blocks = blocks.reserves.localize("sim", panel=2, domain="rock")
    assert_values(blocks, CU_panel=[0, -1, 1, 3, 2, -1])
    assert results(blocks) == {"panels": 4, "blocks": 4}
    assert about(blocks, "CU_localized") == INHERITED | {"localizes": "sim"}
    assert_warnings(blocks)


def test_the_median_of_an_even_class_is_between_its_middle_grades():
    blocks = simulated([[1.0, 2, 4, 9], [10, 20, 40, 90]]).reserves.localize("sim", panel=2, statistic="median")
    assert_values(blocks, CU_localized=[3, 30])


def test_only_a_panel_with_a_missing_rank_goes_by_its_means():
    blocks = simulated([[1.0, 5], [3, 7]] * 2 + [[NAN, NAN]], kriged=[2, 1, NAN, 1, NAN])
    blocks = blocks.reserves.localize("sim", panel=2, rank_by="kriged")
    assert_values(blocks, CU_localized=[6, 2, 2, 6, NAN])
    assert_warnings(blocks, "1 blocks have no kriged")


def test_ranks_that_differ_by_a_millionth_are_different():
    blocks = simulated([[1.0, 5], [3, 7]], kriged=[1000.001, 1000]).reserves.localize("sim", panel=2, rank_by="kriged")
    assert_values(blocks, CU_localized=[6, 2])


def test_classes_of_estimates_get_the_grade_that_they_truly_hold():
    blocks = described(simulated([[1.0, 5], [3, 7]], blast=[[9.0, 1], [8, 2]]), "sim", selected_by="blast")
    assert_values(blocks.reserves.localize("sim", panel=2), CU_localized=[6, 2])
    with refusal("only statistic='mean'"):
        blocks.reserves.localize("sim", panel=2, statistic="median")


def test_a_distribution_that_is_the_same_across_a_panel_needs_a_rank():
    blocks = described(simulated([[1.0, 5], [1, 5]], kriged=[2, 1]), "sim", panel=[2, 1, 1])
    assert_values(blocks.reserves.localize("sim", panel=2, rank_by="kriged"), CU_localized=[5, 1])
    with refusal("cannot rank them"):
        blocks.reserves.localize("sim", panel=2)


def test_random_panels_follow_their_seed():
    blocks = simulated(np.ones((20, 2)))
    first, again, other = (
        blocks.reserves.localize("sim", panel=2, random_panels=True, seed=seed)["CU_panel"].tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(("method", "options"), [("localize", {"panel": 2}), ("classify", {"volume": 2})])
def test_a_proportion_that_misses_all_grades_is_refused(method, options):
    with refusal("The proportion is zero wherever 'sim' has grades"):
        getattr(simulated(pit=[0, 0, 1]).reserves, method)("sim", proportion="pit", **options)


def off_by(count, error=2.0):
    """Twenty realizations with a mean of 8, of which `count` are `error` away from it."""
    return 8 + error * np.r_[np.tile([1, -1], count // 2), np.zeros(20 - count)]


@pytest.mark.parametrize(
    ("options", "confidence", "category"),
    [
        ({}, [0.9, 0.8, 0.7], [1, 2, 3]),
        ({"tolerance": 0.25}, [1, 1, 1], [1, 1, 1]),
        ({"tolerance": 0.249}, [0.9, 0.8, 0.7], [1, 2, 3]),
        ({"measured": 0.8}, [0.9, 0.8, 0.7], [1, 1, 3]),
        ({"indicated": 0.7}, [0.9, 0.8, 0.7], [1, 2, 2]),
        ({"indicated": 0.9}, [0.9, 0.8, 0.7], [1, 3, 3]),
    ],
)
def test_a_category_follows_the_chance_of_being_within_the_tolerance(options, confidence, category):
    blocks = simulated([off_by(2), off_by(4), off_by(6), [NAN] * 20]).reserves.classify("sim", volume=1, **options)
    assert_values(blocks, CU_confidence=[*confidence, NAN], CU_category=[*category, 0])
    assert_warnings(blocks)


@pytest.mark.parametrize(
    ("options", "confidence"),
    [
        ({"volume": 2}, [1, 1]),
        ({"volume": "quarter"}, [1, 1]),
        ({"volume": 2, "density": "rho"}, [0.5, 0.5]),
        ({"volume": 2, "proportion": "pit"}, [0.5, 0.5]),
        ({"volume": "quarter", "proportion": "first"}, [0.5, NAN]),
    ],
)
def test_opposite_errors_cancel_in_a_volume_only_if_their_tonnes_are_equal(options, confidence):
    blocks = simulated([off_by(10, 4), off_by(10, -4)], quarter=[5, 5], rho=[2, 6], pit=[1, 0.25], first=[1, 0])
    assert_values(blocks.reserves.classify("sim", **options), CU_confidence=confidence)


def test_indicated_can_be_judged_on_a_larger_volume():
    blocks = simulated([off_by(10), off_by(10, -2), off_by(10)]).reserves.classify("sim", volume=1, indicated_volume=2)
    assert_values(blocks, CU_confidence=[0.5] * 3, CU_indicated_confidence=[1, 1, 0.5], CU_category=[2, 2, 3])


def test_classification_needs_enough_joint_realizations_and_ordered_levels():
    assert_warnings(simulated([np.ones(19)]).reserves.classify("sim", volume=1), "19 realizations are too few")
    with refusal("Classification needs joint realizations"):
        blocks_with((3, 1, 1), sim=GRADES).reserves.classify("sim", volume=1)
    with refusal("indicated=0.91 asks more than measured=0.9"):
        simulated().reserves.classify("sim", volume=1, indicated=0.91)
