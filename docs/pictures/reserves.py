"""Pictures of turning distributions into reserves."""

import numpy as np
import pyvista as pv
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import COPPER, SHARE_COLOURS, mark_holes, panes, picture, plan, plan_of_codes


@picture
def ore_probability() -> Figure:
    blocks = bench.simulated().reserves.ore_probability("CU_sim", cutoff=bench.CUTOFF)
    figure, (left, right) = panes(2)
    chance = plan(left, blocks, blocks["CU_p_ore"], "Probability of ore above 0.7% Cu", SHARE_COLOURS)
    figure.colorbar(chance, label="Probability")
    figure.colorbar(plan(right, blocks, blocks["CU_ore_grade"], "The grade, if it is ore"), label=COPPER)
    return figure


@picture
def grade_tonnage() -> Figure:
    blocks = bench.simulated()
    simulation = bench.reserves(blocks, "CU_sim")
    kriging = bench.reserves(blocks, "CU_kriged")
    truth = bench.reserves(blocks, "CU_true")
    figure, (left, right) = panes(2)
    cutoffs = simulation["cutoff"]
    left.fill_between(
        cutoffs,
        simulation["tonnes_p10"] / 1e6,
        simulation["tonnes_p90"] / 1e6,
        alpha=0.25,
        color="C0",
        linewidth=0,
        label="P10 to P90",
    )
    bench.compare_tonnes(left, {"simulation": simulation, "kriging": kriging})
    right.fill_between(cutoffs, simulation["grade_p10"], simulation["grade_p90"], alpha=0.25, color="C0", linewidth=0)
    right.plot(cutoffs, simulation["grade"])
    right.plot(cutoffs, kriging["grade"])
    right.plot(cutoffs, truth["grade"], "k--", linewidth=1)
    right.set(title="Grade above cutoff", xlabel="Cutoff (% Cu)", ylabel="Ore grade (% Cu)", xlim=(0, 2))
    return figure


@picture
def several_metals() -> Figure:
    metals = ["CU_sim", "AU_sim"]
    blocks = bench.simulated().reserves.mark_distribution("CU_sim", joint=True, grade_unit="%")
    noise = blocks.reserves.simulate(None, "y", variogram=bench.SCORES_MODEL, discretization=1, seed=2)["y_sim"]
    blocks["AU_sim"] = 0.4 * blocks["CU_sim"] ** 0.7 * np.exp(0.7 * noise)
    blocks = blocks.reserves.mark_distribution(
        "AU_sim", joint=True, grade="AU", grade_unit="g/t", simulated_with="CU_sim"
    )
    blocks = blocks.reserves.metal_value(metals, prices=["9000/t", "2400/oz"], recoveries=[0.9, 0.7], kind="equivalent")
    figure, (left, right) = panes(2)
    for array, label in (("CU_sim", "on copper"), ("CU_equivalent_sim", "on copper equivalent")):
        table = blocks.reserves.grade_tonnage(array, cutoffs=bench.CUTOFFS, density=bench.DENSITY, other_grades=metals)
        left.fill_between(table["cutoff"], table["AU_metal_p10"], table["AU_metal_p90"], alpha=0.25, linewidth=0)
        left.plot(table["cutoff"], table["AU_metal"])
        right.plot(table["cutoff"], table["tonnes"] / 1e6, label=f"selected {label}")
    left.set(title="Gold in the ore, with P10 to P90", xlabel="Cutoff (%)", ylabel="Gold (kg)", xlim=(0, 2))
    right.set(title="Tonnes above cutoff", xlabel="Cutoff (%)", ylabel="Ore (Mt)", xlim=(0, 2))
    right.legend()
    return figure


@picture
def reblocking() -> Figure:
    small = bench.simulated()
    large = small.reserves.reblock("CU_sim", factors=(4, 4, 1))
    figure, (left, right) = panes(2)
    plan(left, small, small["CU_sim"][:, 0], "Realization 1 in blocks of 5 m")
    image = plan(right, large, large["CU_sim"][:, 0], "The same in blocks of 20 m")
    figure.colorbar(image, ax=[left, right], label=COPPER, shrink=0.85)
    return figure


