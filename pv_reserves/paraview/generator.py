"""The plugin, from the filters' declarations. `python -m tools.generate` writes it to filters/pv_reserves.xml.

It is XML that names Python classes, because ParaView 5.11 on Python 3.11 cannot load a plugin written in Python.
"""

import math
import re
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from pv_reserves import filters
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.docstrings import Docstring
from pv_reserves.filters._core.parameters import camel_case
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Samples
from pv_reserves.paraview.display import CHARTS, PREFIX
from pv_reserves.paraview.panel import NONE, Field
from pv_reserves.paraview.proxies import entries_of

MENU = "Reserves"
FIRST_HEADINGS = ("Parameters", "Variogram", "Search")
CLASHING_LABELS = {"Histogram": "Declustered Histogram", "Select": "Select Samples", "Flag": "Flag By Wireframe"}
"""paraview.simple names its functions after the labels, and has some of these names already."""


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)


def _port_name(kind: type[Filter], number: int) -> str:
    return "Input" if number == 0 else camel_case(kind.inputs[number].name)


def _is_optional(kind: type[Filter], number: int) -> bool:
    """ParaView asks for inputs only if several are required, and nearly everyone has samples to give."""
    return kind.inputs[number].optional and number > 0 and kind.inputs[number].name != "samples"


def _add_port(proxy: Element, name: str, number: int, port: Port, *, optional: bool) -> None:
    label = {"label": name} if number else {}
    element = SubElement(proxy, "InputProperty", label, name=name, command="SetInputConnection", port_index=str(number))
    groups = SubElement(element, "ProxyGroupDomain", name="groups")
    for group in ("sources", "filters"):
        SubElement(groups, "Group", name=group)
    types = SubElement(element, "DataTypeDomain", name="input_type")
    for vtk_type in port.kind.vtk_types:
        SubElement(types, "DataType", value=vtk_type)
    SubElement(element, "InputArrayDomain", name="arrays", attribute_type=port.kind.association, optional="1")
    SubElement(element, "Documentation").text = port.help
    if optional:
        SubElement(SubElement(element, "Hints"), "Optional")


def _add_field(proxy: Element, kind: type[Filter], field: Field) -> None:
    element = SubElement(proxy, f"{field.kind}VectorProperty", name=field.name, label=_spaced(field.name))
    if field.repeats:
        element.attrib |= {"command": f"Add{field.name}", "clean_command": f"Clear{field.name}"}
        element.attrib |= {"repeat_command": "1", "number_of_elements_per_command": "1"}
    else:
        element.set("command", f"Set{field.name}")
    element.set("number_of_elements", str(len(field.default)))
    if field.default:
        element.set("default_values", " ".join(map(str, field.default)))
    if field.domain == "switch":
        SubElement(element, "BooleanDomain", name="bool")
    elif field.domain == "file":
        SubElement(element, "FileListDomain", name="files")
    elif field.domain == "choices":
        choices = SubElement(element, "StringListDomain", name="choices")
        for choice in field.detail:
            SubElement(choices, "String", value=choice)
    elif field.domain == "array" and not _is_optional(kind, field.detail):
        # An input that is not connected has no arrays to list, and ParaView then logs errors.
        arrays = SubElement(element, "ArrayListDomain", name="array_list", input_domain_name="arrays")
        if field.default == (NONE,):
            arrays.set("none_string", NONE)
        required = SubElement(arrays, "RequiredProperties")
        SubElement(required, "Property", name=_port_name(kind, field.detail), function="Input")
    elif field.domain == "range":
        domain = SubElement(element, f"{field.kind}RangeDomain", name="range")
        for end, limit in (("min", field.detail.low), ("max", field.detail.high)):
            if math.isfinite(limit) and not field.repeats:
                domain.set(end, " ".join([f"{limit:g}"] * len(field.default)))
    SubElement(element, "Documentation").text = field.help


def _sections(kind: type[Filter]) -> dict[str, list[Field]]:
    """The fields under each heading of the panel, in the order in which they are shown."""
    sections: dict[str, list[Field]] = {heading: [] for heading in FIRST_HEADINGS}
    for name, entry in entries_of(kind).items():
        heading = kind.parameters()[name].heading or FIRST_HEADINGS[0]
        sections.setdefault(heading, []).extend(entry.fields)
    return {heading: sorted(fields, key=_comes_later) for heading, fields in sections.items() if fields}


def _comes_later(field: Field) -> bool:
    """The arrays that a filter cannot do without stand first."""
    return field.domain != "array" or field.default == (NONE,)


def _add_proxy(group: Element, kind: type[Filter], name: str, *, with_inputs: bool) -> None:
    proxy = SubElement(group, "SourceProxy", name=PREFIX + name, label=CLASHING_LABELS.get(name, _spaced(name)))
    proxy.attrib |= {"class": f"pv_reserves.paraview.proxies.{kind.__name__}", "si_class": "vtkSIPythonSourceProxy"}
    docstring = Docstring.of(kind)
    summary = docstring.behaviour.splitlines()[0]
    documentation = SubElement(proxy, "Documentation", short_help=summary, long_help=summary)
    documentation.text = " ".join(f"{docstring.behaviour} Output: {docstring.output}".split())
    if with_inputs:
        for number, port in enumerate(kind.inputs):
            _add_port(proxy, _port_name(kind, number), number, port, optional=_is_optional(kind, number))
    for label, fields in _sections(kind).items():
        section = Element("PropertyGroup", label=label)
        for field in fields:
            _add_field(proxy, kind, field)
            SubElement(section, "Property", name=field.name)
        proxy.append(section)
    hints = SubElement(proxy, "Hints")
    SubElement(hints, "ShowInMenu", category=MENU)
    if kind.produces is Table:
        SubElement(hints, "View", type="XYChartView" if name in CHARTS else "SpreadSheetView")
    elif kind.produces is None and kind.inputs[0].kind is not Samples:
        # The outside of a model is mostly blocks that are not estimated, so a slice shows more.
        SubElement(hints, "RepresentationType", view="RenderView", type="Slice")


def plugin_xml() -> str:
    root = Element("ServerManagerConfiguration")
    root.append(Comment(" Generated by python -m tools.generate from the filters' declarations. Do not edit. "))
    sources = SubElement(root, "ProxyGroup", name="sources")
    others = SubElement(root, "ProxyGroup", name="filters")
    for name in filters.__all__:
        kind = getattr(filters, name)
        if all(port.optional for port in kind.inputs):
            _add_proxy(sources, kind, name, with_inputs=False)
        if kind.inputs:
            _add_proxy(others, kind, f"{name}Around" if kind.inputs[0].optional else name, with_inputs=True)
    indent(root)
    return tostring(root, encoding="unicode") + "\n"
