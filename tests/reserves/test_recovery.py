"""Ore probability, grade-tonnage, summaries and re-blocking."""

import numpy as np
import pytest
import pyvista as pv
from helpers import blocks_with, realizations, samples_at
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pv_reserves as pvr

GRADES = [[0.1, 0.3, 0.5, 0.7], [0.4, 0.4, 0.2, 1.0], [0.0, 0.1, 0.1, 0.3], [np.nan] * 4]


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_ore_is_strictly_above_the_cutoff(precision):
    blocks = realizations((2, 1, 2), np.array(GRADES, precision)).reserves.ore_probability("sim", cutoff=0.3)
    assert_allclose(
        [blocks["CU_p_ore"], blocks["CU_ore_grade"]], [[0.5, 0.75, 0, np.nan], [0.6, 0.6, np.nan, np.nan]], rtol=1e-6
    )
    assert blocks.reserves.grade_tonnage("sim", cutoffs=0.3, density=2)["tonnes"][0] == 2500


def test_a_table_worked_by_hand():
    blocks = realizations((2, 1, 2), GRADES, rho=[2, 3, 2.5, 2], share=[1, 0.5, 1, 1])
    with pytest.warns(pvr.DataWarning, match="1 of 4 blocks have no sim"):
        table = blocks.reserves.grade_tonnage(
            "sim", cutoffs=[0.3, 2], density="rho", proportion="share", grade_unit="%"
        )
    expected = {
        "tonnes": 2125,
        "grade": 0.6,
        "metal": 12.75,
        "waste_tonnes": 3875,
        "unestimated_tonnes": 2000,
        "metal_unit": "t",
    }
    expected |= {"tonnes_p10": 1500, "tonnes_p50": 1750, "tonnes_p90": 3050, "grade_p50": 0.45, "metal_p50": 8}
    assert table.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert_allclose(
        table.iloc[1][["tonnes", "grade", "grade_p10", "waste_tonnes"]].astype(float), [0, np.nan, np.nan, 6000]
    )


@pytest.mark.parametrize(
    ("by", "labels", "tonnes"), [("bench", [0, 10], [2500, 0]), ("stage", ["east", "west"], [1500, 1000])]
)
def test_subsets(by, labels, tonnes):
    blocks = realizations((2, 1, 2), GRADES, stage=["west", "east", "west", "east"])
    table = blocks.reserves.grade_tonnage("sim", cutoffs=0.3, density=2, by=by)
    assert (list(table[by]), list(table["tonnes"])) == (labels, tonnes)


def test_units_and_the_mask_travel_from_the_samples_to_the_table(tmp_path):
    (tmp_path / "gold.csv").write_text("x,y,z,AU\n50,50,20,2\n")
    samples = pvr.read_samples(tmp_path / "gold.csv", length_unit="ft", grade_units={"AU": "g/t"})
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=(100, 100, 40), shape=(2, 1, 1))
    blocks["domain"] = np.array([0.25, 0])
    blocks.reserves.krige(samples, "AU", variogram="1 spherical(500)", mask="domain").save(tmp_path / "model.vti")
    blocks = pv.read(tmp_path / "model.vti")
    row = blocks.reserves.grade_tonnage("AU_kriged", cutoffs=1, density=2.5).iloc[0]
    assert (row["tonnes"], row["metal"], row["metal_unit"]) == (
        pytest.approx(7079.2116),
        pytest.approx(14.158423),
        "kg",
    )
    with pytest.raises(pvr.InputError, match="both as ft and as m"):
        blocks.reserves.grade_tonnage("AU_kriged", cutoffs=1, density=2.5, length_unit="m")
    with pytest.raises(pvr.InputError, match="both as ft and as m"):
        blocks_with((1, 1, 1)).reserves.nearest_neighbour(samples, "AU")


def test_an_unstated_unit_of_length_is_said():
    blocks = pv.ImageData(dimensions=(2, 2, 2))
    blocks.cell_data["CU"] = [1.0]
    with pytest.warns(pvr.DataWarning, match="assume metres"):
        assert blocks.reserves.grade_tonnage("CU", cutoffs=0, density=2)["tonnes"][0] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"density": 2700}, "tonnes per cubic metre"),
        ({"density": "holes"}, r"nan in block \(1, 0, 0\)"),
        ({"density": 2, "proportion": "percent"}, "runs from 0 to 1"),
        ({"density": 2, "by": "share"}, "text or whole numbers"),
    ],
)
def test_implausible_tonnes_are_refused(options, message):
    blocks = blocks_with((2, 1, 1), CU=[1.0, 2], holes=[2.5, np.nan], percent=[100, 40], share=[1, 0.4])
    with pytest.raises(pvr.InputError, match=message):
        blocks.reserves.grade_tonnage("CU", cutoffs=0, **options)


