"""Refuse a job that cannot fit before it starts, and not by being killed an hour into it."""

from pathlib import Path

import psutil

from pv_reserves.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available() -> float:
    """The bytes that this process can still take."""
    free = psutil.virtual_memory().available
    for limit in map(Path, _CONTAINER_LIMITS):
        text = limit.read_text().strip() if limit.is_file() else ""
        if text.isdigit():
            free = min(free, int(text) - psutil.Process().memory_info().rss)
    return float(free)


def require(needed: float, job: str, remedy: str) -> None:
    """Raise an InputError if a `job` needs more bytes than are free. Jobs of up to 100 MB are not checked."""
    if needed <= 1e8:
        return
    free = available()
    if needed > free:
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )
