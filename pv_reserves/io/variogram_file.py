"""Variogram files: a small JSON document with a format version."""

import json
import os
from pathlib import Path

from pv_reserves.errors import InputError
from pv_reserves.geostats.variogram import Variogram, from_mapping, to_mapping
from pv_reserves.io.atomic import replacing
from pv_reserves.io.text import read_text

FORMAT = "pv_reserves variogram"
VERSION = 1


def write_variogram(variogram: Variogram, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Save a model as JSON."""
    path = Path(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
    with replacing(path) as draft:
        document = {"format": FORMAT, "version": VERSION, **to_mapping(variogram)}
        draft.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def read_variogram(path: str | os.PathLike[str]) -> Variogram:
    """Load a model that `write_variogram` saved."""
    path = Path(path)
    text = read_text(path)
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise InputError("It is not a variogram file; write_variogram makes those.")
        if (version := document.pop("version", None)) != VERSION:
            raise InputError(f"It has format version {version}, and this release reads {VERSION}. Upgrade pv_reserves.")
        return from_mapping(document)
    except (json.JSONDecodeError, InputError) as error:
        raise InputError(f"Cannot read the variogram in {path}: {error}") from None
