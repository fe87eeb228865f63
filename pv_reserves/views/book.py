"""A PDF of every section and bench through a model. It needs no OpenGL."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.io.atomic import replacing
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.exploring.explored import ExploredModel
from pv_reserves.views.exploring.selection import Drawing, Memory, Selection, View
from pv_reserves.views.scale import MISSING
from pv_reserves.views.sections import GROUND, ORE, OUTLINES, draw_legend
from pv_reserves.views.slicing import PLAN, Section, checked_direction, round_length
from pv_reserves.views.style import REFERENCE, SERIES, styled
from pv_reserves.views.words import capitalized, quantity

A4 = np.array([11.69, 8.27])
FRAME = (0.085, 0.06, 0.745, 0.83)
"""The left, bottom, width and height of the section, as shares of the page."""

MOST_LOCATOR_PIXELS = 150
"""Along the longer side of the small map, on which a pixel is then a quarter of a millimetre and can be seen."""


def write_book(
    explored: ExploredModel, cutoff: float, file: Path, directions: Sequence[str | float], corridor: float | None
) -> int:
    """Write the sections in each direction, and return the number of pages. Benches run from the top down."""
    if not directions:
        raise InputError("directions is empty. Name at least one, such as 'across strike' or 'plan'.")
    checked = [PLAN] if explored.is_flat else [checked_direction(direction) for direction in directions]
    width = None if corridor is None else POSITIVE.one("corridor", corridor)
    memory = Memory(explored)
    with styled(), replacing(file) as draft, PdfPages(draft, metadata={"Title": explored.title}) as pdf:
        for direction in checked:
            series = explored.series(direction)
            chosen = Selection(explored.main_method, cutoff, direction=direction)
            chosen = replace(chosen, corridor=None if series.is_plan else width)
            sheet = _Sheet(View(memory, chosen))
            for number in explored.near_blocks(direction).tolist()[:: -1 if series.is_plan else 1]:
                view = View(memory, replace(chosen, position=series.share_of(number)))
                if len(view.drawing.cells):
                    sheet.draw(view, pdf.get_pagecount() + 1)
                    pdf.savefig(sheet.figure)
        return int(pdf.get_pagecount())


class _Sheet:
    """The page of a series. All its sections have one scale and one frame, so that they can be leafed through."""

    def __init__(self, view: View) -> None:
        assert view.section is not None
        explored, series = view.explored, view.section.series
        self.figure = figure = Figure(figsize=tuple(A4))
        self._axes: Any = figure.add_axes(FRAME)
        self._drawn: list[Any] = []
        window = explored.window(series)
        inches = A4 * FRAME[2:]
        half = 0.54 * inches * (np.ptp(window, axis=0) / inches).max()
        self._window = window.mean(axis=0) + np.array([-half, half])
        self._axes.spines[:].set_visible(True)
        self._axes.tick_params(labelsize=8)
        self._add_scale_bar(explored.length_unit)

        self._heading = figure.text(FRAME[0], 0.905, "", fontsize=12)
        self._page = figure.text(0.97, 0.945, "", ha="right", fontsize=9)
        figure.text(FRAME[0], 0.945, f"{explored.title}. {capitalized(view.subject)}".removeprefix(". "), fontsize=9)
        draw_legend(figure.add_axes((0.86, 0.53, 0.022, 0.36)), view.scale)
        cutoff = quantity(view.chosen.cutoff, view.method.distribution.unit)
        lines = explored.line_colours | {f"blocks above {cutoff}": ORE}
        keys = [Line2D([], [], color=colour, label=name) for name, colour in lines.items()]
        if explored.drilling is not None:
            keys.append(Line2D([], [], color=REFERENCE, linewidth=0.5, label="core without a grade"))
        figure.legend(handles=keys, loc="upper left", bbox_to_anchor=(0.835, 0.5), fontsize=8)
        self._add_locator(explored, series.is_plan)

    def _add_scale_bar(self, unit: str | None) -> None:
        (_, bottom), (right, _) = self._window
        width, height = np.ptp(self._window, axis=0)
        length = round_length(width / 5)
        end, level = right - 0.03 * width, bottom + 0.03 * height
        self._axes.plot([end - length, end], [level] * 2, color=REFERENCE, marker="|", zorder=9)
        self._axes.text(end - length / 2, level + 0.01 * height, f"{length:g} {unit or ''}", ha="center", fontsize=8)

    def _add_locator(self, explored: ExploredModel, is_plan: bool) -> None:
        """A small map of the deposit with the line of the section, or a view from the south with that of the bench."""
        self._seen = [0, 2] if is_plan else [0, 1]
        axes = self.figure.add_axes((0.84, 0.06, 0.145, 0.22))
        counts, (across, upwards) = np.histogramdd(explored.centres[:, self._seen], self._bins(explored))
        axes.imshow(
            np.where(counts > 0, 1, np.nan).T,
            cmap="Greys",
            vmin=0,
            vmax=3,
            origin="lower",
            extent=(*across[[0, -1]], *upwards[[0, -1]]),
            interpolation="none",
        )
        axes.set_axis_off()
        axes.autoscale(False)
        axes.set_title("From the south" if is_plan else "In plan, north up", fontsize=8)
        (self._trace,) = axes.plot([], [], color=SERIES[1])
        axes.set_visible(not explored.is_flat)

    def _bins(self, explored: ExploredModel) -> list[Array]:
        steps = np.where(np.arange(3) < 2, 1.5 * explored.grid.size[:2].max(), explored.grid.size[2])
        steps = np.maximum(steps, np.ptp(explored.centres, axis=0).max() / MOST_LOCATOR_PIXELS)
        low, high = explored.centres.min(axis=0) - steps / 2, explored.centres.max(axis=0) + steps
        return [np.arange(low[axis], high[axis] + steps[axis] / 2, steps[axis]) for axis in self._seen]

    def draw(self, view: View, page: int) -> None:
        section, drawing, axes = view.section, view.drawing, self._axes
        assert section is not None
        for artist in self._drawn:
            artist.remove()
        lines = [(lines, OUTLINES[n % len(OUTLINES)]) for n, lines in enumerate(drawing.outlines.values())]
        collections: list[Any] = [
            PolyCollection(
                list(drawing.corners), facecolors=drawing.block_colours / 255, linewidths=0, antialiased=False
            )
        ]
        collections.append(_lines(drawing.ore, ORE, 0.6))
        collections += [_lines(segments, colour, 1) for segments, colour in (*lines, (drawing.ground, GROUND))]
        self._drawn = [axes.add_collection(one, autolim=False) for one in collections]
        self._draw_holes(section, drawing)

        along, upwards = section.ticks(self._window, view.explored.length_unit)
        axes.set_xticks([tick.place for tick in along], [tick.label for tick in along])
        axes.set_yticks([tick.place for tick in upwards], [tick.label for tick in upwards])
        axes.set(xlim=self._window[:, 0], ylim=self._window[:, 1])
        self._heading.set_text(view.location)
        self._page.set_text(f"Page {page}")
        self._trace.set_data(*section.in_world(self._window)[:, self._seen].T)

    def _draw_holes(self, section: Section, drawing: Drawing) -> None:
        axes = self._axes
        marks = drawing.marks(section)
        assayed, colours = marks[drawing.is_assayed], drawing.segment_colours[drawing.is_assayed] / 255
        layers: list[tuple[Array, float, Any]]
        if marks.shape[1] == 1:
            layers = [(marks, 5, MISSING), (assayed, 38, REFERENCE), (assayed, 30, "white"), (assayed, 17, colours)]
            self._drawn += [axes.scatter(*at[:, 0].T, size, c=c, linewidths=0, zorder=3) for at, size, c in layers]
        else:
            layers = [(marks, 0.5, REFERENCE), (assayed, 4.2, "white"), (assayed, 2.6, colours)]
            self._drawn += [axes.add_collection(_lines(at, c, width), autolim=False) for at, width, c in layers]
        name_size = np.ptp(self._window[:, 0]) * np.array((0.04, 0.012) if section.series.is_plan else (0.01, 0.04))
        for name, place in drawing.names(name_size).items():
            style = {"textcoords": "offset points", "fontsize": 5.5, "ha": "center", "va": "bottom"}
            self._drawn.append(
                axes.annotate(name, place, (0, 4), rotation=0 if section.series.is_plan else 90, **style)
            )


def _lines(segments: Array, colours: Any, width: float) -> LineCollection:
    return LineCollection(list(segments), colors=colours, linewidths=width, capstyle="butt", zorder=2)
