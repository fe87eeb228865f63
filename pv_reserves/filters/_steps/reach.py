"""The ground that some samples speak for."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.errors import InputError
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.geometry import Grid, is_flat
from pv_reserves.geostats.spatial.holes import Holes
from pv_reserves.geostats.spatial.reach import DrilledGround
from pv_reserves.model.region import BetweenHoles, Inside, Region, WithinDistance, WithinReach


class Reach:
    """That of the samples which have a `grade`, or of all. The ground between holes may bend with a `body`."""

    def __init__(
        self, samples: Samples, grade: str | None, max_distance: float | None, grid: Grid, body: Wireframe | None
    ) -> None:
        rows = np.arange(len(samples.points)) if grade is None else samples.assays(grade, weighted=False).rows
        points = samples.points[rows]
        if max_distance is None and np.ptp(points, axis=0).max() == 0:
            raise InputError("All the samples are at one place, so they have no spacing. State max_distance.")
        self.hole_names = samples.scalars("hole")[rows] if "hole" in samples else None
        self.holes = Holes(points, self.hole_names)
        # One layer of blocks on 2-D data is a map, in which elevations play no part.
        self.axes = 2 if is_flat(points) and grid.shape[2] == 1 else 3
        self.tree = cKDTree(points[:, : self.axes], compact_nodes=False)
        self.body = None if body is None else Inside(solids.capped(body.cleaned))
        self._max_distance = max_distance

    @cached_property
    def _drilled(self) -> DrilledGround:
        return DrilledGround(self.holes, self.axes, None if self.body is None else self.body.solid)

    @property
    def between_holes(self) -> Region:
        return BetweenHoles(self._drilled)

    @property
    def region(self) -> Region:
        """The ground that may be reported."""
        if self._max_distance is None:
            return WithinReach(self._drilled)
        return WithinDistance(self.tree, self._max_distance)
