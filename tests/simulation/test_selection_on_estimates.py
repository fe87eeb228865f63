"""Every reader of simulated grade control selects on the estimates, and reports the true grades."""

import numpy as np
import pytest
from estimation.textbook import (
    MODEL,
    WIDE,
    about,
    warned,
    with_unit,
)
from helpers import (
    blocks_with,
    samples_at,
)
from numpy.testing import assert_allclose

import pv_reserves as pvr

TRUTHS = np.array([[1, 2, 3, 6], [0.5, 4, 2.5, 5]])
ESTIMATES = np.array([[2.5, 1, 3.5, 5], [1.5, 2, 0.5, 4.5]])
# Above a cutoff of 2, the first block sends the grades 1, 3 and 6 to the mill. The second sends 5, and loses 4 and 2.5.

SAMPLES = samples_at([[900, 0, 0], [950, 0, 0]], v=[1.0, 5], v_weight=[1.0, 1])
CONTROL = {"variogram": MODEL, "search": WIDE, "blast_hole_spacing": 8, "discretization": 2, "realizations": 4}


def controlled(unit=None):
    """Two blocks of 1,000 cubic metres, with those pairs."""
    samples = with_unit(SAMPLES.copy(), "v", unit)
    blocks = blocks_with((2, 1, 1), density=[2.0, 4]).reserves.simulate_grade_control(samples, "v", **CONTROL)
    blocks.cell_data["v_gc"], blocks.cell_data["v_gc_estimate"] = TRUTHS, ESTIMATES
    return blocks


def test_grade_tonnage_counts_what_is_sent_to_the_mill():
    table = controlled().reserves.grade_tonnage("v_gc", cutoffs=2, density="density")
    assert_allclose(table[["tonnes", "metal", "waste_tonnes"]], [[3 * 500 + 1000, 10 * 500 + 5 * 1000, 3500]])


def test_the_probability_of_ore_is_that_of_being_selected():
    found = controlled().reserves.ore_probability("v_gc", cutoff=2)
    assert_allclose([found["v_p_ore"], found["v_ore_grade"]], [[0.75, 0.25], [10 / 3, 5]])


ROUTES = {"cutoffs": [2, 4], "names": ["waste", "leach", "mill"]}


def test_a_block_goes_to_the_destination_of_its_estimate():
    found = controlled().reserves.destinations("v_gc", **ROUTES)
    assert_allclose([found[f"v_p_{name}"] for name in ROUTES["names"]], [[0.25, 0.75], [0.5, 0], [0.25, 0.25]])
    assert_allclose([found[f"v_{name}_grade"] for name in ROUTES["names"]], [[2, 7 / 3], [2, np.nan], [6, 5]])
    assert found["v_destination"].tolist() == [2, 1]


def test_each_destination_receives_the_true_grades_of_its_estimates():
    table = controlled().reserves.destination_tonnage("v_gc", density="density", **ROUTES)
    assert_allclose(table[["tonnes", "metal"]], [[3500, 2 * 500 + 7 * 1000], [1000, 4 * 500], [1500, 6 * 500 + 5000]])


def test_localization_cuts_its_classes_by_the_estimates():
    """The four highest estimates are those of the grades 1, 3, 5 and 6. Both blocks have the same mean."""
    blocks = controlled()
    blocks["rank"] = [1, 0]
    found = blocks.reserves.localize("v_gc", panel=(2, 1, 1), rank_by="rank")
    assert_allclose(found["v_localized"], [15 / 4, 9 / 4])
    assert_allclose(found["v_localized_estimate"], [15.5 / 4, 5 / 4])
    with pytest.raises(pvr.InputError, match="only statistic='mean'"):
        blocks.reserves.localize("v_gc", panel=2, statistic="median")


