"""The plan of a sequential simulation: a multigrid random path, and the neighbours of each node along it."""

from typing import Any, NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.geometry import Counts, Grid
from pv_reserves.geostats.spatial.search import TIE, Neighbourhood, Scratch, octant, scratch_for, select
from pv_reserves.runtime.compiled import Array, allocating_kernel, any_int, inlined, kernel, subroutine

NEVER = np.iinfo(np.int32).max


SMALLEST_TILE = 3
"""A tile has at least two to this power of nodes along each axis. Most of a node's neighbours are then in its own."""

FEW_TILES = 2**22
"""A table of so many tiles takes 32 MB. To keep it smaller, a few nodes in a vast grid would get vast tiles."""


class Lookup(NamedTuple):
    """Finds the node at an (i, j, k). The grid is cut into tiles, and only those that have nodes take memory."""

    by_axis: tuple[Array, Array, Array]  # A place's number, counting tile by tile, is the sum of one of each of these.
    bits: int  # A tile has two to this power of places.
    shifts: Array  # for each tile, from the number of a place to its row of `entries`. The empty tiles share the first.
    entries: Array  # (turn, node), with a turn of NEVER where there is no node to use


class Path(NamedTuple):
    """When each node is visited, and where to look for the nodes visited before it."""

    indices: Array  # (i, j, k) of each node
    levels: Array  # the coarsest subgrid that each node is on
    turns: Array  # each node's place along the path
    lookup: Lookup
    offsets: Array  # (di, dj, dk, octant), nearest first within each level
    distances: Array  # the squared reduced distance of each offset
    starts: Array  # level l owns offsets[starts[l] : starts[l + 1]]


def _strides(grid: Grid, matrix: Array) -> list[Array]:
    """List the node spacing of each subgrid, from the finest to the coarsest.

    Each subgrid doubles the spacing along those axes whose step is among the shortest in reduced distance.
    """
    step = np.linalg.norm(matrix * grid.size, axis=0)
    strides = [np.ones(3, int)]
    while True:
        open_axes = 2 * strides[-1] < grid.shape
        if not open_axes.any():
            return strides
        length = np.where(open_axes, step * strides[-1], np.inf)
        strides.append(strides[-1] * np.where(length < np.sqrt(3) * length.min(), 2, 1))


def _nearest_offsets(grid: Grid, stride: Array, hood: Neighbourhood) -> tuple[Array, Array]:
    """The offsets within the search on one subgrid, nearest first, and no more than a node could need.

    Farther nodes are found on the coarser subgrids, which is what carries the long ranges.
    """
    wanted = max(2048, 64 * hood.max_samples)
    steps = hood.matrix * grid.size * stride
    whole_grid = (np.array(grid.shape) - 1) // stride
    reach = np.sqrt(hood.reaches[-1])
    radius = np.linalg.norm(steps, axis=0).min()
    while True:
        radius = min(radius * 1.31, reach)
        half = np.minimum(radius * np.linalg.norm(np.linalg.inv(steps), axis=1), whole_grid).astype(int)
        offsets = np.mgrid[tuple(slice(-n, n + 1) for n in half)].reshape(3, -1).T
        distances = np.square(offsets @ steps.T).sum(axis=1)
        inside = np.flatnonzero((distances > 0) & (distances <= radius**2))
        if len(inside) >= wanted or radius == reach:
            break
    inside = inside[np.argsort(distances[inside], kind="stable")]
    ties = np.cumsum(np.diff(distances[inside], prepend=0) > TIE * distances[inside])
    inside = inside[np.lexsort((inside, ties))][:wanted]
    return offsets[inside] * stride, distances[inside]


def _tile_bits(shape: Counts, node_count: int) -> Array:
    """Choose the smallest tiles of which the grid has no more than there are nodes, or else `FEW_TILES`."""
    whole_axis = np.array([(side - 1).bit_length() for side in shape])
    bits = np.minimum(SMALLEST_TILE, whole_axis)
    while np.prod(np.ceil(shape / 2.0**bits)) > max(node_count, FEW_TILES):
        bits = np.minimum(bits + 1, whole_axis)
    return bits


