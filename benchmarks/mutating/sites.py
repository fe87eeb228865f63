"""The places in a module where a small edit makes a fault, and the edits."""

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from mutating.processes import ROOT

OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.Pow: ast.Mult,
    ast.LShift: ast.RShift,
    ast.RShift: ast.LShift,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.BitXor: ast.BitOr,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
COMPARISONS = {
    ast.Lt: (ast.LtE, ast.Gt),
    ast.LtE: (ast.Lt, ast.GtE),
    ast.Gt: (ast.GtE, ast.Lt),
    ast.GtE: (ast.Gt, ast.LtE),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
}
OPPOSITES = {
    "min": "max",
    "minimum": "maximum",
    "argmin": "argmax",
    "nanmin": "nanmax",
    "fmin": "fmax",
    "any": "all",
}
OPPOSITES |= {second: first for first, second in OPPOSITES.items()}


class Site(NamedTuple):
    """One fault. Its `name` stays the same when other parts of the file are edited."""

    name: str
    file: str
    node: Any
    replacement: ast.AST
    statement: ast.stmt
    definition: ast.stmt
    """The statement at the top level of the module that holds the site."""
    in_function: bool

    @property
    def lines(self) -> range:
        """Those of the statement, without the block that it may open."""
        body = getattr(self.statement, "body", None)
        last = body[0].lineno - 1 if body else self.statement.end_lineno
        return range(self.statement.lineno, max(last, self.statement.lineno) + 1)

    def diff(self) -> str:
        before = _header(self.statement)
        after = _header(_replaced(self.statement, self.node, self.replacement))
        same = next((n for n, (old, new) in enumerate(zip(before, after, strict=False)) if old != new), 0)
        start = max(same - 50, 0)
        return f"{self.file}:{self.node.lineno}: {before[start : same + 50]}  ->  {after[start : same + 50]}"

    def mutated(self, module: ast.Module) -> ast.Module:
        """A copy of the `module` in which the site was found, with the fault."""
        return ast.fix_missing_locations(_replaced(module, self.node, self.replacement))


def parse(file: str) -> ast.Module:
    return ast.parse((ROOT / file).read_text(encoding="utf-8"))


def sites_in(file: str, module: ast.Module) -> Iterator[Site]:
    counts: Counter[str] = Counter()
    for definition in module.body:
        for node, statement, scope, in_function in _walk(definition, definition, "", in_function=False):
            for replacement in _faults(node):
                counts[scope] += 1
                name = f"{file}:{scope}#{counts[scope]}"
                yield Site(name, file, node, replacement, statement, definition, in_function)


def code_within(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """The children of a node, each with the name of its field, but for annotations and the text of messages."""
    if isinstance(node, ast.JoinedStr | ast.Raise):
        return
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield field, child


def _walk(node: Any, statement: ast.stmt, scope: str, in_function: bool) -> Iterator[tuple[Any, ast.stmt, str, bool]]:
    if isinstance(node, ast.stmt):
        statement = node
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        scope = f"{scope}.{node.name}" if scope else node.name
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
        return  # Its `A | B` is a type, like an annotation.
    yield node, statement, scope, in_function
    for field, child in code_within(node):
        is_body = isinstance(node, ast.FunctionDef) and field == "body"
        yield from _walk(child, statement, scope, in_function or is_body)


def _faults(node: Any) -> Iterator[ast.AST]:
    """Each node that may take this one's place."""
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp) and type(node.op) in OPERATORS:
        yield _with(node, op=OPERATORS[type(node.op)]())
    if isinstance(node, ast.Compare):
        for position, comparison in enumerate(node.ops):
            for other in COMPARISONS[type(comparison)]:
                yield _with(node, ops=[*node.ops[:position], other(), *node.ops[position + 1 :]])
    if isinstance(node, ast.UnaryOp) and not isinstance(node.op, ast.UAdd):
        yield node.operand
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield _with(node, value=_other_constant(node.value))
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in ("min", "max", "any", "all"):
        yield _with(node, id=OPPOSITES[node.id])
    if isinstance(node, ast.Attribute) and node.attr in OPPOSITES:
        yield _with(node, attr=OPPOSITES[node.attr])
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        yield ast.Pass()
    if isinstance(node, ast.Call):
        for keyword in node.keywords:
            yield _with(node, keywords=[other for other in node.keywords if other is not keyword])
    if isinstance(node, ast.If | ast.IfExp | ast.While) and not _is_negated_otherwise(node.test):
        yield _with(node, test=ast.UnaryOp(ast.Not(), node.test))


def _is_negated_otherwise(test: ast.expr) -> bool:
    """Whether another edit negates this condition already, so that the fault would count twice."""
    if isinstance(test, ast.Compare):
        return len(test.ops) == 1 and len(COMPARISONS[type(test.ops[0])]) == 1
    return isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not)


def _other_constant(value: float) -> float:
    if isinstance(value, bool):
        return not value
    if isinstance(value, int) or value == 0:
        return value + 1
    return 1.5 * value


def _with(node: ast.AST, **fields: Any) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _replaced(tree: Any, node: ast.AST, replacement: ast.AST) -> Any:
    # deepcopy takes what its memo holds for an object as that object's copy.
    return copy.deepcopy(tree, {id(node): replacement})


def _header(statement: ast.stmt) -> str:
    """A statement on one line, without the block that it may open."""
    if hasattr(statement, "body"):
        statement = _with(statement, body=[], orelse=[])
    return " ".join(ast.unparse(statement).split())
