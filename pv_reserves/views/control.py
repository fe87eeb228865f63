"""A control, as plain data. The desktop window and the web page each draw it in their own way."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Control(NamedTuple):
    """A choice if it has `options`, a slider if it has `limits`, a button if it has no `value`, and else a box."""

    name: str
    label: str
    value: Any
    on_change: Callable[[Any], object]
    group: str = ""
    options: Mapping[str, Any] | None = None  # the value of each label
    limits: tuple[float, float, float] | None = None  # the lowest value, the highest and the step
    is_typed: bool = True  # whether a slider also has a box
    width: int = 6  # in sixths of the panel

    @property
    def chosen(self) -> str | None:
        """The label of the option that has the value."""
        return next((label for label, value in (self.options or {}).items() if value == self.value), None)
