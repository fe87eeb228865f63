"""Drillhole databases with faults, or in one flat table, through `init` and a study."""

import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
from helpers import refusal
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import pv_reserves as pvr
from pv_reserves.cli import app
from pv_reserves.study.data import check_extent, read_drilling
from pv_reserves.study.file import read_study

NAMES = ["collar.csv", "survey.csv", "assay.csv"]


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """The example database, moved to projected coordinates."""
    monkeypatch.chdir(tmp_path)
    collar, survey, assay = (pd.read_csv(pvr.examples.path(name)) for name in NAMES)
    collar = collar.iloc[:, :4].set_axis(["hole", "x", "y", "z"], axis=1)
    return collar.assign(x=collar["x"] + 500_000, y=collar["y"] + 7_400_000), survey, assay


def save(*tables):
    for name, table in zip(NAMES, tables, strict=True):
        table.to_csv(name, index=False)


def init(*arguments):
    return CliRunner().invoke(app, ["init", *arguments], catch_exceptions=False).output


def study_with(samples, **blocks):
    document = {
        "samples": {"grade": "CU", "composite_length": 10} | samples,
        "blocks": {"size": [25, 25, 15], "density": 2.5} | blocks,
        "reserves": {"cutoffs": [0.5], "methods": ["kriging"]},
        "variograms": {"grade": "0.02 nugget + 0.14 spherical(60, 60, 30)"},
    }
    Path("mine.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return read_study(Path("mine.toml"))


SEPARATE = dict(zip(["collar", "survey", "assay"], NAMES, strict=True))


def test_init_shows_six_faults_at_once_and_its_lines_settle_them(tables):
    collar, survey, assay = tables
    holes = collar["hole"].tolist()
    collar.loc[3, ["x", "y"]] = collar.loc[3, ["y", "x"]].to_numpy()
    survey = survey[survey["hole"] != holes[0]].copy()
    survey.loc[survey["hole"].isin(holes[1::2]), "dip"] *= -1
    assay = pd.concat([assay, assay.iloc[[0]].assign(CU=9), assay.iloc[[0]].assign(hole="LOST")], ignore_index=True)
    assay = assay.astype({"CU": object, "AU": object})
    assay.loc[5, "CU"] = "LNR"
    assay.loc[6, "AU"] = "spilt"
    save(collar, survey, assay)

    with pytest.raises(pvr.InputError, match="There are 6 problems") as caught:
        init(*NAMES)
    message = str(caught.value)
    assert "probably x and y are swapped" in message
    assert message.count("With init:") == message.count("In [samples]:") == 6
    assert not Path("study.toml").exists()

    separate_flags = shlex.split(" ".join(re.findall(r"With init: +(.*)", message)))
    init(*NAMES, *shlex.split(message.splitlines()[-1]))
    init(*NAMES, *separate_flags, "--out", "again.toml")
    samples = read_study(Path("study.toml")).samples
    assert samples == read_study(Path("again.toml")).samples
    assert (samples.overlaps, samples.dips, samples.unsurveyed) == ("shortest", "all_down", "vertical")
    assert sorted(samples.exclude_holes) == sorted([holes[3], "LOST"])
    assert {"LNR", "-99"} <= set(samples.missing)
    assert set(read_drilling(samples).dataset["hole"]) == set(holes) - {holes[3]}
    for line in re.findall(r"In \[samples\]: (.*)", message):
        assert set(tomllib.loads(line)) <= set(samples.options())


def test_init_checks_the_other_files_when_it_cannot_sort_one(tables):
    collar, survey, assay = tables
    save(collar.rename(columns={"x": "p", "y": "q"}), survey, pd.concat([assay, assay.iloc[[0]].assign(CU=9)]))
    with pytest.raises(pvr.InputError, match=r"(?s)columns=\{x='its header'\}.*--set overlaps=shortest"):
        init(*NAMES)


def test_init_marks_a_hole_in_the_air(tables):
    collar, survey, assay = tables
    survey.loc[survey["hole"] == collar["hole"][0], "dip"] *= -1
    save(collar, survey, assay)
    assert "With init: --set dips=all_down" in init(*NAMES)
    assert "# dips = 'all_down'   # CHECK" in Path("study.toml").read_text(encoding="utf-8")


def test_a_flat_table_starts_a_study_under_either_key(tables):
    collar, survey, assay = tables
    survey = survey.drop_duplicates("hole")
    save(collar, survey, assay)
    collar.merge(survey[["hole", "azimuth", "dip"]]).merge(assay).to_csv("flat.csv", index=False)
    init("flat.csv")
    expected = pvr.read_drillholes(*NAMES)
    for study in (read_study(Path("study.toml")), study_with({"assay": "flat.csv"})):
        assert_allclose(read_drilling(study.samples).dataset.points, expected.points)


def test_a_run_does_not_lay_its_blocks_around_a_misplaced_collar(tables):
    collar, survey, assay = tables
    collar.loc[0, ["x", "y"]] = 0
    save(collar, survey, assay)
    study_with(SEPARATE)
    with refusal(f"under [samples]: exclude_holes = ['{collar['hole'][0]}']"):
        pvr.run_study("mine.toml", out="out", quiet=True)
    study = study_with(SEPARATE, origin=[501_000, 7_402_000, 100], shape=[4, 4, 2])
    check_extent(study, read_drilling(study.samples))


def test_the_report_has_the_overlaps_and_the_excluded_holes(tables):
    collar, survey, assay = tables
    assay.loc[1, "rock"] = assay["rock"][1].swapcase()
    save(collar, survey, pd.concat([assay, assay.iloc[[0]].assign(CU=9)]))
    last = collar["hole"].iloc[-1]
    keys = {"overlaps": "last", "exclude_holes": [last], "dips": "all_down", "merge_case": True}
    keys |= {"negatives": {"AU": "keep"}, "missing": {"AU": ["-5"]}, "below_detection": {"CU": "zero"}}
    study_with(SEPARATE | keys)
    pvr.run_study("mine.toml", out="out", quiet=True)
    report = Path("out/report.html").read_text(encoding="utf-8")
    for words in ("1 interval overlaps another", "of its metal", f"hole {last}", "Every dip is read as downward"):
        assert words in report
    assert read_study(Path("out/study.toml")).samples.options(*keys) == keys
