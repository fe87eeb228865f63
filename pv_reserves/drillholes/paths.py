"""Holes as lines through points of known depth, and holes from their collar to their end."""

from typing import NamedTuple

import numpy as np

from pv_reserves.drillholes.intervals import TOUCHING, Intervals, covering, pieces_between, rows_at
from pv_reserves.runtime.compiled import Array


class Paths(NamedTuple):
    """Vertices in order of hole and depth. A hole has at least two, and goes straight on beyond its first and last."""

    holes: Array
    depths: Array
    points: Array

    def locate(self, holes: Array, depths: Array) -> Array:
        first, stop = (np.searchsorted(self.holes, holes, side) for side in ("left", "right"))
        above = np.clip(rows_at(self.holes, self.depths, holes, depths), first, stop - 2)
        share = (depths - self.depths[above]) / np.maximum(self.depths[above + 1] - self.depths[above], 1e-300)
        return self.points[above] + share[:, None] * (self.points[above + 1] - self.points[above])

    def taken(self, which: Array) -> "Paths":
        return Paths(*(column[which] for column in self))

    def joined(self, other: "Paths") -> "Paths":
        """The vertices of both, with one for each depth."""
        both = Paths(*map(np.concatenate, zip(self, other, strict=True)))
        both = both.taken(np.lexsort((both.depths, both.holes)))
        return both.taken(np.append(True, (np.diff(both.holes) != 0) | (np.diff(both.depths) > TOUCHING)))


class WholeHoles(NamedTuple):
    """All the core. What no table lists is blank in every column, as are the holes that have no intervals."""

    names: Array
    table: Intervals
    paths: Paths
    has_length: Array  # Whether the collars or the surveys say where each hole ends.


def with_gaps_filled(table: Intervals, lengths: Array) -> Intervals:
    """Add a blank interval wherever the table has none, from the collar down to each hole's length, or NaN."""
    every = np.arange(len(lengths))
    holes, tops, bottoms = pieces_between(
        np.concatenate([table.holes, table.holes, every, every]),
        np.concatenate([table.tops, table.bottoms, np.zeros(len(every)), np.nan_to_num(lengths)]),
    )
    rows = covering(table, holes, (tops + bottoms) / 2)
    columns = {
        name: np.where(rows >= 0, column[rows], "" if column.dtype.kind == "U" else np.nan)
        for name, column in table.columns.items()
    }
    return Intervals(holes, tops, bottoms, columns)
