import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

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


def test_the_code_in_the_tutorial_runs(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(code, {})
    assert "tonnes_p10" in capsys.readouterr().out


@pytest.mark.slow
def test_babbitt_accounts_for_its_whole_wireframe(data, tmp_path):
    run(tmp_path, ROOT / "examples/babbitt.py", "out")
    table = pd.read_csv(tmp_path / "out/grade_tonnage.csv")
    everything = table["tonnes"] + table["waste_tonnes"] + table["unestimated_tonnes"]
    assert everything.to_numpy() == pytest.approx(6.26e10 * 0.3048**3 * 2.9, rel=2e-3)


def stated_rows(heading):
    """The rows of the table under a heading of docs/validation.md, as lists of cells by the first cell."""
    page = (ROOT / "docs/validation.md").read_text(encoding="utf-8")
    section = page.split(f"# {heading}\n")[1].split("\n#")[0]
    rows = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("|")]
    return {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}


def test_walker_lake_has_the_errors_that_the_manual_states(data, tmp_path):
    run(tmp_path, ROOT / "examples/walker_lake.py", "out")
    errors = 100 * pd.read_csv(tmp_path / "out/errors.csv", index_col="method")
    stated = stated_rows("The published campaign")
    methods = [name.lower() for name in stated["Error of"]]
    assert methods == errors.index.tolist()
    for quantity in ("Tonnes", "Metal"):
        assert errors[quantity.lower()].tolist() == pytest.approx([float(cell) for cell in stated[quantity]], abs=0.1)


def test_the_readme_quotes_the_accuracy_that_the_manual_states():
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    kriging, simulation = stated_rows("The published campaign")["Tonnes"][:2]
    assert f"misses by {simulation}%, and kriging by {kriging}%" in readme

    blind = [row for name, row in stated_rows("Blind campaigns").items() if name.endswith("squares")]
    errors = [float(row[0]) for row in blind]
    held = [float(row[1]) for row in blind]
    assert f"by {min(errors):.0f} to {max(errors):.0f}% on average" in readme
    assert f"{min(held):.0f} to {max(held):.0f}% of the time" in readme


@pytest.mark.slow
def test_grade_control_has_the_errors_that_the_manual_states(tmp_path):
    run(tmp_path, ROOT / "examples/isaaks.py", "out")
    errors = pd.read_csv(tmp_path / "out/errors.csv", header=[0, 1], index_col=[0, 1]).xs("mean", axis=1, level=1)
    assert errors.loc["with grade control"].abs().max(axis=None) < 3
    stated = stated_rows("Grade control")
    for method in ("Kriging", "Perfect selection", "With grade control"):
        for cutoff, cell in zip(stated["Cutoff"], stated[method], strict=True):
            found = errors.loc[(method.lower(), float(cutoff)), ["tonnes", "metal"]]
            assert found.tolist() == pytest.approx([float(number) for number in cell.split("/")], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("threshold", ["0.5", "0.8"])
def test_paired_sampling_has_the_biases_that_the_manual_states(threshold, tmp_path):
    run(tmp_path, ROOT / "examples/paired_sampling.py", "out", threshold)
    assert len(list((tmp_path / "out").glob("figure_*.png"))) == 5
    deposits = pd.read_csv(tmp_path / "out/deposits.csv")
    selected = deposits[deposits["selected"] == 1]
    stated = stated_rows("Paired sampling")
    cases = {"All": deposits, f"Selected above {threshold} ({len(selected) / len(deposits):.0%})": selected}
    for label, rows in cases.items():
        truth, *biases = stated[label]
        assert rows["true_content"].mean() == pytest.approx(float(truth), abs=0.001)
        for estimate, bias in zip(("classical_content", "content", "corrected_content"), biases, strict=True):
            if bias:
                assert (rows[estimate] - rows["true_content"]).mean() == pytest.approx(float(bias), abs=0.001)


@pytest.mark.slow
def test_the_figures_of_mclennan_and_deutsch_are_redrawn(tmp_path):
    run(tmp_path, ROOT / "examples/mclennan_deutsch.py", "out", "1")
    assert len(list((tmp_path / "out").glob("figure_*.png"))) == 5


@pytest.mark.slow
def test_the_pictures_of_the_methods_are_redrawn(tmp_path):
    """It runs a copy of the script, which leaves the manual's own pictures alone."""
    shutil.copytree(ROOT / "docs", tmp_path / "docs", ignore=shutil.ignore_patterns("*.png"))
    pages = list((ROOT / "docs/methods").glob("*.md"))
    run(tmp_path, "docs/make_pictures.py", *(page.stem for page in pages))
    shown = {name for page in pages for name in re.findall(r"\w+\.png", page.read_text(encoding="utf-8"))}
    assert {file.name for file in (tmp_path / "docs/images").iterdir()} == shown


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
