"""Read a study file."""

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from pv_reserves.errors import DataWarning, InputError, some, suggest
from pv_reserves.findings import Findings
from pv_reserves.io.text import read_text
from pv_reserves.study.file.migration import migrated
from pv_reserves.study.file.schema import VERSION, Section, Study

Kind = TypeVar("Kind", bound=Section)
_STRING_OR_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|#.*""")
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿŒœ°ºªµ€«»\xa0\u2013-\u201e²³]|[²³][a-z]")
"""What text in another code page looks like in cp1252: runs of accented letters, or signs within words."""


def _decoded(path: Path) -> str:
    """The text of a study. TOML is UTF-8, but older Windows editors save in a code page, which no file states."""
    findings = Findings()
    text = read_text(path, findings=findings)
    if not findings.found:
        return text
    remedy = "Save it as UTF-8: in Notepad, choose that encoding under Save As."
    settings = (_STRING_OR_COMMENT.sub(lambda match: match[1] or "", line) for line in text.split("\n"))
    accented = [(number, line.strip()) for number, line in enumerate(settings, 1) if not line.isascii()]
    for number, line in accented:
        if _NOT_WESTERN.search(line):
            raise InputError(f"{path.name} is not UTF-8, so line {number} would be read as {line!r}. {remedy}")
    if accented:
        lines = some(f"line {number} as {line!r}" for number, line in accented)
        warnings.warn(f"{path.name} is not UTF-8. It was read as cp1252: {lines}. {remedy}", DataWarning, stacklevel=1)
    return text


def read_study(path: Path) -> Study:
    text = _decoded(path)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"{path.name} is not valid TOML: {error}."
        if "\\" in text:
            message += " Write a Windows path in single quotes, or with forward slashes."
        raise InputError(message) from None
    version = document.get("version", VERSION)
    if version not in range(1, VERSION + 1):
        raise InputError(
            f"{path.name} has version {version}, and this release reads 1 to {VERSION}. Upgrade pv_reserves."
        )
    return checked(Study, migrated(document, int(version)), path.parent, path.name)


def checked(kind: type[Kind], document: dict[str, Any], folder: Path, source: str) -> Kind:
    """Validate a document. Its paths are relative to `folder`, and an error names `source` as its origin."""
    try:
        return kind.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        raise InputError("\n".join(f"{source}: {_explained(problem)}" for problem in error.errors())) from None


def _explained(problem: Any) -> str:
    """Put one of pydantic's errors in the terms of a study file."""
    keys = [key for key in problem["loc"] if isinstance(key, str) and key.isidentifier()]
    where = " ".join([f"[{keys[0]}]", *keys[1:]]) if keys else "at the top"
    if problem["type"] == "missing":
        if isinstance(problem["loc"][-1], int):
            return f"{where} needs three values, one per axis."
        return f"{where} is missing. Add it."
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        if not message.endswith((".", "?")):
            message += "."
        return f"{where}: {message}"
    if problem["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["msg"])
        return f"{where} cannot be {problem['input']!r}. {suggest(problem['input'], choices)}"
    return f"{where}: {problem['msg']}; got {problem['input']!r}."
