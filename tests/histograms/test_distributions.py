"""Declustering and normal scores."""

import numpy as np
import pytest
from helpers import blocks_with, reference_samples, results, samples_at, spherical
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri

import pv_reserves as pvr


def on_a_line(values, **arrays):
    return samples_at(np.outer(np.arange(len(values)), [1, 0, 0]), CU=np.array(values, float), **arrays)


def test_polygons_are_voronoi_cells_within_the_mask():
    samples = samples_at([[5, 5, 5], [15, 5, 5], [15, 5, 5], [65, 5, 5]], CU=np.ones(4))
    blocks = blocks_with((10, 1, 1), domain=[1] * 8 + [0.5, 0])
    weights = samples.reserves.decluster("CU", method="polygonal", blocks=blocks, mask="domain")["CU_weight"]
    assert_allclose(weights / 4, np.array([10, 15, 15, 45]) / 85)


def test_kriging_weights_are_those_of_the_whole_domain():
    points = np.c_[np.random.default_rng(0).uniform(0, 40, (6, 2)), np.full(6, 0.5)]
    options = {
        "blocks": blocks_with((40, 40, 1), 1),
        "variogram": "0.2 nugget + 0.8 spherical(25)",
        "search": pvr.Search(radii=99),
    }
    weights = samples_at(points, CU=np.ones(6)).reserves.decluster("CU", method="kriging", **options)["CU_weight"]
    ground = np.mgrid[0.1:40:0.2, 0.1:40:0.2, 0.5:1].reshape(3, -1).T
    system = np.block([[spherical(points, points, 0.2, 0.8, 25), np.ones((6, 1))], [np.ones(6), 0]])
    expected = np.linalg.solve(system, np.append(spherical(points, ground, 0, 0.8, 25).mean(axis=1), 1))
    assert_allclose(weights / 6, expected[:6], atol=1e-4)


@pytest.mark.parametrize("method", ["cell", "polygonal", "kriging"])
def test_default_weights_undo_infill_drilling(method):
    grid, infill = np.mgrid[5:200:10, 5:200:10, 0:1].reshape(3, -1).T, np.mgrid[41:80:2, 41:80:2, 0:1].reshape(3, -1).T
    points = np.unique(np.r_[grid, infill], axis=0)
    samples = samples_at(points, CU=1.0 + 9 * (np.abs(points[:, :2] - 60) < 20).all(axis=1))
    options = {"variogram": "1 spherical(30)"} if method == "kriging" else {}
    found = results(samples.reserves.decluster("CU", method=method, **options))
    # The rich square is 4% of the ground; a weighting cannot place its edge closer than half the wide spacing.
    assert found["naive_mean"] > 5
    assert 1 + 9 * 0.04 - 0.01 < found["mean"] < 1 + 9 * (50 / 195) ** 2


def test_missing_grades_get_no_weight_or_score():
    samples = on_a_line([1, np.nan, 2]).reserves.decluster("CU").reserves.normal_scores("CU")
    assert_allclose(samples["CU_weight"], [1, np.nan, 1])
    assert_allclose(samples["CU_ns"], ndtri([0.25, np.nan, 0.75]))


def test_a_spike_of_zeros_is_ranked_by_its_surroundings():
    samples = on_a_line([0] * 40 + list(range(1, 21)))
    scores = samples.reserves.normal_scores("CU")["CU_ns"]
    assert_allclose(np.sort(scores), ndtri((np.arange(60) + 0.5) / 60))
    assert scores[37:40].min() > scores[:30].max()
    assert_allclose(samples.reserves.normal_scores("CU", ties="average")["CU_ns"][:40], ndtri(1 / 3))


@given(st.integers(0, 10**6), st.sampled_from(["despike", "average"]))
def test_scores_transform_back_to_their_grades(seed, ties):
    rng = np.random.default_rng(seed)
    samples = on_a_line(rng.lognormal(size=50).round(1) * (rng.random(50) < 0.7), CU_weight=rng.uniform(0, 2, 50))
    scored = samples.reserves.normal_scores("CU", ties=ties)
    assert_allclose(scored.reserves.back_transform("CU_ns", samples, "CU")["CU_back"], samples["CU"], atol=1e-9)


def test_a_reference_distribution():
    histogram = np.exp(ndtri((np.arange(5000) + 0.5) / 5000))
    scores = on_a_line([0.5, 1, 3]).reserves.normal_scores("CU", reference=histogram)["CU_ns"]
    assert_allclose(scores, np.log([0.5, 1, 3]), atol=1e-5)
    with pytest.warns(pvr.DataWarning, match="1 samples are outside"):
        on_a_line([1, 999]).reserves.normal_scores("CU", reference=histogram)


@pytest.mark.parametrize(
    ("tails", "low", "high"),
    [
        ({}, 1, 5),
        ({"minimum": 0, "maximum": 9}, 0.25, 8),
        ({"minimum": 0, "maximum": 9, "lower_tail": "power", "upper_tail": "power"}, 0.5, 5 + 4 * 0.75**2),
        ({"upper_tail": "hyperbolic", "upper_power": 2}, 1, 10),
        ({"upper_tail": "hyperbolic", "upper_power": 2, "maximum": 7}, 1, 7),
    ],
)
def test_tails(tails, low, high):
    # A tenth of the probability lies beyond each extreme of five samples; these scores leave a quarter of that.
    scores = on_a_line([*ndtri([0.025, 0.975]), np.nan])
    assert_allclose(
        scores.reserves.back_transform("CU", on_a_line([1, 2, 3, 4, 5]), "CU", **tails)["CU_back"], [low, high, np.nan]
    )


def test_the_back_transform_has_the_declustered_histogram():
    samples = reference_samples(weighted=True)
    scores = samples_at(np.zeros((20_000, 3)), y=ndtri((np.arange(20_000) + 0.5) / 20_000))
    grades = scores.reserves.back_transform("y", samples, "grade")["grade_back"]
    assert grades.mean() == pytest.approx(2.174295, rel=1e-3)
    assert np.mean(grades < 2) == pytest.approx(ndtr(np.interp(2, grades, scores["y"])), abs=1e-3)


def test_limits_inside_the_data_are_refused():
    with pytest.raises(pvr.InputError, match="top_cut"):
        on_a_line([0]).reserves.back_transform("CU", on_a_line([1, 5]), "CU", maximum=4)
