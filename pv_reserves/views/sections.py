"""Plans and sections of a block model in matplotlib. They need no OpenGL."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.scale import Scale
from pv_reserves.views.slicing import SQUARE
from pv_reserves.views.style import REFERENCE
from pv_reserves.views.subject import Subject
from pv_reserves.views.words import with_unit

COORDINATES = ("Easting", "Northing", "Elevation")
GROUND = "#8c6d31"
ORE = "#e8352b"
OUTLINES = (REFERENCE, "#e69f00", "#cc79a7", "#56b4e9", "#8a8f96")
"""The colours of the domains. None of them is on the scale of grades."""

BORDER = 0.04
"""The empty border of a picture, as a share of its longer side."""

LABEL_WIDTH = 55
"""A northing of seven digits and the gap after it, in points."""

LEAST_FILLED = 0.5
"""A section whose blocks span less than this share of the window is drawn at a larger scale."""


class Cut(NamedTuple):
    """One layer of blocks across an axis. Axis 2 gives a plan with north up."""

    grid: Grid
    axis: int
    layer: int

    @property
    def level(self) -> float:
        """The local coordinate of the middle of the layer."""
        return (self.layer + 0.5) * self.grid.size[self.axis]

    @property
    def sides(self) -> list[int]:
        """The axes that run across the paper and up it."""
        return sorted({0, 1, 2} - {self.axis})

    @property
    def from_corner(self) -> bool:
        """A section of a rotated model is measured from the corner of the model."""
        return self.axis != 2 and not np.allclose(self.grid.direction, np.eye(3))

    @property
    def middle(self) -> Array:
        """A point in the plane of the cut, in world coordinates."""
        return self.grid.to_world(self.level * np.eye(3)[self.axis])

    def on_paper(self, local: Array) -> tuple[Array, Array]:
        horizontal, vertical = self.sides
        world = self.grid.to_world(local)
        x = local[..., horizontal] if self.from_corner else world[..., horizontal]
        return x, world[..., vertical]

    def outlines(self, centres: Array, size: Array) -> Array:
        """The four corners on the paper of each box of one size, given the local centres."""
        corners = centres[:, None] + SQUARE @ np.diag(size)[self.sides]
        corners[..., self.axis] = self.level
        return np.stack(self.on_paper(corners), axis=-1)

    def describe(self) -> str:
        level = self.middle[self.axis]
        if self.axis == 2:
            return f"plan at elevation {round(level, 1):,.6g}" if self.grid.shape[2] > 1 else "plan"
        if self.from_corner:
            return f"section {self.layer + 1} across {'xy'[self.axis]}"
        return f"section at {level:,.0f} {'EN'[self.axis]}"


def frame_of(subject: Subject, cut: Cut) -> Array:
    """The two corners on the paper of a cut's picture.

    A plan shows the whole window. So does a section, unless its blocks take up little of that, as when it crosses a
    long, oblique lens. It then keeps to them, and to the full height.
    """
    grid = cut.grid
    low, high = subject.window[0] * grid.size, (subject.window[1] + 1) * grid.size
    estimated = subject.contents(cut.axis, cut.layer).estimated
    if cut.axis != 2 and len(estimated):
        across = cut.sides[0]
        places = subject.blocks.layout.centres(estimated)[:, across]
        half = max(np.ptp(places) + grid.size[across], high[2] - low[2]) / 2
        if 2 * half < LEAST_FILLED * (high[across] - low[across]):
            low[across], high[across] = (places.min() + places.max()) / 2 + np.array([-half, half])
    corners = cut.outlines((low + high)[None] / 2, high - low)[0]
    border = BORDER * (high - low)[cut.sides].max()
    return np.array([corners.min(axis=0) - border, corners.max(axis=0) + border])


def draw_section(axes: Axes, subject: Subject, cut: Cut, values: Array, scale: Scale) -> None:
    """Draw a layer of `values` within the subject's window, with the outlines and the samples that lie in it.

    The samples show their grades only on the subject's own scale. On any other they are black dots.
    """
    grid, layout = cut.grid, subject.blocks.layout
    contents = subject.contents(cut.axis, cut.layer)
    frame = frame_of(subject, cut)
    draw_blocks(
        axes, cut.outlines(layout.centres(contents.rows), grid.size), scale.places(values[contents.rows]), scale
    )

    # Lines and dots shrink on a thin body, whose grades they would otherwise hide.
    width = _width_of(layout.centres(contents.estimated), cut) * points_per_unit(axes, frame)
    _draw_segments(axes, cut, contents.outlines, REFERENCE, float(np.clip(width / 20, 0.15, 0.9)))
    _draw_segments(axes, cut, contents.ground, GROUND, 0.9)
    _draw_samples(axes, subject, cut, max(0.6 * width, 1.5), with_grades=scale is subject.scale)

    horizontal, vertical = cut.sides
    unit = subject.blocks.metadata["length_unit"]
    x_name = "Distance from the corner" if cut.from_corner else COORDINATES[horizontal]
    axes.set(xlim=frame[:, 0], ylim=frame[:, 1])
    axes.set(aspect="equal", xlabel=with_unit(x_name, unit), ylabel=with_unit(COORDINATES[vertical], unit))
    mark_coordinates(axes, frame)


def points_per_unit(axes: Axes, frame: Array) -> float:
    """The scale on the paper at which a frame fills some axes."""
    inches = np.multiply(axes.get_position(original=True).size, axes.figure.bbox.size) / axes.figure.dpi
    return 72 * float((inches / np.ptp(frame, axis=0)).min())


def mark_coordinates(axes: Axes, frame: Array) -> None:
    """Write round coordinates in full along both axes, as many as there is space for."""
    width, height = np.ptp(frame, axis=0) * points_per_unit(axes, frame)
    axes.ticklabel_format(useOffset=False, style="plain")
    labels = int(np.clip(width / LABEL_WIDTH, 1, 6))
    axes.xaxis.set_major_locator(MaxNLocator(labels, steps=[1, 2, 4, 5], min_n_ticks=min(labels, 2)))
    axes.yaxis.set_major_locator(MaxNLocator(int(np.clip(height / 25, 2, 4)), steps=[1, 2, 4, 5]))
    axes.grid(False)


def _width_of(centres: Array, cut: Cut) -> float:
    """The mean width of the ground that some blocks of a cut cover: their area over their length."""
    if not len(centres):
        return np.inf
    size = cut.grid.size[cut.sides]
    return float(len(centres) * size.prod() / np.linalg.norm(np.ptp(centres[:, cut.sides], axis=0) + size))


def draw_blocks(axes: Axes, corners: Array, places: Array, scale: Scale) -> None:
    """Fill quadrilaterals by their places on a scale. Each class is one path, which is far quicker than one each."""
    classes = np.unique(places[np.isfinite(places)])
    paths = [Path.make_compound_path_from_polys(corners[places == place]) for place in classes]
    colours = scale.colours(classes / scale.count)
    axes.add_collection(PathCollection(paths, facecolors=colours, linewidths=0, antialiaseds=False), autolim=False)


def colours_of(scale: Scale) -> dict[str, Any]:
    return {"cmap": scale.colours.with_extremes(bad="none"), "norm": scale.norm}


def _draw_segments(axes: Axes, cut: Cut, segments: Array, colour: str, width: float) -> None:
    """Draw segments as one line that is broken after each, which is far quicker than a line for each."""
    broken = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 3)
    axes.add_line(Line2D(*cut.on_paper(broken), color=colour, linewidth=width, solid_capstyle="round"))


def _draw_samples(axes: Axes, subject: Subject, cut: Cut, widest: float, *, with_grades: bool) -> None:
    """No dot is wider than `widest`, in points."""
    local = cut.grid.to_local(subject.assays.points)
    near = np.abs(local[:, cut.axis] - cut.level) <= cut.grid.size[cut.axis] / 2
    x, y = cut.on_paper(local[near])
    if not with_grades:
        axes.scatter(x, y, min(3, widest**2 / 3), REFERENCE, linewidths=0, zorder=3)
        return
    # Samples crowd along a hole. All rims are drawn first, so that none covers its neighbour's grade.
    size = min(float(np.clip(4000 / (near.sum() + 1), 9, 24)), widest**2)
    axes.scatter(x, y, size, "white", edgecolors="white", linewidths=min(1.5, widest / 4), zorder=3)
    places = subject.scale.places(subject.assays.values[near])
    axes.scatter(x, y, size, places, linewidths=0, zorder=4, **colours_of(subject.scale))


def draw_legend(axes: Axes, scale: Scale) -> None:
    bar = axes.figure.colorbar(ScalarMappable(scale.norm, scale.colours), label=scale.title, cax=axes)
    bar.set_ticks(list(scale.labels), labels=list(scale.labels.values()))
    bar.minorticks_off()
