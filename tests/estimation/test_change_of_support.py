"""The global curve of blocks, and the corrections that narrow a distribution."""

import numpy as np
import pytest
from estimation.textbook import (
    GRADE_MODEL,
    LOGNORMAL,
    block_points,
    block_variance,
    log_deviation,
    lognormal_recovery,
    lognormal_samples,
    warned,
)
from helpers import (
    blocks_with,
    reference_blocks,
    reference_model,
    reference_samples,
    results,
    samples_at,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri

import pv_reserves as pvr
from pv_reserves.geostats.histograms import support
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis


def curve(samples=None, **options):
    options = {"variogram": GRADE_MODEL, "cutoffs": [1, 2, 4], "density": 2} | options
    return blocks_with((1, 1, 1), 30).reserves.change_of_support(samples or lognormal_samples(), "v", **options)


def test_the_average_variogram_of_a_segment():
    # For a spherical model of range a and a length L below it, L / 2a - L^3 / 20a^3.
    model = pvr.Variogram(nugget=0.3, structures=[pvr.Spherical(sill=1, ranges=100)])
    assert model.average((40, 0, 0), discretization=(50, 1, 1)) == pytest.approx(0.3 + 0.2 - 0.0032, abs=1e-4)


@pytest.mark.parametrize("method", ["discrete_gaussian", "indirect_lognormal"])
def test_a_lognormal_stays_lognormal(method):
    grades = support.histogram_classes(LOGNORMAL, np.ones(len(LOGNORMAL)), 1000)[None]
    deviation = np.sqrt(np.log1p(0.5 * grades.var()))
    support.correct(grades, method, 0.5)
    assert_allclose(
        [(grades > 1.5).mean(), (grades * (grades > 1.5)).mean()], lognormal_recovery(1, deviation, 1.5), atol=3e-3
    )


@given(st.integers(0, 10**6), st.sampled_from(list(support.CORRECTIONS)), st.floats(0.05, 1))
def test_corrections_keep_the_mean_and_give_no_negative_grade(seed, method, factor):
    rng = np.random.default_rng(seed)
    before = np.sort(rng.lognormal(0, 1.5, (4, 50)) * (rng.random((4, 50)) < [[1], [0.5], [0.05], [0]]))
    after = before.copy()
    support.correct(after, method, factor)
    assert_allclose(after.mean(axis=1), before.mean(axis=1), rtol=1e-9)
    assert after.min() >= 0
    assert np.diff(after).min() > -1e-9
    if method != "indirect_lognormal":
        assert_allclose(after.var(axis=1), factor * before.var(axis=1), rtol=1e-6)


@pytest.mark.parametrize("r", [0.3, 0.9, 0.999, 1.0])
def test_a_spike_of_zeros_does_not_make_the_anamorphosis_oscillate(r):
    values = np.r_[np.zeros(300), np.random.default_rng(0).lognormal(0, 2, 100)]
    grades = Anamorphosis.of_samples(values, np.ones(400)).block_grades(r)
    assert (grades[0], grades[-1] <= values.max() * (1 + 1e-12), np.diff(grades).min() >= 0) == (0, True, True)


@pytest.mark.parametrize("method", list(support.CORRECTIONS))
def test_the_global_curve_has_the_mean_and_the_variance_of_blocks(method):
    options = {
        "variogram": reference_model("grade"),
        "cutoffs": 0,
        "density": 2,
        "method": method,
        "discretization": (4, 4, 3),
    }
    table = reference_blocks().reserves.change_of_support(reference_samples(True), "grade", **options)
    assert_allclose(table.loc[0, ["tonnes", "grade"]].astype(float), [200 * 150 * 48 * 2, 2.174295], rtol=1e-5)
    if method == "indirect_lognormal":  # It hits the variance only for a lognormal, so follow its formula instead.
        grades, weights = (reference_samples(True)[name] for name in ("grade", "grade_weight"))
        raised = grades ** np.sqrt(np.log1p(1.158076 / 2.174295**2) / np.log1p(2.96492 / 2.174295**2))
        expected = np.cov(raised * 2.174295 / np.average(raised, weights=weights), aweights=weights, ddof=0)
    else:
        expected = 1.158076
    assert results(table)["variance"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("method", ["discrete_gaussian", "indirect_lognormal", "affine"])
def test_the_curve_of_a_lognormal_has_its_closed_form(method):
    table, factor = curve(method=method, discretization=(3, 2, 2)), block_variance(block_points(0, (3, 2, 2), 30))
    cutoffs = np.array([1, 2, 4])
    if method == "affine":  # A block is ore if the point that shrinks to it is.
        share, metal = lognormal_recovery(2, log_deviation(1), 2 + (cutoffs - 2) / np.sqrt(factor))
        metal = 2 * share + np.sqrt(factor) * (metal - 2 * share)
    else:
        share, metal = lognormal_recovery(2, log_deviation(factor), cutoffs)
    assert_allclose(table[["tonnes", "metal"]].T / 54_000, [share, metal], atol=2e-3)
    expected = {
        "mean": 2,
        "variance": 4 * factor,
        "block_variance": 4 * factor,
        "average_variogram": 4 * (1 - factor),
        "variance_factor": factor,
        "support_coefficient": log_deviation(factor) / log_deviation(1),
    }
    assert {name: results(table)[name] for name in expected} == pytest.approx(expected, rel=3e-3)
    assert not warned(table)


def test_the_discrete_gaussian_model_is_the_default_and_fills_the_gap_between_two_grades():
    """A block's grade is G(r y / sqrt(1 - r^2)), whose variance is arcsin(r^2) / 2 pi."""
    samples = samples_at([[0, 0, 0], [9, 9, 9]], v=[0.0, 1])
    table = curve(samples, variogram="0.05 nugget + 0.2 spherical(60)", discretization=2, cutoffs=[0.1, 0.7])
    r = np.sqrt(np.sin(2 * np.pi * block_variance(block_points(0, 2, 30)) / 4))
    assert_allclose(table["tonnes"] / 54_000, ndtr(-ndtri([0.1, 0.7]) * np.sqrt(1 - r**2) / r), atol=1e-3)


def test_two_terms_leave_a_gaussian_histogram():
    table, factor = curve(terms=2, discretization=2, cutoffs=[2, 3]), block_variance(block_points(0, 2, 30))
    deviation = 2 * log_deviation(1) * np.sqrt(factor)
    assert_allclose(table["tonnes"] / 54_000, [0.5, ndtr(-1 / deviation)], atol=1e-3)


@pytest.mark.parametrize(("sill", "used"), [(4.03, 4.03), (3.97, 3.97), (4.05, 4), (3.95, 4)])
def test_a_sill_more_than_one_percent_off_the_variance_is_rescaled(sill, used):
    samples = samples_at([[0, 0, 0], [9, 9, 9]], v=[1.0, 5], v_weight=[1.0, 1])
    table = curve(samples, variogram=f"{sill} spherical(60)", discretization=1)
    assert results(table)["block_variance"] == pytest.approx(used, rel=1e-3)
    assert (f"sill, {sill}, was rescaled to the declustered variance" in warned(table)) == (sill != used)


def test_one_grade_has_no_support_to_change():
    with pytest.raises(pvr.InputError, match="All 3 samples have one grade"):
        curve(samples_at(np.eye(3), v=[2.0, 2, 9], v_weight=[1.0, 1, 0]))
