"""`plot()` for drillholes, samples and block models."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pv_reserves.checks import ANY, Limits, choice
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.drilling import grades_of, located
from pv_reserves.views.frame import add_frame
from pv_reserves.views.layers import above, in_layer, layer_at, richest_layer
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import Scene, bounds_of, is_end_on, lift_above, model_bounds
from pv_reserves.views.window import add_chart, new_plotter

Screenshot = str | os.PathLike[str] | None


def plot_data(
    dataset: Any, array: str | None, charts: Sequence[pd.DataFrame], plotter: Any, screenshot: Screenshot, show: bool
) -> Any:
    data = located(dataset)
    name = _default_array(data) if array is None else array
    if name is None:
        values = grades_of(data)
        scale = Scale.for_values("", values)
    else:
        values = data.scalars(name)
        scale = Scale.for_values(name, values, data.about(name))
    scene = Scene(_plotter_for(charts, plotter, screenshot), scale, bounds_of(data.points))
    scene.data(data, values)
    return _finish(scene, data.metadata["length_unit"], is_flat(data.points), screenshot, show and plotter is None)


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
    name = _default_array(blocks) if array is None else array
    if name is None:
        raise InputError("The block model has no arrays to show yet. Flag it or estimate it first.")
    title, values = _one_value_per_block(blocks, name, realization)
    about = blocks.about(name)
    scale = Scale.for_values(title, values, about)
    known = np.isfinite(scale.places(values))
    shown = known & _chosen_blocks(blocks, values, cutoff, sections)
    data = None if samples is None else located(samples)

    bounds = model_bounds(blocks.layout, known, data)
    scene = Scene(_plotter_for(charts, plotter, screenshot), scale, bounds, from_east=is_end_on(blocks.layout, known))
    scene.blocks(blocks.layout, values, shown)
    if data is not None:
        # Samples share the colour scale only with a grade. Beside a probability or a variance they are grey.
        names = (about.grade, about.metal_of(name)) if about.grade else ()
        scene.data(data, grades_of(data, *names), lift=lift_above(blocks.grid))
    flat = blocks.grid.shape[2] == 1
    return _finish(scene, blocks.metadata["length_unit"], flat, screenshot, show and plotter is None)


def _default_array(data: Data) -> str | None:
    """Choose the array that was added last if a method made it, or else the active array, or else the first."""
    described = list(data.metadata["arrays"])
    if described:
        newest = described[-1]
        if newest in data and data.about(newest).method:
            return newest
    active = data.attributes.GetScalars()
    if active is not None and active.GetName():
        return active.GetName()
    return next(iter(data.names), None)


def _one_value_per_block(blocks: Blocks, name: str, realization: int | None) -> tuple[str, Array]:
    """Return a title and the values to show. A distribution is shown by one realization, or else by its mean."""
    if realization is None and blocks[name].ndim == 1:
        return name, blocks[name]
    distribution = blocks.distribution(name)
    if realization is None or realization == 0:
        return f"{name} mean", distribution.means
    number = Limits(1, distribution.grades.shape[1], whole=True).one("realization", realization)
    return f"{name} {number}", distribution.grades[:, number - 1]


def _chosen_blocks(blocks: Blocks, values: Array, cutoff: float | None, sections: Mapping[str, float] | None) -> Array:
    """Choose the blocks above the cutoff and those in the sections.

    With neither, the richest section along each axis is chosen. A thin model, or one of text codes, is shown whole.
    """
    layers = {}
    if sections:
        for key, position in sections.items():
            axis = "xyz".index(choice("A key of sections", key, "xyz"))
            layers[axis] = layer_at(blocks.grid, axis, position)
    elif cutoff is None:
        if min(blocks.grid.shape) < 3 or values.dtype.kind == "U":
            return np.ones(len(values), bool)
        layers = {axis: richest_layer(blocks.layout, values, axis) for axis in range(3)}

    chosen = np.zeros(len(values), bool)
    if cutoff is not None:
        chosen |= above(values, ANY.one("cutoff", cutoff))
    for axis, layer in layers.items():
        chosen |= in_layer(blocks.layout, axis, layer)
    return chosen


def _plotter_for(charts: Sequence[pd.DataFrame], given: Any, screenshot: Screenshot) -> Any:
    """Take the user's plotter, or make one with a pane for each chart."""
    tables = [charts] if isinstance(charts, pd.DataFrame) else list(charts)
    if given is not None:
        if tables:
            raise InputError(
                "charts need a window of their own. Leave out plotter, and pass show=False to add to the scene."
            )
        return given
    plotter = new_plotter(len(tables), off_screen=True if screenshot else None)
    for pane, table in enumerate(tables):
        add_chart(plotter, pane, table)
    return plotter


def _finish(scene: Scene, length_unit: str | None, flat: bool, screenshot: Screenshot, show: bool) -> Any:
    scene.legend()
    add_frame(scene, length_unit, flat=flat)
    if screenshot:
        scene.plotter.screenshot(screenshot)
    elif show:
        scene.plotter.show()
    return scene.plotter
