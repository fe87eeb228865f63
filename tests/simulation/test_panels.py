"""Panel LU, with the checks of Ortiz and Deutsch, and what is built on it."""

import numpy as np
import pytest
from estimation.textbook import WIDE, about, warned
from helpers import (
    assert_moments,
    blocks_with,
    centres,
    realizations,
    reference_blocks,
    reference_samples,
    results,
    samples_at,
    spherical,
)
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pv_reserves as pvr
from pv_reserves.geostats.histograms.normal_scores import Tails, back_transform, score_table
from pv_reserves.geostats.reserves.panel_reserves import equal_classes, ore_statistics, panel_statistics
from pv_reserves.geostats.simulation import panel_lu
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.draws import fill_normal
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.streams import stream
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.geostats.variography.variogram import pack

MODEL = "0.2 nugget + 0.8 spherical(70, 70, 30)"
SEARCH = pvr.Search(radii=(90, 90, 40), max_samples=16)


def simulate(**options):
    options = {"variogram": MODEL, "panel": (3, 2, 2), "discretization": 2} | options
    return options.pop("blocks", reference_blocks()).reserves.simulate_panels(
        reference_samples(True), "grade", **options
    )


def test_draws_are_independent_and_normal():
    draws = fill_normal(np.empty((2, 10**6), np.float32), stream(1)).astype(float)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-4
    assert abs(np.sum(np.abs(draws) > 4) - (expected := 4e6 * stats.norm.sf(4))) < 4 * np.sqrt(expected)
    other = fill_normal(np.empty(10**6, np.float32), stream(2))
    series = np.array([draws[0], draws[1], np.roll(draws[0], 1), other])
    assert np.abs(np.corrcoef([*series, *series**2]) - np.eye(8)).max() < 8e-3  # x with x^2 has a deviation of 2.3e-3.


def test_averaging_follows_the_exact_back_transform():
    rng = np.random.default_rng(0)
    table = score_table(rng.lognormal(size=300) * (rng.random(300) < 0.7), np.ones(300), Tails(maximum=60))
    scores = rng.normal(0, 1.5, (4000, 7)).astype(np.float32)
    exact = back_transform(table, scores.astype(float)).reshape(-1, 2, 7).mean(axis=1)
    assert_allclose(Averager(table)(scores, 2), exact, rtol=1e-3, atol=1e-4)
    assert Averager(table)(scores, 2).mean(dtype=float) == pytest.approx(exact.mean(), rel=1e-6)


def test_a_panel_has_the_exact_conditional_distribution_even_with_coincident_points():
    panel = panel_lu.Panel.of(pack(parse(MODEL)), Grid(np.zeros(3), np.full(3, 10.0), (9, 9, 9)), (2, 2, 1), (2, 2, 1))
    samples, scores = np.array([panel.points[3], [20, -3, 4], [1, 1, 0]]), np.array([1.0, -0.5, 2])
    extras = np.array([panel.points[0], panel.points[3], samples[2], [-14, 2, 0]])
    conditioned = panel_lu.Conditioned(panel, extras, samples, scores)
    draws = np.hstack([conditioned.draw(stream(0), batch) for batch in range(200)])

    def covariance(a, b):
        return spherical(a, b, 0.2, 0.8, (70, 70, 30))

    points = np.concatenate([panel.points, extras])
    weights = np.linalg.solve(covariance(samples, samples), covariance(samples, points))
    assert_moments(draws, scores @ weights, covariance(points, points) - covariance(points, samples) @ weights)
    assert_allclose(draws[16], draws[0], atol=1e-5)


@pytest.mark.parametrize("discretization", [1, 3])
def test_in_gaussian_units_it_is_simple_kriging(discretization):
    samples, count = reference_samples(True).reserves.normal_scores("grade"), 4000
    options = {"variogram": MODEL, "search": SEARCH, "discretization": discretization}
    blocks = reference_blocks().reserves.krige(samples, "grade_ns", mean=0, **options)
    blocks = blocks.reserves.simulate_panels(
        samples, "grade_ns", panel=1, realizations=count, transform=False, **options
    )
    # Kriging takes a block's nugget to average out. That of 27 points nearly does.
    variance = blocks["grade_ns_kriging_variance"] + (0.2 / 27 if discretization == 3 else 0)
    assert (np.abs(blocks["grade_ns_panel_mean"] - blocks["grade_ns_kriged"]) < 4.5 * np.sqrt(variance / count)).all()
    assert_allclose(blocks["grade_ns_panel_variance_total"], variance, rtol=4.5 * np.sqrt(2 / count))


