"""Keep the outputs of slow filters on disk, so that a later run repeats only those whose inputs have changed.

An output is filed under a digest of the filter, its parameters, all that its inputs hold, and the code. Nothing else
decides a result, so an output is never reused after any of them has changed.
"""

import hashlib
import json
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata, vtk
from pv_reserves.filters._core.base import Filter, issue
from pv_reserves.filters._core.data import cell_array, to_numpy, to_vtk
from pv_reserves.io.checkpoints import Checkpoints
from pv_reserves.runtime import recall
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.tasks import Arrays

WORTH_KEEPING = 0.1
"""The output of a filter is kept if it took this many seconds."""

GROUPS = ("Point", "Cell", "Row", "Field")
CELLS = ("Verts", "Lines", "Polys", "Strips")
KINDS = ("vtkImageData", "vtkPolyData", "vtkTable")


@cache
def _code() -> str:
    package = Path(__file__).parents[1]
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    versions = [version(name) for name in ("numpy", "scipy", "numba", "matplotlib", "pyvista")]
    return hashlib.sha256(sources + repr([versions, pv.vtk_version_info]).encode()).hexdigest()


def _groups(data: Any) -> dict[str, Any]:
    return {name: getattr(data, f"Get{name}Data")() for name in GROUPS if hasattr(data, f"Get{name}Data")}


def _arrays(data: Any) -> dict[str, Any]:
    """Every VTK array of a data set, also those of its geometry, by a label such as 'Cell/CU'."""
    arrays = {
        f"{name}/{group.GetArrayName(number)}": group.GetAbstractArray(number)
        for name, group in _groups(data).items()
        for number in range(group.GetNumberOfArrays())
    }
    if data.IsA("vtkPolyData") and data.GetNumberOfPoints():
        arrays["points/"] = data.GetPoints().GetData()
        for name in CELLS:
            cells = getattr(data, f"Get{name}")()
            if cells.GetNumberOfCells():
                arrays |= {f"offsets/{name}": cells.GetOffsetsArray(), f"ids/{name}": cells.GetConnectivityArray()}
    return arrays


def _outline(data: Any) -> dict[str, Any]:
    """What a data set is, apart from its arrays."""
    scalars = {name: group.GetScalars() for name, group in _groups(data).items() if name != "Field"}
    outline = {
        "kind": next(kind for kind in KINDS if data.IsA(kind)),
        "active": {name: array.GetName() for name, array in scalars.items() if array is not None},
    }
    if data.IsA("vtkImageData"):
        direction = [data.GetDirectionMatrix().GetElement(row, column) for row, column in np.ndindex(3, 3)]
        grid = {"Extent": data.GetExtent(), "Origin": data.GetOrigin(), "Spacing": data.GetSpacing()}
        outline["grid"] = grid | {"DirectionMatrix": direction}
    return outline


class Cache:
    """A folder with a file for each output. It can be deleted at any time."""

    def __init__(self, folder: Path) -> None:
        self._files = Checkpoints(folder)
        self._digests: dict[int, str] = {}  # by VTK's time of modification, which no two arrays share
        self._used: set[str] = set()

    def output(self, algorithm: Filter, inputs: Sequence[Any], compute: Callable[[], Any]) -> Any:
        """What `compute` gives, with the same warnings. A reader or a writer always runs."""
        given = [data for data in inputs if data is not None]
        is_plain = all(any(data.IsA(kind) for kind in KINDS) for data in given)
        if not given or not is_plain or type(algorithm).__name__.startswith("Write"):
            return compute()
        parameters = {name: getattr(algorithm, name) for name in algorithm.parameters() if name != "executor"}
        described = [None if data is None else self._described(data) for data in inputs]
        # JSON has all of a long array, but no infinity. The text of the parameters has it the other way round.
        facts = [type(algorithm).__name__, metadata.plain(parameters), repr(parameters), described]
        key = self._key(json.dumps(facts).encode())
        saved = self._files.load(key)
        if saved is not None:
            output = _unpacked(saved, given[0])
            for message in metadata.read(output)["history"][-1]["warnings"]:
                issue(message)
        else:
            start = time.perf_counter()
            output = compute()
            if time.perf_counter() - start >= WORTH_KEEPING:
                self._save(key, _packed(output, given[0]))
        # An array that this filter made is known by the key, which saves reading it all. Geometry is always read.
        for label, array in _arrays(output).items():
            if label.partition("/")[0] in GROUPS:
                self._digests.setdefault(array.GetMTime(), f"{key} {label}")
        return output

    def array(self, facts: object, compute: Callable[[], Array]) -> Array:
        """What `compute` gives, which the `facts` decide."""
        key = self._key(pickle.dumps(facts))
        saved = self._files.load(key)
        if saved is None:
            saved = {"values": compute()}
            self._save(key, saved)
        return saved["values"]

    def _key(self, facts: bytes) -> str:
        key = hashlib.sha256(_code().encode() + facts).hexdigest()
        self._used.add(key)
        return key

    def _save(self, key: str, arrays: Arrays) -> None:
        with suppress(InputError):  # A full disk only costs the next run time.
            self._files.save(key, arrays)

    def _described(self, data: Any) -> Any:
        digests = {}
        for label, array in _arrays(data).items():
            if array.GetMTime() not in self._digests:
                values = np.ascontiguousarray(to_numpy(array))
                digest = hashlib.sha256(values.view(np.uint8).data).hexdigest()
                self._digests[array.GetMTime()] = f"{values.dtype} {values.shape} {digest}"
            digests[label] = self._digests[array.GetMTime()]
        return _outline(data), digests

    def prune(self) -> None:
        """Remove the outputs that this run had no use for."""
        with suppress(OSError):
            self._files.clear(keeping=self._used)


