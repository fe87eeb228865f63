"""MultiGaussian and disjunctive kriging."""

import math

import numpy as np
import pytest
from estimation.textbook import (
    LOGNORMAL,
    MODEL,
    WIDE,
    block_points,
    block_variance,
    kriging,
    lognormal_recovery,
)
from helpers import (
    blocks_with,
    centres,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr, ndtri

import pv_reserves as pvr

POINTS, SCORES = np.array([[0.0, 0, 0], [22, 9, 4], [5, 30, 12]]), np.array([1.2, -0.4, 0.3])


@pytest.mark.parametrize("discretization", [1, 3])
def test_multigaussian_kriging_of_a_lognormal(discretization):
    points, scores = np.array([[0.0, 0, 0], [22, 9, 4], [5, 30, 12]]), np.array([1.2, -0.4, 0.3])
    options = {"variogram": MODEL, "reference": LOGNORMAL, "discretization": discretization, "classes": 2000}
    grades = blocks_with((1, 1, 1), 15).reserves.multigaussian_krige(
        samples_at(points, v=np.exp(0.8 * scores - 0.32)), "v", **options
    )["v_mg"][0]
    block = centres(blocks_with((discretization,) * 3, 15 / discretization))
    right, within = (
        spherical(points, block, 0, 0.8, 60).mean(axis=1),
        spherical(block, block, 0.2 * (discretization == 1), 0.8, 60).mean(),
    )
    weights = np.linalg.solve(spherical(points, points, 0.2, 0.8, 60), right)
    mean = np.exp(0.8 * weights @ scores - 0.32 * weights @ right)
    expected = mean, lognormal_recovery(mean, 0.8 * np.sqrt(within - weights @ right), 1.5)[0]
    assert_allclose([grades.mean(), (grades > 1.5).mean()], expected, atol=1e-3)


def test_gaussian_values_give_the_class_means_of_simple_kriging():
    options = {"variogram": "0.6 nugget + 2.4 spherical(60)", "search": WIDE, "discretization": 2, "classes": 4}
    blocks = blocks_with((1, 1, 1)).reserves.multigaussian_krige(
        samples_at(POINTS, v=SCORES), "v", transform=False, **options
    )
    exact = kriging(POINTS, block := block_points(5, 2), simple=True)
    quarters = -4 * np.diff(stats.norm.pdf(ndtri(np.arange(5) / 4)))
    assert_allclose(blocks["v_mg"][0], exact.weights @ SCORES + np.sqrt(3 * exact.error) * quarters, atol=1e-4)
    assert results(blocks)["support_coefficient"] == pytest.approx(np.sqrt(block_variance(block)))


@pytest.mark.parametrize("discretization", [1, 3])
def test_disjunctive_kriging_from_one_sample_is_the_conditional_distribution(discretization):
    samples, block = samples_at([[-4, 5, 5]], v=[2.0]), blocks_with((1, 1, 1))
    options = {"variogram": MODEL, "reference": LOGNORMAL, "discretization": discretization}
    exact = block.reserves.multigaussian_krige(samples, "v", **options)["v_mg"]
    assert_allclose(block.reserves.disjunctive_krige(samples, "v", terms=30, **options)["v_dk"], exact, rtol=0.03)


def test_disjunctive_kriging_against_its_normal_equations():
    points, scores = np.array([[0.0, 0, 0], [22, 9, 4], [5, 30, 12]]), np.array([1.2, -0.4, 0.3])
    options = {"variogram": MODEL, "reference": LOGNORMAL, "discretization": 1}
    grades = blocks_with((1, 1, 1)).reserves.disjunctive_krige(
        samples_at(points, v=np.exp(0.8 * scores - 0.32)), "v", **options
    )["v_dk"]
    among, right = spherical(points, points, 0.2, 0.8, 60), spherical(points, np.full((1, 3), 5), 0, 0.8, 60)[:, 0]
    # exp(a y - a^2 / 2) is the sum of a^n He_n(y) / n!.
    terms = [
        np.linalg.solve(among**n, right**n)
        @ np.polynomial.HermiteE.basis(n)(scores)
        * 0.8**n
        / np.prod(np.arange(1.0, n + 1))
        for n in range(1, 16)
    ]
    assert grades.mean() == pytest.approx(1 + sum(terms), abs=1e-3)


@pytest.mark.parametrize("terms", [1, 2, 3])
def test_disjunctive_kriging_of_a_block_sums_as_many_polynomials_as_it_has_terms(terms):
    options = {"variogram": MODEL, "search": WIDE, "reference": LOGNORMAL[10::20], "discretization": 2}
    blocks = blocks_with((1, 1, 1)).reserves.disjunctive_krige(
        samples_at(POINTS, v=np.exp(0.8 * SCORES - 0.32)), "v", terms=terms, **options
    )
    block = block_points(5, 2)
    among, right = spherical(POINTS, POINTS, 0.2, 0.8, 60), spherical(POINTS, block, 0, 0.8, 60).mean(axis=1)
    series = [
        np.linalg.solve(among**n, right**n) @ np.polynomial.HermiteE.basis(n)(SCORES) * 0.8**n / math.factorial(n)
        for n in range(1, terms + 1)
    ]
    assert blocks["v_dk"].mean() == pytest.approx(1 + sum(series), abs=2e-3)
    assert results(blocks)["support_coefficient"] == pytest.approx(np.sqrt(block_variance(block)))
    assert results(blocks)["negative"] == 0


@pytest.mark.parametrize(("shift", "floor"), [(0, 0), (-5, -5)])
def test_a_disjunctive_estimate_below_zero_and_below_every_grade_is_raised_and_counted(shift, floor):
    """One term is the line 1 + 0.8 y, which is negative beside a sample with the score -2.5."""
    reference = LOGNORMAL[10::20] - (LOGNORMAL[10] if shift else 0) + shift
    samples = samples_at([[5, 5, 5]], v=[np.quantile(reference, ndtr(-2.5))])
    options = {"variogram": "1 spherical(15)", "search": WIDE, "discretization": 1, "terms": 1}
    with pytest.warns(pvr.DataWarning, match="1 of 3 blocks in disjunctive kriging have a .* raises the mean"):
        blocks = blocks_with((3, 1, 1)).reserves.disjunctive_krige(samples, "v", reference=reference, **options)
    assert_allclose(blocks["v_dk"][0], floor, atol=1e-6)
    assert blocks["v_dk"][2].mean() == pytest.approx(reference.mean(), abs=1e-3)
    assert results(blocks)["negative"] == 1


def test_disjunctive_kriging_needs_the_transform():
    with pytest.raises(pvr.InputError, match="needs transform=True"):
        blocks_with((1, 1, 1)).reserves.disjunctive_krige(
            samples_at(POINTS, v=SCORES), "v", variogram=MODEL, search=WIDE, transform=False
        )
