"""Pictures of domains, from wireframes and from simulated rock types."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import COPPER, SHARE_COLOURS, mark_holes, panes, picture, plan, plan_of_codes


@picture
def flagging() -> Figure:
    cylinder = pv.Cylinder(direction=(0, 0, 1), radius=1, height=40).triangulate().clean()
    lens = cylinder.scale((130, 55, 1)).rotate_z(30).translate((150, 120, 0))
    blocks = bench.grid(20).reserves.flag(lens)
    figure, axes = panes(1)
    image = plan(axes, blocks, blocks["domain"], "Blocks of 20 m, and the outline of a wireframe", SHARE_COLOURS)
    figure.colorbar(image, label="Proportion inside")
    outline = lens.slice("z", origin=(0, 0, 5)).strip(join=True)
    for line in outline.cell:
        axes.plot(line.points[:, 0], line.points[:, 1], color="C1")
    return figure


@picture
def rock_types() -> Figure:
    samples = bench.samples().copy()
    samples["rock"] = np.where(samples["CU"] > 0.45, "skarn", "marble")
    samples = samples.reserves.decluster("rock")
    skarn = samples.reserves.select("rock", values="skarn").reserves.decluster("CU")
    model = "0.02 nugget + 0.98 spherical(80, 40, 40; 60, 0, 0)"
    blocks = bench.blocks().reserves.simulate_categories(samples, "rock", variograms=model)
    blocks = blocks.reserves.simulate(skarn, "CU", variogram=bench.SCORES_MODEL, prefix="skarn", seed=1)
    blocks = blocks.reserves.merge_domains("rock_sim", grades={"skarn": "skarn_sim", "marble": "0"})

    figure, (left, middle, right) = panes(3)
    chance = plan(left, blocks, blocks["rock_p_skarn"], "Probability of skarn", SHARE_COLOURS)
    figure.colorbar(chance, label="Probability", shrink=0.75)
    mark_holes(left, samples)
    colours = {"marble": "#e6e8eb", "skarn": "#8c6d31"}
    plan_of_codes(middle, blocks, blocks["rock_sim"][:, 0], "Realization 1", colours)
    grades = plan(right, blocks, blocks["CU_merged"][:, 0], "Its merged grades")
    figure.colorbar(grades, label=COPPER, shrink=0.75)
    return figure


@picture
def reach() -> Figure:
    blocks, samples = bench.infilled()
    figure, (left, right) = panes(2)
    kinds = np.select([blocks["within_reach"] < 0.5, blocks["extrapolated"] < 0.5], [3, 1], 2)
    colours = {"Between holes": "#0072b2", "Extrapolated": "#9ecae1", "Out of reach": "#ffffff"}
    plan_of_codes(left, blocks, kinds, "The default reach", colours)
    spacing = np.where(kinds < 3, blocks["spacing"], np.nan)
    image = plan(right, blocks, spacing, "The local spacing", {"cmap": "viridis", "vmin": 20, "vmax": 80})
    figure.colorbar(image, label="Spacing (m)", shrink=0.8)
    mark_holes(left, samples)
    mark_holes(right, samples)
    return figure


@picture
def contact_plots() -> Figure:
    holes = pvr.examples.drillholes()
    below = (holes["from"] + holes["to"]) / 2 - 15
    holes["rock"] = np.where(below < 0, "skarn", "marble")
    grades = holes["CU"].copy()
    figure, row = panes(2)
    for axes, (title, width) in zip(row, {"A sharp contact": 0.1, "A gradual contact": 10}.items(), strict=True):
        holes["CU"] = grades * (1.2 - np.tanh(below / width))
        pvr.chart(holes.reserves.contact_plot("CU", "rock", inside="skarn"), ax=axes).set_title(title)
    return figure


@picture
def topography() -> Figure:
    rows = [(x, 200 + 0.2 * x + 18 * np.sin(x / 55), -70, 90) for x in range(0, 401, 40)]
    rows += [(x, 90, dip, 45) for x in (150, 280) for dip in (-60, -20, 20, 60)]
    table = pd.DataFrame(rows, columns=["x", "z", "dip", "to"]).assign(y=0, azimuth=90, CU=1.0, **{"from": 0})
    file = Path("section.csv")
    table.to_csv(file, index_label="hole")
    holes = pvr.read_drillholes(file, dips="negative_down")
    profile = holes.reserves.topography(margin=80).slice("y", origin=(0, 0.01, 0)).points
    profile = profile[np.argsort(profile[:, 0])]

    figure, axes = panes(1)
    axes.fill_between(profile[:, 0], 30, profile[:, 2], color="#e6e8eb")
    axes.plot(profile[:, 0], profile[:, 2], color="C1")
    for line in holes.cell:
        axes.plot(line.points[:, 0], line.points[:, 2], color="C0", marker="o", markevery=[0], markersize=3)
    axes.set(title="The surface ignores underground collars", xlabel="Easting (m)", ylabel="Elevation (m)")
    axes.set_aspect("equal")
    return figure
