"""Making a truth from samples, and comparing a model with it."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, described, metadata_of, refusal, results, samples_at
from scipy import stats

NAN = np.nan
WIDTHS = np.arange(1, 20) / 20


@pytest.mark.parametrize(("share", "count"), [(0.2, 2), (0.06, 1), (0.37, 4), (0.94, 9)])
def test_the_nearest_number_of_whole_holes_is_held_out(share, count):
    samples = samples_at(np.zeros((30, 3)), hole=np.tile(list("ABCDEFGHIJ"), 3)).reserves.hold_out(share=share)
    by_hole = samples["held_out"].reshape(3, 10)
    assert (by_hole == by_hole[0]).all() and by_hole[0].sum() == count
    assert results(samples) == {"holes": 10, "held_out": count}


def test_samples_without_holes_are_held_out_singly_by_the_seed():
    samples = samples_at(np.zeros((50, 3)))
    first, again, other = (samples.reserves.hold_out(seed=seed)["held_out"].tolist() for seed in (1, 1, 2))
    assert first == again != other
    assert sum(first) == sum(other) == 10


@pytest.mark.parametrize(("share", "count"), [(0.04, 0), (0.96, 10)])
def test_holding_out_all_or_nothing_is_refused(share, count):
    with refusal(f"holds out {count} of 10 holes"):
        samples_at(np.zeros((10, 3))).reserves.hold_out(share=share)


@pytest.mark.parametrize(
    ("options", "grades", "support", "typical"),
    [
        ({}, [3, 7, NAN], "block", ["typically rests on 2.5 samples"]),
        ({"min_samples": 4}, [3, NAN, NAN], "block", []),
        ({"statistic": "nearest"}, [2, 7, NAN], "point", []),
        ({"statistic": "nearest", "min_samples": 2}, [2, NAN, NAN], "point", []),
    ],
)
def test_a_block_gets_the_mean_of_its_samples_or_the_nearest(options, grades, support, typical):
    points = [[x, 5, 5] for x in (-5, 19, 1, 6, 3, 9, 25)]
    samples = described(samples_at(points, CU=[99, 7, 1, 2, 3, 6, NAN], CU_weight=np.full(7, NAN)), "CU", unit="%")
    blocks = blocks_with((3, 1, 1)).reserves.samples_to_blocks(samples, "CU", **options)
    assert_values(blocks, CU_sampled=grades, CU_sampled_count=[4, 1, 0])
    assert metadata_of(blocks)["arrays"]["CU_sampled"] == {"unit": "%", "support": support, "sampled": True}
    assert_warnings(blocks, "1 of 6 samples are outside", *typical)


def test_three_samples_are_few_for_a_block_and_too_few_for_a_minimum_of_four():
    blocks, samples = blocks_with((1, 1, 1)), samples_at(np.eye(3), CU=[1.0, 2, 3])
    assert_warnings(blocks.reserves.samples_to_blocks(samples, "CU"), "typically rests on 3 samples")
    with refusal("No block holds 4 samples"):
        blocks.reserves.samples_to_blocks(samples, "CU", min_samples=4)


def predicted_and_true():
    """At a cutoff of 1, the chances of ore are 0, 1/4, 1/2, 3/4, 1 and 1, and the ore grades -, 9, 5, 4, 2 and 3."""
    grades = [[0, 0, 1, 1], [0, 0, 0, 9], [0, 0, 4, 6], [0, 4, 4, 4], [2, 2, 2, 2], [3, 3, 3, 3], [NAN, 2, 2, 2]]
    return blocks_with((7, 1, 1), sim=grades, true=[2, 8, 1, 6, 3, 2, 5])


@pytest.mark.parametrize(
    ("classes", "predicted", "actual", "count"),
    [
        (1, [3.5 / 6], [5 / 6], [6]),
        (2, [0.125, 3.25 / 4], [1, 0.75], [2, 4]),
        (10, [0, 0.25, 0.5, 0.75, 1], [1, 1, 0, 1, 1], [1, 1, 1, 1, 2]),
    ],
)
def test_probabilities_are_calibrated_in_classes_of_equal_width(classes, predicted, actual, count):
    table = predicted_and_true().reserves.probability_calibration("sim", "true", cutoff=1, classes=classes)
    assert_values(table, predicted_probability=predicted, actual_probability=actual, count=count, cutoff=1)
    assert results(table) == {"compared": 6}


def test_a_probability_on_the_edge_of_a_class_is_not_rounded_into_the_one_below():
    blocks = blocks_with((2, 1, 1), sim=1.0 * (np.arange(100) < [[28], [29]]), true=[1.0, 1])
    assert blocks.reserves.probability_calibration("sim", "true", cutoff=0, classes=100)["count"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("classes", "predicted", "actual", "count"),
    [(2, [2.5, 6.5], [2.5, 7], [2, 2]), (10, [2, 3, 4, 9], [3, 2, 6, 8], [1, 1, 1, 1])],
)
def test_ore_grades_are_calibrated_on_true_ore_in_classes_of_equal_count(classes, predicted, actual, count):
    table = predicted_and_true().reserves.ore_grade_calibration("sim", "true", cutoff=1, classes=classes)
    assert_values(table, predicted_grade=predicted, actual_grade=actual, count=count, cutoff=1)
    assert_warnings(table, "1 blocks are truly ore and were given no chance")


def test_ore_grades_cannot_be_calibrated_without_ore():
    with refusal("No block is both predicted and found above 8"):
        predicted_and_true().reserves.ore_grade_calibration("sim", "true", cutoff=8)


@pytest.mark.parametrize("method", ["probability_calibration", "ore_grade_calibration"])
def test_a_single_estimate_cannot_be_calibrated(method):
    with refusal("'true' is a single estimate"):
        getattr(predicted_and_true().reserves, method)("true", "true", cutoff=1)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("conditional_bias", {}),
        ("accuracy", {}),
        ("selection_bias", {"cutoff": 1}),
        ("probability_calibration", {"cutoff": 1}),
        ("ore_grade_calibration", {"cutoff": 1}),
    ],
)
def test_a_comparison_needs_an_overlap_and_warns_of_different_supports(method, options):
    blocks = blocks_with((2, 1, 1), sim=[[2, 3], [NAN, 1]], point=[2, NAN], block=[2, NAN], elsewhere=[NAN, 2])
    for name, support in (("sim", "block"), ("point", "point"), ("block", "block")):
        described(blocks, name, support=support)
    compare = getattr(blocks.reserves, method)
    assert_warnings(compare("sim", "point", **options), "'sim' is at block support and the truth at point support")
    assert_warnings(compare("sim", "block", **options))
    with refusal("Nowhere do both 'sim' and 'elsewhere' have a value"):
        compare("sim", "elsewhere", **options)


def test_conditional_bias_is_the_regression_of_truths_on_estimates():
    estimates, truths = np.array([5, 1, 3, 2, 9, 4]), np.array([4.0, 2, 5, 1, 6, 3])
    samples = samples_at(np.zeros((6, 3)), ok=estimates, true=truths)
    described(described(samples, "ok", support="block"), "true", support="point")
    table, line = samples.reserves.conditional_bias("ok", "true", classes=3), stats.linregress(estimates, truths)
    assert_values(
        table, estimate=[1, 2, 3, 4, 5, 9], truth=[2, 1, 5, 3, 4, 6], slope=line.slope, correlation=line.rvalue
    )
    assert_values(table, regression=line.intercept + line.slope * np.sort(estimates))
    assert_values(table, class_estimate=np.repeat([1.5, 3.5, 7], 2), class_truth=np.repeat([1.5, 4, 5], 2))
    expected = {"compared": 6, "slope": line.slope, "intercept": line.intercept, "correlation": line.rvalue}
    assert results(table) == pytest.approx(expected)
    assert_warnings(table)


def test_a_constant_estimate_has_no_slope():
    table = blocks_with((2, 1, 1), sim=[[1.0, 3], [0, 4]], true=[1.0, 2]).reserves.conditional_bias("sim", "true")
    assert_values(table, estimate=[2, 2], slope=NAN, correlation=NAN)
    assert results(table)["slope"] is None


@pytest.mark.parametrize(
    ("grades", "truth", "inside"),
    [
        ([1, 2, 3], 1.5, np.minimum(2 * WIDTHS, 1)),
        ([1, 2, 3], 9, np.maximum(2 * WIDTHS - 1, 0)),
        ([1, 2, 3], 2, np.minimum(2 * WIDTHS, 1)),
        ([1, 2, 3], 1, WIDTHS),
        ([0, 1, 2, 3], 1.5, np.minimum(5 * WIDTHS, 1)),
        (np.full(3, 0.3, np.float32), 0.3, WIDTHS),
    ],
)
def test_a_truth_is_spread_over_the_ranks_that_it_could_have(grades, truth, inside):
    table = blocks_with((1, 1, 1), sim=[grades], true=[truth]).reserves.accuracy("sim", "true")
    assert_values(table, probability=WIDTHS, inside=inside)


def test_a_gaussian_interval_holds_a_truth_from_the_width_that_reaches_it():
    truths = 10 + 2 * stats.norm.ppf([0.5, 0.5 + 0.32 / 2, 0.5 - 0.77 / 2])
    samples = samples_at(np.zeros((4, 3)), ok=[NAN, 10, 10, 10], true=[0, *truths], variance=[99, 0, 4, 4])
    table = samples.reserves.accuracy("ok", "true", variance="variance")
    assert_values(table, inside=(1 + (WIDTHS > 0.32) + (WIDTHS > 0.77)) / 3)


def test_a_distribution_takes_no_variance():
    with refusal("either a distribution as the estimate, or a single estimate and its variance"):
        predicted_and_true().reserves.accuracy("sim", "true", variance="true")
