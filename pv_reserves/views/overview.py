"""The picture of a study: drillholes and the block model beside the grade-tonnage curves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.runtime.compiled import Array
from pv_reserves.views import curves, sections
from pv_reserves.views.opengl import can_render
from pv_reserves.views.plotting import above, grades_of, new_plotter
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import Scene, bounds_of, corners_of, draw_data
from pv_reserves.views.style import styled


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
    """A picture of the blocks above the cutoff among the drillholes, without its margins."""
    values, data, plotter = subject.values, subject.holes or subject.samples, new_plotter(0, off_screen=True)
    try:
        plotter.window_size = [2200, 1500]
        scene = Scene(plotter, subject.scale, bounds_of(corners_of(subject.blocks, np.isfinite(values)), data.points))
        scene.blocks(subject.blocks, values, above(values, cutoff))
        draw_data(scene, data, grades_of(data, subject.grade))
        scene.frame(subject.blocks.metadata["length_unit"])
        picture = np.asarray(plotter.screenshot(return_img=True))
    finally:
        plotter.close()
    rows, columns = np.nonzero((picture < 250).any(axis=2))
    return picture[max(rows.min() - 8, 0) : rows.max() + 8, max(columns.min() - 8, 0) : columns.max() + 8]


def draw_sections(
    figure: Figure | SubFigure, subject: Subject, maps: Mapping[str, str], scale: Scale | None = None
) -> None:
    """For each named array, the subject's richest bench and, in 3-D, its richest section. Another scale hides the
    samples.
    """
    blocks, samples = subject.blocks, None if scale else subject.sample_grades
    across, columns = (2, 1) if blocks.grid.shape[2] > 1 else (2,), min(len(maps), 3)
    rows, heights = (
        -(-len(maps) // columns),
        [blocks.grid.shape[axis - 1 or 2] * blocks.grid.size[axis - 1 or 2] for axis in across],
    )
    panes = figure.subplots(rows * len(across), columns, squeeze=False, height_ratios=rows * heights)
    for axes in panes.flat:
        axes.set_axis_off()
    for number, (label, array) in enumerate(maps.items()):
        for row, axis in enumerate(across, number // columns * len(across)):
            axes, layer = panes[row, number % columns], sections.richest_layer(blocks, subject.values, axis)
            axes.set_axis_on()
            sections.draw_section(axes, blocks, blocks.scalars(array), scale or subject.scale, axis, layer, samples)
            axes.set_title(f"{label}: {axes.get_title('left')[:1].lower()}{axes.get_title('left')[1:]}", loc="left")
    sections.draw_legend(figure, scale or subject.scale, ax=panes, shrink=0.7 / rows, fraction=0.03)


def side_by_side(subject: Subject, maps: Mapping[str, str], scale: Scale | None = None) -> Figure:
    width, depth, height = subject.blocks.grid.size * subject.blocks.grid.shape
    tall = np.clip((depth + height * (subject.blocks.grid.shape[2] > 1)) / width, 0.3, 1.7)
    with styled():
        size = (12, -(-len(maps) // 3) * (min(9 / min(len(maps), 3), 4.5) * tall + 1.5))
        figure = Figure(figsize=size, layout="compressed")
        draw_sections(figure, subject, maps, scale)
    return figure


def overview(subject: Subject, table: pd.DataFrame, cutoff: float) -> Figure:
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
        curves.tonnes_chart(tonnes, table)
        curves.grade_chart(grade, table)
    return figure
