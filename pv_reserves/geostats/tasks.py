"""Work that can leave this process: pure functions of plain data, whose results are handed back one by one."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from pv_reserves.geostats.parallel import each

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_tasks(work: Callable[[Item], Result], items: Sequence[Item], keep: Callable[[Item, Result], object]) -> None:
    """`keep(item, work(item))` for each item, in any order. `work` can be pickled, and changes nothing."""
    each(lambda item: keep(item, work(item)), items)
