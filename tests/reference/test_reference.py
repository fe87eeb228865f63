"""Cases 1 to 5 of the reference values, at the tolerances that reference/README.md states."""

import numpy as np
import pytest
from helpers import REFERENCE_SEARCH, reference, reference_blocks, reference_model, reference_samples, results
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr
from pv_reserves.geostats.spatial.search import find, prepare

SCAN = {"cell_size": (1, 1.2, 0.4), "scan": np.linspace(10, 80, 15), "origins": 5}


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("weight_one_origin", {"cell_size": (30, 36, 12), "origins": 1}),
        ("weight", {"cell_size": (30, 36, 12), "origins": 5}),
        ("weight_scan", SCAN),
    ],
)
def test_cell_declustering(column, options):
    weights = reference_samples().reserves.decluster("grade", **options)["grade_weight"]
    assert_allclose(weights, reference("declustering")[column], rtol=0, atol=1e-8)


def test_declustering_scan():
    scan = reference_samples().reserves.declustering_scan("grade", **SCAN)
    assert_allclose(scan[["size_x", "mean"]], reference("declustering_scan"), rtol=0, atol=1e-8)


@pytest.mark.parametrize("ties", ["despike", "average"])
@pytest.mark.parametrize("weighted", [True, False])
def test_normal_scores(weighted, ties):
    scores = reference_samples(weighted).reserves.normal_scores("grade", ties=ties)["grade_ns"]
    assert_allclose(
        scores, reference("normal_scores")["score_weighted" if weighted else "score_unweighted"], rtol=0, atol=1e-7
    )


@pytest.mark.parametrize("rule", ["gslib", "cone"])
def test_variograms(rule):
    ways, expected = reference("variogram_directions"), reference("variograms").query("rule == @rule")
    table = reference_samples().reserves.experimental_variogram(
        "grade",
        lag=12,
        lags=8,
        rule=rule,
        azimuths=ways.azimuth,
        dips=ways.dip,
        azimuth_tolerance=ways.azimuth_tol,
        dip_tolerance=ways.dip_tol,
        horizontal_band=ways.band_horizontal,
        vertical_band=ways.band_vertical,
    )
    table = expected[["direction", "lag"]].merge(table)
    assert len(table) == len(expected) > 0
    assert_array_equal(table["pairs"], expected["pairs"])
    assert_allclose(table[["distance", "gamma"]], expected[["mean_distance", "gamma"]], rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", ["spherical", "exponential", "gaussian", "nested"])
def test_covariances(name):
    table = reference("covariance")
    assert_allclose(reference_model(name).covariance(table[["dx", "dy", "dz"]]), table[name], rtol=0, atol=1e-8)


@pytest.mark.parametrize(("search", "per_octant"), [("plain", None), ("octant", 3)])
def test_neighbours(search, per_octant):
    limits = pvr.Search(**REFERENCE_SEARCH | {"min_samples": 1, "max_per_octant": per_octant})
    found = find(
        prepare(limits, np.asarray(reference_samples().points)), reference("targets")[["x", "y", "z"]].to_numpy()
    )
    expected = reference("neighbours").query("search == @search")["samples"].fillna("")
    assert [" ".join(map(str, row[:count])) for row, count in zip(*found[:2], strict=True)] == list(expected)


@pytest.mark.parametrize(("search", "per_octant", "unestimated"), [("plain", None, 9), ("octant", 3, 12)])
@pytest.mark.parametrize(("kind", "mean"), [("sk", 2.174), ("ok", None)])
@pytest.mark.parametrize(("support", "discretization"), [("point", 1), ("block", (4, 4, 3))])
def test_kriging(support, discretization, kind, mean, search, per_octant, unestimated):
    limits = pvr.Search(**REFERENCE_SEARCH, max_per_octant=per_octant)
    with pytest.warns(pvr.DataWarning, match=f"{unestimated} of 192 blocks"):
        blocks = reference_blocks().reserves.krige(
            reference_samples(),
            "grade",
            variogram=reference_model("grade"),
            search=limits,
            discretization=discretization,
            mean=mean,
        )
    expected = reference("kriging").query("support == @support and kind == @kind and search == @search")
    for ours, theirs in (
        ("kriged", "estimate"),
        ("kriging_variance", "variance"),
        ("estimate_variance", "estimator_variance"),
    ):
        assert_allclose(blocks[f"grade_{ours}"], expected[theirs], rtol=0, atol=1e-7)
    assert results(blocks)["unestimated"] == unestimated
