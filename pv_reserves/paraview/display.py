"""Choose the axes of a new chart of one of our tables. A plugin's XML can ask for a chart, but not for its columns."""

import sys
from functools import cache
from typing import Any

PREFIX = "Reserves"

CHARTS: dict[str, tuple[str, tuple[str, ...], bool]] = {
    # filter: the x column, the y columns, and whether they are joined by lines
    "Accuracy": ("probability", ("probability", "inside"), True),
    "CompareQuantiles": ("samples", ("samples", "model", "model_low", "model_high"), True),
    "ConditionalBias": ("estimate", ("truth", "regression"), False),
    "DeclusteringScan": ("size_x", ("mean", "naive_mean"), True),
    "ExperimentalVariogram": ("distance", ("gamma", "model"), False),
    "GradeTonnage": ("cutoff", ("tonnes", "tonnes_p10", "tonnes_p90"), True),
    "Histogram": ("grade", ("naive", "declustered"), True),
    "Swath": ("position", ("nearest", "samples"), True),
    "VariogramReproduction": ("distance", ("model", "realized"), False),
}


def _set_up(chart: Any, source: Any) -> None:
    from paraview.modules.vtkRemotingServerManager import vtkSMPropertyHelper as Property

    x, ys, joined = CHARTS[source.GetXMLName().removeprefix(PREFIX)]
    if source.GetProperty("Arrays"):
        arrays = Property(source, "Arrays")
        ys += tuple(arrays.GetAsString(i) for i in range(arrays.GetNumberOfElements()))
    Property(chart, "UseIndexForXAxis").Set(0)
    Property(chart, "XArrayName").Set(x)
    visibility = Property(chart, "SeriesVisibility")
    for name in [visibility.GetAsString(i) for i in range(0, visibility.GetNumberOfElements(), 2)]:
        visibility.SetStatus(name, str(int(name in ys)))
    for name in () if joined else ys:
        Property(chart, "SeriesLineStyle").SetStatus(name, "0")
        Property(chart, "SeriesMarkerStyle").SetStatus(name, "4")
    chart.UpdateVTKObjects()


def _on_register(manager: Any, _: str) -> None:
    from paraview.modules.vtkRemotingServerManager import vtkSMPropertyHelper as Property

    for number in range(manager.GetNumberOfProxies("representations")):
        chart = manager.GetProxy("representations", manager.GetProxyName("representations", number))
        if chart.GetXMLName() == "XYChartRepresentation" and not chart.HasAnnotation(PREFIX):
            source = Property(chart, "Input").GetAsProxy()
            if source and source.GetXMLName().startswith(PREFIX) and source.GetXMLName().removeprefix(PREFIX) in CHARTS:
                # Annotations are saved with a state, so a chart that the user has since changed is left alone.
                chart.SetAnnotation(PREFIX, "set up")
                _set_up(chart, source)


@cache
def _observe(manager: Any) -> None:
    manager.AddObserver("RegisterEvent", _on_register, 10.0)


def watch() -> None:
    if "paraview" in sys.modules:
        from paraview.modules.vtkRemotingServerManager import vtkSMProxyManager

        manager = vtkSMProxyManager.GetProxyManager().GetActiveSessionProxyManager()
        if manager is not None:
            _observe(manager)
