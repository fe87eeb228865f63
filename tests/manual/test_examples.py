import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pv_reserves.study.schema import Study

ROOT = Path(__file__).parents[2]


def run(folder, *arguments):
    env = os.environ | {"PYVISTA_OFF_SCREEN": "true", "MPLBACKEND": "agg"}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not re.search("Traceback|ERR|DeprecationWarning|RuntimeWarning", done.stderr), done.stderr
    return done.stdout


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("0*.py")), ids=lambda path: path.stem)
def test_the_gallery_runs(script, demo, opengl):
    run(demo[0], script)


def test_the_code_in_the_readme_runs(demo, opengl):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    assert "tonnes_p10" in run(demo[0] / "reserves-demo/data", "-c", code)


@pytest.mark.slow
def test_babbitt_accounts_for_its_whole_wireframe(data, tmp_path):
    run(tmp_path, ROOT / "examples/babbitt.py", "out")
    table = pd.read_csv(tmp_path / "out/grade_tonnage.csv")
    everything = table["tonnes"] + table["waste_tonnes"] + table["unestimated_tonnes"]
    assert everything.to_numpy() == pytest.approx(6.26e10 * 0.3048**3 * 2.9, rel=2e-3)


def test_the_filter_reference_is_up_to_date():
    written = (ROOT / "docs/filters.md").read_text(encoding="utf-8")
    assert written == run(ROOT, "docs/make_reference.py"), "run: python docs/make_reference.py > docs/filters.md"


def test_walker_lake_is_predicted_better_than_by_kriging(data, tmp_path):
    run(tmp_path, ROOT / "examples/walker_lake.py", "out")
    errors = pd.read_csv(tmp_path / "out/errors.csv", index_col="method")["tonnes"]
    assert errors["simulation"] <= 0.1
    assert errors[["uc", "mik"]].max() < errors["kriging"]


@pytest.mark.slow
def test_grade_control_predicts_what_is_mined(tmp_path):
    run(tmp_path, ROOT / "examples/isaaks.py", "out")
    errors = pd.read_csv(tmp_path / "out/errors.csv", header=[0, 1], index_col=[0, 1]).xs("mean", axis=1, level=1)
    assert errors.loc["with grade control"].abs().max(axis=None) < 3


@pytest.mark.parametrize(("script", "option"), [("mclennan_deutsch", "1"), ("paired_sampling", "0.5")])
@pytest.mark.slow
def test_the_papers_figures_are_redrawn(script, option, tmp_path):
    run(tmp_path, ROOT / f"examples/{script}.py", "out", option)
    assert len(list((tmp_path / "out").glob("figure_*.png"))) == 5


def test_a_second_process_compiles_nothing(demo):
    code = """
from numba.core import event
import pv_reserves as pvr
with event.install_recorder("numba:compile") as compiled:
    samples = pvr.read_drillholes("collar.csv", "survey.csv", "assay.csv").reserves.composite(length=20)
    blocks = pvr.block_model(around=samples, block_size=50).reserves.krige(samples, "CU", variogram="fit")
    blocks.reserves.simulate(samples, "CU", variogram="1 spherical(99)")
print(len(compiled.buffer))
"""
    assert [run(demo[0] / "reserves-demo/data", "-c", code) for _ in range(2)][1] == "0\n"


def test_the_manual_has_every_key_of_a_study_and_no_dead_link():
    manual = (ROOT / "docs/study.md").read_text(encoding="utf-8")
    for section in Study.model_json_schema()["$defs"].values():
        assert [key for key in section["properties"] if not re.search(rf"\b{key}\b", manual)] == []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for link in re.findall(r"\]\(([\w./]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
