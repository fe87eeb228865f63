"""Variogram models against their formulas, and their text and files."""

import json

import numpy as np
import pytest
from helpers import refusal, spherical
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.spatial.geometry import turned
from pv_reserves.geostats.variography.covariance import covariance_matrix, variance_factor
from pv_reserves.geostats.variography.notation import from_mapping, parse
from pv_reserves.geostats.variography.variogram import pack

NESTED = pvr.Variogram(
    nugget=0.5,
    structures=[pvr.Gaussian(sill=1, ranges=9), pvr.Exponential(sill=2.5, ranges=(30, 20, 10), angles=(40, -10, 5))],
)


@pytest.mark.parametrize(
    ("kind", "correlation"),
    [
        (pvr.Spherical, lambda q: np.where(q < 1, 1 - 1.5 * q + 0.5 * q**3, 0)),
        (pvr.Exponential, lambda q: np.exp(-3 * q)),
        (pvr.Gaussian, lambda q: np.exp(-3 * q**2)),
    ],
)
def test_each_structure_follows_its_formula_along_each_axis(kind, correlation):
    model = pvr.Variogram(nugget=0.5, structures=[kind(sill=2, ranges=(50, 20, 5), angles=(90, 0, 0))])
    reduced = np.array([0, 1e-6, 0.3, 0.99, 1, 1.01, 2, 3.5, 12, 500])
    lags = reduced[:, None, None] * np.diag([50, -20, 5])
    expected = np.outer(2 * correlation(reduced) + 0.5 * (reduced == 0), np.ones(3))
    assert_allclose(model.covariance(lags), expected, rtol=1e-11, atol=1e-17)
    assert_allclose(model.gamma(lags), 2.5 - expected, atol=1e-12)


def test_a_matrix_of_covariances_in_a_turned_frame_is_that_of_the_lags():
    rows = np.random.default_rng(0).uniform(0, 20, (19, 3))
    columns = np.vstack([rows[:17], rows[:1] + 1e-5])
    expected = NESTED.covariance((rows[:, None] - columns) @ turned(25).T)
    assert_allclose(covariance_matrix(pack(NESTED, turned(25)), rows, columns), expected)


@pytest.mark.parametrize(("options", "counts"), [({}, (10, 10, 10)), ({"discretization": (4, 1, 2)}, (4, 1, 2))])
def test_the_average_in_a_block_is_over_its_points_and_has_the_whole_nugget(options, counts):
    points = (np.indices(counts).reshape(3, -1).T + 0.5) / counts * [20, 10, 5]
    expected = 2.5 - spherical(points, points, 0, 2, 30).mean()
    model = parse("0.5 nugget + 2 spherical(30)")
    assert model.average((20, 10, 5), **options) == pytest.approx(expected)
    assert variance_factor(pack(model), points) == pytest.approx(1 - expected / 2.5)


def test_a_point_has_no_variance_within_it_and_a_line_has_a_closed_form():
    model = parse("2 spherical(30)")
    assert NESTED.average(10, discretization=1) == 0
    assert model.average((15, 0, 0), discretization=(50, 1, 1)) == pytest.approx(2 * (0.5 / 2 - 0.5**3 / 20), rel=1e-3)


def test_rescaling_keeps_the_shape():
    assert str(NESTED.rescaled(8)) == "1 nugget + 2 gaussian(9, 9, 9; 0, 0, 0) + 5 exponential(30, 20, 10; 40, -10, 5)"
    assert (NESTED.sill, NESTED.rescaled().sill) == (4, 1)


@pytest.mark.parametrize(
    "text",
    [
        "0.5 nugget + 1 gaussian(9) + 2.5 exponential(30, 20, 10; 40, -10, 5)",
        "0.25 NUGGET+1*Gaussian (9,9,9)+.25 nugget+0.25e+1 exponential(3e+1,20,10;+40,-10,5)",
    ],
)
def test_a_model_is_read_however_it_is_spelled(text):
    assert parse(text) == NESTED


def test_what_a_model_leaves_out_is_zero():
    model = pvr.Variogram(structures=pvr.Spherical(sill=1, ranges=5))
    assert (
        model
        == from_mapping({"structures": [{"type": "spherical", "sill": 1, "ranges": 5}]})
        == parse("1 spherical(5)")
    )
    assert (model.nugget, model.structures[0].angles) == (0, (0, 0, 0))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: pvr.Variogram(nugget=-0.1), "nugget must be"),
        (lambda: pvr.Variogram(structures=["spherical"]), "must be Spherical, Exponential or Gaussian"),
        (lambda: pvr.Spherical(sill=1, ranges=5, angles=30), "angles needs three numbers"),
        (lambda: NESTED.gamma([1, 2]), "shape (2,)"),
        (lambda: NESTED.average(-1), "size must be"),
        (lambda: NESTED.average(1, discretization=0), "at least 1 and at most 50"),
        (lambda: NESTED.average(1, discretization=(1.5, 1, 1)), "a whole number"),
        (lambda: NESTED.rescaled(0), "sill must be"),
        (lambda: parse("1 nugget(5)"), "Cannot read '1 nugget(5)'"),
        (lambda: parse("1 spherical"), "Cannot read"),
        (lambda: parse("1 spherical(far)"), "Cannot read"),
        (lambda: parse("2 nugget + -1 nugget"), "nugget must be"),
        (lambda: from_mapping({"nuget": 1}), "Did you mean 'nugget'"),
        (lambda: from_mapping({"structures": [{"type": "spherical", "sill": 1}]}), "a type, a sill and ranges"),
        (lambda: from_mapping({"structures": [3]}), "a type, a sill and ranges"),
        (lambda: from_mapping({"structures": [{"type": "gaussian", "sill": 1, "ranges": 1, "angle": 0}]}), "'angles'"),
    ],
)
def test_a_mistake_in_a_model_is_explained(mistake, message):
    with refusal(message):
        mistake()


@pytest.mark.parametrize("name", ["model.json", "model.par"])
def test_a_file_is_replaced_only_on_request_and_may_hold_a_pure_nugget(tmp_path, name):
    pvr.write_variogram(NESTED, tmp_path / name)
    with refusal("overwrite=True"):
        pvr.write_variogram(pvr.Variogram(nugget=2), tmp_path / name)
    assert pvr.read_variogram(tmp_path / name) == NESTED
    pvr.write_variogram(pvr.Variogram(nugget=2), tmp_path / name, overwrite=True)
    assert pvr.read_variogram(tmp_path / name) == pvr.Variogram(nugget=2)


def test_the_suffix_chooses_between_json_and_the_numbers_of_gslib(tmp_path):
    for name in ("a.JSON", "a.par"):
        pvr.write_variogram(NESTED, tmp_path / name)
    assert json.loads((tmp_path / "a.JSON").read_text())["structures"][0]["type"] == "gaussian"
    lines = [line.split(" - ")[0].split() for line in (tmp_path / "a.par").read_text().splitlines()]
    expected = [[2, 0.5], [3, 1, 0, 0, 0], [9, 9, 9], [2, 2.5, 40, -10, 5], [30, 20, 10]]
    assert [[float(word) for word in line] for line in lines] == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", "{", "Cannot read the variogram"),
        ("a.json", "[]", "not a variogram file"),
        ("a.json", '{"nugget": 1}', "not a variogram file"),
        ("a.par", "nothing here", "has 0 GSLIB variogram blocks"),
        ("a.par", "1 0.1\n4 1 0 0 0\n1 1 1\n", "a structure of type 4"),
    ],
)
def test_a_file_without_a_model_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with refusal(message):
        pvr.read_variogram(tmp_path / name)
