"""Checks of a model against its samples: histograms, quantiles, variograms and swaths."""

import numpy as np
import pytest
from helpers import assert_values, blocks_with, described, realizations, refusal, results, samples_at

import pv_reserves as pvr

NAN = np.nan
PROBABILITIES = np.arange(1, 100) / 100


def test_the_last_class_of_a_histogram_also_holds_the_highest_half_percent():
    grades = np.r_[np.arange(1.0, 201), 5000]
    table = samples_at(np.zeros((201, 3)), CU=grades).reserves.histogram("CU", bins=2)
    assert_values(table, low=[1, 100.5], high=[100.5, 200], naive=[100 / 201, 101 / 201])


def test_a_histogram_records_the_naive_and_the_declustered_moments():
    samples = samples_at(np.zeros((4, 3)), CU=[1, 5, 9, NAN], CU_weight=[0.3, 0.1, 0, NAN])
    table = samples.reserves.histogram("CU")
    assert len(table) == 30
    assert results(table) == pytest.approx({"naive_mean": 5, "mean": 2, "variance": 3})


def test_quantiles_weigh_samples_by_their_weights_and_blocks_by_their_mask():
    blocks = described(blocks_with((4, 1, 1), ok=[6, 2, 99, NAN], lode=[0.25, 0.75, 0, 1]), "ok", proportion="lode")
    samples = samples_at(np.zeros((2, 3)), AU=[1.0, 11], AU_weight=[1, 4])
    table = blocks.reserves.compare_quantiles("ok", samples, "AU")
    assert list(table) == ["probability", "samples", "model"]
    assert_values(table, probability=PROBABILITIES, samples=np.interp(PROBABILITIES, [0.1, 0.6], [1, 11]))
    assert_values(table, model=np.interp(PROBABILITIES, [0.375, 0.875], [2, 6]))
    assert results(table) == pytest.approx({"sample_mean": 9, "model_mean": 3})


def test_distributions_of_single_blocks_are_pooled_for_their_quantiles():
    blocks = described(
        blocks_with((2, 1, 1), uc=[[1.0, 3], [2, 8]], lode=[1, 0.25]), "uc", proportion="lode", components=2
    )
    table = blocks.reserves.compare_quantiles("uc", samples_at([[0, 0, 0]], CU=[1.0]), "CU")
    assert_values(table, model=np.interp(PROBABILITIES, [0.2, 0.45, 0.7, 0.95], [1, 2, 3, 8]))
    assert results(table)["model_mean"] == pytest.approx(2.6)


def test_realized_variograms_reach_half_of_each_axis_of_a_turned_model():
    blocks = pvr.block_model(origin=0, block_size=(2, 5, 3), shape=(5, 2, 2), azimuth=30)
    k, j, i = np.indices((2, 2, 5)).reshape(3, -1)
    blocks.cell_data["sim"] = np.outer(np.where(i + j + k == 0, NAN, i + 3 * j + 4 * k), [1, 3])
    blocks = blocks.reserves.mark_distribution("sim", joint=True, support="point")
    table = blocks.reserves.variogram_reproduction("sim", variogram="2 exponential(60, 30, 9; 30, 0, 0)")
    ramp = np.array([1, 4, 9, 16]) / 2
    assert_values(table, axis=["x", "x", "y", "z"], distance=[2, 4, 5, 3])
    assert_values(table, realized_low=ramp, realized=5 * ramp, realized_high=9 * ramp)
    assert_values(table, model=2 - 2 * np.exp(-3 * np.array([2 / 30, 4 / 30, 5 / 60, 3 / 9])))


def test_a_lag_without_pairs_has_no_realized_variogram():
    table = blocks_with((4, 1, 1), y=[1, NAN, 3, NAN]).reserves.variogram_reproduction("y", variogram="1 nugget")
    assert_values(table, realized=[NAN, 2])


@pytest.mark.parametrize(
    ("blocks", "variogram", "message"),
    [
        (realizations((2, 1, 1), np.ones((2, 2))), "1 nugget", "holds block averages"),
        (blocks_with((2, 1, 1), sim=np.ones((2, 2))), "1 nugget", "A variogram needs joint realizations"),
        (blocks_with((1, 1, 1), sim=[1.0]), "1 nugget", "one block has no variogram"),
        (blocks_with((2, 1, 1), sim=[1.0, 2]), "fit", "no samples to fit a variogram to"),
        (blocks_with((2, 1, 1), sim=[1.0, 2]), None, "needs exactly one variogram"),
    ],
)
def test_what_cannot_reproduce_a_variogram_is_refused(blocks, variogram, message):
    with refusal(message):
        blocks.reserves.variogram_reproduction("sim", variogram=variogram)


@pytest.mark.parametrize("axis", "xyz")
def test_a_swath_weighs_blocks_by_their_mask_and_samples_by_their_weights(axis):
    along, origin = np.array([name == axis for name in "xyz"]), np.array([100, 200, 300])
    blocks = pvr.block_model(origin=origin, block_size=np.where(along, 10, 4), shape=np.where(along, 5, 1))
    arrays = {"ok": [1, 4, 5, 7, 9], "sim": [[0, 2], [6, 8], [1, 3], [NAN, NAN], [4, 4]], "lode": [1, 0.5, 1, 1, 0]}
    for name, values in arrays.items():
        blocks.cell_data[name] = np.array(values, float)
    points = origin + np.where(along, np.array([[-1], [0], [16], [20], [50]]), 2)
    samples = samples_at(points, AU=[99.0, 2, 8, 3, 99], AU_weight=[1, 2, 1, 1, 1])
    table = described(blocks, "ok", proportion="lode").reserves.swath(["ok", "sim"], samples, "AU", axis=axis, width=2)
    assert_values(table, position=origin[along] + [10, 30, 45], axis=[axis] * 3, blocks=[1.5, 1, 0])
    assert_values(table, ok=[2, 5, NAN], sim=[3, 2, NAN], nearest=[4, 3, NAN])
    assert_values(table, samples=[4, 3, NAN], sample_count=[2, 1, 0])
    assert results(table)["means"] == pytest.approx({"ok": 3.2, "sim": 2.6, "nearest": 3.6})


@pytest.mark.parametrize(("count", "slices"), [(20, 20), (21, 11), (40, 20), (41, 14)])
def test_a_swath_has_at_most_twenty_slices_by_default(count, slices):
    blocks = blocks_with((count, 1, 1), ok=np.ones(count))
    table = blocks.reserves.swath("ok", samples_at([[0, 0, 0]], CU=[3.0]), "CU")
    assert table["nearest"].tolist() == [3] * slices


def test_a_swath_across_a_turned_model_is_measured_from_its_corner():
    blocks = pvr.block_model(origin=(100, 200, 0), block_size=10, shape=(2, 1, 1), azimuth=1)
    blocks.cell_data["ok"] = [1.0, 2]
    far_away = samples_at([[115, 9000, 5]], CU=[3.0])
    assert_values(blocks.reserves.swath("ok", far_away, "CU"), position=[5, 15], nearest=[3, 3], samples=[NAN, NAN])


def test_a_swath_of_arrays_that_share_no_block_is_refused():
    blocks = blocks_with((2, 1, 1), a=[1, NAN], b=[NAN, 1])
    with refusal("No block has a grade in all of the arrays"):
        blocks.reserves.swath(["a", "b"], samples_at([[0, 0, 0]], CU=[1.0]), "CU")
