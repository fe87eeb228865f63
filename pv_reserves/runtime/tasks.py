"""Work that can leave this process, or outlive it: pure functions of plain data, which give named arrays.

Tasks run on this machine's threads or on a Dask cluster, with the same results. Those can be kept as checkpoints.
"""

import hashlib
import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import each, one_thread, report, serial_blas, stage

Item = TypeVar("Item")
Arrays = dict[str, Array]
Work = Callable[[Item], Arrays]


class Store(Protocol):
    def load(self, key: str) -> Arrays | None: ...

    def save(self, key: str, arrays: Arrays) -> None: ...


_executor: ContextVar[Any] = ContextVar("executor", default=None)
_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def using(executor: Any = None, store: Store | None = None) -> Iterator[None]:
    """Send the enclosed tasks to a `distributed.Client`, and keep their results in a store. None changes nothing."""
    tokens = _executor.set(executor or _executor.get()), _store.set(store or _store.get())
    try:
        yield
    finally:
        _executor.reset(tokens[0])
        _store.reset(tokens[1])


@cache
def _code() -> bytes:
    """A digest of the mathematics. Results of other code are not reused, and a worker with other code is refused."""
    package = Path(__file__).parents[1]
    paths = [*package.glob("runtime/*.py"), *package.glob("geostats/**/*.py")]
    # Sorted as text, because Windows and Linux sort paths differently, and a cluster may have both.
    sources = (path.read_text(encoding="utf-8") for path in sorted(paths, key=Path.as_posix))
    return hashlib.sha256("".join(sources).encode()).digest()


def run_tasks(work: Work[Item], items: Sequence[Item], keep: Callable[[int, Arrays], object]) -> None:
    """`keep(number, work(item))` for each item, in any order and one at a time. `work` can be pickled."""
    run_prepared(partial(_itself, work), items, keep)


def joined(work: Work[Item], items: Sequence[Item]) -> Arrays:
    """The arrays of all items, end to end."""
    parts: dict[int, Arrays] = {}
    run_tasks(work, items, parts.__setitem__)
    return end_to_end([parts[number] for number in range(len(items))])


def end_to_end(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _itself(work: Work[Item]) -> Work[Item]:
    return work


def run_prepared(
    prepare: Callable[[], Work[Item]],
    items: Sequence[Item],
    keep: Callable[[int, Arrays], object],
    *,
    share: float = 0.0,
    in_turn: bool = False,
) -> None:
    """Like `run_tasks`, where each machine first has to `prepare` the work, which takes that `share` of the time.

    Items that use all threads themselves are run `in_turn`.
    """
    executor, store, lock = _executor.get(), _store.get(), threading.Lock()
    job = hashlib.sha256(_code() + pickle.dumps(prepare)).digest() if store else b""
    keys = [hashlib.sha256(job + pickle.dumps(item)).hexdigest() for item in items] if store else []
    wanted = []
    for number in range(len(items)):
        if store and (saved := store.load(keys[number])) is not None:
            keep(number, saved)
        else:
            wanted.append(number)

    def finish(number: int, arrays: Arrays) -> None:
        if store:
            store.save(keys[number], arrays)
        with lock:
            keep(number, arrays)

    if not wanted:
        return
    if executor is not None:
        _on_cluster(executor, prepare, {number: items[number] for number in wanted}, finish)
        return
    with stage(0, share):
        work = prepare()
    with stage(share, 1):
        if in_turn:
            for done, number in enumerate(wanted):
                with stage(done / len(wanted), (done + 1) / len(wanted)):
                    finish(number, work(items[number]))
        else:
            each(lambda number: finish(number, work(items[number])), wanted)


class _Job:
    """Lives on a worker, and prepares the work at its first task. It travels between workers without that work."""

    def __init__(self, code: bytes, payload: bytes) -> None:
        self.code, self.payload, self.lock = code, payload, threading.Lock()
        self.work: Work[Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Job, (self.code, self.payload)


def _perform(job: _Job, item: bytes) -> Arrays:
    if job.code != _code():
        raise InputError("A worker has another version of pv_reserves. Install the same one on every machine.")
    serial_blas()  # For good, as Dask's own workers do: other tasks may be under way when this one ends.
    with one_thread():
        with job.lock:
            work = job.work = job.work or pickle.loads(job.payload)()
        return dict(work(pickle.loads(item)))


def _on_cluster(client: Any, prepare: Any, items: dict[int, Any], finish: Callable[[int, Arrays], None]) -> None:
    import cloudpickle
    from distributed import wait

    # The job is a task, not scattered data, so that the scheduler can make it again when its worker dies.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        job = client.submit(_Job, _code(), cloudpickle.dumps(prepare), pure=False)
    pending = {client.submit(_perform, job, pickle.dumps(item), pure=False): n for n, item in items.items()}
    try:
        while pending:
            try:
                done = wait(list(pending), timeout=0.2, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                done = set()
            done = list(done)
            for future, arrays in zip(done, client.gather(done), strict=True):
                finish(pending.pop(future), arrays)
            report(1 - len(pending) / len(items))
    finally:
        client.cancel([*pending, job])
