"""Experimental semivariograms: half the mean squared difference of the pairs in each class of lag."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.geostats.spatial.tree import LEAF, Tree, build_tree
from pv_reserves.runtime.compiled import Array, allocating_kernel, inlined, kernel, subroutine
from pv_reserves.runtime.lanes import WIDTH, Lanes, if_less, load, sqrt, store, where_less
from pv_reserves.runtime.parallel import each, spans

CHUNK = 512
PAIRS, WEIGHT, DISTANCE, GAMMA = range(4)


class Direction(NamedTuple):
    """GSLIB's direction: angles in degrees, and bands that limit how far a pair may stray from its line."""

    azimuth: float = 0.0
    dip: float = 0.0
    azimuth_tolerance: float = 22.5
    dip_tolerance: float = 22.5
    horizontal_band: float = np.inf
    vertical_band: float = np.inf


class Experimental(NamedTuple):
    """Arrays of (direction, lag), NaN where there are no pairs."""

    pairs: Array
    distance: Array
    gamma: Array


class Cloud(NamedTuple):
    """Samples in the order of their tree, so that those in one chunk are close together."""

    tree: Tree
    values: Array
    weights: Array


def cloud_of(points: Array, values: Array, weights: Array) -> Cloud:
    tree = build_tree(points - points[0])
    order = tree.samples
    renumbered = tree._replace(samples=np.arange(len(points), dtype=np.int32))
    return Cloud(renumbered, values[order], weights[order])


@inlined
def _size(x: Lanes) -> Lanes:
    """Return the absolute value of each lane."""
    return if_less(x, 0.0, 0.0 - x, x)


@inlined
def _along(direction: Array, d: int, dx: Lanes, dy: Lanes, dz: Lanes, distance: Lanes, cone: bool) -> int:
    """A bit for each lag that belongs to direction d, by GSLIB's two angles and two bands or by one cone."""
    east, north, level, up = direction[d, 0], direction[d, 1], direction[d, 2], direction[d, 3]
    ahead = dx * east + dy * north
    if cone:
        return int(where_less(distance * direction[d, 5] - COINCIDENT, _size(ahead * level + dz * up)))
    flat = sqrt(dx * dx + dy * dy)
    horizontal = if_less(ahead, 0.0, 0.0 - flat, flat)
    return int(
        where_less(flat * direction[d, 4] - COINCIDENT, _size(ahead))
        & where_less(distance * direction[d, 5] - COINCIDENT, _size(horizontal * level + dz * up))
        & where_less(_size(dx * north - dy * east), direction[d, 6] + COINCIDENT)
        & where_less(_size(dz * level - horizontal * up), direction[d, 7] + COINCIDENT)
    )


@inlined
def _count(sums: Array, d: int, distance: float, lag: float, tolerance: float, weight: float, half: float) -> None:
    """Add a pair to every lag k with |distance - k lag| <= tolerance."""
    k = np.uint32(min((distance + tolerance + COINCIDENT) * (1 / lag), sums.shape[1] - 1))
    while distance - k * lag <= tolerance + COINCIDENT:
        sums[d, k, PAIRS] += 1
        sums[d, k, WEIGHT] += weight
        sums[d, k, DISTANCE] += weight * distance
        sums[d, k, GAMMA] += weight * half
        if k == 0:
            break
        k = np.uint32(k - 1)


@subroutine
def _line_up(cloud: Cloud, leaf: int, reach: float, near: Array) -> int:
    """Collect the samples of a leaf, followed by those of the later leaves within `reach`. Returns how many.

    The five rows of `near` get their x, y, z, value and weight.
    """
    points, _, boxes, starts = cloud.tree
    first_leaf = len(boxes) // 2
    own = first_leaf + leaf
    node = own
    count = 0
    while True:
        gap = 0.0
        for axis in range(3):
            gap += max(boxes[node, 0, axis] - boxes[own, 1, axis], boxes[own, 0, axis] - boxes[node, 1, axis], 0) ** 2
        if gap <= reach * reach and node < first_leaf:
            node *= 2
            continue
        if gap <= reach * reach:
            for j in range(starts[node - first_leaf], starts[node - first_leaf + 1]):
                near[0, count], near[1, count], near[2, count] = points[j, 0], points[j, 1], points[j, 2]
                near[3, count] = cloud.values[j]
                near[4, count] = cloud.weights[j]
                count += 1
        while node % 2 == 1:  # Climb to the first ancestor that has a later sibling.
            node //= 2
        if node == 0:
            near[0, count : count + WIDTH] = np.inf
            return count
        node += 1


