"""The colour maps of our arrays. One that ParaView already has is left as the user made it."""

from typing import Any

import numpy as np

from pv_reserves.filters._core.data import Data
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.paraview import arrays
from pv_reserves.paraview.charts import COLOURS
from pv_reserves.paraview.server import PREFIX, assign, module, rgb
from pv_reserves.paraview.starting import high_grade

RISING = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
MISSING = "#c4c8cc"
CLASSES = {"1": ("Measured", "#d55e00"), "2": ("Indicated", "#009e73"), "3": ("Inferred", "#56b4e9")}
MOST_IN_A_LEGEND = 40
NEVER_RESCALE = -1


def scale_name(data: Data, name: str) -> str:
    """All arrays of one metal share a scale, in samples and in blocks."""
    about = data.about(name)
    if about.scores or not (about.grade or about.unit) or about.cutoff is not None:
        return name
    return about.metal_of(name)


def _legend(data: Data, name: str, kind: str | None) -> dict[str, tuple[str, str]]:
    """For each code of an array, its name and its colour. An array of quantities has none."""
    if kind == "class":
        return CLASSES
    names = data.about(name).names
    if names:
        labels = {str(code): label for code, label in enumerate(names, 1)}
    elif data.attributes.GetArray(name) is None:
        labels = {code: code for code in np.unique(data[name]).tolist() if code}
    else:
        return {}
    return {code: (label, COLOURS[number % len(COLOURS)]) for number, (code, label) in enumerate(labels.items())}


def colour_map(manager: Any, data: Data, name: str) -> Any:
    """Find or make the map for an array."""
    table, is_new = _table(manager, scale_name(data, name))
    if not is_new:
        return table
    legend = _legend(data, name, arrays.kinds(data)[name])
    if legend:
        assign(
            table,
            IndexedLookup=1,
            Annotations=[text for code, (label, _) in legend.items() for text in (code, label)],
            IndexedColors=[part for _, colour in legend.values() for part in rgb(colour)],
            NanColor=rgb(MISSING),
        )
        return table
    values = data[name][np.isfinite(data[name])]
    low = min(float(values.min(initial=0)), 0.0)
    high = high_grade(values)
    high = rounded(high, 2) if high > 0 else max(float(values.max(initial=0)), low + 1)
    places = np.linspace(low, high, len(RISING)).tolist()
    points = [part for place, colour in zip(places, RISING, strict=True) for part in (place, *rgb(colour))]
    assign(table, RGBPoints=points, ColorSpace="Lab", NanColor=rgb(MISSING), ScalarRangeInitialized=1)
    assign(table, AutomaticRescaleRangeMode=NEVER_RESCALE)
    return table


def prepare_maps(manager: Any, data: Data) -> None:
    """Make the maps that ParaView will look for if the user colours by a code, or by another array of a metal."""
    for name, kind in arrays.kinds(data).items():
        if data.attributes.GetAbstractArray(name).GetNumberOfComponents() > 1 or name in arrays.PLACES:
            continue
        if 0 < len(_legend(data, name, kind)) <= MOST_IN_A_LEGEND:
            colour_map(manager, data, name)
        elif scale_name(data, name) != name:
            table, is_new = _table(manager, name)
            if is_new:
                shared = colour_map(manager, data, name)
                for key in (
                    "RGBPoints",
                    "ColorSpace",
                    "NanColor",
                    "ScalarRangeInitialized",
                    "AutomaticRescaleRangeMode",
                ):
                    table.GetProperty(key).Copy(shared.GetProperty(key))
                table.UpdateVTKObjects()


def _table(manager: Any, name: str) -> tuple[Any, bool]:
    known = manager.GetNumberOfProxies("lookup_tables")
    table = module("Views").vtkSMTransferFunctionManager().GetColorTransferFunction(name, manager)
    is_new = manager.GetNumberOfProxies("lookup_tables") > known
    table.SetAnnotation(PREFIX, "set up")
    return table, is_new
