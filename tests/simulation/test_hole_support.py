"""A blast hole samples the height of its bench, whatever the discretization of the blocks."""

import numpy as np
import pytest
from estimation.textbook import MODEL, WIDE, block_points, lognormal, warned
from helpers import assert_moments, blocks_with, results, samples_at, spherical

import pv_reserves as pvr

FAR = samples_at([[900, 0, 0], [900, 0, 4], [950, 0, 0], [950, 0, 4]], v=[1.0, 5, 2, 3], v_weight=np.ones(4))
ONE_HOLE = {"search": WIDE, "blast_hole_spacing": 10, "estimator": "nearest", "panel": 1}


def control(samples=FAR, **options):
    options = ONE_HOLE | {"variogram": MODEL, "realizations": 4} | options
    return blocks_with((1, 1, 1)).reserves.simulate_grade_control(samples, "v", **options)


@pytest.mark.parametrize("levels", [1, 2, 5])
@pytest.mark.parametrize("length", [10, 7, 4, 2])
def test_a_hole_has_the_nugget_of_its_length_and_a_block_has_none(length, levels):
    """The hole passes through points of the block, and must not share a nugget with them."""
    options = {"variogram": "1 nugget", "transform": False, "discretization": (3, 3, levels), "realizations": 4000}
    found = control(composite_length=length, **options)
    hole = found["v_gc_estimate"]
    assert hole.var() == pytest.approx(length / 10, rel=5 * np.sqrt(2 / 4000))
    assert found["v_gc"].var() < 2e-4


def test_the_share_of_perfect_profit_does_not_depend_on_the_discretization():
    """Over 16 seeds, the share has a standard deviation of 0.003. With 'points' it rises by 0.13."""
    options = {"variogram": "0.5 nugget + 0.5 spherical(40)", "reference": lognormal(5000, 1), "realizations": 40_000}
    shares = []
    for levels in (2, 4, 8):
        blocks = control(composite_length=5, discretization=(3, 3, levels), **options)
        row = blocks.reserves.compare_selection("v_gc", cutoffs=1, density=1).iloc[0]
        shares.append(row["profit"] / row["perfect_profit"])
    assert np.ptp(shares) < 0.02


def test_blocks_without_a_nugget_keep_the_mean_and_the_variance_of_lognormal_blocks():
    """Two lognormal grades of mean one, whose logarithms have the covariance c, have the mean product exp(c)."""
    options = {"variogram": "0.6 nugget + 0.4 spherical(40)", "reference": lognormal(50_000, 0.7)}
    grades = control(composite_length=5, discretization=2, realizations=40_000, **options)["v_gc"].astype(float)
    points = block_points(0, 2)
    expected = np.exp(0.7**2 * spherical(points, points, 0, 0.4, 40)).mean()
    for power, moment in ((1, 1), (2, expected)):
        assert (grades**power).mean() == pytest.approx(moment, abs=5 * (grades**power).std() / 200)


def test_a_sample_on_a_point_of_a_block_conditions_it_as_kriging_does():
    sample = samples_at([[2.5, 2.5, 2.5]], v=[2.0])
    options = {"variogram": "0.6 nugget + 0.4 spherical(40)", "transform": False, "realizations": 20_000}
    points = block_points(5, 2)
    weight = spherical(sample.points, points, 0, 0.4, 40).mean()
    variance = spherical(points, points, 0, 0.4, 40).mean() - weight**2
    found = control(sample, discretization=2, **options)["v_gc"]
    assert_moments(found, 2 * weight, np.array([[variance]]))


def logged(lengths):
    samples = FAR.copy()
    samples["from"] = np.full(4, 3.0)
    samples["to"] = 3.0 + np.array(lengths)
    return samples


@pytest.mark.parametrize(
    ("samples", "options", "length", "warning"),
    [
        (logged([2, 2, 2, 0.5]), {}, 2, None),
        (logged([2] * 4), {"composite_length": 5}, 5, "but the samples' from and to make them 2 long"),
        (logged([20] * 4), {}, 20, "The samples are 20 long, and a blast hole only 10"),
        (logged([5] * 4), {"blast_hole_support": "points"}, 5, None),
        (logged([10] * 4), {"blast_hole_support": "points"}, 10, "averages 2. Grade control therefore looks better"),
        (logged([2] * 4), {"blast_hole_support": "points"}, 2, "averages 2. Grade control therefore looks worse"),
        (FAR, {}, 4, "from their spacing they are taken to be 4 long"),
        (FAR, {"composite_length": 2.5}, 2.5, None),
        (samples_at([[900, 0, 0], [904, 0, 0]], v=[1.0, 5], v_weight=[1.0, 1]), {}, 10, None),
    ],
)
def test_the_length_of_a_composite_is_recorded_and_any_doubt_is_said(samples, options, length, warning):
    blocks = control(samples, **options)
    assert results(blocks)["composite_length"] == length
    assert warning in warned(blocks) if warning else not warned(blocks)


def test_the_information_effect_of_the_discrete_gaussian_model_is_that_of_simulated_grade_control():
    """The discrete Gaussian model keeps Cov(Z, Z*)^2 / Var(Z*) of the variance, which the simulation measures."""
    model = "0.6 nugget + 0.4 spherical(40)"
    mine = {"blast_hole_spacing": 10, "max_blast_holes": 9, "composite_length": 3, "discretization": 3}
    pairs = control(variogram=model, transform=False, estimator="kriging", realizations=40_000, **mine)
    moments = np.cov(pairs["v_gc"], pairs["v_gc_estimate"])
    table = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=1).reserves.change_of_support(
        FAR, "v", variogram=model, cutoffs=0, density=1, blast_hole_support="bench", **mine
    )
    # The explained variance is nearly all the variance, and has nearly its relative standard error.
    expected = moments[0, 1] ** 2 / moments[1, 1]
    assert results(table)["variance_factor"] == pytest.approx(expected, rel=5 * np.sqrt(2 / 40_000))
