import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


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