@allocating_kernel
def _directional(
    cloud: Cloud, start: int, stop: int, ways: Array, lag: float, tolerance: float, cone: bool, sums: Array
) -> None:
    """The pairs that start in the leaves from `start` to before `stop`, sixteen partners at a time."""
    near = np.empty((5, len(cloud.values) + WIDTH))
    distances = np.empty(WIDTH)
    reach = (sums.shape[1] - 1) * lag + tolerance + COINCIDENT
    for leaf in range(start, stop):
        count = _line_up(cloud, leaf, reach, near)
        for i in range(cloud.tree.starts[leaf + 1] - cloud.tree.starts[leaf]):
            x, y, z, value, weight = near[0, i], near[1, i], near[2, i], near[3, i], near[4, i]
            for first in range(i + 1, count, WIDTH):
                dx, dy, dz = load(near, (0, first)) - x, load(near, (1, first)) - y, load(near, (2, first)) - z
                distance = sqrt(dx * dx + dy * dy + dz * dz)
                store(distances, 0, distance)
                for d in range(len(ways)):
                    lanes = where_less(distance, reach) & _along(ways, d, dx, dy, dz, distance, cone)
                    while lanes != 0:
                        lane = np.uint32(trailing_zeros(lanes))
                        lanes &= lanes - 1  # This clears the lowest bit, which is that of `lane`.
                        j = np.uint32(first + lane)
                        half = 0.5 * (value - near[3, j]) ** 2
                        _count(sums, d, distances[lane], lag, tolerance, weight * near[4, j], half)


@kernel
def _downhole(
    holes: Array, places: Array, values: Array, weights: Array, lag: float, tolerance: float, sums: Array
) -> None:
    for i in range(len(holes)):
        for j in range(i + 1, len(holes)):
            if holes[j] != holes[i]:
                break
            squared = 0.0
            for axis in range(places.shape[1]):
                squared += (places[i, axis] - places[j, axis]) ** 2
            half = 0.5 * (values[i] - values[j]) ** 2
            _count(sums, 0, np.sqrt(squared), lag, tolerance, weights[i] * weights[j], half)


def _averaged(sums: Array) -> Experimental:
    weight = np.where(sums[..., WEIGHT] > 0, sums[..., WEIGHT], np.nan)
    return Experimental(sums[..., PAIRS].astype(np.int64), sums[..., DISTANCE] / weight, sums[..., GAMMA] / weight)


def directional(
    cloud: Cloud, directions: Sequence[Direction], lag: float, lags: int, tolerance: float, *, cone: bool
) -> Experimental:
    """Compute the variogram at lags 0 to `lags` along each direction.

    The weight of a pair is the product of the weights of its two samples.
    """
    table = np.array(directions, float)
    azimuth, dip = np.radians(table[:, 0]), np.radians(table[:, 1])
    tolerances = np.radians(np.minimum(table[:, 2:4], 90))
    ways = np.column_stack(
        [np.sin(azimuth), np.cos(azimuth), np.cos(dip), np.sin(dip), np.cos(tolerances), table[:, 4:]]
    )

    def add_up(span: slice) -> Array:
        sums = np.zeros((len(ways), lags + 1, 4))
        _directional(cloud, span.start, span.stop, ways, lag, tolerance, cone, sums)
        return sums

    return _averaged(np.sum(each(add_up, spans(len(cloud.tree.starts) - 1, CHUNK // LEAF)), axis=0))


def downhole(
    holes: Array, places: Array, values: Array, weights: Array, lag: float, lags: int, tolerance: float
) -> Experimental:
    """Compute the variogram of the pairs within each hole. A row of `places` holds coordinates, or only a depth."""
    order = np.argsort(holes, kind="stable")
    sums = np.zeros((1, lags + 1, 4))
    _downhole(holes[order], places[order], values[order], weights[order], lag, tolerance, sums)
    return _averaged(sums)
