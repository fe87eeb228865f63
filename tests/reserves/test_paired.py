from itertools import product

import numpy as np
import pytest
from helpers import blocks_with, centres, results, samples_at, spherical
from scipy.special import ndtr

import pv_reserves as pvr

A, B = np.array([1.5, 0.5, 2.0, 1.2, 0.9]), np.array([1.0, 0.7, 1.6, 1.4, 1.1])
X, Y = np.array([0.5, 0, 1.8, 1.3, 0.45]), np.array([0.5, 0, 1, 1, 0.5])
MONEY = {"price": 60, "processing_cost": 40, "tonnes": 1e6, "residual_grade": 0.05, "investment": 1e7}


def test_the_papers_formulas():
    found = pvr.paired_sampling(A, B, cutoff=1, **MONEY)
    assert (found.content, found.ore_proportion, found.ore_grade) == pytest.approx((0.81, 0.6, 1.35))
    assert found.classical_content == pytest.approx(0.88)
    assert found.value == pytest.approx((60 * (0.81 - 0.05) - 40 * 0.6) * 1e6 - 1e7)
    assert found.content_interval[1] == pytest.approx(0.81 + 2.13185 * X.std(ddof=1) / np.sqrt(5), abs=1e-5)
    one = pvr.paired_sampling(A, B, cutoff=1, one_sided=True)
    assert (one.content, one.classical_content, one.ore_proportion) == pytest.approx((0.8, 0.94, 0.6))


@pytest.mark.parametrize("on_value", [False, True])
def test_the_bootstrap_matches_the_enumeration_of_all_resamples(on_value):
    every = np.array(list(product(range(5), repeat=5)))
    terms, least = ((60 * (X - 0.05) - 40 * Y) * 1e6 - 1e7, 5.1e6) if on_value else (X, 0.705)
    kept = terms[every].mean(axis=1)[terms[every].mean(axis=1) > least]
    found = pvr.paired_sampling(A, B, cutoff=1, **MONEY, **{"value_threshold" if on_value else "threshold": least})
    error = kept.std() / np.sqrt(10_000 * len(kept) / len(every))
    corrected = found.corrected_value if on_value else found.corrected_content
    assert corrected == pytest.approx(2 * terms.mean() - kept.mean(), abs=4 * error)


def test_both_biases_are_removed_on_simulated_deposits():
    rng, count = np.random.default_rng(0), 2000
    places = centres(blocks_with((30, 30, 1), 2 / 30))
    factor = np.linalg.cholesky(spherical(places, places, 0.06, 0.2, 1))
    fields = np.exp(rng.standard_normal((count, 900)) @ factor.T).reshape(count, 10, 3, 10, 3)
    rows = []
    for field in fields.transpose(0, 1, 3, 2, 4).reshape(count, 100, 9):
        drilled = rng.choice(100, 15, replace=False)
        found = pvr.paired_sampling(
            field[drilled, 4], field[drilled, rng.integers(9, size=15)], cutoff=1, threshold=0.5
        )
        rows.append((np.mean(field.mean(axis=1) * (field[:, 4] > 1)), found.classical_content, found.content))
        rows[-1] += (found.corrected_content or np.nan,)
    truth, *estimates = np.transpose(rows)
    (classical, paired, corrected), selected = estimates - truth, np.isfinite(estimates[2])

    def error(values):
        return values.std() / np.sqrt(len(values))

    assert estimates[0].mean() == pytest.approx(np.exp(0.13) * ndtr(0.26**0.5), abs=4 * error(estimates[0]))
    assert classical.mean() > 4 * error(classical)
    assert abs(paired.mean()) < 4 * error(paired)
    assert paired[selected].mean() > 4 * error(paired[selected])
    assert abs(corrected[selected].mean()) < paired[selected].mean() / 2


def test_what_is_meaningless_is_said_in_words():
    poor = pvr.paired_sampling(A, B, cutoff=1, threshold=0.9)
    assert (poor.selected, poor.corrected_content) == (False, None) and "would not be selected" in str(poor)
    few = pvr.paired_sampling(A, B, cutoff=1.45, threshold=0.1, **MONEY)
    assert (few.ore_grade, few.value, few.corrected_content) == (None,) * 3 and "Only 2 of 5 pairs" in str(few)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (B[:4], {}, "one grade for each pair"),
        ([1, 1, np.nan, 1, 1], {}, "Pair 3"),
        (B, {"price": 5}, "needs processing_cost and tonnes"),
        (B, {"value_threshold": 0}, "needs price"),
    ],
)
def test_bad_input(second, options, message):
    with pytest.raises(pvr.InputError, match=message):
        pvr.paired_sampling(A, second, cutoff=1, **options)


def test_a_planned_campaign_samples_its_own_blocks():
    blocks = pvr.block_model(origin=(5e5, 7.5e6, 0), block_size=(10, 20, 5), shape=(4, 3, 2), azimuth=30)
    blocks["number"] = np.arange(24.0)
    samples = blocks.reserves.plan_pairs(pairs=24).reserves.sample_model(blocks, "number")
    assert samples["number"].tolist() == np.arange(24).repeat(2).tolist()
    assert samples.points[samples["role"] == 1] == pytest.approx(centres(blocks), abs=1e-6)


def test_a_block_is_planned_as_often_as_its_proportion():
    blocks = blocks_with((5, 1, 1), share=[1, 1, 0.5, 0.5, 0])
    plans = [blocks.reserves.plan_pairs(pairs=2, mask="share", seed=seed).points[::2, 0] for seed in range(300)]
    chances = np.bincount(np.ravel(plans).astype(int) // 10, minlength=5) / 300
    assert chances == pytest.approx(blocks["share"] * 2 / 3, abs=4 * np.sqrt(2 / 9 / 300))


def test_the_filter_pairs_samples_by_their_id():
    order = np.random.default_rng(0).permutation(10)
    arrays = {"CU": np.r_[A, B], "id": np.array(list("abcde") * 2), "role": np.repeat([1, 2], 5)}
    samples = samples_at(np.zeros((10, 3)), **{name: values[order] for name, values in arrays.items()})
    assert samples.reserves.paired_sampling("CU", cutoff=1, pair="id")["content"][0] == pytest.approx(0.81)
    table = samples.reserves.paired_sampling("CU", cutoff=1, pair="id", role="role")
    assert table["content"][0] == pytest.approx(0.8)
    assert pvr.chart(table).get_ylabel() == "Content"
    with pytest.raises(pvr.InputError, match="role 1 has 5 samples"):
        samples.reserves.paired_sampling("CU", cutoff=1, pair="role")


def test_selection_bias():
    table = blocks_with((5, 1, 1), a=A, b=B).reserves.selection_bias("a", "b", cutoff=1)
    assert results(table)["selected_truth"] == pytest.approx(4 / 3)
    assert "1.33" in pvr.chart(table).get_title("left")
