"""Tell the collars that are underground from those on the surface. Lengths are in metres.

A collar is suspect if another hole is higher above it than a slope could explain. The slope that is allowed depends on
how the holes at that collar look: a lone hole that goes down is given the benefit of a pit wall, and a fan is not.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from pv_reserves.geostats.domains.topography import elevations, highest_of_each
from pv_reserves.runtime.compiled import Array

STATION = 3.0
"""Collars that are this close together were drilled from one place."""
FAN = 3
"""The fewest holes at a station that make a fan."""
BENCH = 20.0
"""The height of a step that open ground may have, on top of its slope."""
COVER = 15.0
"""The least depth of an underground collar, and the least climb of an up-hole."""
CLIFF, PIT_WALL, STEEP_HILL, HILL = 4.0, 1.5, 0.8, 0.4
"""Slopes, as rise over run."""
DRIVE_STEP, DRIVE_GRADIENT = 100.0, 0.15
"""The longest gap, and the steepest slope, between stations on one level."""


class Collars(NamedTuple):
    """Where each hole starts and ends, and its highest point. A hole without core has its collar for all three."""

    points: Array
    ends: Array
    summits: Array


class Verdict(NamedTuple):
    underground: Array
    spikes: Array  # the collars that stand far above all their neighbours


def _linked(pairs: Array, count: int) -> Array:
    """Number the groups that chains of pairs join."""
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _share(groups: Array, marked: Array) -> Array:
    """For each member of a group, the share of that group that is marked."""
    return (np.bincount(groups, marked) / np.bincount(groups))[groups]


def _steepest_rise(points: Array, others: Array) -> Array:
    """Find the steepest slope up from each point to any of the others, after a step of one bench."""
    slopes = []
    for piece in np.array_split(points, len(points) // 200 + 1):
        rises = others[:, 2] - piece[:, 2, None] - BENCH
        slopes.append((rises / np.maximum(cdist(piece[:, :2], others[:, :2]), 1)).max(axis=1))
    return np.concatenate(slopes)


def _spikes(points: Array, stations: Array, ordinary: Array) -> Array:
    """Mark the few stations that tower over ordinary holes all around, as a mistyped elevation does.

    Left in, one of them would put all its neighbours underground. If there are many, they are the real surface.
    """
    first = highest_of_each(stations, points[:, 2])
    if len(first) < 8:
        return np.zeros(len(points), bool)
    distances, nearest = cKDTree(points[first, :2]).query(points[first, :2], k=range(2, 8))
    around = first[nearest]
    heights = points[first, 2, None] - points[around, 2] - BENCH
    towers = ((heights > 0) & ordinary[around]).all(axis=1) & (heights > PIT_WALL * distances).any(axis=1)
    return towers[stations] & (towers.sum() <= 1 + len(first) // 50)


def _levels(points: Array, stations: Array) -> Array:
    """Number the drives, benches and plains: the chains of stations at nearly one elevation."""
    places = points[highest_of_each(stations, points[:, 2])]
    distances, nearest = cKDTree(places).query(places, k=range(1, min(12, len(places)) + 1))
    steps = np.abs(places[nearest, 2] - places[:, 2, None])
    joined = (distances < DRIVE_STEP) & (steps < STATION + DRIVE_GRADIENT * distances)
    return _linked(np.column_stack([np.nonzero(joined)[0], nearest[joined]]), len(places))[stations]


def find_underground(collars: Collars) -> Verdict:
    """Mark the collars that are underground. If those that remain look no different, all are marked."""
    points = collars.points
    stations = _linked(cKDTree(points).query_pairs(STATION, output_type="ndarray"), len(points))
    in_fan = np.bincount(stations)[stations] >= FAN
    run = np.linalg.norm((collars.ends - points)[:, :2], axis=1)
    rise = collars.ends[:, 2] - points[:, 2]
    has_flat_hole = _share(stations, rise > -0.25 * run) > 0
    # A trench or a lone hole may climb a hillside, but no more steeply than the hill.
    has_up_hole = _share(stations, (rise > COVER) & (in_fan | (rise > STEEP_HILL * run))) > 0

    spikes = _spikes(points, stations, ordinary=~in_fan & ~has_flat_hole)
    overhang = _steepest_rise(points, np.unique(np.concatenate([points[~spikes], collars.summits[~spikes]]), axis=0))
    # Where the highest holes are in fans too, that is just how the site was drilled.
    fans_are_usual = in_fan[overhang <= max(STEEP_HILL, overhang.min())].mean() > 0.5
    unusual = has_flat_hole | (in_fan & ~fans_are_usual)
    overhung = has_up_hole | (overhang > np.select([has_flat_hole & in_fan, unusual], [HILL, STEEP_HILL], PIT_WALL))
    # A drive is underground along its whole length, and a plain is not, even at the foot of a cliff.
    on_drive = _share(_levels(points, stations), overhung) >= 0.25
    suspect = (on_drive & (unusual | (overhang > STEEP_HILL))) | (overhung & has_flat_hole) | (overhang > CLIFF)

    underground = has_up_hole.copy()
    trusted = ~suspect & ~has_up_hole
    if trusted.any():
        underground |= suspect & (elevations(points[trusted], points[:, :2]) - points[:, 2] > COVER)
        rest = ~underground
        looks_mined = has_flat_hole[rest].mean() > 0.5 and (in_fan[rest].mean() > 0.5 or underground.mean() >= 0.5)
        if not looks_mined:
            return Verdict(underground, spikes)
    return Verdict(np.ones(len(points), bool), spikes)
