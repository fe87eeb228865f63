"""The sliders and buttons of the interactive scene."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

from pv_reserves.views.scene import INK
from pv_reserves.views.style import SERIES

ROW_HEIGHT = 26
"""The distance between two buttons, in pixels."""


class Controls:
    """Widgets that report what the user does, and can be set to show a state that was reached in another way."""

    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self.widgets: dict[str, Any] = {}
        self._slider_names: set[str] = set()

    def add_slider(
        self, name: str, limits: tuple[float, float], value: float, column: int, on_release: Callable[[float], None]
    ) -> None:
        """Add a slider in one of three columns along the bottom of the scene."""

        def released(position: float) -> None:
            # PyVista also calls back while it adds the widget, before there is anything to redraw.
            if name in self.widgets:
                on_release(position)

        slider = self._plotter.widgets.add_slider_widget(
            released,
            limits,
            value=value,
            title=name,
            interaction_event="end",
            pointa=(0.06 + 0.31 * column, 0.07),
            pointb=(0.30 + 0.31 * column, 0.07),
            color=INK,
            style=None,
            title_height=0.018,
            slider_width=0.02,
            tube_width=0.004,
            fmt="",
        )
        slider.GetRepresentation().SetSliderLength(0.015)
        slider.GetRepresentation().SetEndCapWidth(0)
        slider.GetRepresentation().ShowSliderLabelOff()
        self.widgets[name] = slider
        self._slider_names.add(name)

    def add_buttons(
        self, group: str, names: Sequence[str], chosen: str, top: int, on_press: Callable[[str], None]
    ) -> None:
        """Add a column of radio buttons at the left edge. The first is `top` pixels above the bottom."""
        left = 15.0
        for row, name in enumerate(names):
            height = float(top - ROW_HEIGHT * row)
            self.widgets[name] = self._plotter.widgets.add_radio_button_widget(
                partial(on_press, name),
                group,
                value=name == chosen,
                position=(left, height),
                size=18,
                border_size=2,
                color_on=SERIES[0],
            )
            self._plotter.add_text(name.replace("_", " "), position=(left + 26, height), font_size=8, color=INK)

    def show_state(self, sliders: Mapping[str, tuple[float, str]], pressed: Collection[str]) -> None:
        """Give each slider its value and its title, and light the buttons that are `pressed`."""
        for name, widget in self.widgets.items():
            representation = widget.GetRepresentation()
            if name in self._slider_names:
                value, title = sliders[name]
                representation.SetValue(value)
                representation.SetTitleText(title)
            else:
                representation.SetState(name in pressed)
