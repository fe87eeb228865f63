"""From a user's files to results: init, domains, exports, and what a failure leaves behind."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import pyvista as pv
from helpers import REFERENCE, blocks_with
from typer.testing import CliRunner

import pv_reserves as pvr
from pv_reserves.cli import app
from pv_reserves.io import folder
from pv_reserves.study.file import read_study

STUDY = """
[samples]
file = "samples.csv"
grade = "grade"
grade_unit = "%"
length_unit = "m"
[blocks]
size = [20, 20, 12]
density = 2.5
max_distance = "none"
[reserves]
cutoffs = [0, 2]
[export]
blocks = ["csv"]
excel = true
[variograms]
grade = "0.3 nugget + 2.6 spherical(60)"
scores = "0.1 nugget + 0.9 spherical(60)"
[simulation]
realizations = 16
discretization = [2, 2, 1]
[[domains]]
name = "core"
wireframe = "core.vtp"
density = 3.0
top_cut = 5
simulation.search.max_samples = 12
[[domains]]
name = "shell"
wireframe = "shell.vtp"
"""


@pytest.fixture
def project(tmp_path, monkeypatch, no_charts):
    shutil.copyfile(REFERENCE / "samples.csv", tmp_path / "samples.csv")
    pv.Box((50, 150, 25, 125, 0, 36)).save(tmp_path / "core.vtp")
    pv.Box((0, 200, 0, 160, 0, 48)).save(tmp_path / "shell.vtp")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(*arguments):
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False).output


def test_domains_share_no_ground_and_add_up(project):
    Path("study.toml").write_text(STUDY)
    table = pvr.run_study("study.toml", out="out", quiet=True).query("method == 'simulation'")
    rows = table.set_index(["cutoff", "domain"])
    assert rows.loc[0, "tonnes"].to_dict() == pytest.approx({"core": 1.08e6, "shell": 2.94e6, "total": 4.02e6})
    assert rows.loc[(2, "total"), "metal"] == pytest.approx(rows.loc[2, "metal"].sum() / 2)
    assert rows["metal"].to_numpy() == pytest.approx(rows["tonnes"] * rows["grade"] / 100)

    core, shell = (pv.read(f"out/{name}/blocks.vti") for name in ("core", "shell"))
    ore = 4800 * (
        3 * core["domain"] @ (core["grade_capped_sim"] > 2) + 2.5 * shell["domain"] @ (shell["grade_sim"] > 2)
    )
    assert rows.loc[(2, "total"), "tonnes_p10"] == pytest.approx(np.percentile(ore, 10))
    assert sum(pv.read(f"out/{name}/samples.vtp").n_points for name in ("core", "shell")) == 400
    used = [read_study(Path(f"out/{name}/study.toml")).simulation for name in ("core", "shell")]
    assert [(section.seed, section.search.max_samples) for section in used] == [(0, 12), (1, 32)]

    exported = pvr.read_block_model("out/blocks.csv").reserves.grade_tonnage(
        "grade_simulation", cutoffs=0, density="density"
    )
    assert exported[["tonnes", "metal"]].iloc[0].tolist() == pytest.approx(
        rows.loc[(0, "total"), ["tonnes", "metal"]].tolist()
    )
    assert openpyxl.load_workbook("out/grade_tonnage.xlsx").active["A2"].value == "total"
    pvr.run_study("out/study.toml", out="again", quiet=True)
    assert Path("again/grade_tonnage.csv").read_text() == Path("out/grade_tonnage.csv").read_text()


def test_several_solids_can_be_excluded():
    first, second = pv.Box((0, 5, 0, 10, 0, 10)), pv.Box((2.5, 7.5, 0, 10, 0, 5))
    first.cell_data["part"], second.cell_data["part"] = [0] * 6, [1] * 6
    flagged = blocks_with((1, 1, 1)).reserves.flag(
        pv.Box((0, 10, 0, 10, 0, 10)), excluding=first.append_polydata(second)
    )
    assert flagged["domain"][0] == pytest.approx(0.375)


def test_init_leads_from_messy_exports_to_a_report(project, demo):
    data = demo[0] / "reserves-demo/data"
    with pd.ExcelWriter("sondajes.xlsx") as book:
        pd.read_csv(data / "collar.csv").set_axis(["Sondaje", "Este", "Norte", "Cota"], axis=1).to_excel(
            book, sheet_name="Collar", index=False
        )
        pd.read_csv(data / "survey.csv").eval("dip = -dip").to_excel(book, sheet_name="Survey", index=False, startrow=2)
    assays = pd.read_csv(data / "assay.csv").set_axis(["FURO", "De", "Até", "Cu (%)", "Rocha"], axis=1)
    assays.to_csv("teores.csv", sep=";", decimal=",", na_rep="-99", encoding="cp1252", index=False)
    printed = command(
        "init", "teores.csv", str(data / "lens.vtp"), "sondajes.xlsx", "--density", "3.1", "--length-unit", "m"
    )
    assert "Positive dips are read as downward" in printed and 'grade_unit = "%"' in printed
    table = pvr.run_study("study.toml", out="out", quiet=True)
    everything = table[["tonnes", "waste_tonnes", "unestimated_tonnes"]].sum(axis=1)
    assert everything.to_numpy() == pytest.approx(3.1 * pv.read(data / "lens.vtp").volume, rel=2e-3)
    assert "A downward dip is read as positive" in Path("out/report.html").read_text(encoding="utf-8")


def test_init_marks_what_it_assumes_and_overwrites_nothing(project):
    assert "ASSUMED" in command("init", "samples.csv", "core.vtp", "shell.vtp", "--set", "missing=[-1]")
    study = read_study(Path("study.toml"))
    assert ([domain.name for domain in study.domains], study.samples.missing) == (["core", "shell"], [-1])
    with pytest.raises(pvr.InputError, match=r"study\.toml exists"):
        command("init", "samples.csv")


def publish(out, text, *names):
    with folder.publishing(out) as draft:
        for name in names:
            (draft / name).write_text(text)


def contents(out):
    return {path.name: path.read_text() for path in out.glob("[!.]*")}


def test_a_full_disk_leaves_the_previous_results(tmp_path):
    publish(tmp_path, "old", "a", "b")
    with pytest.raises(pvr.InputError, match="free space"), folder.publishing(tmp_path) as draft:  # noqa: PT012
        (draft / "a").write_text("new")
        raise OSError(28, "No space left on device")
    assert contents(tmp_path) == {"a": "old", "b": "old"}


@pytest.mark.parametrize("moves", [0, 1, 2])
def test_a_kill_while_moving_is_mended_by_the_next_run(tmp_path, monkeypatch, moves):
    publish(tmp_path, "old", "a", "b", "stale")
    (tmp_path / "mine").write_text("mine")
    replace = Path.replace
    left = iter(range(moves, -1, -1))

    def dying(self, target):
        if next(left) == 0:
            raise KeyboardInterrupt
        return replace(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Path, "replace", dying)
        publish(tmp_path, "new", "a", "b")
    folder.claim(tmp_path, ["a", "b"])
    assert contents(tmp_path) == {"a": "new", "b": "new", "mine": "mine"}
