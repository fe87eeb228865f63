"""Pictures of the methods that simulate."""

import numpy as np
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import COPPER, SHARE_COLOURS, grade_plans, panes, picture, plan


@picture
def realizations() -> Figure:
    blocks = bench.simulated()
    grades = blocks["CU_sim"]
    maps = {"True blocks": blocks["CU_true"], "Realization 1": grades[:, 0], "Realization 2": grades[:, 1]}
    return grade_plans(blocks, maps)[0]


def reproduction(method: str) -> Figure:
    """One unconditional field with a high nugget, and the variogram of 50 beside their model."""
    model = "0.41 nugget + 0.59 spherical(19)"
    nodes = pvr.block_model(origin=(0, 0, 0), block_size=1, shape=(60, 60, 30), length_unit="m")
    search = pvr.Search(radii=19, max_samples=24)
    nodes = nodes.reserves.simulate(
        None, "y", variogram=model, method=method, search=search, discretization=1, realizations=50
    )
    table = nodes.reserves.variogram_reproduction("y_sim", variogram=model, lags=30)
    along_x = table[table["axis"] == "x"]

    figure, (left, right) = panes(2)
    layer = pvr.block_model(origin=(0, 0, 0), block_size=1, shape=(60, 60, 1))
    scores = nodes["y_sim"][:, 0].reshape(30, 60, 60)[15]
    image = plan(
        left, layer, scores, f"A slice of one field, by {method.upper()}", {"cmap": "RdBu_r", "vmin": -3, "vmax": 3}
    )
    figure.colorbar(image, label="Normal score")
    right.plot(along_x["distance"], along_x["model"], "k", linewidth=1, label="model")
    right.plot(along_x["distance"], along_x["realized"], "o", markersize=4, label="mean of 50 fields")
    right.set(title="Variogram", xlabel="Distance (m)", ylabel="Semivariance", xlim=(0, 31), ylim=(0, 1.1))
    right.legend(loc="lower right")
    return figure


@picture
def fft() -> Figure:
    return reproduction("fft")


@picture
def sgs() -> Figure:
    return reproduction("sgs")


@picture
def trend() -> Figure:
    blocks = bench.blocks().reserves.trend(bench.samples(), "CU", radii=90)
    blocks = blocks.reserves.simulate(bench.samples(), "CU", variogram="fit", trend="CU_trend", realizations=1, seed=1)
    return grade_plans(blocks, {"The trend": blocks["CU_trend"], "A realization about it": blocks["CU_sim"]})[0]


@picture
def indicator_simulation() -> Figure:
    nodes = bench.grid(3)
    short = "0.1 nugget + 0.9 spherical(30)"
    long = "0.02 nugget + 0.98 spherical(150, 20, 20; 60, 0, 0)"
    maps = {}
    for title, models in (
        ("One variogram for all thresholds", short),
        ("Long ranges above 1% Cu", [short, short, long, long]),
    ):
        simulated = nodes.reserves.simulate_indicators(
            bench.samples(), "CU", thresholds=[0.3, 0.5, 1, 1.4], variograms=models, discretization=1, realizations=1
        )
        maps[title] = simulated["CU_sis"]
    return grade_plans(nodes, maps)[0]


@picture
def panel_lu() -> Figure:
    options = {"variogram": bench.SCORES_MODEL, "panel": bench.PANEL, "discretization": (3, 3, 1)}
    points = bench.blocks().reserves.simulate_panels(bench.samples(), "CU", check=True, **options)
    blocks = bench.blocks().reserves.simulate_panels(bench.samples(), "CU", cutoffs=[bench.CUTOFF], **options)
    figure, (left, right) = panes(2)
    figure.colorbar(plan(left, points, points["CU_block"], "One realization, in panels of 30 m"), label=COPPER)
    left.vlines(np.arange(30, 300, 30), 0, 240, color="white", linewidth=0.5)
    left.hlines(np.arange(30, 240, 30), 0, 300, color="white", linewidth=0.5)
    ore = plan(right, blocks, blocks["CU_panel_proportion_0.7"], "Ore above 0.7% Cu in each panel", SHARE_COLOURS)
    figure.colorbar(ore, label="Expected share of ore")
    return figure


@picture
def grade_control() -> Figure:
    blocks = bench.blocks().reserves.simulate_grade_control(
        bench.samples(), "CU", variogram=bench.SCORES_MODEL, blast_hole_spacing=10, relative_error=0.3
    )
    estimates = blocks["CU_gc_estimate"][:, 0]
    truths = blocks["CU_gc"][:, 0]
    selected = estimates > bench.CUTOFF
    ore = truths > bench.CUTOFF
    figure, (left, right) = panes(2)
    left.scatter(estimates[ore == selected], truths[ore == selected], s=4, c="darkgrey", label="rightly sent")
    for label, wrong in (("ore loss", ore & ~selected), ("dilution", selected & ~ore)):
        left.scatter(estimates[wrong], truths[wrong], s=4, label=label)
    left.set(title="One realization, at a cutoff of 0.7% Cu", xlim=(0, 2), ylim=(0, 2))
    left.set(xlabel="Estimate from blast holes (% Cu)", ylabel="Simulated true grade (% Cu)")
    left.legend(loc="lower right", markerscale=3)
    table = blocks.reserves.compare_selection(
        "CU_gc", cutoffs=np.linspace(0.5, 1.5, 6), density=bench.DENSITY, grade_unit="%"
    )
    pvr.chart(table, ax=right).set_xlabel("Cutoff (% Cu)")
    return figure


@picture
def cosimulation() -> Figure:
    """Gold that rises with copper and then falls, and is assayed only where copper is above 0.35%."""
    samples = bench.samples(12).copy()
    copper = np.array(samples["CU"])
    gold = copper * np.exp(-copper / 1.2 + 0.3 * np.random.default_rng(0).standard_normal(len(copper)))
    assayed = copper > 0.35
    samples["AU"] = np.where(assayed, gold, np.nan)
    found = bench.blocks().reserves.cosimulate(samples, ["CU", "AU"], realizations=1, discretization=1)

    figure, (left, right) = panes(2)
    left.scatter(copper[assayed], gold[assayed], 6, label="assayed")
    left.scatter(copper[~assayed], gold[~assayed], 6, "lightgrey", label="true, but not assayed")
    left.legend()
    right.scatter(found["CU_sim"].ravel()[::4], found["AU_sim"].ravel()[::4], 6)
    for axes, title in ((left, "Samples"), (right, "Points of one realization")):
        axes.set(title=title, xlabel=COPPER, ylabel="Au (g/t)", xlim=(0, 3), ylim=(0, 1.1))
    return figure
