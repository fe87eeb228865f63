"""Uniform conditioning, and the information effect that it shares with the global change of support."""

import numpy as np
import pytest
from estimation.textbook import (
    GRADE_MODEL,
    LOGNORMAL,
    MODEL,
    WIDE,
    blast_holes,
    block_points,
    block_variance,
    kriging,
    log_deviation,
    lognormal_classes,
    lognormal_recovery,
    lognormal_samples,
    warned,
)
from helpers import (
    blocks_with,
    centres,
    reference_model,
    reference_samples,
    results,
    samples_at,
)
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.estimation.conditioning import condition
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis

POINTS = np.array([[-28.0, 3, 1], [22, 49, 14], [6, -30, 7], [53, -24, -5], [71, 18, 3], [10, 8, 45], [30, 2, -36]])
GRADES = np.array([1.0, 4, 2.5, 0.5, 5, 1.5, 3])
SAMPLES = lognormal_samples(POINTS, GRADES)
BLOCK = block_points(0, (3, 3, 1))


def conditioned(**options):
    """Two panels of two blocks each."""
    defaults = {"variogram": GRADE_MODEL, "search": pvr.Search(radii=200), "discretization": (3, 3, 1), "classes": 5}
    return blocks_with((4, 1, 1)).reserves.uniform_conditioning(SAMPLES, "v", panel=(2, 1, 1), **defaults | options)


def panel_krigings(discretization=(4, 2, 2)):
    return [kriging(POINTS, block_points((x, 5, 5), discretization, (20, 10, 10))) for x in (10, 30)]


def assert_lognormal_panels(blocks, block_deviation, panels, variances=None):
    """Given its panel's estimate, a block is lognormal about it, with what is left of the logarithm's variance."""
    estimates = [panel.weights @ GRADES for panel in panels]
    deviations = log_deviation(np.array(variances or [panel.variance for panel in panels]))
    expected = [
        lognormal_classes(estimate, np.sqrt(block_deviation**2 - deviation**2), 5)
        for estimate, deviation in zip(estimates, deviations, strict=True)
    ]
    assert_allclose(blocks["v_panel_kriged"], np.repeat(estimates, 2))
    # Ten thousand samples lack about a thousandth of the lognormal's variance.
    assert_allclose(blocks["v_uc"], np.repeat(expected, 2, axis=0), rtol=2e-3)
    assert results(blocks)["panel_coefficient"] == pytest.approx(deviations.mean() / log_deviation(1), rel=1e-3)


def test_uniform_conditioning_of_a_lognormal():
    anamorphosis = Anamorphosis.of_samples(LOGNORMAL, np.ones(len(LOGNORMAL)))
    r, s = anamorphosis.coefficient_for(np.array([0.6, 0.25]))
    assert_allclose([r, s], np.sqrt(np.log([1.6, 1.25])) / 0.8, atol=5e-4)
    estimates = np.array([0.4, 1.0, 2.5])
    grades = condition(anamorphosis, r, np.full(3, s), estimates, 5000).grades
    for cutoff in (0.5, 1, 2):
        found = (grades > cutoff).mean(axis=1), (grades * (grades > cutoff)).mean(axis=1)
        assert_allclose(found, lognormal_recovery(estimates, np.sqrt(np.log(1.6 / 1.25)), cutoff), atol=1e-3)


@pytest.mark.parametrize(("given", "points"), [(None, (4, 2, 2)), ((2, 1, 1), (2, 1, 1))])
def test_blocks_are_lognormal_about_the_kriged_panel(given, points):
    blocks = conditioned(panel_discretization=given)
    assert_lognormal_panels(blocks, log_deviation(block_variance(BLOCK)), panel_krigings(points))
    assert [results(blocks)[case] for case in ("negative", "out_of_range", "too_variable")] == [0, 0, 0]
    assert not warned(blocks)


def test_a_global_panel_variance_is_the_mean_of_all():
    panels = panel_krigings()
    variances = [np.mean([panel.variance for panel in panels])] * 2
    blocks = conditioned(panel_variance="global")
    assert_lognormal_panels(blocks, log_deviation(block_variance(BLOCK)), panels, variances)
    assert (
        np.ptp(blocks["v_uc"][:, 0] / blocks["v_panel_kriged"])
        < np.ptp(conditioned()["v_uc"][:, 0] / blocks["v_panel_kriged"]) / 3
    )


def test_with_two_terms_the_support_coefficients_are_those_of_a_gaussian_grade():
    found = results(conditioned(terms=2))
    assert found["support_coefficient"] == pytest.approx(np.sqrt(block_variance(BLOCK)))
    assert found["panel_coefficient"] == pytest.approx(np.sqrt([panel.variance for panel in panel_krigings()]).mean())


