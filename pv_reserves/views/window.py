"""The window of a scene, and the charts beside it."""

from typing import Any

import pandas as pd
import pyvista as pv
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pv_reserves.views.charts import chart
from pv_reserves.views.opengl import require_opengl
from pv_reserves.views.report import as_png
from pv_reserves.views.style import styled


def new_plotter(panes: int, *, off_screen: bool | None = None) -> Any:
    """Make a window with a scene on the left, and a column of `panes` on its right."""
    require_opengl()
    layout: dict[str, Any] = {"window_size": [1200, 860]}
    if panes > 0:
        layout = {
            "window_size": [1500, 860],
            "shape": (panes, 2),
            "groups": [(slice(None), 0)],
            "col_weights": [2.1, 1],
            "border": False,
        }
    with pv.vtk_verbosity("error"):  # VTK warns of a missing display, and then renders without one.
        plotter: Any = pv.Plotter(off_screen=off_screen, title="pv_reserves", **layout)
    plotter.set_background("white")
    return plotter


def add_to_pane(plotter: Any, pane: int, drawn: Any) -> None:
    """Put one of PyVista's charts in a pane, and make the scene the active view again."""
    plotter.subplot(pane, 1)
    plotter.add_chart(drawn)
    plotter.subplot(0, 0)


def _figure_of(table: pd.DataFrame) -> Figure:
    with styled():
        figure = Figure(layout="constrained")
        FigureCanvasAgg(figure)  # This gives the figure a canvas that PyVista can take pixels from.
        chart(table, ax=figure.subplots())
    return figure


def chart_png(table: pd.DataFrame) -> bytes:
    figure = _figure_of(table)
    figure.set_size_inches(4.8, 3)
    return as_png(figure, 150)


def add_chart(plotter: Any, pane: int, table: pd.DataFrame) -> None:
    """Draw a filter's table in a pane."""
    pasted = pv.ChartMPL(_figure_of(table), redraw_on_render=False)
    pasted.border_width = 0
    add_to_pane(plotter, pane, pasted)
