"""The long section of a thin, steep body: all of it, projected onto the upright plane along its strike."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Assays
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.page import FOR_AXIS, FOR_COORDINATES, FOR_LEGEND, FOR_TITLE, GAP, PAGE_WIDTH, Box
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import bounds_of
from pv_reserves.views.sections import (
    BORDER,
    COORDINATES,
    colours_of,
    draw_blocks,
    draw_legend,
    mark_coordinates,
    points_per_unit,
)
from pv_reserves.views.slicing import SQUARE
from pv_reserves.views.style import REFERENCE, styled
from pv_reserves.views.words import with_unit

LEAST_DIP = 45
THIN = 0.3
"""A sheet spreads across its plane by at most this share of its lesser spread within it."""

NEARLY_ALONG = np.cos(np.radians(10))
"""A strike this near to north or to east is measured in northings or eastings."""

LONG = 2.5
"""A body that is this many times longer than it is high gets the full width of the page for each picture."""

NO_HOLES = np.empty((0, 3))


class SteepSheet(NamedTuple):
    """A body in a grid's local frame. It is gathered into lines of blocks that cross it."""

    grid: Grid
    rows: Array  # the blocks that it is in
    shares: Array  # of each of those
    along: int  # the horizontal axis of the grid that is nearest to the strike
    strike: Array  # the unit vector in plan that points the same way as that axis
    lean: float  # how far the body moves along the other horizontal axis, for each unit of height
    lines: Array  # the line of each block
    places: Array  # the index along the strike, and the bench, of each line

    def means(self, values: Array) -> Array:
        """Average one value for each block of the model along each line."""
        content = np.bincount(self.lines, np.nan_to_num(values[self.rows]) * self.shares)
        return content / np.bincount(self.lines, self.shares)

    def along_strike(self, on_axis: Array, height: Array) -> Array:
        """Turn local coordinates on the body into a distance along its strike, but for a constant.

        The lines are oblique to the strike, so each bench must be shifted, or a level body would seem to plunge.
        """
        return on_axis / self.strike[self.along] + height * self.lean * self.strike[1 - self.along]

    @property
    def widths(self) -> Array:
        """The level width of the body in each line, square to its strike."""
        return np.bincount(self.lines, self.shares) * self.grid.size[1 - self.along] * self.strike[self.along]


def steep_sheet(layout: Layout, shares: Array) -> SteepSheet | None:
    """Fit a plane to the shares of the blocks that a body fills. Return nothing unless it is thin and steep."""
    grid = layout.grid
    rows = np.flatnonzero(shares > 0)
    if len(rows) < 4 or grid.shape[2] == 1:
        return None
    indices = layout.indices(rows)
    variances, directions = np.linalg.eigh(np.cov((indices * grid.size).T, aweights=shares[rows], bias=True))
    east, north, up = directions[:, 0]
    if variances[0] >= THIN**2 * variances[1] or abs(up) > np.cos(np.radians(LEAST_DIP)):
        return None
    strike = np.array([north, -east]) / np.hypot(east, north)
    along = int(np.abs(strike).argmax())
    lean = float(-up / (east, north)[1 - along])
    numbers, lines = np.unique(indices[:, along] * grid.shape[2] + indices[:, 2], return_inverse=True)
    places = np.column_stack(np.divmod(numbers, grid.shape[2]))
    return SteepSheet(grid, rows, shares[rows], along, strike * np.sign(strike[along]), lean, lines, places)


