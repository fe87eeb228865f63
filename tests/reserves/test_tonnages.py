"""What counts towards a tonnage: density, proportion, groups and units, in both tables of tonnes."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, described, realizations, refusal

import pv_reserves as pvr

NAN = np.nan
GRADES = [[0.0, 2, 4, 6], [1, 1, 3, 11]]


@pytest.fixture(params=["GradeTonnage", "DestinationTonnage"])
def ore(request):
    """The rows of either table that describe what is above a grade of 1."""

    def ore(blocks, array="CU", density=2, **options):
        if request.param == "GradeTonnage":
            return blocks.reserves.grade_tonnage(array, cutoffs=1, density=density, **options)
        names = ["waste", "ore"]
        table = blocks.reserves.destination_tonnage(array, cutoffs=1, names=names, density=density, **options)
        return table[table["destination"] == "ore"]

    return ore


@pytest.mark.parametrize(
    ("options", "tonnes", "grade"),
    [
        ({}, 4000, 3.5),
        ({"density": 3}, 6000, 3.5),
        ({"density": "rho"}, 6000, 4),
        ({"proportion": 0.25}, 1000, 3.5),
        ({"proportion": "share"}, 3000, 3),
        ({"proportion": "share", "density": "rho"}, 4000, 3.5),
    ],
)
def test_tonnes_are_volume_times_density_times_proportion(ore, options, tonnes, grade):
    table = ore(blocks_with((3, 1, 1), CU=[2, 5, 1], rho=[2, 4, 3], share=[1, 0.5, 1]), **options)
    assert_values(table, tonnes=tonnes, grade=grade, metal=tonnes * grade, unestimated_tonnes=0)
    assert_values(table, grade_unit=[""], metal_unit=["t x grade"], length_unit=["m"])
    assert_warnings(table)


@pytest.mark.parametrize(("unit", "metal", "metal_unit"), [("%", 100, "t"), ("ppm", 0.01, "t"), ("g/t", 10, "kg")])
def test_the_unit_of_grade_gives_the_metal(ore, unit, metal, metal_unit):
    stated = ore(blocks_with((1, 1, 1), CU=[5.0]), grade_unit=unit)
    carried = ore(described(blocks_with((1, 1, 1), CU=[5.0]), "CU", unit=unit))
    for table in (stated, carried):
        assert_values(table, grade=5, metal=metal, grade_unit=[unit], metal_unit=[metal_unit])


def test_two_units_of_grade_are_refused(ore):
    with refusal("both as % and as ppm"):
        ore(described(blocks_with((1, 1, 1), CU=[5.0]), "CU", unit="%"), grade_unit="ppm")


@pytest.mark.parametrize(("unit", "metres", "warnings"), [("ft", 0.3048, []), ("m", 1, []), (None, 1, ["metres"])])
def test_tonnes_are_metric_in_any_unit_of_length(ore, unit, metres, warnings):
    blocks = pvr.block_model(origin=0, block_size=(10, 20, 5), shape=1)
    blocks.cell_data["CU"] = [5.0]
    table = ore(blocks, length_unit=unit)
    assert_values(table, tonnes=2000 * metres**3, length_unit=[unit or "m"])
    assert_warnings(table, *warnings)


def test_each_group_has_its_own_ore_and_unestimated_ground(ore):
    blocks = blocks_with((5, 1, 1), CU=[2, 3, NAN, 5, 9], stage=[7, 3, 3, 7, NAN], share=[1, 1, 0.5, 1, 0])
    table = ore(blocks, by="stage", proportion="share")
    assert_values(table, stage=[3, 7], tonnes=[2000, 4000], grade=[3, 3.5], unestimated_tonnes=[1000, 0])
    assert_warnings(table, "1 of 4 blocks have no CU")


def test_a_bench_is_named_by_its_floor_unless_an_array_has_that_name(ore):
    blocks = pvr.block_model(origin=(1, 2, 100), block_size=(10, 20, 5), shape=(1, 2, 2), azimuth=30, length_unit="m")
    blocks.cell_data["CU"] = [2.0, 4, 6, 8]
    assert_values(ore(blocks, by="bench"), bench=[100, 105], grade=[3, 7])
    blocks.direction_matrix = [[1, 0, 0], [0, np.cos(0.01), -np.sin(0.01)], [0, np.sin(0.01), np.cos(0.01)]]
    with refusal("is tilted"):
        ore(blocks, by="bench")
    blocks.cell_data["bench"] = [1, 2, 1, 2]
    assert_values(ore(blocks, by="bench"), bench=[1, 2], grade=[4, 6])


def test_a_label_that_is_no_whole_number_is_named_with_its_block(ore):
    with refusal("'stage' is 1.5 in block (2, 0, 0)"):
        ore(blocks_with((3, 1, 1), CU=[2, 2, 2], stage=[0.5, 1, 1.5], pit=[0, 1, 1]), by="stage", proportion="pit")


def test_only_ground_that_counts_and_has_a_grade_needs_a_density(ore):
    blocks = blocks_with((4, 1, 1), CU=[2, NAN, NAN, 2], rho=[2, NAN, 3, -1], pit=[1, 1, 1, 0])
    assert_values(ore(blocks, density="rho", proportion="pit"), tonnes=2000, unestimated_tonnes=3000)


@pytest.mark.parametrize(("density", "unusual"), [(0.89, True), (0.9, False), (8, False), (8.01, True), (23, True)])
def test_a_density_that_is_unusual_for_rock_is_warned_of(ore, density, unusual):
    table = ore(blocks_with((1, 1, 1), CU=[2.0]), density=density)
    assert_values(table, tonnes=1000 * density)
    assert_warnings(table, *[f"A density of {density} is unusual"] * unusual)


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("density", 0, "The density is 0 in block (1, 0, 0)"),
        ("density", 23.01, "The density is 23.01 in block (1, 0, 0)"),
        ("proportion", -0.001, "'given' is -0.001 in block (1, 0, 0)"),
        ("proportion", 1.0001, "'given' is 1.0001 in block (1, 0, 0)"),
        ("proportion", NAN, "'given' is nan in block (1, 0, 0)"),
    ],
)
def test_an_impossible_density_or_proportion_is_named_with_its_block(ore, option, value, message):
    with refusal(message):
        ore(blocks_with((2, 1, 1), CU=[2.0, 2], given=[1, value]), **{option: "given"})


def test_a_proportion_that_is_rounded_above_one_counts_as_one(ore):
    assert ore(blocks_with((1, 1, 1), CU=[2.0], share=[1 + 9e-7]), proportion="share")["tonnes"].item() == 2000


def test_hidden_blocks_do_not_count(ore):
    blocks = blocks_with((3, 1, 1), CU=[2.0, 9, 4], vtkGhostType=np.array([0, 32, 1], np.uint8))
    assert_values(ore(blocks), tonnes=4000, grade=3)


def test_the_mask_of_the_estimate_is_the_default_proportion(ore):
    blocks = blocks_with((3, 1, 1), CU=[2, 2, NAN], lode=[0.5, 0.75, 0], inner=[0.5, 0.25, 0], pit=[1, 0.5, 1])
    described(blocks, "CU", proportion="lode")
    assert_values(ore(blocks), tonnes=2500)
    assert_warnings(ore(blocks, proportion="inner"))
    assert_warnings(ore(blocks, proportion="pit"), "counts 50.0% more ground than 'lode'", "1 of 3 blocks")
    del blocks.cell_data["lode"]
    assert_values(ore(blocks, proportion=1), tonnes=4000)
    with refusal("was estimated within 'lode', which the block model no longer has"):
        ore(blocks)


@pytest.mark.parametrize(
    ("grades", "about", "options", "message"),
    [
        ([2.0], {}, {"proportion": 0}, "The proportion is zero in every block"),
        ([NAN], {}, {}, "'CU' is missing in every block"),
        ([1], {"categories": ["ox", "fresh"]}, {}, "holds rock types"),
        ([2.0], {"selected_by": "blast"}, {}, "is selected on 'blast', which is gone"),
        ([2.0], {"selected_by": "pair"}, {}, "is selected on 'pair', which is gone or changed"),
    ],
)
def test_what_has_no_tonnage_is_refused(ore, grades, about, options, message):
    with refusal(message):
        ore(described(blocks_with((1, 1, 1), CU=grades, pair=[[1.0, 2]]), "CU", **about), **options)


def test_realizations_give_a_risk_band_of_tonnes_grade_and_metal(ore):
    table = ore(realizations((2, 1, 1), GRADES), "sim", grade_unit="%")
    outcomes = {"tonnes": [0, 2000, 4000, 4000], "grade": [2, 3.5, 8.5], "metal": [0, 40, 140, 340]}
    assert_values(table, tonnes=2500, grade=5.2, metal=130)
    for name, values in outcomes.items():
        assert_values(table, **{f"{name}_p{percent}": np.percentile(values, percent) for percent in (10, 50, 90)})


def test_only_several_joint_realizations_have_a_risk_band(ore):
    assert "tonnes_p10" in ore(realizations((1, 1, 1), [[2.0, 3]]), "sim")
    assert "tonnes_p10" not in ore(realizations((1, 1, 1), [2.0]), "sim")
    assert "tonnes_p10" not in ore(blocks_with((2, 1, 1), CU=GRADES))
    replaced = realizations((2, 1, 1), GRADES)
    replaced.cell_data["sim"] = np.ones((2, 3))
    assert "tonnes_p10" not in ore(replaced, "sim")


def test_blocks_are_selected_on_their_estimates_and_yield_their_true_grades(ore):
    blocks = realizations((2, 1, 1), GRADES, blast=[[2.0, 0, 2, 0], [2, 1, 0, 0]])
    assert_values(ore(described(blocks, "sim", selected_by="blast"), "sim"), tonnes=1500, grade=5 / 3)


def test_a_distribution_of_points_is_warned_of(ore):
    assert_warnings(ore(described(realizations((1, 1, 1), [[2.0, 3]]), "sim", support="point"), "sim"), "point support")
    assert_warnings(ore(described(blocks_with((1, 1, 1), CU=[2.0]), "CU", support="point")))


def test_a_curve_has_a_row_for_each_cutoff_and_the_percentiles_asked_for():
    blocks = realizations((2, 1, 1), GRADES)
    table = blocks.reserves.grade_tonnage("sim", cutoffs=[3, -1], density=2, percentiles=[0, 97.5])
    assert_values(table, cutoff=[3, -1], tonnes=[1500, 4000], waste_tonnes=[2500, 0], tonnes_p0=[0, 4000])
    assert_values(table, **{"tonnes_p97.5": [3850, 4000]})
    assert "tonnes_p10" not in table


def test_rounding_leaves_no_waste_but_a_sliver_of_a_block_does():
    blocks = blocks_with((99, 1, 1), CU=np.r_[1, np.full(98, 3.0)], share=np.r_[1e-6, np.linspace(0.1, 0.9, 98)])
    table = blocks.reserves.grade_tonnage("CU", cutoffs=[0, 2], density=2.7, proportion="share")
    assert table["waste_tonnes"].tolist() == [0, pytest.approx(0.0027)]


def test_a_risk_band_of_a_single_estimate_is_refused():
    with refusal("'CU' is a single estimate"):
        blocks_with((1, 1, 1), CU=[2.0]).reserves.grade_tonnage("CU", cutoffs=1, density=2, percentiles=50)


def test_destinations_share_out_all_tonnes_between_their_cutoffs():
    names = ["waste", "leach", "mill"]
    table = realizations((2, 1, 1), GRADES).reserves.destination_tonnage("sim", cutoffs=[1, 3], names=names, density=2)
    assert_values(table, destination=names, above=[NAN, 1, 3], up_to=[1, 3, NAN], tonnes=[1500, 1000, 1500])
    assert_values(table, grade=[2 / 3, 2.5, 7], share=[0.375, 0.25, 0.375])
    assert not {"cutoff", "waste_tonnes"} & set(table)


def test_a_group_without_grades_has_no_share_of_any_destination():
    blocks = blocks_with((2, 1, 1), CU=[2, NAN], stage=[1, 2])
    table = blocks.reserves.destination_tonnage("CU", cutoffs=1, names=["waste", "ore"], density=2, by="stage")
    assert_values(table, tonnes=[0, 2000, 0, 0], share=[0, 1, NAN, NAN], unestimated_tonnes=[0, 0, 2000, 2000])
    assert not np.signbit(table["tonnes"]).any()
