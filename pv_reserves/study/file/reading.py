"""Read and write study files."""

import os
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError

from pv_reserves.errors import DataWarning, InputError, some, suggest
from pv_reserves.findings import Findings
from pv_reserves.io.text import read_text
from pv_reserves.study.file.schema import VERSION, Section, Study

Kind = TypeVar("Kind", bound=Section)
HEADING = "# Written by a pv-reserves run, with every default filled in. Running this file repeats that run.\n"

UPGRADE = (
    "This study has version 1, so it reports ground above the collars and at any distance from the data, and has no "
    "classes. Its risk band takes the histogram and the variogram as known, and is too narrow. To mend all that, "
    "change its first key to version = 2."
)
_AS_IN_VERSION_1: dict[str, dict[str, Any]] = {
    "blocks": {"topography": "none", "max_distance": "none", "rays": 4},
    "declustering": {"method": "cell"},
    "classification": {"method": "none"},
    "mik": {"block_mean": "indicators"},
    "uc": {"blast_hole_support": "points"},
    "grade_control": {"blast_hole_support": "points"},
    "simulation": {"uncertain": []},
    "panel_lu": {"uncertain": []},
}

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
    if version not in (1, VERSION):
        raise InputError(
            f"{path.name} has version {version}, and this release reads 1 and {VERSION}. Upgrade pv_reserves."
        )
    return checked(Study, _migrated(document) if version == 1 else document, path.parent, path.name)


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """Switch off what version 2 added, so that a study of version 1 repeats its results."""
    migrated = dict(document)
    for name, keys in _AS_IN_VERSION_1.items():
        section = document.get(name, {})
        if isinstance(section, dict):  # Anything else is refused later, with the other mistakes.
            migrated[name] = keys | section
    return migrated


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


def study_text(study: Study, folder: Path) -> str:
    """Write the study as the text of a file in `folder`. Paths are relative, so a project can be moved as a whole."""
    document = study.model_dump(exclude_none=True) | {"version": VERSION}
    if not study.domains:
        del document["domains"]
    return HEADING + "\n" + toml_text(_portable(document, folder))


def _portable(value: Any, folder: Path) -> Any:
    """Make the paths in a document relative to `folder`, and leave out its empty sections."""
    if isinstance(value, dict):
        items = {key: _portable(item, folder) for key, item in value.items()}
        return {key: item for key, item in items.items() if item != {}}
    if isinstance(value, list | tuple):
        return [_portable(item, folder) for item in value]
    if isinstance(value, Path):
        return relative(value, folder)
    return value


def toml_text(document: dict[str, Any]) -> str:
    """Write a document as TOML, with each list on one line."""
    return tomli_w.dumps(document, indent=0).replace("[\n", "[").replace(",\n]", "]").replace(",\n", ", ")


def relative(path: Path, folder: Path) -> str:
    """Write a path relative to a folder. A path on another Windows drive has to stay absolute."""
    path = path.resolve()
    folder = folder.resolve()
    if path.drive != folder.drive:
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()
