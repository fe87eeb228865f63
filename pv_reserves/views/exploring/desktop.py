"""The explorer's own window: a panel of controls, the scene, and a column of charts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves.errors import InputError
from pv_reserves.views.control import Control
from pv_reserves.views.diagrams import Diagram
from pv_reserves.views.scene import INK, literal
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.window import add_chart, add_to_pane, new_plotter

LIVE_CHARTS = 3
PANEL, SCENE = 0.135, 0.73
"""Where the panel and the scene end, as shares of the window's width."""

SLIDER_HEIGHT = 0.06
RELEASED_GROUPS = ("method", "direction", "metal")
"""In `widgets`, their buttons go by their labels alone."""


class Desktop:
    def __init__(self, charts: Sequence[pd.DataFrame]) -> None:
        self._panes = LIVE_CHARTS + len(charts)
        self.plotter = plotter = new_plotter(self._panes + 1)
        plotter.disable_anti_aliasing()  # Without a graphics card it would take most of each frame.
        plotter.renderers[-1].set_background("#f3f4f6")
        self.widgets: dict[str, Any] = {}
        self._fields: dict[str, Control] = {}
        self._typed = ""
        self._caption = ""
        self._add_text("caption", (0.01, 0.99))
        self._add_text("facts", (0.01, 0.04))
        self.set_visible(True)
        self._charts = [self._new_chart(pane) for pane in range(LIVE_CHARTS)]
        for pane, table in enumerate(charts, start=LIVE_CHARTS):
            add_chart(plotter, pane, table)
        plotter.iren.add_observer("KeyPressEvent", self._type_cutoff)

    def set_visible(self, is_visible: bool) -> None:
        """A web page has its own controls and charts, and takes only the scene."""
        scene, *panes, panel = self.plotter.renderers
        scene.SetViewport((PANEL, 0, SCENE, 1) if is_visible else (0, 0, 1, 1))
        panel.SetViewport(0, 0, PANEL, 1)
        for number, pane in enumerate(panes):
            pane.SetViewport(SCENE, 1 - (number + 1) / self._panes, 1, 1 - number / self._panes)
        for renderer in (*panes, panel):
            renderer.SetDraw(is_visible)
            renderer.SetInteractive(is_visible)
        for widget in self.widgets.values():
            widget.SetProcessEvents(is_visible)
        for name in ("caption", "facts"):
            scene.actors[name].SetVisibility(is_visible)

    def _new_chart(self, pane: int) -> Any:
        chart = pv.Chart2D()
        chart.border_width = 0
        chart.background_color = "white"
        for axis in (chart.x_axis, chart.y_axis):
            axis.label_size = axis.tick_label_size = 13
        chart.GetTitleProperties().SetFontSize(15)
        add_to_pane(self.plotter, pane, chart)
        return chart

    def add_controls(self, fields: Sequence[Control]) -> None:
        """Put the sliders at the top of the panel, and under them a group of buttons for each choice."""
        self.plotter.subplot(self._panes, 1)
        sliders = [field for field in fields if field.limits]
        for number, field in enumerate(sliders):
            self._add_slider(field, 1 - SLIDER_HEIGHT * (number + 0.4))
        choices = [field for field in fields if field.options]
        height = (1 - SLIDER_HEIGHT * len(sliders)) * self.plotter.window_size[1] - 10
        row = min(22, height / sum(len(field.options or ()) + 1.4 for field in choices))
        for field in choices:
            height -= 1.4 * row
            self.plotter.add_text(field.label, position=(10, height), font_size=7, color="#57606a", render=False)
            for label, value in (field.options or {}).items():
                height -= row
                self._add_button(field, label, value, height)
        self.plotter.subplot(0, 0)

    def _add_slider(self, field: Control, height: float) -> None:
        assert field.limits is not None
        low, high, step = field.limits

        def released(position: float) -> None:
            # PyVista also calls back while it adds the widget, before there is anything to redraw.
            if field.name in self.widgets:
                self._change(field.name, round(round(position / step) * step, 12))

        slider = self.plotter.widgets.add_slider_widget(
            released,
            (low, high),
            value=field.value,
            title=field.label,
            interaction_event="end",
            pointa=(0.08, height),
            pointb=(0.92, height),
            color=INK,
            style=None,
            title_height=0.017,
            slider_width=0.018,
            tube_width=0.003,
            fmt="",
        )
        slider.GetRepresentation().SetSliderLength(0.04)
        slider.GetRepresentation().SetEndCapWidth(0)
        slider.GetRepresentation().ShowSliderLabelOff()
        self.widgets[field.name] = slider

    def _add_button(self, field: Control, label: str, value: Any, height: float) -> None:
        self.widgets[_key(field, label)] = self.plotter.widgets.add_radio_button_widget(
            partial(self._change, field.name, value),
            field.name,
            value=label == field.chosen,
            position=(15.0, float(height)),
            size=16,
            border_size=2,
            color_on=SERIES[0],
        )
        text = literal(label.replace("_", " "))
        self.plotter.add_text(text, position=(38, height), font_size=7, color=INK, render=False)

    def _change(self, name: str, value: Any) -> None:
        try:
            self._fields[name].on_change(value)
        except InputError as error:
            self._show_controls()
            self._say(str(error))

    def on_keys(self, actions: Mapping[str, Callable[[], object]]) -> None:
        for key, action in actions.items():
            self.plotter.iren.add_key_event(key, partial(lambda act: act(), action))

    def _type_cutoff(self, interactor: Any, _: str) -> None:
        """Digits followed by Enter set the cutoff."""
        letter, key = interactor.GetKeyCode(), interactor.GetKeySym()
        if letter and letter in "0123456789.,":
            interactor.SetKeyCode("\0")  # VTK would take a 3 as the order to draw in stereo.
            self._typed += letter.replace(",", ".")
        elif key == "BackSpace":
            self._typed = self._typed[:-1]
        elif key in ("Return", "KP_Enter") and self._typed:
            typed, self._typed = self._typed, ""
            self._change("cutoff", float(typed) if typed.replace(".", "", 1).isdigit() else typed)
            return
        else:
            return
        self._say(f"Cutoff: {self._typed}_ and Enter" if self._typed else "")

    def _say(self, message: str) -> None:
        self._write("caption", f"{self._caption}\n{message}".rstrip())
        self.plotter.render()

    def _add_text(self, name: str, position: tuple[float, float]) -> None:
        text = self.plotter.add_text("", position=position, viewport=True, font_size=8, color=INK, name=name)
        text.prop.background_color, text.prop.background_opacity = "white", 0.85
        text.prop.justification_vertical = "top" if position[1] > 0.5 else "bottom"

    def _write(self, name: str, text: str) -> None:
        self.plotter.renderers[0].actors[name].input = literal(text)

    def show(
        self, caption: str, facts: Mapping[str, str], fields: Sequence[Control], charts: Sequence[Diagram]
    ) -> None:
        self._fields = {field.name: field for field in fields}
        self._caption = caption
        self._write("caption", caption)
        self._write("facts", "\n".join(f"{name}: {fact}" for name, fact in facts.items()))
        self._show_controls()
        for chart, diagram in zip(self._charts, charts, strict=True):
            _draw(chart, diagram)

    def _show_controls(self) -> None:
        for field in self._fields.values():
            if field.limits:
                slider = self.widgets[field.name].GetRepresentation()
                slider.SetValue(field.value)
                slider.SetTitleText(f"{field.label}: {field.value:g}" if field.is_typed else field.label)
            for label in field.options or ():
                self.widgets[_key(field, label)].GetRepresentation().SetState(label == field.chosen)


def _key(field: Control, label: str) -> str:
    return label if field.name in RELEASED_GROUPS else f"{field.name}: {label}"


def _draw(chart: Any, diagram: Diagram) -> None:
    chart.clear()
    chart.title, chart.x_label, chart.y_label = map(literal, diagram[:3])
    for curve in diagram.curves:
        known = np.isfinite(curve.y)
        x, y = curve.x[known], curve.y[known]
        if curve.top is not None:
            chart.area(x, y, curve.top[known], color=pv.Color(curve.colour, opacity=0.25))
        elif curve.style == "points" and len(x):
            chart.scatter(x, y, color=curve.colour, size=7, label=literal(curve.label))
        elif len(x) > 1:
            chart.line(x, y, color=curve.colour, width=2, label=literal(curve.label))
    chart.x_range, chart.y_range = diagram.limits
    if diagram.marker is not None:
        chart.line([diagram.marker] * 2, diagram.limits[1], color=REFERENCE, style="--")
