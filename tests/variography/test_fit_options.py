"""What each option of a fit does to the model, and how the model travels down a pipeline."""

import json

import numpy as np
import pytest
from helpers import assert_values, blocks_with, gaussian_field, refusal, results, samples_at
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves import filters
from pv_reserves.accessor.running import as_frame
from pv_reserves.geostats.spatial.geometry import turned
from pv_reserves.geostats.variography.fitting import default_reach
from pv_reserves.geostats.variography.notation import parse, to_mapping

RNG = np.random.default_rng(0)
POINTS = (np.mgrid[0:200:10, 0:200:10, 0:1].reshape(3, -1).T + RNG.uniform(-4, 4, (400, 3)) * [1, 1, 0]).round(2)
SCORES = gaussian_field(parse("0.1 nugget + 0.9 spherical(80, 25, 25; 60, 0, 0)"), POINTS, RNG)
GRADES = np.exp(SCORES / 2)
WEIGHTS = np.where(GRADES > 1, 0.5, 1.5)
QUICK = {"structures": ["spherical"], "max_distance": 60}


def fit(grades=GRADES, points=POINTS, **options):
    return samples_at(points, CU=grades).reserves.fit_variogram("CU", **QUICK | options)


@pytest.fixture(scope="module")
def model():
    return fit()


def test_a_flat_anisotropy_is_found_and_has_no_dip(model):
    # Some 50 independent patches fix a direction to about 10 degrees, and a ratio of ranges to about a third.
    (structure,) = model.structures
    assert structure.angles[0] == pytest.approx(60, abs=20)
    assert structure.angles[1:] == (0, 0)
    assert 1.6 < structure.ranges[0] / structure.ranges[1] < 6.4
    assert model.sill == pytest.approx(GRADES.var(), rel=1e-3)


def test_an_isotropic_fit_has_one_range_between_the_two(model):
    (structure,), (major, minor, _) = fit(isotropic=True).structures, model.structures[0].ranges
    assert minor < structure.ranges[0] == structure.ranges[1] == structure.ranges[2] < major
    assert structure.angles == (0, 0, 0)


def test_samples_that_are_moved_and_turned_with_their_azimuth_give_the_same_model_turned(model):
    moved = fit(points=POINTS @ turned(37).T + [5e5, 7e6, 100], azimuth=37)
    assert (moved.nugget, moved.structures[0].ranges) == (model.nugget, model.structures[0].ranges)
    assert moved.structures[0].angles[0] == pytest.approx(model.structures[0].angles[0] + 37)


def test_a_given_sill_scales_the_model_and_a_given_nugget_is_kept(model):
    scaled = fit(sill=10)
    assert (scaled.sill, scaled.nugget) == pytest.approx((10, model.rescaled(10).nugget), rel=2e-3)
    assert scaled.structures[0].ranges == model.structures[0].ranges
    noisy = fit(sill=10, nugget=6)
    assert (noisy.nugget, noisy.sill) == (6, 10)
    assert noisy.structures[0].ranges[0] > model.structures[0].ranges[0]


@pytest.mark.parametrize("weighted", [True, False])
def test_the_sill_is_the_variance_of_the_grade_or_of_its_indicator(weighted):
    samples, weights = samples_at(POINTS, CU=GRADES, CU_weight=WEIGHTS), WEIGHTS if weighted else None
    for threshold, values in ((None, GRADES), (1.2, GRADES <= 1.2)):
        found = samples.reserves.fit_variogram("CU", threshold=threshold, weighted=weighted, isotropic=True, **QUICK)
        assert found.sill == pytest.approx(np.cov(values, aweights=weights, ddof=0), rel=1e-3)


def test_weights_that_are_turned_off_change_nothing(model):
    samples = samples_at(POINTS, CU=GRADES, CU_weight=WEIGHTS)
    assert samples.reserves.fit_variogram("CU", weighted=False, **QUICK) == model


def test_normal_scores_have_a_sill_of_one_but_their_indicator_has_not():
    samples = samples_at(POINTS, CU=GRADES).reserves.normal_scores("CU")
    assert samples.reserves.fit_variogram("CU_ns", isotropic=True, **QUICK).sill == 1
    assert samples.reserves.fit_variogram("CU_ns", isotropic=True, threshold=0, **QUICK).sill == 0.25


