"""The charts of the variogram editor. The pairs are counted again only when a direction or a lag changes."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.filters import ExperimentalVariogram
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.samples import Samples
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.geometry import Triple, axes, is_flat, reduction
from pv_reserves.geostats.spatial.spacing import closest_spacing, rounded
from pv_reserves.geostats.validation.statistics import weighted_means
from pv_reserves.geostats.variography.fitting import default_reach
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.geostats.variography.variogram_map import Map, variogram_map
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.diagrams import Curve, Diagram, Disc
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.words import with_unit

AXES = ("Major", "Minor", "Third")
PLANES = ("plan", "major and minor axes", "major and third axes", "minor and third axes")
RINGS, SECTORS = 8, 12
FEW_PAIRS = 30
"""A lag with fewer pairs is drawn in grey."""


class Lags(NamedTuple):
    length: float  # along the major and minor axes
    third: float  # along the third axis, where ranges are short
    number: int = 15
    cone: float = 22.5  # the half-angle in degrees


def angles_of_model(model: Variogram) -> Triple:
    return model.structures[-1].angles if model.structures else (0.0, 0.0, 0.0)


class VariogramCharts:
    def __init__(self, samples: Any, array: str) -> None:
        self.samples = Samples(samples)
        self.assays = self.samples.assays(array)
        self.variance = float(weighted_moments(self.assays.values, self.assays.weights)[1])
        self.is_flat = is_flat(self.assays.points)
        self.reach = float(default_reach(self.assays.points))
        self._array = array
        self._unit = self.samples.metadata["length_unit"]
        self._pairs = lru_cache(32)(self._count_pairs)

    def usual_lags(self, model: Variogram) -> Lags:
        count = Lags._field_defaults["number"]
        length = rounded(self.reach / count, 2) or 1.0
        third = 1.5 * max((structure.ranges[2] for structure in model.structures), default=self.reach) / count
        return Lags(length, min(length, rounded(max(third, closest_spacing(self.assays.points)), 2)))

    def _count_pairs(self, **parameters: Any) -> Table:
        return Table(ExperimentalVariogram(grade=self._array, **parameters)(self.samples.vtk))

    def along_axes(self, model: Variogram, lags: Lags) -> list[Diagram]:
        units = axes(angles_of_model(model))
        units = np.where(units[:, 2:] > 1e-9, -units, units)  # Each axis is named by its end that points down.
        azimuths = (np.degrees(np.arctan2(units[:, 0], units[:, 1])).round(6) % 360).tolist()
        dips = (np.degrees(np.arcsin(np.clip(units[:, 2], -1, 1))).round(6) + 0.0).tolist()
        diagrams = []
        for numbers, lag in (((0, 1), lags.length), ((2,), lags.third))[: 1 if self.is_flat else 2]:
            table = self._pairs(
                azimuths=tuple(azimuths[n] for n in numbers),
                dips=tuple(dips[n] for n in numbers),
                rule="cone",
                dip_tolerance=lags.cone,
                lag=lag,
                lags=lags.number,
            )
            for direction, n in enumerate(numbers):
                title = f"{AXES[n]} axis: azimuth {azimuths[n]:03.0f}°, dip {round(dips[n])}°"
                rows = table["direction"] == direction
                diagrams.append(
                    self._diagram(title, table, rows, model, units[n : n + 1], lag * lags.number, SERIES[n])
                )
        return diagrams

    def down_the_holes(self, model: Variogram) -> list[Diagram]:
        """The model is averaged over the directions of the holes."""
        if not len(self._hole_directions):
            return []
        table = self._pairs(rule="downhole")
        reach = np.nanmax(table["distance"], initial=1)
        return [self._diagram("Down the holes", table, slice(None), model, self._hole_directions, reach, SERIES[3])]

    @cached_property
    def _hole_directions(self) -> Array:
        holes = self.assays.holes
        if holes is None:
            return np.zeros((0, 3))
        order = np.argsort(holes, kind="stable")
        steps = np.diff(self.assays.points[order], axis=0)[np.diff(holes[order]) == 0]
        steps = steps[steps.any(axis=1)]
        steps = steps[:: len(steps) // 50 + 1]
        return steps / np.linalg.norm(steps, axis=1, keepdims=True)

    def _diagram(
        self, title: str, table: Table, rows: Any, model: Variogram, units: Array, reach: float, colour: str
    ) -> Diagram:
        distance, gamma, pairs = (table[name][rows] for name in ("distance", "gamma", "pairs"))
        lengths = np.linspace(reach * 1e-4, max(reach, np.nanmax(distance, initial=0)), 80)
        modelled = model.gamma(lengths[:, None, None] * units).mean(axis=1)
        notes = [f"{count / 1000:.0f}k" if count >= 10_000 else str(count) for count in pairs.tolist()]
        # A wild lag of a few pairs would squash all the others, so it is left above the chart's top edge.
        is_sure = pairs >= FEW_PAIRS
        top = max(1.3 * self.variance, model.sill, gamma[is_sure].max(initial=0))
        curves = [
            Curve(np.array([0, lengths[-1]]), np.full(2, self.variance), REFERENCE, style="dashed"),
            Curve(lengths, modelled, colour),
            Curve(distance, np.where(is_sure, gamma, np.nan), colour, style="points", notes=notes),
            Curve(distance, np.where(~is_sure & (gamma <= top), gamma, np.nan), "#b4bac1", style="points", notes=notes),
        ]
        return Diagram(title, with_unit("Distance", self._unit), "Variogram, with pair counts", curves)

    @cached_property
    def _map(self) -> Map:
        points = self.assays.points
        return variogram_map(points - points[0], self.assays.values, self.assays.weights, np.eye(3) / self.reach)

    def map(self, model: Variogram, plane: str, cone: float) -> Disc:
        """The pairs within the angle `cone` of a plane."""
        if plane == "plan":
            frame, names = np.eye(3), ("E", "N")
        else:
            first, second = [n for n, name in enumerate(AXES) if name.lower() in plane]
            frame = axes(angles_of_model(model))[[first, second, 3 - first - second]]
            names = AXES[first].lower(), AXES[second].lower()
        right, up, out = frame @ self._map.lags.T
        radius = np.hypot(right, up)
        near = np.abs(out) <= np.tan(np.radians(min(cone, 89))) * radius
        rings = np.minimum(RINGS * radius / self.reach, RINGS - 1).astype(int)
        sectors = np.rint(np.arctan2(up, right) / np.pi * SECTORS).astype(int) % SECTORS
        cells = (rings * SECTORS + sectors)[near]
        values = weighted_means(cells, self._map.gamma[near], self._map.weights[near], RINGS * SECTORS)

        around = np.linspace(0, 2 * np.pi, 73)
        units = np.column_stack([np.cos(around), np.sin(around)]) @ frame[:2]
        ranges = [1 / np.linalg.norm(units @ reduction(s.ranges, s.angles).T, axis=1) for s in model.structures]
        outline = np.max([np.zeros(len(around)), *ranges], axis=0) / self.reach
        note = f"Out to {self.reach:.0f} {self._unit or 'units'}. The line is the model's range"
        return Disc(f"Map: {plane}", values.reshape(RINGS, SECTORS) / self.variance, outline, *names, note)
