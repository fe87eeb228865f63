"""Interpolation onto a lattice with the linear radial basis, in overlapping boxes so that any number of points fits."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from pv_reserves.runtime import parallel
from pv_reserves.runtime.compiled import Array

Box = tuple[slice, ...]

_MOST_IN_BOX = 100
_MOST_NODES_IN_BOX = 40_000
_NEIGHBOURS = 250
_OVERLAP = 0.2


def interpolate(points: Array, values: Array, ticks: list[Array], nugget: float) -> Array:
    """The values at the nodes of a lattice, which has the coordinates `ticks` along each axis.

    Each box has its own interpolant, of the points in and around it, and these are blended where the boxes overlap. A
    small `nugget` lets twinned holes disagree.
    """
    tree = cKDTree(points)
    whole = tuple(slice(0, len(along)) for along in ticks)

    def in_box(box: Box) -> tuple[Box, Array, Array]:
        wide, weights = _widened(box, ticks)
        coordinates = [along[part] for along, part in zip(ticks, wide, strict=True)]
        near = _neighbours(tree, coordinates)
        nodes = np.stack(np.meshgrid(*coordinates, indexing="ij"), axis=-1).reshape(-1, 3)
        return wide, weights, weights * _evaluated(points[near], values[near], nodes, nugget).reshape(weights.shape)

    total = np.zeros([len(along) for along in ticks])
    total_weight = np.zeros_like(total)
    for wide, weights, weighted in parallel.each(in_box, list(_boxes(whole, points, ticks))):
        total[wide] += weighted
        total_weight[wide] += weights
    return total / total_weight


def _boxes(box: Box, points: Array, ticks: list[Array]) -> Iterator[Box]:
    """Halve the box along its longest side until each part has few points and few nodes."""
    counts = np.array([part.stop - part.start for part in box])
    sides = np.array([np.ptp(along[part]) for along, part in zip(ticks, box, strict=True)])
    if counts.max() < 6 or (len(points) <= _MOST_IN_BOX and counts.prod() <= _MOST_NODES_IN_BOX):
        yield box
        return
    axis = int(np.argmax(sides * (counts >= 6)))
    middle = (box[axis].start + box[axis].stop) // 2
    before = points[:, axis] < ticks[axis][middle]
    for half, held in ((slice(box[axis].start, middle), before), (slice(middle, box[axis].stop), ~before)):
        yield from _boxes((*box[:axis], half, *box[axis + 1 :]), points[held], ticks)


def _widened(box: Box, ticks: list[Array]) -> tuple[Box, Array]:
    """The box with its overlap, and weights that fade out smoothly towards its sides."""
    parts, fades = [], []
    for along, part in zip(ticks, box, strict=True):
        margin = max(round(_OVERLAP * (part.stop - part.start)), 1)
        nodes = np.arange(max(part.start - margin, 0), min(part.stop + margin, len(along)))
        depth = np.minimum(nodes - (part.start - margin), part.stop + margin - 1 - nodes) + 0.5
        fades.append(np.sin(np.pi / 2 * np.minimum(depth / (2 * margin), 1)) ** 2)
        parts.append(slice(nodes[0], nodes[-1] + 1))
    return tuple(parts), np.einsum("i,j,k->ijk", *fades)


def _neighbours(tree: cKDTree, coordinates: list[Array]) -> Array:
    """The points nearest to the middle of a box, and a few near each corner, so that no side goes unseen."""
    ends = [[along[0], along[-1]] for along in coordinates]
    corners = np.stack(np.meshgrid(*ends), axis=-1).reshape(-1, 3)
    central = tree.query(corners.mean(axis=0), min(_NEIGHBOURS, tree.n))[1]
    return np.union1d(central, tree.query(corners, min(_NEIGHBOURS // 10, tree.n))[1])


def _evaluated(points: Array, values: Array, nodes: Array, nugget: float) -> Array:
    """The sum of a constant and of multiples of the distances to the points that takes the values there."""
    count = len(points)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = cdist(points, points) - nugget * np.eye(count)
    system[count, count] = 0
    solution = np.linalg.solve(system, np.append(values, 0))
    parts = [cdist(nodes[piece], points) @ solution[:count] for piece in parallel.spans(len(nodes), 500)]
    return np.concatenate(parts) + solution[count]
