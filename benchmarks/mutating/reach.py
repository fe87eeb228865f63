"""Which tests reach a site, and which kernels must be compiled again for its fault.

Coverage sees neither inside a kernel nor who uses a constant, so those are followed through the names in the source.
"""

import ast
from collections import defaultdict
from collections.abc import Iterator

from mutating.recording import Test
from mutating.sites import Site, code_within

Name = tuple[str, str]
"""A file, and a name at its top level."""

KERNEL_DECORATORS = {"kernel", "allocating_kernel", "subroutine", "inlined", "intrinsic"}


class Reach:
    def __init__(self, modules: dict[str, ast.Module]) -> None:
        self.kernels: set[Name] = set()
        self.users: dict[Name, set[Name]] = defaultdict(set)
        """The definitions that mention a name. An import counts as one."""
        self.early_users: dict[Name, set[Name]] = defaultdict(set)
        """Those of them in which coverage would miss the mention: in a kernel, or outside any function."""
        self.mentions: dict[Name, set[tuple[str, int]]] = defaultdict(set)
        """The lines of ordinary functions that mention a name."""
        self.bodies: dict[Name, range] = {}
        for file, module in modules.items():
            self._read(file, module)

    def stale_kernels(self, site: Site) -> set[Name]:
        """The kernels that hold the fault, call one that does, or have frozen a value that depends on it."""
        return _closure(_names(site.file, site.definition), self.users) & self.kernels

    def tests_of(self, site: Site, tests: list[Test]) -> list[Test]:
        names = _names(site.file, site.definition)
        if site.in_function and names.isdisjoint(self.kernels):
            lines = {(site.file, line) for line in site.lines}
            direct = [test for test in tests if _runs(test.lines, lines)]
            return direct or [test for test in tests if _runs(test.at_import, lines)]

        lines = set()
        for name in _closure(names, self.early_users):
            lines |= self.mentions[name]
            lines |= {(name[0], line) for line in self.bodies.get(name, ())}
        users = [test for test in tests if _runs(test.lines, lines)]
        return users or [test for test in tests if site.file in test.lines]

    def _read(self, file: str, module: ast.Module) -> None:
        imported_modules = {}
        for node in ast.walk(module):
            if isinstance(node, ast.ImportFrom) and node.module:
                origin = node.module.replace(".", "/")
                for alias in node.names:
                    local = alias.asname or alias.name
                    imported_modules[local] = f"{origin}/{alias.name}.py"
                    for source in (f"{origin}.py", f"{origin}/__init__.py"):
                        self.users[source, alias.name].add((file, local))
                        self.early_users[source, alias.name].add((file, local))

        for definition in module.body:
            names = _names(file, definition)
            decorators = {ast.unparse(decorator) for decorator in getattr(definition, "decorator_list", ())}
            is_kernel = not decorators.isdisjoint(KERNEL_DECORATORS)
            if is_kernel:
                self.kernels |= names
            self.bodies |= dict.fromkeys(names, range(definition.lineno, definition.end_lineno + 1))
            for node, in_function in _nodes(definition, in_function=False):
                if isinstance(node, ast.Name):
                    mentioned = (file, node.id)
                elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported_modules:
                    mentioned = (imported_modules[node.value.id], node.attr)
                else:
                    continue
                self.users[mentioned] |= names
                if in_function and not is_kernel:
                    self.mentions[mentioned].add((file, node.lineno))
                else:
                    self.early_users[mentioned] |= names


def _nodes(node: ast.AST, in_function: bool) -> Iterator[tuple[ast.AST, bool]]:
    yield node, in_function
    for field, child in code_within(node):
        yield from _nodes(child, in_function or (isinstance(node, ast.FunctionDef) and field == "body"))


def _names(file: str, definition: ast.stmt) -> set[Name]:
    """What a statement at the top level of a module defines."""
    if isinstance(definition, ast.FunctionDef | ast.ClassDef):
        return {(file, definition.name)}
    nodes = ast.walk(definition)
    return {(file, node.id) for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _closure(names: set[Name], users: dict[Name, set[Name]]) -> set[Name]:
    found = set(names)
    waiting = list(names)
    while waiting:
        new = users[waiting.pop()] - found
        found |= new
        waiting += new
    return found


def _runs(covered: dict[str, set[int]], lines: set[tuple[str, int]]) -> bool:
    return any(line in covered.get(file, ()) for file, line in lines)
