"""Fourier transforms of eight complex columns side by side.

SciPy's are compiled for the shortest vectors that every processor has, and must copy each column out of a large array
and back. These use whatever vectors there are, and are about three times as fast on the fields of a simulation.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.compiled import Array, inlined, subroutine
from pv_reserves.runtime.lanes import WIDTH, Lanes, load, store, times_minus_i

COLUMNS = WIDTH // 2
_COS_72, _COS_144 = np.cos(np.radians([72, 144])).tolist()
_SIN_60, _SIN_72, _SIN_144 = np.sin(np.radians([60, 72, 144])).tolist()


class Transform(NamedTuple):
    """The plan for one length, which has no prime factor above 5."""

    radices: Array
    turns: Array  # the cosine and the sine of 2 pi k / length

    @staticmethod
    @lru_cache(32)
    def of(length: int) -> "Transform":
        radices = []
        rest = length
        for radix in (4, 2, 3, 5):
            while rest % radix == 0:
                radices.append(radix)
                rest //= radix
        assert rest == 1
        angles = 2 * np.pi * np.arange(length) / length
        return Transform(
            np.array(radices, np.int64), np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
        )


@inlined
def _turned(value: Lanes, turns: Array, k: int) -> Lanes:
    """Multiply by exp(-2 pi i k / length)."""
    return value * turns[np.uint64(k), 0] + times_minus_i(value) * turns[np.uint64(k), 1]


@subroutine
def transform(plan: Transform, work: Array) -> int:
    """Transform the rows of `work[0]`, which is (2, at least the length, lane). Returns the half that has the result.

    This is Stockham's algorithm. Each pass goes from one half of `work` to the other, and leaves the rows in order.
    """
    turns = plan.turns
    length = len(turns)
    stride = 1
    source = 0
    for number in range(len(plan.radices)):
        radix = plan.radices[number]
        gap = length // radix
        target = 1 - source
        for first in range(0, gap, stride):
            for row in range(first, first + stride):
                to = row + first * (radix - 1)
                a, b = load(work, (source, row)), load(work, (source, row + gap))
                if radix == 2:
                    total, one = a + b, a - b
                elif radix == 3:
                    c = load(work, (source, row + 2 * gap))
                    even, odd = a - 0.5 * (b + c), _SIN_60 * times_minus_i(b - c)
                    total, one = a + b + c, even + odd
                    store(work, (target, to + 2 * stride), _turned(even - odd, turns, 2 * first))
                elif radix == 4:
                    c, d = load(work, (source, row + 2 * gap)), load(work, (source, row + 3 * gap))
                    even, odd = a - c, times_minus_i(b - d)
                    total, one = (a + c) + (b + d), even + odd
                    store(work, (target, to + 2 * stride), _turned((a + c) - (b + d), turns, 2 * first))
                    store(work, (target, to + 3 * stride), _turned(even - odd, turns, 3 * first))
                else:
                    c, d = load(work, (source, row + 2 * gap)), load(work, (source, row + 3 * gap))
                    e = load(work, (source, row + 4 * gap))
                    outer, inner = b + e, c + d
                    outer_odd, inner_odd = times_minus_i(b - e), times_minus_i(c - d)
                    even, odd = a + _COS_72 * outer + _COS_144 * inner, _SIN_72 * outer_odd + _SIN_144 * inner_odd
                    total, one = a + outer + inner, even + odd
                    store(work, (target, to + 4 * stride), _turned(even - odd, turns, 4 * first))
                    even, odd = a + _COS_144 * outer + _COS_72 * inner, _SIN_144 * outer_odd - _SIN_72 * inner_odd
                    store(work, (target, to + 2 * stride), _turned(even + odd, turns, 2 * first))
                    store(work, (target, to + 3 * stride), _turned(even - odd, turns, 3 * first))
                store(work, (target, to), total)
                store(work, (target, to + stride), _turned(one, turns, first))
        stride *= radix
        source = target
    return source
