"""Run a stage, or take its result from an earlier run that gave it the same inputs."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pyvista as pv

from pv_reserves.errors import InputError
from pv_reserves.io.checkpoints import Checkpoints
from pv_reserves.runtime import memory
from pv_reserves.study.cache.encoding import Decoder, Encoder
from pv_reserves.study.messages import collecting_notes, repeat_notes

Inputs = ParamSpec("Inputs")
Result = TypeVar("Result")


@cache
def _code() -> str:
    package = Path(__file__).parents[2]
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    versions = [version(name) for name in ("numpy", "scipy", "numba", "matplotlib", "pyvista")]
    return hashlib.sha256(sources + repr([versions, pv.vtk_version_info]).encode()).hexdigest()


class StageCache:
    """A folder with a file for each result. It can be deleted at any time. Without a folder, nothing is kept.

    A result is filed under a digest of the stage, all that its arguments hold, and the code. A stage must therefore
    depend on nothing but its arguments, and should be given no more than it needs.
    """

    def __init__(self, folder: Path | None) -> None:
        self._files = None if folder is None else Checkpoints(folder)
        self._used: set[str] = set()

    def run(self, stage: Callable[Inputs, Result], *args: Inputs.args, **kwargs: Inputs.kwargs) -> Result:
        """What the stage returns, with the same notes."""
        if self._files is None:
            return stage(*args, **kwargs)
        given = Encoder()
        described = [_code(), stage.__module__, stage.__qualname__, given.encode([args, kwargs])]
        key = given.digest(json.dumps(described))
        self._used.add(key)
        saved = self._files.load(key)
        if saved is not None and "description" in saved:
            found, notes = Decoder(saved, given).decode(json.loads(saved["description"].tobytes()))
            repeat_notes(notes)
            return found

        refusals = memory.refusal_count()
        notes = []
        try:
            with collecting_notes() as notes:
                result = stage(*args, **kwargs)
        finally:
            repeat_notes(notes)
        # What was done for lack of memory, such as SGS in place of FFT, does not follow from the arguments.
        if memory.refusal_count() == refusals:
            self._save(key, [result, notes], given)
        return result

    def _save(self, key: str, value: Any, given: Encoder) -> None:
        assert self._files is not None
        encoder = Encoder(omitting=given)
        description = np.frombuffer(json.dumps(encoder.encode(value)).encode(), np.uint8)
        with suppress(InputError):  # A full disk only costs the next run time.
            self._files.save(key, encoder.arrays | {"description": description})

    def prune(self) -> None:
        """Remove the results that this run had no use for."""
        if self._files is not None:
            with suppress(OSError):
                self._files.clear(keeping=self._used)


NO_CACHE = StageCache(None)
