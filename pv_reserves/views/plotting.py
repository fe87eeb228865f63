"""`plot()` for drillholes, samples and block models."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pv_reserves.checks import ANY, Limits, choice
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.samples import AnyData, Located
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.charts import chart
from pv_reserves.views.opengl import require_opengl
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import Scene, bounds_of, corners_of, draw_data
from pv_reserves.views.sections import richest_layer
from pv_reserves.views.style import styled

Screenshot = str | os.PathLike[str] | None


def new_plotter(panes: int, *, off_screen: bool | None = None) -> Any:
    """A scene on the left, and a column of `panes` on its right."""
    require_opengl()
    layout: dict[str, Any] = (
        {"shape": (panes, 2), "groups": [(slice(None), 0)], "col_weights": [2.1, 1], "border": False} if panes else {}
    )
    with pv.vtk_verbosity("error"):  # VTK complains of a missing display before it does without.
        plotter: Any = pv.Plotter(
            off_screen=off_screen, window_size=[1500 if panes else 1200, 860], title="pv_reserves", **layout
        )
    plotter.set_background("white")
    return plotter


def add_chart(plotter: Any, pane: int, table: pd.DataFrame) -> None:
    with styled():
        figure = Figure(layout="constrained")
        FigureCanvasAgg(figure)
        chart(table, ax=figure.subplots())
    plotter.subplot(pane, 1)
    pasted = pv.ChartMPL(figure, redraw_on_render=False)
    pasted.border_width = 0
    plotter.add_chart(pasted)
    plotter.subplot(0, 0)


def _plotter_for(charts: Sequence[pd.DataFrame], given: Any, screenshot: Screenshot) -> Any:
    charts = [charts] if isinstance(charts, pd.DataFrame) else charts
    if given is not None and len(charts):
        raise InputError(
            "charts need a window of their own. Leave out plotter, and pass show=False to add to the scene."
        )
    plotter = given or new_plotter(len(charts), off_screen=True if screenshot else None)
    for pane, table in enumerate(charts):
        add_chart(plotter, pane, table)
    return plotter


def _finish(scene: Scene, unit: str | None, flat: bool, screenshot: Screenshot, show: bool) -> Any:
    scene.legend()
    scene.frame(unit, flat=flat)
    if screenshot:
        scene.plotter.screenshot(screenshot)
    elif show:
        scene.plotter.show()
    return scene.plotter


def _main_array(data: Data, array: str | None) -> str | None:
    """As named; or else the newest distribution, if that is what was added last, or the active array."""
    active, last = data.attributes.GetScalars(), list(data.metadata["arrays"])[-1:]
    if array is None and last and last[0] in data and data.about(last[0]).get("method"):
        return str(last[0])
    return array or (active and active.GetName()) or next(iter(data.names), None)


def located(dataset: Any) -> Located:
    data = AnyData.wrap(dataset, lambda message: None)
    if not isinstance(data, Located):
        raise InputError("samples must be samples or drillholes, not a block model.")
    return data


def grades_of(data: Located, grade: str | None) -> Array:
    """The data's values of a model's grade, or of the grade that it was capped from; NaN if they have neither."""
    for name in (grade, str(grade).removesuffix("_capped")):
        if name and name in data:
            return data.numbers(name)
    return np.full(data.vtk.GetNumberOfCells() if data.association == "cell" else len(data.points), np.nan)


def plot_data(
    dataset: Any, array: str | None, charts: Sequence[pd.DataFrame], plotter: Any, screenshot: Screenshot, show: bool
) -> Any:
    data = located(dataset)
    name = _main_array(data, array)
    values = data.scalars(name) if name else grades_of(data, None)
    scale = Scale.for_values(name or "", values, data.about(name or ""))
    scene = Scene(_plotter_for(charts, plotter, screenshot), scale, bounds_of(data.points))
    draw_data(scene, data, values)
    return _finish(scene, data.metadata["length_unit"], is_flat(data.points), screenshot, show and plotter is None)


def layer_at(blocks: Blocks, axis: int, position: float) -> int:
    grid = blocks.grid
    start = grid.start(axis)
    limits = Limits(start, start + grid.shape[axis] * grid.size[axis])
    return min(
        int((limits.one(f"The section at {'xyz'[axis]}", position) - start) // grid.size[axis]), grid.shape[axis] - 1
    )


def in_layer(blocks: Blocks, axis: int, first: int, last: int) -> Array:
    """Whether each block is in the layers from `first` to `last` across an axis."""
    cube = np.zeros(blocks.grid.shape[::-1], bool)
    np.moveaxis(cube, 2 - axis, 0)[first : last + 1] = True
    return cube.ravel()


def above(values: Array, cutoff: float) -> Array:
    return values > (values.dtype.type(cutoff) if values.dtype.kind == "f" else cutoff)


def _shown(
    blocks: Blocks, values: Array, known: Array, cutoff: float | None, sections: Mapping[str, float] | None
) -> Array:
    positions = {"xyz".index(choice("A key of sections", key, "xyz")): at for key, at in (sections or {}).items()}
    layers = {axis: layer_at(blocks, axis, position) for axis, position in positions.items()}
    if cutoff is None and not layers:
        if min(blocks.grid.shape) < 3 or values.dtype.kind == "U":
            return known
        layers = {axis: richest_layer(blocks, values, axis) for axis in range(3)}
    shown = np.zeros(len(values), bool) if cutoff is None else above(values, ANY.one("cutoff", cutoff))
    for axis, layer in layers.items():
        shown |= in_layer(blocks, axis, layer, layer)
    return shown & known


def plot_blocks(
    dataset: Any,
    array: str | None,
    samples: Any,
    cutoff: float | None,
    sections: Mapping[str, float] | None,
    realization: int | None,
    charts: Sequence[pd.DataFrame],
    plotter: Any,
    screenshot: Screenshot,
    show: bool,
) -> Any:
    blocks = Blocks(dataset)
    name = _main_array(blocks, array)
    if name is None:
        raise InputError("The block model has no arrays to show yet. Flag it or estimate it first.")
    values, about, title = blocks[name], blocks.about(name), name
    if values.ndim > 1 or realization is not None:
        distribution = blocks.distribution(name)
        number = realization and Limits(1, distribution.grades.shape[1], whole=True).one("realization", realization)
        values, title = (
            (distribution.grades[:, number - 1], f"{name} {number}") if number else (distribution.means, f"{name} mean")
        )
    scale = Scale.for_values(title, values, about)
    known, flat = np.isfinite(scale.places(values)), blocks.grid.shape[2] == 1
    data = None if samples is None else located(samples)
    bounds = bounds_of(corners_of(blocks, known), *([] if data is None else [data.points]))
    shown = _shown(blocks, values, known, cutoff, sections)
    scene = Scene(_plotter_for(charts, plotter, screenshot), scale, bounds)
    scene.blocks(blocks, values, shown)
    if data is not None:
        # Samples share the colour scale only with a grade; beside a probability or a variance they are grey.
        draw_data(scene, data, grades_of(data, about.get("grade")), lift=2 * blocks.grid.size[2] * flat)
    return _finish(scene, blocks.metadata["length_unit"], flat, screenshot, show and plotter is None)
