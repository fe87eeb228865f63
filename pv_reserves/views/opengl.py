"""Find out whether VTK can render here. Without a GL library it does not raise an error; it crashes the process."""

import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache

from pv_reserves.errors import InputError

REMEDY = "On Debian or Ubuntu: apt-get install libegl1 libgl1-mesa-dri. On Windows: update the graphics driver."

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window, renderer, pixels = vtkRenderWindow(), vtkRenderer(), vtkUnsignedCharArray()
renderer.SetBackground(1, 0, 0)
window.AddRenderer(renderer)
window.SetOffScreenRendering(1)
window.SetSize(32, 32)
window.Render()
window.GetPixelData(0, 0, 0, 0, 1, pixels, 0)
raise SystemExit(0 if pixels.GetTuple3(0) == (255, 0, 0) else 1)
"""


@cache
def start_probe() -> Future[bool]:
    """Begin to find out, while other work goes on."""
    pool = ThreadPoolExecutor(1)
    answer = pool.submit(_probe)
    pool.shutdown(wait=False)
    return answer


def can_render() -> bool:
    return start_probe().result()


def _probe() -> bool:
    """Try to render in another process."""
    try:
        return subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, timeout=120).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


def require_opengl() -> None:
    """Raise an error if there is no OpenGL. Only Linux can be without it, so elsewhere the probe is skipped."""
    if sys.platform == "linux" and not can_render():
        raise InputError(f"No OpenGL was found, so there can be no 3-D scene. {REMEDY}")
