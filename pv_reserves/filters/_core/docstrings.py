"""Numpydoc text from a filter's declarations, for its own help, its accessor method and the reference page."""

import inspect
import re
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from pv_reserves.filters._core import parameters as declared
from pv_reserves.filters._core.parameters import REQUIRED, Parameter

WIDTH = 112
"""What fits in a line of 120 characters, when a docstring is that of a method."""

_TYPES: dict[type[Parameter], str] = {
    declared.Number: "{number}",
    declared.Numbers: "{number} or sequence of {number}",
    declared.Three: "{number} or sequence of three {number}",
    declared.NumberOrArray: "{number} or str",
    declared.ThreeOrArray: "{number}, sequence of three {number} or str",
    declared.Switch: "bool",
    declared.Text: "str",
    declared.Texts: "sequence of str",
    declared.TextsByColumn: "sequence of str, or dict",
    declared.Names: "dict",
    declared.CodesByColumn: "dict",
    declared.CutoffsByColumn: "dict",
    declared.File: "str or path",
    declared.Files: "str or path, or several",
    declared.ArrayName: "str",
    declared.ArrayNames: "str or sequence of str",
    declared.Model: "Variogram, str or path",
    declared.Models: "Variogram, str or path, or a sequence of them",
    declared.Neighbourhood: "Search",
    declared.Function: "callable",
    declared.Executor: "distributed.Client",
}


class Docstring(NamedTuple):
    """The parts that the author of a filter writes."""

    behaviour: str
    returns: str
    examples: str

    @classmethod
    def of(cls, kind: type) -> "Docstring":
        behaviour, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(kind.__doc__ or ""))
        sections = dict(zip(rest[::2], rest[1::2], strict=True))
        return cls(behaviour, sections.get("Returns", ""), sections.get("Examples", ""))

    @property
    def output(self) -> str:
        """What the section Returns says, without its line for the type."""
        return textwrap.dedent(self.returns.partition("\n")[2])

    def with_parameters(self, entries: Iterable[str]) -> str:
        sections = {"Parameters": "\n".join(entries), "Returns": self.returns, "Examples": self.examples}
        titled = [f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items() if text]
        return "\n\n".join([self.behaviour, *titled])


def entry(name: str, kind: str, text: str) -> str:
    """One item of the section Parameters."""
    return f"{name} : {kind}\n" + textwrap.fill(text, WIDTH, initial_indent="    ", subsequent_indent="    ")


def type_of(parameter: Parameter) -> str:
    if isinstance(parameter, declared.Choice):
        choices = "{" + ", ".join(map(repr, parameter.choices)) + "}"
        return f"{choices} or dict" if isinstance(parameter, declared.ChoiceByColumn) else choices
    whole = isinstance(parameter, declared.Number) and parameter.limits.whole
    return _TYPES[type(parameter)].format(number="int" if whole else "float")


def meaning_of(parameter: Parameter) -> str:
    """The help, with the unit and the limits."""
    if isinstance(parameter, declared.ChoiceByColumn | declared.TextsByColumn):
        return f"{parameter.help} A dict sets it by column, with the key '*' for the other columns."
    if isinstance(parameter, declared.Number):
        bounds = str(parameter.limits).partition(", ")[2]
        if bounds:
            return f"{parameter.help_with_unit} It must be {bounds}."
    return parameter.help_with_unit


def parameter_entry(parameter: Parameter, *, required: bool = False) -> str:
    kind = type_of(parameter)
    if parameter.default is None and not required:
        kind += ", optional"
    elif parameter.default is not REQUIRED and not required:
        kind += f", default: {parameter.default!r}"
    return entry(parameter.name, kind, meaning_of(parameter))
