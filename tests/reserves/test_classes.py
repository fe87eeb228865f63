"""Classes by drill spacing, and their smoothing."""

import numpy as np
import pytest
from helpers import results
from patterns import drilled, ground, square

import pv_reserves as pvr
from pv_reserves.geostats.variography.notation import parse


@pytest.fixture(scope="module")
def blocks():
    """A pattern of 50 m, with one corner drilled at 25 m, and three more holes around the one at (300, 300)."""
    collars = np.unique(np.vstack([square(9, 50), square(7, 25), [[315, 300], [285, 305], [300, 285]]]), axis=0)
    return ground((-50, -50, -80), (450, 450, 0), 10).reserves.distance_to_data(drilled(collars))


def classes_at(blocks, *places, level=-25):
    return [blocks["class"][blocks.find_containing_cell((x, y, level))] for x, y in places]


def test_each_pattern_gets_the_class_of_its_spacing(blocks):
    classed = blocks.reserves.classify_by_spacing(measured=25, indicated=50)
    assert classes_at(classed, (75, 75), (275, 125), (415, 415), (445, 445)) == [1, 2, 3, 0]
    assert ((classed["class"] == 0) == (blocks["within_reach"] == 0)).all()
    assert classes_at(blocks.reserves.classify_by_spacing(measured=20, indicated=40), (75, 75), (275, 125)) == [2, 3]


def test_a_few_close_holes_make_no_spot(blocks):
    x, y, _ = blocks.cell_centers().points.T
    around = np.hypot(x - 300, y - 300) < 80
    assert (blocks["spacing"][around] < 36).any()
    assert (blocks.reserves.classify_by_spacing(measured=36, indicated=50)["class"][around] != 1).all()


def test_extrapolated_ground_is_never_measured(blocks):
    classed = blocks.reserves.classify_by_spacing(measured=500)
    assert ((classed["class"] == 1) == (blocks["extrapolated"] < 0.5)).all()


def test_a_mask_replaces_the_reach(blocks):
    masked = blocks.copy()
    masked["west"] = (blocks.cell_centers().points[:, 0] < 200).astype(float)
    assert ((masked.reserves.classify_by_spacing(indicated=50, mask="west")["class"] > 0) == masked["west"]).all()


@pytest.mark.parametrize(("options", "expected"), [({"measured": 20}, (20, 40)), ({"indicated": 60}, (30, 60))])
def test_one_stated_spacing_gives_the_other(blocks, options, expected):
    used = results(blocks.reserves.classify_by_spacing(**options))
    assert (used["measured"], used["indicated"]) == expected


def by_precision(variogram, cv, *, depth=20, max_distance=None, **options):
    """The default classes of 13 x 13 holes, 25 m apart, whose grades have a mean of 2."""
    samples = drilled(square(13, 25), depth=depth)
    samples["CU"] = 2 + 2 * cv * (-1) ** np.arange(samples.n_points)
    site = ground((-50, -50, -depth), (350, 350, 0), (25, 25, depth if depth == 4 else 10))
    site = site.reserves.distance_to_data(samples, max_distance=max_distance)
    return site.reserves.classify_by_spacing(samples=samples, grade="CU", variogram=variogram, **options)


@pytest.mark.parametrize("depth", [20, 4])
def test_independent_grades_need_as_many_samples_as_the_standard_error_of_a_mean_says(depth):
    used = results(by_precision("1 nugget + 0.0001 spherical(1)", 0.9, depth=depth, mine_life=5))
    holes_in_a_year = (1.645 * 0.9 / 0.15) ** 2 / (depth / 4)
    indicated = np.sqrt(300**2 / 5 / holes_in_a_year)
    assert (used["measured"], used["indicated"]) == pytest.approx((indicated / 2, indicated), rel=0.04)
    assert used["yearly_error"] == pytest.approx(0.15 * 25 / indicated, rel=0.04)


def test_at_the_indicated_spacing_a_year_is_known_within_15_percent():
    model = parse("0.2 nugget + 0.8 spherical(60, 60, 15)")
    spacing = results(by_precision(model, 0.9, mine_life=5))["indicated"]
    # The exact variance of the mean of 4 x 4 holes, less the mean of the ground around them.
    holes = drilled((square(4, spacing) + spacing / 2), depth=20).points
    rock = ground((0, 0, -20), (4 * spacing, 4 * spacing, 0), (spacing / 4, spacing / 4, 4)).cell_centers().points

    def mean_gamma(first, second):
        return model.gamma((first[:, None] - second).reshape(-1, 3)).mean()

    variance = 2 * mean_gamma(holes, rock + 0.01) - mean_gamma(holes, holes) - mean_gamma(rock, rock + 0.01)
    in_a_year = 300**2 / 5 / (4 * spacing) ** 2
    # Neighbouring holes also inform each other's ground, so the rule errs a little on the safe side.
    assert 0.13 < 1.645 * 0.9 * np.sqrt(variance / in_a_year) < 0.15


def test_a_uniform_pattern_is_classed_by_how_the_grade_varies_and_not_by_the_reach():
    model = "0.2 nugget + 0.8 spherical(60)"
    even, erratic = by_precision(model, 0.2), by_precision(model, 3)
    assert (classes_at(even, (160, 160), level=-5), classes_at(erratic, (160, 160), level=-5)) == ([1], [3])
    used = results(even)
    assert used["mine_life"] == pytest.approx(0.2 * (2.7 * 300**2 * 20) ** 0.25, rel=0.01)
    assert used["indicated"] == pytest.approx(300 / np.sqrt(2 * used["mine_life"]), rel=0.02)  # Two holes a year.
    assert results(by_precision(model, 3, max_distance=45))["indicated"] == results(erratic)["indicated"]


def test_bad_input_is_refused(blocks):
    with pytest.raises(pvr.InputError, match="give the samples, a grade and its variogram"):
        blocks.reserves.classify_by_spacing()
    with pytest.raises(pvr.InputError, match="wider than indicated"):
        blocks.reserves.classify_by_spacing(measured=50, indicated=25)
    with pytest.raises(pvr.InputError, match="Run distance_to_data first"):
        ground((0, 0, 0), (20, 20, 20), 10).reserves.classify_by_spacing()


def test_smoothing_removes_a_lone_volume_and_keeps_a_straight_boundary():
    blocks = ground((0, 0, 0), (24, 12, 1), 1)
    x, y, _ = blocks.cell_centers().points.T
    lone = (np.abs(y - 5) < 1) & ((np.abs(x - 5) < 1) | (np.abs(x - 19) < 1))
    certain = (x < 12) ^ lone
    blocks["CU"] = 1 + np.outer(np.where(certain, 0.01, 0.5), [-1, 1] * 10)
    blocks = blocks.reserves.mark_distribution("CU", joint=True)
    assert (blocks.reserves.classify("CU", volume=(2, 2, 1))["CU_category"] == np.where(certain, 1, 3)).all()
    smooth = blocks.reserves.classify("CU", volume=(2, 2, 1), smooth=True)
    assert (smooth["CU_category"] == np.where(x < 12, 1, 3)).all()
