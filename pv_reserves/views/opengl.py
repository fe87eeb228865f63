"""Find out whether VTK can render here. Without a GL library it does not raise an error; it crashes the process."""

import subprocess
import sys
from functools import cache

from pv_reserves.errors import InputError

REMEDY = "On Debian or Ubuntu: apt-get install libegl1 libgl1-mesa-dri. On Windows: update the graphics driver."

_PROBE = """
import pyvista as pv
plotter = pv.Plotter(off_screen=True, window_size=(32, 32))
plotter.add_mesh(pv.Cube(), color="red")
picture = plotter.screenshot(return_img=True)
raise SystemExit(0 if picture.std() > 0 else 1)
"""


@cache
def can_render() -> bool:
    """Try to render a cube in another process."""
    try:
        return subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, timeout=120).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


def require_opengl() -> None:
    """Raise an error if there is no OpenGL. Only Linux can be without it, so elsewhere the probe is skipped."""
    if sys.platform == "linux" and not can_render():
        raise InputError(f"No OpenGL was found, so there can be no 3-D scene. {REMEDY}")