@inlined
def _entry(lookup: Lookup, i: Any, j: Any, k: Any) -> np.uint64:
    """The row of `lookup.entries` for a place in the grid."""
    by_i, by_j, by_k = lookup.by_axis
    place = by_i[np.uint64(i)] + by_j[np.uint64(j)] + by_k[np.uint64(k)]
    return np.uint64(place + lookup.shifts[np.uint64(place >> lookup.bits)])


@kernel
def _enter(lookup: Lookup, indices: Array, turns: Array) -> None:
    for node in range(len(indices)):
        entry = _entry(lookup, indices[node, 0], indices[node, 1], indices[node, 2])
        lookup.entries[entry, 0] = turns[node]
        lookup.entries[entry, 1] = node


def _lookup(shape: Counts, indices: Array, turns: Array) -> Lookup:
    sides = 2 ** _tile_bits(shape, len(indices))
    per_tile = int(sides.prod())
    by_axis = []
    tile_count = 1
    for axis in range(3):
        tile, within = np.divmod(np.arange(shape[axis], dtype=np.int64), sides[axis])
        by_axis.append(tile * tile_count * per_tile + within * int(sides[:axis].prod()))
        tile_count *= int(tile[-1]) + 1
    occupied = np.zeros(tile_count, bool)
    occupied[sum(by_axis[axis][indices[:, axis]] for axis in range(3)) // per_tile] = True
    slots = np.cumsum(occupied, dtype=np.int64) * occupied
    shifts = (slots - np.arange(tile_count)) * per_tile
    entries = np.full(((slots.max() + 1) * per_tile, 2), NEVER, np.int32)
    lookup = Lookup((by_axis[0], by_axis[1], by_axis[2]), per_tile.bit_length() - 1, shifts, entries)
    _enter(lookup, indices, turns)
    return lookup


def multigrid_path(grid: Grid, indices: Array, hidden: Array, hood: Neighbourhood, rng: np.random.Generator) -> Path:
    """A path through the nodes at `indices`: the coarsest subgrid first, and at random within each.

    The `hidden` nodes inform no others, because a sample at the same place does.
    """
    strides = _strides(grid, hood.matrix)
    levels = np.zeros(len(indices), np.int8)
    on_subgrid = np.arange(len(indices))
    for stride in strides[1:]:
        # Strides are powers of two, so this mask gives the remainder of a division, and is much quicker.
        off_subgrid = (indices[on_subgrid] & (stride - 1).astype(np.int32)).any(axis=1)
        on_subgrid = on_subgrid[~off_subgrid]
        levels[on_subgrid] += 1
    shuffled = rng.permutation(len(indices))
    turns = np.empty(len(indices), np.int32)
    turns[shuffled[np.argsort(-levels[shuffled], kind="stable")]] = np.arange(len(indices))

    turns_seen = turns.copy()
    turns_seen[hidden] = NEVER
    lookup = _lookup(grid.shape, indices, turns_seen)

    offsets, distances = zip(*(_nearest_offsets(grid, stride, hood) for stride in strides), strict=True)
    steps = np.concatenate(offsets)
    octants = (steps > 0) @ [1, 2, 4]  # They are numbered as `octant` numbers them.
    table = np.ascontiguousarray(np.column_stack([steps, octants]), np.int32)
    starts = np.cumsum([0, *map(len, offsets)])
    return Path(indices, levels, turns, lookup, table, np.concatenate(distances), starts)


@subroutine
def _earlier_nodes(path: Path, node: int, most: int, per_octant: int, in_octant: Array, nodes: Array, at: Array) -> int:
    """Fill `nodes` with the nearest that precede `node` on the path, and `at` with their rows of the offsets."""
    lookup = path.lookup
    offsets = path.offsets
    turn = path.turns[node]
    by_i, by_j, by_k = lookup.by_axis
    nx, ny, nz = np.uint32(len(by_i)), np.uint32(len(by_j)), np.uint32(len(by_k))
    i, j, k = path.indices[node, 0], path.indices[node, 1], path.indices[node, 2]
    for side in range(8):
        in_octant[side] = 0
    count = 0
    for o in range(path.starts[path.levels[node]], path.starts[path.levels[node] + 1]):
        # As unsigned numbers, indices below zero fail the same test as those beyond the end.
        x, y, z = np.uint32(i + offsets[o, 0]), np.uint32(j + offsets[o, 1]), np.uint32(k + offsets[o, 2])
        if x < nx and y < ny and z < nz:
            # Every node is written, and is kept by advancing `count`. A branch here would often be mispredicted.
            entry = _entry(lookup, x, y, z)
            nodes[count] = lookup.entries[entry, 1]
            at[count] = o
            taken = lookup.entries[entry, 0] < turn
            if per_octant < most:
                taken &= in_octant[offsets[o, 3]] < per_octant
                in_octant[offsets[o, 3]] += taken
            count += taken
            if count == most:
                break
    return count


@kernel
def _neighbours_along(
    path: Path,
    hood: Neighbourhood,
    scratch: Scratch,
    places: Array,
    first: int,
    chosen: Array,
    counts: Array,
    work: Array,
) -> None:
    most = min(hood.max_samples, 8 * hood.max_per_octant)
    node_count = len(path.turns)
    nodes, at, samples, in_octant = work[0], work[1], work[2], work[3]
    far = scratch.far
    points = hood.points
    for row in range(len(counts)):
        node = first + row
        x, y, z = places[node, 0], places[node, 1], places[node, 2]
        n_nodes = _earlier_nodes(path, node, most, hood.max_per_octant, in_octant, nodes, at)
        # Unless an octant is short of nodes, no sample beyond the last node can be among the nearest.
        reach = path.distances[at[most - 1]] * (1 + TIE) if n_nodes == most else hood.reaches[-1]
        guess = reach if n_nodes == most else reach * 0.00937
        n_samples = select(hood, scratch, (x, y, z), reach, guess, any_int(-1), samples)

        for side in range(8):
            in_octant[side] = 0
        # Merge the two lists, which are both nearest first. `n` is the next node, and `s` the next sample.
        n = s = count = 0
        while count < most and (n < n_nodes or s < n_samples):
            if n == n_nodes or (s < n_samples and far[s] <= path.distances[at[n]] * (1 + TIE)):
                sample = samples[s]
                side = octant(points[sample, 0] - x, points[sample, 1] - y, points[sample, 2] - z)
                chosen[row, count] = node_count + sample
                s += 1
            else:
                side = path.offsets[at[n], 3]
                chosen[row, count] = nodes[n]
                n += 1
            if in_octant[side] < hood.max_per_octant:
                in_octant[side] += 1
                count += 1
        counts[row] = count


def neighbours_along(path: Path, hood: Neighbourhood, places: Array, span: slice, chosen: Array, counts: Array) -> None:
    """Fill `chosen[span]` and `counts[span]` with each node's nearest samples and earlier nodes.

    Samples and nodes compete for the same `max_samples` places. Samples are numbered after the nodes.
    """
    work = np.empty((4, max(hood.max_samples, 8)), np.int32)
    _neighbours_along(path, hood, scratch_for(hood), places, span.start, chosen[span], counts[span], work)


@allocating_kernel
def dependency_order(neighbours: Array, counts: Array) -> Array:
    """Order the nodes so that each comes after its neighbours, and otherwise as nearly as possible as in memory.

    Simulating in this order gives exactly the values of the random path, but avoids a cache miss at every step. The
    order is found by a depth-first search.
    """
    node_count = len(counts)
    order = np.empty(node_count, np.int32)
    stack = np.empty(node_count, np.int32)
    seen = np.zeros(node_count, np.bool_)
    cursor = np.empty(node_count, np.int32)
    done = 0
    for root in range(node_count):
        if seen[root]:
            continue
        depth = 0
        stack[0] = root
        cursor[0] = 0
        seen[root] = True
        while depth >= 0:
            node = stack[depth]
            n = cursor[depth]
            while n < counts[node] and (neighbours[node, n] >= node_count or seen[neighbours[node, n]]):
                n += 1
            if n == counts[node]:
                order[done] = node
                done += 1
                depth -= 1
            else:
                cursor[depth] = n + 1
                depth += 1
                stack[depth] = neighbours[node, n]
                cursor[depth] = 0
                seen[neighbours[node, n]] = True
    return order
