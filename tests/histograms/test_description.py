"""Statistics by code, log-probability plots and the analysis of top cuts."""

import numpy as np
import pytest
from helpers import samples_at
from matplotlib.figure import Figure
from scipy.stats import norm

import pv_reserves as pvr
from pv_reserves.geostats.histograms.top_cuts import suggested_cap


def samples_of(grades, **arrays):
    return samples_at(np.outer(np.arange(len(grades)), [1, 0, 0]), CU=np.array(grades, float), **arrays)


def lognormal(count, spread=1.0):
    """The exact quantiles, so that nothing depends on a seed."""
    return np.exp(spread * norm.ppf((np.arange(count) + 0.5) / count))


def results(table):
    return table.attrs["history"][-1]["results"]


def test_statistics_by_code_are_weighted_by_length():
    samples = samples_of([1, 5, 0.5, np.nan, 1], rock=["ore", "ore", "waste", "ore", ""], CU_length=[3, 1, 4, 9, 2.0])
    table = samples.reserves.statistics("CU", by="rock").set_index("code")
    assert list(table.index) == ["ore", "(blank)", "waste", "(all)"]
    assert table.loc["ore"].to_dict() == pytest.approx(
        {"count": 2, "length": 4, "mean": 2, "cv": 3**0.5 / 2, "metal_share": 8 / 12}
        | {"minimum": 1, "p10": 1, "p25": 1, "p50": 1, "p75": 1, "p90": 5, "maximum": 5}
    )
    assert table.loc["(all)", ["count", "length", "mean", "metal_share"]].tolist() == pytest.approx([4, 10, 1.2, 1])


@pytest.mark.parametrize(
    ("arrays", "weighted_by", "mean"),
    [
        ({}, "count", 3),
        ({"from": [0, 3.0], "to": [3, 4.0]}, "length", 2),
        ({"CU_length": [3, 1.0], "CU_weight": [0.5, 1.5]}, "declustering", 4),
    ],
)
def test_the_best_weights_are_used_and_named(arrays, weighted_by, mean):
    table = samples_of([1, 5], **arrays).reserves.statistics("CU")
    assert (results(table)["weighted_by"], table["mean"].item()) == (weighted_by, mean)


def test_drillholes_and_their_composites_have_the_same_length_and_metal():
    holes = pvr.examples.drillholes()
    raw, composited = (
        data.reserves.statistics("CU", by="rock") for data in (holes, holes.reserves.composite(length=7))
    )
    columns = ["length", "mean", "metal_share"]
    assert raw[columns].to_numpy() == pytest.approx(composited[columns].to_numpy())
    assert pvr.chart(raw, ax=Figure().subplots()).get_xlabel() == "CU (%)"


def test_a_grade_is_not_a_code():
    with pytest.raises(pvr.InputError, match="holds measurements"):
        samples_of([1, 2.5]).reserves.statistics("CU", by="CU")


def test_each_lognormal_code_is_a_straight_line():
    samples = samples_of([*lognormal(3000, 0.5), *10 * lognormal(200, 1.5)], rock=[1] * 3000 + [2] * 200)
    table = samples.reserves.log_probability("CU", by="rock")
    for code, median, spread in (("1", 1, 0.5), ("2", 10, 1.5)):
        rows = table[table["code"] == code]
        assert rows["grade"].to_numpy() == pytest.approx(median * np.exp(spread * rows["score"].to_numpy()))
    assert table["grade"].max() == samples["CU"].max()
    assert len(pvr.chart(table, ax=Figure().subplots()).lines) == 3


def test_zeros_and_weights_count_towards_the_probabilities():
    table = samples_of([0, 1, 1, 10], CU_weight=[4, 1, 3, 2.0]).reserves.log_probability("CU")
    assert table[["log10_grade", "probability"]].to_numpy() == pytest.approx(np.array([[0, 0.6], [1, 0.9]]))


def test_the_metal_removed_follows_the_lognormal_formula():
    table = samples_of(lognormal(20_000)).reserves.top_cut_analysis("CU")
    scores = np.log(table["cap"].to_numpy())
    removed = norm.sf(scores - 1) - np.exp(scores - 0.5) * norm.sf(scores)
    # The samples lack the tail beyond their highest, which holds under 0.1% of the metal.
    assert table["metal_removed"].to_numpy() == pytest.approx(removed, abs=1e-3)
    assert table["cv"].iloc[-1] == pytest.approx(np.sqrt(np.e - 1), rel=0.02)
    assert table["cv"].is_monotonic_increasing
    assert (results(table)["suggested_cap"], table["suggested"].sum()) == (None, 0)


@pytest.mark.parametrize("outliers", [[120], [35] * 6])
def test_outliers_get_the_cap_that_one_sample_should_exceed(outliers):
    samples = samples_of([*lognormal(1000), *outliers], CU_weight=np.linspace(1, 0.5, 1000 + len(outliers)))
    table = samples.reserves.top_cut_analysis("CU")
    cap = results(table)["suggested_cap"]
    assert cap == pytest.approx(np.exp(norm.isf(1 / 1000)), rel=0.15)
    assert samples["CU"].max() == outliers[0]
    with pytest.warns(pvr.DataWarning, match="Capping"):
        applied = samples.reserves.top_cut("CU", cap=cap).reserves.history[-1]["results"]
    row = table.query("suggested == 1").iloc[0]
    assert [row["cap"], row["capped"], row["metal_removed"]] == pytest.approx([cap, *applied.values()])
    assert f"suggested cap {cap:g}" in pvr.chart(table, ax=Figure().subplots()).get_legend().texts[-1].get_text()


@pytest.mark.parametrize("count", [60, 1000])
def test_clean_samples_are_seldom_capped(count):
    """The rate is under 5%, and 400 trials measure that to 1.1%."""
    trials = np.random.default_rng(0).lognormal(0, 1.2, (400, count))
    assert np.mean([suggested_cap(values) is not None for values in trials]) < 0.05 + 3 * 0.011


def test_a_rich_population_is_not_capped_in_silence():
    with pytest.warns(pvr.DataWarning, match="give them a domain"):
        samples_of([*lognormal(1000), *200 * lognormal(20, 0.2)]).reserves.top_cut_analysis("CU")


def test_few_samples_get_no_suggestion():
    with pytest.warns(pvr.DataWarning, match="takes 50 samples"):
        table = samples_of([*lognormal(30), 1000]).reserves.top_cut_analysis("CU")
    assert results(table)["suggested_cap"] is None
