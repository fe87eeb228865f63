import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pv_reserves.paraview import installer


@pytest.fixture(scope="session")
def installation(tmp_path_factory):
    """A home with the plugin, for the first ParaView on the search path."""
    if not (shutil.which("pvpython") and shutil.which("xvfb-run")):
        pytest.skip("ParaView or xvfb-run is not installed")
    folder = tmp_path_factory.mktemp("home")
    command = [sys.executable, "-m", "pv_reserves", "paraview", "install"]
    assert "The plugin works" in subprocess.check_output(
        command, text=True, env=os.environ | {"PV_RESERVES_HOME": str(folder)}
    )
    return folder


@pytest.fixture
def home(installation, monkeypatch):
    monkeypatch.setenv("PV_RESERVES_HOME", str(installation))
    return installation


@pytest.fixture
def pvpython(home):
    """Runs a script in a folder, and returns the JSON of its lines that start with REPORT, and all that it printed."""

    def run(folder: Path, script: str):
        paraview, private = installer.installed(None)
        (folder / "script.py").write_text(script, encoding="utf-8")
        command = ["xvfb-run", "-a", "-s", "-screen 0 800x600x24 -noreset", paraview.python, "--dr", "script.py"]
        done = subprocess.run(command, cwd=folder, env=installer.environment(private), capture_output=True, text=True)
        log = done.stdout + done.stderr
        assert done.returncode == 0, log[-5000:]
        return [json.loads(line[7:]) for line in done.stdout.splitlines() if line.startswith("REPORT")], log

    return run
