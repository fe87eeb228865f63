"""Plans and sections of a block model in matplotlib. They need no OpenGL."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import FigureBase

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.scale import Scale

COORDINATES = ("Easting", "Northing", "Elevation")


def _is_rotated(grid: Grid) -> bool:
    return not np.allclose(grid.direction, np.eye(3))


def describe_layer(grid: Grid, axis: int, layer: int) -> str:
    """Say where a layer across an axis lies, for a title."""
    middle = np.zeros(3)
    middle[axis] = (layer + 0.5) * grid.size[axis]
    level = grid.to_world(middle)[axis]
    if axis == 2:
        return f"plan at elevation {level:,.6g}" if grid.shape[2] > 1 else "plan"
    if _is_rotated(grid):
        return f"section {layer + 1} across the model's {'xy'[axis]} axis"
    return f"section at {level:,.0f} {'EN'[axis]}"


def draw_section(
    axes: Axes,
    blocks: Blocks,
    values: Array,
    scale: Scale,
    axis: int,
    layer: int,
    samples: tuple[Array, Array] | None = None,
) -> None:
    """Draw one layer of blocks, with those of the (points, grades) of the samples that lie in it.

    Axis 2 gives a plan with north up. A section of a rotated model is measured from the corner of the model.
    """
    grid = blocks.grid
    horizontal, vertical = sorted({0, 1, 2} - {axis})
    from_corner = _is_rotated(grid) and axis != 2

    def on_paper(local: Array) -> tuple[Array, Array]:
        world = grid.to_world(local)
        x = local[..., horizontal] if from_corner else world[..., horizontal]
        return x, world[..., vertical]

    edges = [np.arange(grid.shape[along] + 1) * grid.size[along] for along in (horizontal, vertical)]
    corners = np.full((len(edges[0]), len(edges[1]), 3), (layer + 0.5) * grid.size[axis])
    corners[..., horizontal], corners[..., vertical] = np.meshgrid(*edges, indexing="ij")
    classes = scale.places(np.take(values.reshape(grid.shape, order="F"), layer, axis))
    colours: dict[str, Any] = {"cmap": scale.colours.with_extremes(bad="none"), "norm": scale.norm}
    axes.pcolormesh(*on_paper(corners), classes, rasterized=True, **colours)
    limits = axes.axis()  # Samples beyond the model must not widen the picture.

    if samples is not None:
        points, grades = samples
        local = grid.to_local(points)
        near = np.abs(local[:, axis] / grid.size[axis] - layer - 0.5) <= 0.5
        size = float(np.clip(2500 / (near.sum() + 1), 7, 18))
        x, y = on_paper(local[near])
        axes.scatter(x, y, size, scale.places(grades[near]), edgecolors="white", linewidths=0.5, **colours)

    length_unit = blocks.metadata["length_unit"]
    unit = f" ({length_unit})" if length_unit else ""
    x_name = "Distance from the corner" if from_corner else COORDINATES[horizontal]
    axes.axis(limits)
    axes.set(aspect="equal", xlabel=x_name + unit, ylabel=COORDINATES[vertical] + unit)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    axes.grid(False)


def draw_legend(figure: FigureBase, scale: Scale, **placement: Any) -> None:
    bar = figure.colorbar(ScalarMappable(scale.norm, scale.colours), label=scale.title, **placement)
    bar.set_ticks(list(scale.labels), labels=list(scale.labels.values()))
    bar.minorticks_off()
