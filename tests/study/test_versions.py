"""The version of a study decides the layout of its blocks, and never its tonnes."""

import numpy as np
import pandas as pd
import pytest
from studies import box, leave_out_pictures, mapped, of_points, points_in, tonnes_of

import pv_reserves as pvr
from pv_reserves.study.file import read_study

SHEET = (0, 100, 0, 40, 0, 6)
TONNES = 100 * 40 * 6 * 2.5


def dipping(points):
    return points + np.outer(0.8 * points[:, 0], [0, 0, 1])


@pytest.fixture
def study(tmp_path, monkeypatch):
    leave_out_pictures(monkeypatch)

    def write(version, place=dipping, **keys):
        mapped(box(*SHEET), place).save(tmp_path / "sheet.vtp")
        blocks = {"wireframe": "sheet.vtp", "max_distance": "none"} | keys
        return of_points(tmp_path, place(points_in(*SHEET)), blocks, version=version)

    return write


def files_of_blocks(path, out):
    pvr.run_study(path, out=out, quiet=True)
    assert tonnes_of(pd.read_csv(out / "statement.csv"))["total"] == pytest.approx(TONNES)
    return [file.name for file in out.glob("blocks.*")]


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_study_is_migrated_to_the_whole_grid(study, version):
    migrated = read_study(study(version))
    assert (migrated.blocks.layout, migrated.simulation.lattice) == ("dense", "grid")


@pytest.mark.parametrize(
    ("version", "keys", "name"),
    [
        (1, {}, "blocks.vti"),
        (2, {}, "blocks.vti"),
        (None, {}, "blocks.vti"),
        (3, {}, "blocks.vtu"),
        (3, {"place": np.array}, "blocks.vti"),
        (3, {"layout": "dense"}, "blocks.vti"),
        (2, {"layout": "sparse"}, "blocks.vtu"),
    ],
    ids=["1", "2", "none", "3", "3 filling its box", "3 dense", "2 sparse"],
)
def test_the_file_of_blocks_is_the_same_when_the_filled_in_study_is_run(study, tmp_path, version, keys, name):
    assert files_of_blocks(study(version, **keys), tmp_path / "out") == [name]
    assert files_of_blocks(tmp_path / "out/study.toml", tmp_path / "again") == [name]


def test_a_study_without_a_version_is_sparse_only_if_its_grid_cannot_be_held(study, tmp_path):
    vast = {"origin": [0, 0, 0], "shape": [5000, 5000, 100]}
    assert files_of_blocks(study(None, **vast), tmp_path / "out") == ["blocks.vtu"]
    with pytest.raises(pvr.InputError, match='layout = "sparse"'):
        pvr.run_study(study(2, **vast), out=tmp_path / "old", quiet=True)


def test_a_change_of_layout_leaves_no_stale_blocks(study, tmp_path):
    for version, name in ((2, "blocks.vti"), (3, "blocks.vtu"), (2, "blocks.vti")):
        assert files_of_blocks(study(version), tmp_path / "out") == [name]
