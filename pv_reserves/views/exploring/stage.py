"""The explorer's scene: the ore in 3-D among the holes, or one section."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.runtime.compiled import Array
from pv_reserves.views.exploring.section_scene import SectionScene
from pv_reserves.views.exploring.selection import Selection, View
from pv_reserves.views.frame import add_frame, aim_camera
from pv_reserves.views.layers import above
from pv_reserves.views.scene import Scene, is_end_on, lift_above

IN_SPACE = ("blocks", "traces", "drillholes", "samples", "rims", "picked", "floor", "coordinates", "north")
"""What the names of the actors of the 3-D scene start with. A user's own actors are always shown."""


class Stage:
    """Draws each view into the first renderer of a plotter, and redraws only what has changed."""

    def __init__(self, plotter: Any, view: View) -> None:
        explored = view.explored
        self._plotter = plotter
        self._renderer = plotter.renderers[0]
        self._view = view
        self._scene = Scene(plotter, view.scale, explored.bounds, from_east=is_end_on(explored.layout))
        add_frame(self._scene, explored.length_unit, flat=explored.is_flat)
        self._section = SectionScene(self._scene, explored.length_unit, explored.line_colours)
        self._scene.legend()
        self._in_space: Selection | None = None
        self._holes_drawn: object = None
        self._cell_of_face: Array = np.zeros(0, int)
        self._direction: object = "not yet aimed"
        self._aspect = 1.0
        self._aimed: tuple[float, ...] = ()
        self._pressed_at: Array | None = None
        self._renderer.AddObserver("StartEvent", self._before_render)

    def draw(self, view: View) -> None:
        self._view = view
        self._plotter.subplot(0, 0)
        if view.scale is not self._scene.scale:
            self._scene.scale = view.scale
            self._plotter.remove_scalar_bar(render=False)
            self._scene.legend()
        if view.chosen.direction != self._direction:
            self._direction = view.chosen.direction
            self._plotter.enable_custom_trackball_style(left="rotate" if view.section is None else "pan")
            self.aim()
        if view.section is None:
            self._draw_in_space(view)
        else:
            self._section.draw(view.section, view.drawing, block=view.chosen.block, interval=view.chosen.interval)
        for name, actor in self._renderer.actors.items():
            if name.startswith("section "):
                actor.SetVisibility(view.section is not None)
            elif name.split("-")[0].split(" ")[0] in IN_SPACE:
                actor.SetVisibility(view.section is None)
        self._renderer.ResetCameraClippingRange()

    def _draw_in_space(self, view: View) -> None:
        explored, scene = view.explored, self._scene
        of_blocks = replace(view.chosen, block=None, interval=None, position=0, corridor=None)
        if of_blocks != self._in_space:
            self._in_space = of_blocks
            layout = view.method.layout
            rows = scene.blocks(layout, view.values, above(view.grades, view.chosen.cutoff))
            self._cell_of_face = layout.cells_of(rows)
        if explored.drilling is not None and self._holes_drawn is not view.scale:
            self._holes_drawn = view.scale
            self._plotter.remove_actor("drillholes", render=False)
            scene.data(explored.drilling, view.shown_assays, lift=lift_above(explored.grid))
        if view.chosen.block is None:
            self._plotter.remove_actor("picked", render=False)
        else:
            scene.outline(explored.grid, explored.grid.centres(np.array([view.chosen.block]))[0])

    def _current_aspect(self) -> float:
        left, bottom, right, top = self._renderer.GetViewport()
        width, height = self._plotter.render_window.GetSize()
        return float(max(width * (right - left), 1) / max(height * (top - bottom), 1))

    def aim(self) -> None:
        """Show the whole deposit."""
        view = self._view
        self._aspect = self._current_aspect()
        if view.section is None:
            aim_camera(self._scene, view.explored.is_flat)
        else:
            self._section.aim(view.section, view.explored.window(view.section.series), self._aspect)
        self._aimed = self._camera()

    def _camera(self) -> tuple[float, ...]:
        camera = self._renderer.GetActiveCamera()
        return (camera.GetParallelScale(), *np.round(camera.GetPosition(), 3))

    def _before_render(self, *event: Any) -> None:
        aspect = self._current_aspect()
        if aspect != self._aspect and self._camera() == self._aimed:
            self.aim()  # The window has changed its shape, and the user has not moved the camera.
        if self._view.section is not None:
            self._section.follow_camera(aspect)

    def on_click(self, picked: Callable[[int | None, int | None], object]) -> None:
        """Report what is clicked: with the right button, or with the left one if that does not move the camera."""
        interactor = self._plotter.iren.interactor

        def pick(*event: Any) -> None:
            x, y = interactor.GetEventPosition()
            if self._renderer.IsInViewport(x, y) and (found := self._pick(x, y)) != (None, None):
                picked(*found)

        def press(*event: Any) -> None:
            self._pressed_at = np.array(interactor.GetEventPosition())

        def release(*event: Any) -> None:
            pressed_at, self._pressed_at = self._pressed_at, None
            if pressed_at is not None and np.abs(pressed_at - interactor.GetEventPosition()).max() <= 2:
                pick()

        interactor.AddObserver("RightButtonPressEvent", pick)
        interactor.AddObserver("LeftButtonPressEvent", press, 1)
        # The style keeps the release of a button to itself, and then says that its interaction has ended.
        interactor.AddObserver("EndInteractionEvent", release)

    def _pick(self, x: int, y: int) -> tuple[int | None, int | None]:
        """The cell of the grid, or else the interval or sample, at a pixel."""
        view = self._view
        if view.section is not None:
            mark = self._hit(self._section.traces.actor, x, y, 0.003)
            if mark is not None:
                return None, int(view.drawing.rows[mark[1]])
            face = self._hit(self._section.blocks.actor, x, y, 1e-7)
            return None if face is None else int(view.drawing.cells[face[1]]), None
        actors = self._renderer.actors
        face = self._hit(actors.get("blocks"), x, y, 1e-7)
        mark = self._hit(actors.get("traces") or actors.get("samples"), x, y, 0.003)
        if mark is not None and (face is None or mark[0] < face[0]):
            return None, mark[1]
        return None if face is None else int(self._cell_of_face[face[1]]), None

    def _hit(self, actor: Any, x: int, y: int, tolerance: float) -> tuple[float, int] | None:
        """The distance from the camera to the cell of an actor at a pixel, and the number of that cell."""
        if actor is None:
            return None
        picker = pv._vtk.vtkCellPicker()
        picker.PickFromListOn()
        picker.AddPickList(actor)
        picker.SetTolerance(tolerance)
        if not picker.Pick(x, y, 0, self._renderer):
            return None
        eye = np.array(self._renderer.GetActiveCamera().GetPosition())
        return float(np.linalg.norm(eye - picker.GetPickPosition())), int(picker.GetCellId())
