"""The source of the accessor's methods. It is written out in full, so that editors see signatures and docstrings."""

import re
import textwrap
from typing import NamedTuple

from pv_reserves import filters
from pv_reserves.filters._core import docstrings
from pv_reserves.filters._core import parameters as declared
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import REQUIRED, Parameter
from pv_reserves.filters._core.ports import FITTED, REFERENCE, Port
from pv_reserves.filters._core.samples import AnyData, Wireframe

SPECIAL: dict[type[Filter], tuple[str, str]] = {
    filters.FitVariogram: ("run_fit", "Variogram"),
    filters.ReadWireframe: ("run_wireframe_reader", "pv.PolyData"),
}
"""The filters whose method does more than run them: what it calls, and what that returns."""

IMPORTS = (
    (("collections.abc", ["Mapping"]), ("typing", ["TYPE_CHECKING"])),
    (("pandas", "pd"), ("pyvista", "pv"), ("numpy.typing", ["ArrayLike"])),
    (
        ("pv_reserves", ["filters"]),
        ("pv_reserves.accessor.generated.shared", ["SharedMethods"]),
        ("pv_reserves.accessor.running", ["Accessor", "run", "run_fit", "run_wireframe_reader"]),
        ("pv_reserves.accessor.types", ["BlockModel", "DataSet", "FilePath", "Integers", "Model", "Models", "Names",
                                        "Numbers", "PolyData", "Words"]),
        ("pv_reserves.geostats.simulation.blast_holes", ["Assay"]),
        ("pv_reserves.geostats.spatial.search", ["Search"]),
        ("pv_reserves.geostats.variography.variogram", ["Variogram"]),
    ),
)  # fmt: skip
"""All that a module may need, in the order of the file: a module, with its alias or with the names to take from it."""


class Module(NamedTuple):
    summary: str
    holder: str | None  # the class statement, or None for plain functions


MODULES = {
    "functions.py": Module("The functions that start a pipeline.", None),
    "shared.py": Module(
        "The methods of samples, drillholes and block models alike.", "SharedMethods(Accessor[DataSet])"
    ),
    "samples.py": Module("The methods of samples and drillholes.", "SampleMethods(SharedMethods[PolyData])"),
    "blocks.py": Module("The methods of block models.", "BlockMethods(SharedMethods[BlockModel])"),
}


class Argument(NamedTuple):
    name: str
    annotation: str
    default: str | None
    documentation: str

    def declaration(self, *, with_default: bool) -> str:
        default = f" = {self.default}" if with_default and self.default is not None else ""
        return f"{self.name}: {self.annotation}{default}"


def module_of(kind: type[Filter]) -> str:
    if not kind.inputs or kind.inputs[0].optional:
        return "functions.py"
    return {AnyData: "shared.py", Blocks: "blocks.py"}.get(kind.inputs[0].kind, "samples.py")


def literal(value: object) -> str:
    """A default as the formatter would write it."""
    return repr(value).replace("'", '"')


def input_argument(port: Port, *, positional: bool) -> Argument:
    if port is REFERENCE:
        annotation, described = "pv.DataSet | ArrayLike", "pyvista.DataSet, or an array of grades"
    elif port.kind is Wireframe:
        annotation, described = "pv.PolyData | FilePath", "pyvista.PolyData, str or path"
    elif port.kind is Blocks:
        annotation, described = "pv.ImageData | pv.UnstructuredGrid", "pyvista.ImageData or pyvista.UnstructuredGrid"
    else:
        annotation, described = "pv.DataSet", "pyvista.DataSet"
    if port.optional:
        annotation += " | None"
        described += " or None" if positional else ", optional"
    default = "None" if port.optional else None
    return Argument(port.name, annotation, default, docstrings.entry(port.name, described, port.help))


