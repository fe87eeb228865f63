"""Get the libraries that the plugin needs and ParaView's Python lacks.

`facts` is what that Python says of itself: its version, its machine, and the version of each library, or None.
"""

import json
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError

NEEDS = {"numpy": (1, 24), "scipy": (1, 10), "numba": (0, 60), "threadpoolctl": (3, 1), "psutil": (5, 9)}
FORMATS = {"ezdxf": "DXF", "openpyxl": "Excel", "pyarrow": "Parquet", "omf": "OMF"}
"""The libraries that the plugin can do without, and the files that each is for."""

OLDEST_PYTHON = (3, 10)
OMF_SOURCES = ("omf>=1.0.1,<2", "properties", "vectormath")


def require_recent(facts: dict[str, Any]) -> None:
    """Refuse a ParaView whose Python or NumPy is too old, since neither can be replaced."""
    if not _at_least(facts["python"], OLDEST_PYTHON) or not _at_least(facts["numpy"], NEEDS["numpy"]):
        raise InputError("The plugin needs a ParaView with Python 3.10 and NumPy 1.24, or later. Install a newer one.")


def choose_missing(facts: dict[str, Any], target: Path) -> list[str]:
    """List the missing libraries and their dependencies, in versions that suit ParaView's NumPy, but without it."""
    missing = []
    for name, (major, minor) in NEEDS.items():
        if not _at_least(facts[name], (major, minor)):
            missing.append(f"{name}>={major}.{minor}")
    return _resolved(missing, facts, target) if missing else []


def add_formats(facts: dict[str, Any], target: Path, say: Callable[[str], object]) -> None:
    """Install each library for a file format that ParaView lacks, if a version of it suits ParaView's NumPy."""
    for name, files in FORMATS.items():
        if facts[name] is not None:
            continue
        # Later releases of pyarrow refuse NumPy 1, though they do not declare that.
        wanted = "pyarrow<18" if name == "pyarrow" and not _at_least(facts["numpy"], (2, 0)) else name
        try:
            with tempfile.TemporaryDirectory() as wheels:
                if name == "omf":
                    # It and some of its dependencies are pure Python, and published only as source.
                    _run_pip(facts, "wheel", "--no-deps", "--wheel-dir", wheels, *OMF_SOURCES)
                found = _resolved([wanted], facts, target, "--find-links", wheels)
                _pip(facts, target, "--no-deps", "--find-links", wheels, *found)
            say(f"Installed {name}, for {files} files")
        except InputError:
            say(f"No {name} was found for this ParaView, so it will not read {files} files. Convert them in Python.")


def _resolved(wanted: list[str], facts: dict[str, Any], target: Path, *options: str) -> list[str]:
    plan = json.loads(_pip(facts, target, *options, "--dry-run", "--report", "-", f"numpy=={facts['numpy']}", *wanted))
    packages = [item["metadata"] for item in plan["install"]]
    return [f"{package['name']}=={package['version']}" for package in packages if package["name"].lower() != "numpy"]


def install_exactly(requirements: list[str], facts: dict[str, Any], target: Path) -> None:
    """Install these requirements into `target`, and nothing that they depend on."""
    _pip(facts, target, "--no-deps", *requirements)


def _at_least(version: str | None, oldest: tuple[int, int]) -> bool:
    if version is None:
        return False
    return tuple(int(part) for part in version.split(".")[:2]) >= oldest


def pip_command() -> list[str]:
    """Find a way to run pip. An environment that has none, as uv makes them, can run the one that comes with Python."""
    if find_spec("pip") is not None:
        return [sys.executable, "-m", "pip"]
    wheels = _bundled_pips()
    if wheels:
        return [sys.executable, str(wheels[-1] / "pip")]
    raise InputError(
        f"The libraries that ParaView lacks are fetched with pip, and {sys.executable} has no pip. Add it to this "
        "environment, as with `uv pip install pip` or `conda install pip`, and try again."
    )


def _bundled_pips() -> list[Path]:
    """List the wheels that `ensurepip` would install. Linux distributions keep them in a folder of their own."""
    folders = [Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled"), sysconfig.get_config_var("WHEEL_PKG_DIR")]
    return [wheel for folder in folders if folder for wheel in sorted(Path(folder).glob("pip-*.whl"))]


def _pip(facts: dict[str, Any], target: Path, *arguments: str) -> str:
    """Run our own pip on behalf of ParaView's Python, which seldom has one, and return what it printed."""
    foreign = ["--target", str(target), "--python-version", facts["python"], "--only-binary=:all:"]
    if sys.platform == "darwin":
        foreign += ["--platform", f"macosx_14_0_{facts['machine']}"]
    return _run_pip(facts, "install", *foreign, *arguments)


def _run_pip(facts: dict[str, Any], action: str, *arguments: str) -> str:
    command = [*pip_command(), action, "--quiet", "--disable-pip-version-check", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if run.returncode != 0:
        raise InputError(
            f"pip could not get the libraries for ParaView's Python {facts['python']}. Either it cannot reach its "
            f"index, or the index has none for that Python and NumPy {facts['numpy']}. It said:\n{run.stderr}"
        )
    return run.stdout
