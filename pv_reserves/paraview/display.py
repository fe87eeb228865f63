"""How our outputs first appear. A plugin's XML can ask for a chart or a slice, but not for its columns or colours."""

import sys
from functools import cache
from typing import Any

PREFIX = "Reserves"

CHARTS: dict[str, tuple[str, tuple[str, ...], bool]] = {
    # filter: the x column, the y columns, and whether they are joined by lines
    "Accuracy": ("probability", ("probability", "inside"), True),
    "CompareQuantiles": ("samples", ("samples", "model", "model_low", "model_high"), True),
    "ConditionalBias": ("estimate", ("truth", "regression"), False),
    "ContactPlot": ("distance", ("mean",), True),
    "DeclusteringScan": ("size_x", ("mean", "naive_mean"), True),
    "ExperimentalVariogram": ("distance", ("gamma", "model"), False),
    "GradeTonnage": ("cutoff", ("tonnes", "tonnes_p10", "tonnes_p90"), True),
    "Histogram": ("grade", ("naive", "declustered"), True),
    "ChangeOfSupport": ("cutoff", ("tonnes",), True),
    "KrigingPlan": ("max_samples", ("slope", "efficiency"), True),
    "CompareSelection": ("cutoff", ("metal", "perfect_metal", "claimed_metal"), True),
    "GradeControlSweep": ("spacing", ("profit", "perfect_profit"), False),
    "LogProbability": ("log10_grade", ("score",), False),
    "OreGradeCalibration": ("predicted_grade", ("predicted_grade", "actual_grade"), True),
    "ProbabilityCalibration": ("predicted_probability", ("predicted_probability", "actual_probability"), True),
    "SelectionBias": ("estimate", ("truth",), False),
    "Swath": ("position", ("nearest", "samples"), True),
    "TopCutAnalysis": ("cap", ("metal_removed", "cv"), True),
    "VariogramReproduction": ("distance", ("model", "realized"), False),
}


CELLS = 1


def _property(proxy: Any, name: str) -> Any:
    from paraview.modules.vtkRemotingServerManager import vtkSMPropertyHelper

    return vtkSMPropertyHelper(proxy, name)


def _choose_columns(chart: Any, source: Any) -> None:
    layout = CHARTS.get(source.GetXMLName().removeprefix(PREFIX))
    if layout is None:
        return
    x, ys, joined = layout
    if source.GetProperty("Arrays"):
        arrays = _property(source, "Arrays")
        ys += tuple(arrays.GetAsString(i) for i in range(arrays.GetNumberOfElements()))
    _property(chart, "UseIndexForXAxis").Set(0)
    _property(chart, "XArrayName").Set(x)
    visibility = _property(chart, "SeriesVisibility")
    for name in [visibility.GetAsString(i) for i in range(0, visibility.GetNumberOfElements(), 2)]:
        visibility.SetStatus(name, str(int(name in ys)))
    if not joined:
        for name in ys:
            _property(chart, "SeriesLineStyle").SetStatus(name, "0")
            _property(chart, "SeriesMarkerStyle").SetStatus(name, "4")


def _choose_colours(blocks: Any, source: Any) -> None:
    """By the main result. Left alone, a slice takes the first array in the alphabet."""
    main = source.GetDataInformation().GetCellDataInformation().GetAttributeInformation(0)
    if main is not None:
        blocks.SetScalarColoring(main.GetName(), CELLS)
        blocks.RescaleTransferFunctionToDataRange(True)


_SET_UP = {"XYChartRepresentation": _choose_columns, "UniformGridRepresentation": _choose_colours}


def _on_register(manager: Any, _: str) -> None:
    for number in range(manager.GetNumberOfProxies("representations")):
        shown = manager.GetProxy("representations", manager.GetProxyName("representations", number))
        if shown.GetXMLName() in _SET_UP and not shown.HasAnnotation(PREFIX):
            source = _property(shown, "Input").GetAsProxy()
            if source and source.GetXMLName().startswith(PREFIX):
                # Annotations are saved with a state, so what the user has since changed is left alone.
                shown.SetAnnotation(PREFIX, "set up")
                _SET_UP[shown.GetXMLName()](shown, source)
                shown.UpdateVTKObjects()


@cache
def _observe(manager: Any) -> None:
    manager.AddObserver("RegisterEvent", _on_register, 10.0)


def watch() -> None:
    if "paraview" in sys.modules:
        from paraview.modules.vtkRemotingServerManager import vtkSMProxyManager

        manager = vtkSMProxyManager.GetProxyManager().GetActiveSessionProxyManager()
        if manager is not None:
            _observe(manager)
