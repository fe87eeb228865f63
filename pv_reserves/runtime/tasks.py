"""Work that can be sent to another process, or saved for a later run.

A task is a pure function of plain data that returns named arrays. Tasks give the same results on this machine's threads
and on a Dask cluster, and their results can be kept as checkpoints.
"""

import asyncio
import hashlib
import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.runtime import workers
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
    """Send the enclosed tasks to a `distributed.Client`, and keep their results in a store.

    An argument of None keeps the executor or the store that is already in use.
    """
    executor_token = _executor.set(executor or _executor.get())
    store_token = _store.set(store or _store.get())
    try:
        yield
    finally:
        _executor.reset(executor_token)
        _store.reset(store_token)


@cache
def _code() -> bytes:
    """Return a digest of the source code of the mathematics.

    A checkpoint that was made by different code is not reused, and a worker that runs different code is refused.
    """
    package = Path(__file__).parents[1]
    paths = [*package.glob("runtime/*.py"), *package.glob("geostats/**/*.py")]
    # Sorted as text, because Windows and Linux sort paths differently, and a cluster may have both.
    sources = (path.read_text(encoding="utf-8") for path in sorted(paths, key=Path.as_posix))
    return hashlib.sha256("".join(sources).encode()).digest()


def run_tasks(work: Work[Item], items: Sequence[Item], keep: Callable[[int, Arrays], object]) -> None:
    """Call `keep(number, work(item))` for each item. It must be possible to pickle `work`.

    The calls to `keep` come in any order, but never two at the same time.
    """
    run_prepared(partial(_itself, work), items, keep)


def joined(work: Work[Item], items: Sequence[Item]) -> Arrays:
    """Run `work` on each item, and concatenate the arrays that it returns in the order of the items."""
    parts: dict[int, Arrays] = {}

    def keep(number: int, arrays: Arrays) -> None:
        parts[number] = arrays

    run_tasks(work, items, keep)
    return end_to_end([parts[number] for number in range(len(items))])


def end_to_end(parts: Sequence[Arrays]) -> Arrays:
    """Concatenate the arrays that have the same name in each of the `parts`."""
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
    """Do as `run_tasks` does, for work that each machine must first build by calling `prepare`.

    `share` is the part of the progress bar that the preparation takes. Set `in_turn` to run one item at a time, when
    each item uses all threads itself.
    """
    executor = _executor.get()
    store = _store.get()
    lock = threading.Lock()
    keys = []
    if store is not None:
        job = hashlib.sha256(_code() + pickle.dumps(prepare)).digest()
        keys = [hashlib.sha256(job + pickle.dumps(item)).hexdigest() for item in items]
    wanted = []
    for number in range(len(items)):
        saved = None if store is None else store.load(keys[number])
        if saved is not None:
            keep(number, saved)
        else:
            wanted.append(number)

    def finish(number: int, arrays: Arrays) -> None:
        if store is not None:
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
    """A job on a Dask worker, which prepares its work when the first task arrives.

    The prepared work is left behind when the job is copied to another worker.
    """

    def __init__(self, code: bytes, payload: bytes) -> None:
        self.code = code
        self.payload = payload
        self.lock = threading.Lock()
        self.work: Work[Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Job, (self.code, self.payload)


def _perform(job: _Job, item: bytes) -> Arrays:
    if job.code != _code():
        raise InputError("A worker has another version of pv_reserves. Install the same one on every machine.")
    # The limit is never lifted, as in Dask's own workers, because other tasks may be under way when this one ends.
    serial_blas()
    with one_thread():
        with job.lock:
            if job.work is None:
                prepare = pickle.loads(job.payload)
                job.work = prepare()
            work = job.work
        return dict(work(pickle.loads(item)))


def _on_cluster(client: Any, prepare: Any, items: dict[int, Any], finish: Callable[[int, Arrays], None]) -> None:
    import cloudpickle

    watch = workers.Watch(client)
    watch.check()
    # The job is a task, not scattered data, so that the scheduler can make it again when its worker dies.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        job = client.submit(_Job, _code(), cloudpickle.dumps(prepare), pure=False)
    tasks = {number: client.submit(_perform, job, pickle.dumps(item), pure=False) for number, item in items.items()}
    pending = {workers.fetch(client, task): number for number, task in tasks.items()}
    try:
        while pending:
            done = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done
            for result in done:
                number = pending.pop(result)
                finish(number, _arrays_of(result, client))
                del tasks[number]  # That frees the memory of its worker.
            if not done:
                watch.check()
            report(1 - len(pending) / len(items))
    finally:
        for result in pending:
            result.cancel()
        if client.status == "running":
            with suppress(OSError):
                client.cancel([*tasks.values(), job])


def _arrays_of(result: Future[Arrays], client: Any) -> Arrays:
    try:
        return result.result()
    except (CancelledError, asyncio.CancelledError):
        raise workers.lost_scheduler() from None
    except Exception:
        # A fetch that was under way when the client closed fails in one of several ways, depending on how far it got.
        if client.status != "running":
            raise workers.lost_scheduler() from None
        raise
