"""Which grades may be read together, such as the gold in the blocks that are selected on copper."""

import zlib
from collections.abc import Sequence

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array


def new_link(*arrays: Array) -> str:
    """A text for `simulated_with`, which is the same only for the same values."""
    return "".join(f"{zlib.crc32(np.ascontiguousarray(values).data):08x}" for values in arrays)


def made_together(one: Distribution, other: Distribution) -> bool:
    """Whether each component of one belongs with the same component of the other."""
    linked = one.name == other.name or (one.link is not None and one.link == other.link)
    return linked and one.grades.shape == other.grades.shape


def partner_of(blocks: Blocks, main: Distribution, name: str) -> Distribution:
    """An array that can be read component by component beside the `main` one."""
    other = blocks.distribution(name)
    if main.is_single and other.is_single:
        if main.about.localizes and other.about.localizes and not made_together(main, other):
            blocks.warn(
                f"{main.name} and {name} were localized separately, so the grades of a block do not belong together. "
                "Localize them in one call, with other_grades."
            )
    elif main.is_single or other.is_single:
        single, spread = (main, other) if main.is_single else (other, main)
        raise InputError(
            f"{single.name!r} is a single estimate, and {spread.name!r} has {spread.grades.shape[1]} values for each "
            "block, so nothing says how they vary together. Make both with cosimulate, or use single estimates of "
            "both. Summarize or localize a distribution to get one."
        )
    elif not made_together(main, other):
        raise InputError(
            f"{main.name!r} and {name!r} were not made jointly, so nothing says how they vary together. Make both in "
            "one call of cosimulate. If other software simulated them jointly, say so with "
            f"mark_distribution({name!r}, joint=True, simulated_with={main.name!r})."
        )
    return other


def count_lacking(other: Distribution, counted: Array) -> int:
    """How many of the `counted` blocks have no value of the `other` grade."""
    return int(np.count_nonzero(counted & ~other.known))


def other_grades_of(
    blocks: Blocks, main: Distribution, names: Sequence[str] | None, counted: Array
) -> tuple[Distribution, ...]:
    """The grades that are reported beside the `main` one, in the `counted` blocks."""
    others: dict[str, Distribution] = {}
    for name in names or ():
        other = partner_of(blocks, main, name)
        if other.metal in others:
            raise InputError(
                f"{others[other.metal].name!r} and {name!r} are both grades of {other.metal}, and their results would "
                "have the same names. Give one of them at a time."
            )
        lacking = count_lacking(other, counted & main.known)
        if lacking:
            blocks.warn(
                f"{lacking:,} blocks have {main.name} and no {name}. They count as holding no {other.metal}, so its "
                "grade and metal are low."
            )
        others[other.metal] = other
    return tuple(others.values())
