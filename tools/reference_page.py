"""The manual's reference page, from the filters' declarations."""

import importlib

from pv_reserves import filters
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.docstrings import Docstring, meaning_of
from pv_reserves.filters._core.parameters import REQUIRED, Choice, Parameter

SUBJECTS = (
    "sources",
    "drillholes",
    "histograms",
    "variography",
    "estimation",
    "domains",
    "simulation",
    "reserves",
    "validation",
)

OPENING = """\
# Filter reference

Each filter is a class in `pv_reserves.filters`, a method of `dataset.reserves` (or a function of `pv_reserves`), and an
entry in ParaView's Reserves menus. Inputs are numbered by port. The examples run as they stand, on the small deposit of
`pv_reserves.examples`.

<!-- Do not edit this page. Change the filter's declaration, and run: python -m tools.generate -->
"""


def row(parameter: Parameter) -> str:
    if parameter.default is REQUIRED:
        default = "required"
    else:
        default = "" if parameter.default is None else f"`{parameter.default!r}`"
    meaning = meaning_of(parameter)
    if isinstance(parameter, Choice):
        meaning += f" One of {', '.join(f'`{choice}`' for choice in parameter.choices)}."
    return f"| `{parameter.name}` | {default} | {meaning} |"


def section(kind: type[Filter]) -> str:
    docstring = Docstring.of(kind)
    ports = [
        f"- Input {number}, `{port.name}`{', optional' if port.optional else ''}: {port.help}"
        for number, port in enumerate(kind.inputs)
    ]
    table = ["| Parameter | Default | Meaning |", "| --- | --- | --- |", *map(row, kind.parameters().values())]
    introduction, prompt, code = docstring.examples.partition(">>>")
    parts = [
        f"### {kind.__name__}",
        f"Called as `{kind.called_as.name}`. {docstring.behaviour}",
        "\n".join(ports),
        "\n".join(table),
        f"**Output.** {docstring.output}",
        f"**Example.** {introduction}".strip(),
        f"```pycon\n{prompt}{code}\n```",
    ]
    return "\n\n".join(part for part in parts if part) + "\n"


def reference_page() -> str:
    kinds = [getattr(filters, name) for name in filters.__all__]
    contents = ["| Subject | Filters |", "| --- | --- |"]
    chapters = []
    for subject in SUBJECTS:
        package = importlib.import_module(f"{filters.__name__}.{subject}")
        members = [kind for kind in kinds if kind.__module__.startswith(f"{package.__name__}.")]
        links = ", ".join(f"[{kind.__name__}](#{kind.__name__.lower()})" for kind in members)
        contents.append(f"| {subject.title()} | {links} |")
        chapters += [f"## {subject.title()}\n\n{package.__doc__}\n", *map(section, members)]
    return "\n".join([OPENING, "\n".join(contents) + "\n", *chapters])
