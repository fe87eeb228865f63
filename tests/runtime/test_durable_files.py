"""Files reach the disk before their names do, and folders have names that every system can hold."""

import errno
import os
from pathlib import Path

import pytest

import pv_reserves as pvr
from pv_reserves.io import folder
from pv_reserves.io.atomic import replacing


@pytest.fixture
def events(monkeypatch):
    """The inode of everything that is synced, and the new name of everything that is renamed, in their order."""
    found = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: found.append(os.fstat(descriptor).st_ino))

    def moving(path, target):
        found.append(target.name)
        os.replace(path, target)  # noqa: PTH105 - this stands in for the method of Path

    monkeypatch.setattr(Path, "replace", moving)
    monkeypatch.setattr(Path, "rename", moving)
    return found


def test_a_file_is_synced_before_its_rename_and_its_folder_after(tmp_path, events):
    with replacing(tmp_path / "a.csv") as draft:
        draft.write_text("new")
    assert events == [(tmp_path / "a.csv").stat().st_ino, "a.csv", tmp_path.stat().st_ino]


def test_all_results_are_synced_before_they_are_declared_complete(tmp_path, events):
    with folder.publishing(tmp_path) as draft:
        (draft / "lens").mkdir()
        for name in ("a.csv", "lens/b.csv"):
            (draft / name).write_text("new")
    files = {(tmp_path / name).stat().st_ino for name in ("a.csv", "lens/b.csv", folder.MANIFEST)}
    assert files <= set(events[: events.index(folder.COMPLETE)])
    assert set(events[-2:]) == {tmp_path.stat().st_ino, (tmp_path / "lens").stat().st_ino}


def write_where_sync_fails(path, code, monkeypatch):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    path.write_text("old")
    with replacing(path) as draft:
        draft.write_text("new")


def test_a_drive_that_cannot_sync_is_still_written_to(tmp_path, monkeypatch):
    write_where_sync_fails(tmp_path / "a.csv", errno.EINVAL, monkeypatch)
    assert (tmp_path / "a.csv").read_text() == "new"


def test_a_disk_that_turns_out_full_keeps_the_old_file(tmp_path, monkeypatch):
    with pytest.raises(pvr.InputError, match="free space"):
        write_where_sync_fails(tmp_path / "a.csv", errno.ENOSPC, monkeypatch)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("names", "folders"),
    [
        (
            ["CON", "aux", "Nul", "prn", "COM1", "lpt9", "COM²"],
            ["CON_", "aux_", "Nul_", "prn_", "COM1_", "lpt9_", "COM²_"],
        ),
        (["core", "contact", "COM10", "blocks"], ["core", "contact", "COM10", "blocks"]),
        (["aux", "aux_", "AUX"], ["aux__", "aux_", "AUX___"]),
        (["Ore", "ore"], ["Ore", "ore_"]),
        (["HW/FW", "HW_FW", "HW:FW", "Zone 1"], ["HW_FW_", "HW_FW", "HW_FW__", "Zone 1"]),
        (["..", ".cache", "report.html", "con.txt"], ["__", "_cache", "report_html", "con_txt"]),
        (["x" * 300, "x" * 301], ["x" * 60, "x" * 60 + "_"]),
    ],
)
def test_folder_names(names, folders):
    assert folder.subfolders(names) == dict(zip(names, folders, strict=True))
