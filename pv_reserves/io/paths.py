"""Find a user's file, and the part of it that is meant: `book.xlsx#Assay` is a sheet, and `lodes.dxf#HW` a layer."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pv_reserves.errors import InputError, some, suggest
from pv_reserves.runtime import memory

LARGEST_FILE = 4e9


def split_part(path: Path) -> tuple[Path, str | None]:
    """Split a path such as `book.xlsx#Assay` into the file and the name of the part, which may be None."""
    pattern = re.compile(r"(.+?\.(?:xlsx|xlsm|dxf|omf|dtm|str))#(.+)", re.IGNORECASE)
    match = pattern.fullmatch(path.name)
    if match:
        return path.with_name(match[1]), match[2]
    match = pattern.fullmatch(path.as_posix())  # The name of a part may have a slash in it, as in "Cu g/t".
    if match and Path(match[1]).is_file():
        return Path(match[1]), match[2]
    return path, None


def chosen_part(path: Path, part: str | None, names: Sequence[str], noun: str) -> str:
    """Return the `part` that was asked for, or the file's only part if none was. `names` lists all its parts."""
    if not names:
        raise InputError(f"{path.name} holds no {noun}. Check that it is the right file.")
    if part is None and len(names) > 1:
        raise InputError(
            f"{path.name} holds more than one {noun}: {some(names, 12)}. Name one, as '{path.name}#{names[0]}'."
        )
    if part is not None and part not in names:
        raise InputError(f"{path.name} has no {noun} {part!r}. {suggest(part, names)}")
    return part or names[0]


def check_readable(path: Path, growth: float = 1.0) -> None:
    """Check that a file can be opened, and fits in memory when reading takes `growth` times its size."""
    try:
        path.open("rb").close()
    except FileNotFoundError:
        siblings = [entry.name for entry in path.parent.glob(f"*{path.suffix}")]
        remedy = suggest(path.name, siblings) if siblings else "Check the path."
        raise InputError(f"There is no file {path}. {remedy}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Close any program that holds it open.") from None
    size = path.stat().st_size
    remedy = "Export fewer rows or columns."
    if size > LARGEST_FILE:
        raise InputError(f"{path.name} has {size / 1e9:.1f} GB, and the limit is {LARGEST_FILE / 1e9:g}. {remedy}")
    memory.require(growth * size, f"Reading {path.name}", remedy)


@contextmanager
def reading(path: Path, kind: str, growth: float = 10.0) -> Iterator[None]:
    """Explain whatever a library raises on a damaged file."""
    check_readable(path, growth)
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path.name} cannot be read as {kind} ({error!s:.200}). Export it again.") from error
