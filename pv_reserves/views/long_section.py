"""The long section of a thin, steep body: all of it, projected onto the upright plane along its strike."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Assays
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.overview import PAGE_WIDTH
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import bounds_of
from pv_reserves.views.sections import COORDINATES, draw_blocks, draw_legend
from pv_reserves.views.slicing import SQUARE
from pv_reserves.views.style import REFERENCE, styled
from pv_reserves.views.words import with_unit

LEAST_DIP = 45
THIN = 0.3
"""A sheet spreads across its plane by at most this share of its lesser spread within it."""


class Sheet(NamedTuple):
    """A body in a grid's local frame. It is gathered into lines of blocks that cross it."""

    grid: Grid
    rows: Array  # the blocks that it is in
    shares: Array  # of each of those
    along: int  # the horizontal axis of the grid that is nearest to the strike
    strike: Array  # the unit vector in plan that points the same way as that axis
    lines: Array  # the line of each block
    places: Array  # the index along the strike, and the bench, of each line

    def means(self, values: Array) -> Array:
        """Average one value for each block of the model along each line."""
        content = np.bincount(self.lines, np.nan_to_num(values[self.rows]) * self.shares)
        return content / np.bincount(self.lines, self.shares)

    @property
    def widths(self) -> Array:
        """The level width of the body in each line, square to its strike."""
        return np.bincount(self.lines, self.shares) * self.grid.size[1 - self.along] * self.strike[self.along]


def steep_sheet(layout: Layout, shares: Array) -> Sheet | None:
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
    numbers, lines = np.unique(indices[:, along] * grid.shape[2] + indices[:, 2], return_inverse=True)
    places = np.column_stack(np.divmod(numbers, grid.shape[2]))
    return Sheet(grid, rows, shares[rows], along, strike * np.sign(strike[along]), lines, places)


def long_section(blocks: Blocks, sheet: Sheet, grades: Array, assays: Assays, scale: Scale) -> Figure:
    """Draw the mean grade across the body beside its width, with the middle of each intercept."""
    grid = blocks.grid
    unit = blocks.metadata["length_unit"]
    start = grid.start(sheet.along)
    corners = (start, grid.origin[2]) + (sheet.places[:, None] + 0.5 + SQUARE) * grid.size[[sheet.along, 2]]
    x_limits, z_limits = bounds_of(corners.reshape(-1, 2)).T
    width_scale = Scale.for_values(with_unit("Width", unit), sheet.widths, {})
    places, intercept_grades = _intercepts(assays)
    dots = start + grid.to_local(places)[:, sheet.along], places[:, 2]
    x_name = COORDINATES[sheet.along] if np.allclose(grid.direction, np.eye(3)) else "Distance from the corner"
    # Along a strike that is oblique to the grid, a metre of the axis is more than a metre of the body.
    aspect = float(sheet.strike[sheet.along])
    height = float(np.clip(4.2 * aspect * np.ptp(z_limits) / np.ptp(x_limits) + 1, 2.6, 6))

    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
        of_grade, of_width = figure.subplots(1, 2)
        colours = {"cmap": scale.colours.with_extremes(bad="none"), "norm": scale.norm}
        draw_blocks(of_grade, corners, scale.places(sheet.means(grades)), scale)
        of_grade.scatter(*dots, 24, scale.places(intercept_grades), edgecolors="white", linewidths=0.8, **colours)
        draw_legend(figure, scale, ax=of_grade, shrink=0.8)
        draw_blocks(of_width, corners, width_scale.places(sheet.widths), width_scale)
        of_width.scatter(*dots, 6, REFERENCE, linewidths=0)
        draw_legend(figure, width_scale, ax=of_width, shrink=0.8)
        for axes, title in ((of_grade, "Long section: grade"), (of_width, "Long section: width")):
            axes.set(xlim=x_limits, ylim=z_limits, aspect=aspect)
            axes.set(xlabel=with_unit(x_name, unit), ylabel=with_unit(COORDINATES[2], unit))
            axes.set_title(title)
            axes.ticklabel_format(useOffset=False, style="plain")
            axes.locator_params(nbins=4)
            axes.grid(False)
    return figure


def _intercepts(assays: Assays) -> tuple[Array, Array]:
    """The mean place and the mean grade of the samples of each hole."""
    if assays.holes is None:
        return assays.points, assays.values
    _, hole, counts = np.unique(assays.holes, return_inverse=True, return_counts=True)
    places = np.column_stack([np.bincount(hole, coordinates) / counts for coordinates in assays.points.T])
    return places, np.bincount(hole, assays.values) / counts
