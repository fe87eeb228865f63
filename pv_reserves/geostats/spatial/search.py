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
from pv_reserves.runtime.compiled import Array, any_int, inlined, kernel, subroutine
from pv_reserves.runtime.lanes import WIDTH, count_bits, load, where_less

MOST_SAMPLES = 1000
MOST_RANKED = 192
TIE = 1e-7
"""Squared distances that agree to this share are equal, and the earlier sample wins. Rounding never decides."""


@dataclass(frozen=True, init=False)
class Search:
    """The search neighbourhood, which decides which samples inform a location.

    Samples inside an ellipsoid are taken nearest first, until there are `max_samples`. Distance is measured relative to
    the radii, so all points on the ellipsoid are equally far. A sample is passed over if its octant or its hole has
    already given as many as it may. A search cannot be changed once it is made, and each parameter can be read as an
    attribute.

    Parameters
    ----------
    radii : float or sequence of 3 floats
        The radii along the major, minor and vertical axes, in the unit of the coordinates. One number gives a sphere.
    angles : sequence of 3 floats, default: (0, 0, 0)
        GSLIB's angles, in degrees: the azimuth of the major axis clockwise from north, its dip (negative downwards),
        and the rotation about it.
    min_samples : int, default: 1
        A pass that finds fewer samples than this fails.
    max_samples : int, default: 24
        The most samples that are used, up to 1000.
    max_per_octant : int, optional
        The most samples from one octant. Octants follow the axes of the block model. By default there is no limit.
    max_per_hole : int, optional
        The most samples from one drillhole. By default there is no limit.
    passes : sequence of float, default: (1,)
        Increasing multiples of the radii, which are tried in turn until one finds `min_samples`. If the last one
        fails too, the location is not estimated.

    Raises
    ------
    InputError
        If a number is out of range, the passes do not increase, or `min_samples` can never be reached.

    Examples
    --------
    Ask for at least four samples, with at most three from a hole, and double the radii where that fails.

    >>> import pv_reserves as pvr
    >>> search = pvr.Search(radii=(30, 30, 15), min_samples=4, max_per_hole=3, passes=(1, 2))
    >>> search.radii
    (30.0, 30.0, 15.0)
    >>> model = "0.02 nugget + 0.14 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.krige(pvr.examples.samples(), "CU", variogram=model, search=search)
    >>> blocks["CU_kriged"].shape
    (300,)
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
        # The class is frozen, so its fields cannot be assigned in the usual way.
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
    """Return a search with the same ellipsoid and passes that takes only the nearest sample."""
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
    ranked: Array  # The candidates in order of their distance.
    ranked_distances: Array
    far: Array  # The squared reduced distances of the chosen samples.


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
    count = len(hood.points)
    holes = int(hood.holes.max(initial=0)) + 1
    return Scratch(
        candidates=np.empty(count + 1, np.int32),
        distances=np.empty(count + 1 + WIDTH),
        stack=np.zeros(64, np.int32),
        in_octant=np.zeros(8, np.int32),
        in_hole=np.zeros(holes, np.int32),
        ranked=np.empty(MOST_RANKED, np.int32),
        ranked_distances=np.empty(MOST_RANKED),
        far=np.empty(hood.max_samples),
    )


@inlined
def octant(dx: float, dy: float, dz: float) -> int:
    """Number the octant of a lag from 0 to 7, with one bit for the sign along each axis. Zero counts as negative."""
    east = int(dx > COINCIDENT)
    north = int(dy > COINCIDENT)
    up = int(dz > COINCIDENT)
    return east + 2 * north + 4 * up


@subroutine
def _sort(distances: Array, samples: Array, count: int) -> None:
    """Shell's sort by distance, with ties in sample order."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, count):
            distance = distances[i]
            sample = samples[i]
            j = i
            farther, nearer = distance * (1 + TIE), distance * (1 - TIE)
            while j >= gap and (
                distances[j - gap] > farther or (distances[j - gap] >= nearer and samples[j - gap] > sample)
            ):
                distances[j] = distances[j - gap]
                samples[j] = samples[j - gap]
                j -= gap
            distances[j] = distance
            samples[j] = sample
        gap //= 3


