"""A study follows a sheet by default, says so, and checks its variogram against its points and the sheet."""

import numpy as np
import pandas as pd
import pytest
from folded import band, drilled, fold, sheet
from helpers import centres, refusal
from studies import computed, leave_out_pictures, written

import pv_reserves as pvr
from pv_reserves.filters._steps.following import FOLLOW
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.study.checks import model
from pv_reserves.study.commands import pipeline
from pv_reserves.study.commands.editing import editor_for
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import say_nothing
from pv_reserves.views.report import Severity


def study(folder, solid=None, samples=None, **sections):
    samples = drilled() if samples is None else samples
    table = pd.DataFrame(samples.points, columns=["x", "y", "z"]).assign(ZN=samples["ZN"], hole=samples["hole"])
    table.to_csv(folder / "samples.csv", index=False)
    (sheet() if solid is None else solid).save(folder / "solid.vtp")
    document = {
        "version": 3,
        "samples": {"file": "samples.csv", "grade": "ZN", "grade_unit": "%", "length_unit": "m"},
        "blocks": {"size": [8, 20, 4], "density": 3, "wireframe": "solid.vtp"},
        "reserves": {"cutoffs": [0, 5], "methods": ["kriging"]},
        "classification": {"method": "none"},
    }
    return written(folder, document | sections)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    reserves = {"cutoffs": [0, 5], "methods": ["kriging", "simulation"]}
    return computed(study(tmp_path_factory.mktemp("fold"), reserves=reserves, simulation={"realizations": 16}))


def test_a_sheet_is_followed_by_default(followed):
    assert followed.study.follow is True
    blocks = followed.blocks
    inside = blocks["domain"] > 0.99
    for estimates in (blocks["ZN_kriged"], blocks["ZN_sim"].mean(axis=1)):
        assert np.corrcoef(estimates[inside], band(centres(blocks))[inside])[0, 1] > 0.9


def test_the_checks_use_the_same_frame(followed):
    assert model.cross_validation(followed).tables[0]["correlation"][0] > 0.95
    assert model.variograms(followed).severity == Severity.PASSED
    assert model.kriging_plan(followed).tables[0]["efficiency"].max() > 0.8
    across_folds = model.reproduction(followed).tables[1].query("axis == 'x'").iloc[0]
    assert across_folds["realized"] == pytest.approx(across_folds["model"], abs=0.1)


@pytest.mark.parametrize(
    ("keys", "follows"),
    [
        ({"version": 2}, False),
        ({"version": 2, "follow": True}, True),
        ({"follow": False}, False),
        ({"solid": sheet(thickness=80)}, False),
    ],
    ids=["old", "old and stated", "stated", "thick"],
)
def test_the_choice(tmp_path, keys, follows):
    found = computed(study(tmp_path, variograms={"grade": "1 nugget + 7 spherical(200, 200, 10)"}, **keys))
    assert (found.study.follow, found.inputs.follow is not None) == (follows, follows)


def test_each_domain_chooses_and_the_written_study_says_so(tmp_path, monkeypatch):
    leave_out_pictures(monkeypatch)
    sheet(x=(0, 120)).save(tmp_path / "west.vtp")
    domains = [{"name": "west", "wireframe": "west.vtp", "follow": False}, {"name": "rest", "wireframe": "solid.vtp"}]
    path = study(tmp_path, blocks={"size": [8, 20, 4], "density": 3}, domains=domains)
    pvr.run_study(path, out=tmp_path / "out", quiet=True)
    assert [domain.follow for domain in read_study(tmp_path / "out/study.toml").domains] == [False, True]

    for scene in (pipeline.of_results(tmp_path / "out"), pipeline.of_study(path, say_nothing)):
        variograms = [branch.charts[0] for branch in scene.branches]
        assert [step.inputs[step.kind.inputs.index(FOLLOW)] is not None for step in variograms] == [False, True]


def test_there_must_be_a_solid_to_follow(tmp_path):
    with refusal("needs a solid to follow"):
        computed(study(tmp_path, follow=True, blocks={"size": [8, 20, 4], "density": 3}))


def test_the_editor_has_the_unfolded_samples(tmp_path):
    variable = editor_for(study(tmp_path), say_nothing)._work.variable
    assert variable.label.endswith("unfolded")
    assert np.ptp(variable.samples.points[:, 2]) < 24


def verdict(folder, **keys):
    return model.variograms(computed(study(folder, **keys)))


def test_a_short_axis_along_the_sheet_is_serious_and_the_advised_angles_mend_it(tmp_path):
    def steep(points):
        return points[:, [2, 0, 1]]

    solid, samples = sheet(), drilled()
    solid.points, samples.points = steep(solid.points), steep(samples.points)
    keys = {"solid": solid, "samples": samples, "declustering": {"method": "none"}}
    found = verdict(tmp_path, variograms={"grade": "1 nugget + 7 spherical(200, 200, 10)"}, **keys)
    assert found.severity == Severity.SERIOUS
    assert "short axis along the sheet" in found.finding
    angles = found.advice.split("the angles ")[1].split(", which")[0]
    mended = parse(f"1 nugget + 7 spherical(200, 200, 10; {angles})")
    assert verdict(tmp_path, variograms={"grade": str(mended)}, **keys).severity == Severity.PASSED


def noise(points, middle):
    return np.random.default_rng(1).lognormal(0, 0.5, len(points))


def smooth(points, middle):
    return np.exp(points[:, 0] / 100)


@pytest.mark.parametrize(
    ("grade", "scores", "advice"),
    [(noise, "0.05 nugget + 0.95 spherical(2000)", "shorten"), (smooth, "0.9 nugget + 0.1 spherical(10)", "lengthen")],
)
def test_a_model_far_from_its_points_is_serious(tmp_path, grade, scores, advice):
    found = verdict(tmp_path, samples=drilled(fold, grade), variograms={"scores": scores})
    assert found.severity == Severity.SERIOUS
    assert advice in found.advice


def test_points_far_above_the_sill_point_to_the_domain(followed):
    table = pd.DataFrame(
        {"direction": 0, "azimuth": 0, "dip": -90, "distance": [20, 30, 40], "gamma": 3.5, "pairs": 99}
    )
    found = model._miss(followed, "ZN_ns", parse("0.1 nugget + 0.9 spherical(15)"), table)
    assert found.severity == Severity.SERIOUS
    assert "3.5 times the sill" in found.finding
    assert "tighten the domain" in found.advice
    assert model._miss(followed, "ZN_ns", parse("1 spherical(15)"), table.assign(pairs=9)).severity == Severity.PASSED
