"""Refuse a job that cannot fit before it starts, and not by being killed an hour into it."""

from pathlib import Path

import psutil

from pv_reserves.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available() -> float:
    """The bytes that this process can still take."""
    free = psutil.virtual_memory().available
    for limit in map(Path, _CONTAINER_LIMITS):
        if limit.is_file() and (text := limit.read_text().strip()).isdigit():
            free = min(free, int(text) - psutil.Process().memory_info().rss)
    return float(free)


def require(needed: float, job: str, remedy: str) -> None:
    if needed > 1e8 and needed > (free := available()):
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )
