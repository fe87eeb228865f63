"""The kinds of parameter that a filter declares, each with its default, its limits and its help.

From that one declaration follow the checked attribute (`alg.cutoff = 0.3`), the VTK methods (`SetCutoff`, `GetCutoff`),
the accessor's signature and docstring, the ParaView panel and the reference page.
"""

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pv_reserves.checks import ANY, POSITIVE, Limits, as_tuple, choice
from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.io.variogram_file import read_variogram, stated_variogram


class _Required:
    def __repr__(self) -> str:
        return "required"


REQUIRED: Any = _Required()
FIT = "fit"
MEDIAN = "median"

IN_LENGTH = "In the unit of the coordinates."
IN_GRADE = "In the unit of the grade."
IN_DEGREES = "In degrees."

Same = TypeVar("Same", bound="Parameter")  # typing.Self needs Python 3.11, and ParaView 5.13 has 3.10.


def camel_case(name: str) -> str:
    return name.title().replace("_", "")


class Parameter:
    """A parameter whose default is None is optional; one whose default is `REQUIRED` must be set before an update."""

    def __init__(self, help: str, default: Any = REQUIRED, *, unit: str = "", heading: str | None = None) -> None:
        self.name = ""
        self.help = help
        self.default = default
        self.unit = unit
        self.heading = heading

    @property
    def help_with_unit(self) -> str:
        return f"{self.help} {self.unit}".rstrip()

    def but(self: Same, **changes: Any) -> Same:
        """A copy of the declaration with, for example, another default."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def convert(self, value: Any) -> Any:
        """The clean form of a value that a user gave, or an `InputError`."""
        raise NotImplementedError

    def __set_name__(self, owner: type, name: str) -> None:
        if self.name not in ("", name):
            raise TypeError(f"{owner.__name__}.{name} is a shared declaration whose name is {self.name}.")
        self.name = name

    def __get__(self, holder: Any, owner: type | None = None) -> Any:
        return self if holder is None else holder._values.get(self.name, self.default)

    def __set__(self, algorithm: Any, value: Any) -> None:
        if value is not None or self.default is not None:
            value = self.convert(value)
        if value != self.__get__(algorithm):
            algorithm._values[self.name] = value
            algorithm.Modified()


class Number(Parameter):
    def __init__(self, help: str, default: Any = REQUIRED, limits: Limits = ANY, **options: Any) -> None:
        super().__init__(help, default, **options)
        self.limits = limits

    def convert(self, value: Any) -> Any:
        return self.limits.one(self.name, value)


class Numbers(Number):
    def convert(self, value: Any) -> Any:
        return self.limits.many(self.name, value)


class Three(Number):
    """One number per axis."""

    def convert(self, value: Any) -> Any:
        return self.limits.three(self.name, value)


class Switch(Parameter):
    def convert(self, value: Any) -> bool:
        if not isinstance(value, int | np.bool_) or value not in (0, 1):
            raise InputError(f"{self.name} must be True or False; got {value!r}.")
        return bool(value)


class Text(Parameter):
    def convert(self, value: Any) -> Any:
        if not isinstance(value, str) or not value:
            raise InputError(f"{self.name} must be a name; got {value!r:.60}.")
        return str(value)


class Texts(Parameter):
    def convert(self, value: Any) -> tuple[str, ...]:
        return tuple(str(item) for item in as_tuple(value))


class Choice(Parameter):
    def __init__(self, help: str, choices: Iterable[str], default: Any = REQUIRED, **options: Any) -> None:
        super().__init__(help, default, **options)
        self.choices = tuple(choices)

    def convert(self, value: Any) -> str:
        return choice(self.name, value, self.choices)


class Choices(Texts):
    """Any number of the choices. They are kept in the order of their declaration."""

    def __init__(self, help: str, choices: Iterable[str], default: Any = REQUIRED, **options: Any) -> None:
        super().__init__(help, default, **options)
        self.choices = tuple(choices)

    def convert(self, value: Any) -> tuple[str, ...]:
        given = {choice(f"Each of {self.name}", item, self.choices) for item in super().convert(value)}
        return tuple(item for item in self.choices if item in given)


def _by_column(name: str, rules: Mapping[Any, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    if not all(isinstance(column, str) and column for column in rules):
        raise InputError(f"The keys of {name} must be names of columns, or '*' for the others; got {rules!r:.60}.")
    return {column: convert(rule) for column, rule in rules.items()}


class ChoiceByColumn(Choice):
    """One choice for all the columns of a table, or a mapping from columns to choices."""

    def convert(self, value: Any) -> Any:
        return _by_column(self.name, value, super().convert) if isinstance(value, Mapping) else super().convert(value)


class TextsByColumn(Texts):
    """One list for all the columns of a table, or a mapping from columns to lists."""

    def convert(self, value: Any) -> Any:
        return _by_column(self.name, value, super().convert) if isinstance(value, Mapping) else super().convert(value)


class Names(Parameter):
    """A mapping from names to text."""

    def convert(self, value: Any) -> dict[str, str]:
        if not isinstance(value, Mapping) or not all(isinstance(item, str) for pair in value.items() for item in pair):
            raise InputError(f"{self.name} must map names to text, like {{'key': 'value'}}; got {value!r}.")
        return dict(value)


class Wholes(Names):
    """A mapping from names to other names or to numbers, which are kept as text."""

    def convert(self, value: Any) -> dict[str, str]:
        if isinstance(value, Mapping):
            value = {part: f"{whole:g}" if isinstance(whole, int | float) else whole for part, whole in value.items()}
        return super().convert(value)


class CodesByColumn(Parameter):
    """A mapping from columns to one code or several."""

    def convert(self, value: Any) -> dict[str, tuple[str, ...]]:
        if not isinstance(value, Mapping) or not value or not all(as_tuple(codes) for codes in value.values()):
            raise InputError(f"{self.name} must map columns to codes, like {{'ROCK': ['MS']}}; got {value!r:.60}.")
        return {str(column): tuple(str(code) for code in as_tuple(codes)) for column, codes in value.items()}


class CutoffsByColumn(Parameter):
    """A mapping from columns to grades."""

    def convert(self, value: Any) -> dict[str, float]:
        if not isinstance(value, Mapping) or not value:
            raise InputError(f"{self.name} must map columns to grades, like {{'CU': 0.3}}; got {value!r:.60}.")
        return {str(column): POSITIVE.one(f"{self.name} of {column}", grade) for column, grade in value.items()}


class File(Parameter):
    def convert(self, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{self.name} must be the path of a file; got a {type(value).__name__}.")
        return Path(value).expanduser()


class Files(File):
    def convert(self, value: Any) -> Any:
        paths = value if isinstance(value, list | tuple) else [value]
        return tuple(File.convert(self, path) for path in paths) or None


class ArrayName(Text):
    """The name of an array on one of the inputs."""

    def __init__(self, help: str, default: Any = REQUIRED, *, port: int = 0) -> None:
        super().__init__(help, default)
        self.port = port


class ArrayNames(ArrayName):
    def convert(self, value: Any) -> Any:
        names = as_tuple(value)
        if not names:
            raise InputError(f"{self.name} must be a name, or several; got none.")
        return tuple(ArrayName.convert(self, name) for name in names)


class ExtraArrayNames(ArrayNames):
    """Arrays of which none is wanted unless it is named."""


class NumberOrArray(Number):
    """One number for all blocks, or the name of an array."""

    def convert(self, value: Any) -> Any:
        return value if isinstance(value, str) and value else super().convert(value)


class ThreeOrArray(Three):
    """One number per axis, or the name of an array."""

    def convert(self, value: Any) -> Any:
        return value if isinstance(value, str) and value else super().convert(value)


class Model(Parameter):
    """A `Variogram`, its text, the path of its file, or `FIT`.

    One that is `needed` is optional for the filter only because the model may come on the input `fitted` instead.
    """

    def __init__(self, help: str, default: Any = REQUIRED, *, needed: bool = False, **options: Any) -> None:
        super().__init__(help, default, **options)
        self.needed = needed

    def convert(self, value: Any) -> Any:
        if isinstance(value, Variogram) or (isinstance(value, str) and value == FIT):
            return value
        if isinstance(value, Mapping):
            return from_mapping(value)
        if isinstance(value, os.PathLike):
            return read_variogram(value)
        if isinstance(value, str):
            return stated_variogram(value)
        raise InputError(f"{self.name} must be a Variogram, its text or the path of its file; got {value!r:.60}.")


class Models(Model):
    """Several models, or the way to fit them."""

    def convert(self, value: Any) -> Any:
        given = (value,) if isinstance(value, Mapping) else as_tuple(value)
        if given in ((FIT,), (MEDIAN,)):
            return given[0]
        models = tuple(Model.convert(self, model) for model in given)
        if not models or FIT in models:
            raise InputError(f"{self.name} must be models, or just 'fit' or 'median'; got {value!r:.60}.")
        return models


class Neighbourhood(Parameter):
    def convert(self, value: Any) -> Search:
        if not isinstance(value, Search):
            raise InputError(f"{self.name} must be a Search, such as Search(radii=(90, 60, 15)); got {value!r:.60}.")
        return value


class Function(Parameter):
    """ParaView has no field for it."""

    def convert(self, value: Any) -> Any:
        if not callable(value):
            raise InputError(f"{self.name} must be a function; got {value!r:.60}.")
        return value


class Executor(Parameter):
    """ParaView has no field for it, and the history no entry: it changes no result."""

    def convert(self, value: Any) -> Any:
        if not all(hasattr(value, method) for method in ("submit", "gather", "scheduler_info")):
            raise InputError(f"{self.name} must be a distributed.Client, from the extra [dask]; got {value!r:.60}.")
        return value
