"""Write a study as a file."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from pv_reserves.study.file.schema import VERSION, Study

HEADING = "# Written by a pv-reserves run, with every default filled in. Running this file repeats that run.\n"


def study_text(study: Study, folder: Path) -> str:
    """Write the study as the text of a file in `folder`. Paths are relative, so a project can be moved as a whole."""
    document = {"version": VERSION} | study.model_dump(exclude={"version"}, exclude_none=True)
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
