"""The nodes at which a domain is modelled, which lie only near its ore."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.compiled import Array

Box = tuple[slice, ...]
"""A range of nodes along each axis."""


class Lattice(NamedTuple):
    values: Array
    ticks: list[Array]  # the coordinates of the nodes along each axis

    def nodes(self, indices: tuple[Array, ...]) -> Array:
        """The coordinates of the nodes with the given indices along each axis."""
        return np.column_stack([along[index] for along, index in zip(self.ticks, indices, strict=True)])

    def places(self, indices: Array) -> Array:
        """The coordinates at fractional indices, which are given as rows."""
        columns = zip(indices.T, self.ticks, strict=True)
        return np.column_stack([np.interp(index, np.arange(len(along)), along) for index, along in columns])


def ticks_near(ore: Array, cell: Array, max_distance: float) -> list[Array]:
    """Nodes along each axis wherever ore is within reach, so that a distant piece does not cost the ground between."""
    ticks = []
    for coordinates, side in zip(ore.T, cell, strict=True):
        margin = int(np.ceil(max_distance / side)) + 2
        taken = np.unique(np.round(coordinates / side))
        breaks = np.flatnonzero(np.diff(taken) > 2 * margin)
        starts, stops = taken[np.append(0, breaks + 1)], taken[np.append(breaks, -1)]
        spans = [np.arange(start - margin, stop + margin + 1) for start, stop in zip(starts, stops, strict=True)]
        ticks.append(side * np.concatenate(spans))
    return ticks


def whole_box(ticks: list[Array]) -> Box:
    return tuple(slice(0, len(along)) for along in ticks)


def ticks_in(box: Box, ticks: list[Array]) -> list[Array]:
    return [along[part] for along, part in zip(ticks, box, strict=True)]


def node_count(boxes: list[Box]) -> float:
    return float(sum(np.prod([float(part.stop - part.start) for part in box]) for box in boxes))


def overlap(first: Box, second: Box) -> Box | None:
    shared = tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True))
    return shared if all(part.start < part.stop for part in shared) else None


def boxes_around(bodies: list[Array], ticks: list[Array], margins: Array) -> list[Box]:
    """The nodes within a margin, along each axis, of the points of each body. Boxes that overlap become one."""
    boxes = []
    for points in bodies:
        limits = zip(ticks, points.min(axis=0) - margins, points.max(axis=0) + margins, strict=True)
        boxes.append(tuple(slice(*np.searchsorted(along, [low, high]).tolist()) for along, low, high in limits))
    while pair := next((pair for pair in combinations(boxes, 2) if overlap(*pair)), None):
        joined = tuple(slice(min(a.start, b.start), max(a.stop, b.stop)) for a, b in zip(*pair, strict=True))
        boxes = [box for box in boxes if box not in pair] + [joined]
    return boxes