@pytest.fixture(scope="module")
def badly_controlled():
    """Two benches whose estimates are 20% too high and noisy, so that selecting on the true grades is far off."""
    rng = np.random.default_rng(0)
    samples = samples_at(rng.uniform(0, [200, 200, 20], (60, 3)), v=rng.lognormal(0, 0.8, 60))
    blocks = blocks_with((20, 20, 2), density=rng.uniform(2, 4, 800), bench=np.arange(800) // 400)
    mine = {"blast_hole_spacing": 10, "estimator": "nearest", "relative_error": 0.4, "bias": 0.2}
    return blocks.reserves.simulate_grade_control(samples, "v", **CONTROL | mine | {"realizations": 64})


@pytest.mark.parametrize("domain", [None, "bench"])
def test_the_localized_pair_has_the_tonnes_and_the_grade_that_the_mill_receives(badly_controlled, domain):
    """The tonnes are right to one block. The grade loses only what varies within a class, a 25th of a panel."""
    blocks = badly_controlled.reserves.localize("v_gc", panel=(5, 5, 1), density="density", domain=domain)
    cutoffs = np.quantile(blocks["v_gc_estimate"], np.linspace(0, 0.95, 20))
    mill, plan = (
        blocks.reserves.grade_tonnage(array, cutoffs=cutoffs, density="density", by=domain)
        for array in ("v_gc", "v_localized")
    )
    assert_allclose(plan["tonnes"], mill["tonnes"], atol=4000)
    assert_allclose(plan["grade"], mill["grade"], rtol=1 / 25)
    assert not warned(blocks)


def test_panels_too_small_to_keep_the_grade_of_the_ore_are_reported():
    """The upper half of the estimates holds 15 / 4, and no block of its own has a mean above 3."""
    blocks = controlled().reserves.localize("v_gc", panel=1)
    assert "the localized grade of the ore differs from that of v_gc by -" in warned(blocks)


def test_larger_blocks_of_a_localized_pair_say_that_they_lose_the_selection():
    blocks = controlled().reserves.localize("v_gc", panel=2).reserves.reblock("v_localized", factors=(2, 1, 1))
    assert_allclose(blocks["v_localized"], TRUTHS.mean())
    assert "are not those of grade control" in warned(blocks)


@pytest.mark.parametrize("prefix", [None, "plan"])
def test_misclassification_by_hand(prefix):
    found = controlled("%").reserves.misclassification("v_gc", cutoff=2, prefix=prefix)
    expected = {
        "p_selected": [0.75, 0.25],
        "p_perfect": [0.5, 0.75],
        "p_ore_loss": [0, 0.5],
        "p_dilution": [0.25, 0],
        "p_misclassified": [0.25, 0.5],
        "recovered_grade": [10 / 3, 5],
        "claimed_grade": [11 / 3, 4.5],
        "perfect_grade": [4.5, 11.5 / 3],
        "control_slope": [np.polyfit(*pair, 1)[0] for pair in zip(ESTIMATES, TRUTHS, strict=True)],
    }
    for name, values in expected.items():
        assert_allclose(found[f"{prefix or 'v'}_{name}"], values, err_msg=name)
        stated = {"cutoff": 2} if name.startswith("p_") else {"unit": "%"} if name.endswith("grade") else {}
        assert about(found, f"{prefix or 'v'}_{name}") == stated


def test_the_comparison_with_perfect_selection_by_hand():
    table = controlled("%").reserves.compare_selection("v_gc", cutoffs=2, density="density")
    expected = {"cutoff": 2, "waste_tonnes": 3500, "unestimated_tonnes": 0}
    for case, tonnes, metal in (("", 2500, 100), ("perfect_", 4000, 160), ("claimed_", 2500, 100)):
        found = {"tonnes": tonnes, "metal": metal, "grade": 100 * metal / tonnes, "profit": metal - 0.02 * tonnes}
        expected |= {case + name: value for name, value in found.items()}
    expected |= {"ore_loss_tonnes": 2000, "ore_loss_metal": 65, "dilution_tonnes": 500, "dilution_metal": 5}
    expected["misclassified"] = 2500 / 6000
    expected["slope"] = np.polyfit(ESTIMATES.ravel(), TRUTHS.ravel(), 1, w=np.sqrt([2, 4]).repeat(4))[0]
    assert table.iloc[0].to_dict() == pytest.approx(
        expected | {"grade_unit": "%", "metal_unit": "t", "length_unit": "m"}
    )


def test_grade_control_claims_its_estimates_and_the_mill_receives_the_truth():
    table = controlled().reserves.compare_selection("v_gc", cutoffs=3, density=4)
    assert_allclose(table[["metal", "claimed_metal", "perfect_metal"]], [[14_000, 13_000, 15_000]])


def test_an_array_without_estimates_cannot_be_compared():
    with pytest.raises(pvr.InputError, match="no grade-control estimates"):
        controlled().reserves.misclassification("v_gc_estimate", cutoff=2)
    with pytest.raises(pvr.InputError, match="no grade-control estimates"):
        controlled().reserves.compare_selection("v_gc_estimate", cutoffs=2, density=2)


@pytest.mark.parametrize("method", ["compare_selection", "grade_control_sweep", "change_of_support"])
@pytest.mark.parametrize(
    ("options", "tonnes", "metal_per_tonne"),
    [
        ({}, [4000], 1),
        ({"density": "density"}, [6000], 1),
        ({"proportion": "part"}, [2500], 1),
        ({"proportion": "part", "by": "stage"}, [500, 2000], 1),
        ({"length_unit": "ft"}, [4000 * 0.3048**3], 1),
        ({"grade_unit": "g/t"}, [4000], 1e-3),
    ],
    ids=str,
)
def test_a_table_counts_tonnes_and_metal_as_it_is_told(method, options, tonnes, metal_per_tonne):
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(2, 1, 1))
    blocks.cell_data.update({"density": np.array([2.0, 4]), "part": np.array([1, 0.25]), "stage": np.array([7, 3])})
    options = {"cutoffs": -1, "density": 2} | options
    if method == "compare_selection":
        blocks = blocks.reserves.simulate_grade_control(SAMPLES, "v", **CONTROL)
        table = blocks.reserves.compare_selection("v_gc", **options)
    elif method == "grade_control_sweep":
        table = blocks.reserves.grade_control_sweep(SAMPLES, "v", **CONTROL, **options)
    else:
        table = blocks.reserves.change_of_support(SAMPLES, "v", variogram=MODEL, **options)
    assert_allclose(table["tonnes"], tonnes)
    assert_allclose(table["metal"], table["tonnes"] * table["grade"] * metal_per_tonne)
