"""Sections through a block model, in any direction. The explorer and the book of sections draw the same ones.

A place on a section has two coordinates on the paper: how far it is to the right, and how far up.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.checks import ANY, choice
from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.geometry import COINCIDENT, Grid, power_of_ten
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.layers import in_layer

ACROSS_STRIKE = "across strike"
PLAN = "plan"
DIRECTIONS = (ACROSS_STRIKE, "along strike", "north-south", "east-west", PLAN)
MODEL_AXES = ("x", "y", "z")
COMPASS = {0: "north", 90: "east", 180: "south", 270: "west"}
EAST, NORTH, UP = np.eye(3)
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


def checked_direction(direction: str | float) -> str | float:
    """A direction is one of our names, or the azimuth along which the sections run."""
    if isinstance(direction, str):
        return choice("The direction of a section", direction, (*DIRECTIONS, *MODEL_AXES))
    return ANY.one("The azimuth of a section", direction)


def strike_of(grid: Grid, points: Array) -> float:
    """The azimuth along which a body is level, if it is a dipping sheet, or else that in which it is longest.

    A body without a clear direction, or with one near an axis of the model, gets that axis.
    """
    of_model = float(np.degrees(np.arctan2(grid.direction[0, 1], grid.direction[1, 1])))
    spread = np.cov(points.T, bias=True)
    variances, axes = np.linalg.eigh(spread)
    in_plan, level_axes = np.linalg.eigh(spread[:2, :2])
    is_dipping_sheet = variances[0] < 0.3 * variances[1] and abs(axes[2, 0]) < np.cos(np.radians(15))
    if is_dipping_sheet:
        east, north = axes[1, 0], -axes[0, 0]
    elif in_plan[1] > 1.3 * in_plan[0]:
        east, north = level_axes[:, 1]
    else:
        return of_model % 180
    strike = float(np.degrees(np.arctan2(east, north)))
    off_axis = (strike - of_model + 45) % 90 - 45
    return (strike - off_axis if abs(off_axis) < 10 else 5 * round(strike / 5)) % 180


@dataclass(frozen=True, eq=False)
class Series:
    """Parallel sections through a whole model, about one block apart. The vectors are in world coordinates."""

    grid: Grid
    right: Array
    up: Array
    normal: Array
    levels: Array  # how far each section is along the normal
    step: float

    @classmethod
    def of(cls, grid: Grid, direction: str | float, strike: float) -> "Series":
        is_tilted = abs(grid.direction[2, 2]) < 1 - 1e-9
        if direction in MODEL_AXES:
            axis = MODEL_AXES.index(str(direction))
            right, up = (EAST, NORTH) if axis == 2 and not is_tilted else np.delete(grid.direction.T, axis, 0)
            return cls._facing(grid, right, up, grid.direction[:, axis])
        if is_tilted:
            raise InputError("The block model is tilted, so it can be cut only along its axes: 'x', 'y' or 'z'.")
        if direction == PLAN:
            return cls._facing(grid, EAST, NORTH, UP)
        named = {ACROSS_STRIKE: (strike + 90) % 180, "along strike": strike, "north-south": 0, "east-west": 90}
        angle = np.radians(named[direction] if isinstance(direction, str) else direction)
        right = np.array([np.sin(angle), np.cos(angle), 0]).round(14)
        normal = np.cross(right, UP)
        return cls._facing(grid, right, UP, normal * np.sign(normal[np.abs(normal).argmax()]))

    @classmethod
    def _facing(cls, grid: Grid, right: Array, up: Array, normal: Array) -> "Series":
        axis = _axis_along(grid, normal)
        sides = (normal @ grid.direction) * grid.size * grid.shape
        low, high = grid.origin @ normal + np.array([sides[sides < 0].sum(), sides[sides > 0].sum()])
        if axis is None:
            step = float(grid.size[:2].min())
            levels = (np.arange(np.ceil(low / step - 0.5), np.floor(high / step - 0.5) + 1) + 0.5) * step
        else:
            step = float(grid.size[axis])
            levels = low + (np.arange(grid.shape[axis]) + 0.5) * step
        return cls(grid, right, up, normal, levels, step)

    @property
    def is_plan(self) -> bool:
        return bool(abs(self.normal[2]) > 1 - 1e-9)

    @property
    def towards_eye(self) -> Array:
        return np.cross(self.right, self.up)

    def on_paper(self, points: Array) -> Array:
        return points @ np.column_stack([self.right, self.up])

    def numbers(self, points: Array) -> Array:
        """The nearest section to each point, counted from 0."""
        return np.clip(np.rint((points @ self.normal - self.levels[0]) / self.step), 0, len(self.levels) - 1).astype(
            int
        )

    def number_at(self, share: float) -> int:
        """The section that is a share of the way through the model."""
        return min(int(share * len(self.levels)), len(self.levels) - 1)

    def share_of(self, number: int) -> float:
        return (number + 0.5) / len(self.levels)

    def section(self, number: int) -> "Section":
        return Section(self, float(self.levels[number]))


def _axis_along(grid: Grid, normal: Array) -> int | None:
    local = np.abs(normal @ grid.direction)
    return int(local.argmax()) if local.max() > 1 - 1e-12 else None


class Tick(NamedTuple):
    place: float
    label: str


class Section(NamedTuple):
    series: Series
    level: float

    def in_world(self, paper: Array) -> Array:
        series = self.series
        return paper @ np.array([series.right, series.up]) + self.level * series.normal

    def describe(self, middle: Array, unit: str | None) -> str:
        """Say where it is. An oblique section is named by its nearest point to the `middle` of the deposit."""
        series = self.series
        point = self.in_world(series.on_paper(middle))
        east, north, up = (f"{round(value, 2):,.10g}" for value in point)
        if series.is_plan:
            return f"Plan at elevation {up} {unit or ''}".rstrip() if series.grid.shape[2] > 1 else "Plan"
        away = -series.towards_eye
        bearing = round(float(np.degrees(np.arctan2(away[0], away[1]))), 6) % 360
        if bearing not in COMPASS or abs(away[2]) > 1e-9:
            return f"Section through {point[0]:,.0f} E, {point[1]:,.0f} N, looking towards {bearing:03.0f}°"
        place = f"{east} E" if bearing % 180 else f"{north} N"
        return f"Section at {place}, looking {COMPASS[int(bearing)]}"

    def blocks(self, layout: Layout) -> tuple[Array, Array]:
        """The rows of the blocks that the section cuts, and the four corners of each cut on the paper."""
        grid = layout.grid
        axis = _axis_along(grid, self.series.normal)
        if axis is None:
            return self._oblique_cuts(layout)
        layer = int(grid.to_local(self.level * self.series.normal)[axis] // grid.size[axis])
        rows = np.flatnonzero(in_layer(layout, axis, layer))
        sides = np.delete((grid.direction * grid.size).T, axis, 0)
        centres = self.series.on_paper(grid.to_world(layout.centres(rows)))
        return rows, centres[:, None] + self.series.on_paper(SQUARE @ sides)

    def _oblique_cuts(self, layout: Layout) -> tuple[Array, Array]:
        """An upright section crosses the same columns of blocks in every bench."""
        grid = layout.grid
        columns, middles, widths = self._crossed_columns()
        benches, column_of_row = np.divmod(layout.cells, grid.shape[0] * grid.shape[1])
        piece_of_row = Layout(grid, columns).rows_of(column_of_row)
        rows = np.flatnonzero(piece_of_row >= 0)
        pieces = piece_of_row[rows]
        height = grid.direction[2, 2] * grid.size[2]
        centres = np.column_stack([middles[pieces], grid.origin[2] + (benches[rows] + 0.5) * height])
        sizes = np.column_stack([widths[pieces], np.full(len(rows), height)])
        return rows, centres[:, None] + SQUARE * sizes[:, None]

    def _crossed_columns(self) -> tuple[Array, Array, Array]:
        """The cells of the first bench that are cut, in increasing order, and the middle and width of each cut."""
        grid = self.series.grid
        start = grid.to_local(self.level * self.series.normal)[:2]
        heading = (self.series.right @ grid.direction)[:2]
        faces = [(np.arange(grid.shape[axis] + 1) * grid.size[axis] - start[axis]) / heading[axis] for axis in (0, 1)]
        crossings = np.unique(np.concatenate(faces))
        middles, widths = (crossings[1:] + crossings[:-1]) / 2, np.diff(crossings)
        indices = np.floor((start + middles[:, None] * heading) / grid.size[:2]).astype(np.int64)
        # Where the section passes through a corner, rounding leaves a sliver that could be in any of four columns.
        pieces = np.flatnonzero(((indices >= 0) & (indices < grid.shape[:2])).all(axis=1) & (widths > COINCIDENT))
        columns, order = np.unique(indices[pieces] @ (1, grid.shape[0]), return_index=True)
        return columns, middles[pieces[order]], widths[pieces[order]]

    def clipped(self, segments: Array, corridor: float) -> tuple[Array, Array]:
        """Cut `segments` of (count, 2, 3) to a corridor of this whole width around the section.

        Returns the numbers of those that are in it, the farthest from the viewer first, and their ends on the paper.
        """
        offsets = segments @ self.series.normal - self.level
        half = corridor / 2
        kept = np.flatnonzero((offsets.min(axis=1) < half) & (offsets.max(axis=1) >= -half))
        kept = kept[np.argsort(segments[kept].mean(axis=1) @ self.series.towards_eye, kind="stable")]
        offsets, ends = offsets[kept], self.series.on_paper(segments[kept])
        rise = np.diff(offsets, axis=1)
        shares = (np.clip(offsets, -half, half) - offsets[:, :1]) / np.where(rise == 0, 1, rise)
        shares = np.where(rise == 0, (0, 1), shares)
        return kept, ends[:, :1] + shares[..., None] * np.diff(ends, axis=1)

    def outline(self, surface: Any) -> Array:
        """The segments in which a surface meets the section, on the paper."""
        return self.series.on_paper(trace_of(surface, self.series.normal, self.level * self.series.normal))

    def ticks(self, window: Array, unit: str | None) -> tuple[list[Tick], list[Tick]]:
        """Round coordinates along the bottom and up the side of a window, which is its two corners on the paper."""
        step = round_length(np.ptp(window, axis=0).max() / 4.5)
        corner = self.in_world(window[0])
        found = []
        for side, heading in enumerate((self.series.right, self.series.up)):
            axis = int(np.abs(heading).argmax())
            low, high = sorted(corner[axis] + np.array([0, np.ptp(window[:, side])]) * heading[axis])
            values = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0
            places = window[0, side] + (values - corner[axis]) / heading[axis]
            letter = ("E", "N", unit or "")[axis]
            found.append([Tick(at, f"{value:,.10g} {letter}") for at, value in zip(places, values, strict=True)])
        return found[0], found[1]


def sides_of(corners: Array) -> Array:
    """The four segments around each of some blocks."""
    return np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2, 2)


def rim_of(corners: Array) -> Array:
    """The sides that only one of these blocks has."""
    sides = sides_of(corners)
    if not len(sides):
        return sides
    across, upwards = np.round(sides.mean(axis=1) - sides[0, 0], 4).T
    _, first, counts = np.unique(across + 1j * upwards, return_index=True, return_counts=True)
    return sides[first[counts == 1]]


def trace_of(surface: Any, normal: Array, origin: Array) -> Array:
    """The segments, as (count, 2, 3), in which a surface meets a plane."""
    trace = surface.slice(normal=normal, origin=origin)
    if trace.n_points == 0:
        return np.zeros((0, 2, 3))
    return np.asarray(trace.points, float)[trace.lines.reshape(-1, 3)[:, 1:]]


def round_length(most: float) -> float:
    """The longest of 1, 2 and 5 times a power of ten that is not over `most`."""
    decade = power_of_ten(most)
    return max(size * decade for size in (1, 2, 5) if size == 1 or size * decade <= most)