def _packed(output: Any, source: Any) -> Arrays:
    """A description of the output, and the arrays that it does not share with its `source`."""
    shared = {label: array.GetMTime() for label, array in _arrays(source).items()}
    contents: dict[str, Any] = {}
    listed = []
    for number, (label, array) in enumerate(_arrays(output).items()):
        listed.append((label, [array.GetComponentName(n) for n in range(array.GetNumberOfComponents())]))
        if shared.get(label) == array.GetMTime():
            continue
        values = to_numpy(array)
        if values.ndim == 2 and values.dtype.kind == "f":
            # Most of a distribution is the blocks outside its domain.
            filled = ~np.isnan(values[:, 0])
            filled[~filled] = ~np.isnan(np.fmax.reduce(values, axis=1)[~filled])
            contents[f"filled {number}"], values = filled, values[filled]
        contents[str(number)] = values
    return contents | {"description": np.array(json.dumps([_outline(output), listed]))}


def _unpacked(contents: Arrays, source: Any) -> Any:
    outline, listed = json.loads(str(contents["description"]))
    shared = _arrays(source)
    arrays = {}
    for number, (label, components) in enumerate(listed):
        values, filled = contents.get(str(number)), contents.get(f"filled {number}")
        if values is None:
            arrays[label] = shared[label]
            continue
        if filled is not None:
            values, rows = np.full((len(filled), values.shape[1]), np.nan, values.dtype), values
            values[filled] = rows
        arrays[label] = to_vtk(label.partition("/")[2], values)
        for component, name in enumerate(components):
            if name:
                arrays[label].SetComponentName(component, name)
    return _assembled(outline, arrays)


def _assembled(outline: dict[str, Any], arrays: dict[str, Any]) -> Any:
    data = getattr(vtk, outline["kind"])()
    for name, values in outline.get("grid", {}).items():
        getattr(data, f"Set{name}")(*values)
    if "points/" in arrays:
        data.SetPoints(vtk.vtkPoints())
        data.GetPoints().SetData(arrays["points/"])
        for name in [name for name in CELLS if f"ids/{name}" in arrays]:
            cells = cell_array(to_numpy(arrays[f"offsets/{name}"]), to_numpy(arrays[f"ids/{name}"]))
            getattr(data, f"Set{name}")(cells)
    groups = _groups(data)
    for label, array in arrays.items():
        if (name := label.partition("/")[0]) in groups:
            groups[name].AddArray(array)
    for name, active in outline["active"].items():
        groups[name].SetActiveScalars(active)
    return data


current: ContextVar[Cache | None] = ContextVar("cache", default=None)


@contextmanager
def remembering(folder: Path) -> Iterator[None]:
    """Keep the outputs of the enclosed filters. If all goes well, those of earlier runs that were not needed go."""
    kept = Cache(folder)
    token, recall_token = current.set(kept), recall.current.set(kept.array)
    try:
        yield
    finally:
        current.reset(token)
        recall.current.reset(recall_token)
    kept.prune()
