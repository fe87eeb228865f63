"""Help is where users look for it: in the source, which editors read, and in the generated files."""

import ast
import inspect
import re
import textwrap

import pytest
import pyvista as pv

import pv_reserves as pvr
from tools.generate import generated_files

HOLDERS = [type(pv.ImageData().reserves), type(pv.PolyData().reserves), pvr.Variogram, pvr.Search]
METHODS = {
    member.__qualname__: member
    for holder in HOLDERS
    for name, member in inspect.getmembers(holder, inspect.isfunction)
    if not name.startswith("_")
}
FUNCTIONS = {
    name: getattr(module, name)
    for module in (pvr, pvr.examples)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}
PUBLIC = METHODS | FUNCTIONS


def test_the_generated_files_follow_the_declarations():
    stale = [path.name for path, text in generated_files().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run: python -m tools.generate"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_source_has_a_whole_docstring(name):
    function = PUBLIC[name]
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    docstring = ast.get_docstring(definition)
    documented = {
        parameter.strip(" *")
        for names in re.findall(r"^([\w*, ]+) : ", docstring, re.MULTILINE)
        for parameter in names.split(",")
    }
    assert documented >= inspect.signature(function).parameters.keys() - {"self"}
    assert ("\nReturns\n" in docstring) == (ast.unparse(definition.returns) != "None")
    assert ">>> " in docstring.partition("\nExamples\n")[2]


@pytest.mark.parametrize("name", pvr.filters.__all__)
def test_a_filters_help_lists_its_parameters(name):
    kind = getattr(pvr.filters, name)
    assert re.findall(r"^(\w+) : ", inspect.getdoc(kind), re.MULTILINE) == list(kind.parameters())
