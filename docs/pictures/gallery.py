"""Pictures of the scripts in examples/, of the explorer and of ParaView.

They run in the working folder. A demo or an experiment whose results are already there is not run again.
"""

import io
import os
import runpy
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import pyvista as pv
from PIL import Image, ImageGrab
from playwright.sync_api import sync_playwright

import pv_reserves as pvr
from pictures.drawing import picture
from pv_reserves.paraview import installer, plan
from pv_reserves.study.commands import pipeline

EXAMPLES = Path(__file__).absolute().parents[2] / "examples"

# A warning would open ParaView's window of messages in front of the scene.
HIDE_MESSAGES = """
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
vtkOutputWindow.SetInstance(vtkStringOutputWindow())
"""

SAY_READY = """
from paraview import simple
simple.SetActiveSource(simple.FindSource("Simulate") or simple.GetActiveSource())
open("paraview.ready", "w").close()
"""


def demo() -> Path:
    folder = Path("reserves-demo")
    if not (folder / "report.html").exists():
        subprocess.run([sys.executable, "-m", "pv_reserves", "demo"], check=True)
    return folder


def narrowed(image: Image.Image, width: int = 1000) -> Image.Image:
    image.thumbnail((width, image.height), Image.Resampling.LANCZOS)
    return image


def window_of(script: str) -> Image.Image:
    """What the window of a numbered example shows."""
    demo()
    with mock.patch.object(pv.Plotter, "show", autospec=True) as show:
        runpy.run_path(str(EXAMPLES / script))
    plotter = show.call_args.args[0]
    return narrowed(Image.fromarray(plotter.screenshot()))


def figure_of(script: str, name: str) -> Image.Image:
    """A figure that an example saves in its folder of results."""
    file = Path(script, name)
    if not file.exists():
        subprocess.run([sys.executable, EXAMPLES / f"{script}.py", script], check=True)
    return Image.open(file).convert("RGB")


@picture
def example_01() -> Image.Image:
    return window_of("01_drillholes.py")


@picture
def example_02() -> Image.Image:
    return window_of("02_kriging.py")


@picture
def example_03() -> Image.Image:
    return window_of("03_recoverable_reserves.py")


@picture
def example_04() -> Image.Image:
    return window_of("04_live_pipeline.py")


@picture
def example_05() -> Image.Image:
    return window_of("05_simulated_domains.py")


@picture
def walker_lake() -> Image.Image:
    return figure_of("walker_lake", "localized.png")


@picture
def mclennan_deutsch() -> Image.Image:
    return figure_of("mclennan_deutsch", "figure_5.png")


@picture
def isaaks() -> Image.Image:
    return figure_of("isaaks", "selection.png")


@picture
def boogaart_wellmer() -> Image.Image:
    return figure_of("paired_sampling", "figure_5.png")


@picture
def babbitt() -> Image.Image:
    return narrowed(figure_of("babbitt", "scene.png"), 1600)


@picture
def wolfpass() -> Image.Image:
    return narrowed(figure_of("wolfpass", "scene.png"), 1200)


@contextmanager
def page_of(*arguments: object) -> Iterator[Any]:
    """The web page of one of our commands, in Chromium."""
    command = [sys.executable, "-m", "pv_reserves", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | {"BROWSER": "true"}) as server:
        try:
            address = next(line.split()[1] for line in server.stdout or () if line.startswith("Open "))
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1500, "height": 860})
                page.goto(address)
                page.wait_for_selector("#caption")
                yield page
        finally:
            server.kill()


def settled(page: Any) -> Image.Image:
    page.wait_for_timeout(3000)
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


@picture
def explorer() -> Image.Image:
    figure_of("wolfpass", "scene.png")
    with page_of("view", "wolfpass", "--browser") as page:
        page.select_option("#direction", "across strike")
        settled(page)
        page.mouse.click(770, 400)
        return settled(page)


@picture
def variogram_editor() -> Image.Image:
    with page_of("variogram", demo() / "study.toml") as page:
        return settled(page)


@picture
def book() -> Image.Image:
    """It needs pdftoppm, from Poppler."""
    figure_of("babbitt", "scene.png")
    pages = pvr.write_sections("babbitt", "book.pdf", directions=["across strike"], overwrite=True)
    middle = str(pages // 2)
    subprocess.run(["pdftoppm", "-r", "120", "-f", middle, "-png", "-singlefile", "book.pdf", "book"], check=True)
    return Image.open("book.png").convert("RGB")


@picture
def paraview() -> Image.Image:
    script = Path("show_in_paraview.py")
    building = plan.write_script(pipeline.of_study(demo() / "study.toml", print)).read_text(encoding="utf-8")
    script.write_text(HIDE_MESSAGES + building + SAY_READY, encoding="utf-8")
    ready = Path("paraview.ready")
    ready.unlink(missing_ok=True)
    found, folder = installer.installed(None)
    command = [found.gui, "--dr", "--geometry", "1700x1180+0+0", f"--script={script.absolute()}"]
    with subprocess.Popen(command, env=installer.environment(folder)) as program:
        try:
            deadline = time.monotonic() + 900
            while not ready.exists():
                if program.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("ParaView did not finish the pipeline. Run `pv-reserves paraview check`.")
                time.sleep(1)
            time.sleep(10)  # The window is painted only after the script ends.
            return ImageGrab.grab()
        finally:
            program.terminate()
