"""Cases 6 to 10 of the reference values, at the tolerances that reference/README.md states."""

import numpy as np
import pytest
from helpers import REFERENCE_SEARCH, reference, reference_blocks, reference_model, reference_samples, results
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.estimation.conditioning import condition
from pv_reserves.geostats.estimation.indicators import krige_indicators
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis
from pv_reserves.geostats.spatial.search import prepare
from pv_reserves.geostats.variography.variogram import pack

SEARCH = pvr.Search(**REFERENCE_SEARCH)
THRESHOLDS = reference("mik_thresholds")
MIK = {
    "thresholds": THRESHOLDS["threshold"],
    "variograms": [reference_model(name) for name in THRESHOLDS["model"]],
    "search": SEARCH,
}
TAILS = {"linear": {}, "power_hyperbolic": {"lower_tail": "power", "upper_tail": "hyperbolic", "upper_power": 2}}


def recovered(grades, cutoffs):
    ore = grades[:, None] > np.reshape(cutoffs, (-1, 1))
    return ore.mean(axis=2), (ore * grades[:, None]).mean(axis=2, dtype=float)


def test_ordinary_indicator_kriging():
    blocks = reference_blocks().reserves.indicator_krige(reference_samples(True), "grade", correction="none", **MIK)
    assert_allclose(
        blocks["grade_ccdf"], reference("mik_ccdf").query("kind == 'ok'").filter(like="cdf_"), rtol=0, atol=1e-8
    )
    assert results(blocks)["order_corrected"] == 73


@pytest.mark.parametrize(("kind", "means"), [("ok", None), ("sk", THRESHOLDS["global_cdf"].to_numpy())])
def test_raw_indicators(kind, means):
    samples = reference_samples()
    indicators = 1.0 * (samples["grade"][:, None] <= THRESHOLDS["threshold"].to_numpy())
    models, targets = [pack(model) for model in MIK["variograms"]], reference("targets")[["x", "y", "z"]].to_numpy()
    raw, _ = krige_indicators(
        models, prepare(SEARCH, np.asarray(samples.points)), np.asarray(indicators), targets, means
    )
    assert_allclose(raw, reference("mik_ccdf").query("kind == @kind").filter(like="raw_"), rtol=0, atol=1e-8)


def test_simple_indicator_kriging():
    options = {"kind": "simple", "proportions": THRESHOLDS["global_cdf"], "correction": "none"}
    blocks = reference_blocks().reserves.indicator_krige(reference_samples(True), "grade", **options, **MIK)
    assert_allclose(
        blocks["grade_ccdf"], reference("mik_ccdf").query("kind == 'sk'").filter(like="cdf_"), rtol=0, atol=1e-8
    )
    assert results(blocks)["order_corrected"] == 50


@pytest.mark.parametrize("tails", TAILS)
@pytest.mark.parametrize("correction", ["none", "affine", "indirect_lognormal"])
def test_recoveries_from_the_ccdf(tails, correction):
    expected = reference("postik" if correction == "none" else "support_correction").query(
        "tails == @tails and correction == @correction"
    )
    options = {
        "interpolation": "linear",
        "minimum": 0,
        "maximum": 12,
        "variance_factor": 0.6,
        "classes": 40_000,
        **TAILS[tails],
    }
    blocks = reference_blocks().reserves.indicator_krige(
        reference_samples(True), "grade", correction=correction, **options, **MIK
    )
    grades = np.asarray(blocks["grade_mik"][expected["target"]], float)
    tonnage, metal = recovered(grades, [1.403, 2.003, 3.003])
    assert_allclose(grades.mean(axis=1), expected["etype"], rtol=0, atol=2e-4)
    assert_allclose(grades.var(axis=1), expected["variance"], rtol=3e-3)
    assert_allclose(tonnage, expected.filter(like="tonnage_"), rtol=0, atol=1e-4)
    assert_allclose(metal, expected.filter(like="metal_"), rtol=0, atol=5e-4)


def test_hermite_coefficients_and_support_coefficients():
    samples, supports = reference_samples(True), reference("dgm_coefficients")
    anamorphosis = Anamorphosis.of_samples(np.asarray(samples["grade"]), np.asarray(samples["grade_weight"]), 30)
    assert_allclose(anamorphosis.coefficients, reference("hermite")["coefficient"], rtol=0, atol=1e-5)
    assert_allclose(
        anamorphosis.coefficient_for(supports["variance"].to_numpy()), supports["coefficient"], rtol=0, atol=2e-5
    )


@pytest.mark.parametrize(
    ("support", "size", "points"), [("smu", (5, 5, 4), (5, 5, 4)), ("panel_true", (25, 25, 12), (4, 4, 3))]
)
def test_discrete_gaussian_model(support, size, points):
    expected = reference("dgm_grade_tonnage").query("support == @support")
    block = pvr.block_model(origin=(0, 0, 0), block_size=size, shape=1, length_unit="m")
    options = {
        "variogram": reference_model("grade"),
        "cutoffs": expected["cutoff"],
        "discretization": points,
        "terms": 30,
    }
    table = block.reserves.change_of_support(reference_samples(True), "grade", density=1, **options)
    assert_allclose(table[["tonnes", "metal"]] / np.prod(size), expected[["tonnage", "metal"]], rtol=0, atol=2e-5)
    variance = reference("dgm_coefficients").set_index("support")["variance"][support]
    assert 2.96 - reference_model("grade").average(size, discretization=points) == pytest.approx(variance, abs=1e-8)


@pytest.mark.parametrize("mode", ["global", "per_panel"])
def test_uniform_conditioning(mode):
    expected = reference("uniform_conditioning").query("mode == @mode")
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=(5, 5, 4), shape=(40, 30, 12))
    # One block of each panel is enough, and leaves room for the classes that this tolerance needs.
    firsts = np.flatnonzero(~(np.indices((12, 30, 40)) % np.reshape((3, 5, 5), (3, 1, 1, 1))).any(axis=0))
    options = {
        "variogram": reference_model("grade"),
        "search": SEARCH,
        "panel": (5, 5, 3),
        "panel_discretization": (4, 4, 3),
        "terms": 30,
    }
    found = blocks.reserves.uniform_conditioning(reference_samples(True), "grade", panel_variance=mode, **options)
    assert_allclose(found["grade_panel_kriged"][firsts[expected["target"]]], expected["estimate"], rtol=0, atol=1e-7)

    samples = reference_samples(True)
    anamorphosis = Anamorphosis.of_samples(np.asarray(samples["grade"]), np.asarray(samples["grade_weight"]), 30)
    given = (
        results(found)["support_coefficient"],
        anamorphosis.coefficient_for(expected["estimator_variance"].to_numpy()),
        expected["estimate"].to_numpy(),
    )
    assert_allclose(
        found["grade_uc"][firsts[expected["target"]]], condition(anamorphosis, *given, 100).grades, rtol=1e-5
    )
    tonnage, metal = recovered(condition(anamorphosis, *given, 100_000).grades, [0.8, 1.4, 2, 3, 4.5])
    assert_allclose(given[1], expected["s"], rtol=0, atol=2e-5)
    assert_allclose(tonnage, expected.filter(like="tonnage_"), rtol=0, atol=5e-5)
    assert_allclose(metal, expected.filter(like="metal_"), rtol=0, atol=5e-5)
