"""How long the explorer and the variogram editor take to answer: python benchmarks/explorer.py

The explorer has a million blocks with 100 realizations among 20,000 composites, and the editor has those composites.
Each time runs from the change to the finished picture and charts, on the server of the web page.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import inputs
import numpy as np
import ours
import pyvista as pv

import pv_reserves as pvr
from pv_reserves.views.browser.server import Page

pv.OFF_SCREEN = True


def page_of(show: Callable[[], None]) -> Page:
    """Make the page, but do not serve it."""
    with mock.patch.object(Page, "show", autospec=True) as shown:
        show()
    return shown.call_args.args[0]


def report(what: str, page: Page, field: str, values: list[Any]) -> None:
    window = page._plotter.render_window
    window.Render()
    seconds = []
    for value in values:
        start = time.perf_counter()
        page._change(field, str(value))
        window.Render()
        window.WaitForCompletion()
        seconds.append(time.perf_counter() - start)
    print(f"{what}: median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s", flush=True)


samples = ours.as_samples(inputs.composites())
samples["hole"] = np.arange(samples.n_points) // 50
blocks = pvr.block_model(origin=(0, 0, 0), block_size=(10, 10, 2), shape=(100, 100, 100), length_unit="m")
blocks = blocks.reserves.simulate(samples, "v", variogram=ours.W2_MODEL, discretization=(2, 2, 1))

explorer = blocks.reserves.view(density=2.7, samples=samples, show=False)
explorer.plotter.window_size = [900, 740]
page = page_of(partial(explorer.show, browser=True))
report("A cutoff in 3-D", page, "cutoff", [0.5, 0.8, 1.1, 1.5, 2])
explorer.realization = 1
report("A cutoff in 3-D, on one realization", page, "cutoff", [0.6, 0.9, 1.2, 1.6, 2.1])
for direction in ("east-west", 35):
    explorer.section = (direction, 0.5)
    report(f"A step of the section {direction}", page, "next", [None] * 7)
report("A cutoff on a section", page, "cutoff", [0.7, 1, 1.3, 1.7, 2.2])

page = page_of(samples.reserves.edit_variogram("v", show=False).show)
report("An angle in the editor", page, "azimuth", [10, 20, 30, 40, 50])
report("A lag", page, "lag-length", [12, 14, 16, 18, 20])
report("A range", page, "major-1", [50, 60, 70, 80, 90])
report("The nugget", page, "nugget", [0.1, 0.15, 0.2, 0.25, 0.3])
