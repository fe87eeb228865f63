"""Give ParaView what the plugin needs, in a private folder that only `pv-reserves paraview` shows it.

The folder holds a copy of this package and the libraries that ParaView lacks. It never holds NumPy or VTK: another
NumPy breaks ParaView's own filters, and another VTK crashes it.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from pv_reserves.errors import InputError
from pv_reserves.paraview.finding import ParaView, find_paraview

Say = Callable[[str], object]

PACKAGE = Path(__file__).parents[1]
NEEDS = {"numpy": (1, 24), "scipy": (1, 10), "numba": (0, 60), "threadpoolctl": (3, 1), "psutil": (5, 9)}
OLDEST_PYTHON = (3, 10)
_MARK = "pv_reserves:"

_ASK = f"""
import importlib, json, platform, sys, paraview
facts = dict(paraview=paraview.__version_full__ if hasattr(paraview, "__version_full__") else paraview.__version__)
facts.update(python=platform.python_version(), machine=platform.machine())
for name in {list(NEEDS)}:
    try:
        facts[name] = importlib.import_module(name).__version__
    except Exception:
        facts[name] = None
print("{_MARK}" + json.dumps(facts))
"""

_TRY = f"""
import json, os, tempfile
import pv_reserves.filters
from paraview import servermanager, simple
with tempfile.TemporaryDirectory() as folder:
    with open(os.path.join(folder, "samples.csv"), "w") as file:
        file.write("x,y,z,CU\\n0,5,5,1\\n10,5,5,2\\n")
    samples = simple.ReadSamples(File=file.name, LengthUnit="m")
    blocks = simple.BlockModel(BlockSize=[10, 10, 10], Origin="0 0 0", Shape=[1, 1, 1])
    kriged = simple.Krige(Input=blocks, Samples=samples, Grade="CU", Variogram="1 spherical(50)")
    table = servermanager.Fetch(simple.GradeTonnage(Input=kriged, Array="CU_kriged", Cutoffs=[1], Density="2"))
print("{_MARK}" + json.dumps([table.GetColumnByName(name).GetValue(0) for name in ("tonnes", "grade")]))
"""

_CAUSES = {
    "No module named 'paraview'": "This ParaView has no Python. On Debian: apt-get install python3-paraview.",
    "No module named": "A library is missing. Run `pv-reserves paraview install` again.",
    "Numba needs NumPy": "ParaView's NumPy has changed. Run `pv-reserves paraview install` again.",
    "has no attribute 'ReadSamples'": (
        "ParaView did not load the plugin from PV_PLUGIN_PATH. It needs version 5.11 or later."
    ),
}


def _version(text: str | None) -> tuple[int, ...]:
    return tuple(int(part) for part in (text or "0").split(".")[:2])


def _root() -> Path:
    return Path(os.environ.get("PV_RESERVES_HOME") or platformdirs.user_data_dir("pv_reserves", appauthor=False))


def private_folder(paraview: ParaView) -> Path:
    """One for each installation of ParaView."""
    return _root() / f"paraview-{hashlib.sha256(bytes(paraview.python)).hexdigest()[:8]}"


def _located(given: Path | None) -> ParaView:
    """As given; else the one that was last installed for, if it is still there; else wherever it is found."""
    note = _root() / "paraview.txt"
    last = Path(note.read_text(encoding="utf-8")) if note.is_file() else None
    return find_paraview(given or (last if last and last.is_file() else None))


def environment(folder: Path | None = None) -> dict[str, str]:
    """Ours, less all that would lead ParaView to another Python, and with the private folder."""
    env = {key: value for key, value in os.environ.items() if key not in ("PYTHONHOME", "PYTHONPATH", "VIRTUAL_ENV")}
    if sys.platform != "win32":
        # An embedded Python looks for its library beside the first python3 on the path.
        env["PATH"] = os.pathsep.join(["/usr/bin", env.get("PATH", "")])
    if folder:
        plugins = [str(folder / "plugin"), *filter(None, [env.get("PV_PLUGIN_PATH")])]
        env |= {"PYTHONPATH": str(folder / "python"), "PV_PLUGIN_PATH": os.pathsep.join(plugins)}
    return env


def _ask(paraview: ParaView, script: str, folder: Path | None = None) -> Any:
    """What a script reports from inside ParaView."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "ask.py").write_text(script, encoding="utf-8")
        command = [str(paraview.python), "--dr", "ask.py"]
        try:
            run = subprocess.run(
                command, cwd=scratch, env=environment(folder), capture_output=True, text=True, errors="replace"
            )
        except OSError as error:
            raise InputError(f"{paraview.python} cannot be run: {error.strerror}. Give another with --path.") from None
    for line in run.stdout.splitlines():
        if line.startswith(_MARK):
            return json.loads(line.removeprefix(_MARK))
    output = "\n".join((run.stdout + run.stderr).strip().splitlines()[-25:])
    crash = "It crashed. That happens when it finds another VTK: leave any Conda environment, and try again."
    cause = next(
        (cause for sign, cause in _CAUSES.items() if sign in output), crash if run.returncode not in (0, 1) else ""
    )
    raise InputError(f"The plugin does not work in {paraview.python}. {cause}\nIts last words were:\n{output}")


def _pip(facts: dict[str, Any], target: Path, *arguments: str) -> str:
    """Our pip, for ParaView's Python, which seldom has its own."""
    foreign = ["--target", str(target), "--python-version", facts["python"], "--only-binary=:all:"]
    if sys.platform == "darwin":
        foreign += ["--platform", f"macosx_14_0_{facts['machine']}"]
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *foreign, *arguments]
    run = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if run.returncode:
        raise InputError(
            f"pip could not get the libraries for ParaView's Python {facts['python']}. Check the network.\n{run.stderr}"
        )
    return run.stdout


def _refresh(folder: Path) -> None:
    """Bring the copies of the package and the plugin up to date. Unchanged files keep their compiled kernels."""
    plugin = next(path for path in (PACKAGE / "paraview" / "plugin", PACKAGE.parent / "filters") if path.is_dir())
    for source, copy, pattern in (
        (PACKAGE, folder / "python" / PACKAGE.name, "*.py"),
        (plugin, folder / "plugin", "*.xml"),
    ):
        wanted = {copy / path.relative_to(source): path.read_bytes() for path in source.rglob(pattern)}
        for stale in set(copy.rglob(pattern)) - wanted.keys():
            stale.unlink()
        for path, content in wanted.items():
            if not path.is_file() or path.read_bytes() != content:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)


def install(given: Path | None, say: Say) -> None:
    paraview = _located(given)
    facts, folder = _ask(paraview, _ASK), private_folder(paraview)
    say(f"ParaView {facts['paraview']} at {paraview.python}: Python {facts['python']}, NumPy {facts['numpy']}")
    if _version(facts["python"]) < OLDEST_PYTHON or _version(facts["numpy"]) < NEEDS["numpy"]:
        raise InputError("The plugin needs a ParaView with Python 3.10 and NumPy 1.24, or later. Install a newer one.")
    missing = [
        f"{name}>={'.'.join(map(str, oldest))}" for name, oldest in NEEDS.items() if _version(facts[name]) < oldest
    ]
    _root().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=_root()) as scratch:
        draft = Path(scratch, "new")
        if missing:
            # Choose versions that suit ParaView's NumPy, and then install them without it.
            plan = json.loads(
                _pip(facts, draft / "python", "--dry-run", "--report", "-", f"numpy=={facts['numpy']}", *missing)
            )
            chosen = [f"{item['metadata']['name']}=={item['metadata']['version']}" for item in plan["install"]]
            chosen = [requirement for requirement in chosen if not requirement.lower().startswith("numpy==")]
            say(f"Installing {', '.join(chosen)} into {folder}")
            _pip(facts, draft / "python", "--no-deps", *chosen)
        _refresh(draft)
        try:
            if folder.exists():
                folder.rename(Path(scratch, "old"))
        except OSError:
            raise InputError(f"{folder} is in use. Close ParaView, and try again.") from None
        draft.rename(folder)
    (_root() / "paraview.txt").write_text(str(paraview.python), encoding="utf-8")


def installed(given: Path | None) -> tuple[ParaView, Path]:
    paraview = _located(given)
    folder = private_folder(paraview)
    if not folder.is_dir():
        raise InputError(
            f"The plugin is not installed for {paraview.python}. Run `pv-reserves paraview install` first."
        )
    _refresh(folder)
    return paraview, folder


def check(given: Path | None, say: Say) -> None:
    paraview, folder = installed(given)
    say("Kriging a block in ParaView; the first time, this compiles the kernels")
    tonnes, grade = _ask(paraview, _TRY, folder)
    if abs(tonnes - 2000) + abs(grade - 1.5) > 1e-6:
        raise InputError(
            f"ParaView found {tonnes} t at {grade}, in place of 2000 t at 1.5. Do not use this installation."
        )
    say("The plugin works. Start ParaView with `pv-reserves paraview`.")
    say("To start it, or pvpython, in any other way, set:")
    for name in ("PYTHONPATH", "PV_PLUGIN_PATH"):
        say(f"  {name}={environment(folder)[name]}")


def start(given: Path | None) -> int:
    paraview, folder = installed(given)
    if not paraview.gui.is_file():
        raise InputError(f"This ParaView has no {paraview.gui}. Install one with its graphical interface.")
    return subprocess.run([paraview.gui], env=environment(folder)).returncode
