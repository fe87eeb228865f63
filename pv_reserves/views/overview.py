"""The pictures of a study: the model beside its grade-tonnage curves, and plans and sections through it."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from pv_reserves.filters._core.samples import Located
from pv_reserves.runtime.compiled import Array
from pv_reserves.views import sections
from pv_reserves.views.charts.reserves import grade_above_cutoff, tonnes_above_cutoff
from pv_reserves.views.drilling import grades_of, near_in_plan
from pv_reserves.views.frame import add_frame
from pv_reserves.views.layers import above
from pv_reserves.views.opengl import can_render
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import Scene, model_bounds
from pv_reserves.views.sections import Cut
from pv_reserves.views.style import REFERENCE, styled
from pv_reserves.views.subject import Subject
from pv_reserves.views.tables import metals_in
from pv_reserves.views.window import new_plotter
from pv_reserves.views.words import capitalized, in_words, quantity

MOST_COLUMNS = 3
PAGE_WIDTH = 11
"""The width of a figure, in inches."""


def has_scene(subject: Subject) -> bool:
    """Tell whether the model is shown in 3-D, which takes several benches and OpenGL."""
    return subject.blocks.grid.shape[2] > 1 and can_render()


def rendered(subject: Subject) -> Array:
    """Render the blocks above the cutoff among the drillholes, or among the samples if there are no holes."""
    everything: Located = subject.samples if subject.holes is None else subject.holes
    layout, values = subject.blocks.layout, subject.values
    framed = subject.in_window & np.isfinite(values)
    data = near_in_plan(everything, model_bounds(layout, framed, None))
    plotter = new_plotter(0, off_screen=True)
    try:
        plotter.window_size = [1300, 850]
        scene = Scene(plotter, subject.scale, model_bounds(layout, framed, data))
        scene.blocks(layout, values, framed & above(values, subject.cutoff))
        if data is not None:
            scene.data(data, grades_of(data, subject.grade))
        add_frame(scene, subject.blocks.metadata["length_unit"], font_size=20)
        return _cropped(np.asarray(plotter.screenshot(return_img=True)))
    finally:
        plotter.close()


def _cropped(picture: Array, margin: int = 8) -> Array:
    """Cut the white border of a picture down to a margin, in pixels."""
    rows, columns = np.nonzero((picture < 250).any(axis=2))
    top = max(rows.min() - margin, 0)
    left = max(columns.min() - margin, 0)
    return picture[top : rows.max() + margin, left : columns.max() + margin]


def _cuts(subject: Subject) -> list[Cut]:
    """List the cuts through the drilled ore: a plan and, in 3-D, a section across each horizontal axis."""
    grid = subject.blocks.grid
    axes = [2] if grid.shape[2] == 1 else [2, 1, 0]
    return [Cut(grid, axis, subject.layers[axis]) for axis in axes]


def _paper_size(subject: Subject, cut: Cut) -> Array:
    """The width and the height of a cut's picture, in the model's unit of length."""
    return subject.extent[cut.sides] + 2 * sections.BORDER * subject.extent.max()


def _draw_cuts(figure: Figure | SubFigure, subject: Subject, values: Array, scale: Scale) -> None:
    """Draw the plan on the left, and the sections one above the other on its right."""
    plan, *upright = _cuts(subject)
    if upright:
        widths = [_paper_size(subject, plan)[0], max(_paper_size(subject, cut)[0] for cut in upright)]
        shares = np.clip(np.divide(widths, sum(widths)), 0.35, 0.65)
        panes = list(figure.subplot_mosaic("ab;ac", width_ratios=list(shares)).values())
    else:
        panes = [figure.subplots()]
    for axes, cut in zip(panes, [plan, *upright], strict=True):
        sections.draw_section(axes, subject, cut, values, scale)
        axes.set_title(capitalized(cut.describe()))
    sections.draw_legend(figure, scale, ax=panes, shrink=0.7, fraction=0.03, panchor=False)


def plan_and_sections(subject: Subject, values: Array, scale: Scale) -> Figure:
    """Make a figure of one value per block, on the cuts through the drilled ore."""
    sizes = [_paper_size(subject, cut) for cut in _cuts(subject)]
    aspect = max(sizes[0][1] / sizes[0][0], sum(height / width for width, height in sizes[1:]))
    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, float(np.clip(4.2 * aspect + 1.4, 3.5, 6.4))), layout="constrained")
        _draw_cuts(figure, subject, values, scale)
    return figure


def side_by_side(subject: Subject, maps: Mapping[str, str], scale: Scale) -> Figure:
    """Make a figure of each array of `maps`, under its label, on the same plan."""
    plan = _cuts(subject)[0]
    width, height = _paper_size(subject, plan)
    rows = math.ceil(len(maps) / MOST_COLUMNS)
    columns = math.ceil(len(maps) / rows)
    pane_height = min(min(8.5 / columns, 4.5) * max(height / width, 0.3), 4)
    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, rows * (pane_height + 0.7) + 0.4), layout="constrained")
        panes = figure.subplots(rows, columns, squeeze=False)
        for axes, (label, array) in zip(panes.flat, maps.items(), strict=False):
            sections.draw_section(axes, subject, plan, subject.blocks.scalars(array), scale)
            axes.set_title(capitalized(label))
            axes.label_outer()
        for axes in panes.flat[len(maps) :]:
            axes.set_axis_off()
        figure.suptitle(capitalized(plan.describe()), fontsize=11)
        sections.draw_legend(figure, scale, ax=panes, shrink=0.8 / rows, fraction=0.03, panchor=False)
    return figure


def overview(subject: Subject, curves: pd.DataFrame, caption: str, scene: Array | None) -> Figure:
    """Draw the model beside its curves: as the `scene` that was `rendered`, or without one as sections."""
    with styled():
        figure = Figure(figsize=(12, 4.8), layout="constrained")
        model, charts = figure.subfigures(1, 2, squeeze=False, width_ratios=(1.7, 1))[0]
        if scene is not None:
            axes = model.subplots()
            axes.imshow(scene)
            axes.set_axis_off()
            cutoff = quantity(subject.cutoff, curves["grade_unit"].iloc[0])
            if metals_in(curves):
                cutoff += f" {in_words(subject.grade.removesuffix('_capped'))}"
            axes.set_title(f"Blocks above {cutoff}, and the drilling")
            sections.draw_legend(model, subject.scale, ax=axes, shrink=0.7, pad=0.01, aspect=25)
        else:
            _draw_cuts(model, subject, subject.values, subject.scale)
        tonnes, grade = charts.subplots(2, sharex=True, height_ratios=(1.4, 1))
        tonnes_above_cutoff(tonnes, curves)
        grade_above_cutoff(grade, curves)
        for axes in (tonnes, grade):
            axes.axvline(subject.cutoff, color=REFERENCE, linewidth=0.8, linestyle=":")
            axes.label_outer()
        if caption:
            figure.supxlabel(caption, fontsize=8, wrap=True)
    return figure


def compared_curves(curves: pd.DataFrame) -> Figure:
    """Draw the tonnes and the grades of every method."""
    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, 3.8), layout="constrained")
        tonnes, grade = figure.subplots(1, 2)
        tonnes_above_cutoff(tonnes, curves)
        grade_above_cutoff(grade, curves)
    return figure
