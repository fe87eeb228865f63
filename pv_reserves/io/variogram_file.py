"""Variogram files: a small JSON document with a format version, or a GSLIB block."""

import json
import os
import re
from itertools import takewhile
from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError
from pv_reserves.geostats.variography.notation import from_mapping, parse, to_mapping
from pv_reserves.geostats.variography.variogram import STRUCTURES, Variogram, kind_of
from pv_reserves.io.atomic import refuse_existing, replacing
from pv_reserves.io.text import read_text

FORMAT = "pv_reserves variogram"
VERSION = 1


SUFFIXES = (".json", ".par", ".var", ".txt", ".gslib")
"""Text that ends in one of these is the path of a file, and not a model."""


_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _as_gslib(variogram: Variogram) -> str:
    rows: list[tuple[tuple[float, ...], str]] = [((len(variogram.structures), variogram.nugget), "nst, nugget")]
    for structure in variogram.structures:
        code = list(STRUCTURES).index(kind_of(structure)) + 1
        rows.append(((code, structure.sill, *structure.angles), "it, cc, ang1, ang2, ang3"))
        rows.append((structure.ranges, "a_hmax, a_hmin, a_vert"))
    return "".join(f"{' '.join(map(str, numbers)):40} - {meaning}\n" for numbers, meaning in rows)


def _leading_numbers(line: str) -> list[float]:
    """Read the numbers at the start of a line. Whatever follows them is a comment."""
    words = line.replace(",", " ").split()
    return [float(word) for word in takewhile(_NUMBER.fullmatch, words)]


def _from_gslib(text: str) -> dict[str, Any]:
    """Find the one variogram block in a GSLIB parameter file.

    A block starts with a line of two numbers: the count of structures, and the nugget. Each structure then has a line
    of five numbers and a line of three.
    """
    rows = [_leading_numbers(line) for line in text.splitlines() if line.strip()]
    found = []
    for start, row in enumerate(rows):
        if len(row) != 2:
            continue
        count, nugget = row
        # Many lines of a parameter file look like a pure nugget, so one is accepted only as the whole file.
        is_pure_nugget = count == 0 and len(rows) == 1
        if count in range(1, 10) or is_pure_nugget:
            block = rows[start + 1 : start + 1 + 2 * int(count)]
            if [len(numbers) for numbers in block] == [5, 3] * int(count):
                found.append((nugget, block))
    if len(found) != 1:
        raise InputError(f"It is not JSON, and has {len(found)} GSLIB variogram blocks. Give a file with exactly one.")
    nugget, block = found[0]
    kinds = dict(enumerate(STRUCTURES, 1))
    structures = []
    for (kind, sill, *angles), ranges in zip(block[::2], block[1::2], strict=True):
        if kind not in kinds:
            raise InputError(f"It has a structure of type {kind:g}. Use 1 spherical, 2 exponential or 3 Gaussian.")
        structures.append({"type": kinds[int(kind)], "sill": sill, "ranges": ranges, "angles": angles})
    return {"nugget": nugget, "structures": structures}


def write_variogram(variogram: Variogram, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Save a variogram model to a file.

    Parameters
    ----------
    variogram : Variogram
        The model to save.
    path : str or os.PathLike
        A path that ends in ``.json`` gets a JSON document. Any other path gets the variogram block of a GSLIB
        parameter file.
    overwrite : bool, default: False
        Whether to replace a file that already exists.

    Raises
    ------
    InputError
        If the file exists and `overwrite` is not set.

    See Also
    --------
    read_variogram : Load the model again.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> import tempfile
    >>> from pathlib import Path
    >>> model = pvr.Variogram(nugget=0.1, structures=[pvr.Spherical(sill=0.9, ranges=(60, 60, 30))])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "copper.par")
    ...     pvr.write_variogram(model, path)
    ...     print(path.read_text(), end="")
    1 0.1                                    - nst, nugget
    1 0.9 0.0 0.0 0.0                        - it, cc, ang1, ang2, ang3
    60.0 60.0 30.0                           - a_hmax, a_hmin, a_vert
    """
    path = Path(path)
    document = {"format": FORMAT, "version": VERSION, **to_mapping(variogram)}
    refuse_existing([path], overwrite)
    with replacing(path) as draft:
        text = json.dumps(document, indent=2) + "\n" if path.suffix.lower() == ".json" else _as_gslib(variogram)
        draft.write_text(text, encoding="utf-8")


def read_variogram(path: str | os.PathLike[str]) -> Variogram:
    """Load a variogram model from a file.

    Parameters
    ----------
    path : str or os.PathLike
        A ``.json`` file that `write_variogram` saved. A file with any other ending is read as a GSLIB parameter file,
        which must hold exactly one variogram.

    Returns
    -------
    Variogram
        The model in the file.

    Raises
    ------
    InputError
        If the file cannot be read, does not hold exactly one model, or has a structure that is not spherical,
        exponential or Gaussian.

    See Also
    --------
    write_variogram : Save a model.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> import tempfile
    >>> from pathlib import Path
    >>> model = pvr.Variogram(nugget=0.1, structures=[pvr.Spherical(sill=0.9, ranges=(60, 60, 30))])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "copper.json")
    ...     pvr.write_variogram(model, path)
    ...     print(pvr.read_variogram(path))
    0.1 nugget + 0.9 spherical(60, 60, 30; 0, 0, 0)
    """
    path = Path(path)
    text = read_text(path)
    try:
        if path.suffix.lower() != ".json":
            return from_mapping(_from_gslib(text))
        document = json.loads(text)
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise InputError("It is not a variogram file; write_variogram makes those.")
        version = document.pop("version", None)
        if version != VERSION:
            raise InputError(f"It has format version {version}, and this release reads {VERSION}. Upgrade pv_reserves.")
        return from_mapping(document)
    except (json.JSONDecodeError, InputError) as error:
        raise InputError(f"Cannot read the variogram in {path}: {error}") from None


def stated_variogram(given: Variogram | str, folder: Path = Path()) -> Variogram:
    """A model from itself, from its text, or from the path of its file, which may be relative to the `folder`."""
    if isinstance(given, Variogram):
        return given
    return read_variogram(folder / given) if str(given).lower().endswith(SUFFIXES) else parse(given)
