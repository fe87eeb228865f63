"""Estimated densities, and the metal that tables give with them."""

import numpy as np
import pytest
import pyvista as pv
from helpers import assert_values, assert_warnings, blocks_with, described, refusal, results, samples_at
from scipy.special import ndtr

import pv_reserves as pvr
from pv_reserves.geostats.estimation.density import regression

MODEL = "0.15 nugget + 0.85 spherical(30, 30, 30)"
CUTOFFS = [0, 3, 6, 10]
NEAR = pvr.Search(radii=8)


def mixture(grades):
    """2.7 t/m³ at no grade, and 4.5 at 20%."""
    return 1 / np.interp(grades, [0, 20], [1 / 2.7, 1 / 4.5])


def along_a_row(grades, densities):
    """A sample at the centre of each of the first blocks of a row."""
    points = [(10 * number + 5, 5, 5) for number in range(len(grades))]
    return samples_at(points, CU=np.array(grades, float), SG=np.array(densities, float))


def test_keeping_densities_within_the_known_range_says_what_it_does_to_the_tonnes():
    """A smooth model carries the slope between two samples on beyond the heavier one."""
    samples = samples_at([[5, 5, 5], [15, 5, 5]], SG=[2.0, 3])
    options = {"variogram": "0.0001 nugget + 1 gaussian(200)", "search": pvr.Search(radii=99)}
    blocks = blocks_with((3, 1, 1)).reserves.krige(samples, "SG", **options)
    kept = blocks_with((3, 1, 1)).reserves.estimate_density(samples, "SG", **options)
    change = kept["SG_kriged"].sum() / blocks["SG_kriged"].sum() - 1
    assert change < -0.05
    assert_warnings(kept, "Only 2", f"changes the tonnes by {change:+.1%}")


def test_each_block_says_where_its_density_comes_from():
    grades = np.array([4, 8, 12, 16, 20, 0, 10.0])
    samples = along_a_row(grades, [*mixture(grades[:5]), np.nan, 0])
    blocks = blocks_with((9, 1, 1), domain=[1, 1, 1, 1, 1, 1, 1, 0.5, 0])
    blocks = blocks.reserves.estimate_density(samples, "SG", grade="CU", mask="domain", search=NEAR)
    assert_values(blocks, SG_source=[1, 1, 1, 1, 1, 2, 2, 3, 0])
    np.testing.assert_allclose(blocks["SG_kriged"][:7], mixture(grades))
    assert blocks["SG_kriged"][7] == pytest.approx(mixture(grades).mean(), rel=0.01)
    assert np.isnan(blocks["SG_kriged"][8])
    assert results(blocks)["shares"] == pytest.approx({"measured": 5 / 7.5, "grade": 2 / 7.5, "mean": 0.5 / 7.5})
    assert_warnings(blocks, "count as not measured", "Only 5", "regression on CU in 26.7% and from the mean")


def test_three_measurements_give_their_declustered_mean():
    samples = along_a_row([1, 2, 3, 4], [2.6, 3.0, 2.8, np.nan])
    samples["CU_weight"] = [2.0, 1, 1, 1]
    blocks = blocks_with((5, 1, 1)).reserves.estimate_density(samples, "SG", grade="CU", search=NEAR)
    assert_values(blocks, SG_kriged=[2.6, 3.0, 2.8, 2.75, 2.75], SG_source=[1, 1, 1, 3, 3])
    assert "SG_by_grade" not in blocks.cell_data


def test_without_a_grade_it_is_ordinary_kriging_and_the_history_repeats_it():
    rng = np.random.default_rng(0)
    samples = samples_at(rng.uniform(0, 40, (200, 3)), SG=rng.uniform(2.5, 3.5, 200))
    empty = blocks_with((4, 4, 4))
    blocks = empty.reserves.estimate_density(samples, "SG")
    used = {"variogram": results(blocks)["variogram"], "search": pvr.Search(**results(blocks)["search"])}
    assert_values(blocks, SG_kriged=empty.reserves.krige(samples, "SG", **used)["SG_kriged"])
    assert_values(blocks, SG_kriged=empty.reserves.estimate_density(samples, "SG", **used)["SG_kriged"])


