"""Which intercepts belong to one seam or vein, as a geologist correlates them from hole to hole."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.anisotropy import likely_poles
from pv_reserves.geostats.domains.runs import Intercepts
from pv_reserves.runtime.compiled import Array

FARTHEST_LINK = 3
"""In spacings. That spans two missing holes."""

STEEPEST_LINK = 1.5
"""The slope between two intercepts of one sheet, against its mean plane. It allows limbs of 56 degrees."""

USUAL_SLOPE = 0.25
NEIGHBOURING_HOLES = 8
MOST_MARKERS = 12
"""An intercept is known by so many of the others in its hole."""

PARTING_CHANGE = 0.3
"""The share by which the distance between two seams may well change from one hole to the next."""

NEXT_HOLE = 1.3
"""Two sheets meet in the links that are up to this many times as long as their shortest. A diagonal has 1.41."""

FEWEST_IN_LENS = 4
RIM = 0.85
STEP = 0.3
"""Two lenses stay apart if, where they meet, they are under `RIM` of their usual thickness and step by a slope of over
`STEP`. Across a fault or on the limb of a fold, a sheet keeps its thickness."""

LARGEST_THROW = 8
"""In thicknesses. Nor are two sheets joined over a step that is larger than this, and steeper than 45 degrees."""


class _Links(NamedTuple):
    """Pairs of intercepts that may be in one sheet."""

    pairs: Array
    distances: Array  # in the plane
    rises: Array  # across it
    costs: Array  # how unlike the two are in level, thickness and neighbours


def correlated(intercepts: Intercepts, spacing: float, pole: Array | None = None) -> tuple[Array, Array]:
    """Find the pole of some sheets, unless it is given, and the number of the sheet of each intercept.

    Sheet 0 has the most intercepts. Of the planes that the ore may lie in, that with the fewest sheets is taken.
    """
    if pole is not None:
        return pole, _sheets(intercepts, pole, spacing)
    trials = [(pole, _sheets(intercepts, pole, spacing)) for pole in likely_poles(intercepts, spacing)]
    return min(trials, key=lambda trial: trial[1].max())


class _Succession:
    """Sheets that are being joined, and which lies next above which in any hole."""

    def __init__(self, holes: Array, levels: Array, widths: Array, links: _Links) -> None:
        self._widths, self._links = widths, links
        self.sheet = np.arange(len(holes))
        self._members = [[row] for row in range(len(holes))]
        self._above: list[set[int]] = [set() for _ in holes]
        self._refused: set[tuple[int, int]] = set()
        upwards = np.lexsort((levels, holes)).tolist()
        for lower, upper in pairwise(upwards):
            if holes[lower] == holes[upper]:
                self._above[lower].add(upper)

    def _is_under(self, lower: int, upper: int) -> bool:
        seen, waiting = {lower}, [lower]
        while waiting and upper not in seen:
            number = waiting.pop()
            self._above[number] = set(self.sheet[list(self._above[number])].tolist())
            waiting += self._above[number] - seen
            seen |= self._above[number]
        return upper in seen

    def _are_two_lenses(self, small: int, large: int) -> bool:
        if len(self._members[small]) < FEWEST_IN_LENS:
            return False
        links = self._links
        first, second = self.sheet[links.pairs.T]
        between = np.flatnonzero(((first == small) & (second == large)) | ((first == large) & (second == small)))
        nearest = between[links.distances[between] <= NEXT_HOLE * links.distances[between].min()]
        at_rim = self._widths[links.pairs[nearest]].mean()
        usual = np.mean([self._widths[self._members[number]].mean() for number in (small, large)])
        rise, distance = np.median(links.rises[nearest]), np.median(links.distances[nearest])
        if at_rim < RIM * usual:
            return bool(rise > max(at_rim, STEP * distance))
        return bool(rise > max(LARGEST_THROW * at_rim, distance))

    def join(self, first: int, second: int) -> None:
        """Put two intercepts in one sheet, unless one's sheet lies under the other's, or they are two lenses."""
        small, large = sorted(self.sheet[[first, second]].tolist(), key=lambda number: len(self._members[number]))
        if small == large or (small, large) in self._refused:
            return
        if self._is_under(small, large) or self._is_under(large, small) or self._are_two_lenses(small, large):
            self._refused.add((small, large))
            return
        self.sheet[self._members[small]] = large
        self._members[large] += self._members[small]
        self._above[large] |= self._above[small]


def _sheets(intercepts: Intercepts, pole: Array, spacing: float) -> Array:
    """Join the most alike neighbours first."""
    links = _links(intercepts, pole, spacing)
    succession = _Succession(intercepts.holes, intercepts.middles @ pole, intercepts.widths(pole), links)
    for first, second in links.pairs[np.argsort(links.costs.round(6), kind="stable")].tolist():
        succession.join(first, second)
    _, sheet, counts = np.unique(succession.sheet, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-counts, kind="stable"))[sheet]


def _links(intercepts: Intercepts, pole: Array, spacing: float) -> _Links:
    centred = intercepts.middles - intercepts.middles[0]
    levels = centred @ pole
    in_plane = centred - np.outer(levels, pole)
    widths = intercepts.widths(pole)
    most = min(np.bincount(intercepts.holes).max(), MOST_MARKERS)
    count = min((NEIGHBOURING_HOLES + 1) * most, len(levels))
    distances, others = (found.ravel() for found in cKDTree(in_plane).query(in_plane, np.arange(count) + 1))
    pairs = np.column_stack([np.arange(len(levels)).repeat(count), others])
    rises = np.abs(np.diff(levels[pairs])[:, 0])
    slack = widths[pairs].mean(axis=1)
    is_possible = (np.diff(intercepts.holes[pairs])[:, 0] != 0) & (distances <= FARTHEST_LINK * spacing)
    is_possible &= rises <= STEEPEST_LINK * distances + slack
    pairs, distances, rises, slack = (values[is_possible] for values in (pairs, distances, rises, slack))

    first, second = pairs.T
    markers = _markers(intercepts.holes, levels, widths, most)
    costs = _unmatched(markers, widths, first, second) + _unmatched(markers, widths, second, first)
    # A lens thins towards its rim, so thickness says less than level does, and near holes say more than far ones.
    costs += np.log1p(np.log(widths[first] / widths[second]) ** 2) / 2
    costs += np.log1p((rises / (USUAL_SLOPE * distances + slack)) ** 2) / 2 + (distances / spacing) ** 2 / 3
    return _Links(pairs, distances, rises, costs)


def _markers(holes: Array, levels: Array, widths: Array, most: int) -> tuple[Array, Array]:
    """How far the next intercepts up and down the same hole are from each, and their weights, by thickness."""
    steps = np.setdiff1d(np.arange(1 - most, most), 0)
    steps = steps[np.abs(steps) <= MOST_MARKERS // 2]
    wanted = np.arange(len(holes))[:, None] + steps
    rows = wanted.clip(0, len(holes) - 1)
    exists = (rows == wanted) & (holes[rows] == holes[:, None])
    return levels[rows] - levels[:, None], exists * np.minimum(widths[rows] / widths[:, None], 1)


def _unmatched(markers: tuple[Array, Array], widths: Array, first: Array, second: Array) -> Array:
    """How many of the markers around each `first` intercept are not found around the `second`."""
    offsets, weights = markers
    total = np.zeros(len(first))
    for offset, weight in zip(offsets[first].T, weights[first].T, strict=True):
        tolerance = PARTING_CHANGE * np.abs(offset) + widths[first]
        misses = ((offsets[second] - offset[:, None]) / tolerance[:, None]) ** 2
        total += weight * np.min(misses, axis=1, where=weights[second] > 0, initial=1)
    return total
