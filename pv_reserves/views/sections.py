"""Plans and sections of a block model in matplotlib. They need no OpenGL."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import FigureBase
from matplotlib.path import Path

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.layers import in_layer
from pv_reserves.views.scale import Scale
from pv_reserves.views.slicing import SQUARE, trace_of
from pv_reserves.views.style import REFERENCE
from pv_reserves.views.subject import Subject
from pv_reserves.views.words import with_unit

COORDINATES = ("Easting", "Northing", "Elevation")
GROUND = "#8c6d31"
ORE = "#e8352b"
OUTLINES = (REFERENCE, "#e69f00", "#cc79a7", "#56b4e9", "#8a8f96")
"""The colours of the domains. None of them is on the scale of grades."""

BORDER = 0.04
"""The empty border of a picture, as a share of the deposit's longest side."""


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


def draw_section(axes: Axes, subject: Subject, cut: Cut, values: Array, scale: Scale) -> None:
    """Draw a layer of `values` within the subject's window, with the outlines and the samples that lie in it.

    The samples show their grades only on the subject's own scale. On any other they are black dots.
    """
    grid = cut.grid
    horizontal, vertical = cut.sides
    first, last = subject.window
    layout = subject.blocks.layout
    rows = np.flatnonzero(in_layer(layout, cut.axis, cut.layer) & subject.in_window)
    draw_blocks(axes, cut.outlines(layout.centres(rows), grid.size), scale.places(values[rows]), scale)
    x, y = cut.outlines((first + last + 1)[None] / 2 * grid.size, subject.extent)[0].T

    if grid.shape[2] > 1:
        for solid in subject.solids:
            _draw_outline(axes, cut, solid, REFERENCE)
        if subject.topography is not None:
            _draw_outline(axes, cut, subject.topography, GROUND)
    _draw_samples(axes, subject, cut, with_grades=scale is subject.scale)

    border = BORDER * subject.extent.max()
    unit = subject.blocks.metadata["length_unit"]
    x_name = "Distance from the corner" if cut.from_corner else COORDINATES[horizontal]
    axes.set(xlim=(x.min() - border, x.max() + border), ylim=(y.min() - border, y.max() + border))
    axes.set(aspect="equal", xlabel=with_unit(x_name, unit), ylabel=with_unit(COORDINATES[vertical], unit))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=3)
    axes.grid(False)


def draw_blocks(axes: Axes, corners: Array, places: Array, scale: Scale) -> None:
    """Fill quadrilaterals by their places on a scale. Each class is one path, which is far quicker than one each."""
    classes = np.unique(places[np.isfinite(places)])
    paths = [Path.make_compound_path_from_polys(corners[places == place]) for place in classes]
    colours = scale.colours(classes / scale.count)
    axes.add_collection(PathCollection(paths, facecolors=colours, linewidths=0, antialiaseds=False), autolim=False)


def _colours(scale: Scale) -> dict[str, Any]:
    return {"cmap": scale.colours.with_extremes(bad="none"), "norm": scale.norm}


def _draw_outline(axes: Axes, cut: Cut, surface: Any, colour: str) -> None:
    trace = trace_of(surface, cut.grid.direction[:, cut.axis], cut.middle)
    segments = np.stack(cut.on_paper(cut.grid.to_local(trace)), axis=-1)
    axes.add_collection(LineCollection(list(segments), colors=colour, linewidths=0.9), autolim=False)


def _draw_samples(axes: Axes, subject: Subject, cut: Cut, *, with_grades: bool) -> None:
    local = cut.grid.to_local(subject.assays.points)
    near = np.abs(local[:, cut.axis] - cut.level) <= cut.grid.size[cut.axis] / 2
    x, y = cut.on_paper(local[near])
    if not with_grades:
        axes.scatter(x, y, 3, REFERENCE, linewidths=0, zorder=3)
        return
    # Samples crowd along a hole. All rims are drawn first, so that none covers its neighbour's grade.
    size = float(np.clip(4000 / (near.sum() + 1), 9, 24))
    axes.scatter(x, y, size, "white", edgecolors="white", linewidths=1.5, zorder=3)
    places = subject.scale.places(subject.assays.values[near])
    axes.scatter(x, y, size, places, linewidths=0, zorder=4, **_colours(subject.scale))


def draw_legend(figure: FigureBase, scale: Scale, **placement: Any) -> None:
    bar = figure.colorbar(ScalarMappable(scale.norm, scale.colours), label=scale.title, **placement)
    bar.set_ticks(list(scale.labels), labels=list(scale.labels.values()))
    bar.minorticks_off()
