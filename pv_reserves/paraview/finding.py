"""Find ParaView's programs on Linux, Windows and macOS."""

import os
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from pv_reserves.errors import InputError

PROGRAM_SUFFIX = ".exe" if sys.platform == "win32" else ""


class ParaView(NamedTuple):
    """The two programs of one installation."""

    gui: Path
    python: Path


def find_paraview(given: Path | None, suffix: str = PROGRAM_SUFFIX) -> ParaView:
    """Look in the `given` place. Without one, look on the search path, and then where installers put ParaView."""
    places = _on_search_path() + _usual_folders() if given is None else [given.expanduser().absolute()]
    for place in places:
        found = _within(place, suffix)
        if found is not None:
            return found
    where = "" if given is None else f" in {given}"
    raise InputError(
        f"ParaView's pvpython was not found{where}. Install ParaView (on Debian: apt-get install paraview "
        "python3-paraview), or give its folder with --path."
    )


def _on_search_path() -> list[Path]:
    programs = [shutil.which("pvpython"), shutil.which("paraview")]
    return [Path(program).resolve() for program in programs if program is not None]


def _usual_folders() -> list[Path]:
    """List the folders that installers make, with the newest version first."""
    homes = [Path(os.environ[name]) for name in ("ProgramFiles", "ProgramW6432", "LOCALAPPDATA") if name in os.environ]
    homes += [Path("/Applications"), Path.home() / "Applications", Path("/opt"), Path.home()]
    found = [folder for home in homes for folder in home.glob("[Pp]ara[Vv]iew*")]
    return sorted(found, key=_version_in_name, reverse=True)


def _version_in_name(folder: Path) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", folder.name)]


def _within(place: Path, suffix: str) -> ParaView | None:
    """Look for the programs near a place, which may be a program, its folder, the installation, or a macOS bundle."""
    folder = place.parent if place.is_file() else place
    for programs in (folder, folder / "bin", folder / "Contents" / "bin", folder.parent / "bin"):
        python = programs / f"pvpython{suffix}"
        if python.is_file():
            gui = programs / f"paraview{suffix}"
            gui_in_bundle = programs.parent / "MacOS" / "paraview"
            if not gui.is_file() and gui_in_bundle.is_file():
                gui = gui_in_bundle
            return ParaView(gui, python)
    return None
