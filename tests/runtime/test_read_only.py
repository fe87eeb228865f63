"""An installation and a home folder in which nothing can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pv_reserves

SCRIPT = """
import numpy as np
import pv_reserves.filters
from pv_reserves.geostats.variography.covariance import covariances
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.geostats.variography.variogram import pack
print(covariances(pack(parse("1 spherical(10)"), np.eye(3)), np.array([[5.0, 0, 0]]), with_nugget=False)[0])
"""


def test_kernels_run_without_a_cache(tmp_path):
    package = tmp_path / "pv_reserves"
    shutil.copytree(Path(pv_reserves.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder where there is a file.
    for module in package.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(home))
    command = [sys.executable, "-W", "error", "-c", SCRIPT]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert abs(float(run.stdout) - (1 - 1.5 * 0.5 + 0.5 * 0.5**3)) < 1e-6
    assert run.stderr.count("set NUMBA_CACHE_DIR") == 1
