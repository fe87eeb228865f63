"""The one neighbourhood search: an ellipsoid, ranked by reduced distance, with limits per octant and per hole."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pv_reserves.checks import ANY, COUNT, POSITIVE, Limits, as_tuple
from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.geometry import COINCIDENT, Triple, reduction, transformed
from pv_reserves.geostats.spatial.tree import Tree, build_tree, gather
from pv_reserves.runtime.compiled import Array, inlined, kernel

MOST_SAMPLES = 1000
TIE = 1e-7
"""Squared distances that agree to this share are equal, and the earlier sample wins. Rounding never decides."""


@dataclass(frozen=True, init=False)
class Search:
    """Which samples inform a location.

    Samples inside the ellipsoid are taken nearest first, by the ellipsoid's own distance, passing over any whose octant
    or hole is full, up to `max_samples`. Octants follow the block model's axes. With fewer than `min_samples` the next
    of `passes` is tried, each a multiple of the radii; after the last, the location is not estimated.

    >>> Search(radii=(90, 60, 15), angles=(45, -20, 0), min_samples=4, max_per_hole=3, passes=(1, 2)).max_samples
    24
    """

    radii: Triple
    angles: Triple
    min_samples: int
    max_samples: int
    max_per_octant: int | None
    max_per_hole: int | None
    passes: tuple[float, ...]

    def __init__(
        self,
        *,
        radii: float | Sequence[float],
        angles: Sequence[float] = (0, 0, 0),
        min_samples: int = 1,
        max_samples: int = 24,
        max_per_octant: int | None = None,
        max_per_hole: int | None = None,
        passes: Sequence[float] = (1,),
    ) -> None:
        vars(self).update(
            radii=POSITIVE.three("radii", radii),
            angles=ANY.three("angles", as_tuple(angles)),
            min_samples=COUNT.one("min_samples", min_samples),
            max_samples=Limits(1, MOST_SAMPLES, whole=True).one("max_samples", max_samples),
            max_per_octant=None if max_per_octant is None else COUNT.one("max_per_octant", max_per_octant),
            max_per_hole=None if max_per_hole is None else COUNT.one("max_per_hole", max_per_hole),
            passes=POSITIVE.many("passes", passes),
        )
        most = min(self.max_samples, 8 * (self.max_per_octant or self.max_samples))
        if self.min_samples > most:
            raise InputError(
                f"min_samples is {self.min_samples}, but this search never takes more than {most} samples. "
                "Lower it, or raise max_samples or max_per_octant."
            )
        if any(later <= earlier for earlier, later in pairwise(self.passes)):
            raise InputError(f"passes must be growing multiples of the radii, such as (1, 2, 3); got {passes!r}.")


def nearest_only(search: Search) -> Search:
    """The same ellipsoid, for one sample."""
    return Search(radii=search.radii, angles=search.angles, max_samples=1, passes=search.passes)


class Neighbourhood(NamedTuple):
    """A search over given samples, in plain arrays."""

    tree: Tree  # of the samples in reduced coordinates
    points: Array
    holes: Array
    matrix: Array
    reaches: Array  # the squared reduced radius of each pass
    min_samples: int
    max_samples: int
    max_per_octant: int
    max_per_hole: int


class Scratch(NamedTuple):
    """The work arrays of one thread."""

    candidates: Array
    distances: Array
    stack: Array
    in_octant: Array
    in_hole: Array


class Neighbours(NamedTuple):
    """For each target, `samples[:count]`, nearest first. Where the search failed, the count and the pass are 0."""

    samples: Array
    counts: Array
    passes: Array


def prepare(search: Search, points: Array, holes: Array | None = None, direction: Array | None = None) -> Neighbourhood:
    """Index `points`, which are in the frame whose axes are the columns of `direction`. `holes` are codes from 0."""
    matrix = reduction(search.radii, search.angles) @ (np.eye(3) if direction is None else direction)
    return Neighbourhood(
        tree=build_tree(points @ matrix.T),
        points=np.ascontiguousarray(points, float),
        holes=np.arange(len(points), dtype=np.int32) if holes is None else holes.astype(np.int32),
        matrix=matrix,
        reaches=np.square(search.passes) * (1 + TIE),
        min_samples=search.min_samples,
        max_samples=search.max_samples,
        max_per_octant=search.max_per_octant or search.max_samples,
        max_per_hole=search.max_per_hole or search.max_samples,
    )


def scratch_for(hood: Neighbourhood) -> Scratch:
    count, holes = len(hood.points), int(hood.holes.max(initial=0)) + 1
    integers = (np.zeros(size, np.int32) for size in (64, 8, holes))
    return Scratch(np.empty(count + 1, np.int32), np.empty(count + 1), *integers)


@inlined
def octant(dx: float, dy: float, dz: float) -> int:
    """A number from 0 to 7 for the signs of a lag. Zero counts as negative."""
    return (dx > COINCIDENT) + 2 * (dy > COINCIDENT) + 4 * (dz > COINCIDENT)


@kernel
def _sort(distances: Array, samples: Array, count: int) -> None:
    """Shell's sort by distance, with ties in sample order."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, count):
            distance, sample, j = distances[i], samples[i], i
            farther, nearer = distance * (1 + TIE), distance * (1 - TIE)
            while j >= gap and (
                distances[j - gap] > farther or (distances[j - gap] >= nearer and samples[j - gap] > sample)
            ):
                distances[j], samples[j] = distances[j - gap], samples[j - gap]
                j -= gap
            distances[j], samples[j] = distance, sample
        gap //= 3