@picture
def localization() -> Figure:
    blocks = bench.simulated().reserves.localize("CU_sim", panel=bench.PANEL, rank_by="CU_kriged")
    figure, (left, middle, right) = panes(3)
    plan(left, blocks, blocks["CU_kriged"], "Kriging, which ranks the blocks")
    image = plan(middle, blocks, blocks["CU_localized"], "Localized in panels of 30 m")
    figure.colorbar(image, label=COPPER, shrink=0.8)
    bench.compare_tonnes(
        right, {"simulation": bench.reserves(blocks, "CU_sim"), "kriging": bench.reserves(blocks, "CU_kriged")}
    )
    localized = bench.reserves(blocks, "CU_localized")[::4]
    right.plot(localized["cutoff"], localized["tonnes"] / 1e6, "o", color="C0", markersize=4, label="localized")
    right.legend()
    return figure


@picture
def destinations() -> Figure:
    colours = {"waste": "#e6e8eb", "stockpile": "#56b4e9", "plant": "#d55e00"}
    options = {"cutoffs": [0.4, 0.7], "names": list(colours)}
    blocks = bench.simulated().reserves.destinations("CU_sim", **options)
    figure, (left, right) = panes(2)
    plan_of_codes(left, blocks, blocks["CU_destination"], "Likeliest destination, at 0.4 and 0.7% Cu", colours)
    table = blocks.reserves.destination_tonnage("CU_sim", density=bench.DENSITY, **options)
    pvr.chart(table, ax=right).set_xlabel("Destination")
    return figure


@picture
def classification() -> Figure:
    blocks = bench.simulated().reserves.classify("CU_sim", volume=(20, 16, 1))
    figure, (left, right) = panes(2)
    title = "Within 15%, in volumes of 100 x 80 m"
    figure.colorbar(
        plan(left, blocks, blocks["CU_confidence"], title, {"cmap": "Blues", "vmin": 0.6, "vmax": 1}),
        label="Probability",
    )
    colours = {"Measured": "#009e73", "Indicated": "#e69f00", "Inferred": "#e6e8eb"}
    plan_of_codes(right, blocks, blocks["CU_category"], "The class that this suggests", colours)
    mark_holes(right, bench.samples())
    return figure


@picture
def paired_sampling() -> Figure:
    blocks = bench.grid(20)
    pairs = blocks.reserves.plan_pairs(pairs=30)
    figure, (left, right) = panes(2)
    means = bench.true_points().reserves.reblock("CU", factors=(20, 20, 1))["CU"]
    figure.colorbar(plan(left, blocks, means, "30 pairs in blocks of 20 m"), label=COPPER)
    for ends in pairs.points.reshape(-1, 2, 3):
        left.plot(ends[:, 0], ends[:, 1], "o-", color="black", markerfacecolor="white", linewidth=1, markersize=4)

    centres = pv.PolyData(blocks.cell_centers().points).reserves.sample_model(bench.true_points(), "CU")
    centres["block"] = means
    pvr.chart(centres.reserves.selection_bias("CU", "block", cutoff=bench.CUTOFF), ax=right)
    right.set(xlabel="Sample at the centre (% Cu)", ylabel="True grade of the block (% Cu)")
    return figure


@picture
def classes_by_spacing() -> Figure:
    blocks, samples = bench.infilled()
    blocks = blocks.reserves.classify_by_spacing(measured=25, indicated=50)
    figure, (left, right) = panes(2)
    spacing = np.where(blocks["class"] > 0, blocks["spacing"], np.nan)
    image = plan(left, blocks, spacing, "The local spacing", {"cmap": "viridis", "vmin": 20, "vmax": 80})
    figure.colorbar(image, label="Spacing (m)", shrink=0.8)
    colours = {"Measured": "#009e73", "Indicated": "#e69f00", "Inferred": "#e6e8eb"}
    classes = np.where(blocks["class"] > 0, blocks["class"], np.nan)
    plan_of_codes(right, blocks, classes, "Measured at 25 m, and Indicated at 50 m", colours)
    mark_holes(left, samples)
    mark_holes(right, samples)
    return figure
