import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
import pyvista as pv
from hypothesis import settings

import pv_reserves.accessor  # noqa: F401 - the tests also run from a checkout that is not installed
from pv_reserves.views.opengl import can_render

pv.OFF_SCREEN = True
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Send the tests that share a slow fixture to one process, and otherwise those of one file."""
    for item in items:
        shared = {"demo", "installation"} & set(getattr(item, "fixturenames", ()))
        item.add_marker(pytest.mark.xdist_group("whole programs" if shared else item.path.stem))


def pytest_runtest_setup(item):
    """Skip the docstring examples that open a scene, where that would crash for want of OpenGL."""
    examples = item.dtest.examples if isinstance(item, pytest.DoctestItem) else []
    if any("show=False" in example.source for example in examples) and not can_render():
        pytest.skip("no OpenGL library")


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets."""
    if "PV_RESERVES_DATA" not in os.environ:
        pytest.skip("set PV_RESERVES_DATA to the public data sets; docs/validation.md says where they come from")
    return Path(os.environ["PV_RESERVES_DATA"])


@pytest.fixture(scope="session")
def opengl():
    if not can_render():
        pytest.skip("no OpenGL library")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder that `pv-reserves demo` was run in, and what it printed."""
    folder = tmp_path_factory.mktemp("demo")
    printed = subprocess.check_output([sys.executable, "-m", "pv_reserves", "demo"], cwd=folder, text=True)
    return folder, printed


@pytest.fixture
def no_charts(monkeypatch):
    """For a test that does not look at the report, whose pictures take most of a small study's time."""
    for name in ("_pictured", "_charted"):
        monkeypatch.setattr(f"pv_reserves.views.report.{name}", lambda _: "")


@pytest.fixture
def released_project(tmp_path):
    """A copy of a study of version 2, with the results folder and the ParaView state that its release wrote."""
    folder = shutil.copytree(Path(__file__).parent / "stored/project_2", tmp_path / "project")
    with tarfile.open(folder / "results.tar.xz") as archive:
        for member in archive:
            if member.isfile():
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder
