"""Install the plugin for a ParaView, check that it works there, and start ParaView with it."""

import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError
from pv_reserves.paraview.finding import ParaView, find_paraview
from pv_reserves.paraview.libraries import FORMATS, NEEDS, add_formats, choose_missing, install_exactly, require_recent
from pv_reserves.paraview.private_folder import environment, home, private_folder, refresh, writing_in_home
from pv_reserves.paraview.server import STOP_FILE

Say = Callable[[str], object]

_MARK = "pv_reserves:"
"""A script that runs inside ParaView prints its answer as JSON, on a line that starts with this."""

_REPORT_VERSIONS = f"""
import importlib, json, platform, sys, paraview
facts = dict(paraview=paraview.__version_full__ if hasattr(paraview, "__version_full__") else paraview.__version__)
facts.update(python=platform.python_version(), machine=platform.machine())
for name in {[*NEEDS, *FORMATS]}:
    try:
        facts[name] = importlib.import_module(name).__version__
    except Exception:
        facts[name] = None
print("{_MARK}" + json.dumps(facts))
"""

_KRIGE_ONE_BLOCK = f"""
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


def install(given: Path | None, say: Say) -> None:
    """Build the private folder beside any earlier one, and then put it in that one's place."""
    paraview = _located(given)
    facts = _ask(paraview, _REPORT_VERSIONS)
    say(f"ParaView {facts['paraview']} at {paraview.python}: Python {facts['python']}, NumPy {facts['numpy']}")
    require_recent(facts)

    folder = private_folder(paraview)
    with writing_in_home():
        home().mkdir(parents=True, exist_ok=True)
    with writing_in_home(), tempfile.TemporaryDirectory(dir=home()) as scratch:
        draft = Path(scratch, "new")
        requirements = choose_missing(facts, draft / "python")
        if requirements:
            say(f"Installing {', '.join(requirements)} into {folder}")
            install_exactly(requirements, facts, draft / "python")
        add_formats(facts, draft / "python", say)
        refresh(draft)
        try:
            if folder.exists():
                folder.rename(Path(scratch, "old"))
        except OSError:
            raise InputError(f"{folder} is in use. Close ParaView, and try again.") from None
        draft.rename(folder)
    _last_installed_note().write_text(str(paraview.python), encoding="utf-8")


def installed(given: Path | None) -> tuple[ParaView, Path]:
    """Return a ParaView that the plugin is installed for, and its private folder, brought up to date."""
    paraview = _located(given)
    folder = private_folder(paraview)
    if not folder.is_dir():
        raise InputError(
            f"The plugin is not installed for {paraview.python}. Run `pv-reserves paraview install` first."
        )
    with writing_in_home():
        refresh(folder)
    return paraview, folder


def check(given: Path | None, say: Say) -> None:
    """Krige a block halfway between grades of 1 and 2 in ParaView, and compare the result with the known answer."""
    paraview, folder = installed(given)
    say("Kriging a block in ParaView; the first time, this compiles the kernels")
    tonnes, grade = _ask(paraview, _KRIGE_ONE_BLOCK, folder)
    if abs(tonnes - 2000) + abs(grade - 1.5) > 1e-6:
        raise InputError(
            f"ParaView found {tonnes} t at {grade}, in place of 2000 t at 1.5. Do not use this installation."
        )
    say("The plugin works. Start ParaView with `pv-reserves paraview`.")
    say("To start it, or pvpython, in any other way, set:")
    for name in ("PYTHONPATH", "PV_PLUGIN_PATH"):
        say(f"  {name}={environment(folder)[name]}")


def start(given: Path | None, script: Path | None = None) -> int:
    """Run ParaView with the plugin, and return its exit status. It runs the `script` first, if there is one."""
    paraview, folder = installed(given)
    if not paraview.gui.is_file():
        raise InputError(f"This ParaView has no {paraview.gui}. Install one with its graphical interface.")
    options = [] if script is None else [f"--script={script}"]
    return subprocess.run([paraview.gui, *options], env=environment(folder)).returncode


def stop(given: Path | None) -> None:
    """Ask the filter that is running in ParaView to stop."""
    _, folder = installed(given)
    with writing_in_home():
        (folder / "python" / STOP_FILE).touch()


def _last_installed_note() -> Path:
    return home() / "paraview.txt"


def _located(given: Path | None) -> ParaView:
    """Take the given ParaView, or else the last that the plugin was installed for, or else any that is found."""
    if given is None and _last_installed_note().is_file():
        last = Path(_last_installed_note().read_text(encoding="utf-8"))
        if last.is_file():
            return find_paraview(last)
    return find_paraview(given)


def _ask(paraview: ParaView, script: str, folder: Path | None = None) -> Any:
    """Run a script inside ParaView, with the private folder if one is given, and return its answer."""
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
    last_lines = (run.stdout + run.stderr).strip().splitlines()[-25:]
    output = "\n".join(last_lines)
    cause = _likely_cause(output, run.returncode)
    raise InputError(f"The plugin does not work in {paraview.python}. {cause}\nIts last words were:\n{output}")


def _likely_cause(output: str, status: int) -> str:
    for sign, cause in _CAUSES.items():
        if sign in output:
            return cause
    if status not in (0, 1):
        return "It crashed. That happens when it finds another VTK: leave any Conda environment, and try again."
    return ""
