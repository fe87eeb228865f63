"""What the fit makes of few samples, over many truths."""

import numpy as np
import pytest
from helpers import gaussian_field, samples_at

from pv_reserves.geostats.variography.notation import parse

TRUTH = parse("0.2 nugget + 0.8 spherical(80)")
TRIALS = 20


def campaign(seed, model=TRUTH, side=8, spacing=35):
    rng = np.random.default_rng(seed)
    points = (np.mgrid[0:side, 0:side, 0:1].reshape(3, -1).T + rng.random((side**2, 3)) * [1, 1, 0]) * spacing
    return samples_at(points, CU=gaussian_field(model, points, rng)).reserves.normal_scores("CU")


def fit(samples):
    return samples.reserves.fit_variogram("CU_ns", max_distance=140)


def ratio_of(model):
    main = max(model.structures, key=lambda structure: structure.sill)
    return main.ranges[0] / main.ranges[1]


@pytest.fixture(scope="module")
def fits():
    return [fit(campaign(seed)) for seed in range(TRIALS)]


def test_sparse_samples_give_moderate_models(fits):
    assert all(0.03 < model.nugget < 0.5 for model in fits)
    assert np.median([ratio_of(model) for model in fits]) < 1.5
    assert max(ratio_of(model) for model in fits) < 3
    within_block = np.array([model.average((10, 10, 0)) for model in fits])
    assert np.median(within_block) == pytest.approx(TRUTH.average((10, 10, 0)), abs=0.1)


def test_an_anisotropy_that_the_samples_support_is_found():
    found = fit(campaign(0, parse("0.1 nugget + 0.9 spherical(160, 40, 40; 30, 0, 0)"), side=20, spacing=14))
    assert ratio_of(found) > 2.5
    assert found.structures[-1].angles[0] == pytest.approx(30, abs=10)


def test_rounding_errors_in_the_coordinates_do_not_move_the_fit(fits):
    lags = np.outer([5, 20, 60], [1, 1, 0])
    for seed, model in enumerate(fits[:5]):
        samples = campaign(seed)
        samples.points[:, :2] += np.random.default_rng(0).normal(0, 1e-4, (64, 2))
        assert fit(samples).gamma(lags) == pytest.approx(model.gamma(lags), abs=0.003)


@pytest.mark.parametrize("nugget", [0.05, 0.6])
def test_the_pairs_down_the_holes_give_the_nugget(nugget):
    points = np.mgrid[0:300:100, 0:300:100, 0:100].reshape(3, -1).T * 1.0
    grades = gaussian_field(parse(f"{nugget} nugget + {1 - nugget} spherical(25)"), points, np.random.default_rng(0))
    found = samples_at(points, CU=grades).reserves.fit_variogram("CU")
    # 900 pairs at the first lag give it to 6%, and the slope that leads from there to the nugget is less sure.
    assert found.nugget == pytest.approx(nugget, abs=0.03 + 0.15 * nugget)


def test_the_band_of_plausible_models_holds_the_true_one_about_four_times_in_five(fits):
    held = []
    for seed, model in enumerate(fits):
        table = campaign(seed).reserves.experimental_variogram("CU_ns", variogram=model, lag=20, lags=2).dropna()
        true = TRUTH.gamma(np.outer(table["distance"], [1, 0, 0]))
        held.append(np.mean((table["model_low"] < true) & (true < table["model_high"])))
        assert ((table["model_low"] < table["model"]) & (table["model_high"] - table["model_low"] < 0.5)).all()
    assert np.mean(held) == pytest.approx(0.8, abs=0.19)  # The standard error is about 0.07.


def test_the_gap_between_distant_bodies_does_not_set_the_longest_lag():
    bodies = [campaign(seed) for seed in range(4)]
    points = np.vstack([body.points + [6000 * number, 0, 0] for number, body in enumerate(bodies)])
    samples = samples_at(points, CU=np.concatenate([body["CU_ns"] for body in bodies]))
    model = samples.reserves.fit_variogram("CU")
    # No range is fitted beyond four times the longest lag, which is at most half the diagonal of one body.
    assert max(max(structure.ranges) for structure in model.structures) <= 2 * 280 * np.sqrt(2)
    assert samples.reserves.experimental_variogram("CU")["distance"].max() < 280
