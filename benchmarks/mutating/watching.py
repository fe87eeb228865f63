"""See what the public filters are given and what they put out."""

import hashlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mutating.processes import scratch


def public_filters() -> dict[str, Any]:
    from pv_reserves import filters

    return {name: getattr(filters, name) for name in filters.__all__}


def intercept(kind: type, method: str, around: Callable[[Any, Callable[[], Any]], Any]) -> None:
    """Replace a method of one filter, and of none derived from it, by `around(algorithm, proceed)`."""
    original = getattr(kind, method)

    def replacement(algorithm: Any, *arguments: Any, **keywords: Any) -> Any:
        def proceed() -> Any:
            return original(algorithm, *arguments, **keywords)

        return around(algorithm, proceed) if type(algorithm) is kind else proceed()

    setattr(kind, method, replacement)


def is_required(parameter: Any) -> bool:
    return repr(parameter.default) == "required"


def wrong_value(parameter: Any, value: Any) -> Any:
    """The default in place of an optional value, and a larger number in place of a required one."""
    return _scaled(value) if is_required(parameter) else parameter.default


def _scaled(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_scaled(item) for item in value)
    if isinstance(value, float):
        return 1.25 * value
    if isinstance(value, int) and not isinstance(value, bool):
        return 2 * value
    return value


def watch_parameters(note: Callable[[str], None]) -> None:
    """Note `Filter.parameter` for each value that a fault would change. A run that is refused does not count."""

    def around(algorithm: Any, proceed: Callable[[], Any]) -> Any:
        result = proceed()
        for parameter in algorithm.parameters().values():
            value = algorithm._values.get(parameter.name, parameter.default)
            if wrong_value(parameter, value) != value:
                note(f"{type(algorithm).__name__}.{parameter.name}")
        return result

    for kind in public_filters().values():
        intercept(kind, "execute", around)


def watch_outputs(note: Callable[[str], None]) -> None:
    """Note a checksum of each output."""

    def around(algorithm: Any, proceed: Callable[[], Any]) -> Any:
        result = proceed()
        note(_checksum(algorithm.GetOutputDataObject(0)))
        return result

    for kind in public_filters().values():
        intercept(kind, "RequestData", around)


def _checksum(output: Any) -> str:
    """Of the points and all arrays, the history among them, but without the names of temporary folders."""
    arrays = []
    for association in range(output.NUMBER_OF_ATTRIBUTE_TYPES):
        table = output.GetAttributesAsFieldData(association)
        if table is not None:
            arrays += [table.GetAbstractArray(number) for number in range(table.GetNumberOfArrays())]
    if output.IsA("vtkPointSet") and output.GetNumberOfPoints():
        arrays.append(output.GetPoints().GetData())
    checksum = hashlib.sha1()
    for array in arrays:
        if array.IsA("vtkStringArray"):
            text = "\n".join(str(array.GetValue(number)) for number in range(array.GetNumberOfValues()))
            checksum.update(re.sub(re.escape(str(scratch())) + r"[^\s\"']*/", "", text).encode())
        elif array.IsNumeric() and array.GetNumberOfValues() and not array.IsA("vtkBitArray"):
            checksum.update(np.asarray(memoryview(array)).tobytes())
    return checksum.hexdigest()[:12]