def test_in_grade_units_points_agree_with_multigaussian_kriging():
    options, count = {"search": SEARCH, "discretization": 1}, 4000
    blocks = simulate(panel=1, realizations=count, cutoffs=2, **options)
    grades = blocks.reserves.multigaussian_krige(
        reference_samples(True), "grade", variogram=MODEL, classes=2000, **options
    )["grade_mg"]
    squares = np.square(grades - grades.mean(axis=1, keepdims=True))
    for name, values in (("mean", grades), ("variance_total", squares), ("proportion_2", grades > 2)):
        error = np.abs(blocks[f"grade_panel_{name}"] - values.mean(axis=1))
        assert (error < 4.5 * values.std(axis=1) / np.sqrt(count) + 1e-3).all(), name


def test_panel_statistics_by_hand():
    grades = np.array([[1.0, 3], [3, 5]])
    found = panel_statistics(grades, np.ones(2), 0.15) | ore_statistics(grades, np.ones(2), (2.5,))
    assert found == pytest.approx(
        {
            "mean": 3,
            "variance_within": 1,
            "variance_total": 2,
            "sparse_share": 0.5,
            "heterogeneity": 1 / 3,
            "confidence": 0,
        }
        | {"proportion_2.5": 0.75, "grade_2.5": 11 / 3, "sparse_share_2.5": 1 / 3}
    )


@given(st.integers(0, 10**6), st.integers(1, 60), st.integers(1, 60))
def test_classes_keep_the_mean_and_the_order(seed, count, classes):
    grades = np.random.default_rng(seed).lognormal(size=(3, count)).round(1)
    found = equal_classes(grades, classes)
    assert_allclose(found.mean(axis=1), grades.mean(axis=1))
    assert (np.diff(found) >= 0).all()


def test_one_rock_type_counts_by_its_proportions():
    blocks = reference_blocks()
    blocks["rock"] = np.random.default_rng(0).choice([0, 0.3, 1], blocks.n_cells)
    blocks = simulate(blocks=blocks, mask="rock", cutoffs=2, realizations=100)
    assert_array_equal(np.isnan(blocks["grade_lu"][:, 0]), blocks["rock"] == 0)
    table = blocks.reserves.grade_tonnage("grade_lu", cutoffs=[-1, 2], density=1)
    tonnes = blocks["rock"] * 25 * 25 * 12
    ore = tonnes * blocks["grade_panel_proportion_2"]
    expected = [np.nansum(a) for a in (tonnes * blocks["grade_panel_mean"], ore * blocks["grade_panel_grade_2"])]
    assert_allclose(table[["tonnes", "metal"]].T, [[tonnes.sum(), np.nansum(ore)], expected], rtol=1e-6)
    local = blocks.reserves.localize("grade_lu", panel=(3, 2, 2)).reserves.grade_tonnage(
        "grade_localized", cutoffs=-1, density=1
    )
    assert local["metal"][0] == pytest.approx(table["metal"][0], rel=1e-6)
    with pytest.raises(pvr.InputError, match="each block alone"):
        blocks.reserves.classify("grade_lu", volume=2)


def test_the_check_is_the_first_realization():
    points, first = simulate(check=True), simulate(realizations=1)["grade_lu"]
    assert points.dimensions == (17, 13, 9)
    for name in ("grade_point", "grade_block"):
        assert_allclose(points.reserves.reblock(name, factors=2)[name], first, rtol=1e-3)


