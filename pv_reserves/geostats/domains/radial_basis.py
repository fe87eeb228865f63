"""Interpolation onto a lattice with the linear radial basis, in overlapping boxes so that any number of points fits."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from pv_reserves.geostats.domains.lattice import Box, overlap, ticks_in, whole_box
from pv_reserves.runtime import parallel
from pv_reserves.runtime.compiled import Array, kernel

_MOST_IN_BOX = 100
_MOST_NODES_IN_BOX = 40_000
_NEIGHBOURS = 250
_OVERLAP = 0.2
_NODES_AT_ONCE = 512  # Their coordinates and sums fit in the fastest cache.


def interpolate(points: Array, values: Array, ticks: list[Array], wanted: list[Box], nugget: float) -> list[Array]:
    """The values in each `wanted` part of a lattice, which has the coordinates `ticks` along each axis.

    Each box has its own interpolant, of the points in and around it, and these are blended where the boxes overlap. A
    small `nugget` lets twinned holes disagree.
    """
    tree = cKDTree(points)

    def in_box(box: Box) -> list[tuple[int, Box, Array, Array]]:
        wide = _widened(box, ticks)
        near = _neighbours(tree, ticks_in(wide, ticks))
        coefficients = _coefficients(points[near], values[near], nugget)
        found = []
        for number, part in enumerate(wanted):
            if shared := overlap(wide, part):
                weights = _fading(box, shared)
                weighted = weights * _evaluated(points[near], coefficients, ticks_in(shared, ticks))
                found.append((number, _within(shared, part), weights, weighted))
        return found

    totals = [np.zeros([side.stop - side.start for side in part]) for part in wanted]
    total_weights = [np.zeros_like(total) for total in totals]
    for found in parallel.each(in_box, list(_boxes(whole_box(ticks), points, ticks, wanted))):
        for number, nodes, weights, weighted in found:
            totals[number][nodes] += weighted
            total_weights[number][nodes] += weights
    return [total / total_weight for total, total_weight in zip(totals, total_weights, strict=True)]


def _within(box: Box, outer: Box) -> Box:
    """The box, counted from the corner of one that holds it."""
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, outer, strict=True))


def _boxes(box: Box, points: Array, ticks: list[Array], wanted: list[Box]) -> Iterator[Box]:
    """Halve the box along its longest side until each part has few points and few nodes, or none that is wanted."""
    wide = _widened(box, ticks)
    wanted = [part for part in wanted if overlap(wide, part)]
    if not wanted:
        return
    counts = np.array([part.stop - part.start for part in box])
    sides = np.array([np.ptp(along[part]) for along, part in zip(ticks, box, strict=True)])
    if counts.max() < 6 or (len(points) <= _MOST_IN_BOX and counts.prod() <= _MOST_NODES_IN_BOX):
        yield box
        return
    axis = int(np.argmax(sides * (counts >= 6)))
    middle = (box[axis].start + box[axis].stop) // 2
    before = points[:, axis] < ticks[axis][middle]
    for half, held in ((slice(box[axis].start, middle), before), (slice(middle, box[axis].stop), ~before)):
        yield from _boxes((*box[:axis], half, *box[axis + 1 :]), points[held], ticks, wanted)


def _margin(side: slice) -> int:
    return max(round(_OVERLAP * (side.stop - side.start)), 1)


def _widened(box: Box, ticks: list[Array]) -> Box:
    """The box with its overlap."""
    return tuple(
        slice(max(side.start - _margin(side), 0), min(side.stop + _margin(side), len(along)))
        for side, along in zip(box, ticks, strict=True)
    )


def _fading(box: Box, nodes: Box) -> Array:
    """The weight of a box at some of its nodes. It fades out smoothly across the overlap."""
    fades = []
    for side, part in zip(box, nodes, strict=True):
        margin, index = _margin(side), np.arange(part.start, part.stop)
        depth = np.minimum(index - (side.start - margin), side.stop + margin - 1 - index) + 0.5
        fades.append(np.sin(np.pi / 2 * np.minimum(depth / (2 * margin), 1)) ** 2)
    return np.einsum("i,j,k->ijk", *fades)


def _neighbours(tree: cKDTree, coordinates: list[Array]) -> Array:
    """The points nearest to the middle of a box, and a few near each corner, so that no side goes unseen."""
    ends = [[along[0], along[-1]] for along in coordinates]
    corners = np.stack(np.meshgrid(*ends), axis=-1).reshape(-1, 3)
    central = tree.query(corners.mean(axis=0), min(_NEIGHBOURS, tree.n))[1]
    return np.union1d(central, tree.query(corners, min(_NEIGHBOURS // 10, tree.n))[1])


def _coefficients(points: Array, values: Array, nugget: float) -> Array:
    """The multiples of the distances to the points, and last the constant, whose sum takes the values there."""
    count = len(points)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = cdist(points, points) - nugget * np.eye(count)
    system[count, count] = 0
    return np.linalg.solve(system, np.append(values, 0))


def _evaluated(points: Array, coefficients: Array, ticks: list[Array]) -> Array:
    x, y, z = (nodes.ravel() for nodes in np.meshgrid(*ticks, indexing="ij"))
    sums = np.zeros(len(x))
    for piece in parallel.spans(len(sums), _NODES_AT_ONCE):
        _add_distances(points, coefficients, x[piece], y[piece], z[piece], sums[piece])
    return (sums + coefficients[-1]).reshape([len(along) for along in ticks])


@kernel
def _add_distances(points: Array, multiples: Array, x: Array, y: Array, z: Array, sums: Array) -> None:
    for p in range(len(points)):
        px, py, pz, multiple = points[p, 0], points[p, 1], points[p, 2], multiples[p]
        for n in range(len(sums)):
            sums[n] += multiple * np.sqrt((x[n] - px) ** 2 + (y[n] - py) ** 2 + (z[n] - pz) ** 2)