def long_section(
    blocks: Blocks, sheet: SteepSheet, grades: Array, assays: Assays, scale: Scale, barren: Array = NO_HOLES
) -> Figure:
    """Draw the mean grade across the body beside its width, with the pierce points of intercepts and `barren` holes."""
    unit = blocks.metadata["length_unit"]
    places, intercept_grades = _intercepts(assays)
    corners, dots, x_name = _on_paper(sheet, sheet.grid.to_local(places))
    x, z = dots.T
    crosses = _on_paper(sheet, sheet.grid.to_local(barren))[1]
    frame = bounds_of(np.vstack([corners.reshape(-1, 2), crosses]))
    if len(crosses):
        frame += BORDER * np.ptp(frame, axis=0).max() * np.array([[-1], [1]])
    width_scale = _width_scale(sheet.widths, unit)

    with styled():
        figure, panes = _page_for(frame)
        of_grade, of_width = (pane.without(right=FOR_LEGEND - GAP).labelled_axes(figure) for pane in panes)
        # The dots of a closely drilled body shrink, to cover at most about a tenth of it.
        area = np.ptp(frame, axis=0).prod() * points_per_unit(of_grade, frame) ** 2
        size = float(np.clip(0.1 * area / max(len(dots), 1), 2, 24))
        draw_blocks(of_grade, corners, scale.places(sheet.means(grades)), scale)
        rims: dict[str, Any] = {"edgecolors": "white", "linewidths": size**0.5 / 6}
        of_grade.scatter(x, z, size, scale.places(intercept_grades), **rims, **colours_of(scale))
        draw_blocks(of_width, corners, width_scale.places(sheet.widths), width_scale)
        of_width.scatter(x, z, size / 4, REFERENCE, linewidths=0)
        for axes, title in ((of_grade, "Long section: grade"), (of_width, "Long section: width")):
            axes.scatter(crosses[:, 0], crosses[:, 1], size, REFERENCE, marker="x", linewidths=0.7)
            axes.set(xlim=frame[:, 0], ylim=frame[:, 1], aspect="equal")
            axes.set(xlabel=with_unit(x_name, unit), ylabel=with_unit(COORDINATES[2], unit))
            axes.set_title(title)
            mark_coordinates(axes, frame)
        for pane, legend in zip(panes, (scale, width_scale), strict=True):
            draw_legend(pane.legend_axes(figure), legend)
    return figure


def _on_paper(sheet: SteepSheet, local: Array) -> tuple[Array, Array, str]:
    """Return the corners of each line of blocks, the places of some points, and the name of the horizontal axis."""
    grid = sheet.grid
    size = grid.size[[sheet.along, 2]]
    corners = (sheet.places[:, None] + 0.5 + SQUARE) * size
    dots = local[:, [sheet.along, 2]]
    if np.allclose(grid.direction, np.eye(3)) and sheet.strike[sheet.along] > NEARLY_ALONG:
        start, name = grid.origin[sheet.along], COORDINATES[sheet.along]
    else:
        corners[..., 0] = sheet.along_strike(corners[..., 0], corners[..., 1].mean(axis=1, keepdims=True))
        dots[:, 0] = sheet.along_strike(*dots.T)
        east, north = grid.direction[:2, :2] @ sheet.strike
        azimuth = round(np.degrees(np.arctan2(east, north))) % 360
        start, name = -corners[..., 0].min(), f"Distance along strike, towards {azimuth:03}°"
    return corners + (start, grid.origin[2]), dots + (start, grid.origin[2]), name


def _page_for(frame: Array) -> tuple[Figure, list[Box]]:
    """Make a figure with two panes: one above the other for a long body, and else side by side."""
    length, height = np.ptp(frame, axis=0)
    is_long = length > LONG * height
    inches = PAGE_WIDTH / (1 if is_long else 2) - FOR_COORDINATES - FOR_LEGEND
    pane_height = float(np.clip(inches * height / length + FOR_AXIS + FOR_TITLE, 2.3, 6))
    figure = Figure(figsize=(PAGE_WIDTH, pane_height * (2 if is_long else 1)))
    return figure, Box.of(figure).rows(1, 1) if is_long else Box.of(figure).columns(1, 1)


def _width_scale(widths: Array, unit: str | None) -> Scale:
    """Even steps from nothing, in colours that cannot be taken for grades."""
    breaks = np.asarray(MaxNLocator(8, steps=[1, 2, 5]).tick_values(0, np.quantile(widths, 0.99)))[1:]
    colours = colormaps["Blues"](np.linspace(0.1, 0.9, len(breaks) + 1))
    return Scale(with_unit("Width", unit), breaks, palette=tuple(map(to_hex, colours)))


def _intercepts(assays: Assays) -> tuple[Array, Array]:
    """The mean place and the mean grade of the samples of each hole."""
    if assays.holes is None:
        return assays.points, assays.values
    _, hole, counts = np.unique(assays.holes, return_inverse=True, return_counts=True)
    places = np.column_stack([np.bincount(hole, coordinates) / counts for coordinates in assays.points.T])
    return places, np.bincount(hole, assays.values) / counts