def parameter_argument(parameter: Parameter, *, positional: bool) -> Argument:
    annotation = docstrings.type_of(parameter).annotation
    required = parameter.default is REQUIRED or (isinstance(parameter, declared.Model) and parameter.needed)
    if parameter.default is None and not required:
        annotation += " | None"
    if isinstance(parameter, declared.Executor):
        annotation = f'"{annotation}"'  # Dask is optional.
    documentation = docstrings.parameter_entry(parameter, required=required or positional)
    if isinstance(parameter, declared.Files):
        return Argument(f"*{parameter.name}", annotation.removesuffix(" | None"), None, f"*{documentation}")
    return Argument(parameter.name, annotation, None if required else literal(parameter.default), documentation)


def arguments_of(kind: type[Filter]) -> tuple[list[Argument], list[Argument]]:
    """The positional arguments, and the keywords with the required ones first."""
    first = kind.called_as.positional
    arguments = {name: parameter_argument(p, positional=name in first) for name, p in kind.parameters().items()}
    # A method's first input is its own data set, and a fitted variogram is passed as the parameter.
    for port in kind.inputs if module_of(kind) == "functions.py" else kind.inputs[1:]:
        if port is not FITTED:
            arguments[port.name] = input_argument(port, positional=port.name in first)
    positional = [arguments.pop(name) for name in first]
    return positional, sorted(arguments.values(), key=lambda argument: argument.default is not None)


def returned_by(kind: type[Filter]) -> str:
    output = kind.produces or kind.inputs[0].kind
    return {Table: "pd.DataFrame", Blocks: "BlockModel", AnyData: "DataSet"}.get(output, "PolyData")


def function_source(kind: type[Filter]) -> str:
    positional, keywords = arguments_of(kind)
    signature = [] if module_of(kind) == "functions.py" else ["self"]
    for number, argument in enumerate(positional):
        # An argument that only a variable number of others can follow may be left out with them.
        before_rest = number == len(positional) - 2 and positional[-1].name.startswith("*")
        signature.append(argument.declaration(with_default=before_rest))
    if keywords and not any(argument.name.startswith("*") for argument in positional):
        signature.append("*")
    signature += [argument.declaration(with_default=True) for argument in keywords]
    runner, returned = SPECIAL.get(kind, ("run", returned_by(kind)))
    docstring = docstrings.Docstring.of(kind).with_parameters(a.documentation for a in (*positional, *keywords))
    body = f'"""{docstring}\n"""\nreturn {runner}(filters.{kind.__name__}, locals())\n'
    parameters = "".join(f"    {item},\n" for item in signature)
    return f"def {kind.called_as.name}(\n{parameters}) -> {returned}:\n{textwrap.indent(body, '    ')}"


def imports_for(code: str) -> str:
    used = set(re.findall(r"(?<![.\w])\w+", re.sub(r'""".*?"""|class \w+', "", code, flags=re.DOTALL)))
    needs_dask = "Client" in used
    if needs_dask:
        used.add("TYPE_CHECKING")
    sections = []
    for section in IMPORTS:
        lines = []
        for module, names in section:
            if isinstance(names, str):
                lines += [f"import {module} as {names}"] if names in used else []
            elif used.intersection(names):
                lines.append(f"from {module} import {', '.join(name for name in names if name in used)}")
        sections.append("\n".join(lines))
    if needs_dask:
        sections.append("if TYPE_CHECKING:\n    from distributed import Client")
    return "\n\n".join(section for section in sections if section)


def module_source(module: Module, kinds: list[type[Filter]]) -> str:
    functions = [function_source(kind) for kind in kinds]
    if module.holder is None:
        code = "\n\n".join(functions)
    else:
        code = f"class {module.holder}:\n" + textwrap.indent("\n".join(functions), "    ")
    notice = "Do not edit this file. Change the filter's declaration, and run: python -m tools.generate"
    return f'"""{module.summary}\n\n{notice}\n"""\n\n{imports_for(code)}\n\n\n{code}'


def accessor_modules() -> dict[str, str]:
    kinds = sorted((getattr(filters, name) for name in filters.__all__), key=lambda kind: kind.called_as.name)
    return {name: module_source(m, [k for k in kinds if module_of(k) == name]) for name, m in MODULES.items()}