@pytest.mark.parametrize(("height", "expected"), [(5, [6, 4, 1]), (6, [6, 4, 2])])
def test_a_panel_has_two_points_per_block_up_to_six_and_one_layer_in_a_plane(height, expected):
    samples = samples_at([[0, 0, 5], [30, 9, height]], v=[1.0, 3])
    blocks = blocks_with((4, 2, 1)).reserves.uniform_conditioning(
        samples, "v", variogram=MODEL, search=WIDE, panel=(4, 2, 1)
    )
    assert results(blocks)["panel_discretization"] == expected


def test_uniform_conditioning_keeps_the_kriged_metal_and_counts_odd_panels():
    points = np.c_[[0, 8, 9, 30, 31, 200], np.full((6, 2), 5)]
    options = {"variogram": "0.001 nugget + 1 gaussian(40)", "search": pvr.Search(radii=60), "panel": (2, 1, 1)}
    with pytest.warns(pvr.DataWarning) as caught:
        blocks = blocks_with((44, 1, 1), (5, 10, 10)).reserves.uniform_conditioning(
            samples_at(points, v=[0.0, 9, 0.1, 0.2, 6, 1]), "v", **options
        )
    assert min(results(blocks)[case] for case in ("negative", "out_of_range", "too_variable", "unestimated")) > 0
    assert sum("n uniform conditioning" in str(warning.message) for warning in caught) == 3
    assert_allclose(blocks["v_uc"].mean(axis=1), np.maximum(blocks["v_panel_kriged"], 0), rtol=1e-5)
    del blocks.cell_data["v_uc_ranking"]
    with pytest.raises(pvr.InputError, match="give that estimate as rank_by"):
        blocks.reserves.localize("v_uc", panel=2)


@pytest.mark.parametrize(
    ("grades", "negative", "out_of_range"), [([0, 1], 2, 1), ([1, 0], 1, 2), ([10, 11], 0, 3), ([-1, 0], 2, 1)]
)
def test_panels_estimated_beyond_the_samples_are_counted(grades, negative, out_of_range):
    """A smooth model carries the slope between two samples on: two panels lie before them, and one after."""
    samples = samples_at([[21, 5, 5], [29, 5, 5]], v=np.array(grades, float))
    options = {"variogram": "0.0001 nugget + 0.25 gaussian(200)", "search": WIDE, "panel": 1}
    blocks = blocks_with((4, 1, 1)).reserves.uniform_conditioning(samples, "v", **options)
    assert (results(blocks)["negative"], results(blocks)["out_of_range"]) == (negative, out_of_range)
    assert f"{out_of_range} of 4 panels are estimated outside the range" in warned(blocks)
    assert_allclose(blocks["v_uc"].mean(axis=1), np.maximum(blocks["v_panel_kriged"], min(0, *grades)), atol=1e-5)


def test_barren_panels_say_how_much_they_raise_the_mean_of_the_ground_in_the_mask():
    samples = samples_at([[21, 5, 5], [29, 5, 5]], v=[0.0, 1])
    share = np.array([0.1, 0.2, 1, 1, 1, 0.5])
    options = {"variogram": "0.0001 nugget + 0.25 gaussian(200)", "search": WIDE, "panel": (2, 1, 1), "mask": "share"}
    blocks = blocks_with((6, 1, 1), share=share).reserves.uniform_conditioning(samples, "v", **options)
    kriged = np.average(blocks["v_panel_kriged"], weights=share)
    reported = np.average(blocks["v_uc"].mean(axis=1), weights=share)
    assert results(blocks)["mean_raised_by"] == pytest.approx(reported - kriged, rel=1e-4)
    assert f"by {100 * (reported / kriged - 1):.2g}%, to {reported:.4g}" in warned(blocks)


def test_a_panel_kriged_from_one_sample_gives_all_its_blocks_that_grade():
    blocks = conditioned(search=pvr.Search(radii=200, max_samples=1))
    assert_allclose(blocks["v_uc"], np.full((4, 5), [[2.5], [2.5], [0.5], [0.5]]), rtol=1e-6)
    assert "2 of 2 panels have an estimate as variable as a block's" in warned(blocks)


def test_without_any_estimate_there_is_no_panel_coefficient():
    blocks = conditioned(search=pvr.Search(radii=1), panel_variance="global")
    assert np.isnan(blocks["v_uc"]).all()
    assert results(blocks)["panel_coefficient"] is None