@pytest.mark.parametrize("marked", [False, True])
def test_only_joint_realizations_are_reblocked_or_banded(marked):
    blocks = blocks_with((2, 1, 2), sim=GRADES)
    blocks = blocks.reserves.mark_distribution("sim", joint=False) if marked else blocks
    assert "tonnes_p10" not in blocks.reserves.grade_tonnage("sim", cutoffs=0, density=2)
    with pytest.raises(pvr.InputError, match="risk band needs joint realizations"):
        blocks.reserves.grade_tonnage("sim", cutoffs=0, density=2, percentiles=[5, 95])
    with pytest.raises(pvr.InputError, match="each block alone" if marked else "mark_distribution"):
        blocks.reserves.reblock("sim", factors=2)


def test_summaries():
    blocks = realizations((2, 1, 2), GRADES).reserves.summarize("sim", percentiles=[50, 100])
    assert_allclose([blocks[f"CU_{name}"][0] for name in ("etype", "variance", "p50", "p100")], [0.4, 0.05, 0.4, 0.7])
    assert np.isnan(blocks["CU_etype"][3])


def test_reblocking_by_hand():
    blocks = blocks_with((3, 1, 1), CU=[1.0, 4, 7], rho=[2.0, 4, 3]).reserves.reblock(
        "CU", factors=(2, 1, 1), density="rho"
    )
    assert_allclose([blocks["CU"], blocks["rho"], blocks["proportion"]], [[3, 7], [3, 3], [1, 0.5]])
    assert blocks.spacing == (20, 10, 10)


@given(st.integers(0, 10**6), st.tuples(*[st.integers(1, 4)] * 3))
def test_reblocking_conserves_tonnes_and_metal(seed, factors):
    rng = np.random.default_rng(seed)
    grades = np.where(rng.random((105, 1)) < 0.2, np.nan, rng.lognormal(size=(105, 5)))
    small = realizations((7, 5, 3), grades, rho=rng.uniform(2, 4, 105), share=rng.choice([0, 0.3, 1], 105))
    large = small.reserves.reblock("sim", factors=factors, density="rho", proportion="share")
    before = small.reserves.grade_tonnage("sim", cutoffs=0, density="rho", proportion="share")
    after = large.reserves.grade_tonnage("sim", cutoffs=0, density="rho")
    assert_allclose(after[["tonnes", "metal", "metal_p10"]], before[["tonnes", "metal", "metal_p10"]])


def test_block_averages_of_scores_are_not_back_transformed():
    scores = blocks_with((2, 1, 1)).reserves.simulate(None, "y", variogram="1 spherical(30)", realizations=2)
    with pytest.raises(pvr.InputError, match="averages over blocks"):
        scores.reserves.back_transform("y_sim", samples_at(np.eye(3), CU=[1.0, 2, 3]), "CU")


@pytest.fixture
def controlled():
    samples = pvr.examples.samples()
    options = {"variogram": "0.1 nugget + 0.9 spherical(60)", "blast_hole_spacing": 10, "relative_error": 0.5}
    return pvr.examples.blocks().reserves.simulate_grade_control(samples, "CU", realizations=1, **options)


def test_marking_simulated_grade_control_keeps_its_selection(controlled):
    marked = controlled.reserves.mark_distribution("CU_gc", joint=True)
    selected = controlled["CU_gc_estimate"].ravel() > 0.7
    row = marked.reserves.grade_tonnage("CU_gc", cutoffs=0.7, density=2).iloc[0]
    assert (row["tonnes"], row["grade"]) == pytest.approx((2000 * selected.sum(), controlled["CU_gc"][selected].mean()))


def test_simulated_grade_control_is_not_reblocked_into_perfect_selection(controlled):
    with pytest.raises(pvr.InputError, match="Simulate grade control on the larger blocks"):
        controlled.reserves.reblock("CU_gc", factors=(2, 2, 1))


def test_marking_another_unit_is_said():
    with pytest.warns(pvr.DataWarning, match="was in %, and is now marked as ppm"):
        pvr.examples.blocks().reserves.mark_distribution("CU_true", joint=False, grade_unit="ppm")
