"""Planning, sampling and evaluating pairs: every option, in the function and in the filter."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, described, metadata_of, refusal, results, samples_at
from scipy import stats

import pv_reserves as pvr

NAN = np.nan
FIRST, SECOND = np.array([1.5, 0.5, 2.0, 1.2, 0.9]), np.array([1.0, 0.7, 1.6, 1.4, 1.1])
CONTENTS, SHARES = np.array([0.5, 0, 1.8, 1.3, 0.45]), np.array([0.5, 0, 1, 1, 0.5])
MONEY = {"price": 60, "processing_cost": 40, "tonnes": 1000}
VALUES = (60 * CONTENTS - 40 * SHARES) * 1000


def paired_samples(first=FIRST, second=SECOND, **arrays):
    arrays = {"CU": np.r_[first, second], "pair": np.tile(np.arange(len(first)) + 1, 2)} | arrays
    return samples_at(np.zeros((2 * len(first), 3)), **arrays)


@pytest.fixture(params=["function", "filter"])
def evaluate(request):
    """The results of either under the names of the table's columns, with NaN for what is meaningless."""

    def evaluate(first=FIRST, second=SECOND, cutoff=1, **options):
        if request.param == "filter":
            return paired_samples(first, second).reserves.paired_sampling("CU", cutoff=cutoff, **options).iloc[0]
        found = asdict(pvr.paired_sampling(first, second, cutoff=cutoff, **options))
        for name in ("content", "ore_proportion", "ore_grade", "value"):
            found[f"{name}_low"], found[f"{name}_high"] = found[f"{name}_interval"] or (NAN, NAN)
        return {name: NAN if value is None else value for name, value in found.items()}

    return evaluate


def test_without_money_or_a_threshold_there_is_no_value_or_decision(evaluate):
    found = evaluate()
    assert_values(found, pairs=5, content=0.81, classical_content=0.88, ore_proportion=0.6, ore_grade=1.35)
    assert_values(found, value=NAN, value_low=NAN, selected=NAN, corrected_content=NAN, corrected_value=NAN)
    assert found["statement"] == "60% of the deposit is ore, at a grade of 1.35: a content of 0.81."


@pytest.mark.parametrize(
    ("options", "change"),
    [
        ({}, 0),
        ({"price": 70}, 10 * 0.81 * 1000),
        ({"processing_cost": 0}, 40 * 0.6 * 1000),
        ({"tonnes": 2000}, VALUES.mean()),
        ({"residual_grade": 0.1}, -60 * 0.1 * 1000),
        ({"investment": 5000}, -5000),
    ],
)
def test_each_term_changes_the_value_by_its_own_amount(evaluate, options, change):
    assert evaluate(**MONEY | options)["value"] == pytest.approx(VALUES.mean() + change, rel=1e-9)


@pytest.mark.parametrize("options", [{}, {"confidence": 0.6}, {"confidence": 0.999}])
def test_intervals_are_students_and_jeffreys_and_only_a_value_may_be_negative(evaluate, options):
    found, confidence = evaluate(**MONEY, **options), options.get("confidence", 0.9)
    ratio_terms = 1.35 + (CONTENTS - 1.35 * SHARES) / 0.6
    for name, terms, lowest in (("content", CONTENTS, 0), ("ore_grade", ratio_terms, 0), ("value", VALUES, -np.inf)):
        low, high = stats.t.interval(confidence, 4, terms.mean(), stats.sem(terms))
        assert_values(found, **{f"{name}_low": max(low, lowest), f"{name}_high": high})
    low, high = stats.beta.interval(confidence, 3.5, 2.5)
    assert_values(found, ore_proportion_low=low, ore_proportion_high=high)


def test_the_proportion_of_ore_may_reach_one(evaluate):
    assert_values(evaluate(cutoff=0), ore_proportion_low=stats.beta.ppf(0.05, 5.5, 0.5), ore_proportion_high=1)


def test_three_pairs_of_ore_are_enough_and_two_are_not(evaluate):
    assert_values(evaluate(cutoff=1.1), ore_grade=1.44)
    assert_values(evaluate(cutoff=1.4), ore_grade=NAN, content=0.46, ore_proportion=0.3, content_low=NAN)


@pytest.mark.parametrize(
    ("options", "name"),
    [({"threshold": 2}, "content"), ({"value_threshold": 80_000}, "value")],
    ids=["content", "value"],
)
def test_a_deposit_at_its_threshold_is_not_selected(evaluate, options, name):
    found = evaluate([2, 2, 2], [2, 2, 2], **MONEY, **options)
    assert_values(found, selected=0, corrected_content=NAN, corrected_value=NAN)
    assert f"Its {name} is not above" in found["statement"]


@pytest.mark.parametrize(("options", "name"), [({"threshold": 2}, "content"), ({"value_threshold": 80_000}, "value")])
def test_the_correction_uses_only_resamples_that_are_strictly_above_the_threshold(evaluate, options, name):
    grades = np.array([2.0, 2, 5])
    means = grades[list(product(range(3), repeat=3))].mean(axis=1)
    kept = means[means > 2]
    found = evaluate(grades, grades, **MONEY, **options)
    error = kept.std() / np.sqrt(10_000 * len(kept) / len(means))
    assert found["corrected_content"] == pytest.approx(2 * 3 - kept.mean(), abs=4 * error)
    assert found["corrected_value"] == pytest.approx((60 * found["corrected_content"] - 40) * 1000)
    assert found["selected"] == 1
    assert found["statement"].endswith(f"expect a {name} of {found[f'corrected_{name}']:.3g}.")