@kernel
def select(
    hood: Neighbourhood, scratch: Scratch, at: Triple, reach: float, guess: float, skip: int, chosen: Array, far: Array
) -> int:
    """Fill `chosen` with the neighbours of the point `at`, and `far` with their squared reduced distances.

    The ellipsoid is searched in growing shells, from the squared radius `guess` out to `reach`; the guess affects only
    the time taken. Samples of the hole `skip` are passed over. Returns how many were chosen.
    """
    points, holes = hood.points, hood.holes
    candidates, distances, stack, in_octant, in_hole = scratch
    x, y, z = at
    u, v, w = transformed(hood.matrix, x, y, z)
    count, inner, outer = 0, -1.0, min(guess, reach)
    most = min(hood.max_samples, 8 * hood.max_per_octant, len(points))
    while count < most and inner < reach:
        found = gather(hood.tree, u, v, w, inner, outer, stack, candidates, distances)
        for sorted_yet in (False, True):
            # The first round only weeds out what is already barred, which spares sorting it.
            kept = 0
            for c in range(found):
                sample = candidates[c]
                side, hole = octant(points[sample, 0] - x, points[sample, 1] - y, points[sample, 2] - z), holes[sample]
                if hole == skip or in_octant[side] == hood.max_per_octant or in_hole[hole] == hood.max_per_hole:
                    continue
                if not sorted_yet:
                    candidates[kept], distances[kept] = sample, distances[c]
                    kept += 1
                elif count < most:
                    chosen[count], far[count] = sample, distances[c]
                    in_octant[side] += 1
                    in_hole[hole] += 1
                    count += 1
            found = kept
            _sort(distances, candidates, found)
        inner, outer = outer, min(outer * (1.37 if count else 3.7), reach)
    for side in range(8):
        in_octant[side] = 0
    for i in range(count):
        in_hole[holes[chosen[i]]] = 0
    return count


@kernel
def _find_all(hood: Neighbourhood, scratch: Scratch, targets: Array, skip: Array, found: Neighbours) -> None:
    far = np.empty(hood.max_samples)
    guess = least = hood.reaches[0] * 1.2345e-14
    for t in range(len(targets)):
        at = (targets[t, 0], targets[t, 1], targets[t, 2])
        for p in range(len(hood.reaches)):
            count = select(hood, scratch, at, hood.reaches[p], guess, skip[t], found.samples[t], far)
            # The next target is usually next door, and needs about the same radius.
            guess = max(far[count - 1] * 1.0937, least) if count else max(guess, hood.reaches[p] * 0.0937)
            if count >= hood.min_samples:
                found.counts[t], found.passes[t] = count, p + 1
                break


def find(hood: Neighbourhood, targets: Array, skip_holes: Array | None = None) -> Neighbours:
    """The neighbours of each target, without the samples of the hole that `skip_holes` gives for it."""
    count = len(targets)
    found = Neighbours(*(np.zeros(shape, np.int32) for shape in ((count, hood.max_samples), count, count)))
    skip = np.full(count, -1, np.int32) if skip_holes is None else skip_holes.astype(np.int32)
    _find_all(hood, scratch_for(hood), np.ascontiguousarray(targets), skip, found)
    return found
