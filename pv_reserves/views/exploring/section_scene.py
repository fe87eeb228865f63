"""A section in a PyVista plotter. It is seen face on, and its grid and scale bar follow the camera."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkActor, vtkActor2D, vtkPolyDataMapper
from vtkmodules.vtkRenderingLabel import vtkLabeledDataMapper

from pv_reserves.runtime.compiled import Array
from pv_reserves.views.exploring.selection import Drawing
from pv_reserves.views.scene import INK, Scene, literal
from pv_reserves.views.sections import GROUND, ORE, OUTLINES
from pv_reserves.views.slicing import Section, round_length, sides_of

NAME_SIZE = (0.055, 0.02)
"""The width and the height of the name of a hole, as shares of the height of the window."""

DEPOSIT_WIDTH = 0.8
"""The share of the window's width that the deposit takes."""


class _Layer:
    """Points, lines or quadrilaterals. `height` says which layers they cover."""

    def __init__(self, scene: Scene, name: str, height: float, colour: str = INK, width: float = 1) -> None:
        self._scene = scene
        self._lift = 0.002 * height * scene.diagonal
        mapper = vtkPolyDataMapper()
        mapper.SetColorModeToDirectScalars()
        mapper.SetInputData(pv.PolyData())
        self.actor = vtkActor()
        self.actor.SetMapper(mapper)
        self.actor.SetPosition(*scene.shift)
        self.actor.UseBoundsOff()
        style = self.actor.GetProperty()
        style.SetColor(*pv.Color(colour).float_rgb)
        style.SetLineWidth(width)
        style.SetPointSize(width)
        style.LightingOff()
        scene.plotter.add_actor(self.actor, name=name, reset_camera=False, render=False)

    def show(self, section: Section, shapes: Array, colours: Array | None = None) -> None:
        """Replace what it holds by `shapes` of (count, corner, 2) on the paper."""
        count, corners, _ = shapes.shape
        mesh = pv.PolyData()
        if count:
            lift = self._lift * section.series.towards_eye
            mesh.points = section.in_world(shapes.reshape(-1, 2)) + lift - self._scene.shift
            cells = pv.CellArray.from_regular_cells(np.arange(count * corners).reshape(count, corners))
            {1: mesh.SetVerts, 2: mesh.SetLines, 4: mesh.SetPolys}[corners](cells)
            if colours is not None:
                mesh.cell_data.set_scalars(colours, "colour")
        self.actor.GetMapper().SetInputData(mesh)


class _Labels:
    def __init__(self, scene: Scene, name: str, size: int, *, centred: bool = True, colour: str = INK) -> None:
        self._mapper = vtkLabeledDataMapper()
        self._mapper.SetLabelModeToLabelFieldData()
        self._mapper.SetFieldDataName("label")
        style = self._mapper.GetLabelTextProperty()
        style.SetColor(*pv.Color(colour).float_rgb)
        style.SetFontSize(size)
        style.SetJustification(1 if centred else 0)
        style.SetBold(False)
        style.SetItalic(False)
        style.SetShadow(False)
        style.SetBackgroundColor(1, 1, 1)
        style.SetBackgroundOpacity(0.7)
        self._mapper.SetInputData(pv.PolyData())
        self.actor = vtkActor2D()
        self.actor.SetMapper(self._mapper)
        scene.plotter.add_actor(self.actor, name=name, reset_camera=False, render=False)

    def show(self, section: Section, places: Mapping[str, Any]) -> None:
        points = pv.PolyData()
        if places:
            points = pv.PolyData(section.in_world(np.array(list(places.values()), float)))
            texts = pv._vtk.vtkStringArray()
            texts.SetName("label")
            for text in places:
                texts.InsertNextValue(literal(text))
            points.GetPointData().AddArray(texts)
        self._mapper.SetInputData(points)


