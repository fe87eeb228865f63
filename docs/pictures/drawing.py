"""What the pictures share: their list, their look, and how they are saved."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pyvista as pv
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from PIL import Image

IMAGES = Path(__file__).absolute().parents[1] / "images"
COPPER = "Cu (%)"
GRADE_COLOURS = {"cmap": "viridis", "norm": BoundaryNorm([0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.4, 2], 256, extend="both")}
SHARE_COLOURS = {"cmap": "Blues", "norm": BoundaryNorm(np.linspace(0, 1, 11), 256)}

Drawing = Callable[[], Figure | Image.Image]
PICTURES: dict[str, Drawing] = {}


def picture(draw: Drawing) -> Drawing:
    """List a function that draws the picture of the same name."""
    PICTURES[draw.__name__] = draw
    return draw


def panes(count: int) -> tuple[Figure, Any]:
    """A figure with one row of axes."""
    width, height = {1: (6.5, 3.8), 2: (10, 3.8), 3: (11, 3.1)}[count]
    return plt.subplots(1, count, figsize=(width, height), layout="constrained", gridspec_kw={"wspace": 0.08})


def label_plan(axes: Axes, title: str) -> None:
    axes.set(title=title, xlabel="Easting (m)", ylabel="Northing (m)", aspect=1)
    axes.grid(visible=False)


def plan(axes: Axes, blocks: pv.ImageData, values: np.ndarray, title: str, colours: Any = GRADE_COLOURS) -> Any:
    """Map one value for each block of a single bench, and return the image for a colour bar."""
    columns, rows, _ = np.subtract(blocks.dimensions, 1)
    cells = np.reshape(values, (rows, columns))
    image = axes.imshow(cells, origin="lower", extent=blocks.bounds[:4], interpolation="nearest", **colours)
    label_plan(axes, title)
    return image


def plan_of_codes(axes: Axes, blocks: pv.ImageData, codes: np.ndarray, title: str, colours: dict[str, str]) -> None:
    """Map codes that count from 1, given the name and the colour of each."""
    scale = {"cmap": ListedColormap(list(colours.values())), "vmin": 0.5, "vmax": len(colours) + 0.5}
    bar = axes.figure.colorbar(plan(axes, blocks, codes, title, scale), shrink=0.8)
    bar.set_ticks(np.arange(len(colours)) + 1, labels=list(colours))


def grade_plans(blocks: pv.ImageData, maps: dict[str, np.ndarray]) -> tuple[Figure, Any]:
    """Maps of copper side by side, under their titles and on one scale."""
    figure, row = panes(len(maps))
    for axes, (title, values) in zip(row, maps.items(), strict=True):
        image = plan(axes, blocks, values, title)
    figure.colorbar(image, ax=row, label=COPPER, shrink=0.85)
    return figure, row


def mark_holes(axes: Axes, samples: pv.PolyData) -> None:
    axes.scatter(samples.points[:, 0], samples.points[:, 1], s=7, c="white", edgecolors="black", linewidths=0.5)


def save(drawn: Figure | Image.Image, name: str) -> Path:
    """Write a PNG with a small palette, which keeps the repository light."""
    if isinstance(drawn, Figure):
        buffer = io.BytesIO()
        drawn.savefig(buffer, dpi=90, bbox_inches="tight")
        plt.close(drawn)
        drawn = Image.open(buffer)
    file = IMAGES / f"{name}.png"
    colours = 256 if drawn.width > 1500 else 96  # With fewer, a large scene would merge classes of its legend.
    drawn.convert("RGB").quantize(colours, method=Image.Quantize.FASTOCTREE).save(file, optimize=True)
    return file
