"""Composites that are weighted by density."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, refusal, write_tables

import pv_reserves as pvr


def mixture(grades):
    """2.5 t/m³ at no grade, and 4.5 at 20%."""
    return 1 / np.interp(grades, [0, 20], [1 / 2.5, 1 / 4.5])


@pytest.fixture
def hole(tmp_path):
    def drill(grades, densities):
        rows = "".join(f"A,{top},{top + 1},{grade}\n" for top, grade in enumerate(grades))
        files = write_tables(
            tmp_path,
            collar="hole,x,y,z\nA,0,0,0\n",
            survey="hole,depth,azimuth,dip\nA,0,0,-90\n",
            assay=f"hole,from,to,CU\n{rows}",
        )
        holes = pvr.read_drillholes(*files, length_unit="m")
        holes.cell_data["CU"] = np.array(grades, float)
        holes.cell_data["SG"] = np.array(densities)
        return holes

    return drill


def test_grades_are_weighted_by_mass_and_the_density_by_length(hole):
    holes = hole([20, 0], [4.5, 2.5])
    samples = holes.reserves.composite(length=2, density="SG")
    assert_values(samples, CU=[90 / 7], SG=[3.5], CU_length=[2])
    assert_warnings(samples)
    assert_values(holes.reserves.composite(length=2), CU=[10])


def test_metal_is_conserved_where_intervals_are_cut(hole):
    rng = np.random.default_rng(0)
    grades, densities = rng.uniform(0, 20, 20), rng.uniform(2.5, 4.5, 20)
    samples = hole(grades, densities).reserves.composite(length=2.7, density="SG")
    assert np.sum(samples["CU"] * samples["SG"] * samples["CU_length"]) == pytest.approx(grades @ densities)


@pytest.mark.parametrize("impossible", [0, -99, 27, 2700, np.inf])
def test_an_impossible_density_takes_the_mean_of_its_composite(hole, impossible):
    samples = hole([20, 0, 6], [4.5, 2.5, impossible]).reserves.composite(length=3, density="SG")
    assert_values(samples, CU=[(90 + 6 * 3.5) / 10.5], SG=[3.5], SG_length=[2])
    assert_warnings(samples, "count as not measured", "33.3% of the length")


def test_a_composite_without_densities_is_weighted_by_length(hole):
    samples = hole([20, 0, 20, 0], [4.5, 2.5, np.nan, np.nan]).reserves.composite(length=2, density="SG")
    assert_values(samples, CU=[90 / 7, 10], SG=[3.5, np.nan])


def test_density_measured_only_in_the_ore_is_extended_to_the_waste(hole):
    grades = np.array([20, 0, 8, 1, 12, 0, 16, 2, 10, 0, 3, 1], float)
    true = mixture(grades)
    samples = hole(grades, np.where(grades > 5, true, np.nan)).reserves.composite(length=2, density="SG")
    assert_values(samples, CU=(grades * true).reshape(-1, 2).sum(axis=1) / true.reshape(-1, 2).sum(axis=1))
    assert_values(samples, SG=[*true[:10:2], np.nan])

    # The measured halves are too heavy for their composites, and must not make the blocks so.
    block = pvr.block_model(origin=(-1, -1, -12), block_size=(2, 2, 12), shape=(1, 1, 1))
    block = block.reserves.estimate_density(
        samples, "SG", grade="CU", variogram="1 nugget", search=pvr.Search(radii=50)
    )
    assert_values(block, SG_kriged=[true.mean()])


def test_each_domain_has_its_own_regression(hole):
    grades = np.tile([20.0, 0], 8)
    densities = np.concatenate([mixture(grades[:8]), np.full(8, 3.0)])
    densities[[6, 7, 14, 15]] = np.nan
    holes = hole(grades, densities)
    holes.cell_data["rock"] = np.repeat([1, 2], 8)
    assert_values(holes.reserves.composite(length=2, density="SG", domain="rock"), CU=[90 / 7] * 4 + [10] * 4)


def test_a_short_sample_of_density_is_kept(hole):
    samples = hole([1, 2, 3], [np.nan, 3.0, np.nan]).reserves.composite(length=3, density="SG", min_coverage=0.5)
    assert_values(samples, CU=[2], SG=[3])


def test_kilograms_are_refused(hole):
    with refusal("divide kg/m³ by 1000"):
        hole([20, 0], [4500, 2500]).reserves.composite(length=2, density="SG")


def test_estimation_warns_of_composites_made_without_the_density(hole):
    samples = hole([20, 0], [4.5, 0]).reserves.composite(length=2)
    block = pvr.block_model(origin=(-1, -1, -2), block_size=2, shape=(1, 1, 1))
    assert_warnings(block.reserves.estimate_density(samples, "SG"), "Composite with density='SG'", "Only 1")
