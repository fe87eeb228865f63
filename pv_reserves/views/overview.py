"""The picture of a study: drillholes and the block model beside the grade-tonnage curves."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.runtime.compiled import Array
from pv_reserves.views import sections
from pv_reserves.views.charts.reserves import grade_above_cutoff, tonnes_above_cutoff
from pv_reserves.views.drilling import grades_of
from pv_reserves.views.frame import add_frame
from pv_reserves.views.layers import above, richest_layer
from pv_reserves.views.opengl import can_render
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import Scene, model_bounds
from pv_reserves.views.style import styled
from pv_reserves.views.window import new_plotter

MOST_COLUMNS = 3


class Subject(NamedTuple):
    """A block model's grades, and the data that they came from."""

    blocks: Blocks
    array: str
    samples: Samples
    holes: Drillholes | None
    grade: str
    scale: Scale

    @property
    def values(self) -> Array:
        return self.blocks.scalars(self.array)

    @property
    def sample_grades(self) -> tuple[Array, Array]:
        return self.samples.points, self.samples.numbers(self.grade)


def rendered(subject: Subject, cutoff: float) -> Array:
    """Render the blocks above the cutoff among the drillholes, or among the samples if there are no holes."""
    values = subject.values
    data = subject.samples if subject.holes is None else subject.holes
    plotter = new_plotter(0, off_screen=True)
    try:
        plotter.window_size = [2200, 1500]
        scene = Scene(plotter, subject.scale, model_bounds(subject.blocks, np.isfinite(values), data))
        scene.blocks(subject.blocks, values, above(values, cutoff))
        scene.data(data, grades_of(data, subject.grade))
        add_frame(scene, subject.blocks.metadata["length_unit"])
        return _cropped(np.asarray(plotter.screenshot(return_img=True)))
    finally:
        plotter.close()


def _cropped(picture: Array, margin: int = 8) -> Array:
    """Cut the white border of a picture down to a margin, in pixels."""
    rows, columns = np.nonzero((picture < 250).any(axis=2))
    top = max(rows.min() - margin, 0)
    left = max(columns.min() - margin, 0)
    return picture[top : rows.max() + margin, left : columns.max() + margin]


def _pane_heights(blocks: Blocks) -> dict[int, float]:
    """List the axes to cut across, each with the height of its pane: a plan and, in 3-D, an east-west section."""
    _, depth, height = blocks.grid.size * blocks.grid.shape
    if blocks.grid.shape[2] == 1:
        return {2: depth}
    return {2: depth, 1: height}


def _rows_and_columns(count: int) -> tuple[int, int]:
    return math.ceil(count / MOST_COLUMNS), min(count, MOST_COLUMNS)


def draw_sections(
    figure: Figure | SubFigure, subject: Subject, maps: Mapping[str, str], scale: Scale | None = None
) -> None:
    """Draw each array of `maps`, under its label, on the subject's richest bench and section.

    The samples are drawn only on the subject's own scale, so giving another `scale` leaves them out.
    """
    blocks = subject.blocks
    samples = None
    if scale is None:
        scale = subject.scale
        samples = subject.sample_grades
    heights = _pane_heights(blocks)
    rows, columns = _rows_and_columns(len(maps))
    panes = figure.subplots(rows * len(heights), columns, squeeze=False, height_ratios=rows * list(heights.values()))
    for axes in panes.flat:
        axes.set_axis_off()
    for number, (label, array) in enumerate(maps.items()):
        row, column = divmod(number, columns)
        for offset, axis in enumerate(heights):
            axes = panes[row * len(heights) + offset, column]
            axes.set_axis_on()
            layer = richest_layer(blocks, subject.values, axis)
            sections.draw_section(axes, blocks, blocks.scalars(array), scale, axis, layer, samples)
            axes.set_title(f"{label}: {sections.describe_layer(blocks.grid, axis, layer)}", loc="left")
    sections.draw_legend(figure, scale, ax=panes, shrink=0.7 / rows, fraction=0.03)


def side_by_side(subject: Subject, maps: Mapping[str, str], scale: Scale | None = None) -> Figure:
    """Make a figure of `draw_sections`, as tall as the shape of the model needs."""
    grid = subject.blocks.grid
    aspect = np.clip(sum(_pane_heights(subject.blocks).values()) / (grid.size[0] * grid.shape[0]), 0.3, 1.7)
    rows, columns = _rows_and_columns(len(maps))
    pane_width = min(9 / columns, 4.5)
    with styled():
        figure = Figure(figsize=(12, rows * (pane_width * aspect + 1.5)), layout="compressed")
        draw_sections(figure, subject, maps, scale)
    return figure


def overview(subject: Subject, table: pd.DataFrame, cutoff: float) -> Figure:
    """Draw the model beside its curves: in 3-D where it has several benches and there is OpenGL, or as sections."""
    with styled():
        figure = Figure(figsize=(15, 7.6), layout="constrained")
        model, charts = figure.subfigures(1, 2, squeeze=False, width_ratios=(2.5, 1))[0]
        if subject.blocks.grid.shape[2] > 1 and can_render():
            axes = model.subplots()
            axes.imshow(rendered(subject, cutoff))
            axes.set_axis_off()
            axes.set_title(f"Blocks of {subject.array} above {cutoff:g}, and the drilling")
            sections.draw_legend(model, subject.scale, ax=axes, shrink=0.5, pad=0, aspect=25)
        else:
            draw_sections(model, subject, {subject.array: subject.array})
        tonnes, grade = charts.subplots(2, height_ratios=(1.4, 1))
        tonnes_above_cutoff(tonnes, table)
        grade_above_cutoff(grade, table)
    return figure