def test_the_bootstrap_follows_its_seed(evaluate):
    first, again, other = (evaluate(threshold=0.7, seed=seed)["corrected_content"] for seed in (0, 0, 1))
    assert first == again == evaluate(threshold=0.7)["corrected_content"] != other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"investment": 5}, "needs price and processing_cost and tonnes"),
        (MONEY | {"threshold": 1, "value_threshold": 1}, "takes the place of threshold"),
        (MONEY | {"price": 0}, "price must be"),
        (MONEY | {"investment": -1}, "investment must be"),
        ({"threshold": NAN}, "threshold must be"),
        ({"cutoff": NAN}, "cutoff must be"),
        ({"confidence": 1}, "confidence must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_options_that_make_no_sense_are_refused(evaluate, options, message):
    with refusal(message):
        evaluate(**options)


def test_a_grade_may_be_zero_but_not_negative(evaluate):
    assert_values(evaluate([0, 2], [2, 0]), content=0, classical_content=1)
    for grades in (([1, -0.1, -1], [1, 1, 1]), ([1, 1, 1], [1, -0.1, -1])):
        with pytest.raises(pvr.InputError, match=r"[Pp]air 2 has"):
            evaluate(*grades)


@pytest.mark.parametrize(
    ("grades", "message"), [([], "one grade for each"), ([[1]], "one grade"), (["a"], "as numbers")]
)
def test_the_function_takes_only_lists_of_numbers(grades, message):
    with refusal(message):
        pvr.paired_sampling(grades, grades, cutoff=1)


@pytest.mark.parametrize(
    ("options", "warnings"),
    [({}, []), ({"threshold": 0.5}, []), ({"threshold": 0.9}, ["not be selected"]), ({"cutoff": 1.4}, ["Only 2 of 5"])],
)
def test_the_filter_warns_of_what_it_cannot_say(options, warnings):
    assert_warnings(paired_samples().reserves.paired_sampling("CU", **{"cutoff": 1} | options), *warnings)


def test_the_sample_with_the_lower_role_selects():
    samples = paired_samples(role=np.repeat([2, 1], 5), same=[1, 1, 1, 1, 1, 2, 2, 1, 1, 2])
    assert_values(samples.reserves.paired_sampling("CU", cutoff=1, role="role"), content=FIRST[2:].sum() / 5)
    with refusal("same does not tell the samples of pair 3 apart"):
        samples.reserves.paired_sampling("CU", cutoff=1, role="same")


@pytest.mark.parametrize(("layers", "reach"), [(1, [5, 10, 0]), (2, [5, 10, 2])])
def test_the_second_sample_of_a_pair_is_anywhere_in_its_block(layers, reach):
    plan = blocks_with((30, 30, layers), (10, 20, 4)).reserves.plan_pairs(pairs=500)
    assert_values(plan, pair=np.arange(1, 501).repeat(2), role=[1, 2] * 500)
    offsets = plan.points[1::2] - plan.points[::2]
    assert (np.abs(offsets) <= reach).all()
    # All of 500 uniform draws miss the last 2% of their range once in 24,000 times.
    assert (offsets.max(axis=0) >= 0.96 * np.array(reach)).all() and (
        offsets.min(axis=0) <= -0.96 * np.array(reach)
    ).all()


def test_a_plan_follows_its_seed_and_is_not_a_regular_pattern():
    blocks = blocks_with((100, 1, 1))
    first, again, other = (blocks.reserves.plan_pairs(pairs=10, seed=seed).points.tolist() for seed in (1, 1, 2))
    assert first == again != other
    assert len(set(np.diff(np.array(first)[::2, 0]))) > 1


def test_a_plan_takes_at_most_the_whole_blocks_of_its_mask():
    blocks = blocks_with((4, 1, 1), lode=[0.1, 0.1, 0.1, 0], part=[0.4, 0.4, 0.3, 0], none=[0] * 4)
    assert blocks.reserves.plan_pairs(pairs=3, mask="lode").points[::2, 0].tolist() == [5, 15, 25]
    with refusal("pairs=3 is more than the 2 whole blocks"):
        blocks.reserves.plan_pairs(pairs=3, mask="part")
    with refusal("The mask 'none' is zero in every block"):
        blocks.reserves.plan_pairs(mask="none")


def test_a_sample_gets_the_grade_of_its_cell_and_a_face_belongs_to_the_next():
    model = described(blocks_with((3, 1, 1), CU=[1, NAN, 3]), "CU", unit="%")
    samples = samples_at([[x, 5, 5] for x in (-0.01, 0, 9.99, 10, 20, 30)]).reserves.sample_model(model, "CU")
    assert_values(samples, CU=[NAN, 1, 1, NAN, 3, NAN])
    assert metadata_of(samples)["arrays"] == {"CU": {"unit": "%", "sampled": True}}
    assert_warnings(samples, "3 of 6 samples are where the model has no CU")
    assert_warnings(samples_at([[5, 5, 5]]).reserves.sample_model(model, "CU"))
    with refusal("No sample is where the model has CU"):
        samples_at([[5, 5, 50]]).reserves.sample_model(model, "CU")


def test_selection_is_on_the_mean_estimate_strictly_above_the_cutoff():
    blocks = blocks_with((4, 1, 1), guess=[[0, 2], [1, 3], [4, 4], [9, 9]], true=[5, 1, 4, NAN])
    table = blocks.reserves.selection_bias("guess", "true", cutoff=1)
    assert_values(table, estimate=[1, 2, 4], truth=[5, 1, 4], selected=[0, 1, 1])
    assert results(table) == {"compared": 3, "selected_estimate": 3, "selected_truth": 2.5}
    assert results(blocks.reserves.selection_bias("guess", "true", cutoff=4)) == {"compared": 3}
