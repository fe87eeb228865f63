"""Refuse a job that cannot fit before it starts, and not by being killed an hour into it."""

import math
import sys
from typing import NamedTuple

import psutil

from pv_reserves.errors import InputError
from pv_reserves.runtime import cgroups

UNCHECKED = 1e8


class TooLargeError(InputError):
    """A job is beyond the free memory, or beyond a limit on its size."""


_refusals: list[str] = []


def refusal_count() -> int:
    """How many jobs `require` has refused. Work during which this rises may have had to settle for less."""
    return len(_refusals)


class Need(NamedTuple):
    """The memory of one job, for a caller that adds up several."""

    job: str
    remedy: str
    kept: float  # The bytes of its results.
    working: float = 0.0  # The bytes that it gives back when it ends.

    def require(self) -> None:
        require(self.kept + self.working, self.job, self.remedy)


def available() -> float:
    """Return the bytes that this process can still take, under the tightest of all limits."""
    free = min(psutil.virtual_memory().available, cgroups.headroom(), _left_under_ulimit())
    return max(float(free), 0.0)


def _left_under_ulimit() -> float:
    """Return what `ulimit -v` and `ulimit -d` leave. Only Linux enforces them."""
    left = math.inf
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                left = min(left, limit - taken)
    return left


def fits(needed: float) -> bool:
    """Whether `require` would let a job of so many bytes start."""
    return needed <= UNCHECKED or needed <= available()


def require(needed: float, job: str, remedy: str) -> None:
    """Raise an InputError if a `job` needs more bytes than are free. Jobs of up to 100 MB are not checked."""
    if needed <= UNCHECKED:
        return
    free = available()
    if needed > free:
        _refusals.append(job)
        raise TooLargeError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )
