"""Arrays that are written once and read many times, and that may be too large to keep in memory."""

import tempfile
import threading
import weakref
from collections.abc import Callable
from functools import partial

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.runtime.compiled import Array

Loader = Callable[[], Array]
"""Gives an array back."""


class SpillFile:
    """It keeps its arrays as they are, or else in a temporary file that goes when the last of them does."""

    def __init__(self, *, on_disk: bool) -> None:
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile() if on_disk else None  # noqa: SIM115
        if self._file is not None:
            weakref.finalize(self, self._file.close)

    def put(self, values: Array) -> Loader:
        if self._file is None:
            return lambda: values
        with self._lock:
            try:
                start = self._file.seek(0, 2)
                self._file.write(np.ascontiguousarray(values).data)
                self._file.flush()
            except OSError as error:
                raise InputError(
                    f"This job needs a large temporary file, and {tempfile.gettempdir()} cannot take it: "
                    f"{error.strerror}. Free some space, or set TMPDIR to a folder on another disk."
                ) from None
        return partial(self._read, start, values.shape, values.dtype)

    def _read(self, start: int, shape: tuple[int, ...], dtype: np.dtype) -> Array:
        assert self._file is not None
        values = np.empty(shape, dtype)
        with self._lock:
            self._file.seek(start)
            self._file.readinto(values.data)
        return values
