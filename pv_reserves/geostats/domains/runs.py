"""Runs: the unbroken stretches of a hole that are all inside a domain, or all outside it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.geostats.spatial.rays import runs as numbered
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.runtime.compiled import Array

Locate = Callable[[Array, Array], Array]
"""Gives the points at depths within holes."""

_ROUNDING = 1e-6
FEWEST_HOLES = 10
"""Fewer holes do not show a spacing of their own."""


class Runs(NamedTuple):
    """Stretches in order of hole and depth. Core of which nothing is known is in none of them."""

    holes: Array
    tops: Array
    bottoms: Array
    inside: Array
    surplus: Array  # length times the grade's excess over the cutoff, or zero for codes

    @property
    def lengths(self) -> Array:
        return self.bottoms - self.tops

    def taken(self, which: Array) -> "Runs":
        return Runs(*(column[which] for column in self))

    @property
    def touches_next(self) -> Array:
        touches = (self.holes[1:] == self.holes[:-1]) & (self.tops[1:] - self.bottoms[:-1] < _ROUNDING)
        return np.append(touches, False)

    @property
    def closed(self) -> Array:
        """Whether each run has a contact at both ends."""
        below = self.touches_next
        return below & np.roll(below, 1)


def merged(runs: Runs) -> Runs:
    """Join the neighbours that are on the same side."""
    continues = runs.touches_next[:-1] & (runs.inside[1:] == runs.inside[:-1])
    first = np.flatnonzero(np.append(True, ~continues))
    last = np.append(first[1:], len(runs.holes)) - 1
    surplus = np.add.reduceat(runs.surplus, first)
    return Runs(runs.holes[first], runs.tops[first], runs.bottoms[last], runs.inside[first], surplus)


def bridged(runs: Runs, longest: float) -> Runs:
    """Give half of each short gap to the run on either side, so that a little lost core does not split an intercept."""
    gaps = runs.tops[1:] - runs.bottoms[:-1]
    short = np.flatnonzero((runs.holes[1:] == runs.holes[:-1]) & (gaps <= longest + _ROUNDING))
    tops, bottoms = runs.tops.copy(), runs.bottoms.copy()
    bottoms[short] += gaps[short] / 2
    tops[short + 1] = bottoms[short]
    return merged(runs._replace(tops=tops, bottoms=bottoms))


def joined_over_gaps(runs: Runs, longest: float) -> Runs:
    """Join two intercepts that have only unknown core between them, up to this length of it."""
    joins = (np.diff(runs.holes) == 0) & runs.inside[1:] & runs.inside[:-1]
    joins &= runs.tops[1:] - runs.bottoms[:-1] <= longest
    return merged(runs._replace(bottoms=np.where(np.append(joins, False), np.roll(runs.tops, -1), runs.bottoms)))


def simplified(runs: Runs, min_length: float, max_waste: float) -> Runs:
    """Take in internal waste of up to `max_waste`, and leave out intercepts shorter than `min_length`.

    The shortest runs go first, of waste and of ore in turn, so that neither side gains where the two alternate. Waste
    is taken in only if it and the intercepts on either side together reach the cutoff.
    """
    for share in (0.25, 0.5, 0.75, 1.0):
        runs = _with_waste(runs, share * max_waste)
        short = runs.lengths < share * min_length - _ROUNDING
        runs = merged(runs._replace(inside=runs.inside & ~short))
    return _with_waste(runs, max_waste)


def _with_waste(runs: Runs, longest: float) -> Runs:
    inside = runs.inside.copy()
    carried = runs.surplus.copy()
    for waste in np.flatnonzero(~runs.inside & runs.closed & (runs.lengths <= longest + _ROUNDING)):
        together = carried[waste - 1 : waste + 2].sum()
        if together >= 0:
            inside[waste] = True
            carried[waste + 1] = together
    return merged(runs._replace(inside=inside))


def typical_length(runs: Runs) -> float:
    """The length of intercept such that half of the core that is inside lies in longer ones."""
    lengths = runs.lengths[runs.inside]
    return float(weighted_quantile(lengths, lengths, 0.5))


class Core(NamedTuple):
    """Points along the runs, in order of hole and depth. Each stands for a length of core."""

    points: Array
    lengths: Array
    inside: Array
    holes: Array
    runs: Array

    def taken(self, which: Array | slice) -> "Core":
        return Core(*(column[which] for column in self))


def core_of(runs: Runs, step: float, locate: Locate) -> Core:
    """Cut the runs into pieces of at most `step`. Each has an odd number, so that one lies at its middle."""
    counts = np.ceil(runs.lengths / step - _ROUNDING).astype(int) // 2 * 2 + 1
    run = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
    lengths = (runs.lengths / counts)[run]
    points = locate(runs.holes[run], runs.tops[run] + (place + 0.5) * lengths)
    return Core(points, lengths, runs.inside[run], runs.holes[run], run)


def stations_of(runs: Runs, step: float, locate: Locate) -> Core:
    """Points at most `step` apart along each run, from its very top to its very bottom."""
    counts = np.ceil(runs.lengths / step).astype(int) + 1
    run, place = numbered(np.zeros(len(counts), int), counts)
    points = locate(runs.holes[run], runs.tops[run] + place * (runs.lengths / (counts - 1))[run])
    return Core(points, (runs.lengths / counts)[run], runs.inside[run], runs.holes[run], run)


def drill_spacing(runs: Runs, locate: Locate) -> float:
    """The spacing of the holes that meet the domain, or of all if those are few.

    One hole has no spacing, and its intercepts are taken to be as wide as they are long.
    """
    meeting = np.unique(runs.holes[runs.inside])
    if len(meeting) >= FEWEST_HOLES:
        runs = runs.taken(np.isin(runs.holes, meeting))
    if runs.holes[0] == runs.holes[-1]:
        return rounded(typical_length(runs) / 2)
    return rounded(sparse_spacing(core_of(runs, runs.lengths.sum() / 20_000, locate).points))


def contacts_of(runs: Runs, locate: Locate) -> Array:
    """The points where a hole enters or leaves the domain. The end of a hole is not one."""
    above = np.flatnonzero(runs.touches_next)
    return locate(runs.holes[above], runs.bottoms[above] - _ROUNDING)


class Intercepts(NamedTuple):
    """The runs that are inside, as straight lines."""

    middles: Array
    directions: Array
    lengths: Array
    holes: Array
    closed: Array
    bodies: Array  # The number of the body that each is in.

    def taken(self, which: Array) -> "Intercepts":
        return Intercepts(*(column[which] for column in self))

    def widths(self, across: Array) -> Array:
        """The lengths measured along a direction. A hole that runs along the body tells little, so there is a floor."""
        return self.lengths * np.maximum(np.abs(self.directions @ across), 0.3)


def intercepts_of(runs: Runs, locate: Locate) -> Intercepts:
    holes, tops, lengths = runs.holes[runs.inside], runs.tops[runs.inside], runs.lengths[runs.inside]
    upper, lower = locate(holes, tops + lengths / 4), locate(holes, tops + 3 * lengths / 4)
    directions = (lower - upper) / np.maximum(np.linalg.norm(lower - upper, axis=1, keepdims=True), _ROUNDING)
    one_body = np.zeros(len(holes), int)
    return Intercepts((upper + lower) / 2, directions, lengths, holes, runs.closed[runs.inside], one_body)
