"""Let a slow calculation outside the filters take its result from an earlier run of a study."""

from collections.abc import Callable
from contextvars import ContextVar

from pv_reserves.runtime.compiled import Array

Recall = Callable[[object, Callable[[], Array]], Array]

current: ContextVar[Recall] = ContextVar("recall", default=lambda facts, compute: compute())


def recalled(facts: object, compute: Callable[[], Array]) -> Array:
    """What `compute` gives. The `facts` must name the calculation, hold all that decides it, and be fit to pickle."""
    return current.get()(facts, compute)
