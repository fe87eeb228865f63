"""Wait for the results of a Dask cluster, but not for ever if it has no workers."""

import asyncio
import logging
import math
import os
import time
from concurrent.futures import Future
from typing import Any

from pv_reserves.errors import InputError

WAIT = 60.0
"""The seconds for which a scheduler may have no workers."""

WAIT_FOR_REQUESTED = 900.0
"""The same, for a cluster that has asked for workers, which may be in the queue of a batch system."""

WAIT_VARIABLE = "PV_RESERVES_WORKER_WAIT"


def fetch(client: Any, task: Any) -> Future[Any]:
    """Get the result of a task in the background.

    Dask's own `wait` works only with the default client, and its `gather` blocks for as long as there are no workers.
    """

    async def result() -> Any:
        return await client.gather(task, asynchronous=True)

    return asyncio.run_coroutine_threadsafe(result(), client.loop.asyncio_loop)


def has_workers(client: Any) -> bool:
    """Ask the scheduler whether it has any workers."""
    if client.status != "running":
        raise lost_scheduler()
    try:
        return bool(client.nthreads())
    except OSError:
        raise lost_scheduler() from None


def lost_scheduler() -> InputError:
    return InputError("The Dask client is closed, or has lost its scheduler. Connect a new one, and run again.")


class Watch:
    """Says when a scheduler has no workers, and gives up if none comes."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._empty_since: float | None = None

    def check(self) -> None:
        if has_workers(self._client):
            self._empty_since = None
            return
        address = self._client.scheduler.address
        if self._empty_since is None:
            self._empty_since = time.monotonic()
            # It is logged, because it is about the machine and must not become a note on the data in a report.
            logging.getLogger("pv_reserves").warning(
                "The Dask scheduler at %s has no workers. Waiting for one to join.", address
            )
        patience = self._patience()
        if time.monotonic() - self._empty_since > patience:
            raise InputError(
                f"The Dask scheduler at {address} has had no workers for {patience:g} s. Start one with "
                f"`dask worker {address}`. If they are slow to start, set {WAIT_VARIABLE} to the seconds to wait."
            )

    def _patience(self) -> float:
        stated = os.environ.get(WAIT_VARIABLE)
        if not stated:
            return WAIT_FOR_REQUESTED if getattr(self._client.cluster, "requested", None) else WAIT
        try:
            seconds = float(stated)
        except ValueError:
            seconds = math.nan
        if not seconds >= 0:
            raise InputError(f"{WAIT_VARIABLE} must be a number of seconds; got {stated!r}.")
        return seconds
