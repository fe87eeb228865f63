"""The classes that ParaView instantiates: one for each filter, under the same name.

ParaView sets properties one at a time and in any order, and cannot show an error while it does. So these classes only
store what they are given, and turn it into the filter's parameters when it runs.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from pv_reserves import filters
from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.paraview import display
from pv_reserves.paraview.panel import Entry, Field, entry_for


def entries_of(kind: type[Filter]) -> dict[str, Entry]:
    # A filter without the input `fitted` has a default of its own for the variogram, which a blank field keeps.
    can_fit = {"samples", "fitted"} <= {port.name for port in kind.inputs}
    return {name: entry_for(parameter, can_fit=can_fit) for name, parameter in kind.parameters().items()}


class Hosted(Filter):
    """What a filter does differently inside ParaView."""

    _entries: dict[str, Entry]

    def __init__(self) -> None:
        fields = [field for entry in self._entries.values() for field in entry.fields]
        self._panel = {f.name: list(f.default) if f.repeats or len(f.default) > 1 else f.default[0] for f in fields}
        super().__init__()
        display.watch()

    def _require_parameters(self) -> None:
        # Straight into the store: marking the filter as modified while it runs would run it again.
        self._values.clear()
        for name, entry in self._entries.items():
            value = entry.value(*(self._panel[field.name] for field in entry.fields))
            if value is not None and not (name == "variogram" and value == FIT and self._has_fitted_input()):
                self._values[name] = getattr(type(self), name).convert(value)
        super()._require_parameters()

    def _has_fitted_input(self) -> bool:
        return any(port.name == "fitted" and self.GetNumberOfInputConnections(n) for n, port in enumerate(self.inputs))

    def execute(self, *inputs: Any) -> Data:
        result = super().execute(*inputs)
        if isinstance(result, Blocks) and result.newest_distribution is not None:
            _add_array_to_show(result, result.newest_distribution)
        return result

    def _tell(self, messages: list[str]) -> None:
        for message in messages:
            vtk.vtkOutputWindow.GetInstance().DisplayWarningText(f"{type(self).__name__}: {message}\n")

    @contextmanager
    def _progress_bar(self) -> Iterator[Callable[[float], object]]:
        """ParaView shows VTK's progress itself."""
        yield lambda fraction: None


def _add_array_to_show(blocks: Blocks, name: str) -> None:
    """ParaView would colour a distribution by the magnitude of all its components, which is no grade at all."""
    if "categories" in blocks.about(name):
        return
    distribution = blocks.distribution(name)
    blocks.main = None
    if distribution.joint:
        blocks.add(f"{name}_r1", distribution.grades[:, 0].copy(), **distribution.inherited())
    else:
        blocks.add(f"{name}_mean", distribution.means, **distribution.inherited())


def _methods(field: Field) -> dict[str, Callable[..., None]]:
    def store(self: Hosted, value: Any) -> None:
        self._panel[field.name] = value
        self.Modified()

    if field.repeats:
        return {
            f"Add{field.name}": lambda self, value: store(self, [*self._panel[field.name], value]),
            f"Clear{field.name}": lambda self: store(self, []),
        }
    return {f"Set{field.name}": lambda self, *values: store(self, values[0] if len(values) == 1 else values)}


@cache
def _hosted(name: str) -> type:
    kind = getattr(filters, name)
    members: dict[str, Any] = {"_entries": entries_of(kind), "__module__": __name__}
    for entry in members["_entries"].values():
        for field in entry.fields:
            members |= _methods(field)
    return type(name, (Hosted, kind), members)


def __getattr__(name: str) -> type:
    if name not in filters.__all__:
        raise AttributeError(name)
    return _hosted(name)
