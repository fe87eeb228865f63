"""The picture of a study: drillholes and the block model beside the grade-tonnage curves."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.figure import Figure, SubFigure

from pv_reserves.filters._blocks import Blocks
from pv_reserves.filters._samples import Drillholes, Samples
from pv_reserves.geostats.compiled import Array
from pv_reserves.views import curves, sections
from pv_reserves.views.opengl import can_render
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

    @property
    def data(self) -> tuple[Drillholes | Samples, Array]:
        """What to draw of the drilling: the holes if there are any, else the samples."""
        data = self.holes or self.samples
        names = (self.grade, *self.samples.about(self.grade).get("sources", ()))
        return data, data.numbers(next(name for name in names if name in data))


def rendered(subject: Subject, cutoff: float, size: tuple[int, int] = (2200, 1500)) -> Array:
    """A picture of the blocks above the cutoff among the drillholes."""
    values, (data, grades) = subject.values, subject.data
    with pv.vtk_verbosity("error"):
        plotter = pv.Plotter(off_screen=True, window_size=list(size))
    try:
        plotter.set_background("white")
        scene = Scene(plotter, subject.scale, bounds_of(corners_of(subject.blocks, np.isfinite(values)), data.points))
        scene.blocks(subject.blocks, values, values > values.dtype.type(cutoff))
        draw_data(scene, data, grades)
        scene.frame(subject.blocks.metadata["length_unit"])
        with pv.vtk_verbosity("error"):  # VTK complains of a missing display before it does without.
            picture = np.asarray(plotter.screenshot(return_img=True))
    finally:
        plotter.close()
    rows, columns = np.nonzero((picture < 250).any(axis=2))
    return picture[max(rows.min() - 8, 0) : rows.max() + 8, max(columns.min() - 8, 0) : columns.max() + 8]


def draw_sections(figure: Figure | SubFigure, subject: Subject) -> None:
    """The richest bench and, in 3-D, the richest section."""
    blocks, values = subject.blocks, subject.values
    across = (2, 1) if blocks.grid.shape[2] > 1 else (2,)
    heights = [blocks.grid.shape[3 - axis] * blocks.grid.size[3 - axis] for axis in across]
    panes = figure.subplots(len(across), squeeze=False, height_ratios=np.maximum(heights, max(heights) / 4))[:, 0]
    for axes, axis in zip(panes, across, strict=True):
        layer = sections.richest_layer(blocks, values, axis)
        sections.draw_section(axes, blocks, values, subject.scale, axis, layer, subject.sample_grades)
    sections.draw_legend(figure, subject.scale, ax=panes, shrink=0.6)


def overview(subject: Subject, table: pd.DataFrame, cutoff: float) -> Figure:
    with styled():
        figure = Figure(figsize=(15, 7.6), layout="constrained")
        model, charts = figure.subfigures(1, 2, width_ratios=(2.5, 1))
        if subject.blocks.grid.shape[2] > 1 and can_render():
            axes = model.subplots()
            axes.imshow(rendered(subject, cutoff))
            axes.set_axis_off()
            axes.set_title(f"Blocks of {subject.array} above {cutoff:g}, and the drilling")
            sections.draw_legend(model, subject.scale, ax=axes, shrink=0.5, pad=0, aspect=25)
        else:
            draw_sections(model, subject)
            model.suptitle(subject.array)
        tonnes, grade = charts.subplots(2, height_ratios=(1.4, 1))
        curves.tonnes_chart(tonnes, table)
        curves.grade_chart(grade, table)
    return figure
