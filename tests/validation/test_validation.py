import numpy as np
import pytest
from helpers import blocks_with, realizations, results, samples_at
from numpy.testing import assert_allclose
from scipy.stats import norm

import pv_reserves as pvr


def test_histogram():
    samples = samples_at(np.zeros((4, 3)), CU=[0.0, 1, 4, 4], CU_weight=[2, 1, 0.5, 0.5])
    assert_allclose(samples.reserves.histogram("CU", bins=2), [[1, 0, 2, 0.5, 0.75], [3, 2, 4, 0.5, 0.25]])


def test_quantiles_of_scaled_realizations():
    grades = np.random.default_rng(0).lognormal(size=200)
    blocks = realizations((200, 1, 1), np.outer(grades, [1, 3]))
    table = blocks.reserves.compare_quantiles("sim", samples_at(np.zeros((200, 3)), CU=grades), "CU")
    assert_allclose(
        table[["samples", "model_low", "model", "model_high"]],
        np.outer(np.quantile(grades, table["probability"], method="hazen"), [1, 1, 2, 3]),
    )


def test_the_variogram_of_a_ramp():
    blocks = blocks_with((8, 6, 1), (2, 5, 1), ramp=np.add.outer(3.0 * np.arange(6), np.arange(8)).ravel())
    table = blocks.reserves.variogram_reproduction("ramp", variogram="1 exponential(30, 60, 1)", lags=2)
    assert_allclose(table[["distance", "realized"]], [[2, 0.5], [4, 2], [5, 4.5], [10, 18]])
    assert_allclose(table["model"], 1 - np.exp(-3 * table["distance"] / [60, 60, 30, 30]))


def test_swath():
    samples = samples_at([[1, 5, 5], [14, 5, 5], [38, 5, 5]], CU=[1.0, 4, 9], CU_weight=[2, 1, 1])
    table = blocks_with((5, 1, 1), ok=[1, 3, 5, np.nan, 7]).reserves.swath("ok", samples, "CU", width=2)
    assert_allclose(
        table[["position", "ok", "nearest", "samples"]], [[10, 2, 2.5, 2], [30, 5, 4, 9], [45, 7, 9, np.nan]]
    )


def test_conditional_bias():
    table = blocks_with((5, 1, 1), ok=[4, 1, 3, 2, np.nan], true=[3, 1.5, 2.5, 2, 9]).reserves.conditional_bias(
        "ok", "true", classes=2
    )
    assert (results(table)["slope"], results(table)["intercept"]) == (0.5, 1)
    assert_allclose(table[["class_estimate", "class_truth"]].drop_duplicates(), [[1.5, 1.75], [3.5, 2.75]])


@pytest.mark.parametrize("spread", [1, 0.5])
def test_accuracy_detects_overconfidence(spread):
    rng = np.random.default_rng(0)
    blocks = blocks_with(
        (5000, 1, 1), true=rng.normal(size=5000), mean=np.zeros(5000), variance=np.full(5000, spread**2)
    )
    blocks["sim"] = rng.normal(0, spread, (5000, 200))
    for table in (
        blocks.reserves.accuracy("sim", "true"),
        blocks.reserves.accuracy("mean", "true", variance="variance"),
    ):
        assert_allclose(
            table["inside"],
            2 * norm.cdf(spread * norm.ppf(0.5 + table["probability"] / 2)) - 1,
            atol=4 * 0.5 / np.sqrt(5000),
        )
    with pytest.raises(pvr.InputError, match="its variance"):
        blocks.reserves.accuracy("mean", "true")
