"""What core without a code is: barren rock that nobody had reason to log or assay, or rock that is not known.

An interpretation table often lists only the ore. Its blanks then outline the body, and a solid that took them as
unknown would fill the hanging wall.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.drillholes.intervals import Intervals, is_measurement
from pv_reserves.geostats.domains.polygons import pierce_points
from pv_reserves.geostats.domains.runs import Locate, Runs, bridged, typical_length
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.runtime.compiled import Array

SHORT_GAP = 0.5
"""A gap of up to this share of the usual intercept says nothing of the kind of log, and may be lost core."""

CORE_RUN = 3.05
"""In metres, the length of a core barrel. A longer gap that has no code for lost core is waste."""

POOR_ORE = 0.25
"""An assay tells ore from waste if less than this share of the waste is above this quantile of the ore. A hole assays
as ore if it has this share of the usual intercept, at over this share of the usual grade."""

INFILL = 0.8
"""A hole is infill if it is within this share of their own spacing from two holes that meet the ore."""

UNCODED_WALLS = 1 / 3
"""A log is of the ore alone if this share of its walls has no code. Logging only the footwall makes it a half."""

WIDEST_OPENING = np.radians(190)
"""Ore surrounds a hole if it leaves no wider angle free. A hole on the straight edge of a pattern has 180 degrees."""


class Sides(NamedTuple):
    """What the log says of each interval of whole holes. An interval is in at most one of the three."""

    inside: Array
    outside: Array
    lost: Array  # It has a code which says that the rock was not seen.

    @property
    def uncoded(self) -> Array:
        return ~(self.inside | self.outside | self.lost)


class Gaps(NamedTuple):
    """For each interval, what the unbroken stretch of uncoded core is that it belongs to."""

    lengths: Array
    is_long: Array
    is_in_ore: Array  # It has ore on both sides.
    is_enclosed: Array  # It has coded core on both sides.
    is_precollar: Array  # It goes from the collar to coded waste.


def _runs(table: Intervals, inside: Array) -> Runs:
    return Runs(table.holes, table.tops, table.bottoms, inside, np.zeros(len(inside)))


def _usual_intercept(table: Intervals, sides: Sides) -> float:
    return typical_length(bridged(_runs(table, sides.inside), 0))


def _gaps(table: Intervals, sides: Sides) -> Gaps:
    uncoded = sides.uncoded
    starts_hole = np.append(True, np.diff(table.holes) != 0)
    starts = starts_hole | (uncoded != np.roll(uncoded, 1))
    stretch = np.cumsum(starts) - 1
    first = np.flatnonzero(starts)[stretch]
    below = np.append(np.flatnonzero(starts)[1:], 0)[stretch]
    lengths = np.bincount(stretch, table.lengths)[stretch]
    is_long = uncoded & (lengths > SHORT_GAP * _usual_intercept(table, sides))
    has_code_below = uncoded & ~starts_hole[below]
    is_enclosed = has_code_below & ~starts_hole[first]
    is_in_ore = is_enclosed & sides.inside[first - 1] & sides.inside[below]
    return Gaps(lengths, is_long, is_in_ore, is_enclosed, has_code_below & starts_hole[first] & sides.outside[below])


def is_of_ore_alone(table: Intervals, sides: Sides) -> bool:
    """Whether the holes that meet the ore have more uncoded core than coded waste, or many uncoded walls."""
    gaps = _gaps(table, sides)
    if not sides.outside.any():
        return bool((sides.uncoded & ~gaps.is_in_ore).any() or gaps.is_long.any())
    uncoded = gaps.is_long & ~gaps.is_precollar & np.isin(table.holes, table.holes[sides.inside])
    waste = sides.outside & np.isin(table.holes, table.holes[sides.inside])
    same_hole = np.diff(table.holes) == 0

    def walls(rock: Array) -> int:
        return int(np.sum(same_hole & ((sides.inside[1:] & rock[:-1]) | (sides.inside[:-1] & rock[1:]))))

    has_uncoded_walls = walls(uncoded) > UNCODED_WALLS * (walls(uncoded) + walls(waste))
    return has_uncoded_walls or bool(table.lengths @ uncoded > table.lengths @ waste)


def lost_in_gaps(table: Intervals, sides: Sides, was_seen: Array, metres: float) -> Array:
    """The short gaps in the log that nobody has seen. If most intercepts have one, they are partings of waste.

    The unit of length has so many `metres`.
    """
    gaps = _gaps(table, sides)
    lost = gaps.is_enclosed & ~gaps.is_long & (gaps.lengths * metres <= CORE_RUN) & ~was_seen
    parted = len(np.unique(table.holes[lost & gaps.is_in_ore]))
    are_partings = parted > max(len(np.unique(table.holes[sides.inside])) / 2, 2)
    return lost & ~gaps.is_in_ore if are_partings else lost


def awaiting_logs(table: Intervals, sides: Sides, locate: Locate) -> Array:
    """The holes without any code that are unlikely to be barren: they assay as ore, or have no assays amid ore."""
    silent = np.setdiff1d(table.holes, table.holes[sides.inside | sides.outside])
    if not len(silent):
        return silent
    assayed, rich = _by_assays(table, sides, silent)
    unassayed = np.setdiff1d(silent, assayed)
    return np.union1d(rich, unassayed[_is_amid_ore(_runs(table, sides.inside), locate, unassayed)])


def _by_assays(table: Intervals, sides: Sides, silent: Array) -> tuple[Array, Array]:
    """Which of the `silent` holes have the assay that best tells ore from waste, and which of those meet ore."""
    lengths = table.lengths
    is_silent = np.isin(table.holes, silent)
    trials = []
    for grades in filter(is_measurement, table.columns.values()):
        ore, waste = (side & np.isfinite(grades) for side in (sides.inside, ~sides.inside & ~is_silent))
        if lengths @ ore < lengths @ sides.inside / 2:
            continue
        poor, usual = weighted_quantile(grades[ore], lengths[ore], np.array([POOR_ORE, 0.5]))
        waste_length = lengths @ waste or 1
        overlap = lengths @ (waste & (grades >= poor)) / waste_length
        if poor > 0 and overlap < POOR_ORE:
            richest_waste = weighted_quantile(grades[waste], lengths[waste], 0.99) if waste.any() else 0
            is_rich = grades >= min(poor, max(richest_waste, POOR_ORE * usual))
            trials.append((overlap, grades, is_rich, lengths @ (waste & is_rich) / waste_length))
    if not trials:
        return silent[:0], silent[:0]
    _, grades, is_rich, by_chance = min(trials, key=lambda trial: trial[0])
    assayed, rich = (np.bincount(table.holes, lengths * which)[silent] for which in (np.isfinite(grades), is_rich))
    return silent[assayed > 0], silent[rich > POOR_ORE * _usual_intercept(table, sides) + 2 * by_chance * assayed]


def _is_amid_ore(runs: Runs, locate: Locate, holes: Array) -> Array:
    """Whether ore lies around each hole, and it is infill or three of its four nearest neighbours meet the ore.

    A row of barren holes between two lenses has ore around it too, but is neither.
    """
    every, points, _ = pierce_points(bridged(runs, 0), locate)
    has_ore = np.isin(every, runs.holes[runs.inside])
    if has_ore.sum() < 4 or not len(holes):
        return np.zeros(len(holes), bool)
    own, ore = points[np.searchsorted(every, holes)], cKDTree(points[has_ore])
    distances, around = ore.query(own, min(ore.n, 6))
    is_infill = distances[:, 1] < INFILL * np.median(ore.query(ore.data, 2)[0][:, 1])
    found = is_infill | (has_ore[cKDTree(points).query(own, [2, 3, 4, 5])[1]].sum(axis=1) >= 3)
    for row in np.flatnonzero(found):
        steps = ore.data[around[row]] - own[row]
        along, across = np.linalg.svd(steps)[2][:2] @ steps.T
        bearings = np.sort(np.arctan2(across, along))
        found[row] = np.diff(bearings, append=bearings[0] + 2 * np.pi).max() <= WIDEST_OPENING
    return found
