"""Where simulated grade control drills, how it assays, and how it weighs its holes."""

import numpy as np
import pandas as pd
import pytest
from estimation.textbook import (
    MODEL,
    WIDE,
    blast_holes,
    block_points,
    kriging,
)
from helpers import (
    assert_moments,
    blocks_with,
    centres,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose

import pv_reserves as pvr

FAR = samples_at([[900, 0, 0], [950, 0, 0]], v=[1.0, 5], v_weight=[1.0, 1])
"""Their grades have the variance 4 and the mean square 13."""

SPACING = (7.3, 11.9)
DEFAULTS = {"variogram": MODEL, "search": WIDE, "discretization": (3, 2, 1), "panel": 1, "realizations": 16}


def control(blocks=None, **options):
    options = DEFAULTS | {"blast_hole_spacing": SPACING} | options
    return (blocks or blocks_with((2, 2, 1))).reserves.simulate_grade_control(FAR, "v", **options)


def hole_weights(**options):
    """Of each block, in order of size. In realization n, the assay of hole n is one and the others are zero.

    The errors of the assays are the same with minus one, and drop out of the difference.
    """
    plus, minus = (
        control(assay=lambda grades, rng, sign=sign: sign * np.eye(*grades.shape), **options)["v_gc_estimate"]
        for sign in (1, -1)
    )
    return np.sort(plus - minus) / 2


def padded(weights):
    return np.sort(np.r_[weights, np.zeros(16 - len(weights))])


@pytest.mark.parametrize(
    ("options", "pattern", "model"),
    [
        ({}, {}, {}),
        ({"blast_hole_spacing": 8.3, "max_blast_holes": 3}, {"spacing": (8.3, 8.3), "count": 3}, {}),
        ({"staggered": True}, {"staggered": True}, {}),
        ({"max_blast_holes": 15}, {"count": 15}, {}),
        ({"control_variogram": "3 nugget + 2 spherical(25)"}, {}, {"nugget": 3, "sill": 2, "reach": 25}),
        ({"absolute_error": 1.5}, {}, {"nugget": 0.2 + 1.5**2 / 4}),
        ({"absolute_error": 1.5, "composite_length": 4}, {}, {"nugget": 0.2 * 4 / 10 + 1.5**2 / 4}),
        ({"relative_error": 0.4}, {}, {"nugget": 0.2 + 0.4**2 * 13 / 4}),
        ({"relative_error": 0.4, "reference": [0, 2, 4, 6]}, {}, {"nugget": 0.2 + 0.4**2 * 14 / 5}),
        ({"absolute_error": 1, "control_variogram": "8 spherical(60)"}, {}, {"nugget": 8 / 4, "sill": 8}),
    ],
    ids=str,
)
def test_the_mine_kriges_from_the_nearest_holes_with_the_assay_error_in_its_nugget(options, pattern, model):
    for centre, found in zip(centres(blocks_with((2, 2, 1))), hole_weights(**options), strict=True):
        holes = blast_holes(centre, **{"spacing": SPACING} | pattern)
        assert_allclose(found, padded(kriging(holes, block_points(centre, (3, 2, 1)), **model).weights), atol=1e-6)


@pytest.mark.parametrize(("estimator", "count"), [("inverse_distance", 12), ("nearest", 1)])
def test_the_mine_may_weigh_its_holes_by_distance_alone(estimator, count):
    for centre, found in zip(centres(blocks_with((2, 2, 1))), hole_weights(estimator=estimator), strict=True):
        inverse = 1 / np.square(blast_holes(centre, SPACING, count=count) - centre).sum(axis=1)
        assert_allclose(found, padded(inverse / inverse.sum()), atol=1e-6)


def test_a_fitted_control_variogram_is_the_default_fit_to_the_grades():
    x = np.arange(150) * 2.0
    samples = samples_at(np.c_[x, np.full((150, 2), 3)], v=2 + np.sin(x / 15))
    fitted = results(blocks_with((1, 1, 1)).reserves.krige(samples, "v", variogram="fit", search=WIDE))["variogram"]
    found, expected = (
        blocks_with((1, 1, 1)).reserves.simulate_grade_control(
            samples, "v", blast_hole_spacing=SPACING, control_variogram=model, **DEFAULTS
        )["v_gc_estimate"]
        for model in ("fit", fitted)
    )
    assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("staggered", [False, True])
def test_blocks_and_holes_are_simulated_jointly_and_a_hole_samples_the_height_of_its_bench(staggered):
    blocks = blocks_with((1, 2, 2))
    options = {"blast_hole_spacing": (23, 11), "estimator": "nearest", "staggered": staggered, "transform": False}
    found = control(
        blocks,
        variogram="0.2 nugget + 0.8 spherical(25)",
        discretization=(2, 1, 2),
        panel=(1, 2, 2),
        realizations=4000,
        composite_length=5,
        **options,
    )
    holes = [blast_holes(centre, (23, 11), staggered=staggered, count=1)[0] for centre in centres(blocks)]
    supports = [block_points(centre, (2, 1, 2)) for centre in centres(blocks)]
    supports += [block_points(hole, (1, 1, 2)) for hole in holes]
    covariance = np.array([[spherical(a, b, 0.2, 0.8, 25).mean() for a in supports] for b in supports])
    covariance[:4, :4] -= 0.2 / 4 * np.eye(4)  # A block has none of the nugget of its four points.
    assert_moments(np.vstack([found["v_gc"], found["v_gc_estimate"]]), 0, covariance)


@pytest.mark.parametrize(
    ("errors", "mean", "deviation"),
    [
        ({}, 3, 0),
        ({"bias": -0.2}, 2.4, 0),
        ({"absolute_error": 0.5}, 3, 0.5),
        ({"relative_error": 0.5}, 3, 1.5),
        ({"bias": 1, "absolute_error": 2, "relative_error": 0.5}, 6, 2.5),
    ],
    ids=str,
)
def test_an_assay_has_its_bias_and_its_errors_independently_in_each_panel(errors, mean, deviation):
    options = {"estimator": "nearest", "realizations": 2000, "assay": lambda grades, rng: np.full(grades.shape, 3)}
    assert_moments(control(**options, **errors)["v_gc_estimate"], mean, deviation**2 * np.eye(4))


def test_the_seed_decides_the_assay_errors_too():
    options = {"absolute_error": 1, "assay": lambda grades, rng: 0 * grades}
    assert (control(seed=1, **options)["v_gc_estimate"] != control(**options)["v_gc_estimate"]).all()


def test_an_assay_must_be_finite():
    with pytest.raises(pvr.InputError, match="a finite number for each grade"):
        control(assay=lambda grades, rng: np.where(grades > 3, np.nan, grades))


def test_the_points_of_the_blast_holes_count_towards_the_size_of_a_panel():
    """Two benches of (20 / 0.25 + 4) x (10 / 0.25 + 4) holes, with two points in each, and 16 points of blocks."""
    with pytest.raises(pvr.InputError, match="A panel of 14,800 points"):
        control(
            blast_hole_spacing=0.25, max_blast_holes=16, panel=(2, 1, 2), discretization=(4, 1, 1), composite_length=5
        )


TABLE = {"cutoffs": [2, 3.5], "density": 2}


def sweep(**options):
    options = DEFAULTS | TABLE | {"blast_hole_spacing": 8.3} | options
    return blocks_with((2, 2, 1)).reserves.grade_control_sweep(FAR, "v", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"staggered": True},
        {"max_blast_holes": 3},
        {"estimator": "nearest"},
        {"control_variogram": "3 nugget + 2 spherical(25)"},
        {"absolute_error": 0.7},
        {"relative_error": 0.4, "reference": [0, 2, 4, 6]},
        {"bias": 0.3},
        {"assay": lambda grades, rng: np.sqrt(grades)},
        {"panel": (2, 2, 1)},
        {"realizations": 5},
        {"discretization": 2},
        {"composite_length": 4},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_sweep_compares_the_selection_of_the_grade_control_with_the_same_options(options):
    expected = control(blast_hole_spacing=8.3, **options).reserves.compare_selection("v_gc", **TABLE)
    pd.testing.assert_frame_equal(sweep(**options)[expected.columns], expected)
    assert not np.allclose(sweep()["claimed_metal"], expected["claimed_metal"])


def test_a_sweep_has_a_row_for_each_spacing_error_and_cutoff():
    table = sweep(blast_hole_spacing=[13, 6], relative_error=[0.1, 0.5])
    cases = [[spacing, error, cutoff] for spacing in (13, 6) for error in (0.1, 0.5) for cutoff in (2, 3.5)]
    assert table[["spacing", "relative_error", "cutoff"]].to_numpy().tolist() == cases
    for (spacing, error), rows in table.groupby(["spacing", "relative_error"]):
        expected = control(blast_hole_spacing=spacing, relative_error=error).reserves.compare_selection("v_gc", **TABLE)
        assert_allclose(rows["claimed_metal"], expected["claimed_metal"])


def test_a_sweep_counts_the_ground_in_its_mask_and_sets_aside_what_the_search_misses():
    blocks, samples = blocks_with((3, 1, 1), part=[0, 0.25, 0.5]), samples_at([[9, 5, 5], [11, 5, 5]], v=[1.0, 2])
    options = DEFAULTS | {"search": pvr.Search(radii=7), "mask": "part", "cutoffs": 0, "density": 2}
    with pytest.warns(pvr.DataWarning, match="1 of 2 blocks have too few samples"):
        table = blocks.reserves.grade_control_sweep(samples, "v", blast_hole_spacing=8, **options)
    assert table.loc[0, ["tonnes", "unestimated_tonnes"]].tolist() == [500, 1000]
