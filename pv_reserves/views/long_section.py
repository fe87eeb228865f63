"""The long section of a thin, steep body: all of it, projected onto the upright plane along its strike."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Assays
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.overview import PAGE_WIDTH
from pv_reserves.views.scale import Scale
from pv_reserves.views.sections import COORDINATES, draw_legend
from pv_reserves.views.style import REFERENCE, styled
from pv_reserves.views.words import with_unit

LEAST_DIP = 45
THIN = 0.3
"""A sheet spreads across its plane by at most this share of its lesser spread within it."""


class Sheet(NamedTuple):
    """A body in a grid's local frame. It is gathered into rows of blocks that cross it."""

    shares: Array  # of each block
    along: int  # the horizontal axis of the grid that is nearest to the strike
    strike: Array  # the unit vector in plan that points the same way as that axis

    def gathered(self, grid: Grid, values: Array) -> Array:
        """Add up the values of each row, by position along the strike and by bench."""
        return values.reshape(grid.shape, order="F").sum(axis=1 - self.along)

    def widths(self, grid: Grid) -> Array:
        """The level width of the body in each row, square to its strike."""
        return self.gathered(grid, self.shares) * grid.size[1 - self.along] * self.strike[self.along]


def steep_sheet(grid: Grid, shares: Array) -> Sheet | None:
    """Fit a plane to the shares of the blocks that a body fills. Return nothing unless it is thin and steep."""
    cells = np.flatnonzero(shares > 0)
    if len(cells) < 4 or grid.shape[2] == 1:
        return None
    variances, directions = np.linalg.eigh(np.cov(grid.centres(cells).T, aweights=shares[cells], bias=True))
    east, north, up = directions[:, 0]
    if variances[0] >= THIN**2 * variances[1] or abs(up) > np.cos(np.radians(LEAST_DIP)):
        return None
    strike = np.array([north, -east]) / np.hypot(east, north)
    along = int(np.abs(strike).argmax())
    return Sheet(shares, along, strike * np.sign(strike[along]))


def long_section(blocks: Blocks, sheet: Sheet, grades: Array, assays: Assays, scale: Scale) -> Figure:
    """Draw the mean grade across the body beside its width, with the middle of each intercept."""
    grid = blocks.grid
    unit = blocks.metadata["length_unit"]
    filled = sheet.gathered(grid, sheet.shares)
    filled = np.where(filled > 0, filled, np.nan)
    means = sheet.gathered(grid, np.nan_to_num(grades) * sheet.shares) / filled
    widths = np.where(np.isfinite(filled), sheet.widths(grid), np.nan)

    start = grid.start(sheet.along)
    x = start + np.arange(filled.shape[0] + 1) * grid.size[sheet.along]
    z = grid.origin[2] + np.arange(filled.shape[1] + 1) * grid.size[2]
    columns, benches = np.nonzero(np.isfinite(filled))
    x_limits, z_limits = x[[columns.min(), columns.max() + 1]], z[[benches.min(), benches.max() + 1]]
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
        of_grade.pcolormesh(x, z, scale.places(means).T, **colours)
        of_grade.scatter(*dots, 24, scale.places(intercept_grades), edgecolors="white", linewidths=0.8, **colours)
        draw_legend(figure, scale, ax=of_grade, shrink=0.8)
        mesh = of_width.pcolormesh(x, z, widths.T, cmap="Blues", vmin=0)
        of_width.scatter(*dots, 6, REFERENCE, linewidths=0)
        figure.colorbar(mesh, ax=of_width, shrink=0.8, label=with_unit("Width", unit))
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
