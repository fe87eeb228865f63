"""The classes that ParaView instantiates: one for each filter, under the same name.

ParaView sets properties one at a time and in any order, and cannot show an error while it does. So these classes only
store what they are given, and turn it into the filter's parameters when it runs.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves import filters
from pv_reserves.errors import InputError
from pv_reserves.filters._core import geometry, vtk
from pv_reserves.filters._core.base import AbortedError, Filter
from pv_reserves.filters._core.blocks import GHOSTS, HIDDEN_CELL, Blocks
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.filters._core.samples import AnyData
from pv_reserves.paraview import arrays, charts, watching
from pv_reserves.paraview.panel import NONE, Entry, PanelField, entries_of
from pv_reserves.paraview.server import STOP_FILE
from pv_reserves.paraview.starting import starting_values

HIDE_EMPTY = PanelField(
    "HideEmptyBlocks",
    "Do not draw the blocks that have no result. Our filters still count them, and ParaView's own leave them out.",
    "Int",
    (0,),
    "switch",
)


def can_give_blocks(kind: type[Filter]) -> bool:
    return kind.produces is Blocks or (kind.produces is None and kind.inputs[0].kind in (Blocks, AnyData))


def properties_for(kind: type[Filter], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the panel that mean these parameters."""
    entries = entries_of(kind)
    properties: dict[str, Any] = {}
    for name, value in parameters.items():
        if value is not None:
            entry = entries[name]
            properties |= {field.name: shown for field, shown in zip(entry.fields, entry.shown(value), strict=True)}
    return properties


class Hosted(Filter):
    """What a filter does differently inside ParaView."""

    _kind: type[Filter]
    _entries: dict[str, Entry]
    _stopped_at = 0

    def __init__(self) -> None:
        fields = [HIDE_EMPTY, *(field for entry in self._entries.values() for field in entry.fields)]
        self._panel = {f.name: list(f.default) if f.repeats or len(f.default) > 1 else f.default[0] for f in fields}
        super().__init__()
        watching.watch()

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

    def present_inputs(self) -> dict[str, Data]:
        """The data that the inputs have so far, by their names. Nothing is run to get them."""
        found = {}
        for number, port in enumerate(self.inputs):
            data = self.GetInputDataObject(number, 0) if self.GetNumberOfInputConnections(number) else None
            if data is not None and any(data.IsA(name) for name in port.kind.vtk_types):
                found[port.name] = port.kind.wrap(data, lambda message: None)
        return found

    def starting_properties(self) -> dict[str, Any]:
        properties = properties_for(self._kind, starting_values(self._kind, self.present_inputs()))
        for field in (field for entry in self._entries.values() for field in entry.fields):
            if field.has_ticks and field.name in properties:
                properties[field.name] = [text for item in properties[field.name] for text in (item, "1")]
        return properties | ({HIDE_EMPTY.name: 1} if can_give_blocks(self._kind) else {})

    def _choices(self, field: PanelField) -> list[str]:
        parameter = field.detail
        try:
            data = self.present_inputs().get(self.inputs[parameter.port].name)
            names = [] if data is None else arrays.offered(self._kind.__name__, parameter.name, data)
        except InputError:
            names = []  # The filter explains what is wrong with its input when it runs.
        return [NONE, *names] if field.default == (NONE,) else names

    def execute(self, *inputs: Any) -> Data:
        result = super().execute(*inputs)
        if isinstance(result, Table):
            charts.add_columns_to_draw(result, self._kind.__name__, self._values.get("by"))
        if isinstance(result, Blocks) and result.newest_distribution is not None:
            _add_array_to_show(result, result.newest_distribution)
        if isinstance(result, Blocks) and self._panel[HIDE_EMPTY.name]:
            _hide_empty(result)
        return result

    def _tell(self, messages: list[str]) -> None:
        for message in messages:
            vtk.vtkOutputWindow.GetInstance().DisplayWarningText(f"{type(self).__name__}: {message}\n")

    @contextmanager
    def _progress_bar(self) -> Iterator[Callable[[float], object]]:
        """ParaView shows VTK's progress itself, but its button to stop a filter is switched off."""
        asked_before = _last_stop()

        def stop_if_asked(fraction: float) -> None:
            # ParaView runs a filter that failed again when it next draws, so it stays stopped until it is changed.
            if _last_stop() != asked_before or self._stopped_at == self.GetMTime():
                self._stopped_at = self.GetMTime()
                raise AbortedError("It was stopped. To run it again, change one of its properties and press Apply.")

        self.SetProgressText(self._kind.__name__)
        yield stop_if_asked

    def _advance(self, fraction: float, show: Callable[[float], object]) -> None:
        super()._advance(max(fraction, 0.01), show)  # ParaView hides its bar at zero.


