"""From logged codes, or from a grade shell, to the stretches of the holes that are inside a domain or outside it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.drillholes import unlogged as blanks
from pv_reserves.drillholes.intervals import Intervals, covering, has_value, is_measurement
from pv_reserves.drillholes.paths import WholeHoles
from pv_reserves.drillholes.unlogged import Sides
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core.collars import whole_holes
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import CodeMatch, Drillholes
from pv_reserves.geostats.domains.polygons import OreBody, separate_bodies
from pv_reserves.geostats.domains.runs import Runs, bridged, drill_spacing, simplified, typical_length
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime.compiled import Array
from pv_reserves.units import METRES

Codes = Mapping[str, Sequence[Any]]
Shell = Mapping[str, float]

_LOST_CORE = re.compile(r".*CO?RE?LO?SS|LOST(CORE)?|NO(CORE|RECOVERY|SAMPLE)|(NOT|UN)LOGGED|UNKNOWN|NR")
"""Codes that say that the rock was not seen, in capitals and without spaces or punctuation."""

MOST_LOST = 0.2


class DomainLog(NamedTuple):
    """What the holes say of one domain."""

    holes: WholeHoles
    columns: str  # those that define the domain, in words
    sides: Sides  # of each interval, as the tables have it
    surplus: Array  # of each interval: its length times its grade's excess over a shell, or zero for codes
    barren: Array  # whether each interval is uncoded, and taken as outside
    awaiting: Array  # the holes without any code that are not taken as barren, though such core is elsewhere

    def runs(self, min_length: float | None, max_waste: float | None, log: Log) -> Runs:
        """Bridge lost core, take in internal waste, and leave out short intercepts."""
        table, sides = self.holes.table, self.sides
        logged = Runs(table.holes, table.tops, table.bottoms, sides.inside, self.surplus)
        interval = float(np.median(table.lengths[sides.inside | sides.outside]))
        logged = logged.taken(sides.inside | sides.outside | self.barren)
        runs = bridged(logged, min(2 * interval, typical_length(bridged(logged, 0)) / 2))
        usual = typical_length(simplified(runs, 0, interval))
        default = rounded(min(usual / 4, 10 * interval), 2) if self.surplus.any() else 0.0
        min_length = default if min_length is None else min_length
        max_waste = default if max_waste is None else max_waste
        log.record(min_length=min_length, max_waste=max_waste)
        runs = simplified(runs, min_length, max_waste)
        if not runs.inside.any():
            raise InputError(f"No intercept is as long as min_length = {min_length:g}. Lower it, or raise max_waste.")
        return self._with_footwalls(runs, log) if self.barren.any() else runs

    def is_in(self, runs: Runs) -> Array:
        """Whether the middle of each interval is in one of the runs."""
        table = self.holes.table
        middles = (table.tops + table.bottoms) / 2
        return covering(Intervals(runs.holes, runs.tops, runs.bottoms, {}), table.holes, middles) >= 0

    def _with_footwalls(self, runs: Runs, log: Log) -> Runs:
        """A log of the ore alone stops at the footwall, so a hole of unknown length is taken to go on past it."""
        table = self.holes.table
        ends = table.bottoms[np.searchsorted(table.holes, runs.holes, "right") - 1]
        last = np.flatnonzero(runs.inside & (runs.bottoms == ends) & ~self.holes.has_length[runs.holes])
        if not len(last):
            return runs
        log.warn(
            f"{len(last):,} holes have no length, and their last interval is in the domain. They are taken to have "
            "passed through it. If some ended in it, give the collar table a column of depths."
        )
        bottoms = runs.bottoms[last]
        footwalls = Runs(runs.holes[last], bottoms, bottoms + typical_length(runs), ~runs.inside[last], 0 * bottoms)
        return Runs(*(np.insert(column, last + 1, new) for column, new in zip(runs, footwalls, strict=True)))


def domain_log(holes: Drillholes, codes: Codes | None, shell: Shell | None, unlogged: str, log: Log) -> DomainLog:
    if (codes is None) == (shell is None):
        raise InputError("Give either codes, such as {'ROCK': ['MS', 'SMS']}, or shell, such as {'CU': 0.3}.")
    whole = whole_holes(holes)
    table = whole.table
    names = list(codes or shell or ())
    for name in names:
        holes.scalars(name)
        if name not in table.columns:
            raise InputError(f"A domain cannot be built from {name!r}. Choose one of {some(list(table.columns), 20)}.")
    was_seen = np.zeros(len(table.holes), bool)
    if codes:
        sides, surplus = _by_codes(table, codes, log), np.zeros(len(table.holes))
        for column in filter(is_measurement, table.columns.values()):
            was_seen |= has_value(column)
    else:
        assert shell is not None
        sides, surplus = _by_grade(holes, table, shell)

    is_outside = unlogged == "outside" or (unlogged == "auto" and blanks.is_of_ore_alone(table, sides))
    log.record(unlogged="outside" if is_outside else "unknown")
    awaiting = np.zeros(0, int)
    if not is_outside:
        return DomainLog(whole, some(names), sides, surplus, np.zeros(len(surplus), bool), awaiting)
    if unlogged == "auto":
        awaiting = blanks.awaiting_logs(table, sides, whole.paths.locate)
    lost = blanks.lost_in_gaps(table, sides, was_seen, METRES[holes.metadata["length_unit"] or "m"])
    if lost.any():
        log.warn(f"{lost.sum():,} short gaps in the log, {table.lengths @ lost:,.1f} in all, are taken for lost core.")
    barren = sides.uncoded & ~lost & ~np.isin(table.holes, awaiting)
    found = DomainLog(whole, some(names), sides, surplus, barren, awaiting)
    if unlogged == "auto":
        _report_choice(found, log)
    return found


def _report_choice(found: DomainLog, log: Log) -> None:
    table, column = found.holes.table, found.columns
    log.warn(
        f"{table.lengths @ found.barren / table.lengths.sum():.0%} of the core has no {column}, and is taken as "
        "outside the domain, since it seems that only the ore has one. If that core may be ore, state "
        "unlogged='unknown'."
    )
    names = found.holes.names[found.awaiting].tolist()
    log.record(awaiting=names)
    if names:
        log.warn(
            f"These holes have no {column}, and they assay as ore or lie amid it: {some(names, 10)}. They are taken to "
            "await their results, and count as neither inside nor outside. If they are barren, state "
            "unlogged='outside'."
        )


def _by_codes(table: Intervals, codes: Codes, log: Log) -> Sides:
    inside = np.ones(len(table.holes), bool)
    outside, is_lost = ~inside, ~inside
    for name, wanted in codes.items():
        column = table.columns[name]
        match = CodeMatch.of(column, wanted)
        if match.absent:
            listed = some([code for code in match.present if code not in ("", "nan")], 20)
            raise InputError(f"No interval has {name} = {some(match.absent)}. The codes are {listed}.")
        lost = [code for code in match.present if code not in match.wanted and _means_lost(code)]
        # NR is also short for norite, and no campaign fails to recover so much.
        if table.lengths @ match.rows_with(lost) > MOST_LOST * (table.lengths @ has_value(column)):
            lost = [code for code in lost if code.upper() != "NR"]
        if lost:
            log.warn(f"{name} = {some(lost)} is taken for lost core, which is neither inside nor outside.")
        inside &= match.matches
        is_lost |= match.rows_with(lost)
        outside |= ~match.matches & has_value(column) & ~match.rows_with(lost)
    if not inside.any():
        raise InputError(f"No interval has the codes of {some(list(codes))} together. Use fewer columns.")
    return Sides(inside, outside, is_lost & ~outside)


def _means_lost(code: str) -> bool:
    return _LOST_CORE.fullmatch(re.sub(r"[\W_]", "", code.upper())) is not None


def _by_grade(holes: Drillholes, table: Intervals, shell: Shell) -> tuple[Sides, Array]:
    """Core without an assay has the surplus of a grade of zero, which counts only if it is taken as outside."""
    excess = np.fmax.reduce([holes.numeric(name, table.columns[name]) / cutoff for name, cutoff in shell.items()]) - 1
    if not (excess > 0).any():
        limits = " or ".join(f"{name} above {cutoff:g}" for name, cutoff in shell.items())
        raise InputError(f"No interval has {limits}. Lower the shell's grade, and check its unit.")
    return Sides(excess > 0, excess <= 0, np.zeros(len(excess), bool)), np.nan_to_num(excess, nan=-1) * table.lengths


def bodies_of(holes: Drillholes, *, codes: Codes | None = None, shell: Shell | None = None) -> list[OreBody]:
    """The separate bodies of a domain with the default parameters, from the largest. No solid is built."""
    log = Log("bodies_of")
    found = domain_log(holes, codes, shell, "auto", log)
    runs, locate = found.runs(None, None, log), found.holes.paths.locate
    return separate_bodies(runs, locate, drill_spacing(runs, locate))
