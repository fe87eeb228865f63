"""Which intercepts belong to one seam or vein, as a geologist correlates them from hole to hole."""

from itertools import pairwise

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

    def __init__(self, holes: Array, levels: Array) -> None:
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

    def join(self, first: int, second: int) -> None:
        """Put two intercepts in one sheet, unless the holes show that one's sheet lies under the other's."""
        small, large = sorted(self.sheet[[first, second]].tolist(), key=lambda number: len(self._members[number]))
        if small == large or (small, large) in self._refused:
            return
        if self._is_under(small, large) or self._is_under(large, small):
            self._refused.add((small, large))
            return
        self.sheet[self._members[small]] = large
        self._members[large] += self._members[small]
        self._above[large] |= self._above[small]


def _sheets(intercepts: Intercepts, pole: Array, spacing: float) -> Array:
    """Join the most alike neighbours first."""
    pairs, costs = _links(intercepts, pole, spacing)
    succession = _Succession(intercepts.holes, intercepts.middles @ pole)
    for first, second in pairs[np.argsort(costs.round(6), kind="stable")].tolist():
        succession.join(first, second)
    _, sheet, counts = np.unique(succession.sheet, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-counts, kind="stable"))[sheet]


def _links(intercepts: Intercepts, pole: Array, spacing: float) -> tuple[Array, Array]:
    """Pairs of intercepts that may be in one sheet, and how unlike they are in level, thickness and neighbours."""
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
    costs += np.log(widths[first] / widths[second]) ** 2
    costs += np.log1p((rises / (USUAL_SLOPE * distances + slack)) ** 2) / 2 + distances / (FARTHEST_LINK * spacing)
    return pairs, costs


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
