"""Pictures of making and reading block models."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import pv_reserves as pvr
from pictures.drawing import COPPER, GRADE_COLOURS, SHARE_COLOURS, label_plan, panes, picture, plan


@picture
def block_model() -> Figure:
    blocks = pvr.block_model(origin=(1000, 2000, 0), block_size=(20, 10, 5), shape=(4, 3, 1), azimuth=25)
    corners = blocks.points[:20, :2].reshape(4, 5, 2)
    figure, axes = panes(1)
    for line in (*corners, *corners.swapaxes(0, 1)):
        axes.plot(line[:, 0], line[:, 1], color="grey", linewidth=1)
    for number, (x, y, _) in enumerate(blocks.cell_centers().points):
        axes.text(x, y, str(number), ha="center", va="center")
    axes.plot([1000, 1000], [2000, 2035], "k:", label="north")
    axes.plot(corners[:, 0, 0], corners[:, 0, 1], linewidth=2.5, label="y axis, at azimuth 25°")
    axes.plot(corners[0, :, 0], corners[0, :, 1], linewidth=2.5, label="x axis")
    axes.plot(1000, 2000, "ko", label="origin")
    axes.legend(loc="upper right")
    label_plan(axes, "A rotated model, with the number of each block")
    axes.set_xlim(990, 1110)
    return figure


@picture
def sub_blocks() -> Figure:
    rng = np.random.default_rng(0)
    rows = []
    for x, y in np.mgrid[5:60:10, 5:40:10].reshape(2, -1).T:
        if y < 42 - 0.5 * x - 7.5:  # The whole parent is south of the contact.
            rows.append((x, y, 10))
            continue
        for dx, dy in np.mgrid[-3.75:5:2.5, -3.75:5:2.5].reshape(2, -1).T:
            if y + dy < 42 - 0.5 * (x + dx):
                rows.append((x + dx, y + dy, 2.5))
    table = pd.DataFrame(rows, columns=["XC", "YC", "XINC"])
    table = table.assign(YINC=table["XINC"], ZC=5, ZINC=10, CU=0.6 * np.exp(0.6 * rng.standard_normal(len(table))))
    file = Path("sub_blocks.csv")
    table.to_csv(file, index=False)
    parents = pvr.read_block_model(file, length_unit="m")

    figure, (left, middle, right) = panes(3)
    cells = PatchCollection(
        [Rectangle((x - size / 2, y - size / 2), size, size) for x, y, size in rows], **GRADE_COLOURS
    )
    cells.set(array=table["CU"], edgecolor="white", linewidth=0.5)
    left.add_collection(cells)
    left.set(xlim=(0, 60), ylim=(0, 40))
    label_plan(left, "Sub-blocks in the file")
    figure.colorbar(plan(middle, parents, parents["CU"], "Parents as read"), label=COPPER, shrink=0.65)
    filled = plan(right, parents, parents["proportion"], "Their proportion", SHARE_COLOURS)
    figure.colorbar(filled, label="Filled share", shrink=0.65)
    return figure
