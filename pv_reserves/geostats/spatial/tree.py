"""A tree of bounding boxes. Compiled kernels can query it, which they cannot do with SciPy's tree."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.runtime.compiled import Array, inlined

LEAF = 16


class Tree(NamedTuple):
    """A complete binary tree: node n has the children 2 n and 2 n + 1, and the root is 1."""

    points: Array  # in leaf order
    samples: Array  # the number that each point came with
    boxes: Array  # (node, low or high, axis)
    starts: Array  # leaf k, which is node len(boxes) // 2 + k, holds points[starts[k] : starts[k + 1]]


def build_tree(points: Array) -> Tree:
    """Take the order of a balanced k-d tree, halve it until the parts are leaves, and box each part."""
    order = cKDTree(points, leafsize=LEAF // 2).indices if len(points) else np.zeros(0, int)
    points = np.ascontiguousarray(points[order])
    starts = np.array([0, len(points)])
    while np.diff(starts).max() > LEAF:
        starts = np.sort(np.concatenate([starts, (starts[:-1] + starts[1:]) // 2]))
    width = len(starts) - 1
    boxes = np.full((2 * width, 2, 3), np.inf)
    if len(points):
        boxes[width:, 0] = np.minimum.reduceat(points, starts[:-1])
        boxes[width:, 1] = np.maximum.reduceat(points, starts[:-1])
    while width > 1:
        left, right = boxes[width : 2 * width : 2], boxes[width + 1 : 2 * width : 2]
        boxes[width // 2 : width, 0] = np.minimum(left[:, 0], right[:, 0])
        boxes[width // 2 : width, 1] = np.maximum(left[:, 1], right[:, 1])
        width //= 2
    return Tree(points, order.astype(np.int32), boxes, starts.astype(np.int64))


@inlined
def gather(
    tree: Tree, x: float, y: float, z: float, inner: float, outer: float, stack: Array, found: Array, distances: Array
) -> int:
    """Put the samples whose squared distance from (x, y, z) is in (inner, outer] in `found`. Returns how many."""
    points, samples, boxes, starts = tree
    first_leaf = len(boxes) // 2
    count = 0
    depth = 1
    stack[0] = 1
    while depth > 0:
        depth -= 1
        node = stack[depth]
        dx = max(boxes[node, 0, 0] - x, x - boxes[node, 1, 0], 0.0)
        dy = max(boxes[node, 0, 1] - y, y - boxes[node, 1, 1], 0.0)
        dz = max(boxes[node, 0, 2] - z, z - boxes[node, 1, 2], 0.0)
        if dx * dx + dy * dy + dz * dz > outer:
            continue
        if node < first_leaf:
            stack[depth], stack[depth + 1] = 2 * node, 2 * node + 1
            depth += 2
            continue
        for i in range(starts[node - first_leaf], starts[node - first_leaf + 1]):
            dx, dy, dz = points[i, 0] - x, points[i, 1] - y, points[i, 2] - z
            distance = dx * dx + dy * dy + dz * dz
            # Every sample is written, and is kept by advancing `count`. A branch would be mispredicted half the time.
            found[count] = samples[i]
            distances[count] = distance
            count += (inner < distance) & (distance <= outer)
    return count
