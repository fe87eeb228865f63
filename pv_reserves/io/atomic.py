"""Write a file so that it is either the whole old one or the whole new one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pv_reserves.errors import InputError


def refuse_existing(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    """Turn an OSError from writing `path` into an InputError that says what to check."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the folder and the free space, "
            "and close any program that holds the file open."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, with the same suffix. Its file replaces `path` if the block succeeds."""
    draft = path.with_name(f".{path.stem}-{os.getpid()}{path.suffix.lower()}")
    with explaining(path):
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