@subroutine
def _rank(distances: Array, samples: Array, count: int, ranked: Array, ranked_distances: Array) -> bool:
    """Sort as `_sort` does, by counting the samples that come before each. That has no branch to mispredict.

    It fails, and says so, if there are too many samples, or if a chain of near ties gives two of them one place.
    """
    if count > MOST_RANKED:
        return False
    for lane in range(WIDTH):
        distances[count + lane] = np.inf
    for i in range(count):
        ranked[i] = -1
    for i in range(count):
        farther, nearer = distances[i] * (1 + TIE), distances[i] * (1 - TIE)
        place = within = 0
        for first in range(0, count, WIDTH):
            others = load(distances, first)
            place += count_bits(where_less(others, nearer))
            within += WIDTH - count_bits(where_less(farther, others))
        if within - place > 1:
            for j in range(count):
                place += (nearer <= distances[j]) & (distances[j] <= farther) & (samples[j] < samples[i])
        if ranked[place] >= 0:
            return False
        ranked[place] = samples[i]
        ranked_distances[place] = distances[i]
    for i in range(count):
        samples[i] = ranked[i]
        distances[i] = ranked_distances[i]
    return True


@subroutine
def select(
    hood: Neighbourhood, scratch: Scratch, at: Triple, reach: float, guess: float, skip: int, chosen: Array
) -> int:
    """Fill `chosen` with the neighbours of the point `at`, and `scratch.far` with their squared reduced distances.

    The ellipsoid is searched in growing shells, from the squared radius `guess` out to `reach`; the guess affects only
    the time taken. Samples of the hole `skip` are passed over. Returns how many were chosen.
    """
    points = hood.points
    holes = hood.holes
    candidates, distances, stack, in_octant, in_hole, ranked, ranked_distances, far = scratch
    x, y, z = at
    u, v, w = transformed(hood.matrix, x, y, z)
    count = 0
    inner = -1.0
    outer = min(guess, reach)
    most = min(hood.max_samples, 8 * hood.max_per_octant, len(points))
    has_limits = skip >= 0 or hood.max_per_octant < most or hood.max_per_hole < most
    while count < most and inner < reach:
        found = any_int(gather(hood.tree, u, v, w, inner, outer, stack, candidates, distances))
        # The first round drops the samples whose octant or hole is already full, so that fewer need sorting.
        # The second round takes the rest, nearest first.
        for is_sorted in range(0 if has_limits else 1, 2):
            if is_sorted and not _rank(distances, candidates, found, ranked, ranked_distances):
                _sort(distances, candidates, found)
            kept = any_int(0)
            for c in range(found):
                sample = candidates[c]
                if has_limits:
                    side = octant(points[sample, 0] - x, points[sample, 1] - y, points[sample, 2] - z)
                    hole = holes[sample]
                    if hole == skip or in_octant[side] == hood.max_per_octant or in_hole[hole] == hood.max_per_hole:
                        continue
                    in_octant[side] += is_sorted
                    in_hole[hole] += is_sorted
                if is_sorted:
                    chosen[count] = sample
                    far[count] = distances[c]
                    count += 1
                    if count == most:
                        break
                else:
                    candidates[kept] = sample
                    distances[kept] = distances[c]
                    kept += 1
            found = kept
        growth = 1.37 if count > 0 else 3.7
        inner, outer = outer, min(outer * growth, reach)
    for side in range(8):
        in_octant[side] = 0
    for i in range(count if has_limits else 0):
        in_hole[holes[chosen[i]]] = 0
    return count


@kernel
def _find_all(hood: Neighbourhood, scratch: Scratch, targets: Array, skip: Array, found: Neighbours) -> None:
    far = scratch.far
    least = hood.reaches[0] * 1.2345e-14
    guess = least
    for t in range(len(targets)):
        at = (targets[t, 0], targets[t, 1], targets[t, 2])
        for p in range(len(hood.reaches)):
            count = select(hood, scratch, at, hood.reaches[p], guess, any_int(skip[t]), found.samples[t])
            # The next target is usually next door, and needs about the same radius.
            guess = max(far[count - 1] * 1.0937, least) if count > 0 else max(guess, hood.reaches[p] * 0.0937)
            if count >= hood.min_samples:
                found.counts[t] = count
                found.passes[t] = p + 1
                break


def find(hood: Neighbourhood, targets: Array, skip_holes: Array | None = None) -> Neighbours:
    """Find the neighbours of each target. `skip_holes` gives, for each target, a hole whose samples are left out."""
    count = len(targets)
    found = Neighbours(
        samples=np.zeros((count, hood.max_samples), np.int32),
        counts=np.zeros(count, np.int32),
        passes=np.zeros(count, np.int32),
    )
    skip = np.full(count, -1, np.int32) if skip_holes is None else skip_holes.astype(np.int32)
    _find_all(hood, scratch_for(hood), np.ascontiguousarray(targets), skip, found)
    return found