def _last_stop() -> int:
    """When `pv-reserves paraview stop` last touched its file, which is beside the plugin's copy of this package."""
    file = Path(__file__).parents[2] / STOP_FILE
    return file.stat().st_mtime_ns if file.exists() else 0


def _add_array_to_show(blocks: Blocks, name: str) -> None:
    """ParaView would colour a distribution by the magnitude of all its components, which is no grade at all."""
    if blocks.about(name).categories:
        return
    distribution = blocks.distribution(name)
    blocks.main = None
    if distribution.joint:
        blocks.add(f"{name}_r1", distribution.grades[:, 0].copy(), distribution.inherited(), shows=name)
    else:
        blocks.add(f"{name}_mean", distribution.means, distribution.inherited(), shows=name)


def _hide_empty(blocks: Blocks) -> None:
    """Hide the blocks that lack the main result, or that are outside the ground which it is about."""
    name = blocks.main or blocks.active_name
    if name is None or GHOSTS in blocks or blocks[name].ndim > 1:
        return
    values = blocks[name]
    empty = np.isnan(values)
    if not empty.any():
        ground = name if name in arrays.masks(blocks) else next(iter(arrays.masks_in_use(blocks)), None)
        empty = empty if ground is None else blocks[ground] == 0
    if empty.any():
        main = blocks.main
        blocks.add(GHOSTS, (empty * HIDDEN_CELL).astype(np.uint8), hides_empty=True)
        blocks.main = main
        if not blocks.layout.is_dense:
            geometry.detach(blocks.vtk, blocks.layout, np.flatnonzero(empty))


def _methods(field: PanelField) -> dict[str, Callable[..., Any]]:
    def store(self: Hosted, value: Any) -> None:
        self._panel[field.name] = value
        self.Modified()

    def add(self: Hosted, value: Any, is_ticked: int = 1) -> None:
        if is_ticked:
            store(self, [*self._panel[field.name], value])

    def unticked(self: Hosted) -> list[str]:
        items = self._choices(field) if field.domain == "array" else field.detail
        return [text for item in items for text in (item, "0")]

    methods: dict[str, Callable[..., Any]] = {f"Get{field.name}Unticked": unticked} if field.has_ticks else {}
    if field.repeats:
        methods[f"Add{field.name}"] = add
        methods[f"Clear{field.name}"] = lambda self: store(self, [])
    else:
        methods[f"Set{field.name}"] = lambda self, *values: store(self, values[0] if len(values) == 1 else values)
    if field.domain == "array":
        methods[f"Get{field.name}Choices"] = lambda self: self._choices(field)
    return methods


@cache
def _hosted(name: str) -> type:
    kind = getattr(filters, name)
    members: dict[str, Any] = {"_kind": kind, "_entries": entries_of(kind), "__module__": __name__}
    for field in (HIDE_EMPTY, *(field for entry in members["_entries"].values() for field in entry.fields)):
        members |= _methods(field)
    if name.startswith("Write"):
        members["Write"] = lambda self: vtk.vtkAlgorithm.Update(self)  # Save Data calls this.
    return type(name, (Hosted, kind), members)


def __getattr__(name: str) -> type:
    if name not in filters.__all__:
        raise AttributeError(name)
    return _hosted(name)
