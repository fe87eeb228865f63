"""The results of finished tasks, on disk, so that a run that was killed can go on where it stopped."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pv_reserves.io.atomic import explaining
from pv_reserves.runtime.tasks import Arrays


class Checkpoints:
    """A folder with one file for each finished task.

    A task's key is a digest of all its inputs and of the code, so a result is never reused after either changes.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _file(self, key: str) -> Path:
        return self.folder / f"{key[:40]}.npz"

    def load(self, key: str) -> Arrays | None:
        try:
            with self._file(key).open("rb") as file, np.load(file) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None  # Absent, or damaged by a loss of power: the task is run again.

    def save(self, key: str, arrays: Arrays) -> None:
        """It does not wait for the disk, because a file that is not whole fails its checksum."""
        file = self._file(key)
        with explaining(file):
            self.folder.mkdir(exist_ok=True)
            np.savez(file, **arrays)  # type: ignore[arg-type]

    def clear(self, keeping: Iterable[str] = ()) -> None:
        for path in set(self.folder.glob("*.npz")) - set(map(self._file, keeping)):
            path.unlink()
        if self.folder.is_dir() and not any(self.folder.iterdir()):
            self.folder.rmdir()
