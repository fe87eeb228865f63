"""The one kriging solver: a Cholesky factorization of sixteen systems at a time.

Work arrays end in an axis of lanes, one per system. A system with fewer samples than its neighbours is padded with
rows of a diagonal matrix, which get a weight of zero.
"""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.geostats.variography.covariance import Covariance, correlation, reduce_into, squared_distance
from pv_reserves.runtime.compiled import Array, allocating_kernel, any_bool, kernel, subroutine
from pv_reserves.runtime.lanes import WIDTH, if_less, load, repeat, sqrt, store

SMALLEST_PIVOT = 1e-6
"""A system is ill-conditioned when other samples predict one of its samples to within this share of the sill."""

RIDGE = 1e-4
"""The share of the sill that an ill-conditioned system gets as extra nugget."""


class Solution(NamedTuple):
    """Weights w, for sample covariances C and sample-to-target covariances c."""

    weights: Array
    covariance: Array  # Cov(Z, Z*) = w'c
    variance: Array  # Var(Z*) = w'Cw
    stabilized: Array  # whether the system got the ridge


@subroutine
def _gather(lags: Array, used: Array, points: Array, neighbours: Array, counts: Array, targets: Array) -> int:
    """Put each target's lags to its neighbours in a lane. Returns the size of the largest system."""
    size = 0
    for lane in range(len(counts)):
        if counts[lane] > size:
            size = counts[lane]
    for i in range(size):
        for lane in range(WIDTH):
            present = lane < len(counts) and i < counts[lane]
            used[i, lane] = present
            for axis in range(3):
                lags[i, axis, lane] = points[neighbours[lane, i], axis] - targets[lane, axis] if present else 0.0
    return size


@subroutine
def _between_samples(matrix: Array, reduced: Array, used: Array, size: int, kind: int, sill: float, add: bool) -> None:
    """Write one structure's part of C below the diagonal. With `add`, it is added to that of the earlier structures."""
    for i in range(size):
        x, y, z = load(reduced, (i, 0)), load(reduced, (i, 1)), load(reduced, (i, 2))
        scale = sill * load(used, i)
        for j in range(i):
            value = scale * correlation(kind, squared_distance(reduced, j, x, y, z))
            store(matrix, (i, j), value + load(matrix, (i, j)) if add else value)


@subroutine
def _to_target(right: Array, reduced: Array, used: Array, size: int, kind: int, sill: float, offsets: Array) -> None:
    """Add one structure's part of c, averaged over the target's points. Their `offsets` are in reduced coordinates."""
    for i in range(size):
        total = repeat(0.0)
        for p in range(len(offsets)):
            total += correlation(kind, squared_distance(reduced, i, offsets[p, 0], offsets[p, 1], offsets[p, 2]))
        store(right, i, load(right, i) + total * load(used, i) * (sill / len(offsets)))


@subroutine
def _factor(factor: Array, matrix: Array, diagonal: Array, size: int, smallest: Array) -> None:
    """Find the Cholesky factor L with L L' = C, and write each system's smallest pivot to `smallest`.

    The diagonal of `factor` holds 1 / L[j, j], which saves the substitutions a division.
    """
    lowest = load(diagonal, 0)
    for j in range(size):
        pivot = load(diagonal, 0)
        for k in range(j):
            pivot -= load(factor, (j, k)) * load(factor, (j, k))
        lowest = if_less(pivot, lowest, pivot, lowest)
        inverse = 1.0 / sqrt(pivot)
        store(factor, (j, j), inverse)
        # Each sum must wait for its last term, so three rows are worked side by side. The last rows may repeat.
        for a in range(j + 1, size, 3):
            b = a + 1 if a + 1 < size else a
            c = a + 2 if a + 2 < size else a
            first, second, third = load(matrix, (a, j)), load(matrix, (b, j)), load(matrix, (c, j))
            for k in range(j):
                shared = load(factor, (j, k))
                first -= load(factor, (a, k)) * shared
                second -= load(factor, (b, k)) * shared
                third -= load(factor, (c, k)) * shared
            store(factor, (a, j), first * inverse)
            store(factor, (b, j), second * inverse)
            store(factor, (c, j), third * inverse)
    store(smallest, 0, lowest)


@subroutine
def _forward(factor: Array, vector: Array, size: int) -> None:
    """Replace `vector` with L^-1 vector, by forward substitution."""
    for i in range(size):
        value = load(vector, i)
        for k in range(i):
            value -= load(factor, (i, k)) * load(vector, k)
        store(vector, i, value * load(factor, (i, i)))


@subroutine
def _backward(factor: Array, vector: Array, size: int) -> None:
    """Replace `vector` with L'^-1 vector, by back substitution."""
    for i in range(size - 1, -1, -1):
        value = load(vector, i)
        for k in range(size - 1, i, -1):
            value -= load(factor, (k, i)) * load(vector, k)
        store(vector, i, value * load(factor, (i, i)))


