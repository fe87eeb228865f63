"""Normal scores and their back-transform: weights, ties, references, tails and metadata."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, described, metadata_of, refusal, results, samples_at
from scipy.special import ndtr, ndtri

NAN = np.nan


def in_a_row(grades, **arrays):
    return samples_at(np.outer(np.arange(len(grades)), [1, 0, 0]), CU=grades, **arrays)


def test_a_score_is_at_the_middle_of_its_samples_weight():
    samples = in_a_row([5.0, 1, 3], CU_weight=[1, 3, 4]).reserves.normal_scores("CU")
    assert_values(samples, CU_ns=ndtri([7.5 / 8, 1.5 / 8, 5 / 8]))
    assert results(samples) == {"weights": "CU_weight"}
    assert metadata_of(samples)["arrays"] == {"CU_ns": {"sources": ["CU"], "scores": True}}
    assert results(in_a_row([5.0, 1]).reserves.normal_scores("CU")) == {"weights": None}


@pytest.mark.parametrize("ties", ["despike", "average"])
def test_a_sample_without_weight_counts_as_a_thousandth_of_the_mean_weight(ties):
    samples = in_a_row([1.0, 2], CU_weight=[0, 4]).reserves.normal_scores("CU", ties=ties)
    assert ndtr(samples["CU_ns"][0]) == pytest.approx(0.001 / 4.002, rel=1e-3)


def test_ties_go_by_the_ranks_of_the_8_nearest_samples_and_then_of_the_32_nearest():
    rng = np.random.default_rng(0)
    points, grades = rng.uniform(0, 100, (120, 3)), np.where(rng.random(120) < 0.85, 0, 1.0)
    nearest = np.argsort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)
    keys = list(zip(grades, grades[nearest[:, :8]].sum(axis=1), grades[nearest[:, :32]].sum(axis=1), strict=True))
    scores = samples_at(points, CU=grades).reserves.normal_scores("CU")["CU_ns"]
    assert [keys[sample] for sample in np.argsort(scores)] == sorted(keys)


def test_ties_that_nothing_parts_are_shuffled_the_same_way_every_time():
    first, again = (in_a_row(np.zeros(20)).reserves.normal_scores("CU")["CU_ns"].tolist() for _ in range(2))
    assert first == again != sorted(first)


def test_a_reference_brings_its_own_weights_and_its_extremes_are_within_it():
    reference = in_a_row([1.0, 3], CU_weight=[3, 1])
    low, high = ndtri([3 / 8, 7 / 8])
    inside = in_a_row([1.0, 2, 3]).reserves.normal_scores("CU", reference=reference)
    assert_values(inside, CU_ns=[low, (low + high) / 2, high])
    assert_warnings(inside)
    outside = in_a_row([0.9, 2, 3.1]).reserves.normal_scores("CU", reference=reference)
    assert_values(outside, CU_ns=[low, (low + high) / 2, high])
    assert_warnings(outside, "2 samples are outside the range")


def test_ties_spread_by_their_weights_across_the_spike_of_a_reference():
    # The spike of 2s runs from 1.5 to 5.5 tenths: half its lightest weight inside its edges at 1 and 6 tenths.
    reference = in_a_row([1.0, 2, 2, 2, 3], CU_weight=[1, 2, 1, 2, 4])
    samples = in_a_row([1.0, 2, 2, 3, 3], CU_weight=[1, 2, 2, 1, 1])
    despiked, shared = (
        ndtr(samples.reserves.normal_scores("CU", reference=reference, ties=ties)["CU_ns"])
        for ties in ("despike", "average")
    )
    assert sorted(despiked) == pytest.approx([0.05, 0.25, 0.45, 0.8, 0.8])
    assert list(shared) == pytest.approx([0.05, 0.35, 0.35, 0.8, 0.8])


def back(scores, grades=(2.0, 3, 4, 5, 6), **tails):
    return samples_at(np.zeros((len(scores), 3)), y=scores).reserves.back_transform(
        "y", in_a_row(grades), "CU", **tails
    )


@pytest.mark.parametrize(
    ("tails", "low", "high"),
    [
        ({"minimum": 2, "maximum": 6}, 2, 6),
        ({"minimum": 1, "lower_power": 5}, 1.25, 6),
        ({"minimum": 1, "lower_tail": "power", "lower_power": 0.5}, 1 + 0.25**2, 6),
        ({"maximum": 10, "upper_tail": "power", "upper_power": 3}, 2, 6 + 4 * 0.75 ** (1 / 3)),
        ({"upper_tail": "hyperbolic"}, 2, 6 * 4 ** (1 / 1.5)),
        ({"upper_tail": "hyperbolic", "upper_power": 1, "maximum": 99}, 2, 24),
    ],
)
def test_each_power_shapes_its_own_tail(tails, low, high):
    # A tenth of the probability lies beyond each extreme of five samples; these scores leave a quarter of that.
    assert_values(back(ndtri([0.025, 0.975]), **tails), CU_back=[low, high])


def test_grades_are_linear_in_the_score_between_samples_even_for_whole_scores():
    knots = ndtri([0.1, 0.3, 0.5, 0.7, 0.9])
    assert_values(back([-1, 0, 1]), CU_back=np.interp([-1, 0, 1], knots, [2, 3, 4, 5, 6]))
    scores = np.linspace(-1.28, 1.28, 20_001)
    assert_values(back(scores, [1.0, 2, 4, 8, 16]), CU_back=np.interp(scores, knots, [1, 2, 4, 8, 16]))


@pytest.mark.parametrize(
    ("tails", "message"),
    [
        ({"upper_power": 2}, "no effect on a linear tail"),
        ({"lower_tail": "power", "maximum": 9}, "Give minimum too"),
        ({"upper_tail": "power", "minimum": 0}, "Give maximum too"),
        ({"minimum": 2.1}, "The grades run from 2 to 6"),
        ({"upper_tail": "hyperbolic", "upper_power": 1}, "an upper_power above 1"),
        ({"upper_tail": "hyperbolic", "grades": [-1.0, 0]}, "needs positive grades"),
    ],
)
def test_a_tail_that_cannot_be_drawn_is_refused(tails, message):
    with refusal(message):
        back([0.0], **tails)


def test_a_hyperbolic_tail_may_start_from_a_small_grade():
    assert_values(back(ndtri([15 / 16]), [0, 0.5], upper_tail="hyperbolic", upper_power=2), CU_back=[1])


@pytest.mark.parametrize("joint", [True, False])
def test_realizations_of_scores_become_realizations_of_the_grade(joint):
    blocks = blocks_with((1, 1, 1), y=[ndtri([0.25, 0.75])], lode=[1.0])
    blocks = described(blocks, "y", components=2, joint=joint, support="point", proportion="lode")
    blocks = blocks.reserves.back_transform("y", described(in_a_row([1.0, 3]), "CU", unit="%"), "CU")
    assert_values(blocks, CU_back=[[1, 3]])
    expected = {"grade": "CU", "unit": "%", "support": "point", "proportion": "lode", "components": 2, "joint": joint}
    assert metadata_of(blocks)["arrays"]["CU_back"] == expected


def test_a_single_score_for_each_block_becomes_a_plain_grade():
    blocks = blocks_with((2, 1, 1), y=[0, NAN]).reserves.back_transform("y", in_a_row([1.0, 3]), "CU")
    assert_values(blocks, CU_back=[2, NAN])
    assert metadata_of(blocks)["arrays"]["CU_back"] == {"grade": "CU"}
