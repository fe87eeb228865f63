"""Threads, progress and cancellation.

Work is cut into pieces that do not depend on the number of threads, so neither do the results. Kernels release the
GIL; the calling thread only waits, which keeps it free to report progress and to hear Ctrl-C.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[float], None]

_listener: ContextVar[Listener] = ContextVar("listener", default=lambda fraction: None)
_worker = threading.local()


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    """Send the fraction done to `listener`, which may raise to stop the work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def stage(start: float, stop: float) -> Iterator[None]:
    """Count the enclosed work as the part of the whole from `start` to `stop`."""
    outer = _listener.get()
    with reporting_to(lambda fraction: outer(start + fraction * (stop - start))):
        yield


def report(fraction: float) -> None:
    """Tell the listener which fraction of the current stage is done."""
    _listener.get()(fraction)


@contextmanager
def one_thread() -> Iterator[None]:
    """Run the enclosed work on this thread alone, for a caller that has threads of its own."""
    _worker.cancelled = threading.Event()
    try:
        yield
    finally:
        del _worker.cancelled


def spans(count: int, size: int) -> list[slice]:
    """Cut `range(count)` into consecutive slices of at most `size` items."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def thread_count() -> int:
    """Return the number of threads to use, which `NUMBA_NUM_THREADS` and `numba.set_num_threads` control."""
    return int(numba.get_num_threads())


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - it brings a BLAS of its own, which must be loaded to be found

    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Keep BLAS to one thread. Its own threads would compete with ours, and make rounding depend on their number."""
    limit: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Compute `[work(item) for item in items]` on all threads.

    If `work` calls `each` again, the inner items run one after another on that thread, and can still be cancelled.
    """
    if hasattr(_worker, "cancelled"):
        return [_unless_cancelled(work, item) for item in items]
    cancelled = threading.Event()

    def start_worker() -> None:
        _worker.cancelled = cancelled

    pool = ThreadPoolExecutor(thread_count(), initializer=start_worker)
    try:
        futures = [pool.submit(work, item) for item in items]
        for done, future in enumerate(futures):
            # Windows delivers Ctrl-C only between waits.
            while not wait([future], timeout=0.1, return_when=FIRST_COMPLETED).done:
                report(done / len(futures))
            future.result()
            report((done + 1) / len(futures))
        return [future.result() for future in futures]
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def in_order(work: Callable[[Item], object], items: Sequence[Item]) -> None:
    """Do the `work` for one item after another. It can be cancelled between them."""
    for done, item in enumerate(items):
        if hasattr(_worker, "cancelled"):
            _unless_cancelled(work, item)
        else:
            work(item)
            report((done + 1) / len(items))


def _unless_cancelled(work: Callable[[Item], Result], item: Item) -> Result:
    if _worker.cancelled.is_set():
        raise CancelledError
    return work(item)
