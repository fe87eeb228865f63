"""Plans and sections of a block model in matplotlib. They need no OpenGL."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import FigureBase

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.scale import Scale


def richest_layer(blocks: Blocks, values: Array, axis: int) -> int:
    """The layer across an axis that holds the most metal."""
    cube = np.nan_to_num(values - np.nanmin(values)).reshape(blocks.grid.shape, order="F")
    return int(cube.sum(axis=tuple({0, 1, 2} - {axis})).argmax())


def draw_section(
    axes: Axes,
    blocks: Blocks,
    values: Array,
    scale: Scale,
    axis: int,
    layer: int,
    samples: tuple[Array, Array] | None = None,
) -> None:
    """One layer of blocks, with the (points, grades) of the samples in it. Axis 2 gives a plan with north up."""
    grid, unit = blocks.grid, f" ({blocks.metadata['length_unit']})" if blocks.metadata["length_unit"] else ""
    first, second = sorted({0, 1, 2} - {axis})
    turned = not np.allclose(grid.direction, np.eye(3))

    def on_paper(local: Array) -> tuple[Array, Array]:
        world = grid.to_world(local)
        return (local if turned and axis != 2 else world)[..., first], world[..., second]

    edges = np.meshgrid(*(np.arange(grid.shape[a] + 1) * grid.size[a] for a in (first, second)), indexing="ij")
    corners = np.full((*edges[0].shape, 3), (layer + 0.5) * grid.size[axis])
    corners[..., first], corners[..., second] = edges
    classes = scale.places(np.take(values.reshape(grid.shape, order="F"), layer, axis))
    colours: dict[str, Any] = {"cmap": scale.colours.with_extremes(bad="none"), "norm": scale.norm}
    axes.pcolormesh(*on_paper(corners), classes, rasterized=True, **colours)
    limits = axes.axis()
    if samples is not None:
        local = grid.to_local(samples[0])
        near = np.abs(local[:, axis] / grid.size[axis] - layer - 0.5) <= 0.5
        size = float(np.clip(2500 / (near.sum() + 1), 7, 18))
        axes.scatter(
            *on_paper(local[near]), size, scale.places(samples[1][near]), edgecolors="white", linewidths=0.5, **colours
        )
    names = ("Easting", "Northing", "Elevation")
    level = grid.to_world(corners[0, 0])[axis]
    title = (
        f"Section {layer + 1} across the model's {'xy'[axis % 2]} axis"
        if turned
        else f"Section at {level:,.0f} {'EN'[axis % 2]}"
    )
    if axis == 2:
        title = f"Plan at elevation {level:,.6g}" if grid.shape[2] > 1 else "Plan"
    axes.axis(limits)
    axes.set(aspect="equal", title=title, ylabel=names[second] + unit)
    axes.set_xlabel(("Distance from the corner" if turned and axis != 2 else names[first]) + unit)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    axes.grid(False)


def draw_legend(figure: FigureBase, scale: Scale, **placement: Any) -> None:
    bar = figure.colorbar(ScalarMappable(scale.norm, scale.colours), label=scale.title, **placement)
    bar.set_ticks(list(scale.labels), labels=list(scale.labels.values()))
    bar.minorticks_off()
