"""Build a plan inside ParaView, with the 3-D view on the left and the charts on the right."""

import json
from typing import Any

from paraview import simple

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.paraview import showing

CHART_SHARE = 0.38
LOCATIONS = ("Upper Left Corner", "Lower Left Corner")


def build(text: str) -> None:
    plan = json.loads(text)
    made: dict[str, Any] = {}
    for proxy in plan["proxies"]:
        inputs = {
            port: [made[name] for name in names] if isinstance(names, list) else made[names]
            for port, names in proxy["inputs"].items()
        }
        source = getattr(simple, proxy["function"])(registrationName=proxy["name"], **inputs, **proxy["properties"])
        source.UpdatePipeline()
        made[proxy["name"]] = source

    view = simple.GetActiveViewOrCreate("RenderView")
    _show_model(plan, made, view)
    layout = simple.GetLayout(view)
    if layout is None:
        layout = simple.CreateLayout("Study")
        layout.AssignView(0, view)
    for number, (domain, names) in enumerate(plan["charts"].items()):
        # The first domain's charts stand beside the model, and each other domain has a tab.
        cell = layout.SplitViewHorizontal(view, 1 - CHART_SHARE) + 1 if number == 0 else 0
        layout = layout if number == 0 else simple.CreateLayout(domain)
        _show_charts([made[name] for name in names], names, layout, cell)
    simple.SetActiveView(view)
    simple.SetActiveSource(made[plan["shown"][1]])


def _show_model(plan: dict[str, Any], made: dict[str, Any], view: Any) -> None:
    drilling, *models = (made[name] for name in plan["shown"])
    displays = [simple.Show(model, view) for model in models]
    for display, model, name in zip(displays, models, plan["colours"], strict=True):
        showing.colour_by(display.SMProxy, Blocks(model.GetClientSideObject().GetOutputDataObject(0)), name)
    _frame(view)
    showing.show_data(simple.Show(drilling, view).SMProxy, drilling.GetClientSideObject().GetOutputDataObject(0))
    displays[0].SetScalarBarVisibility(view, True)
    for name, location in zip(plan["captions"], LOCATIONS, strict=True):
        text = {"WindowLocation": location, "FontSize": 16, "Justification": "Left"}
        simple.Show(made[name], view, "TextSourceRepresentation", **text)


def _frame(view: Any) -> None:
    """Look at the blocks from above, in the south-east. Scout holes would make them small."""
    view.CameraFocalPoint = (0, 0, 0)
    view.CameraPosition = (1, -2, 1.2)
    view.CameraViewUp = (0, 0, 1)
    simple.ResetCamera(view)


def _show_charts(sources: list[Any], titles: list[str], layout: Any, cell: int) -> None:
    for number, (source, title) in enumerate(zip(sources, titles, strict=True)):
        view = simple.CreateView("XYChartView", ChartTitle=title, ChartTitleFontSize=14)
        left = len(sources) - number
        if left > 1:
            first = layout.SplitVertical(cell, 1 / left)
            layout.AssignView(first, view)
            cell = first + 1
        else:
            layout.AssignView(cell, view)
        simple.Show(source, view)
        simple.Render(view)
