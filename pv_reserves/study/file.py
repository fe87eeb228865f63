"""Read and write study files."""

import os
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError

from pv_reserves.errors import InputError, suggest
from pv_reserves.io.text import read_text
from pv_reserves.study.schema import VERSION, Section, Study

Kind = TypeVar("Kind", bound=Section)
HEADING = "# Written by a pv-reserves run, with every default filled in. Running this file repeats that run.\n"


def read_study(path: Path) -> Study:
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        hint = " Write a Windows path in single quotes, or with forward slashes." if "\\" in read_text(path) else ""
        raise InputError(f"{path.name} is not valid TOML: {error}.{hint}") from None
    if document.get("version", VERSION) != VERSION:
        raise InputError(
            f"{path.name} has version {document['version']}, and this release reads {VERSION}. Upgrade pv_reserves."
        )
    return checked(Study, document, path.parent, path.name)


def checked(kind: type[Kind], document: dict[str, Any], folder: Path, source: str) -> Kind:
    try:
        return kind.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        raise InputError("\n".join(f"{source}: {_explained(problem)}" for problem in error.errors())) from None


def _explained(problem: Any) -> str:
    keys = [key for key in problem["loc"] if isinstance(key, str) and key.isidentifier()]
    where = " ".join([f"[{keys[0]}]", *keys[1:]]) if keys else "at the top"
    if problem["type"] == "missing":
        return (
            f"{where} needs three values, one per axis."
            if isinstance(problem["loc"][-1], int)
            else f"{where} is missing. Add it."
        )
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        return f"{where}: {message}{'' if message.endswith(('.', '?')) else '.'}"
    if problem["type"] == "literal_error":
        choices = problem["msg"].split("'")[1::2]
        return f"{where} cannot be {problem['input']!r}. {suggest(problem['input'], choices)}"
    return f"{where}: {problem['msg']}; got {problem['input']!r}."


def study_text(study: Study, folder: Path) -> str:
    """The study as a file in `folder`, with paths relative to it, so that a project can be moved as a whole."""

    def portable(value: Any) -> Any:
        if isinstance(value, dict):
            return {
                key: made
                for key, item in value.items()
                if (made := portable(item)) != {} and (made != [] or key != "domains")
            }
        if isinstance(value, list | tuple):
            return [portable(item) for item in value]
        return relative(value, folder) if isinstance(value, Path) else value

    text = toml_text(portable(study.model_dump(exclude_none=True)))
    return HEADING + "\n" + text


def toml_text(document: dict[str, Any]) -> str:
    """With each list on one line."""
    return tomli_w.dumps(document, indent=0).replace("[\n", "[").replace(",\n]", "]").replace(",\n", ", ")


def relative(path: Path, folder: Path) -> str:
    path, folder = path.resolve(), folder.resolve()
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()
