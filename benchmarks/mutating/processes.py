"""Run each job in a fork of this process, which starts at once and takes its faults with it when it ends."""

import importlib
import json
import os
import resource
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numba
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
MEMORY_LIMIT = 8 * 2**30
LIBRARIES = (
    "hypothesis.strategies",
    "matplotlib.pyplot",
    "pandas",
    "pytest",
    "pyvista",
    "scipy.fft",
    "scipy.optimize",
    "scipy.spatial",
    "scipy.stats",
    "tqdm",
)

Job = Callable[[], Any]


class Ending(NamedTuple):
    """What a job returned. If it died instead, `death` says how and `activity` what it had last announced."""

    value: Any
    death: str = ""
    activity: str = ""


def warm_up() -> None:
    """Load the libraries and numba's compiler, but not pv_reserves, which a child may want to import with a fault."""
    for name in LIBRARIES:
        importlib.import_module(name)
    numba.njit(lambda values: values.sum())(np.zeros(1))


def scratch() -> Path:
    """The running job's own folder, in which pytest also makes its temporary ones."""
    return Path(os.environ["PYTEST_DEBUG_TEMPROOT"])


def announce(activity: str) -> None:
    (scratch() / "activity").write_text(activity)


def run_jobs(jobs: Mapping[str, Job], workers: int) -> Iterator[tuple[str, Ending]]:
    """The name and the ending of each job, as they finish."""
    waiting = list(jobs)
    running: dict[int, tuple[str, tempfile.TemporaryDirectory[str]]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                name = waiting.pop(0)
                folder = tempfile.TemporaryDirectory(prefix="mutant")
                sys.stdout.flush()
                child = os.fork()
                if child == 0:
                    _live_and_exit(jobs[name], Path(folder.name))
                running[child] = (name, folder)
            child, status = os.wait()
            name, folder = running.pop(child)
            with folder:
                ending = _ending(Path(folder.name), status)
            yield name, ending
    finally:
        for child, (_, folder) in running.items():
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            folder.cleanup()


def _live_and_exit(job: Job, folder: Path) -> NoReturn:
    try:
        os.environ["PYTEST_DEBUG_TEMPROOT"] = str(folder)
        announce("start-up")
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 1)
        os.dup2(nowhere, 2)
        (folder / "value").write_text(json.dumps(job()))
    except BaseException:
        (folder / "error").write_text(traceback.format_exc())
    finally:
        os._exit(0)


def _ending(folder: Path, status: int) -> Ending:
    if (folder / "error").exists():
        # A test's failure is a value. An exception is a fault of this script, and must not pass for a catch.
        raise RuntimeError(f"A child process failed:\n{(folder / 'error').read_text()}")
    if (folder / "value").exists():
        return Ending(json.loads((folder / "value").read_text()))
    timed_out = os.WIFSIGNALED(status) and os.WTERMSIG(status) in (signal.SIGPROF, signal.SIGALRM)
    return Ending(None, "timeout" if timed_out else "crash", (folder / "activity").read_text())
