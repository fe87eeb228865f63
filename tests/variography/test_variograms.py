import json

import numpy as np
import pytest
from helpers import gaussian_field, reference_model, reference_samples, samples_at
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.spatial.geometry import angles_of, axes
from pv_reserves.geostats.variography.notation import parse


def test_files_and_text_keep_a_model_exactly(tmp_path):
    model, path = reference_model("nested").rescaled(1e-7 / 3), tmp_path / "model.json"
    pvr.write_variogram(model, path)
    assert pvr.read_variogram(path) == parse(str(model)) == model
    with pytest.raises(pvr.InputError, match="overwrite=True"):
        pvr.write_variogram(model, path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 2}))
    with pytest.raises(pvr.InputError, match="Upgrade"):
        pvr.read_variogram(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 nugget", "no sill"),
        ("1 spherical(0)", "above 0"),
        ("1 sphericle(10)", "Did you mean 'spherical'"),
        ("1 spherical(10, 5)", "three numbers"),
        ("-1 spherical(10)", "at least 0"),
        ("spherical", "Write it like"),
    ],
)
def test_bad_models(text, message):
    with pytest.raises(pvr.InputError, match=message):
        parse(text)


def test_angles_round_trip():
    for angles in np.random.default_rng(0).uniform((-360, -90, -180), (360, 90, 180), (50, 3)):
        frame = axes(angles)
        assert_allclose(np.abs(axes(angles_of(*frame[:2])) @ frame.T), np.eye(3), atol=1e-9)


@pytest.mark.parametrize(("rule", "threshold"), [("downhole", None), ("gslib", None), ("gslib", 2.0)])
def test_against_all_pairs(rule, threshold):
    samples = reference_samples(weighted=True)
    table = samples.reserves.experimental_variogram(
        "grade", lag=5, lags=6, lag_tolerance=4, rule=rule, threshold=threshold
    )
    i, j = np.triu_indices(400, 1)
    values = samples["grade"] if threshold is None else 1.0 * (samples["grade"] <= threshold)
    distance, weight = np.linalg.norm(samples.points[i] - samples.points[j], axis=1), samples["grade_weight"]
    for row in table.itertuples():
        pair = (np.abs(distance - 5 * row.lag) <= 4) & (
            (samples["hole"][i] == samples["hole"][j]) | (rule != "downhole")
        )
        assert row.pairs == pair.sum()
        assert row.gamma == pytest.approx(
            np.average((values[i] - values[j])[pair] ** 2 / 2, weights=(weight[i] * weight[j])[pair])
        )


def test_a_model_is_tabulated_along_its_axes():
    table = (
        reference_samples()
        .reserves.experimental_variogram("grade", variogram="2 exponential(90, 50, 20; 40, -15, 10)")
        .dropna()
    )
    assert_allclose(table["model"], 2 - 2 * np.exp(-3 * table["distance"] / np.array([90, 50, 20])[table["direction"]]))


@pytest.mark.parametrize("skewed", [False, True])
def test_the_fit_finds_a_dipping_anisotropy(skewed):
    rng, truth = np.random.default_rng(0), parse("0.15 nugget + 0.85 spherical(90, 40, 15; 60, -25, 0)")
    collars = np.mgrid[0:300:30, 0:300:30, 0:1].reshape(3, -1).T + rng.uniform(-12, 12, (100, 3))
    ways = [axes((rng.uniform(0, 360), rng.uniform(-90, -50), 0))[0] for _ in collars]
    points = np.concatenate(
        [collar + np.outer(np.arange(0, 100, 4), way) for collar, way in zip(collars, ways, strict=True)]
    )
    scores = gaussian_field(truth, points, rng)
    model = samples_at(points, v=np.exp(scores) if skewed else scores).reserves.fit_variogram(
        "v", structures=["spherical"]
    )
    # Some 400 independent volumes fix each lag's value to about sqrt(2 / 400) = 7% of the sill, so a range to some 20%.
    (structure,) = model.structures
    off_axis = np.degrees(np.arccos(np.abs(np.diag(axes(structure.angles) @ axes((60, -25, 0)).T))))
    assert off_axis.max() < 15
    assert_allclose(np.divide(structure.ranges, structure.ranges[2]), [6, 8 / 3, 1], rtol=0.4)
    if not skewed:
        assert structure.ranges[2] == pytest.approx(15, rel=0.3)
        assert model.nugget == pytest.approx(0.15, abs=0.1)


def test_what_is_given_is_kept():
    samples = reference_samples(weighted=True).reserves.normal_scores("grade")
    assert samples.reserves.fit_variogram("grade_ns").sill == pytest.approx(1)
    model = samples.reserves.fit_variogram("grade", nugget=0.5, isotropic=True, structures=["exponential"])
    assert (model.nugget, model.sill) == (0.5, pytest.approx(2.965))
    assert len(set(model.structures[0].ranges)) == 1