@subroutine
def _weights(factor: Array, right: Array, ones: Array, size: int, ordinary: bool, moments: Array) -> None:
    """Turn `right` from c into w, and put w'c and w'Cw in `moments`.

    With a = L^-1 c and b = L^-1 1, the weights are L'^-1 (a + m b). Simple kriging has m = 0, and ordinary kriging
    m = (1 - a'b) / b'b, which makes them sum to one.
    """
    _forward(factor, right, size)
    multiplier = repeat(0.0)
    if ordinary:
        _forward(factor, ones, size)
        ab, bb = repeat(0.0), repeat(0.0)
        for i in range(size):
            ab += load(right, i) * load(ones, i)
            bb += load(ones, i) * load(ones, i)
        multiplier = if_less(0.0, bb, (1.0 - ab) / bb, 0.0)
    covariance = repeat(0.0)
    variance = repeat(0.0)
    for i in range(size):
        value = load(right, i) + multiplier * load(ones, i)
        covariance += value * load(right, i)
        variance += value * value
        store(right, i, value)
    store(moments, 0, covariance)
    store(moments, 1, variance)
    _backward(factor, right, size)


class Systems(NamedTuple):
    """The kriging systems of some targets."""

    points: Array
    neighbours: Array
    counts: Array
    targets: Array
    offsets: Array  # of a target's points, reduced by each structure
    shared_nugget: float  # between a target and a sample at its place


class Work(NamedTuple):
    """The arrays of one batch of systems."""

    matrix: Array
    factor: Array
    lags: Array
    reduced: Array
    used: Array
    right: Array
    diagonal: Array
    smallest: Array
    moments: Array


@subroutine
def _assemble(model: Covariance, systems: Systems, first: int, last: int, work: Work) -> int:
    """Build C and c for the targets from `first` to before `last`. Returns the size of the largest system."""
    lags = work.lags
    reduced = work.reduced
    used = work.used
    right = work.right
    neighbours = systems.neighbours[first:last]
    counts = systems.counts[first:last]
    targets = systems.targets[first:last]
    size = _gather(lags, used, systems.points, neighbours, counts, targets)
    for i in range(size):
        coincident = if_less(squared_distance(lags, i, 0.0, 0.0, 0.0), COINCIDENT**2, systems.shared_nugget, 0.0)
        store(right, i, coincident * load(used, i))
    for s in range(len(model.kinds)):
        reduce_into(reduced, lags, size, model.reductions[s])
        _between_samples(work.matrix, reduced, used, size, model.kinds[s], model.sills[s], s > 0)
        _to_target(right, reduced, used, size, model.kinds[s], model.sills[s], systems.offsets[s])
    return size


@subroutine
def _factor_safely(work: Work, matrix: Array, sill: float, size: int, stabilized: Array) -> None:
    """Factor each system, and again with the ridge if it proves ill-conditioned."""
    store(work.diagonal, 0, repeat(sill))
    _factor(work.factor, matrix, work.diagonal, size, work.smallest)
    is_needed = False
    for lane in range(len(stabilized)):
        stabilized[lane] = work.smallest[0, lane] < SMALLEST_PIVOT * sill
        if stabilized[lane]:
            work.diagonal[0, lane] += RIDGE * sill
            is_needed = True
    if is_needed:
        _factor(work.factor, matrix, work.diagonal, size, work.smallest)


@kernel
def _solve_all(model: Covariance, systems: Systems, ordinary: bool, solution: Solution, work: Work) -> None:
    for first in range(0, len(systems.targets), WIDTH):
        last = min(first + WIDTH, len(systems.targets))
        size = _assemble(model, systems, first, last, work)
        _factor_safely(work, work.matrix, model.sill, size, solution.stabilized[first:last])
        _weights(work.factor, work.right, work.used, size, ordinary, work.moments)
        for lane in range(last - first):
            solution.covariance[first + lane] = work.moments[0, lane]
            solution.variance[first + lane] = work.moments[1, lane]
            for i in range(systems.counts[first + lane]):
                solution.weights[first + lane, i] = work.right[i, lane]


@kernel
def _solve_all_points(
    model: Covariance, systems: Systems, offsets: Array, weights: Array, work: Work, stabilized: Array
) -> None:
    right = work.right
    for first in range(0, len(systems.targets), WIDTH):
        last = min(first + WIDTH, len(systems.targets))
        size = _assemble(model, systems, first, last, work)
        _factor_safely(work, work.matrix, model.sill, size, stabilized[first:last])
        for point in range(offsets.shape[1]):
            for i in range(size):
                store(right, i, repeat(0.0))
            for s in range(len(model.kinds)):
                reduce_into(work.reduced, work.lags, size, model.reductions[s])
                at = offsets[s, point : point + 1]
                _to_target(right, work.reduced, work.used, size, model.kinds[s], model.sills[s], at)
            _weights(work.factor, right, work.used, size, any_bool(False), work.moments)
            for lane in range(last - first):
                for i in range(size):
                    weights[first + lane, point, i] = right[i, lane]


