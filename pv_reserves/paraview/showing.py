"""How our outputs first appear."""

from typing import Any

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import GHOSTS, Blocks
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.samples import AnyData, Drillholes, Wireframe
from pv_reserves.paraview import arrays, colours
from pv_reserves.paraview.charts import Chart, chart_of
from pv_reserves.paraview.server import PREFIX, assign, helper, registered, rgb

AS_SAVED = "set up"
"""The annotation of a display that is never changed. Any other says what the display was set up for."""

ASSOCIATIONS = {"point": 0, "cell": 1}
LINES = {"line": 1, "dashed": 2, "dotted": 3, "points": 0, "joined": 1}
CIRCLE = 4
BOTTOM_RIGHT = 1


def set_up(shown: Any, source: Any) -> None:
    """Set up the display of one of our proxies, unless that has been done for the same arrays."""
    if shown.GetAnnotation(PREFIX) == AS_SAVED:
        return
    algorithm = source.GetClientSideObject()
    output = algorithm.GetOutputDataObject(0) if algorithm else None
    if not shown.HasAnnotation(PREFIX):
        shown.SetAnnotation(PREFIX, "empty")
    try:
        if shown.GetXMLName() == "XYChartRepresentation" and output and output.IsA("vtkTable"):
            table = Table(output)
            chart = chart_of(table, _grade_unit(table, algorithm))
            if chart is not None and _is_news(shown, repr(chart)):
                _draw_chart(shown, chart)
        elif shown.GetProperty("ColorArrayName") and output and output.IsA("vtkDataSet") and output.GetNumberOfCells():
            show_data(shown, output)
    except InputError:
        pass  # The filter has reported its failure.


def _is_news(shown: Any, what: str) -> bool:
    is_news = shown.GetAnnotation(PREFIX) != what
    shown.SetAnnotation(PREFIX, what)
    return bool(is_news)


def show_data(shown: Any, output: Any) -> None:
    """Show blocks, holes, samples or a wireframe as a geologist expects them."""
    if output.IsA("vtkPolyData") and output.GetNumberOfPolys():
        if _is_news(shown, Wireframe.noun):
            colour_by(shown, None, None)
            assign(shown, DiffuseColor=rgb("#c9b28a"), AmbientColor=rgb("#c9b28a"), Opacity=0.35)
        return
    data = AnyData.wrap(output, lambda message: None)
    if isinstance(data, Blocks):
        name = data.active_name
        is_hollowed = bool(output.GetCellData().HasArray(GHOSTS))
        if _is_news(shown, f"{name} {is_hollowed}" + ("" if data.layout.is_dense else " sparse")):
            colour_by(shown, data, name)
            shown.SetRepresentationType(_representation(data, name, is_hollowed))
        return
    name = next(iter(arrays.grades(data) + arrays.codes(data)), None)
    if _is_news(shown, str(name)):
        colour_by(shown, data, name)
        if isinstance(data, Drillholes):
            assign(shown, RenderLinesAsTubes=1, LineWidth=6)
        else:
            assign(shown, RenderPointsAsSpheres=1, PointSize=7)


def _representation(blocks: Blocks, name: str | None, is_hollowed: bool) -> str:
    if not blocks.layout.is_dense:
        return "Surface With Edges" if name is None else "Surface"
    # The outside of a dense model is mostly blocks that are not estimated, so a slice shows more.
    return "Outline" if name is None else "Surface" if is_hollowed else "Slice"


def colour_by(shown: Any, data: Data | None, name: str | None) -> None:
    if data is None or name is None:
        helper(shown, "ColorArrayName").SetInputArrayToProcess(0, "")
    else:
        manager = shown.GetSessionProxyManager()
        table = colours.colour_map(manager, data, name)
        colours.prepare_maps(manager, data)
        helper(shown, "ColorArrayName").SetInputArrayToProcess(ASSOCIATIONS[data.association], name)
        helper(shown, "LookupTable").Set(table)
    shown.UpdateVTKObjects()


def _grade_unit(table: Table, algorithm: Any) -> str | None:
    if "grade_unit" in table:
        return str(table["grade_unit"][0]) or None
    names = [getattr(algorithm, key, None) for key in ("grade", "array", "estimate", "truth")]
    units = [data.unit_of(name) for data in algorithm.present_inputs().values() for name in names if name]
    return next(filter(None, units), None)


def _draw_chart(shown: Any, chart: Chart) -> None:
    def by_series(value_of: Any) -> list[str]:
        return [str(part) for one in chart.series for part in (one.column, *value_of(one))]

    visibility = helper(shown, "SeriesVisibility")
    names = [visibility.GetAsString(number) for number in range(0, visibility.GetNumberOfElements(), 2)]
    drawn = [one.column for one in chart.series]
    assign(
        shown,
        UseIndexForXAxis=0,
        XArrayName=chart.x,
        SeriesVisibility=[text for name in dict.fromkeys(names + drawn) for text in (name, str(int(name in drawn)))],
        SeriesLabel=by_series(lambda one: [one.label]),
        SeriesColor=by_series(lambda one: rgb(one.colour)),
        SeriesLineStyle=by_series(lambda one: [LINES[one.style]]),
        SeriesLineThickness=by_series(lambda one: [2.5 if one.style in ("line", "joined") else 1.2]),
        SeriesMarkerStyle=by_series(lambda one: [CIRCLE if one.style in ("points", "joined") else 0]),
        SeriesMarkerSize=by_series(lambda one: [7]),
        SeriesPlotCorner=by_series(lambda one: [BOTTOM_RIGHT if one.on_right else 0]),
    )
    shown.SetAnnotation(f"{PREFIX} titles", "\n".join((chart.bottom, chart.left, chart.right, chart.legend)))
    for view in registered(shown.GetSessionProxyManager(), "views"):
        if view.GetXMLName() == "XYChartView":
            title_axes(view)
            if not view.HasObserver("UserEvent"):
                view.AddObserver("UserEvent", lambda *_: None)  # This only marks it as watched.
                view.AddObserver("UpdateEvent", lambda view, _: title_axes(view))


def title_axes(view: Any) -> None:
    """Give a view the titles of its newest chart, and hide earlier charts of ours that have other axes."""
    key = f"{PREFIX} titles"
    listed = helper(view, "Representations")
    charts = [listed.GetAsProxy(number) for number in range(listed.GetNumberOfElements())]
    charts = [one for one in charts if one.HasAnnotation(key) and helper(one, "Visibility").GetAsInt()]
    if not charts or view.GetAnnotation(key) == charts[-1].GetAnnotation(key):
        return
    titles = charts[-1].GetAnnotation(key)
    view.SetAnnotation(key, titles)
    for earlier in charts[:-1]:
        if earlier.GetAnnotation(key) != titles:
            assign(earlier, Visibility=0)
    bottom, left, right, legend = titles.split("\n")
    assign(view, BottomAxisTitle=bottom, LeftAxisTitle=left, RightAxisTitle=right, ShowRightAxisGrid=0)
    assign(view, LegendLocation=legend, LegendFontSize=11)
    if bottom.startswith("Position"):  # A northing would otherwise be written as 7.4121e+6.
        assign(view, BottomAxisLabelNotation="Fixed", BottomAxisLabelPrecision=0)
    for side in ("Bottom", "Left", "Right"):
        assign(view, **{f"{side}AxisTitleFontSize": 12, f"{side}AxisTitleBold": 0, f"{side}AxisLabelFontSize": 11})
