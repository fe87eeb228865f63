"""Simulated grade control (Isaaks), and the proof of conditional non-bias (McLennan and Deutsch)."""

import numpy as np
import pandas as pd
import pytest
from helpers import blocks_with, centres, reference_blocks, reference_samples, results, samples_at, spherical
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import pv_reserves as pvr

MODEL = "0.2 nugget + 0.8 spherical(60)"
TABLE = {"cutoffs": [1.5, 2.5], "density": 2}


def control(**options):
    options = {"variogram": MODEL, "blast_hole_spacing": 9, "realizations": 64} | options
    return reference_blocks().reserves.simulate_grade_control(reference_samples(True), "grade", **options)


def test_one_noisy_hole_has_the_gaussian_closed_form():
    """Far from the samples, E[Z 1(Z* > c)] = Cov(Z, Z*) / s* x density(c / s*)."""
    count, far = 40_000, samples_at([[900.0, 0, 5]], y=[0.0])
    options = {"variogram": MODEL, "search": pvr.Search(radii=2000), "transform": False, "discretization": (4, 4, 1)}
    mine = {"blast_hole_spacing": 10, "estimator": "nearest", "absolute_error": 0.5, "bias": 0.2, "panel": 1}
    blocks = blocks_with((1, 1, 1)).reserves.simulate_grade_control(far, "y", realizations=count, **options, **mine)
    row = blocks.reserves.compare_selection("y_gc", cutoffs=0.5, density=1).iloc[0]
    covariance = 1.2 * spherical(centres(blocks), centres(blocks_with((4, 4, 1), (2.5, 2.5, 10))), 0.2, 0.8, 60).mean()
    spread = np.hypot(1.2, 0.5)
    expected = [
        norm.sf(0.5 / spread),
        *np.multiply([covariance / spread, spread], norm.pdf(0.5 / spread)),
        covariance / spread**2,
    ]
    found = [*row[["tonnes", "metal", "claimed_metal"]] / 1000, row["slope"]]
    assert_allclose(found, expected, atol=4 / np.sqrt(count))  # No term has a deviation above one.


@pytest.mark.parametrize("estimator", ["kriging", "inverse_distance", "nearest"])
def test_the_books_balance(estimator):
    blocks = control(estimator=estimator, relative_error=0.3, staggered=True, blast_hole_spacing=(8, 11))
    table = blocks.reserves.compare_selection("grade_gc", **TABLE)
    assert (table["profit"] < table["perfect_profit"]).all()
    for what in ("tonnes", "metal"):
        assert_allclose(table[what], table[f"perfect_{what}"] - table[f"ore_loss_{what}"] + table[f"dilution_{what}"])
        assert_allclose(table[what], blocks.reserves.grade_tonnage("grade_gc", **TABLE)[what])
        assert_allclose(table[f"claimed_{what}"], blocks.reserves.grade_tonnage("grade_gc_estimate", **TABLE)[what])
    truths, estimates = blocks["grade_gc"], blocks["grade_gc_estimate"]
    assert table["metal"][0] == pytest.approx(15_000 * (truths * (estimates > 1.5)).mean(axis=1, dtype=float).sum())
    assert table["slope"][0] == pytest.approx(np.polyfit(estimates.ravel() * 1.0, truths.ravel(), 1)[0], rel=1e-4)
    each = blocks.reserves.misclassification("grade_gc", cutoff=1.5).reserves.ore_probability("grade_gc", cutoff=1.5)
    assert each["grade_p_misclassified"].mean() == pytest.approx(table["misclassified"][0])
    assert 15_000 * each["grade_p_ore_loss"].sum() == pytest.approx(table["ore_loss_tonnes"][0])
    assert_array_equal(each["grade_ore_grade"], each["grade_recovered_grade"])
    assert each["grade_control_slope"][7] == pytest.approx(np.polyfit(estimates[7], truths[7], 1)[0], rel=1e-4)
    assert each.reserves.localize("grade_gc", panel=2)["grade_localized"].mean() == pytest.approx(
        truths.mean(), rel=1e-5
    )
    assert len(pvr.chart(table, ax=Figure().subplots()).lines) == 3


def test_error_free_holes_on_every_point_select_perfectly():
    holes = {"blast_hole_spacing": 12.5, "max_blast_holes": 4, "composite_length": 6}
    blocks = control(variogram="1 spherical(60)", discretization=2, **holes)
    assert_allclose(blocks["grade_gc_estimate"], blocks["grade_gc"], rtol=1e-3)


