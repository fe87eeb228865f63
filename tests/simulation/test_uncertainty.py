"""An uncertain histogram and variogram, against closed forms."""

import numpy as np
import pytest
from helpers import assert_warnings, blocks_with, centres, gaussian_field, refusal, results, samples_at, spherical
from numpy.testing import assert_allclose
from scipy import stats

import pv_reserves as pvr
from pv_reserves.geostats.histograms.normal_scores import Tails, back_transform, score_table, with_open_top
from pv_reserves.geostats.simulation import warps
from pv_reserves.geostats.simulation.nodes import batches_of, model_numbers
from pv_reserves.geostats.simulation.warps import Warps, term_variances
from pv_reserves.geostats.variography.notation import from_mapping, parse
from pv_reserves.geostats.variography.variogram import pack

BOTH = ("histogram", "variogram")
MODEL = "0.2 nugget + 0.8 spherical(6)"
SHORT = "0.2 nugget + 0.8 spherical(0.9)"
NORMAL = 10 + stats.norm.ppf((np.random.default_rng(0).permutation(50) + 0.5) / 50)
METHODS = {
    "fft": ("simulate", "CU_sim", {"method": "fft"}),
    "sgs": ("simulate", "CU_sim", {"method": "sgs"}),
    "independent paths": ("simulate", "CU_sim", {"method": "sgs", "path": "independent"}),
    "panels": ("simulate_panels", "CU_lu", {"panel": (5, 5, 1)}),
}


def field(side=40):
    return blocks_with((side, side, 1), block_size=1)


def scattered(blocks, grades=NORMAL):
    """Samples on the centres of some blocks, and the numbers of those blocks."""
    cells = np.random.default_rng(1).choice(blocks.n_cells, len(grades), replace=False)
    return samples_at(centres(blocks)[cells], CU=grades, CU_weight=np.ones(len(grades))), cells


def simulated(blocks, samples, variogram=MODEL, **options):
    return blocks.reserves.simulate(samples, "CU", variogram=variogram, discretization=(1, 1, 1), **options)


def test_the_terms_have_the_variances_of_weighted_means_of_hermite_polynomials(monkeypatch):
    rng = np.random.default_rng(0)
    points, weights = rng.uniform(0, 40, (300, 3)), rng.uniform(0, 1, 300)
    shares, correlations = weights / weights.sum(), spherical(points, points, 0.3, 0.7, 25)
    expected = [shares @ correlations**k @ shares / k for k in (1, 2, 3, 4)]
    model = pack(parse("0.6 nugget + 1.4 spherical(25)"))
    assert_allclose(term_variances(model, points, weights), expected)
    monkeypatch.setattr(warps, "MOST_SAMPLES", 200)
    assert_allclose(term_variances(model, points, weights), expected, rtol=0.1)


def test_warps_scatter_the_mean_spread_and_skew_as_much_as_independent_samples_do():
    count, n = 4000, 500
    drawn = Warps.drawn(pack(parse("4 nugget")), np.outer(np.arange(n), [1.0, 0, 0]), np.ones(n), count, seed=0)
    true = 2 * stats.norm.ppf((np.arange(400) + 0.5) / 400)
    values = np.repeat(true[:, None], count, axis=1).astype(np.float32)
    drawn.apply(values, slice(0, count))
    # There are 2,000 independent pairs, which give a variance to 3%. The straight tails take a little from the skew.
    assert values.mean(axis=0).var() == pytest.approx(4 / n, rel=0.12)
    assert values.std(axis=0).var() == pytest.approx(4 / (2 * n), rel=0.12)
    assert stats.skew(values).var() == pytest.approx(6 / n, rel=0.2)
    assert_allclose(values.mean(axis=1), true, atol=1e-3)
    assert_allclose(drawn.true_scores(values[:, 7].astype(float), slice(7, 8))[:, 0], true, atol=1e-4)


@pytest.mark.parametrize("name", METHODS)
def test_every_realization_still_honours_the_samples(name):
    method, array, options = METHODS[name]
    blocks = field(15)
    samples, cells = scattered(blocks)
    found = getattr(blocks.reserves, method)(
        samples, "CU", variogram=MODEL, discretization=(1, 1, 1), realizations=15, uncertain=BOTH, **options
    )
    assert_allclose(found[array][cells], np.repeat(NORMAL[:, None], found[array].shape[1], axis=1), atol=0.01)


@pytest.mark.parametrize("method", ["fft", "sgs"])
def test_independent_samples_leave_the_mean_its_standard_error(method):
    samples, _ = scattered(field())
    found = simulated(field(), samples, SHORT, realizations=600, uncertain="histogram", method=method)
    unsampled = 1 - 50 / 1600
    # There are 300 independent pairs, which give a standard deviation to 4%.
    assert found["CU_sim"].mean(axis=0).std() == pytest.approx(unsampled * np.sqrt(1 / 50 + 1 / 1550), rel=0.15)


def test_a_panel_is_less_certain_by_the_standard_error_of_the_mean():
    blocks = field(20)
    samples, _ = scattered(blocks)
    options = {"variogram": SHORT, "discretization": (1, 1, 1), "panel": (20, 20, 1), "realizations": 600}
    found = blocks.reserves.simulate_panels(samples, "CU", uncertain="histogram", **options)
    between = found["CU_panel_variance_total"][0] - found["CU_panel_variance_within"][0]
    assert np.sqrt(between) == pytest.approx(350 / 400 * np.sqrt(1 / 50 + 1 / 350), rel=0.15)


