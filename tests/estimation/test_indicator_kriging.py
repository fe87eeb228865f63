"""Multiple indicator kriging: its probabilities, and their change of support."""

import numpy as np
import pytest
from estimation.textbook import (
    MODEL,
    WIDE,
    about,
    block_points,
    block_variance,
    kriging,
    warned,
)
from helpers import (
    blocks_with,
    centres,
    reference_blocks,
    reference_samples,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.estimation.rescaling import scale_within
from pv_reserves.geostats.variography.notation import from_mapping

POINTS = np.array([[-8.0, 3, 1], [22, 9, 14], [6, 30, 7], [13, -4, -5], [41, 18, 3], [30, -20, 9]])
GRADES, WEIGHTS = np.array([1.0, 4, 2, 0.5, 7, 3]), np.array([1.0, 2, 1, 3, 1, 2])
SAMPLES = samples_at(POINTS, v=GRADES, v_weight=WEIGHTS)
BELOW = GRADES[:, None] <= [2, 3.5]


def kriged(samples=SAMPLES, **options):
    options = {"thresholds": [2, 3.5], "variograms": MODEL, "search": WIDE} | options
    return blocks_with((3, 1, 1)).reserves.indicator_krige(samples, "v", **options)


def probabilities(reaches, means=None):
    """As (block, threshold), before they are put in order."""
    found = np.empty((3, 2))
    for block, centre in enumerate(centres(blocks_with((3, 1, 1)))):
        for k, reach in enumerate(reaches):
            weights = kriging(POINTS, centre[None], simple=means is not None, reach=reach).weights
            found[block, k] = weights @ BELOW[:, k] + (1 - weights.sum()) * (0 if means is None else means[k])
    return found


@pytest.mark.parametrize(
    ("options", "reaches", "means"),
    [
        ({}, (60, 60), None),
        ({"variograms": [MODEL, "0.2 nugget + 0.8 spherical(25)"]}, (60, 25), None),
        ({"kind": "simple"}, (60, 60), (0.5, 0.7)),
        ({"kind": "simple", "proportions": (0.2, 0.9)}, (60, 60), (0.2, 0.9)),
    ],
)
def test_each_indicator_is_kriged_at_the_centre_with_its_own_model(options, reaches, means):
    blocks, raw = kriged(correction="none", **options), probabilities(reaches, means)
    # Two probabilities in the wrong order both become their mean.
    expected = np.where(raw[:, :1] > raw[:, 1:], raw.mean(axis=1, keepdims=True), raw)
    assert_allclose(blocks["v_ccdf"], expected)
    assert about(blocks, "v_ccdf") == {"kind": "probability", "thresholds": [2, 3.5]}
    found = results(blocks)
    assert_allclose([found["thresholds"], found["proportions"]], [[2, 3.5], [0.5, 0.7]])
    assert_allclose(found["class_means"], [0.9, 3, 5], rtol=1e-6)
    assert_allclose(blocks["v_mik"].mean(axis=1), np.diff(expected, prepend=0, append=1) @ [0.9, 3, 5], rtol=1e-6)


@pytest.mark.parametrize(("gap", "warns"), [(0.08, False), (0.11, True)])
def test_probabilities_out_of_order_are_averaged_and_reported(gap, warns):
    far = samples_at(POINTS + 500, v=GRADES, v_weight=WEIGHTS)
    options = {"thresholds": [1, 2, 3, 4], "kind": "simple", "correction": "none"}
    blocks = kriged(far, proportions=[0.1, 0.5 + gap, 0.5, 0.9], **options)
    assert_allclose(blocks["v_ccdf"], [[0.1, 0.5 + gap / 2, 0.5 + gap / 2, 0.9]] * 3)
    assert_allclose(blocks["v_order_correction"], gap / 2)
    found = [results(blocks)[f"order_{name}"] for name in ("corrected", "mean", "largest")]
    assert found == pytest.approx([3, gap / 2, gap / 2])
    assert ("Putting the probabilities in order moved them" in warned(blocks)) == warns


def test_probabilities_are_clipped_between_zero_and_one():
    """A smooth model carries the slope between two samples on beyond both."""
    samples = samples_at([[12, 5, 5], [18, 5, 5]], v=[1.0, 3])
    blocks = kriged(samples, thresholds=2, variograms="0.001 nugget + 1 gaussian(90)", correction="none")
    assert_allclose(blocks["v_ccdf"], [1, 0.5, 0])
    assert_allclose(blocks["v_mik"].mean(axis=1), [1, 2, 3], rtol=1e-6)
    assert results(blocks)["order_corrected"] == 2


def test_probabilities_in_order_are_left_alone():
    found = results(kriged(variograms="1 nugget", correction="none"))
    assert [found[f"order_{name}"] for name in ("corrected", "mean", "largest")] == pytest.approx([0, 0, 0])


def test_twins_average_their_indicators_and_not_their_grades():
    samples = samples_at([[5, 5, 5], [5, 5, 5], [5, 5, 5], [25, 5, 5]], v=[1.0, 3, 9, 1])
    assert_allclose(kriged(samples, correction="none")["v_ccdf"][0], [1 / 3, 2 / 3])


def test_indicator_kriging_far_from_the_data_gives_the_declustered_histogram():
    samples, far = reference_samples(True), pvr.block_model(origin=(900, 0, 0), block_size=10, shape=1)
    options = {
        "variograms": MODEL,
        "search": pvr.Search(radii=2000),
        "kind": "simple",
        "discretization": 1,
        "classes": 2000,
    }
    grades = far.reserves.indicator_krige(samples, "grade", **options)["grade_mik"][0]
    assert (grades.mean(), grades.var()) == (pytest.approx(2.174295, rel=1e-6), pytest.approx(2.964920, rel=1e-3))


def test_fitted_indicator_variograms_change_smoothly():
    found = results(reference_blocks().reserves.indicator_krige(reference_samples(True), "grade"))
    gammas = np.array([from_mapping(model).gamma([15, 10, 0]) for model in found["variograms"]])
    middle = np.abs(np.array(found["proportions"]) - 0.5).argmin()
    # Gaussian theory: continuity is best at the median, and fades towards both tails.
    assert np.diff(gammas[: middle + 1]).max() < 2e-3 and np.diff(gammas[middle:]).min() > -2e-3
    assert gammas[-1] > gammas[middle]
    median = reference_blocks().reserves.indicator_krige(reference_samples(True), "grade", variograms="median")
    assert len(results(median)["variograms"]) == 1


def test_the_median_variogram_is_that_of_the_threshold_nearest_to_the_median():
    def fitted(thresholds):
        options = {"thresholds": thresholds, "variograms": "median", "correction": "none", "search": WIDE}
        return results(blocks_with((1, 1, 1)).reserves.indicator_krige(samples, "v", **options))["variograms"]

    x = np.arange(150) * 2.0
    samples = samples_at(np.c_[x, 0 * x, 0 * x], v=2 + np.sin(x / 15))
    assert fitted([1.1, 2.1, 2.9]) == fitted([2.1]) != fitted([2.9])


@pytest.mark.parametrize("correction", ["discrete_gaussian", "affine", "indirect_lognormal"])
def test_a_given_variance_factor_narrows_each_distribution_about_its_mean(correction):
    points = kriged(correction="none")["v_mik"].astype(float)
    blocks = kriged(correction=correction, variance_factor=0.4)
    means, variances = points.mean(axis=1, keepdims=True), points.var(axis=1, keepdims=True)
    if correction == "affine":
        assert_allclose(blocks["v_mik"], means + np.sqrt(0.4) * (points - means), rtol=1e-5)
    elif correction == "indirect_lognormal":
        raised = points ** np.sqrt(np.log1p(0.4 * variances / means**2) / np.log1p(variances / means**2))
        assert_allclose(blocks["v_mik"], raised * means / raised.mean(axis=1, keepdims=True), rtol=1e-5)
    else:
        assert_allclose(blocks["v_mik"].mean(axis=1), means[:, 0], rtol=1e-5)
        assert_allclose(blocks["v_mik"].var(axis=1), 0.4 * variances[:, 0], rtol=1e-4)
        assert (np.diff(blocks["v_mik"]) > 0).all()  # It alone smooths the steps of the histogram away.
    assert results(blocks)["variance_factor"] == 0.4


@pytest.mark.parametrize("discretization", [(2, 1, 1), (5, 5, 4)])
def test_by_default_the_local_distributions_lose_the_variance_within_a_block(discretization):
    """Krige's relation: the variance of points is that of blocks plus that within a block."""
    points = kriged(discretization=1)["v_mik"].var(axis=1, dtype=float)
    blocks = kriged(variogram="1 nugget + 4 spherical(60)", discretization=discretization, block_mean="indicators")
    share = block_variance(block_points(0, discretization))
    factor = 1 - (1 - share) * np.cov(GRADES, aweights=WEIGHTS, ddof=0) / points.mean()
    assert_allclose(blocks["v_mik"].var(axis=1), factor * points, rtol=1e-4)
    assert results(blocks)["variance_factor"] == pytest.approx(factor, rel=1e-5)
    assert results(blocks)["global_variance_factor"] == pytest.approx(share)


def test_a_twentieth_of_the_local_variance_is_always_kept():
    far = samples_at(POINTS + 500, v=GRADES, v_weight=WEIGHTS)
    points, blocks = (kriged(far, kind="simple", variogram="1 nugget", discretization=n) for n in (1, 2))
    assert_allclose(blocks["v_mik"].var(axis=1), 0.05 * points["v_mik"].var(axis=1), rtol=1e-4)
    assert "nearly as smooth as kriging" in warned(blocks)


@pytest.mark.parametrize("kind", ["ordinary", "simple"])
def test_by_default_each_distribution_is_scaled_to_the_kriged_grade_of_its_block(kind):
    options = {"kind": kind, "variogram": "1 nugget + 4 spherical(35)", "discretization": (2, 2, 1)}
    mean = np.average(GRADES, weights=WEIGHTS)
    expected = []
    for centre in centres(blocks_with((3, 1, 1))):
        weights = kriging(POINTS, block_points(centre, (2, 2, 1)), simple=kind == "simple", reach=35).weights
        expected.append(mean + weights @ (GRADES - mean))
    assert_allclose(kriged(**options)["v_mik"].mean(axis=1), expected, rtol=1e-5)

    plain = kriged(correction="none", **options)["v_mik"]
    scaled = kriged(correction="none", block_mean="kriged", **options)["v_mik"]
    assert_allclose(scaled, np.minimum(plain * scaled[:, :1] / plain[:, :1], GRADES.max()), rtol=1e-5)
    assert_allclose(scaled.mean(axis=1), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("grades", "mean", "lowest", "expected"),
    [
        ([1, 2, 3, 6], 1.5, 0, [0.5, 1, 1.5, 3]),
        ([1, 2, 3, 6], 5, 0, [2, 4, 6, 8]),
        ([1, 2, 3, 6], 6.25, 0, [3, 6, 8, 8]),
        ([0, 0, 0, 1], 5, 0, [4, 4, 4, 8]),
        ([1, 2, 3, 6], 9, 0, [9, 9, 9, 9]),
        ([-1, 0, 1, 4], 3.5, -2, [0, 2, 4, 8]),
    ],
)
def test_scaling_to_a_mean_raises_no_grade_above_the_highest(grades, mean, lowest, expected):
    grades = np.array([grades], np.float32)
    scale_within(grades, np.array([mean]), lowest, 8)
    assert_allclose(grades[0], expected, atol=1e-5)


@pytest.mark.parametrize("options", [{"block_mean": "indicators"}, {"variance_factor": 0.5}, {"correction": "none"}])
def test_the_plain_result_keeps_the_mean_of_the_indicators_and_says_how_kriging_differs(options):
    blocks = kriged(variogram="1 nugget", **options)
    expected = np.diff(blocks["v_ccdf"], prepend=0, append=1) @ [0.9, 3, 5]
    assert_allclose(blocks["v_mik"].mean(axis=1), expected, rtol=1e-5)
    assert results(blocks)["block_mean"] == "indicators"
    assert f"a mean grade of {expected.mean():.4g}, and kriging {GRADES.mean():.4g}" in warned(blocks)


def test_a_negative_kriged_grade_makes_a_block_barren_and_is_reported():
    samples = samples_at([[12, 5, 5], [18, 5, 5]], v=[0.1, 3])
    blocks = kriged(samples, thresholds=2, variogram="0.001 nugget + 1 gaussian(90)")
    assert (blocks["v_mik"][0] == 0).all()
    assert "1 of 3 blocks in indicator kriging have a negative estimate" in warned(blocks)


def test_infill_around_the_best_holes_does_not_bias_the_default():
    """The tonnes of lognormal deposits above their 70th percentile. Indicators have more nugget than the grade."""
    nodes = centres(blocks_with((40, 40, 1), (5, 5, 10)))
    factor = np.linalg.cholesky(spherical(nodes, nodes, 0.1, 0.9, 50))
    pattern = np.flatnonzero((nodes[:, :2] % 20 == 7.5).all(axis=1))
    options = {"variograms": "0.5 nugget + 0.5 spherical(40)", "variogram": "0.15 nugget + 0.85 spherical(44)"}
    options |= {"discretization": (2, 2, 1), "classes": 20, "search": pvr.Search(radii=60, max_samples=24)}
    rng = np.random.default_rng(0)
    errors = {"kriged": [], "indicators": []}
    for _ in range(30):
        grades = np.exp(0.8 * factor @ rng.standard_normal(len(nodes)))
        best = pattern[np.argsort(-grades[pattern])[:15]]
        drilled = np.union1d(pattern, best[:, None] + [1, -1, 40, -40])
        weights = 1 / (1 + 4 * np.isin(drilled, best[:, None] + [0, 1, -1, 40, -40]))
        samples = samples_at(nodes[drilled], v=grades[drilled], v_weight=weights)
        truth = grades.reshape(20, 2, 20, 2).mean(axis=(1, 3))
        for block_mean, found in errors.items():
            blocks = blocks_with((20, 20, 1)).reserves.indicator_krige(samples, "v", block_mean=block_mean, **options)
            found.append((blocks["v_mik"] > np.quantile(truth, 0.7)).mean() / 0.3 - 1)
    scaled, plain = np.array(list(errors.values()))
    error = scaled.std() / np.sqrt(30)
    assert abs(scaled.mean()) < 3 * error < plain.mean()


def test_without_a_correction_the_result_is_marked_as_that_of_points():
    assert about(kriged(correction="none"), "v_mik")["support"] == "point"


@pytest.mark.parametrize("options", [{"proportions": (0.2, 0.5)}, {"kind": "simple", "proportions": 0.5}])
def test_proportions_need_simple_kriging_and_one_for_each_threshold(options):
    with pytest.raises(pvr.InputError, match="one for each of the 2 thresholds"):
        kriged(**options)
