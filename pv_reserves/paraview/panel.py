"""How each kind of parameter appears in ParaView's panel, and how its value comes back.

ParaView has no "unset" number. An optional one is therefore 0 where 0 is not allowed anyway, and blank text otherwise.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pv_reserves.checks import ANY, NOT_NEGATIVE, POSITIVE, Limits, as_tuple
from pv_reserves.errors import InputError
from pv_reserves.filters._core import parameters as declared
from pv_reserves.filters._core.parameters import FIT, REQUIRED, Parameter, camel_case
from pv_reserves.geostats.spatial.search import MOST_SAMPLES, Search

NONE = "(none)"
WHOLE = Limits(0, whole=True)


class Field(NamedTuple):
    """One property of a proxy."""

    name: str
    help: str
    kind: str  # Int, Double or String
    default: tuple[Any, ...]
    domain: str = ""  # range, switch, choices, array or file
    detail: Any = None  # the limits, the choices, or the array's port
    repeats: bool = False


class Entry(NamedTuple):
    """The fields of one parameter, and the function from their values to its own. None leaves it at its default."""

    fields: Sequence[Field]
    value: Callable[..., Any]


def _numeric(name: str, help: str, limits: Limits, default: tuple[Any, ...], *, repeats: bool = False) -> Field:
    return Field(name, help, "Int" if limits.whole else "Double", default, "range", limits, repeats)


def _words(text: str | None) -> list[str]:
    return [word.strip() for word in re.split("[,;]", text or "") if word.strip()]


def _numbers_or_name(text: str | None) -> Any:
    """Anything but numbers is passed on as a name, for the parameter itself to accept or refuse."""
    try:
        numbers = [float(word) for word in re.split(r",\s+|\s+", (text or "").strip()) if word]
    except ValueError:
        return str(text).strip()
    return numbers[0] if len(numbers) == 1 else numbers or None


def _mapping(text: str | None) -> dict[str, str] | None:
    pairs = [[part.strip() for part in word.split("=")] for word in _words(text)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"Cannot read {text!r}. Write pairs such as 'CU = %, AU = g/t'.")
    return {pair[0]: pair[1] for pair in pairs} or None


def _codes(text: str | None) -> dict[str, list[str]] | None:
    typed = _mapping(text) or {}
    return {column: [code.strip() for code in codes.split("|")] for column, codes in typed.items()} or None


def _cutoffs(text: str | None) -> dict[str, Any] | None:
    return {column: _numbers_or_name(grade) for column, grade in (_mapping(text) or {}).items()} or None


def _search(
    radii: Any, angles: Any, fewest: int, most: int, per_octant: int, per_hole: int, passes: Any
) -> Search | None:
    limits = {
        "min_samples": fewest,
        "max_samples": most,
        "max_per_octant": per_octant or None,
        "max_per_hole": per_hole or None,
    }
    if any(radii):
        return Search(radii=radii, angles=angles, passes=passes, **limits)  # type: ignore[arg-type]
    if (tuple(angles), fewest, most, per_octant, per_hole, tuple(passes)) != ((0, 0, 0), 1, 24, 0, 0, (1,)):
        raise InputError(
            "The search's radii are 0, which makes all of it automatic. Give radii to use its other settings."
        )
    return None


_SEARCH = (
    _numeric(
        "SearchRadii", "Major, minor and vertical. With 0, the whole search is automatic.", NOT_NEGATIVE, (0, 0, 0)
    ),
    _numeric("SearchAngles", "Azimuth, dip (negative downwards) and rake, in degrees.", ANY, (0, 0, 0)),
    _numeric("MinSamples", "With fewer samples, a block is not estimated.", Limits(1, whole=True), (1,)),
    _numeric("MaxSamples", f"The most samples to use, up to {MOST_SAMPLES}.", Limits(1, whole=True), (24,)),
    _numeric("MaxPerOctant", "The most samples from one octant; 0 for no limit.", WHOLE, (0,)),
    _numeric("MaxPerHole", "The most samples from one hole; 0 for no limit.", WHOLE, (0,)),
    _numeric("SearchPasses", "Multiples of the radii to try in turn.", POSITIVE, (1,), repeats=True),
)


def _variogram(text: str | None, file: str | None) -> str | None:
    text = (text or "").strip()
    if file and text not in ("", FIT):
        raise InputError("Both a variogram and a variogram file are given. Clear one of them.")
    return file or text or None


def _chosen(value: str | None) -> str | None:
    return None if value in (NONE, "") else value


def _models(text: str | None) -> list[str] | None:
    return [part.strip() for part in text.split("|")] if text else None


def _number_entry(parameter: declared.Number, name: str, default: tuple[Any, ...]) -> Entry:
    help = parameter.help_with_unit
    limits = parameter.limits
    if isinstance(parameter, declared.Numbers):
        return Entry([_numeric(name, help, limits, default, repeats=True)], lambda values: values or None)

    optional = parameter.default is None
    size = 3 if isinstance(parameter, declared.Three) else 1
    zero_is_free = limits.low > 0 or (limits.low == 0 and limits.above_low)
    if isinstance(parameter, declared.NumberOrArray | declared.ThreeOrArray) or (optional and not zero_is_free):
        if size > 1:
            help += " Separate numbers with spaces."
        return Entry([Field(name, help, "String", (" ".join(map(str, default)),))], _numbers_or_name)

    if optional:
        help += " Leave it 0 for the default."
    if not default:
        default = (0,) * size
        limits = Limits(min(limits.low, 0), limits.high, limits.whole)
    field = _numeric(name, help, limits, default)
    return Entry([field], lambda value: None if zero_is_free and not any(as_tuple(value)) else value)


def _model_entry(parameter: declared.Model, name: str, can_fit: bool) -> Entry:
    help = f"{parameter.help} For example: 0.2 nugget + 0.8 spherical(100, 50, 20; 45, -10, 0)"
    start = FIT if can_fit and parameter.name == "variogram" else ""
    file = Field(f"{name}File", "A saved variogram, in place of a typed or fitted one.", "String", ("",), "file")
    return Entry([Field(name, help, "String", (start,)), file], _variogram)


def _by_column_entry(parameter: Parameter, for_all: Entry) -> Entry:
    """Add a field for the columns that have a rule of their own."""
    lists = isinstance(parameter, declared.Texts)
    example = "CU = -1 -9, AU = 777" if lists else "LOI = keep" if parameter.name == "negatives" else "AU = zero"
    help = f"The columns that have a rule of their own. Write them as: {example}"
    field = Field(f"{camel_case(parameter.name)}ByColumn", help, "String", ("",))

    def value(common: Any, typed: str | None) -> Any:
        others = for_all.value(common)
        rules = _mapping(typed)
        if rules is None:
            return others
        return {"*": others} | {column: rule.split() if lists else rule for column, rule in rules.items()}

    return Entry([*for_all.fields, field], value)


def entry_for(parameter: Parameter, *, can_fit: bool = True) -> Entry:
    entry = _plain_entry(parameter, can_fit)
    if isinstance(parameter, declared.ChoiceByColumn | declared.TextsByColumn):
        return _by_column_entry(parameter, entry)
    return entry


def _plain_entry(parameter: Parameter, can_fit: bool) -> Entry:
    name = camel_case(parameter.name)
    help = parameter.help_with_unit
    optional = parameter.default is None
    default = () if optional or parameter.default is REQUIRED else as_tuple(parameter.default)
    text = Field(name, help, "String", (", ".join(map(str, default)),))

    match parameter:
        case declared.Number():
            return _number_entry(parameter, name, default)
        case declared.Switch():
            return Entry([Field(name, help, "Int", (int(any(default)),), "switch")], bool)
        case declared.Choice():
            choices = (NONE, *parameter.choices) if optional else parameter.choices
            return Entry([Field(name, help, "String", default or choices[:1], "choices", choices)], _chosen)
        case declared.ExtraArrayNames():
            # Given a list of the arrays to choose from, ParaView starts with all of them chosen.
            field = Field(name, help, "String", (), repeats=True)
            return Entry([field], lambda names: [name for name in names if name] or None)
        case declared.ArrayNames():
            field = Field(name, help, "String", (), "array", parameter.port, repeats=True)
            return Entry([field], lambda names: names or None)
        case declared.ArrayName():
            blank = NONE if optional else ""
            return Entry([Field(name, help, "String", default or (blank,), "array", parameter.port)], _chosen)
        case declared.Files():
            field = Field(name, help, "String", (), "file", repeats=True)
            return Entry([field], lambda files: [file for file in files if file] or None)
        case declared.File():
            return Entry([text._replace(domain="file")], _chosen)
        case declared.Models():
            return Entry([text._replace(help=f"{help} Separate models with |.")], _models)
        case declared.Model():
            return _model_entry(parameter, name, can_fit)
        case declared.Function() | declared.Executor():
            return Entry([], lambda: None)
        case declared.Neighbourhood():
            return Entry(_SEARCH, _search)
        case declared.Names():
            return Entry([text._replace(help=f"{help} Write them as: key = value, key = value")], _mapping)
        case declared.CodesByColumn():
            return Entry([text._replace(help=f"{help} Write them as: ROCK = MS | SMS, ZONE = Fresh rock")], _codes)
        case declared.CutoffsByColumn():
            return Entry([text._replace(help=f"{help} Write them as: CU = 0.3, AU = 0.5")], _cutoffs)
        case declared.Texts():
            field = text._replace(help=f"{help} Separate them with commas.")
            return Entry([field], lambda typed: _words(typed) or (None if optional else ()))
        case declared.Text():
            return Entry([text], _chosen)
    raise TypeError(f"{type(parameter).__name__} has no panel yet.")
