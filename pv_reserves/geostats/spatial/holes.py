"""Samples as holes: which of them are scouts, and how far apart the others are from place to place."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from pv_reserves.geostats.spatial.geometry import COINCIDENT, is_flat
from pv_reserves.geostats.spatial.spacing import closest_spacing, sparse_spacing
from pv_reserves.runtime.compiled import Array

ISOLATED = 3.0
"""One or two holes that are more spacings than this from all others are scouts."""

TWIN = 0.25
"""Holes that pass within this share of the local spacing count as one."""

BODY_GAP = 5
"""Ore that is more spacings apart than this is in separate bodies. A scout is left out at four."""

FAR_APART = 10
"""Bodies lie far apart if together they are this many times as long as each.

Two lenses with the ranges of the pair stay whole at 8 times their length, and break into strips at 12.
"""

_SQUARE_PATTERN = np.array([0, 1, 1, 1, 1, 2, 2, 2])  # squared distances from a hole to the nearest eight, itself first


class Holes:
    """The holes that samples lie on, each reduced to stations about half a spacing apart.

    `labels` number the hole of each sample. Without them, strings of close samples are taken for holes.
    """

    def __init__(self, points: Array, labels: Array | None) -> None:
        self.points = points
        self.spacing = sparse_spacing(points)
        self.interval = closest_spacing(points)
        if labels is None:
            labels = _strings(points, 1.5 * self.interval, self.spacing)
        _, first, self.hole = np.unique(labels, return_index=True, return_inverse=True)
        self.count = len(first)

        # A hole runs between its two samples that are farthest apart.
        self.starts = self._farthest_from(points[first])
        self.ends = self._farthest_from(points[self.starts])
        chords = points[self.ends] - points[self.starts]
        self.lengths = np.linalg.norm(chords, axis=1)
        self.directions = chords / np.maximum(self.lengths, COINCIDENT)[:, None]
        if self.count <= 3 and self.lengths.max() > COINCIDENT:
            # So few holes are no pattern, however far apart they are.
            longest = float(self.lengths.max())
            self.spacing = longest / 4 if self.count == 1 else min(self.spacing, longest)

        self.step = self.spacing / 2
        depths = np.sum((points - points[self.starts][self.hole]) * self.directions[self.hole], axis=1)
        stretches = np.column_stack([self.hole, np.floor(depths / self.step + 1e-6)])
        order = np.argsort(depths, kind="stable")
        tops = order[np.unique(stretches[order], axis=0, return_index=True)[1]]
        self.stations = np.union1d(tops, self.ends)  # numbers of samples

    def _farthest_from(self, origins: Array) -> Array:
        """The sample of each hole that is farthest from that hole's origin."""
        distances = np.linalg.norm(self.points - origins[self.hole], axis=1)
        return np.lexsort((distances, self.hole))[np.cumsum(np.bincount(self.hole)) - 1]

    @cached_property
    def supported(self) -> Array:
        """Whether each sample is in a drilled deposit, and not in an isolated scout."""
        pairs = _linked(self.points[self.stations], ISOLATED * self.spacing)
        group = _groups(self.hole[self.stations[pairs]], self.count)
        sizes = np.bincount(group[np.unique(self.hole[self._distinct])], minlength=group.max() + 1)
        return (sizes >= min(3, sizes.max()))[group[self.hole]]

    @cached_property
    def local_spacing(self) -> Array:
        """The side of the square pattern whose holes are as far apart as those around each sample. NaN for one hole."""
        distances, _ = self._nearest_holes(self._distinct[self.supported[self._distinct]])
        return _square_side(distances)[cKDTree(self.points[self.stations]).query(self.points)[1]]

    @cached_property
    def _distinct(self) -> Array:
        """The stations that are left when twins, and wedges near their parent, count as one hole."""
        distances, holes = self._nearest_holes(self.stations)
        close = TWIN * np.fmin(_square_side(distances), self.spacing)
        repeats = (distances < close[:, None]) & (holes < self.hole[self.stations, None])
        return self.stations[~repeats.any(axis=1)]

    def _nearest_holes(self, among: Array) -> tuple[Array, Array]:
        """From each station, the distances to the nearest holes with a station `among` these, and their numbers."""
        wanted = min(len(_SQUARE_PATTERN), len(np.unique(self.hole[among])))
        here = self.points[self.stations]
        apart, found = cKDTree(self.points[among]).query(here, np.arange(min(80, len(among))) + 1)
        found = among[found]
        holes = self.hole[found]
        # A station stands for the stretch of hole around it.
        along = np.abs(np.einsum("snx,snx->sn", self.points[found] - here[:, None], self.directions[holes]))
        distances = np.sqrt(np.maximum(apart**2 - along**2, 0) + np.maximum(along - self.step / 2, 0) ** 2)

        rows = np.arange(len(here))
        nearest = np.empty((len(here), wanted))
        numbers = np.empty((len(here), wanted), int)
        for rank in range(wanted):
            column = distances.argmin(axis=1)
            # A hole that was not found is at least as far as the last station that was.
            nearest[:, rank] = np.minimum(distances[rows, column], apart[:, -1])
            numbers[:, rank] = holes[rows, column]
            distances[holes == numbers[:, rank, None]] = np.inf
        return nearest, numbers


def _square_side(distances: Array) -> Array:
    if distances.shape[1] < 2:
        return np.full(len(distances), np.nan)
    return np.sqrt(np.sum(distances**2, axis=1) / _SQUARE_PATTERN[: distances.shape[1]].sum())


def _groups(pairs: Array, count: int) -> Array:
    links = coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _linked(points: Array, length: float) -> Array:
    """Pairs of points that join all those within about `length` of each other, without listing every such pair."""
    tree = cKDTree(points)
    leaders = np.full(len(points), -1)
    for number, point in enumerate(points):
        if leaders[number] < 0:
            leaders[tree.query_ball_point(point, length / 8)] = number
    chosen = np.unique(leaders)
    between = chosen[cKDTree(points[chosen]).query_pairs(length, output_type="ndarray")]
    return np.vstack([between, np.column_stack([np.arange(len(points)), leaders])])


def clusters(points: Array, link: float) -> Array:
    """Number the groups of points that chains of steps of about `link` or less join."""
    return _groups(_linked(points, link), len(points))


def _strings(points: Array, link: float, spacing: float) -> Array:
    """Number the strings of samples. In 2-D, or where samples are not much closer than the spacing, each is its own."""
    if is_flat(points) or link > 0.75 * spacing:
        return np.arange(len(points))
    return clusters(points, link)
