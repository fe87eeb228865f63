"""What the pictures of a study show, and where they look."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Assays, Drillholes, Samples
from pv_reserves.geostats.spatial import reach
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.layers import in_layer, richest_layer
from pv_reserves.views.scale import Scale
from pv_reserves.views.slicing import trace_of


class Contents(NamedTuple):
    """What a layer of blocks holds. The segments are in the grid's local frame."""

    rows: Array  # The blocks in the window.
    estimated: Array  # Those of them that have a grade.
    outlines: Array  # The segments in which the middle of the layer meets the solids.
    ground: Array  # The same for the topography.


@dataclass(frozen=True)
class Subject:
    """A block model's grades, and the data that they came from."""

    blocks: Blocks
    array: str
    samples: Samples
    holes: Drillholes | None
    grade: str
    scale: Scale
    cutoff: float
    solids: tuple[Any, ...] = ()  # The closed surfaces whose outlines the sections show.
    topography: Any | None = None

    def showing(self, array: str, grade: str, scale: Scale) -> "Subject":
        """Return the subject of another grade, whose pictures look at the same places."""
        other = replace(self, array=array, grade=grade, scale=scale)
        vars(other).update(window=self.window, in_window=self.in_window, _cuts=self._cuts, layers=self.layers)
        return other

    @cached_property
    def _cuts(self) -> dict[tuple[int, int], Contents]:
        return {}

    def contents(self, axis: int, layer: int) -> Contents:
        """Find what a layer holds. It is found once, because many pictures show the same layers."""
        if (axis, layer) not in self._cuts:
            grid = self.blocks.grid
            rows = np.flatnonzero(in_layer(self.blocks.layout, axis, layer) & self.in_window)
            normal = grid.direction[:, axis]
            middle = grid.origin + (layer + 0.5) * grid.size[axis] * normal

            def traces(surfaces: Sequence[Any]) -> Array:
                found = [trace_of(one, normal, middle) for one in surfaces if one is not None and grid.shape[2] > 1]
                return grid.to_local(np.concatenate([np.zeros((0, 2, 3)), *found]))

            estimated = rows[np.isfinite(self.values[rows])]
            self._cuts[axis, layer] = Contents(rows, estimated, traces(self.solids), traces([self.topography]))
        return self._cuts[axis, layer]

    @cached_property
    def values(self) -> Array:
        return self.blocks.scalars(self.array)

    @cached_property
    def metal(self) -> str:
        return self.samples.metal_of(self.grade)

    @cached_property
    def assays(self) -> Assays:
        return self.samples.assays(self.grade, weighted=False)

    @cached_property
    def window(self) -> Array:
        """The first and the last index, along each axis, of the estimated blocks in the drilled deposit.

        Blocks that only isolated scout holes inform are outside it.
        """
        grid = self.blocks.grid
        indices = self.blocks.layout.indices(np.flatnonzero(np.isfinite(self.values)))
        points, holes = self.assays.points, self.assays.holes
        if np.ptp(points, axis=0).max() > 0:
            drilled = grid.to_local(points[reach.supported(points, holes)])
            margin = reach.margin(points, holes) + grid.size
            centres = (indices + 0.5) * grid.size
            near = ((centres >= drilled.min(axis=0) - margin) & (centres <= drilled.max(axis=0) + margin)).all(axis=1)
            if near.any():
                indices = indices[near]
        return np.array([indices.min(axis=0), indices.max(axis=0)])

    @cached_property
    def in_window(self) -> Array:
        """Whether each block is in the window."""
        indices = self.blocks.layout.indices()
        return ((indices >= self.window[0]) & (indices <= self.window[1])).all(axis=1)

    @cached_property
    def layers(self) -> tuple[int, ...]:
        """The layer across each axis that holds the most drilled ore, counting only samples in estimated blocks."""
        grid = self.blocks.grid
        shown = np.where(self.in_window, self.values, np.nan)
        indices = np.floor(grid.to_local(self.assays.points) / grid.size).astype(int)
        rows = self.blocks.layout.rows_at(indices)
        inside = np.flatnonzero((rows >= 0) & np.isfinite(shown[rows]))
        grades = self.assays.values[inside]
        ore = grades > self.cutoff
        if not ore.any():
            return tuple(richest_layer(self.blocks.layout, shown, axis) for axis in range(3))
        # One freak assay must not choose the section.
        richness = np.minimum(grades[ore], np.quantile(grades[ore], 0.9)) - min(self.cutoff, 0)
        return tuple(int(np.bincount(layer, richness).argmax()) for layer in indices[inside][ore].T)