class SectionScene:
    def __init__(self, scene: Scene, length_unit: str | None, line_colours: Mapping[str, str]) -> None:
        self._scene = scene
        self._renderer = scene.plotter.renderers[0]
        self._unit = length_unit
        self._section: Section | None = None
        self._framed: tuple[float, ...] = ()
        self._grid = _Layer(scene, "section grid", -1, "#d5d9de")
        self.blocks = _Layer(scene, "section cuts", 0)
        self._ore = _Layer(scene, "section ore", 0.5, ORE, 1.5)
        self._outlines = _Layer(scene, "section outlines", 1, width=2)
        self._ground = _Layer(scene, "section ground", 1, GROUND, 3)
        self.traces = _Layer(scene, "section traces", 2, width=1.5)
        self._rims = _Layer(scene, "section rims", 3, "white")
        self._assays = _Layer(scene, "section assays", 4)
        self._picked = _Layer(scene, "section picked", 5, "red", 3)
        self._bar = _Layer(scene, "section scale bar", 6, width=3)
        self._names = _Labels(scene, "section holes", 11)
        self._below = _Labels(scene, "section bottom", 13, colour="#57606a")
        self._side = _Labels(scene, "section side", 13, centred=False, colour="#57606a")
        for row, (name, colour) in enumerate({**line_colours, "above cutoff": ORE}.items()):
            style = {"viewport": True, "font_size": 7, "color": colour, "name": f"section key {row}", "render": False}
            key = scene.plotter.add_text(literal(name), position=(0.985, 0.47 - 0.028 * row), **style)
            key.prop.justification_horizontal = "right"
            key.prop.bold = True

    def draw(self, section: Section, drawing: Drawing, *, block: int | None, interval: int | None) -> None:
        camera = self._renderer.GetActiveCamera()
        # The camera goes along with the section, so that it keeps its zoom and its place on the paper.
        focus = section.in_world(section.series.on_paper(np.array(camera.GetFocalPoint())))
        self._section, self._drawing, self._framed = section, drawing, ()
        self._look_at(focus)

        self.blocks.show(section, drawing.corners, drawing.block_colours)
        palette = np.array([pv.Color(colour).int_rgb for colour in OUTLINES], np.uint8)
        counts = [len(lines) for lines in drawing.outlines.values()]
        outlines = np.concatenate([np.zeros((0, 2, 2)), *drawing.outlines.values()])
        self._outlines.show(section, outlines, palette[np.arange(len(counts)).repeat(counts) % len(palette)])
        self._ore.show(section, drawing.ore)
        self._ground.show(section, drawing.ground)

        marks = drawing.marks(section)
        for layer, as_dot, as_line in ((self._rims, 12, 9), (self._assays, 8, 5), (self.traces, 4, 1.5)):
            layer.actor.GetProperty().SetPointSize(as_dot)
            layer.actor.GetProperty().SetLineWidth(as_line)
        self.traces.show(section, marks)
        self._rims.show(section, marks[drawing.is_assayed])
        self._assays.show(section, marks[drawing.is_assayed], drawing.segment_colours[drawing.is_assayed])

        edges = sides_of(drawing.corners[drawing.cells == block])
        self._picked.actor.GetProperty().SetPointSize(9)
        self._picked.actor.GetProperty().SetLineWidth(3 if interval is None else 9)
        self._picked.show(section, edges if interval is None else marks[drawing.rows == interval])

    def aim(self, section: Section, window: Array, aspect: float) -> None:
        """Fit a window of the paper into the view, with room for the legend on the right."""
        self._section = section
        width, height = np.ptp(window, axis=0)
        half_height = max(0.56 * height, width / DEPOSIT_WIDTH / aspect / 2)
        self._look_at(section.in_world(window.mean(axis=0) + (0.06 * half_height * aspect, 0.02 * half_height)))
        self._renderer.GetActiveCamera().SetParallelScale(half_height)

    def _look_at(self, focus: Array) -> None:
        assert self._section is not None
        series = self._section.series
        camera = self._renderer.GetActiveCamera()
        camera.SetFocalPoint(*focus)
        camera.SetPosition(*(focus + 3 * self._scene.diagonal * series.towards_eye))
        camera.SetViewUp(*series.up)

    def follow_camera(self, aspect: float) -> None:
        """Lay the grid, its labels and the scale bar over what the camera sees."""
        section = self._section
        assert section is not None
        camera = self._renderer.GetActiveCamera()
        camera.SetClippingRange(
            camera.GetDistance() - self._scene.diagonal, camera.GetDistance() + self._scene.diagonal
        )
        half = camera.GetParallelScale() * np.array([aspect, 1])
        window = section.series.on_paper(np.array(camera.GetFocalPoint())) + np.array([-half, half])
        framed = tuple(window.ravel())
        if framed == self._framed:
            return
        self._framed = framed
        (left, bottom), (right, top) = window
        gap = 0.02 * half[1]
        self._names.show(section, self._drawing.names(2 * half[1] * np.array(NAME_SIZE)))
        along, upwards = section.ticks(window, self._unit)
        lines = [[(tick.place, bottom), (tick.place, top)] for tick in along]
        lines += [[(left, tick.place), (right, tick.place)] for tick in upwards]
        self._grid.show(section, np.reshape(lines, (-1, 2, 2)))

        length = round_length(0.35 * half[0])
        end, level = right - 4 * gap, bottom + 5 * gap
        posts = [[(at, level), (at, level + gap)] for at in (end - length, end)]
        self._bar.show(section, np.array([[(end - length, level), (end, level)], *posts]))
        below = {tick.label: (tick.place, bottom + gap / 2) for tick in along}
        self._below.show(section, below | {f"{length:g} {self._unit or ''}": (end - length / 2, level + gap)})
        clear = [tick for tick in upwards if bottom + 4 * gap < tick.place < top - 3 * gap]
        self._side.show(section, {tick.label: (left + gap, tick.place) for tick in clear})
