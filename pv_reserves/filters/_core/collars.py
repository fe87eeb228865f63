"""The collars of drillholes, which the reader keeps as field data because no interval need start at one."""

from typing import NamedTuple

import numpy as np

from pv_reserves.filters._core.data import to_numpy, to_vtk
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.runtime.compiled import Array

NAMES, POINTS = "collar_holes", "collar_points"


class HoleEnds(NamedTuple):
    """The holes with intervals, in the order of `hole_names`, and then those without."""

    names: Array
    collars: Array
    ends: Array


def keep_collars(holes: Drillholes, names: Array, points: Array) -> None:
    holes.vtk.GetFieldData().AddArray(to_vtk(NAMES, names.astype(str)))
    holes.vtk.GetFieldData().AddArray(to_vtk(POINTS, points.astype(float)))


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

    stored = [holes.vtk.GetFieldData().GetAbstractArray(name) for name in (NAMES, POINTS)]
    if any(array is None for array in stored):
        return projected
    all_names, points = (to_numpy(array) for array in stored)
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
