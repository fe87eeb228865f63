"""Write a file so that it is either the whole old one or the whole new one, even after a loss of power."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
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


def sync_file(path: Path) -> None:
    """Wait until a file is on the disk. Otherwise its new name could get there before its contents."""
    with path.open("r+b") as file:  # Windows syncs only a file that is open for writing.
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # Some network drives cannot sync.
                raise


def sync_folder(folder: Path) -> None:
    """Wait until the names in a folder are on the disk, where the system allows that. Windows does not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, with the same suffix. Its file replaces `path` if the block succeeds."""
    draft = path.with_name(f".{path.stem}-{os.getpid()}{path.suffix.lower()}")
    with explaining(path):
        try:
            yield draft
            sync_file(draft)
            draft.replace(path)
            sync_folder(path.parent)
        finally:
            draft.unlink(missing_ok=True)
