"""Find ParaView's programs on Linux, Windows and macOS."""

import os
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from pv_reserves.errors import InputError


class ParaView(NamedTuple):
    gui: Path
    python: Path


def _usual_folders() -> list[Path]:
    """Where installers put it, newest version first."""
    homes = [Path(os.environ[name]) for name in ("ProgramFiles", "ProgramW6432", "LOCALAPPDATA") if name in os.environ]
    homes += [Path("/Applications"), Path.home() / "Applications", Path("/opt"), Path.home()]
    found = [folder for home in homes for folder in home.glob("[Pp]ara[Vv]iew*")]
    return sorted(found, key=lambda folder: [int(number) for number in re.findall(r"\d+", folder.name)], reverse=True)


def _within(place: Path, suffix: str) -> ParaView | None:
    """`place` is a program, its folder, the installation, or a macOS bundle."""
    folder = place.parent if place.is_file() else place
    for programs in (folder, folder / "bin", folder / "Contents" / "bin", folder.parent / "bin"):
        python = programs / f"pvpython{suffix}"
        if python.is_file():
            guis = (programs / f"paraview{suffix}", programs.parent / "MacOS" / "paraview")
            return ParaView(next((gui for gui in guis if gui.is_file()), guis[0]), python)
    return None


def find_paraview(given: Path | None, suffix: str = ".exe" if sys.platform == "win32" else "") -> ParaView:
    on_path = [Path(program).resolve() for program in map(shutil.which, ("pvpython", "paraview")) if program]
    for place in [given.expanduser().absolute()] if given else on_path + _usual_folders():
        if found := _within(place, suffix):
            return found
    raise InputError(
        f"ParaView's pvpython was not found{f' in {given}' if given else ''}. Install ParaView (on Debian: "
        "apt-get install "
        "paraview python3-paraview), or give its folder with --path."
    )