def test_a_smooth_rich_patch_in_noise_shows_only_in_the_grades_own_pairs():
    distances = np.linalg.norm(POINTS - [100, 100, 0], axis=1)
    grades = np.random.default_rng(1).random(400) + 100 * np.maximum(1 - distances / 40, 0)
    measured = samples_at(POINTS, CU=grades).reserves.experimental_variogram("CU", lag=10, lags=1).iloc[1]
    own, implied = (fit(grades, isotropic=True, from_scores=choice) for choice in (False, True))
    lag = [measured["distance"], 0, 0]
    assert own.gamma(lag) == pytest.approx(measured["gamma"], abs=0.2 * own.sill)
    assert implied.gamma(lag) > measured["gamma"] + 0.4 * own.sill
    indicators = (fit(grades, isotropic=True, threshold=5, from_scores=choice) for choice in (False, True))
    assert next(indicators) == next(indicators)


@pytest.mark.parametrize("max_distance", [15, 30])
def test_the_range_of_a_trend_stays_within_four_times_the_longest_lag(max_distance):
    found = fit(POINTS[:, 0], isotropic=True, max_distance=max_distance)
    assert 3 * max_distance < found.structures[0].ranges[0] <= 4 * max_distance


@pytest.mark.parametrize("kind", [pvr.Exponential, pvr.Gaussian])
def test_a_structure_has_the_type_that_was_asked_for(kind):
    assert [type(s) for s in fit(structures=[kind.__name__.lower()], isotropic=True).structures] == [kind]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"structures": []}, "one to four types"),
        ({"structures": ["spherical"] * 5}, "one to four types"),
        ({"structures": ["spherical"] * 3 + ["cubic"]}, "Each of structures cannot be 'cubic'"),
        ({"grades": np.ones(400)}, "all 400 samples have one grade"),
        ({"max_distance": 2}, "Too few of the 400 samples are within 2 of each other"),
        ({"threshold": 99, "isotropic": True}, "on one side of the threshold"),
        ({"nugget": 2, "sill": 2, "isotropic": True}, "nugget=2 is not below the sill, 2"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(options, message):
    with refusal(message):
        fit(**options)


@pytest.fixture(scope="module")
def fitter():
    fitter = filters.FitVariogram(grade="CU", **QUICK)
    fitter.SetInputDataObject(0, samples_at(POINTS, CU=GRADES))
    fitter.Update()
    return fitter


def test_the_table_of_a_fit_has_a_row_for_the_nugget_and_for_each_structure(fitter, model):
    table, (structure,) = as_frame(fitter.GetOutputDataObject(0)), model.structures
    assert_values(table, type=["nugget", "spherical"], sill=[model.nugget, structure.sill])
    geometry = table[["range_major", "range_minor", "range_vertical", "azimuth", "dip", "rake"]]
    assert_allclose(geometry, [[np.nan] * 6, structure.ranges + structure.angles])
    assert results(table) == {"variogram": to_mapping(model), "max_distance": 60}


@pytest.mark.parametrize(
    ("kind", "options", "data", "port"),
    [
        (filters.ExperimentalVariogram, {"grade": "CU", "lag": 10}, samples_at(POINTS, CU=GRADES), 1),
        (filters.VariogramReproduction, {"array": "y"}, blocks_with((4, 1, 1), y=np.arange(4.0)), 1),
        (filters.Decluster, {"grade": "CU", "method": "kriging"}, samples_at(POINTS[[0, 3, 45]], CU=GRADES[:3]), 2),
    ],
)
def test_a_connected_fit_takes_the_place_of_the_variogram_parameter(fitter, model, kind, options, data, port):
    algorithm = kind(**options)
    algorithm.SetInputDataObject(0, data)
    algorithm.SetInputConnection(port, fitter.GetOutputPort())
    algorithm.Update()
    history = algorithm.GetOutputDataObject(0).GetFieldData().GetAbstractArray("pv_reserves").GetValue(0)
    assert json.loads(history)["history"][-1]["results"]["variogram"] == to_mapping(model)
    algorithm.variogram = model
    with refusal("needs exactly one variogram"):
        algorithm.Update()


def test_the_word_fit_stands_for_the_default_fit_with_the_default_reach():
    samples = samples_at(POINTS[:200], CU=GRADES[:200])
    table = samples.reserves.experimental_variogram("CU", lag=10, variogram="fit")
    expected = samples.reserves.fit_variogram("CU", max_distance=default_reach(POINTS[:200]))
    assert results(table)["variogram"] == to_mapping(expected)
