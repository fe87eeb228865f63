"""How each kind of parameter appears in ParaView's panel, and how its value comes back.

ParaView has no "unset" number. An optional one is therefore 0 where 0 is not allowed anyway, and blank text otherwise.
Scripts and saved states rely on the name, the type and the default of each field, so a better field is added beside
the one that it stands in for.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from pv_reserves.checks import ANY, NOT_NEGATIVE, POSITIVE, Limits, as_tuple
from pv_reserves.errors import InputError
from pv_reserves.filters._core import parameters as declared
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.parameters import FIT, REQUIRED, Parameter, camel_case
from pv_reserves.geostats.spatial.search import MOST_SAMPLES, Search
from pv_reserves.paraview import typed

NONE = "(none)"
WHOLE = Limits(0, whole=True)

XYZ = ("X", "Y", "Z")
AXES = ("Major", "Minor", "Vertical")
ANGLES = ("Azimuth\ndegrees", "Dip\ndegrees", "Rake\ndegrees")
"""A unit goes on a second line, because labels stand beside their numbers and would make the panel too wide."""

LENGTH = "m or ft"
UNITS = {declared.IN_LENGTH: LENGTH, declared.IN_GRADE: "unit of the grade", declared.IN_DEGREES: "degrees"}


class PanelField(NamedTuple):
    """One property of a proxy."""

    name: str
    help: str
    kind: str  # Int, Double or String
    default: tuple[Any, ...]
    domain: str = ""  # range, switch, choices, file, array, or any array
    detail: Any = None  # the limits, the choices, or the array's parameter
    repeats: bool = False
    labels: tuple[str, ...] = ()  # under each number, or in an empty field of text
    is_rare: bool = False
    needs: str = ""  # the switch that makes it count
    has_ticks: bool = False  # ParaView gives each item with its tick, as 1 or 0. None is ticked at first


class Entry(NamedTuple):
    """The fields of one parameter."""

    fields: Sequence[PanelField]
    value: Callable[..., Any]  # from the values of the fields to its own; None leaves it at its default
    shown: Callable[[Any], Sequence[Any]]  # from its own value to those of the fields


def _single(field: PanelField, value: Callable[[Any], Any], shown: Callable[[Any], Any] = lambda value: value) -> Entry:
    return Entry([field], value, lambda given: [shown(given)])


def _numeric(name: str, help: str, limits: Limits, default: tuple[Any, ...], **options: Any) -> PanelField:
    return PanelField(name, help, "Int" if limits.whole else "Double", default, "range", limits, **options)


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


def _search_shown(search: Search) -> list[Any]:
    limits = (search.min_samples, search.max_samples, search.max_per_octant or 0, search.max_per_hole or 0)
    return [search.radii, search.angles, *limits, search.passes]


_SEARCH = (
    _numeric(
        "SearchRadii",
        "With 0, the whole search is automatic.",
        NOT_NEGATIVE,
        (0, 0, 0),
        labels=tuple(f"{axis}\n{LENGTH}" for axis in AXES),
    ),
    _numeric("SearchAngles", "The dip is negative downwards.", ANY, (0, 0, 0), labels=ANGLES),
    _numeric("MinSamples", "With fewer samples, a block is not estimated.", Limits(1, whole=True), (1,)),
    _numeric("MaxSamples", f"The most samples to use, up to {MOST_SAMPLES}.", Limits(1, whole=True), (24,)),
    _numeric("MaxPerOctant", "The most samples from one octant; 0 for no limit.", WHOLE, (0,), is_rare=True),
    _numeric("MaxPerHole", "The most samples from one hole; 0 for no limit.", WHOLE, (0,), is_rare=True),
    _numeric("SearchPasses", "Multiples of the radii to try in turn.", POSITIVE, (1,), repeats=True, is_rare=True),
)


def _variogram(text: str | None, file: str | None) -> str | None:
    text = (text or "").strip()
    if file and text not in ("", FIT):
        raise InputError("Both a variogram and a variogram file are given. Clear one of them.")
    return file or text or None


def _chosen(value: str | None) -> str | None:
    return None if value in (NONE, "") else value


def _labels(parameter: declared.Number) -> tuple[str, ...]:
    if not isinstance(parameter, declared.Three):
        unit = "t/m³" if parameter.name == "density" else UNITS.get(parameter.unit)
        return (unit,) if unit else ()
    if parameter.name == "angles":
        return ANGLES
    if parameter.name == "origin":
        return ("East", "North", "Elev.")
    axes = AXES if parameter.name in ("radii", "ranges") else XYZ
    counted = "points" if parameter.name.endswith("discretization") else "blocks"
    unit = counted if parameter.limits.whole else LENGTH
    return tuple(f"{axis}\n{unit}" for axis in axes)


def _number_entry(parameter: declared.Number, name: str, default: tuple[Any, ...]) -> Entry:
    help = parameter.help_with_unit
    limits = parameter.limits
    if isinstance(parameter, declared.Numbers):
        return _single(_numeric(name, help, limits, default, repeats=True), lambda values: values or None)

    optional = parameter.default is None
    labels = _labels(parameter)
    size = 3 if isinstance(parameter, declared.Three) else 1
    zero_is_free = limits.low > 0 or (limits.low == 0 and limits.above_low)
    if isinstance(parameter, declared.NumberOrArray | declared.ThreeOrArray) or (optional and not zero_is_free):
        text = PanelField(name, help, "String", (typed.joined(default, " "),))
        if size > 1:
            return _three_or_text(parameter, text)
        kinds = (*(labels or ["a number"]), *(["an array"] if isinstance(parameter, declared.NumberOrArray) else []))
        prompt = ("optional: " if optional else "") + ", or ".join(kinds)
        return _single(text._replace(labels=(prompt,)), typed.numbers_or_name, str)

    if optional:
        help += " Leave it 0 for the default."
    if not default:
        default = (0,) * size
        limits = Limits(min(limits.low, 0), limits.high, limits.whole)
    field = _numeric(name, help, limits, default, labels=labels)
    return _single(field, lambda value: None if zero_is_free and not any(as_tuple(value)) else value)


def _three_or_text(parameter: declared.Number, text: PanelField) -> Entry:
    """Three labelled numbers. The field of text can hold them too, or else the name of an array."""
    name = text.name
    text = text._replace(help=f"{text.help} Separate numbers with spaces.", is_rare=True)

    def either(numbers: Any, is_given: bool, typed_text: str | None) -> Any:
        written = typed.numbers_or_name(typed_text)
        if is_given and written is not None:
            raise InputError(f"{name} is given both as numbers and, among the advanced properties, as text. Clear one.")
        return numbers if is_given else written

    if isinstance(parameter, declared.ThreeOrArray):
        blocks = _numeric(f"{name}Blocks", parameter.help, WHOLE, (0, 0, 0), labels=_labels(parameter))
        return Entry(
            [blocks, text._replace(labels=("optional: an array of labels",))],
            lambda numbers, written: either(numbers, any(numbers), written),
            lambda value: [(0, 0, 0), value] if isinstance(value, str) else [value, ""],
        )
    switch = PanelField(f"State{name}", f"Give the {parameter.name} yourself.", "Int", (0,), "switch")
    stated = _numeric(f"Stated{name}", parameter.help, ANY, (0, 0, 0), labels=_labels(parameter), needs=switch.name)
    return Entry(
        [switch, stated, text],
        lambda is_on, numbers, written: either(numbers, is_on, written),
        lambda value: [1, value, ""],
    )


def _model_entry(parameter: declared.Model, name: str, can_fit: bool) -> Entry:
    help = f"{parameter.help} For example: 0.2 nugget + 0.8 spherical(100, 50, 20; 45, -10, 0)"
    start = FIT if can_fit and parameter.name == "variogram" else ""
    file = PanelField(f"{name}File", "A saved variogram, in place of a typed or fitted one.", "String", ("",), "file")
    return Entry([PanelField(name, help, "String", (start,)), file], _variogram, lambda model: [str(model), ""])


def _by_column_entry(parameter: Parameter, for_all: Entry) -> Entry:
    """Add a field for the columns that have a rule of their own."""
    lists = isinstance(parameter, declared.Texts)
    example = "CU = -1 -9, AU = 777" if lists else "LOI = keep" if parameter.name == "negatives" else "AU = zero"
    help = "The columns that have a rule of their own."
    field = _with_example(PanelField(f"{camel_case(parameter.name)}ByColumn", help, "String", ("",)), example)

    def value(common: Any, written: str | None) -> Any:
        others = for_all.value(common)
        rules = typed.mapping(written)
        if rules is None:
            return others
        return {"*": others} | {column: rule.split() if lists else rule for column, rule in rules.items()}

    def shown(given: Any) -> list[Any]:
        rules = dict(given) if isinstance(given, Mapping) else {"*": given}
        return [*for_all.shown(rules.pop("*", parameter.default)), typed.pairs(rules, " ")]

    return Entry([*for_all.fields, field], value, shown)


def _with_example(field: PanelField, example: str) -> PanelField:
    return field._replace(help=f"{field.help} Write them as: {example}", labels=(f"as in: {example}",))


def entries_of(kind: type[Filter]) -> dict[str, Entry]:
    # A filter without the input `fitted` has a default of its own for the variogram, which a blank field keeps.
    can_fit = {"samples", "fitted"} <= {port.name for port in kind.inputs}
    entries = {}
    for name, parameter in kind.parameters().items():
        entries[name] = _plain_entry(parameter, can_fit)
        if isinstance(parameter, declared.ChoiceByColumn | declared.TextsByColumn):
            entries[name] = _by_column_entry(parameter, entries[name])
    return entries


def _listed(names: Sequence[str]) -> list[str] | None:
    return [name for name in names if name] or None


def _plain_entry(parameter: Parameter, can_fit: bool) -> Entry:
    name = camel_case(parameter.name)
    help = parameter.help_with_unit
    optional = parameter.default is None
    default = () if optional or parameter.default is REQUIRED else as_tuple(parameter.default)
    text = PanelField(name, help, "String", (typed.joined(default, ", "),))
    several = PanelField(name, help, "String", (), repeats=True)

    match parameter:
        case declared.Number():
            return _number_entry(parameter, name, default)
        case declared.Switch():
            return _single(PanelField(name, help, "Int", (int(any(default)),), "switch"), bool, int)
        case declared.Choice():
            choices = (NONE, *parameter.choices) if optional else parameter.choices
            return _single(PanelField(name, help, "String", default or choices[:1], "choices", choices), _chosen)
        case declared.Choices():
            return _single(several._replace(domain="choices", detail=parameter.choices, has_ticks=True), _listed)
        case declared.ExtraArrayNames():
            return _single(several._replace(domain="array", detail=parameter, has_ticks=True), _listed)
        case declared.ArrayNames():
            # The first of the grades is the main one, and their prices follow their order, which ticks would lose.
            domain = "" if parameter.name == "grades" else "any array"
            return _single(several._replace(domain=domain, detail=parameter), _listed)
        case declared.ArrayName():
            blank = NONE if optional else ""
            return _single(PanelField(name, help, "String", default or (blank,), "array", parameter), _chosen)
        case declared.Files():
            return _single(several._replace(domain="file"), _listed, lambda files: [str(f.absolute()) for f in files])
        case declared.File():
            return _single(text._replace(domain="file"), _chosen, lambda file: str(file.absolute()))
        case declared.Models():
            field = text._replace(help=f"{help} Separate models with |.")
            return _single(field, typed.models, partial(typed.joined, separator=" | "))
        case declared.Model():
            return _model_entry(parameter, name, can_fit)
        case declared.Function() | declared.Executor():
            return Entry([], lambda: None, lambda value: [])
        case declared.Neighbourhood():
            return Entry(_SEARCH, _search, _search_shown)
        case declared.Names():
            example = "CU = %, AU = g/t" if parameter.name == "grade_units" else "key = value, key = value"
            return _single(_with_example(text, example), typed.mapping, typed.pairs)
        case declared.CodesByColumn():
            return _single(_with_example(text, "ROCK = MS | SMS, ZONE = Fresh rock"), typed.codes, typed.pairs)
        case declared.CutoffsByColumn():
            return _single(_with_example(text, "CU = 0.3, AU = 0.5"), typed.cutoffs, typed.pairs)
        case declared.Texts():
            field = text._replace(help=f"{help} Separate them with commas.")
            blank_list = None if optional else ()
            return _single(field, lambda given: typed.words(given) or blank_list, partial(typed.joined, separator=", "))
        case declared.Text():
            return _single(text, _chosen)
    raise TypeError(f"{type(parameter).__name__} has no panel yet.")