def test_measurements_correct_the_regression_and_need_no_assay():
    grades = np.array([0, 5, 10, 15, 20, 0, 5, 10, 15, 20, np.nan])
    densities = np.append(mixture(grades[:10]) * np.repeat([0.95, 1.05], 5), 3.3)
    samples = along_a_row(grades, densities)
    blocks = blocks_with((11, 1, 1)).reserves.estimate_density(samples, "SG", grade="CU", search=NEAR)
    assert_values(blocks, SG_kriged=densities)


def test_density_measured_only_in_the_ore_is_reported():
    grades = np.arange(20.0)
    samples = along_a_row(grades, np.where(grades >= 10, mixture(grades), np.nan))
    blocks = blocks_with((20, 1, 1)).reserves.estimate_density(samples, "SG", grade="CU", search=NEAR)
    assert_values(blocks, SG_kriged=mixture(grades))
    assert_warnings(blocks, "Only 10", "50% of the samples outside that range", "regression on CU in 50.0%")


def test_the_regression_bends_and_stays_possible():
    grades = np.linspace(0, 20, 400)
    saturating = mixture(np.minimum(2 * grades, 20))
    np.testing.assert_allclose(regression(grades, saturating).densities(grades), saturating)
    steep = regression(np.linspace(10, 12, 9), np.linspace(3, 4, 9))
    np.testing.assert_allclose(steep.densities(np.array([0, 100])), [2.5, 4.4])


def test_unrelated_densities_seldom_get_a_regression():
    rng = np.random.default_rng(0)
    found = sum(regression(rng.random(20), rng.normal(2.7, 0.1, 20)) is not None for _ in range(400))
    assert abs(found - 20) < 4 * np.sqrt(400 * 0.05 * 0.95)


@pytest.mark.parametrize(
    ("densities", "grade", "phrase"),
    [
        ([2700, 2800], "CU", "divide kg/m³ by 1000"),
        ([0, np.nan], "CU", "State the density as a number"),
        ([2.7, 2.8], "SG", "Name the grade"),
    ],
)
def test_refusals(densities, grade, phrase):
    with refusal(phrase):
        blocks_with((2, 1, 1)).reserves.estimate_density(along_a_row([1, 2], densities), "SG", grade=grade)


