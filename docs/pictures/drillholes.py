"""Pictures of preparing drillholes."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures.drawing import COPPER, panes, picture


@picture
def desurvey() -> Figure:
    depths = np.array([0, 100, 200, 300])
    dips = np.array([-75, -60, -40, -25])
    tops = np.arange(0, 300, 5)
    Path("collar.csv").write_text("hole,x,y,z\nA,0,0,500\n", encoding="utf-8")
    pd.DataFrame({"hole": "A", "depth": depths, "azimuth": 90, "dip": dips}).to_csv("survey.csv", index=False)
    pd.DataFrame({"hole": "A", "from": tops, "to": tops + 5, "CU": 0.5}).to_csv("assay.csv", index=False)
    hole = pvr.read_drillholes("collar.csv", "survey.csv", "assay.csv", length_unit="m")
    starts = [hole.get_cell(number).points[0] for number in range(hole.n_cells)]
    path = np.array([*starts, hole.get_cell(hole.n_cells - 1).points[-1]])

    figure, axes = panes(1)
    axes.plot(path[:, 0], path[:, 2], label="minimum curvature")
    straight_x = np.cumsum([0, *(100 * np.cos(np.radians(dips[:-1])))])
    straight_z = np.cumsum([500, *(100 * np.sin(np.radians(dips[:-1])))])
    axes.plot(straight_x, straight_z, "--", label="straight on from each survey")
    stations = path[depths // 5]
    axes.plot(stations[:, 0], stations[:, 2], "ko")
    for (x, _, z), depth, dip in zip(stations, depths, dips, strict=True):
        axes.text(x + 10, z, f"survey at {depth} m, dip {dip}°", va="center")
    axes.set(title="A hole that flattens, in section", xlabel="Easting (m)", ylabel="Elevation (m)")
    axes.set(aspect=1, xlim=(-20, 400))
    axes.legend(loc="upper right")
    return figure


@picture
def compositing() -> Figure:
    holes = pvr.examples.drillholes()
    composites = holes.reserves.composite(length=10)
    first = holes["hole"][0]
    figure, axes = panes(1)
    assays = holes["hole"] == first
    edges = np.append(holes["from"][assays], holes["to"][assays][-1])
    axes.stairs(holes["CU"][assays], edges, fill=True, alpha=0.4, label="assays of 2.5 m")
    grades = composites["CU"][composites["hole"] == first]
    axes.stairs(grades, [0, 10, 20, 30], baseline=None, linewidth=2.5, label="composites of 10 m")
    axes.set(title=f"Hole {first} of the example deposit", xlabel="Depth (m)", ylabel=COPPER, xlim=(0, 30))
    axes.margins(y=0.25)
    axes.legend(loc="upper center", ncols=2)
    return figure


@picture
def equivalent_grade() -> Figure:
    samples = pvr.examples.samples().reserves.equivalent_grade(["CU", "AU"], prices=[90, 70], recoveries=[0.9, 0.7])
    copper_ore = samples["CU"] > 0.8
    ore = samples["CU_equivalent"] > 0.8
    groups = {"ore on copper alone": copper_ore, "ore with its gold": ore & ~copper_ore, "waste": ~ore}
    figure, axes = panes(1)
    for label, chosen in groups.items():
        axes.scatter(samples["CU"][chosen], samples["AU"][chosen], s=14, label=label)
    axes.set(title="Samples at a cutoff of 0.8% copper equivalent", xlabel=COPPER, ylabel="Au (g/t)")
    axes.legend()
    return figure
