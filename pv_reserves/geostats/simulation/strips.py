"""The 3-D Fourier transform of a torus, worked out only where a simulation has nodes.

The result is held in upright strips, which are one node wide along x and eight along y. The padding of the torus has no
strips, and nor has the ground around a thin domain.
"""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import aligned_zeros
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.fourier import COLUMNS, Transform, transform
from pv_reserves.runtime.lanes import WIDTH, load, store


class Strips(NamedTuple):
    numbers: Array  # [band of eight rows, i] is the number of that strip, or -1
    total: int

    @classmethod
    def under(cls, in_plan: Array) -> "Strips":
        """The strips of the columns of nodes that are marked in `in_plan[j, i]`."""
        padded = np.pad(in_plan, ((0, -len(in_plan) % COLUMNS), (0, 0)))
        used = padded.reshape(-1, COLUMNS, in_plan.shape[1]).any(axis=1)
        return cls(np.where(used, np.cumsum(used).reshape(used.shape) - 1, -1), int(used.sum()))


@kernel
def _along_y(noise: Array, start: int, columns: int, plan: Transform, work: Array, pairs: Array, bands: Array) -> None:
    """Transform the plane at `start` in the flat `noise`, and lay it out as `bands[j // 8, i, j % 8]`.

    `pairs` is the memory of `work`, seen as complex numbers.
    """
    rows = len(plan.turns)
    for first in range(0, columns, COLUMNS):
        for j in range(rows):
            store(work, (0, j), load(noise, start + 2 * (j * columns + first)))
        half = np.uint64(transform(plan, work))
        for band in range(len(bands)):
            for lane in range(COLUMNS):
                column = np.uint64(first + lane)
                for row in range(COLUMNS):
                    bands[band, column, row] = pairs[half, np.uint64(band * COLUMNS + row), lane]


@kernel
def _along_x(bands: Array, numbers: Array, plan: Transform, work: Array, plane: Array) -> None:
    for band in range(len(numbers)):
        for i in range(len(plan.turns)):
            store(work, (0, i), load(bands, (band, i)))
        half = transform(plan, work)
        for i in range(numbers.shape[1]):
            if numbers[band, i] >= 0:
                store(plane, numbers[band, i], load(work, (half, i)))


@kernel
def _along_z(planes: Array, plan: Transform, work: Array, depth: int) -> None:
    for strip in range(planes.shape[1]):
        for k in range(len(planes)):
            store(work, (0, k), load(planes, (k, strip)))
        half = transform(plan, work)
        for k in range(depth):
            store(planes, (k, strip), load(work, (half, k)))


@kernel
def _take(planes: Array, numbers: Array, corners: Array, within: Array, firsts: Array, values: Array) -> None:
    for block in range(len(corners)):
        for point in range(len(within)):
            i = np.uint64(corners[block, 0] + within[point, 0])
            j = np.uint64(corners[block, 1] + within[point, 1])
            k = np.uint64(corners[block, 2] + within[point, 2])
            strip = np.uint64(numbers[j // np.uint64(COLUMNS), i])
            values[np.uint64(firsts[block] + point)] = planes[k, strip, j % np.uint64(COLUMNS)]


class Transformer:
    """Transforms one field after another, in the same memory. Each thread needs its own."""

    def __init__(self, torus: Counts, strips: Strips) -> None:
        self._plans = [Transform.of(length) for length in torus]
        self._torus = torus
        self._numbers = strips.numbers
        self._work = aligned_zeros((2, max(torus) + COLUMNS, WIDTH), np.float32)
        self._bands = aligned_zeros((len(strips.numbers), torus[0] + COLUMNS, WIDTH), np.float32)
        self._planes = aligned_zeros((torus[2], strips.total, WIDTH), np.float32)

    def add_planes(self, noise: Array, planes: slice) -> None:
        """Take in some planes of the field. `noise` is flat, with real and imaginary parts in turn, and WIDTH more."""
        columns, rows, _ = self._torus
        along_x, along_y, _ = self._plans
        pairs, bands = self._work.view(np.int64), self._bands.view(np.int64)
        for number, plane in enumerate(self._planes[planes]):
            _along_y(noise, 2 * number * rows * columns, columns, along_y, self._work, pairs, bands)
            _along_x(self._bands, self._numbers, along_x, self._work, plane)

    def finish(self, depth: int) -> None:
        """Complete the transform of the lowest `depth` planes."""
        _along_z(self._planes, self._plans[2], self._work, depth)

    def take(self, corners: Array, within: Array, firsts: Array, values: Array) -> None:
        """Fill the complex `values` with the nodes `within` each of the `corners`. Both have rows of i, j and k.

        The nodes of a corner go in a run, which starts at its entry of `firsts`.
        """
        _take(self._planes.view(np.int64), self._numbers, corners, within, firsts, values.view(np.int64))
