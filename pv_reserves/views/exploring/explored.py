"""All that there is to look at: the results, the drilling and the surfaces."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Located, Samples
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.classes import CLASS_GROUPS
from pv_reserves.views.drilling import Segments, segments_of
from pv_reserves.views.exploring.method import WHOLE, Method, union_of
from pv_reserves.views.scene import model_bounds
from pv_reserves.views.sections import GROUND, OUTLINES
from pv_reserves.views.slicing import Series, strike_of

ENOUGH_POINTS = 20_000


@dataclass(frozen=True)
class ExploredModel:
    methods: Mapping[str, Method]
    drilling: Located | None = None  # The drillholes, or else the samples.
    composites: Mapping[str, Samples] = field(default_factory=dict)  # The declustered samples of each domain.
    solids: Mapping[str, Any] = field(default_factory=dict)
    topography: Any | None = None
    title: str = ""
    _series: dict[str | float, tuple[Series, Array]] = field(default_factory=dict, init=False)

    @property
    def main_method(self) -> str:
        return "simulation" if "simulation" in self.methods else list(self.methods)[-1]

    @property
    def blocks(self) -> Blocks:
        """The model of the first domain. All have the same grid."""
        return next(iter(self.methods[self.main_method].parts.values())).blocks

    @property
    def grid(self) -> Grid:
        return self.blocks.grid

    @property
    def is_flat(self) -> bool:
        return self.grid.shape[2] == 1

    @property
    def length_unit(self) -> str | None:
        return self.blocks.metadata["length_unit"]

    @property
    def domains(self) -> list[str]:
        return [name for name in self.methods[self.main_method].parts if name != WHOLE]

    @property
    def metals(self) -> list[str]:
        """The other metals, which a method may lack."""
        return list(self.methods[self.main_method].others)

    @property
    def most_realizations(self) -> int:
        return max(method.realizations for method in self.methods.values())

    @property
    def line_colours(self) -> dict[str, str]:
        """The legend of the surfaces that a section cuts."""
        colours = {name or "domain": OUTLINES[number % len(OUTLINES)] for number, name in enumerate(self.solids)}
        return colours if self.topography is None else colours | {"topography": GROUND}

    @cached_property
    def categories(self) -> list[str]:
        """The classes that some ground has."""
        parts = self.methods[self.main_method].parts.values()
        if not all("class" in part.blocks and part.blocks["class"].dtype.kind in "iuf" for part in parts):
            return []
        present = {code for part in parts for code in np.unique(part.blocks["class"][part.rows])}
        return [name for name, codes in CLASS_GROUPS.items() if present.issuperset(codes)]

    @cached_property
    def layout(self) -> Layout:
        """The blocks that any method has estimated."""
        return union_of([method.layout for method in self.methods.values()])

    @cached_property
    def centres(self) -> Array:
        return self.grid.to_world(self.layout.centres())

    @cached_property
    def bounds(self) -> Array:
        return model_bounds(self.methods[self.main_method].layout, None, self.drilling)

    @cached_property
    def segments(self) -> Segments | None:
        return None if self.drilling is None else segments_of(self.drilling)

    @cached_property
    def strike(self) -> float:
        return strike_of(self.grid, self.centres[:: 2 * (self.layout.count // (2 * ENOUGH_POINTS)) + 1])

    def series(self, direction: str | float) -> Series:
        return self._cut(direction)[0]

    def near_blocks(self, direction: str | float) -> Array:
        """The sections that pass near enough to an estimated block to cut it, in increasing order."""
        series, nearest = self._cut(direction)
        half_block = np.abs(series.normal @ self.grid.direction) @ self.grid.size / 2
        reach = int(half_block / series.step + 0.5)
        return np.unique(np.clip(nearest[:, None] + np.arange(-reach, reach + 1), 0, len(series.levels) - 1))

    def occupied(self, direction: str | float) -> tuple[int, int]:
        """The first and the last section that have estimated blocks."""
        _, nearest = self._cut(direction)
        return int(nearest[0]), int(nearest[-1])

    def _cut(self, direction: str | float) -> tuple[Series, Array]:
        """The series, and those of its sections that are the nearest to any block."""
        if direction not in self._series:
            series = Series.of(self.grid, direction, self.strike)
            self._series[direction] = series, np.flatnonzero(np.bincount(series.numbers(self.centres)))
        return self._series[direction]

    def window(self, series: Series) -> Array:
        """The two corners on the paper of what every section of a series must hold."""
        paper = series.on_paper(self.centres)
        margin = 0.04 * np.ptp(paper, axis=0).max() + self.grid.size.max()
        window = np.array([paper.min(axis=0) - margin, paper.max(axis=0) + margin])
        if series.up[2] == 1:
            window[1, 1] = max(window[1, 1], self.bounds[1, 2])  # The collars may be far above the blocks.
        return window

    @cached_property
    def _near_points(self) -> Array:
        assert self.drilling is not None
        points = self.drilling.points
        return points[((points >= self.bounds[0]) & (points <= self.bounds[1])).all(axis=1)]

    def usual_corridor(self, series: Series) -> float:
        """A plan shows its own bench. A section reaches half way to the next line of holes on each side."""
        if series.is_plan:
            return np.inf if self.is_flat else series.step
        return max(series.step, self._drill_spacing)

    @cached_property
    def _drill_spacing(self) -> float:
        if self.drilling is None or len(self._near_points) < 4 or not np.ptp(self._near_points, axis=0).any():
            return 0.0
        return rounded(sparse_spacing(self._near_points[:: len(self._near_points) // ENOUGH_POINTS + 1]), 2)
