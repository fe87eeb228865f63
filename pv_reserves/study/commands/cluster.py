"""The Dask cluster that a study may run on."""

from typing import TYPE_CHECKING

from pv_reserves.errors import InputError, extra
from pv_reserves.filters import Krige
from pv_reserves.runtime.workers import has_workers
from pv_reserves.study.messages import Say

if TYPE_CHECKING:
    from distributed import Client


def connect(scheduler: str) -> "Client":
    """Connect to the scheduler at an address."""
    distributed = extra("distributed", "dask", "--scheduler")
    try:
        client: Client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {scheduler}. Start one, or correct --scheduler.") from None
    return client


def checked_executor(executor: "Client | None", say: Say) -> "Client | None":
    """Refuse anything that a filter would refuse as its executor, before any work is done."""
    if executor is None:
        return None
    client: Client = Krige.parameters()["executor"].convert(executor)
    if not has_workers(client):
        # The wait comes later, because an adaptive cluster starts no workers until it has tasks.
        say(f"The Dask scheduler at {client.scheduler.address} has no workers yet. Kriging will need one")
    return client