def test_wider_and_noisier_holes_lose_more_profit():
    options = {
        "variogram": MODEL,
        "blast_hole_spacing": [6, 25],
        "relative_error": [0, 0.6],
        "discretization": (4, 4, 1),
    }
    table = reference_blocks().reserves.grade_control_sweep(
        reference_samples(True), "grade", cutoffs=2, density=2, **options
    )
    kept = (table["profit"] / table["perfect_profit"]).to_numpy().reshape(2, 2)
    assert kept[0, 0] < 1 and (np.diff(kept, axis=0) < 0).all() and (np.diff(kept, axis=1) < 0).all()
    assert len(pvr.chart(table, ax=Figure().subplots()).lines) == 5


def test_an_assay_can_be_any_function():
    doubled = control(assay=lambda grades, rng: 2 * grades)
    assert_allclose(doubled["grade_gc_estimate"], 2 * control()["grade_gc_estimate"], rtol=1e-6)
    with pytest.raises(pvr.InputError, match="a finite number for each grade"):
        control(assay=lambda grades, rng: grades.mean())
    del doubled.cell_data["grade_gc_estimate"]
    with pytest.raises(pvr.InputError, match="Keep the two together"):
        doubled.reserves.grade_tonnage("grade_gc", **TABLE)


def test_probability_and_grade_of_ore_are_conditionally_unbiased():
    """McLennan and Deutsch's experiment in small, against truths from a Cholesky factor of the test's own."""
    nodes = centres(blocks_with((12, 12, 12), 5))
    factor, rng = np.linalg.cholesky(spherical(nodes, nodes, 0.41, 0.59, (19, 19, 35))), np.random.default_rng(0)
    drilled = np.flatnonzero((nodes % 20 == 7.5).all(axis=1))
    options = {"variogram": "0.41 nugget + 0.59 spherical(19, 19, 35)", "discretization": 2, "realizations": 200}
    options["reference"] = np.exp(norm.ppf((np.arange(5000) + 0.5) / 5000) - 0.5)
    tables = []
    for seed in range(30):
        truth = np.exp(factor @ rng.standard_normal(len(nodes)) - 0.5)
        blocks = blocks_with((6, 6, 6)).reserves.simulate(
            samples_at(nodes[drilled], v=truth[drilled]), "v", seed=seed, **options
        )
        blocks = blocks.reserves.samples_to_blocks(samples_at(nodes, v=truth), "v")
        tables.append(
            [
                check("v_sim", "v_sampled", cutoff=1, classes=5)
                for check in (blocks.reserves.probability_calibration, blocks.reserves.ore_grade_calibration)
            ]
        )
    for what, found in zip(("probability", "grade"), zip(*tables, strict=True), strict=True):
        assert pvr.chart(found[0], ax=Figure().subplots()).collections
        table = pd.concat(found, keys=range(30), names=["seed", "row"]).reset_index()
        table["group"] = table["row"] if what == "grade" else (5 * table["predicted_probability"] + 1e-9).astype(int)
        table["excess"] = (table[f"actual_{what}"] - table[f"predicted_{what}"]) * table["count"]
        # Blocks are correlated, and deposits are not: the standard error is that of the sums per deposit.
        sums = table.pivot_table("excess", "seed", "group", "sum", fill_value=0)
        filled = table.groupby("group")["count"].sum() > 300
        assert filled.sum() >= 3
        assert (sums.mean().abs() < 4 * sums.sem())[filled].all()


def test_held_out_holes_are_a_truth_at_point_support():
    samples = reference_samples(True).reserves.hold_out(share=0.25)
    assert pd.Series(samples["held_out"]).groupby(samples["hole"]).nunique().max() == 1
    assert results(samples)["held_out"] == round(0.25 * len(set(samples["hole"])))
    kept, held = (samples.reserves.select("held_out", values=code) for code in (0, 1))
    blocks = reference_blocks().reserves.samples_to_blocks(held, "grade", statistic="nearest")
    assert set(blocks["grade_sampled"][blocks["grade_sampled_count"] > 0]) <= set(held["grade"])
    blocks = blocks.reserves.multigaussian_krige(kept, "grade", variogram=MODEL)
    with pytest.warns(pvr.DataWarning, match="at block support and the truth at point support"):
        blocks.reserves.probability_calibration("grade_mg", "grade_sampled", cutoff=2)
