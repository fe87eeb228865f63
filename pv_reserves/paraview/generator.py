"""The plugin, from the filters' declarations. `python -m tools.generate` writes it to filters/pv_reserves.xml.

It is XML that names Python classes, because ParaView 5.11 on Python 3.11 cannot load a plugin written in Python.
"""

import re
from pathlib import Path
from xml.etree.ElementTree import Comment, Element, SubElement, fromstring, indent, tostring

from pv_reserves import filters
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.docstrings import Docstring
from pv_reserves.filters._core.parameters import REQUIRED, Parameter, camel_case
from pv_reserves.filters._core.ports import Port
from pv_reserves.paraview import menus
from pv_reserves.paraview.charts import CHARTS
from pv_reserves.paraview.panel import PanelField, entries_of
from pv_reserves.paraview.proxies import HIDE_EMPTY, can_give_blocks
from pv_reserves.paraview.server import PREFIX

FIRST_HEADINGS = ("Parameters", "Variogram", "Search")
LONGEST_SLIDER = 1000
CLASHING_LABELS = {"Histogram": "Declustered Histogram", "Select": "Select Samples", "Flag": "Flag By Wireframe"}
"""paraview.simple names its functions after the labels, and has some of these names already."""


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)


def label_of(name: str) -> str:
    return CLASHING_LABELS.get(name, _spaced(name))


def proxies_of(kind: type[Filter]) -> dict[str, list[int]]:
    """The name of each proxy of a filter, and the numbers of the inputs that it has, starting with its `Input`.

    ParaView tells sources from filters, so one whose inputs are all optional has a proxy to start from each of them.
    """
    numbers = list(range(len(kind.inputs)))
    if not all(port.optional for port in kind.inputs):
        return {kind.__name__: numbers}
    return {kind.__name__: []} | {kind.__name__ + camel_case(kind.inputs[n].name): [n, *numbers[:n]] for n in numbers}


def port_name(kind: type[Filter], number: int, ports: list[int]) -> str:
    return "Input" if number == ports[0] else camel_case(kind.inputs[number].name)


def _add_port(proxy: Element, name: str, number: int, port: Port, *, optional: bool) -> None:
    label = {} if name == "Input" else {"label": name}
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


def _add_field(proxy: Element, field: PanelField) -> Element:
    if field.domain == "array":
        # The filter itself says which arrays to offer.
        choices = {"name": f"{field.name}Choices", "command": f"Get{field.name}Choices"}
        SubElement(proxy, "StringVectorProperty", choices, information_only="1")
    element = SubElement(proxy, f"{field.kind}VectorProperty", name=field.name, label=_spaced(field.name))
    if field.repeats:
        element.attrib |= {"command": f"Add{field.name}", "clean_command": f"Clear{field.name}"}
        element.attrib |= {"repeat_command": "1", "number_of_elements_per_command": "1"}
        if field.has_ticks:
            element.attrib |= {"number_of_elements_per_command": "2", "element_types": "2 0"}
            # ParaView warns of each item whose tick it cannot look up.
            ticks = {"name": f"{field.name}Unticked", "command": f"Get{field.name}Unticked"}
            SubElement(proxy, "StringVectorProperty", ticks, information_only="1")
            element.set("information_property", ticks["name"])
    else:
        element.set("command", f"Set{field.name}")
    element.set("number_of_elements", str(len(field.default)))
    if field.default:
        element.set("default_values", " ".join(map(str, field.default)))
    if field.is_rare:
        element.set("panel_visibility", "advanced")
    _add_domain(element, field)
    SubElement(element, "Documentation").text = field.help
    _add_hints(element, field)
    return element


def _add_domain(element: Element, field: PanelField) -> None:
    listing = "ArraySelectionDomain" if field.has_ticks else "StringListDomain"
    if field.domain == "switch":
        SubElement(element, "BooleanDomain", name="bool")
    elif field.domain == "file":
        SubElement(element, "FileListDomain", name="files")
    elif field.domain == "choices":
        choices = SubElement(element, listing, name="choices")
        for choice in field.detail:
            SubElement(choices, "String", value=choice)
    elif field.domain == "array":
        required = SubElement(SubElement(element, listing, name="choices"), "RequiredProperties")
        SubElement(required, "Property", name=f"{field.name}Choices", function="ArrayList")
    elif field.domain == "any array":
        arrays = SubElement(element, "ArrayListDomain", name="array_list", input_domain_name="arrays")
        SubElement(SubElement(arrays, "RequiredProperties"), "Property", name="Input", function="Input")
    elif field.domain == "range":
        domain = SubElement(element, f"{field.kind}RangeDomain", name="range")
        for end, limit in (("min", field.detail.low), ("max", field.detail.high)):
            if abs(limit) <= LONGEST_SLIDER and not field.repeats:
                domain.set(end, " ".join([f"{limit:g}"] * len(field.default)))


