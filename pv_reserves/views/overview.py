"""The pictures of a study: the model beside its grade-tonnage curves, and plans and sections through it."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pv_reserves.filters._core.samples import Located
from pv_reserves.runtime.compiled import Array
from pv_reserves.views import sections
from pv_reserves.views.charts.reserves import grade_above_cutoff, tonnes_above_cutoff
from pv_reserves.views.drilling import grades_of, near_in_plan
from pv_reserves.views.frame import add_frame
from pv_reserves.views.layers import above
from pv_reserves.views.opengl import can_render
from pv_reserves.views.page import FOR_AMOUNTS, FOR_AXIS, FOR_COORDINATES, FOR_LEGEND, FOR_TITLE, GAP, PAGE_WIDTH, Box
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import Scene, is_end_on, model_bounds
from pv_reserves.views.sections import Cut
from pv_reserves.views.style import REFERENCE, styled
from pv_reserves.views.subject import Subject
from pv_reserves.views.tables import metals_in
from pv_reserves.views.window import new_plotter
from pv_reserves.views.words import capitalized, in_words, quantity

MOST_COLUMNS = 3
CAPTION_LETTERS = 190
"""So many letters of a caption fit across the overview."""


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
        plotter.render_window.SetMultiSamples(0)  # The picture is smoothed anyway, when it is shrunk onto the page.
        scene = Scene(plotter, subject.scale, model_bounds(layout, framed, data), from_east=is_end_on(layout, framed))
        scene.blocks(layout, values, framed & above(values, subject.cutoff), is_still=True)
        if data is not None:
            scene.data(data, grades_of(data, subject.grade, subject.metal))
        add_frame(scene, subject.blocks.metadata["length_unit"], font_size=20)
        return _cropped(np.asarray(plotter.screenshot(return_img=True)))
    finally:
        plotter.close()


def _cropped(picture: Array, margin: int = 8) -> Array:
    """Cut the white border of a picture down to a margin, in pixels."""
    inked = picture < 250
    rows = np.flatnonzero(inked.any(axis=(1, 2)))
    columns = np.flatnonzero(inked.max(axis=0).any(axis=1))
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
    return np.ptp(sections.frame_of(subject, cut), axis=0)


def _draw_cuts(figure: Figure, box: Box, subject: Subject, values: Array, scale: Scale) -> None:
    """Draw the plan on the left, and the sections one above the other on its right."""
    plan, *upright = _cuts(subject)
    panes = [box.without(right=FOR_LEGEND)]
    if upright:
        widths = [_paper_size(subject, plan)[0], max(_paper_size(subject, cut)[0] for cut in upright)]
        left, right = panes[0].columns(*np.clip(np.divide(widths, sum(widths)), 0.4, 0.6))
        panes = [left, *right.rows(1, 1)]
    for pane, cut in zip(panes, [plan, *upright], strict=True):
        axes = pane.labelled_axes(figure)
        sections.draw_section(axes, subject, cut, values, scale)
        axes.set_title(capitalized(cut.describe()))
        if cut is not plan:
            axes.set_anchor("W")  # The title of a narrow section then stays clear of the legend.
    sections.draw_legend(box.legend_axes(figure), scale)


def plan_and_sections(subject: Subject, values: Array, scale: Scale) -> Figure:
    """Make a figure of one value per block, on the cuts through the drilled ore."""
    sizes = [_paper_size(subject, cut) for cut in _cuts(subject)]
    aspect = max(sizes[0][1] / sizes[0][0], sum(height / width for width, height in sizes[1:]))
    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, float(np.clip(4.2 * aspect + 1.4, 3.5, 6.4))))
        _draw_cuts(figure, Box.of(figure), subject, values, scale)
    return figure


def side_by_side(subject: Subject, maps: Mapping[str, str], scale: Scale) -> Figure:
    """Make a figure of each array of `maps`, under its label, on the same plan."""
    plan = _cuts(subject)[0]
    width, height = _paper_size(subject, plan)
    rows = math.ceil(len(maps) / MOST_COLUMNS)
    columns = math.ceil(len(maps) / rows)
    pane_height = min(min(8 / columns, 4.5) * max(height / width, 0.3), 4)
    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, rows * (pane_height + FOR_TITLE + FOR_AXIS) + FOR_TITLE))
        page = Box.of(figure)
        body = page.without(left=FOR_COORDINATES, right=FOR_LEGEND, top=FOR_TITLE)
        panes = [pane for row in body.rows(*[1] * rows) for pane in row.columns(*[1] * columns)]
        for number, (pane, (label, array)) in enumerate(zip(panes, maps.items(), strict=False)):
            axes = pane.labelled_axes(figure, left=0)
            sections.draw_section(axes, subject, plan, subject.blocks.scalars(array), scale)
            axes.set_title(capitalized(label))
            if number % columns:
                axes.set(ylabel="", yticks=[])
        figure.suptitle(capitalized(plan.describe()), y=1 - 0.08 / page.height, fontsize=11)
        sections.draw_legend(page.legend_axes(figure), scale)
    return figure


def overview(subject: Subject, curves: pd.DataFrame, caption: str, scene: Array | None) -> Figure:
    """Draw the model beside its curves: as the `scene` that was `rendered`, or without one as sections."""
    lines = [line for paragraph in caption.splitlines() for line in textwrap.wrap(paragraph, CAPTION_LETTERS)]
    with styled():
        figure = Figure(figsize=(12, 4.8))
        model, charts = Box.of(figure).without(bottom=0.145 * len(lines)).columns(1.8, 1)
        if scene is None:
            _draw_cuts(figure, model, subject, subject.values, subject.scale)
        else:
            axes = model.without(0.05, 0.05, FOR_LEGEND, FOR_TITLE).axes(figure)
            axes.imshow(scene)
            axes.set_axis_off()
            cutoff = quantity(subject.cutoff, curves["grade_unit"].iloc[0])
            if metals_in(curves):
                cutoff += f" {in_words(subject.metal)}"
            axes.set_title(f"Blocks above {cutoff}, and the drilling")
            sections.draw_legend(model.legend_axes(figure), subject.scale)
        panes = charts.without(left=FOR_AMOUNTS - 0.2, bottom=FOR_AXIS, right=GAP).rows(1.4, 1)
        tonnes, grade = (pane.without(top=FOR_TITLE + 0.04).axes(figure) for pane in panes)
        tonnes.sharex(grade)
        tonnes_above_cutoff(tonnes, curves)
        grade_above_cutoff(grade, curves)
        for axes in (tonnes, grade):
            axes.axvline(subject.cutoff, color=REFERENCE, linewidth=0.8, linestyle=":")
        tonnes.set_xlabel("")
        tonnes.tick_params(labelbottom=False)
        if lines:
            figure.supxlabel("\n".join(lines), fontsize=8)
    return figure


def compared_curves(curves: pd.DataFrame) -> Figure:
    """Draw the tonnes and the grades of every method."""
    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, 3.8))
        tonnes, grade = (pane.labelled_axes(figure, left=FOR_AMOUNTS) for pane in Box.of(figure).columns(1, 1))
        tonnes_above_cutoff(tonnes, curves)
        grade_above_cutoff(grade, curves)
    return figure
