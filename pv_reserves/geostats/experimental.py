"""Experimental semivariograms: half the mean squared difference of the pairs in each class of lag."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.compiled import Array, inlined, kernel
from pv_reserves.geostats.geometry import COINCIDENT
from pv_reserves.geostats.parallel import each, spans
from pv_reserves.geostats.tree import Tree, build_tree, gather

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
    return Cloud(
        tree._replace(samples=np.arange(len(points), dtype=np.int32)), *(a[tree.samples] for a in (values, weights))
    )


@kernel
def partners(tree: Tree, i: int, reach: float, stack: Array, found: Array, squared: Array) -> int:
    """The samples after sample i that are within `reach` of it, so that each pair is met once."""
    x, y, z = tree.points[i, 0], tree.points[i, 1], tree.points[i, 2]
    kept = 0
    for n in range(gather(tree, x, y, z, -1.0, reach * reach, stack, found, squared)):
        found[kept], squared[kept] = found[n], squared[n]
        kept += found[n] > i
    return kept


@inlined
def _along(direction: Array, d: int, dx: float, dy: float, dz: float, distance: float, cone: bool) -> bool:
    """Whether a lag belongs to direction d, by GSLIB's two angles and two bands or by one cone."""
    east, north, level, up = direction[d, 0], direction[d, 1], direction[d, 2], direction[d, 3]
    ahead = dx * east + dy * north
    if cone:
        return abs(ahead * level + dz * up) >= distance * direction[d, 5] - COINCIDENT
    horizontal = np.copysign(np.sqrt(dx * dx + dy * dy), ahead)
    return (
        (abs(ahead) >= abs(horizontal) * direction[d, 4] - COINCIDENT)
        & (abs(horizontal * level + dz * up) >= distance * direction[d, 5] - COINCIDENT)
        & (abs(dx * north - dy * east) <= direction[d, 6] + COINCIDENT)
        & (abs(dz * level - horizontal * up) <= direction[d, 7] + COINCIDENT)
    )


@inlined
def _count(sums: Array, d: int, distance: float, lag: float, tolerance: float, weight: float, half: float) -> None:
    """Add a pair to every lag k with |distance - k lag| <= tolerance."""
    first = max(int(np.ceil((distance - tolerance - COINCIDENT) / lag)), 0)
    for k in range(first, min(int((distance + tolerance + COINCIDENT) / lag) + 1, sums.shape[1])):
        sums[d, k, PAIRS] += 1
        sums[d, k, WEIGHT] += weight
        sums[d, k, DISTANCE] += weight * distance
        sums[d, k, GAMMA] += weight * half


@kernel
def _directional(
    cloud: Cloud, start: int, stop: int, ways: Array, lag: float, tolerance: float, cone: bool, sums: Array
) -> None:
    points, values, weights = cloud.tree.points, cloud.values, cloud.weights
    stack, found, squared = np.empty(64, np.int32), np.empty(len(points) + 1, np.int32), np.empty(len(points) + 1)
    reach = (sums.shape[1] - 1) * lag + tolerance + COINCIDENT
    for i in range(start, stop):
        for n in range(partners(cloud.tree, i, reach, stack, found, squared)):
            j, distance = found[n], np.sqrt(squared[n])
            dx, dy, dz = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
            for d in range(len(ways)):
                if _along(ways, d, dx, dy, dz, distance, cone):
                    _count(
                        sums, d, distance, lag, tolerance, weights[i] * weights[j], 0.5 * (values[i] - values[j]) ** 2
                    )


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
            _count(
                sums, 0, np.sqrt(squared), lag, tolerance, weights[i] * weights[j], 0.5 * (values[i] - values[j]) ** 2
            )


def _averaged(sums: Array) -> Experimental:
    weight = np.where(sums[..., WEIGHT] > 0, sums[..., WEIGHT], np.nan)
    return Experimental(sums[..., PAIRS].astype(np.int64), sums[..., DISTANCE] / weight, sums[..., GAMMA] / weight)


def directional(
    cloud: Cloud, directions: Sequence[Direction], lag: float, lags: int, tolerance: float, *, cone: bool
) -> Experimental:
    """Lags 0 to `lags` along each direction. A pair weighs the product of its samples' weights."""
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

    return _averaged(np.sum(each(add_up, spans(len(cloud.values), CHUNK)), axis=0))


def downhole(
    holes: Array, places: Array, values: Array, weights: Array, lag: float, lags: int, tolerance: float
) -> Experimental:
    """Pairs within one hole. `places` are rows of coordinates, or of the depth alone."""
    order, sums = np.argsort(holes, kind="stable"), np.zeros((1, lags + 1, 4))
    _downhole(holes[order], places[order], values[order], weights[order], lag, tolerance, sums)
    return _averaged(sums)
