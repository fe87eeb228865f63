import io
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from helpers import REFERENCE
from PIL import Image

import pv_reserves as pvr
from pv_reserves.study.outputs.folder import FILES
from pv_reserves.views import opengl, overview

STUDY = """
[samples]
file = "samples.csv"
grade = "grade"
length_unit = "m"

[blocks]
size = [20, 20, 10]
density = 2.7

[reserves]
cutoffs = [0, 2, 3]

[simulation]
realizations = 16
"""
VARIOGRAMS = """[variograms]
grade = "0.3 nugget + 2.6 spherical(60)"
scores = "0.1 nugget + 0.9 spherical(60)"
"""


@pytest.fixture
def run(tmp_path):
    shutil.copy(REFERENCE / "samples.csv", tmp_path)

    def run(text=STUDY, out="out"):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return pvr.run_study(tmp_path / "mine.toml", out=tmp_path / out, quiet=True)

    return run


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags = []
        self.links = []
        self.text = ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_demo_predicts_its_truth(demo):
    folder, printed = demo
    modelled = {"solid.vtp", "solid.dxf", "solid.omf", "topography.vtp"}
    statements = {"statement.csv", "statement.xlsx", "statement_by_bench.csv"}
    written = {path.name for path in (folder / "reserves-demo").iterdir()}
    assert written == {*FILES, *modelled, *statements, "blocks.vti", "data", ".results"}
    assert "truth" in printed
    blocks = pv.read(folder / "reserves-demo/blocks.vti")
    table = pd.read_csv(folder / "reserves-demo/grade_tonnage.csv")
    for row in table.query("method == 'simulation'").itertuples():
        truth = 3100 * blocks["true_lens"] @ (blocks["CU_true"] > row.cutoff)
        assert abs(row.tonnes - truth) < 3 * (row.tonnes_p90 - row.tonnes_p10) / 2.563


def test_the_filled_in_study_repeats_the_run_from_anywhere(run, tmp_path, no_charts):
    run()
    moved = shutil.copytree(tmp_path, tmp_path.with_name(tmp_path.name + " moved é"))
    pvr.run_study(moved / "out/study.toml", out=moved / "again", quiet=True)
    for name in ("grade_tonnage.csv", "study.toml"):
        assert (moved / "again" / name).read_bytes() == (tmp_path / "out" / name).read_bytes()
    np.testing.assert_array_equal(*(pv.read(moved / out / "blocks.vti")["grade_sim"] for out in ("out", "again")))


def test_without_opengl_there_are_sections_and_advice(run, tmp_path, monkeypatch, capsys, no_charts):
    (tmp_path / "mine.toml").write_text(STUDY + VARIOGRAMS)
    for module in (opengl, overview):
        monkeypatch.setattr(module, "can_render", lambda: False)
    monkeypatch.setattr(pv, "Plotter", None)
    pvr.run_study(tmp_path / "mine.toml", out=tmp_path / "plain")
    assert "apt-get install libegl1" in capsys.readouterr().out
    with Image.open(tmp_path / "plain/scene.png") as picture:
        assert np.std(picture) > 20


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("density", "densty", r"\[blocks\]: there is no key 'densty'. Did you mean 'density'\?"),
        ("[reserves]", "[reserve]", "Did you mean 'reserves'"),
        ("density = 2.7", "", r"\[blocks\] density is missing"),
        ("[20, 20, 10]", "[20, 20]", "size needs three values"),
        ("[20, 20, 10]", "[20, 20, -1]", "greater than 0"),
        ('"samples.csv"', '"C:\\Users\\samples.csv"', "single quotes"),
        ('file = "samples.csv"', 'collar = "samples.csv"', "add assay, composite_length"),
        ('grade = "grade"', 'grade = "Grade"', "Did you mean 'grade'"),
        ("[samples]", "version = 4\n[samples]", "Upgrade"),
        ("density = 2.7", "density = 2.7\norigin = [9000, 0, 0]\nshape = [2, 2, 2]", "No block is within reach"),
    ],
)
def test_mistakes_in_a_study(run, old, new, message):
    with pytest.raises(pvr.InputError, match=message):
        run(STUDY.replace(old, new) + VARIOGRAMS)


def test_foreign_files_are_not_overwritten(run, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(pvr.InputError, match="no earlier run wrote"):
        run(out=".")


def test_the_command_reports_bad_input_without_a_traceback(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "pv_reserves", "run", "none.toml", "--out", "o"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (1, "Error: There is no file none.toml. Check the path.\n")


def test_the_report_is_offline_escaped_and_frank(run, tmp_path):
    samples = tmp_path / "samples.csv"
    samples.chmod(0o644)
    samples.write_text(samples.read_text().replace("grade", "<img src=x>$\\a$") + "400,0,1,1,1,-99\n")
    text = STUDY.replace('"grade"', "'<img src=x>$\\a$'") + '[declustering]\nmethod = "none"'
    run('title = "<script>alert(1)</script>"\n' + text)
    page = Page((tmp_path / "out/report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert "<script>alert(1)</script>" in page.text
    assert len(page.links) > 10
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert page.tags.index("table") < page.tags.index("img")
    for expected in ("% below the declustered mean", "402 ('-99')", "realizations = 16"):
        assert expected in page.text


def test_the_report_opens_in_a_browser(demo, tmp_path):
    browser = shutil.which("chromium")
    if browser is None:
        pytest.skip("Chromium is not installed")
    quiet = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update "
        "disable-sync"
    )
    flags = [f"--{flag}" for flag in quiet.split()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={tmp_path}", "--window-size=1200,1200", f"--screenshot={tmp_path / 'page.png'}"]
    subprocess.run(
        [browser, *flags, (demo[0] / "reserves-demo/report.html").as_uri()],
        check=True,
        capture_output=True,
        timeout=120,
    )
    pixels = np.asarray(Image.open(io.BytesIO((tmp_path / "page.png").read_bytes())).convert("RGB"), int)
    assert (np.ptp(pixels, axis=2) > 60).mean() > 0.02, "the pictures were not drawn"
