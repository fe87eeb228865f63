"""The interactive scene: a block model beside its charts. Nothing in it estimates or simulates."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves.checks import ANY, Limits, as_tuple, choice
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._recovery import GradeTonnage
from pv_reserves.runtime.compiled import Array
from pv_reserves.views import plotting
from pv_reserves.views.panes import BlockPane, CurvePane
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import INK, Scene, bounds_of, corners_of, draw_data
from pv_reserves.views.style import SERIES
from pv_reserves.views.tables import figures, tonnage

SECTIONS = {"no section": None, "x": 0, "y": 1, "z": 2}


class Method:
    """One estimate or distribution, and the single grade per block that shows it."""

    def __init__(self, blocks: Blocks, array: str, density: str | float) -> None:
        self.blocks, self.distribution = blocks, blocks.distribution(array)
        self._tabulate = GradeTonnage(array=array, density=density)
        self._tabulate.SetInputDataObject(0, blocks.vtk)

    @cached_property
    def summary(self) -> tuple[str, Array]:
        name = self.distribution.name
        localized = next(
            (other for other in self.blocks.names if self.blocks.about(other).get("localizes") == name), None
        )
        if localized:
            return "localized", self.blocks.scalars(localized)
        return ("mean" if self.distribution.grades.shape[1] > 1 else "estimate"), self.distribution.means

    def reserves(self, cutoffs: Any) -> Table:
        self._tabulate.cutoffs = cutoffs
        return Table(self._tabulate())


class Explorer:
    """The window of `view`. Its widgets set `cutoff`, `method`, `realization`, `section` and `block`, and
    so can you.
    """

    def __init__(
        self,
        dataset: Any,
        arrays: str | Sequence[str] | None,
        *,
        density: str | float,
        samples: Any = None,
        cutoff: float | None = None,
        charts: Sequence[pd.DataFrame] = (),
    ) -> None:
        self._blocks = blocks = Blocks(dataset)
        names = as_tuple(arrays) if arrays else blocks.estimates
        if not names:
            raise InputError("The block model has no estimate or simulation. Name the arrays of grades to view.")
        labels = [blocks.about(name).get("method", name) for name in names]
        labels = labels if len(set(labels)) == len(labels) else list(names)
        self._methods = {label: Method(blocks, name, density) for label, name in zip(labels, names, strict=True)}
        self._method = "simulation" if "simulation" in self._methods else labels[-1]
        first, grades = self._methods[self._method].distribution, self._methods[self._method].summary[1]
        low, middle, high = np.nanquantile(grades, [0, 0.5, 0.99])
        self._cutoff = float(f"{middle:.2g}") if cutoff is None else ANY.one("cutoff", cutoff)
        self._cutoffs = np.linspace(min(0, low, self._cutoff), max(high, self._cutoff, low + 1e-9), 41)
        self._realization, self._axis, self._position, self._block = 0, "no section", 0.5, None
        self._owners: Array = np.zeros(0, int)

        self.plotter = plotting.new_plotter(2 + len(charts))
        self.plotter.disable_anti_aliasing()  # Without a graphics card it would take most of each frame.
        data = None if samples is None else plotting.located(samples)
        bounds = bounds_of(corners_of(blocks, first.known), *([] if data is None else [data.points]))
        self._scene = Scene(self.plotter, Scale.for_values(first.grade, grades, first.about), bounds)
        curves = {label: method.reserves(self._cutoffs) for label, method in self._methods.items()}
        self._curves, self._histogram = (
            CurvePane(self.plotter, 0, curves),
            BlockPane(self.plotter, 1, self._scene.scale.title),
        )
        for pane, table in enumerate(charts, 2):
            plotting.add_chart(self.plotter, pane, table)
        flat = blocks.grid.shape[2] == 1
        if data is not None:
            draw_data(self._scene, data, plotting.grades_of(data, first.grade), lift=2 * blocks.grid.size[2] * flat)
        self._scene.legend()
        self._scene.frame(blocks.metadata["length_unit"], flat=flat)
        self.plotter.camera.parallel_scale *= 1.15
        self.widgets: dict[str, Any] = {}
        self._add_widgets()
        self._redraw()

    def show(self) -> Any:
        """Open the window; in Jupyter, a live picture of it, which needs the extra `jupyter`."""
        # trame's own toolbar would cover the caption.
        streamed = {"jupyter_backend": "server", "jupyter_kwargs": {"add_menu": False}}
        return self.plotter.show(**(streamed if self.plotter.notebook else {}))

    @property
    def cutoff(self) -> float:
        return self._cutoff

    @cutoff.setter
    def cutoff(self, value: float) -> None:
        self._cutoff = ANY.one("cutoff", value)
        self._redraw()

    @property
    def method(self) -> str:
        return self._method

    @method.setter
    def method(self, label: str) -> None:
        self._method = choice("method", label, self._methods)
        self._redraw()

    @property
    def realization(self) -> int:
        """Counted from 1; 0 shows the localized model, or else the mean. Methods without realizations ignore it."""
        return self._realization

    @realization.setter
    def realization(self, number: int) -> None:
        self._realization = Limits(0, self._most_realizations, whole=True).one("realization", number)
        self._redraw()

    @property
    def section(self) -> tuple[str, float] | None:
        """An axis of the model, and a share of the way along it. Blocks in front of the section are hidden."""
        return None if SECTIONS[self._axis] is None else (self._axis, self._position)

    @section.setter
    def section(self, section: tuple[str, float] | None) -> None:
        axis, position = section or ("no section", self._position)
        self._axis, self._position = choice("The axis", axis, SECTIONS), Limits(0, 1).one("The position", position)
        self._redraw()

    @property
    def block(self) -> int | None:
        """The block whose distribution is shown. A right click picks it."""
        return self._block

    @block.setter
    def block(self, cell: int) -> None:
        self._block = Limits(0, self._blocks.grid.count - 1, whole=True).one("block", cell)
        centre = self._blocks.grid.centres(np.array([self._block]))[0]
        self._scene.outline(self._blocks.grid, centre)
        self._describe_block()
        self.plotter.render()

    @property
    def _most_realizations(self) -> int:
        return max((m.distribution.grades.shape[1] for m in self._methods.values() if m.distribution.joint), default=0)

    def _add_widgets(self) -> None:
        def slider(name: str, limits: tuple[float, float], value: float, column: int, layout: str, act: Any) -> None:
            ends = {"pointa": (0.06 + 0.31 * column, 0.07), "pointb": (0.30 + 0.31 * column, 0.07)}
            look = {
                "color": INK,
                "style": None,
                "title_height": 0.018,
                "slider_width": 0.02,
                "tube_width": 0.004,
                "fmt": layout,
            }
            # PyVista calls back as it adds a widget, before there is anything to redraw.
            self.widgets[name] = self.plotter.widgets.add_slider_widget(
                lambda value: name in self.widgets and act(value),
                limits,
                value=value,
                title=name,
                interaction_event="end",
                **ends,
                **look,
            )
            self.widgets[name].GetRepresentation().SetSliderLength(0.015)
            self.widgets[name].GetRepresentation().SetEndCapWidth(0)

        def buttons(names: Sequence[str], chosen: str, group: str, top: int, act: Any) -> None:
            for row, name in enumerate(names):
                place = (15.0, float(top - 26 * row))
                self.widgets[name] = self.plotter.widgets.add_radio_button_widget(
                    partial(act, name),
                    group,
                    value=name == chosen,
                    position=place,
                    size=18,
                    border_size=2,
                    color_on=SERIES[0],
                )
                self.plotter.add_text(
                    name.replace("_", " "), position=(place[0] + 26, place[1]), font_size=8, color=INK
                )

        slider(
            "cutoff",
            (self._cutoffs[0], self._cutoffs[-1]),
            self._cutoff,
            0,
            "",
            lambda at: setattr(self, "cutoff", float(f"{at:.3g}")),
        )
        if self._most_realizations:
            slider(
                "realization",
                (0, self._most_realizations),
                0,
                1,
                "",
                lambda at: setattr(self, "realization", round(at)),
            )
        if self._blocks.grid.shape[2] > 1:
            slider(
                "section",
                (0, 1),
                0.5,
                2,
                "",
                lambda at: setattr(self, "section", (self.section or ("y", at))[:1] + (at,)),
            )
            buttons(
                list(SECTIONS),
                self._axis,
                "section",
                200,
                lambda axis: setattr(self, "section", (axis, self._position)),
            )
        buttons(
            list(self._methods), self._method, "method", 220 + 26 * len(self._methods), partial(setattr, self, "method")
        )
        self.plotter.iren.add_observer("RightButtonPressEvent", self._pick)

    def _pick(self, *_: Any) -> None:
        picker, actor = pv._vtk.vtkCellPicker(), self.plotter.renderers[0].actors.get("blocks")
        if actor is not None:
            picker.PickFromListOn()
            picker.AddPickList(actor)
            picker.SetTolerance(1e-7)
            if picker.Pick(*self.plotter.iren.get_event_position(), 0, self.plotter.renderers[0]):
                self.block = int(self._owners[picker.GetCellId()])

    def _redraw(self) -> None:
        method, blocks = self._methods[self._method], self._blocks
        what, values = method.summary
        if method.distribution.joint and self._realization:
            number = min(self._realization, method.distribution.grades.shape[1])
            what, values = f"realization {number}", np.ascontiguousarray(method.distribution.grades[:, number - 1])
        shown, axis = plotting.above(values, self._cutoff), SECTIONS[self._axis]
        if axis is not None:
            count = blocks.grid.shape[axis]
            layer = min(int(self._position * count), count - 1)
            behind = plotting.in_layer(blocks, axis, *((0, layer) if axis == 2 else (layer, count)))
            shown = (shown & behind) | (plotting.in_layer(blocks, axis, layer, layer) & method.distribution.known)
        self.plotter.subplot(0, 0)
        self._owners = self._scene.blocks(blocks, values, shown)

        row = method.reserves([self._cutoff])
        unit, band = row["grade_unit"][0], ""
        if "tonnes_p10" in row:
            band = f"  (P10 {tonnage(row['tonnes_p10'][0])}, P90 {tonnage(row['tonnes_p90'][0])})"
        grade = f" at {figures(row['grade'][0])} {unit}" if row["tonnes"][0] else ""
        self.caption = (
            f"{self._method}, {what}\nExpected above {self._cutoff:g} {unit}: {tonnage(row['tonnes'][0])}{grade}{band}"
        )
        self.plotter.add_text(
            self.caption, position="upper_left", font_size=10, color=INK, name="caption", render=False
        )
        self._curves.mark(self._cutoff)
        self._describe_block()
        self._sync_widgets()
        self.plotter.render()

    def _describe_block(self) -> None:
        if self._block is not None:
            grades = self._methods[self._method].distribution.grades[self._block]
            self._histogram.show(self._blocks.describe_block(self._block), grades, self._cutoff)

    def _sync_widgets(self) -> None:
        values = {"cutoff": self._cutoff, "realization": self._realization, "section": self._position}
        for name, widget in self.widgets.items():
            if name in values:
                widget.GetRepresentation().SetValue(values[name])
                widget.GetRepresentation().ShowSliderLabelOff()
                widget.GetRepresentation().SetTitleText(name if name == "section" else f"{name} {values[name]:g}")
            else:
                widget.GetRepresentation().SetState(name in (self._method, self._axis))
