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


class TypeName(NamedTuple):
    """The type of a parameter, as a docstring says it and as a signature does."""

    in_words: str
    annotation: str


_TYPES: dict[type[Parameter], TypeName] = {
    declared.Number: TypeName("{number}", "{number}"),
    declared.Numbers: TypeName("{number} or sequence of {number}", "{numbers}"),
    declared.Three: TypeName("{number} or sequence of three {number}", "{numbers}"),
    declared.NumberOrArray: TypeName("{number} or str", "{number} | str"),
    declared.ThreeOrArray: TypeName("{number}, sequence of three {number} or str", "{numbers} | str"),
    declared.Switch: TypeName("bool", "bool"),
    declared.Text: TypeName("str", "str"),
    declared.Texts: TypeName("sequence of str", "Words"),
    declared.Choices: TypeName("sequence of str", "Words"),
    declared.Choice: TypeName("{choices}", "str"),
    declared.ChoiceByColumn: TypeName("{choices} or dict", "str | Mapping[str, str]"),
    declared.TextsByColumn: TypeName("sequence of str, or dict", "Words | Mapping[str, Words]"),
    declared.Names: TypeName("dict", "Mapping[str, str]"),
    declared.Wholes: TypeName("dict", "Mapping[str, str | float]"),
    declared.CodesByColumn: TypeName("dict", "Mapping[str, Words]"),
    declared.CutoffsByColumn: TypeName("dict", "Mapping[str, float]"),
    declared.File: TypeName("str or path", "FilePath"),
    declared.Files: TypeName("str or path, or several", "FilePath"),
    declared.ArrayName: TypeName("str", "str"),
    declared.ArrayNames: TypeName("str or sequence of str", "Names"),
    declared.ExtraArrayNames: TypeName("str or sequence of str", "Names"),
    declared.Model: TypeName("Variogram, str or path", "Model"),
    declared.Models: TypeName("Variogram, str or path, or a sequence of them", "Models"),
    declared.Neighbourhood: TypeName("Search", "Search"),
    declared.Function: TypeName("callable", "Assay"),
    declared.Executor: TypeName("distributed.Client", "Client"),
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


def type_of(parameter: Parameter) -> TypeName:
    whole = isinstance(parameter, declared.Number) and parameter.limits.whole
    choices = parameter.choices if isinstance(parameter, declared.Choice) else ()
    blanks = {
        "number": "int" if whole else "float",
        "numbers": "Integers" if whole else "Numbers",
        "choices": "{" + ", ".join(map(repr, choices)) + "}",
    }
    return TypeName(*(template.format(**blanks) for template in _TYPES[type(parameter)]))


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
    kind = type_of(parameter).in_words
    if parameter.default is None and not required:
        kind += ", optional"
    elif parameter.default is not REQUIRED and not required:
        kind += f", default: {parameter.default!r}"
    return entry(parameter.name, kind, meaning_of(parameter))
