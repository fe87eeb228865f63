"""Variogram files: a small JSON document with a format version, or a GSLIB block."""

import json
import os
import re
from itertools import takewhile
from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError
from pv_reserves.geostats.variography.variogram import STRUCTURES, Variogram, from_mapping, kind_of, to_mapping
from pv_reserves.io.atomic import refuse_existing, replacing
from pv_reserves.io.text import read_text

FORMAT = "pv_reserves variogram"
VERSION = 1


SUFFIXES = (".json", ".par", ".var", ".txt", ".gslib")
"""Text that ends in one of these is the path of a file, and not a model."""


def _as_gslib(variogram: Variogram) -> str:
    rows: list[tuple[tuple[float, ...], str]] = [((len(variogram.structures), variogram.nugget), "nst, nugget")]
    for structure in variogram.structures:
        rows.append(
            (
                (list(STRUCTURES).index(kind_of(structure)) + 1, structure.sill, *structure.angles),
                "it, cc, ang1, ang2, ang3",
            )
        )
        rows.append((structure.ranges, "a_hmax, a_hmin, a_vert"))
    return "".join(f"{' '.join(map(str, numbers)):40} - {meaning}\n" for numbers, meaning in rows)


def _from_gslib(text: str) -> dict[str, Any]:
    """The one block of the text that has a line of two numbers, and then lines of five and of three."""
    rows, found = [], []
    for line in text.splitlines():
        words = takewhile(
            re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?").fullmatch, line.replace(",", " ").split()
        )
        rows += [[float(word) for word in words]] if line.strip() else []
    for start, row in enumerate(rows):
        if len(row) == 2 and (row[0] in range(1, 10) or (row[0] == 0 and len(rows) == 1)):
            block = rows[start + 1 : start + 1 + 2 * int(row[0])]
            if [len(numbers) for numbers in block] == [5, 3] * int(row[0]):
                found.append((row[1], block))
    if len(found) != 1:
        raise InputError(f"It is not JSON, and has {len(found)} GSLIB variogram blocks. Give a file with exactly one.")
    (nugget, block), kinds, structures = found[0], dict(enumerate(STRUCTURES, 1)), []
    for (kind, sill, *angles), ranges in zip(block[::2], block[1::2], strict=True):
        if kind not in kinds:
            raise InputError(f"It has a structure of type {kind:g}. Use 1 spherical, 2 exponential or 3 Gaussian.")
        structures.append({"type": kinds[int(kind)], "sill": sill, "ranges": ranges, "angles": angles})
    return {"nugget": nugget, "structures": structures}


def write_variogram(variogram: Variogram, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Save a model: as JSON if the path ends in `.json`, and else as the block of a GSLIB parameter file."""
    path, document = Path(path), {"format": FORMAT, "version": VERSION, **to_mapping(variogram)}
    refuse_existing([path], overwrite)
    with replacing(path) as draft:
        text = json.dumps(document, indent=2) + "\n" if path.suffix.lower() == ".json" else _as_gslib(variogram)
        draft.write_text(text, encoding="utf-8")


def read_variogram(path: str | os.PathLike[str]) -> Variogram:
    """Load a model that `write_variogram` saved, or the one in a GSLIB parameter file."""
    path = Path(path)
    text = read_text(path)
    try:
        if path.suffix.lower() != ".json":
            return from_mapping(_from_gslib(text))
        document = json.loads(text)
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise InputError("It is not a variogram file; write_variogram makes those.")
        if (version := document.pop("version", None)) != VERSION:
            raise InputError(f"It has format version {version}, and this release reads {VERSION}. Upgrade pv_reserves.")
        return from_mapping(document)
    except (json.JSONDecodeError, InputError) as error:
        raise InputError(f"Cannot read the variogram in {path}: {error}") from None