def selection_moments(blast_hole_spacing, staggered=False, max_blast_holes=12, absolute_error=0, relative_error=0):
    """The variance of a block's blast-hole estimate and its covariance with the block, as shares of the sill.

    They are means over five by five blocks. The grade has the variance 4 and the mean square 8.
    """
    spacing, noise = np.broadcast_to(blast_hole_spacing, 2), (absolute_error**2 + 8 * relative_error**2) / 4
    moments = []
    for centre in centres(blocks_with((5, 5, 1))):
        holes = blast_holes(centre, spacing, staggered=staggered, count=max_blast_holes)
        exact = kriging(holes, centre + BLOCK, nugget=0.2 + noise)
        moments.append([exact.variance, exact.covariance])
    return np.mean(moments, axis=0)


PATTERN = {"blast_hole_spacing": (31.3, 12.7)}
CONTROLS = [
    {"blast_hole_spacing": 17.3},
    PATTERN,
    PATTERN | {"staggered": True},
    PATTERN | {"max_blast_holes": 2},
    PATTERN | {"absolute_error": 1.5},
    PATTERN | {"relative_error": 0.4},
]


@pytest.mark.parametrize("control", CONTROLS, ids=str)
def test_the_information_effect_narrows_each_panel_to_the_expected_grades_of_its_blocks(control):
    """The logarithm of a block's expected grade, given its estimate, is the regression on that of the estimate."""
    variance, covariance = selection_moments(**control)
    blocks = conditioned(composite_length=10, **control)
    assert_lognormal_panels(blocks, log_deviation(covariance) ** 2 / log_deviation(variance), panel_krigings())
    assert results(blocks)["variance_factor"] == pytest.approx(covariance**2 / variance, rel=5e-4)


@pytest.mark.parametrize("control", CONTROLS, ids=str)
def test_the_information_effect_narrows_the_global_curve(control):
    variance, covariance = selection_moments(**control)
    options = {"variogram": GRADE_MODEL, "discretization": (3, 3, 1), "cutoffs": [1, 3], "density": 1}
    options["composite_length"] = 10
    table = blocks_with((1, 1, 1)).reserves.change_of_support(SAMPLES, "v", **options, **control)
    expected = lognormal_recovery(2, log_deviation(covariance) ** 2 / log_deviation(variance), np.array([1, 3]))
    assert_allclose(table[["tonnes", "metal"]].T / 1000, expected, atol=5e-4)
    assert results(table)["variance_factor"] == pytest.approx(covariance**2 / variance, rel=5e-4)


def test_the_information_effect_grows_with_spacing_and_error():
    def factor(**control):
        options = {"variogram": reference_model("grade"), "cutoffs": 2, "density": 2, "discretization": (5, 5, 1)}
        options["composite_length"] = 10
        return results(
            blocks_with((2, 2, 2)).reserves.change_of_support(reference_samples(True), "grade", **options, **control)
        )["variance_factor"]

    factors = [
        factor(),
        *(factor(blast_hole_spacing=s, max_blast_holes=100) for s in (1, 5, 10)),
        factor(blast_hole_spacing=10, relative_error=0.5),
    ]
    assert factors == sorted(set(factors), reverse=True)
    assert factors[1] == pytest.approx(factors[0], rel=0.01)


@pytest.mark.parametrize(
    ("control", "message"),
    [
        ({"absolute_error": 0.1}, "Give blast_hole_spacing too"),
        ({"relative_error": 0.1}, "Give blast_hole_spacing too"),
        ({"blast_hole_spacing": (5, 5, 5)}, "one or two numbers"),
    ],
)
def test_grade_control_needs_a_pattern_in_a_plane(control, message):
    with pytest.raises(pvr.InputError, match=message):
        conditioned(**control)


def test_uc_is_localized_without_a_kriging_before_it():
    samples, stated = pvr.examples.samples(), {"variogram": "0.02 nugget + 0.14 spherical(60, 60, 30)"}
    alone = pvr.examples.blocks().reserves.uniform_conditioning(samples, "CU", panel=(5, 5, 1), **stated)
    after = pvr.examples.blocks().reserves.krige(samples, "CU", **stated)
    after = after.reserves.uniform_conditioning(samples, "CU", panel=(5, 5, 1), **stated)
    first, second = (one.reserves.localize("CU_uc", panel=(5, 5, 1))["CU_localized"] for one in (alone, after))
    assert np.sort(first) == pytest.approx(np.sort(second))
    assert np.corrcoef(first, second)[0, 1] > 0.98
