"""The Dask cluster that a study may run on."""

from typing import TYPE_CHECKING

from pv_reserves.errors import InputError, extra
from pv_reserves.filters import Krige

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


def checked_executor(executor: "Client | None") -> "Client | None":
    """Refuse anything that a filter would refuse as its executor, before any work is done."""
    if executor is None:
        return None
    return Krige.parameters()["executor"].convert(executor)
