"""List what programs may rely on. At a release, store the list: python tests/surface.py > tests/stored/surface_N.json

Each public thing maps to facts about it, such as a parameter with its position and its default. A later release may
add facts, and must keep every stored one.
"""

import dataclasses
import inspect
import json
from pathlib import Path
from xml.etree import ElementTree

import pyvista as pv
import typer

import pv_reserves as pvr
import pv_reserves.accessor
from pv_reserves.cli import app
from pv_reserves.study.file.schema import Section, Study
from pv_reserves.views.explorer import Explorer
from pv_reserves.views.variogram_editor import VariogramEditor

PLUGIN = Path(__file__).parents[1] / "filters/pv_reserves.xml"


def callable_facts(function):
    facts = []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is not parameter.KEYWORD_ONLY:
            facts.append(f"{parameter.name} is argument {position}")
        if parameter.default is parameter.empty:
            facts += [f"takes {parameter.name}", f"requires {parameter.name}"]
        else:
            facts.append(f"{parameter.name} = {parameter.default!r}")
    return facts


def class_surface(name, kind):
    members = [member for member in dir(kind) if not member.startswith("_") and not hasattr(Exception, member)]
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    surface = {name: [f"has {member}" for member in dict.fromkeys(members + fields)]}
    for member in members:
        if inspect.isfunction(getattr(kind, member)):
            surface[f"{name}.{member}"] = callable_facts(getattr(kind, member))
    return surface


def python_surface():
    surface = {"pv_reserves": [f"has {name}" for name in pvr.__all__]}
    for name in pvr.__all__:
        thing = getattr(pvr, name)
        if inspect.isfunction(thing):
            surface[name] = callable_facts(thing)
        elif inspect.isclass(thing) and issubclass(thing, Exception):
            surface[name] = [f"is a {base.__name__}" for base in thing.__mro__]
        elif inspect.isclass(thing):
            surface |= class_surface(name, thing)
            surface[f"{name}()"] = callable_facts(thing)
    surface |= class_surface("Explorer", Explorer) | class_surface("VariogramEditor", VariogramEditor)
    surface |= class_surface("paired_sampling(...)", type(pvr.paired_sampling([1, 2, 3], [2, 1, 3], cutoff=0)))
    surface |= class_surface("blocks.reserves", type(pv.ImageData().reserves))
    return surface | class_surface("samples.reserves", type(pv.PolyData().reserves))


def filter_surface():
    surface = {}
    for name in pvr.filters.__all__:
        kind = getattr(pvr.filters, name)
        facts = [f"{port.name} is input {number}" for number, port in enumerate(kind.inputs)]
        facts += [f"requires input {port.name}" for port in kind.inputs if not port.optional]
        for key, parameter in kind.parameters().items():
            default = repr(getattr(kind(), key))
            facts += [f"takes {key}", f"requires {key}"] if default == "required" else [f"{key} = {default}"]
            facts += [f"{key} may be {choice}" for choice in getattr(parameter, "choices", ())]
            methods = [verb + key.title().replace("_", "") for verb in ("Set", "Get")]
            facts += [f"has {method}" for method in methods if hasattr(kind, method)]
        surface[f"filters.{name}"] = facts
    return surface


def command_surface(command, name):
    facts = []
    for position, parameter in enumerate(command.params):
        if parameter.param_type_name == "argument":
            facts.append(f"{parameter.name} is argument {position}")
        else:
            facts += [f"takes {flag}" for flag in parameter.opts]
        if parameter.required:
            facts.append(f"requires {parameter.name}")
    surface = {name: facts}
    for word, subcommand in getattr(command, "commands", {}).items():
        surface |= command_surface(subcommand, f"{name} {word}")
    return surface


def study_surface(section, name):
    surface = {name: [f"takes {key}" for key in section.model_fields]}
    surface[name] += [f"requires {key}" for key, field in section.model_fields.items() if field.is_required()]
    for key, field in section.model_fields.items():
        for kind in (field.annotation, *getattr(field.annotation, "__args__", ())):
            if inspect.isclass(kind) and Section in getattr(kind, "__mro__", ()):
                surface |= study_surface(kind, f"{name}.{key}")
    return surface


def paraview_surface():
    surface = {}
    for group in ElementTree.parse(PLUGIN).getroot():
        for proxy in group.iter("SourceProxy"):
            # paraview.simple names functions and properties after their labels, and states use their names.
            facts = [f"is labelled {proxy.get('label')}", f"is in {group.get('name')}"]
            for element in proxy:
                if element.tag.endswith("Property"):
                    name = element.get("name")
                    facts.append(f"{name} is a {element.tag} of {element.get('number_of_elements', 1)}")
                    facts.append(f"{name} is labelled {element.get('label', name)}")
                    facts.append(f"{name} = {element.get('default_values', element.get('port_index', ''))}")
            surface[f"ParaView {proxy.get('name')}"] = facts
    return surface


def public_surface():
    commands = command_surface(typer.main.get_command(app), "pv-reserves")
    return python_surface() | filter_surface() | commands | study_surface(Study, "study") | paraview_surface()


def broken_promises(released, current):
    """What a program written against the `released` surface would miss in the `current` one."""
    broken = []
    for name, facts in released.items():
        if name not in current:
            broken.append(f"{name} is gone")
            continue
        now = current[name]
        for fact in facts:
            relaxed = fact.startswith("requires ") or (
                fact.startswith("takes ") and any(other.startswith(f"{fact[6:]} = ") for other in now)
            )
            if fact not in now and not relaxed:
                broken.append(f"{name} no longer holds: {fact}")
        broken += [f"{name} newly {fact}" for fact in now if fact.startswith("requires ") and fact not in facts]
    return broken


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in public_surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
