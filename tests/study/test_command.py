"""The flags of the command. `run --scheduler` is tested with the cluster, in tests/runtime."""

import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pv_reserves as pvr
from pv_reserves.cli import app
from pv_reserves.paraview.finding import find_paraview
from pv_reserves.paraview.private_folder import private_folder
from pv_reserves.study.file import read_study
from pv_reserves.views.explorer import Explorer

TABLES = [pvr.examples.path(name) for name in ("assay.csv", "survey.csv", "collar.csv")]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PV_RESERVES_HOME", str(tmp_path / "home"))


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def test_version():
    assert command("--version").output == f"pv-reserves {pvr.__version__}\n"


def test_each_flag_of_init_replaces_what_it_would_assume():
    command("init", *TABLES)
    flags = ["--grade", "AU", "--grade-unit", "g/t", "--length-unit", "ft", "--density", 3.4, "--out", "gold.toml"]
    command("init", *TABLES, *flags, "--set", "composite_length=7.5", "--set", "unsampled=zero")

    def choices(name):
        study = read_study(Path(name))
        samples = study.samples
        units = (samples.grade_unit, samples.length_unit)
        return samples.grade, units, study.blocks.density, samples.composite_length, samples.unsampled

    assert choices("study.toml") == ("CU", (None, None), 2.7, 2.5, None)
    assert choices("gold.toml") == ("AU", ("g/t", "ft"), 3.4, 7.5, "zero")


def test_a_setting_needs_a_value():
    with pytest.raises(pvr.InputError, match="--set needs KEY=VALUE"):
        command("init", *TABLES, "--set", "dips")


def test_the_demo_goes_to_its_folder_and_spares_the_data_there():
    Path("mine/data").mkdir(parents=True)
    Path("mine/data/assay.csv").write_text("mine")
    with pytest.raises(pvr.InputError, match=r"mine.data holds files that the demo did not write"):
        command("demo", "--out", "mine")
    assert Path("mine/data/assay.csv").read_text() == "mine"


def test_run_fills_the_folder_that_view_opens(opengl, no_charts, monkeypatch):
    printed = command("run", pvr.examples.path("study.toml"), "--out", "copper").output
    assert "recoverable resources above 0.7 % CU" in printed and "Tonnes P10 to P90" in printed

    shown = []
    monkeypatch.setattr(Explorer, "show", lambda explorer, browser: shown.append(explorer))
    pvr.view("copper", show=False).plotter.close()
    assert shown == []
    command("view", "copper")
    (explorer,) = shown
    assert (explorer.method, explorer.cutoff) == ("simulation", 0.7)
    assert "drillholes" in explorer.plotter.renderers[0].actors
    explorer.cutoff = 0
    assert ": 810 kt" in explorer.caption
    explorer.plotter.close()


@pytest.mark.parametrize(
    "words", ["--path here", "--path here install", "install --path here", "--path here check", "check --path here"]
)
def test_paraview_is_sought_only_at_its_path(words):
    with pytest.raises(pvr.InputError, match="pvpython was not found in here"):
        command("paraview", *words.split())


@pytest.mark.skipif(sys.platform == "win32", reason="a shell script stands in for ParaView")
def test_the_paraview_at_the_path_starts_with_the_plugin():
    Path("here").mkdir()
    Path("here/pvpython").touch()
    Path("here/paraview").write_text('#!/bin/sh\nls "$PV_PLUGIN_PATH" > plugins.txt\nexit 3\n')
    Path("here/paraview").chmod(0o755)
    private_folder(find_paraview(Path("here"))).mkdir(parents=True)
    assert command("paraview", "--path", "here").exit_code == 3
    assert Path("plugins.txt").read_text().split() == ["pv_reserves.xml"]
