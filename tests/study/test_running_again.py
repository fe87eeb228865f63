"""A second run into the same folder repeats only what a change affects, and gives the results of a fresh one."""

import re
import shutil

import numpy as np
import pytest
import pyvista as pv

import pv_reserves as pvr
from pv_reserves.filters._core.base import Filter

pytestmark = pytest.mark.usefixtures("no_charts")

PRICED = 'prices = { CU = "10000/t", AU = "2000/oz" }\n'
CHANGES = {
    "cutoffs": ("study.toml", r"cutoffs = .*", "cutoffs = [0.2, 0.9]", False),
    "prices": ("study.toml", "2000/oz", "3500/oz", False),
    "title": ("study.toml", r"title = .*", 'title = "Another"', False),
    "an assay": ("assay.csv", r"(\n[^,]+,[^,]+,[^,]+,)[^,]+(?=.*skarn)", r"\g<1>3.3", True),
    "an assay outside the domain": ("assay.csv", r"(\n[^,]+,[^,]+,[^,]+,)[^,]+(?=.*marble)", r"\g<1>3.3", False),
    "the seed": ("study.toml", r"\[simulation\]", "[simulation]\nseed = 5", True),
}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = shutil.copytree(pvr.examples.path("study.toml").parent, tmp_path_factory.mktemp("again") / "data")
    text = (folder / "study.toml").read_text(encoding="utf-8")
    text = text.replace("[samples]\n", '[samples]\nother_grades = ["AU"]\nother_units = { AU = "g/t" }\n')
    text = text.replace("[reserves]\n", f"[reserves]\n{PRICED}")
    text += "" if "[simulation]" in text else "\n[simulation]\n"
    (folder / "study.toml").write_text(
        f'{text}\n[[domains]]\nname = "skarn"\ncodes = {{ rock = ["skarn"] }}\n', "utf-8"
    )
    return folder


def contents(folder):
    tables = {file.name: file.read_text(encoding="utf-8") for file in folder.glob("*.csv")}
    blocks = pv.read(folder / "skarn/blocks.vti")
    arrays = {name: np.asarray(blocks[name]).tobytes() for name in blocks.cell_data}
    return tables, arrays, blocks.reserves.history, blocks.active_scalars_name


@pytest.mark.parametrize("change", CHANGES)
def test_a_second_run_equals_a_fresh_one(change, first_run, tmp_path, monkeypatch, capsys):
    name, pattern, replacement, simulates_again = CHANGES[change]
    study, out = first_run / "study.toml", first_run / "out"
    pvr.run_study(study, out=out, quiet=True)
    before = (first_run / name).read_text(encoding="utf-8")
    after, count = re.subn(pattern, replacement, before, count=1)
    assert count == 1
    ran = []
    update = Filter.Update
    monkeypatch.setattr(Filter, "Update", lambda self: (ran.append(self), update(self))[1])
    try:
        (first_run / name).write_text(after, encoding="utf-8")
        pvr.run_study(study, out=out)
        repeated = [one for one in ran if type(one).__name__ == "Cosimulate" and one.realizations > 4]
        said_again = capsys.readouterr().out
        pvr.run_study(study, out=tmp_path)
    finally:
        (first_run / name).write_text(before, encoding="utf-8")
    assert bool(repeated) == simulates_again
    assert contents(out) == contents(tmp_path)
    notes = [re.findall(r"(?:Note|Warning): .*", said) for said in (said_again, capsys.readouterr().out)]
    assert notes[0] == notes[1]
    assert len(list((out / ".cache").iterdir())) <= len(list((tmp_path / ".cache").iterdir())) + 5


def test_a_damaged_cache_is_made_again(tmp_path):
    first = pvr.run_study(pvr.examples.path("study.toml"), out=tmp_path, quiet=True)
    for file in (tmp_path / ".cache").iterdir():
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 0xFF
        file.write_bytes(content)
    assert pvr.run_study(pvr.examples.path("study.toml"), out=tmp_path, quiet=True).equals(first)