def _add_hints(element: Element, field: PanelField) -> None:
    hints = Element("Hints")
    if field.labels and field.kind == "String":
        SubElement(hints, "PlaceholderText").text = field.labels[0]
    elif field.labels and field.kind == "Double":
        labels = SubElement(hints, "ShowComponentLabels")
        for number, label in enumerate(field.labels):
            SubElement(labels, "ComponentLabel", component=str(number), label=label)
    if field.needs:
        decorator = {"type": "GenericDecorator", "mode": "visibility", "property": field.needs, "value": "1"}
        SubElement(hints, "PropertyWidgetDecorator", decorator)
    if field.has_ticks:
        SubElement(hints, "NoDefault")
    if len(hints):
        element.append(hints)


def _sections(kind: type[Filter]) -> dict[str, list[PanelField]]:
    """The fields under each heading of the panel, in the order in which they are shown."""
    sections: dict[str, list[PanelField]] = {heading: [] for heading in FIRST_HEADINGS}
    for name, entry in entries_of(kind).items():
        parameter = kind.parameters()[name]
        is_rare = menus.is_rare(kind, parameter)
        fields = [field._replace(is_rare=field.is_rare or is_rare) for field in entry.fields]
        sections.setdefault(_heading(parameter, fields), []).extend(fields)
    if can_give_blocks(kind):
        sections["View"] = [HIDE_EMPTY]
    return {heading: sorted(fields, key=_comes_later) for heading, fields in sections.items() if fields}


def _heading(parameter: Parameter, fields: list[PanelField]) -> str:
    """ParaView 5.11 does not label the parts of whole numbers, so three of those get a heading that does."""
    if fields and fields[0].kind == "Int" and len(fields[0].labels) == 3:
        return f"{_spaced(camel_case(parameter.name))}: {fields[0].labels[0].split()[-1]} along X, Y and Z"
    return menus.heading_of(parameter)


def _comes_later(field: PanelField) -> bool:
    """The arrays that a filter cannot do without stand first, and its mask with them."""
    is_needed = isinstance(field.detail, Parameter) and field.detail.default is REQUIRED
    return not is_needed and field.name != "Mask"


def _new_proxy(group: Element, tag: str, kind: type[Filter], name: str) -> Element:
    proxy = SubElement(group, tag, name=PREFIX + name, label=label_of(name))
    proxy.attrib |= {"class": f"pv_reserves.paraview.proxies.{kind.__name__}", "si_class": "vtkSIPythonSourceProxy"}
    docstring = Docstring.of(kind)
    summary = docstring.behaviour.splitlines()[0]
    documentation = SubElement(proxy, "Documentation", short_help=summary, long_help=summary)
    documentation.text = " ".join(f"{docstring.behaviour} Output: {docstring.output}".split())
    return proxy


def _add_proxy(group: Element, kind: type[Filter], name: str, ports: list[int]) -> None:
    proxy = _new_proxy(group, "SourceProxy", kind, name)
    for number in ports:
        port = kind.inputs[number]
        # ParaView asks for inputs only if several are required, and nearly everyone has samples to give.
        optional = port.optional and number != ports[0] and port.name != "samples"
        _add_port(proxy, port_name(kind, number, ports), number, port, optional=optional)
    for label, fields in _sections(kind).items():
        section = Element("PropertyGroup", label=label)
        for field in fields:
            _add_field(proxy, field)
            SubElement(section, "Property", name=field.name)
        proxy.append(section)
    hints = SubElement(proxy, "Hints")
    SubElement(hints, "ShowInMenu", category=menus.menu_of(kind) if ports else menus.MENU)
    if name in menus.READERS:
        description, extensions = menus.READERS[name]
        SubElement(hints, "ReaderFactory", extensions=extensions, file_description=description)
    if kind.produces is Table:
        SubElement(hints, "View", type="XYChartView" if name in CHARTS else "SpreadSheetView")


def _add_writer(group: Element, kind: type[Filter], name: str, description: str, extensions: str) -> None:
    """The filter as Save Data runs it. That dialog has asked before it replaces a file."""
    proxy = _new_proxy(group, "WriterProxy", kind, name)
    _add_port(proxy, "Input", 0, kind.inputs[0], optional=False)
    entries = entries_of(kind)
    _add_field(proxy, entries["file"].fields[0]).attrib |= {"name": "FileName", "label": "File Name"}
    _add_field(proxy, entries["overwrite"].fields[0]._replace(default=(1,)))
    for element in proxy.findall("*[@command]")[1:]:
        element.set("panel_visibility", "never")
    SubElement(SubElement(proxy, "Hints"), "WriterFactory", extensions=extensions, file_description=description)


def plugin_xml() -> str:
    root = Element("ServerManagerConfiguration")
    root.append(Comment(" Generated by python -m tools.generate from the filters' declarations. Do not edit. "))
    sources = SubElement(root, "ProxyGroup", name="sources")
    others = SubElement(root, "ProxyGroup", name="filters")
    writers = SubElement(root, "ProxyGroup", name="writers")
    for name in filters.__all__:
        kind = getattr(filters, name)
        for proxy, ports in proxies_of(kind).items():
            _add_proxy(others if ports else sources, kind, proxy, ports)
        if name in menus.WRITERS:
            _add_writer(writers, kind, *menus.WRITERS[name])
    others.extend(fromstring(Path(__file__).with_name("region.xml").read_text(encoding="utf-8")))
    indent(root)
    return tostring(root, encoding="unicode") + "\n"
