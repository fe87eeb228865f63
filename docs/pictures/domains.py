"""Pictures of domains, from wireframes and from simulated rock types."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import COPPER, SHARE_COLOURS, label_plan, mark_holes, panes, picture, plan, plan_of_codes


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
def boundary_error() -> Figure:
    x, y = (np.mgrid[0:321:40, 0:201:40].reshape(2, -1) + np.random.default_rng(1).normal(0, 4, (2, 54))).repeat(40, 1)
    hole, depths = np.divmod(np.arange(len(x)), 40)
    tops = np.column_stack([x, y, 20.0 - depths])
    ore = ((x - 160) / 135) ** 2 + ((y - 100) / 80) ** 2 + ((tops[:, 2] - 0.5) / (10 + 3 * np.sin(x / 25))) ** 2 < 1
    holes = pv.line_segments_from_points(np.stack([tops, tops - (0, 0, 1)], axis=1).reshape(-1, 3))
    holes.cell_data.update({"hole": hole, "from": 1.0 * depths, "to": depths + 1.0, "ORE": ore.astype(int)})
    solid = holes.reserves.model_domain(codes={"ORE": 1})

    figure, axes = panes(1)
    upwards = np.argsort(solid.cell_centers().points[:, 2])
    errors = solid["boundary_error"][upwards]
    scale = {"vmin": 0, "vmax": np.quantile(errors, 0.98), "antialiased": False}
    image = axes.tripcolor(*solid.points[:, :2].T, solid.regular_faces[upwards], facecolors=errors, **scale)
    figure.colorbar(image, label="Standard error (m)", extend="max")
    hits = np.where(ore.reshape(-1, 40).any(axis=1), "white", "black")
    axes.scatter(x[::40], y[::40], s=12, c=hits, edgecolors="black", linewidths=0.5)
    label_plan(axes, "A lens from above, with its hits in white and barren holes in black")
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


@picture
def modelled_domain() -> Figure:
    east, north, depth = (values.ravel() for values in np.mgrid[0:361:40, -40:41:40, 0:120].astype(float))
    tops = np.column_stack([east, north, -depth])
    holes = pv.line_segments_from_points(np.stack([tops, tops - (0, 0, 1)], axis=1).reshape(-1, 3))
    below_crest = depth - 50 + 25 * np.cos((east - 170) / 70)
    ore = (np.abs(below_crest) < 6) & (east > 20) | (np.abs(below_crest - 32) < 3) & (np.abs(east - 180) < 120)
    holes.cell_data.update({"hole": np.arange(len(depth)) // 120, "from": depth, "to": depth + 1, "ore": 1 * ore})
    outline = holes.reserves.model_domain(codes={"ore": 1}).slice("y", origin=(0, 0, 0))

    figure, axes = panes(1)
    axes.scatter(east, -depth, s=4, c=np.where(ore, "C1", "0.8"))
    for line in outline.strip(join=True).cell:
        axes.plot(line.points[:, 0], line.points[:, 2], color="C0")
    axes.set(title="Logged ore and its solid, open to the east", xlabel="Easting (m)", ylabel="Elevation (m)", aspect=1)
    axes.grid(visible=False)
    return figure


@picture
def stacked_seams() -> Figure:
    easts = np.arange(0, 2401, 300.0)
    rows = []
    for number, (east, north) in enumerate((east, north) for east in easts for north in (-300, 0, 300)):
        roof = 30 + 6 * np.sin(east / 350)
        seams = [(roof, 1.2), (roof + 5, 2.0 * (east < 1600)), (roof + 11 + east / 800, 0.8 + east / 2400)]
        edges = [0, *(depth for top, thickness in seams if thickness for depth in (top, top + thickness)), 60]
        rows += [(number, east, north, top, bottom, row % 2) for row, (top, bottom) in enumerate(pairwise(edges))]
    hole, east, north, top, bottom, is_coal = np.transpose(rows)
    ends = np.stack([np.column_stack([east, north, -depth]) for depth in (top, bottom)], axis=1)
    holes = pv.line_segments_from_points(ends.reshape(-1, 3))
    holes.cell_data.update({"hole": hole.astype(int), "from": top, "to": bottom, "coal": is_coal.astype(int)})
    outline = holes.reserves.model_domain(codes={"coal": 1}).slice("y", origin=(0, 1, 0))

    figure, axes = panes(1)
    axes.vlines(east, -bottom, -top, np.where(is_coal, "C1", "0.8"), linewidths=np.where(is_coal, 4, 1))
    for line in outline.strip(join=True).cell:
        axes.plot(line.points[:, 0], line.points[:, 2], color="C0", linewidth=1)
    axes.set(title="Three seams under one code, at 45 times their height", xlabel="Easting (m)", ylabel="Elevation (m)")
    axes.set(ylim=(-55, -15), aspect=45)
    axes.grid(visible=False)
    return figure