@allocating_kernel
def _solve_all_powers(
    model: Covariance, systems: Systems, scale: float, weights: Array, work: Work, raised: Work
) -> None:
    stabilized = np.empty(WIDTH, np.bool_)
    for first in range(0, len(systems.targets), WIDTH):
        last = min(first + WIDTH, len(systems.targets))
        size = _assemble(model, systems, first, last, work)
        for power in range(len(weights)):
            for i in range(size):
                # Each power is the previous one times c or C. Solving overwrites `raised.right`, so `raised.used`
                # keeps the power of c for the next round.
                earlier = load(raised.used, i) if power > 0 else repeat(1.0)
                store(raised.used, i, load(work.right, i) / scale * earlier)
                store(raised.right, i, load(raised.used, i))
                for j in range(i):
                    earlier = load(raised.matrix, (i, j)) if power > 0 else repeat(1.0)
                    store(raised.matrix, (i, j), earlier * load(work.matrix, (i, j)))
            _factor_safely(work, raised.matrix, 1.0, size, stabilized)
            _weights(work.factor, raised.right, work.used, size, any_bool(False), work.moments)
            for lane in range(last - first):
                for i in range(systems.counts[first + lane]):
                    weights[power, first + lane, i] = raised.right[i, lane]


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    """Make an array of zeros that starts on a cache line, so that loading lanes touches as few lines as possible."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


POINT = np.zeros((1, 3))


def solve(
    model: Covariance,
    points: Array,
    neighbours: Array,
    counts: Array,
    targets: Array,
    *,
    ordinary: bool,
    offsets: Array = POINT,
    exact: bool = True,
) -> Solution:
    """Kriging weights of `points[neighbours[t, :counts[t]]]` for each target t.

    A target is the mean over `targets[t] + offsets`. The nugget is on the diagonal of C, and in c only where a point
    target lies on a sample. With `exact=False` it is not even there: the target is another sample at the same place.
    """
    count, most = neighbours.shape
    solution = Solution(np.zeros((count, most)), np.zeros(count), np.zeros(count), np.zeros(count, bool))
    systems = _systems(model, points, neighbours, counts, targets, offsets, exact)
    _solve_all(model, systems, ordinary, solution, _work(most))
    return solution


def solve_points(
    model: Covariance, points: Array, neighbours: Array, counts: Array, targets: Array, offsets: Array, weights: Array
) -> int:
    """Fill `weights[target, offset, sample]` by simple kriging of each point of a target, from one factor.

    No point shares a sample's nugget. Returns the number of stabilized systems.
    """
    systems = _systems(model, points, neighbours, counts, targets, POINT, exact=False)
    stabilized = np.zeros(len(targets), bool)
    _solve_all_points(model, systems, _reduced(model, offsets), weights, _work(neighbours.shape[1]), stabilized)
    return int(stabilized.sum())


def solve_powers(
    model: Covariance,
    points: Array,
    neighbours: Array,
    counts: Array,
    targets: Array,
    offsets: Array,
    scale: float,
    powers: int,
) -> Array:
    """Solve the simple kriging systems in which every entry of C and of c / `scale` is raised to the power n.

    Returns the weights as (n - 1, target, sample), for n from 1 to `powers`.
    """
    weights = np.zeros((powers, *neighbours.shape))
    most = neighbours.shape[1]
    systems = _systems(model, points, neighbours, counts, targets, offsets, exact=True)
    _solve_all_powers(model, systems, scale, weights, _work(most), _work(most))
    return weights


def _reduced(model: Covariance, offsets: Array) -> Array:
    return np.ascontiguousarray(offsets @ model.reductions.transpose(0, 2, 1))


def _systems(
    model: Covariance, points: Array, neighbours: Array, counts: Array, targets: Array, offsets: Array, exact: bool
) -> Systems:
    reduced = _reduced(model, offsets)
    shared_nugget = model.nugget if exact and len(offsets) == 1 else 0.0
    return Systems(
        np.ascontiguousarray(points), neighbours, counts, np.ascontiguousarray(targets), reduced, shared_nugget
    )


def _work(most: int) -> Work:
    """Allocate the work arrays for systems of up to `most` samples."""

    def lanes(*shape: int) -> Array:
        return aligned_zeros((*shape, WIDTH))

    # An odd row length keeps the rows of a column from competing for one cache set.
    row_length = most + 1 if most % 2 == 0 else most
    return Work(
        matrix=lanes(most, row_length),
        factor=lanes(most, row_length),
        lags=lanes(most, 3),
        reduced=lanes(most, 3),
        used=lanes(most),
        right=lanes(most),
        diagonal=lanes(1),
        smallest=lanes(1),
        moments=lanes(2),
    )
