"""One pass through every library that we depend on. `.ci/lowest` runs it on the lowest versions that we allow."""

import shutil
import sys
from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from distributed import Client, LocalCluster
from ezdxf.render.forms import cube

import pv_reserves as pvr
from pv_reserves import cli

TABLES = ("collar.csv", "survey.csv", "assay.csv")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command line beside a copy of the example, and return its exit status and what it printed."""
    for name in (*TABLES, "study.toml"):
        shutil.copyfile(pvr.examples.path(name), tmp_path / name)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pv-reserves", *arguments])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code or 0, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("words", ["", "init", "run", "demo", "view", "paraview", "paraview install"])
def test_every_command_has_help(command, words):
    status, printed = command(*words.split(), "--help")
    assert status == 0 and "Usage:" in printed


def test_a_missing_option_is_named(command):
    status, printed = command("run", "study.toml")
    assert status == 2 and "--out" in printed


def test_init_writes_a_study(command):
    options = "--out new.toml --grade CU --grade-unit % --length-unit m --density 2.7"
    status, printed = command("init", *TABLES, *options.split())
    assert status == 0, printed
    assert 'grade = "CU"' in Path("new.toml").read_text(encoding="utf-8")


def test_a_study_runs_to_its_report_and_every_export(command):
    study = Path("study.toml")
    study.write_text(study.read_text() + '[export]\nblocks = ["csv", "parquet", "omf"]\nexcel = true\n')
    status, printed = command("run", "study.toml", "--out", "out")
    assert status == 0, printed
    table = pd.read_csv("out/grade_tonnage.csv").query("cutoff == 0")
    assert table["tonnes"].tolist() == pytest.approx([100 * 100 * 30 * 2.7] * 2)
    assert table["grade"].tolist() == pytest.approx([pvr.examples.blocks()["CU_true"].mean()] * 2, rel=0.1)
    assert "Example copper deposit" in Path("out/report.html").read_text(encoding="utf-8")
    kriged = np.asarray(pv.read("out/blocks.vti")["CU_kriged"])
    for suffix in ("csv", "parquet", "omf"):
        np.testing.assert_allclose(pvr.read_block_model(f"out/blocks.{suffix}")["CU_kriged"], kriged, rtol=1e-5)
    assert pv.read("out/drillholes.vtp").n_cells == 300


def test_a_workbook_and_a_drawing_are_read(tmp_path):
    pvr.write_table(pd.DataFrame({"x": [1.0, 5], "y": [2.0, 6], "z": [3.0, 7], "CU": [0.5, 1]}), tmp_path / "a.xlsx")
    assert pvr.read_samples(tmp_path / "a.xlsx")["CU"].tolist() == [0.5, 1]
    drawing = ezdxf.new()
    cube().scale(10, 10, 10).render_3dfaces(drawing.modelspace())
    drawing.saveas(tmp_path / "a.dxf")
    assert pv.read(tmp_path / "a.dxf").area == pytest.approx(600)


def test_a_cluster_kriges():
    krige = pvr.examples.blocks().reserves.krige
    arguments = {"samples": pvr.examples.samples(), "grade": "CU", "variogram": "1 spherical(60)"}
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster, Client(cluster) as client:
        there = krige(**arguments, executor=client)
    np.testing.assert_array_equal(there["CU_kriged"], krige(**arguments)["CU_kriged"])