def gaussian_panel(**options):
    """One panel of two points with the correlation 5/16, of a Gaussian grade with the mean 10 and the deviation 2."""
    blocks = blocks_with((3, 1, 1), rock=[1, 1, 0], density=[2.0, 6, np.nan])
    options |= {"variogram": "1 spherical(20)", "search": WIDE, "discretization": 1, "panel": (2, 1, 1), "mask": "rock"}
    reference = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, 10, 2)
    return blocks.reserves.simulate_panels(
        samples_at([[900, 0, 0]], v=[10.0]), "v", reference=reference, realizations=10_000, **options
    )


@pytest.mark.parametrize(("density", "shares"), [(None, (0.5, 0.5)), (3, (0.5, 0.5)), ("density", (0.25, 0.75))])
def test_the_statistics_of_a_gaussian_panel_are_weighted_by_its_tonnes(density, shares):
    blocks = gaussian_panel(density=density, cutoffs=[10, 12], tolerance=0.1)
    sparse = 1 - 2 * np.prod(shares) * (1 - 5 / 16)
    expected = {
        "mean": 10,
        "variance_total": 4,
        "variance_within": 4 * (1 - sparse),
        "sparse_share": sparse,
        "heterogeneity": 0.2 * np.sqrt(1 - sparse),
        "confidence": 2 * stats.norm.cdf(1 / (2 * np.sqrt(sparse))) - 1,
        "proportion_10": 0.5,
        "grade_10": 10 + 4 * stats.norm.pdf(0),
        "sparse_share_10": 1 - 2 * np.prod(shares) * (1 - 2 / np.pi * np.arcsin(5 / 16)),
        "grade_12": 10 + 2 * stats.norm.pdf(1) / stats.norm.sf(1),
    }
    # None is less certain than a variance, whose relative error is sqrt(2 / count).
    assert {name: blocks[f"v_panel_{name}"][0] for name in expected} == pytest.approx(expected, rel=4 * np.sqrt(2e-4))
    assert blocks["v_panel_mean"][1] == pytest.approx(blocks["v_lu"][:2].mean(axis=1) @ shares, rel=1e-6)
    assert (results(blocks)["panels"], warned(blocks)) == (1, "")


@pytest.mark.parametrize(
    ("levels", "category"),
    [
        ({}, 3),  # The panel has the deviation 1.62, so it is within 15% with a probability of 0.65.
        ({"tolerance": 0.21}, 2),  # 0.81
        ({"tolerance": 0.3}, 1),  # 0.94
        ({"indicated": 0.6}, 2),
        ({"measured": 0.6, "indicated": 0.6}, 1),
        ({"measured": 1, "indicated": 1, "tolerance": 1}, 1),
        ({"indicated": 0, "tolerance": 1e-9}, 2),
    ],
    ids=str,
)
def test_the_category_of_a_panel_follows_its_confidence(levels, category):
    assert gaussian_panel(**levels)["v_panel_category"].tolist() == [category, category, 0]


def test_indicated_cannot_ask_more_than_measured():
    with pytest.raises(pvr.InputError, match="asks more than measured"):
        gaussian_panel(indicated=0.91)


def test_each_panel_searches_from_its_centre_and_draws_alone():
    samples = samples_at([[10, 5, 5], [50, 5, 5]], v=[0.0, 0])
    options = {"variogram": "1 nugget", "search": pvr.Search(radii=1), "discretization": 1, "transform": False}
    blocks = blocks_with((5, 1, 1)).reserves.simulate_panels(samples, "v", panel=(2, 1, 1), **options)
    assert np.isnan(blocks["v_lu"][:, 0]).tolist() == [False, False, True, True, False]
    assert not np.isin(blocks["v_lu"][0], blocks["v_lu"][4]).any()
    assert [results(blocks)[name] for name in ("panels", "estimated", "unestimated")] == [2, 3, 2]


