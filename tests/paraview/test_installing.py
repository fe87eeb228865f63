"""The installer in an environment without pip, and with a home that cannot be written in."""

import subprocess
import venv

import pytest

import pv_reserves as pvr
from pv_reserves.paraview import installer, libraries
from pv_reserves.paraview.finding import find_paraview


def test_an_environment_without_pip_runs_the_one_that_comes_with_python(tmp_path, monkeypatch):
    venv.create(tmp_path, with_pip=False, symlinks=True)
    monkeypatch.setattr(libraries.sys, "executable", str(tmp_path / "bin/python"))
    monkeypatch.setattr(libraries, "find_spec", lambda name: None)
    assert "--report" in subprocess.check_output([*libraries.pip_command(), "install", "--help"], text=True)


def test_without_any_pip_the_message_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(libraries, "find_spec", lambda name: None)
    monkeypatch.setattr(libraries, "_bundled_pips", list)
    with pytest.raises(pvr.InputError, match=r"has no pip\. Add it"):
        libraries.install_exactly(["numba==0.60.0"], {"python": "3.11.2", "machine": "x86_64"}, tmp_path)


def test_a_home_that_cannot_be_written_in_is_named(tmp_path, monkeypatch):
    (tmp_path / "pvpython").touch()
    monkeypatch.setenv("PV_RESERVES_HOME", str(tmp_path / "pvpython/home"))
    monkeypatch.setattr(installer, "_ask", lambda *_: {"paraview": "5.11", "python": "3.11.2", "numpy": "1.24.2"})
    with pytest.raises(pvr.InputError, match="Set PV_RESERVES_HOME"):
        installer.install(tmp_path, print)


@pytest.mark.parametrize(
    ("given", "python", "gui", "suffix"),
    [
        ("ParaView 5.13.1", "ParaView 5.13.1/bin/pvpython.exe", "ParaView 5.13.1/bin/paraview.exe", ".exe"),
        ("PV.app", "PV.app/Contents/bin/pvpython", "PV.app/Contents/MacOS/paraview", ""),
        ("PV.app/Contents/MacOS/paraview", "PV.app/Contents/bin/pvpython", "PV.app/Contents/MacOS/paraview", ""),
    ],
)
def test_windows_and_macos_layouts(tmp_path, given, python, gui, suffix):
    for program in (tmp_path / python, tmp_path / gui):
        program.parent.mkdir(parents=True, exist_ok=True)
        program.touch()
    assert find_paraview(tmp_path / given, suffix) == (tmp_path / gui, tmp_path / python)


def test_the_newest_in_program_files_is_found(tmp_path, monkeypatch):
    for version in ("5.9.1", "5.13.0"):
        (tmp_path / f"ParaView {version}/bin").mkdir(parents=True)
        (tmp_path / f"ParaView {version}/bin/pvpython.exe").touch()
    monkeypatch.setenv("ProgramFiles", str(tmp_path))
    assert "5.13.0" in str(find_paraview(None, ".exe").python)