@pytest.fixture(scope="module")
def sulphide():
    """The true blocks of a massive sulphide, and a model of it from holes 10 m apart.

    `exact` holds the true grades by volume, which is what a perfect method would give.
    """
    points = blocks_with((64, 64, 16), 2.5)
    points = points.reserves.simulate(None, "y", variogram=MODEL, realizations=1, discretization=1, seed=7)
    points["CU"] = 20 * ndtr(2 * (np.ravel(points["y_sim"]).astype(float) - 0.5))
    points["SG"] = mixture(points["CU"])
    centres = np.asarray(points.cell_centers().points)
    drilled = (centres[:, :2] // 2.5 % 4 == 1).all(axis=1)
    samples = samples_at(centres[drilled], CU=points["CU"][drilled], SG=points["SG"][drilled])

    blocks = blocks_with((16, 16, 4), exact=points.reserves.reblock("CU", factors=4)["CU"])
    blocks = blocks.reserves.mark_distribution("exact", joint=False, grade="CU")
    blocks = blocks.reserves.simulate(samples, "CU", variogram=MODEL, realizations=10, discretization=4)
    blocks = blocks.reserves.krige(samples, "CU", variogram=MODEL).reserves.estimate_density(samples, "SG", grade="CU")
    blocks["fixed"] = np.array(blocks["SG_kriged"])
    return points.reserves.reblock("CU", factors=4, density="SG"), blocks, samples


def table_of(blocks, array, density="SG_kriged", **options):
    return blocks.reserves.grade_tonnage(array, cutoffs=CUTOFFS, density=density, **options)


def test_true_grades_by_volume_give_the_true_tonnes_and_metal(sulphide):
    """Only the spread within blocks is modelled here. About 150 blocks pass the top cutoff, so each is 0.6% of it."""
    truth, blocks, _ = sulphide
    for column in ("tonnes", "metal"):
        np.testing.assert_allclose(table_of(blocks, "exact")[column], table_of(truth, "CU", "SG")[column], rtol=0.02)


@pytest.mark.parametrize("array", ["CU_sim", "CU_kriged"])
def test_total_metal_is_right_where_one_density_per_block_loses_it(sulphide, array):
    truth, blocks, _ = sulphide
    # The error in the mean grade is the drilling's, and is taken out.
    metal = table_of(truth, "CU", "SG")["metal"][0] * blocks[array].mean() / blocks["exact"].mean()
    assert table_of(blocks, array)["metal"][0] == pytest.approx(metal, rel=0.01)
    assert table_of(blocks, array, "fixed")["metal"][0] < 0.95 * metal


def test_every_table_agrees_and_parts_add_up(sulphide):
    _, blocks, _ = sulphide
    whole = table_of(blocks, "CU_sim")
    assert_values(whole, waste_tonnes=whole["tonnes"][0] - whole["tonnes"])
    assert whole["tonnes_p10"][0] < whole["tonnes_p90"][0]
    benches = table_of(blocks, "CU_sim", by="bench").groupby("cutoff")[["tonnes", "metal"]].sum()
    assert_values(benches, tonnes=whole["tonnes"], metal=whole["metal"])
    routes = blocks.reserves.destination_tonnage("CU_sim", cutoffs=[3], names=["waste", "mill"], density="SG_kriged")
    assert_values(routes, metal=[whole["metal"][0] - whole["metal"][1], whole["metal"][1]])


def test_change_of_support_keeps_the_metal_of_the_samples(sulphide):
    _, blocks, samples = sulphide
    table = blocks.reserves.change_of_support(samples, "CU", variogram="fit", cutoffs=-1, density="SG_kriged")
    assert table["grade"][0] == pytest.approx(np.average(samples["CU"], weights=samples["SG"]), rel=0.005)


def test_grade_control_selects_on_its_estimates(sulphide):
    _, blocks, _ = sulphide
    blocks = blocks.copy()
    blocks["truths"] = np.array(blocks["CU_sim"])
    blocks["estimates"] = np.array(blocks["CU_sim"][:, ::-1])
    blocks = described(blocks, "truths", grade="CU", components=10, joint=True, selected_by="estimates")
    found = blocks.reserves.compare_selection("truths", cutoffs=CUTOFFS, density="SG_kriged")
    perfect = table_of(blocks, "CU_sim")
    assert_values(found, perfect_metal=perfect["metal"], claimed_metal=perfect["metal"])
    assert_values(found, metal=table_of(blocks, "truths")["metal"])
    assert (found["metal"][1:] < perfect["metal"][1:]).all()


def test_an_edited_density_counts_and_a_saved_one_keeps_its_dependence(sulphide, tmp_path):
    _, blocks, _ = sulphide
    blocks.save(tmp_path / "blocks.vti")
    dried = pv.read(tmp_path / "blocks.vti")
    dried["SG_kriged"] = 0.9 * dried["SG_kriged"]
    assert_values(table_of(dried, "CU_sim"), metal=0.9 * table_of(blocks, "CU_sim")["metal"])


def test_a_density_that_cannot_follow_the_grade_is_used_as_it_is_with_a_warning(sulphide):
    _, blocks, _ = sulphide
    large = blocks.reserves.reblock("CU_sim", factors=2, density="SG_kriged")
    assert_warnings(table_of(large, "CU_sim"), "has lost its dependence on grade")
    zinc = blocks.reserves.mark_distribution("exact", joint=False, grade="ZN")
    assert_warnings(table_of(zinc, "exact"), "follows CU, and not ZN")
    assert_values(table_of(zinc, "exact"), metal=table_of(zinc, "exact", "fixed")["metal"])