def test_the_check_puts_each_point_in_its_place():
    blocks = blocks_with((2, 1, 1), rock=[0, 1])
    samples = samples_at([[x, y, 5] for y in (2.5, 7.5) for x in (12.5, 17.5)], v=[1.0, 2, 3, 6])
    options = {"variogram": MODEL, "search": WIDE, "panel": (2, 1, 1), "mask": "rock", "check": True}
    points = blocks.reserves.simulate_panels(samples, "v", discretization=(2, 2, 1), transform=False, **options)
    assert_allclose(points["v_point"].reshape(2, 4), [[np.nan, np.nan, 1, 2], [np.nan, np.nan, 3, 6]], atol=1e-4)
    assert_allclose(points["v_block"].reshape(2, 4), [[np.nan, np.nan, 3, 3]] * 2, atol=1e-4)
    assert [about(points, f"v_{name}") for name in ("point", "block")] == [
        {"grade": "v", "support": name} for name in ("point", "block")
    ]
    with pytest.raises(pvr.InputError, match="needs an explicit discretization"):
        blocks.reserves.simulate_panels(samples, "v", **options)


def test_an_oversized_panel_is_refused_at_once():
    with pytest.raises(pvr.InputError, match=r"192,000 points needs about [\d,.]+ GB"):
        simulate(panel=(8, 6, 4), discretization=10)


def test_a_smooth_model_is_stabilized_and_reported():
    with pytest.warns(pvr.DataWarning, match="ill-conditioned"):
        blocks = simulate(variogram="1 gaussian(200)", discretization=3)
    assert np.isfinite(blocks["grade_lu"]).all()
    assert results(blocks)["stabilized"] == results(blocks)["panels"]


def test_classes_of_resource_follow_the_gaussian_interval():
    deviations = np.repeat([0.07, 0.16, 0.4], 2)[:, None]
    blocks = realizations((6, 1, 1), 1 + deviations * np.random.default_rng(0).standard_normal((6, 20_000)))
    found = blocks.reserves.classify("sim", volume=(2, 1, 1))
    assert_allclose(
        found["CU_confidence"],
        2 * stats.norm.cdf(0.15 * np.sqrt(2) / deviations[:, 0]) - 1,
        atol=4 * 0.5 / np.sqrt(20_000),
    )
    assert found["CU_category"].tolist() == [1, 1, 2, 2, 3, 3]
    found = blocks.reserves.classify("sim", volume=1, indicated_volume=(4, 1, 1), indicated=0.9)
    assert found["CU_category"].tolist() == [1, 1, 2, 2, 3, 3]


def test_destinations_share_out_every_tonne():
    blocks, options = (
        realizations((2, 1, 1), [[0.1, 0.2, 0.3, 0.9], [0.6, 0.7, 0.8, 0.4]]),
        {"cutoffs": [0.2, 0.5], "names": ["waste", "leach", "plant"]},
    )
    found = blocks.reserves.destinations("sim", **options)
    assert_allclose([found[f"CU_p_{name}"] for name in options["names"]], [[0.5, 0], [0.25, 0.25], [0.25, 0.75]])
    assert_allclose([found["CU_plant_grade"], found["CU_destination"]], [[0.9, 0.7], [1, 3]])
    table = blocks.reserves.destination_tonnage("sim", density=2, **options)
    assert_allclose(table[["tonnes", "grade", "share"]].T, [[1000, 1000, 2000], [0.15, 0.35, 0.75], [0.25, 0.25, 0.5]])
    assert pvr.chart(table, ax=Figure().subplots()).patches
    with pytest.raises(pvr.InputError, match="need 3 different names"):
        blocks.reserves.destinations("sim", cutoffs=[0.2, 0.5], names=["waste", "plant"])


def test_equivalent_grade_and_trimming():
    samples = samples_at(centres(blocks_with((3, 1, 1))), CU=[1.0, 0.5, 9], AU=[0.2, np.nan, 0])
    options = {"prices": [80, 60], "recoveries": [0.9, 0.6]}
    with pytest.warns(pvr.DataWarning, match="1 samples of CU lack"):
        assert_allclose(samples.reserves.equivalent_grade(["CU", "AU"], **options)["CU_equivalent"], [1.1, np.nan, 9])
    assert samples.reserves.equivalent_grade(["CU", "AU"], unassayed="zero", **options)["CU_equivalent"][1] == 0.5
    assert samples.reserves.select("CU", minimum=0.6, maximum=5)["CU"].tolist() == [1]
