"""What every method that works in normal scores shares: tails, ties, weights, a reference, and the sill of one."""

import numpy as np
import pytest
from estimation.textbook import (
    warned,
)
from helpers import (
    blocks_with,
    samples_at,
)
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri

import pv_reserves as pvr

DRAWS = {"realizations": 128}
CONTROL = DRAWS | {"panel": (10, 10, 1), "blast_hole_spacing": 47, "max_blast_holes": 1}
METHODS = {
    "multigaussian_krige": ("v_mg", {"classes": 1000}),
    "disjunctive_krige": ("v_dk", {"classes": 1000}),
    "simulate": ("v_sim", DRAWS),
    "simulate_panels": ("v_lu", DRAWS | {"panel": (10, 10, 1), "classes": 10_000}),
    "simulate_grade_control": ("v_gc", CONTROL),
    "grade_control_sweep": (None, CONTROL | {"cutoffs": 1, "density": 1}),
}
pytestmark = pytest.mark.parametrize("method", METHODS)

FAR = samples_at([[900, 0, 0], [950, 0, 0]], v=[2.0, 4], v_weight=[1.0, 1])
"""Their scores are the quartiles, so each tail holds a quarter of the ground."""


def run(method, samples=FAR, blocks=None, **options):
    """By default, a hundred points that are independent of each other and of the samples."""
    defaults = {"variogram": "1 spherical(5)", "search": pvr.Search(radii=2000), "discretization": 1}
    blocks = blocks or blocks_with((10, 10, 1))
    return getattr(blocks.reserves, method)(samples, "v", **defaults | METHODS[method][1] | options)


def assert_shares_below(method, expected, samples=FAR, blocks=None, **options):
    """Within 4.5 standard errors of independent draws, or within two classes."""
    blocks = blocks or blocks_with((10, 10, 1))
    if method == "grade_control_sweep":
        table = run(method, samples, blocks, cutoffs=list(expected), **options)
        found = 1 - table["perfect_tonnes"] / (1000 * blocks.n_cells)
    else:
        grades = run(method, samples, blocks, **options)[METHODS[method][0]]
        found = [np.mean(grades <= cutoff) for cutoff in expected]
    shares, draws = np.array(list(expected.values())), blocks.n_cells * options.get("realizations", 128)
    tolerance = 2e-3 if method.endswith("krige") else 4.5 * np.sqrt(shares * (1 - shares) / draws) + 1e-9
    assert (np.abs(found - shares) <= tolerance).all(), (found, shares)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {1.99: 0, 3: 0.5, 4.01: 1}),
        ({"minimum": 1, "maximum": 8}, {1.5: 0.125, 6: 0.875}),
        (
            {"minimum": 1, "maximum": 8, "lower_tail": "power", "upper_tail": "power"},
            {1.5: 0.25 * 0.5**2, 5: 0.75 + 0.25 * 0.25**0.5},
        ),
        (
            {"minimum": 0, "lower_tail": "power", "lower_power": 0.5, "upper_tail": "hyperbolic", "upper_power": 3},
            {0.5: 0.25 * 0.25**0.5, 6: 1 - 0.25 * 1.5**-3},
        ),
        ({"upper_tail": "hyperbolic", "maximum": 16}, {8: 1 - 0.25 * 2**-1.5, 16.01: 1}),
    ],
    ids=str,
)
def test_the_tails_have_their_stated_shape(method, options, expected):
    assert_shares_below(method, expected, **options)


def test_the_histogram_is_declustered(method):
    samples = samples_at(FAR.points, v=[2.0, 4], v_weight=[4.0, 1])
    assert_shares_below(method, {2: 0.4, 4: 0.9}, samples, minimum=0, maximum=9)


def test_a_reference_replaces_the_histogram(method):
    assert_shares_below(method, {1: 0.1, 3: 0.5, 8: 0.9}, reference=[1, 2, 3, 5, 8], minimum=0, maximum=9)


def test_gaussian_values_are_left_as_they_are_with_any_sill(method):
    if method == "disjunctive_krige":
        with pytest.raises(pvr.InputError, match="needs transform=True"):
            run(method, transform=False)
    else:
        assert_shares_below(method, {-2: ndtr(-1), 1: ndtr(0.5)}, variogram="4 spherical(5)", transform=False)


@pytest.mark.parametrize(("ties", "rank"), [("average", 4.5), ("despike", 0.5)])
def test_tied_grades_share_the_middle_score_or_are_ranked_by_their_surroundings(method, ties, rank):
    """Nine of twelve samples are zero. Only the one by the block has no ore among its eight nearest, so it is first."""
    x = np.r_[-5, 500 + 45 * np.arange(7), 900, 775, 780, 785]
    samples = samples_at(np.c_[x, np.full((12, 2), 5)], v=[0.0] * 9 + [1, 2, 3])
    correlation, (score, cutoff) = 1 - 1.5 / 4 + 0.5 / 4**3, ndtri(np.array([rank, 9.5]) / 12)
    expected = ndtr((cutoff - correlation * score) / np.sqrt(1 - correlation**2))
    options = {"variogram": "1 spherical(40)", "ties": ties}
    if not method.endswith("krige"):
        options |= {"realizations": 2000} | ({} if method == "simulate" else {"panel": 1})
    assert_shares_below(method, {1: expected}, samples, blocks_with((1, 1, 1)), **options)


@pytest.mark.parametrize(("sill", "warns"), [(0.75, True), (0.996, False), (1.004, False), (1.006, True), (1.33, True)])
def test_a_sill_near_one_is_rescaled_to_it(method, sill, warns):
    def grades(found):
        return found["perfect_metal"] if method == "grade_control_sweep" else found[METHODS[method][0]]

    found = run(method, blocks=blocks_with((1, 1, 1)), variogram=f"{sill} spherical(5)")
    assert_allclose(grades(found), grades(run(method, blocks=blocks_with((1, 1, 1)))), rtol=1e-5)
    assert (f"sill is {sill}. It was rescaled to 1" in warned(found)) == warns


def test_samples_beyond_the_reference_are_counted_and_need_no_weights(method):
    samples = samples_at(FAR.points[[0, 0, 1, 1]] + np.eye(4, 3), v=[0.5, 1, 4, 5])
    found = run(method, samples, blocks_with((1, 1, 1)), reference=[1, 2, 4])
    assert "2 samples are outside the range of the reference" in warned(found)
    assert "declustering" not in warned(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variogram": "0.74 spherical(5)"}, "sill of 0.74"),
        ({"variogram": "1.34 spherical(5)"}, "sill of 1.34"),
        ({"reference": [1, 5], "transform": False}, "reference distribution needs transform=True"),
        ({"lower_tail": "power", "maximum": 9}, "Give minimum too"),
        ({"upper_tail": "power", "minimum": 0}, "Give maximum too"),
        ({"upper_power": 2}, "no effect on a linear tail"),
    ],
    ids=str,
)
def test_a_transform_that_cannot_work_is_refused(method, options, message):
    with pytest.raises(pvr.InputError, match=message):
        run(method, **options)
