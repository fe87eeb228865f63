"""The collars and the paths of drillholes. The reader keeps them as field data, since intervals need not cover them."""

from typing import NamedTuple

import numpy as np

from pv_reserves.drillholes.database import Database
from pv_reserves.drillholes.intervals import TOUCHING, Intervals, covering
from pv_reserves.drillholes.paths import Paths, WholeHoles, with_gaps_filled
from pv_reserves.drillholes.tables import hole_codes
from pv_reserves.filters._core.data import to_numpy, to_vtk
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.runtime.compiled import Array

NAMES, POINTS = "collar_holes", "collar_points"
LENGTHS, LISTED = "collar_lengths", "collar_has_intervals"
PATHS = ("path_holes", "path_depths", "path_points")

MOST_MISFIT = 1.0
"""Intervals that are farther than this from their stored paths have been turned or scaled since they were read."""


class HoleEnds(NamedTuple):
    """The holes with intervals, in the order of `hole_names`, and then those without."""

    names: Array
    collars: Array
    ends: Array


def keep_collars(holes: Drillholes, database: Database) -> None:
    collars = database.collars
    assert collars is not None
    rows = np.flatnonzero(collars.placed())
    ends = np.zeros(len(database.names))
    np.maximum.at(ends, database.intervals.holes, database.intervals.bottoms)
    paths = []
    for number, row in enumerate(rows.tolist()):
        end = np.fmax(database.lengths[row], ends[row])
        if row in database.traces and end > 0:
            trace = database.traces[row]
            depths = np.union1d([0, end], trace.depths[trace.depths < end])
            paths.append(Paths(np.full(len(depths), number), depths, trace.positions(depths)))
    arrays = {
        NAMES: collars.holes[rows].astype(str),
        POINTS: collars.points()[rows].astype(float),
        LENGTHS: database.lengths[rows],
        LISTED: ends[rows] > 0,
    } | dict(zip(PATHS, map(np.concatenate, zip(*paths, strict=True)), strict=True))
    for name, values in arrays.items():
        holes.vtk.GetFieldData().AddArray(to_vtk(name, values))


def _stored(holes: Drillholes, *names: str) -> list[Array] | None:
    arrays = [holes.vtk.GetFieldData().GetAbstractArray(name) for name in names]
    return None if any(array is None for array in arrays) else [to_numpy(array) for array in arrays]


def whole_holes(holes: Drillholes) -> WholeHoles:
    """The holes of `hole_names` from collar to end, and after them those that were read without any interval.

    Without the reader's paths, a hole is projected back to its collar, and ends with its last interval.
    """
    table = holes.intervals()
    listed = holes.hole_names.astype(str)
    names, lengths, paths = _as_read(holes, table) or (listed, np.full(len(listed), np.nan), holes.paths)
    return WholeHoles(names, with_gaps_filled(table, lengths), paths, np.isfinite(lengths))


def _as_read(holes: Drillholes, table: Intervals) -> tuple[Array, Array, Paths] | None:
    """The names, lengths and paths that the reader kept, unless they are gone or no longer fit the intervals."""
    names = holes.hole_names.astype(str)
    stored = _stored(holes, NAMES, POINTS, LENGTHS, LISTED, *PATHS)
    if stored is None:
        return None
    all_names, points, lengths, is_listed, path_rows, depths, path_points = stored
    has_path = np.isin(np.arange(len(all_names)), path_rows)
    if not np.isin(names, all_names[has_path]).all():
        return None
    # A hole whose intervals have been taken out since is not barren. An elevation of zero was never surveyed.
    is_blank = has_path & (is_listed == 0) & ((points[:, 2] != 0) | (np.median(points[:, 2]) == 0))
    every = np.concatenate([names, all_names[is_blank]])
    paths = Paths(hole_codes(every, all_names)[path_rows], depths, path_points)
    paths = paths.taken(paths.holes >= 0)
    paths = paths.taken(np.argsort(paths.holes, kind="stable"))

    moves = holes.locate(table.holes, table.tops) - paths.locate(table.holes, table.tops)
    move = np.median(moves, axis=0)
    if np.median(np.linalg.norm(moves - move, axis=1)) > MOST_MISFIT:
        return None
    in_gaps = (covering(table, paths.holes, paths.depths - TOUCHING) < 0) & (
        covering(table, paths.holes, paths.depths + TOUCHING) < 0
    )
    lengths = lengths[hole_codes(all_names, every)]
    paths = holes.paths.joined(paths._replace(points=paths.points + move).taken(in_gaps))
    return every, lengths, paths


def hole_ends(holes: Drillholes) -> HoleEnds:
    """Find where the holes start and end.

    Without the reader's collars, or if the holes have been moved since, each is projected back from its first interval.
    """
    table = holes.intervals()
    names = holes.hole_names.astype(str)
    numbers, first = np.unique(table.holes, return_index=True)
    last = np.append(first[1:], len(table.holes)) - 1
    ends = holes.locate(numbers, table.bottoms[last])
    depths = table.tops[first]
    starts = holes.locate(numbers, depths)
    step = np.minimum(table.lengths[first], 1)
    directions = (holes.locate(numbers, depths + step) - starts) / step[:, None]
    projected = HoleEnds(names, starts - depths[:, None] * directions, ends)

    stored = _stored(holes, NAMES, POINTS)
    if stored is None:
        return projected
    all_names, points = stored
    rows = {name: row for row, name in enumerate(all_names)}
    if not all(name in rows for name in names):
        return projected
    collars = points[[rows[name] for name in names]]
    # A hole that bends misses its projection by a part of the distance projected. Single precision adds up to a metre.
    if np.median(np.linalg.norm(collars - projected.collars, axis=1) - 0.25 * depths) > 1:
        return projected
    # An elevation of exactly zero stands for one that was never surveyed.
    others = ~np.isin(all_names, names) & (points[:, 2] != 0)
    return HoleEnds(
        np.concatenate([names, all_names[others]]),
        np.concatenate([collars, points[others]]),
        np.concatenate([ends, points[others]]),
    )
