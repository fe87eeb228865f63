"""The calls into ParaView's server manager that the plugin makes, without the cost of loading `paraview.simple`."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from pv_reserves.checks import as_tuple

PREFIX = "Reserves"
"""What the names of our proxies start with."""

STOP_FILE = "stop"


def module(name: str) -> Any:
    return import_module(f"paraview.modules.vtkRemoting{name}")


def helper(proxy: Any, name: str) -> Any:
    return module("ServerManager").vtkSMPropertyHelper(proxy, name)


def assign(proxy: Any, **properties: Any) -> None:
    """Set properties, of which a release of ParaView may lack some."""
    for name, value in properties.items():
        found = proxy.GetProperty(name)
        if found is None:
            continue
        values = as_tuple(value)
        if found.GetRepeatable():
            found.SetNumberOfElements(len(values))
        for number, one in enumerate(values):
            if found.IsA("vtkSMVectorProperty") and isinstance(one, str) == bool(
                found.IsA("vtkSMStringVectorProperty")
            ):
                found.SetElement(number, one)
            else:
                helper(proxy, name).Set(number, one)  # It knows proxies, and the names of an enumeration.
    proxy.UpdateVTKObjects()


def registered(manager: Any, group: str) -> Iterator[Any]:
    for number in range(manager.GetNumberOfProxies(group)):
        yield manager.GetProxy(group, manager.GetProxyName(group, number))


def is_ours(proxy: Any) -> bool:
    return proxy is not None and str(proxy.GetXMLName()).startswith(PREFIX)


def rgb(colour: str) -> list[float]:
    return [int(colour[start : start + 2], 16) / 255 for start in (1, 3, 5)]
