"""The private folder that holds what the plugin needs. Only `pv-reserves paraview` shows it to ParaView.

The folder holds a copy of this package and the libraries that ParaView lacks. It never holds NumPy or VTK: another
NumPy breaks ParaView's own filters, and another VTK crashes it.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from pv_reserves.errors import InputError
from pv_reserves.paraview.finding import ParaView

PACKAGE = Path(__file__).parents[1]


def home() -> Path:
    """Find the folder that holds all private folders."""
    stated = os.environ.get("PV_RESERVES_HOME")
    if stated:
        return Path(stated)
    return Path(platformdirs.user_data_dir("pv_reserves", appauthor=False))


@contextmanager
def writing_in_home() -> Iterator[None]:
    """Turn an OSError into an InputError that says how to choose another home."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write in {home()}: {error.strerror or error}. Set PV_RESERVES_HOME to a folder that you can "
            "write in, and run `pv-reserves paraview install`."
        ) from None


def private_folder(paraview: ParaView) -> Path:
    """Name the private folder of one installation of ParaView."""
    digest = hashlib.sha256(bytes(paraview.python)).hexdigest()
    return home() / f"paraview-{digest[:8]}"


def environment(folder: Path | None = None) -> dict[str, str]:
    """Make the environment for ParaView: ours, without what would lead it to another Python, and with the folder."""
    env = {key: value for key, value in os.environ.items() if key not in ("PYTHONHOME", "PYTHONPATH", "VIRTUAL_ENV")}
    if sys.platform != "win32":
        # An embedded Python looks for its library beside the first python3 on the path.
        env["PATH"] = os.pathsep.join(["/usr/bin", env.get("PATH", "")])
    if folder is not None:
        plugins = [str(folder / "plugin")]
        if env.get("PV_PLUGIN_PATH"):
            plugins.append(env["PV_PLUGIN_PATH"])
        env["PV_PLUGIN_PATH"] = os.pathsep.join(plugins)
        env["PYTHONPATH"] = str(folder / "python")
    return env


def refresh(folder: Path) -> None:
    """Bring the copies of the package and the plugin up to date."""
    plugin = PACKAGE / "paraview" / "plugin"
    if not plugin.is_dir():
        plugin = PACKAGE.parent / "filters"  # A checkout keeps the plugin beside the package, and a wheel within it.
    _mirror(PACKAGE, folder / "python" / PACKAGE.name, "*.py")
    _mirror(plugin, folder / "plugin", "*.xml")


def _mirror(source: Path, copy: Path, pattern: str) -> None:
    """Make the matching files of `copy` equal those of `source`. Unchanged files keep their compiled kernels."""
    wanted = {copy / path.relative_to(source): path.read_bytes() for path in source.rglob(pattern)}
    for stale in set(copy.rglob(pattern)) - wanted.keys():
        stale.unlink()
    for path, content in wanted.items():
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