def test_the_histogram_adds_far_less_than_a_bootstrap_where_the_samples_fix_the_ground():
    # The field is so continuous that its mean is far from that of the process, and a bootstrap would count that.
    model, blocks = parse("0.01 nugget + 0.99 spherical(40)"), field(20)
    points = np.mgrid[0.2:20:2.18, 0.2:20:2.18, 0.5:1].reshape(3, -1).T
    samples = samples_at(points, CU=10 + gaussian_field(model, points, np.random.default_rng(0)))
    known, uncertain = (
        simulated(blocks, samples, model, realizations=200, uncertain=sources)["CU_sim"].mean(axis=0).std()
        for sources in ((), "histogram")
    )
    bootstrap = samples["CU"].std() * np.sqrt(spherical(points, points, 0.01, 0.99, 40).mean())
    assert uncertain**2 - known**2 < (bootstrap / 20) ** 2


@pytest.mark.parametrize(("method", "count"), [("fft", 7), ("sgs", 3)])
def test_each_run_of_realizations_has_the_variogram_of_its_own_model(method, count):
    blocks = field(60)
    samples, _ = scattered(blocks, NORMAL[:12] - 10)
    found = simulated(blocks, samples, realizations=4 * count, uncertain="variogram", method=method, transform=False)
    models = [parse(MODEL), *map(from_mapping, results(found)["plausible_variograms"])]
    expected = np.array([model.gamma([1, 0, 0]) for model in models])
    steps = np.diff(found["CU_sim"].reshape(60, 60, count, 4), axis=1)
    # Each run has 14,000 steps, which give their variance to about 1.5%.
    assert_allclose(np.square(steps).mean(axis=(0, 1, 3)) / 2, expected, rtol=0.07)
    assert expected.min() < 0.9 * expected[0] < 1.1 * expected[0] < expected.max()  # The test can tell them apart.


def test_panels_share_their_realizations_among_the_plausible_models():
    blocks = field(10)
    samples, _ = scattered(blocks, NORMAL[:3] - 10)
    options = {"discretization": (1, 1, 1), "panel": (10, 10, 1), "realizations": 3000, "transform": False}
    far = samples_at(samples.points + [500, 0, 0], CU=samples["CU"])
    found = blocks.reserves.simulate_panels(
        far,
        "CU",
        variogram="0.3 nugget + 0.7 spherical(30)",
        uncertain="variogram",
        search=pvr.Search(radii=999),
        **options,
    )
    models = [parse("0.3 nugget + 0.7 spherical(30)"), *map(from_mapping, results(found)["plausible_variograms"])]
    within = [model.gamma(centres(blocks)[:, None] - centres(blocks)).mean() for model in models]
    assert found["CU_panel_variance_within"][0] == pytest.approx(np.mean(within), rel=0.02)
    assert np.mean(within) != pytest.approx(within[0], rel=0.04)


def test_realizations_are_shared_in_pairs_and_batches_never_mix_models():
    numbers = model_numbers(100, 7)
    assert np.bincount(numbers).tolist() == [16, 14, 14, 14, 14, 14, 14]
    assert model_numbers(3, 7).tolist() == [0, 0, 1]
    assert [(batch.start, batch.stop) for batch in batches_of(model_numbers(40, 2), 16)] == [
        (0, 16), (16, 20), (20, 36), (36, 40),
    ]  # fmt: skip


def test_an_open_top_rises_as_the_grades_below_it_do_whatever_the_outlier():
    grades = np.append(np.sort(NORMAL)[:-1], 99)
    table = with_open_top(score_table(grades, np.ones(50), Tails()))
    assert_allclose(back_transform(table, stats.norm.ppf(0.99) + np.array([0, 1, 5])), [99, 100, 101])


@pytest.mark.parametrize("limit", ["none", "top cut", "maximum", "spike"])
def test_only_an_unlimited_tail_goes_beyond_the_highest_sample(limit):
    highest = NORMAL.max()
    samples, _ = scattered(field(), np.where(NORMAL > 11.8, highest, NORMAL) if limit == "spike" else NORMAL)
    options = {"grade": "CU", "maximum": highest if limit == "maximum" else None}
    if limit == "top cut":
        samples, options["grade"] = samples.reserves.top_cut("CU", cap=highest), "CU_capped"
    found = field().reserves.simulate(
        samples,
        variogram=MODEL,
        discretization=(1, 1, 1),
        realizations=8,
        uncertain="histogram",
        prefix="CU",
        **options,
    )
    assert (found["CU_sim"].max() > highest + 1e-4) == (limit == "none")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uncertain": ["histogram", "density"]}, "Each of uncertain cannot be 'density'"),
        ({"uncertain": "domain"}, "An uncertain domain needs a modelled solid"),
        ({"uncertain": "histogram", "transform": False}, "the histogram is known"),
        ({"uncertain": "variogram", "variogram": "1 nugget"}, "all nugget has no range to vary"),
        ({"uncertain": "variogram", "samples": None}, "inferred from at least 3 samples"),
    ],
)
def test_a_source_that_the_inputs_say_nothing_about_is_refused(options, message):
    with refusal(message):
        simulated(field(10), **{"samples": scattered(field(10))[0]} | options)


def test_falling_back_on_sgs_is_never_silent():
    blocks = field(10)
    samples, _ = scattered(blocks)
    found = simulated(blocks, samples, "0.2 nugget + 0.8 spherical(9000)", realizations=2)
    assert results(found)["method"] == "sgs"
    assert_warnings(found, "SGS is used in place of FFT")
    assert_warnings(simulated(blocks, samples, "0.2 nugget + 0.8 spherical(9000)", realizations=2, method="sgs"))
