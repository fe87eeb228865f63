"""Pictures of the methods that estimate blocks."""

import numpy as np
import pyvista as pv
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import COPPER, grade_plans, label_plan, mark_holes, panes, picture, plan
from pv_reserves.geostats.spatial.search import find, prepare


def three_blocks(estimates: np.ndarray) -> dict[str, int]:
    """A poor, a middling and a rich block, by their estimates."""
    poor, middling, rich = np.argsort(estimates)[(np.array([0.1, 0.5, 0.9]) * len(estimates)).astype(int)]
    return {"poor": poor, "middling": middling, "rich": rich}


def draw_distributions(axes: Axes, model: pv.ImageData, array: str, title: str) -> list[int]:
    """Draw the distributions of three blocks, and return those blocks."""
    chosen = three_blocks(model[array].mean(axis=1))
    for label, block in chosen.items():
        grades = model[array][block]
        axes.plot(grades, (np.arange(len(grades)) + 0.5) / len(grades), label=label)
    axes.set(title=title, xlabel=COPPER, ylabel="Probability of a lower grade", xlim=(0, 3), ylim=(0, 1))
    axes.legend(loc="lower right")
    return list(chosen.values())


def compare_with_kriging(axes: Axes, model: pv.ImageData, array: str, label: str) -> None:
    curves = {label: bench.reserves(model, array), "kriging": bench.reserves(bench.kriged(), "CU_kriged")}
    bench.compare_tonnes(axes, curves)


@picture
def search() -> Figure:
    points = bench.samples().points
    centre = np.array([150.0, 115.0, 5.0])
    limits = {"The nearest 8": None, "At most 2 in each octant": 2}
    figure, row = panes(2)
    for axes, (title, per_octant) in zip(row, limits.items(), strict=True):
        rules = pvr.Search(radii=(110, 55, 55), angles=(60, 0, 0), max_samples=8, max_per_octant=per_octant)
        found = find(prepare(rules, points), centre[None])
        taken = points[found.samples[0, : found.counts[0]]]
        axes.add_patch(Ellipse(centre[:2], 220, 110, angle=90 - 60, fill=False, color="C0"))
        axes.scatter(points[:, 0], points[:, 1], s=8, c="darkgrey", label="samples")
        axes.scatter(taken[:, 0], taken[:, 1], s=25, c="C1", label="taken")
        axes.plot(centre[0], centre[1], "ks", label="block")
        label_plan(axes, title)
    row[1].axvline(centre[0], color="black", linewidth=0.5)
    row[1].axhline(centre[1], color="black", linewidth=0.5)
    row[1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


@picture
def inverse_distance() -> Figure:
    blocks = bench.blocks().reserves.nearest_neighbour(bench.samples(), "CU")
    blocks = blocks.reserves.inverse_distance(bench.samples(), "CU")
    maps = {
        "True blocks": blocks["CU_true"],
        "Nearest neighbour": blocks["CU_nearest"],
        "Inverse distance squared": blocks["CU_idw"],
    }
    figure, row = grade_plans(blocks, maps)
    mark_holes(row[0], bench.samples())
    return figure


@picture
def kriging() -> Figure:
    blocks = bench.kriged()
    figure, row = grade_plans(blocks, {"True blocks": blocks["CU_true"], "Ordinary kriging": blocks["CU_kriged"]})
    mark_holes(row[1], bench.samples())
    return figure


@picture
def kriging_plan() -> Figure:
    table = bench.blocks().reserves.kriging_plan(
        bench.samples(), "CU", variogram=bench.grade_model(), sample_counts=[1, 2, 3, 4, 6, 8, 12, 16, 24]
    )
    figure, axes = panes(1)
    pvr.chart(table, ax=axes).set_ylabel("Ratio (1 is ideal)")
    return figure


@picture
def uniform_conditioning() -> Figure:
    blocks = bench.blocks().reserves.uniform_conditioning(
        bench.samples(), "CU", variogram=bench.grade_model(), panel=bench.PANEL
    )
    figure, (left, middle, right) = panes(3)
    figure.colorbar(plan(left, blocks, blocks["CU_panel_kriged"], "Kriged panels of 30 m"), label=COPPER, shrink=0.8)
    draw_distributions(middle, blocks, "CU_uc", "Blocks within three panels")
    compare_with_kriging(right, blocks, "CU_uc", "UC")
    return figure


@picture
def indicator_kriging() -> Figure:
    blocks = bench.blocks().reserves.indicator_krige(bench.samples(), "CU", variogram=bench.grade_model())
    thresholds = blocks.reserves.history[-1]["results"]["thresholds"]
    figure, (left, right) = panes(2)
    chosen = draw_distributions(left, blocks, "CU_mik", "Three blocks, with their kriged probabilities as dots")
    for number, block in enumerate(chosen):
        left.plot(thresholds, blocks["CU_ccdf"][block], "o", color=f"C{number}", markersize=4)
    compare_with_kriging(right, blocks, "CU_mik", "MIK")
    return figure


@picture
def multigaussian_kriging() -> Figure:
    blocks = bench.blocks().reserves.multigaussian_krige(bench.samples(), "CU", variogram=bench.SCORES_MODEL)
    figure, (left, right) = panes(2)
    chosen = draw_distributions(left, blocks, "CU_mg", "Three blocks, with their realizations as dots")
    for number, block in enumerate(chosen):
        realizations = np.sort(bench.simulated()["CU_sim"][block])
        left.plot(realizations, (np.arange(100) + 0.5) / 100, ".", color=f"C{number}", markersize=3)
    compare_with_kriging(right, blocks, "CU_mg", "multiGaussian kriging")
    return figure


@picture
def disjunctive_kriging() -> Figure:
    blocks = bench.blocks().reserves.disjunctive_krige(bench.samples(), "CU", variogram=bench.SCORES_MODEL)
    figure, (left, right) = panes(2)
    draw_distributions(left, blocks, "CU_dk", "The distributions of three blocks")
    compare_with_kriging(right, blocks, "CU_dk", "disjunctive kriging")
    return figure


@picture
def density() -> Figure:
    def sulphide(grades: np.ndarray) -> np.ndarray:
        return 1 / (0.37 - 0.05 * np.minimum(grades, 3))

    samples = bench.samples().copy()
    samples["SG"] = sulphide(samples["CU"]) + np.random.default_rng(0).normal(0, 0.05, samples.n_points)
    blocks = bench.simulated().reserves.estimate_density(samples, "SG", grade="CU")
    blocks["fixed"] = np.array(blocks["SG_kriged"])

    figure, (left, right) = panes(2)
    left.plot(samples["CU"], samples["SG"], "o", markersize=4, label="samples")
    left.plot(blocks["CU_kriged"], blocks["SG_kriged"], ".", markersize=2, label="kriged blocks")
    left.set(title="Density rises with grade", xlabel=COPPER, ylabel="Density (t/m³)")
    left.legend()
    for label, array in {"each realization its own density": "SG_kriged", "one density per block": "fixed"}.items():
        table = blocks.reserves.grade_tonnage("CU_sim", cutoffs=bench.CUTOFFS, density=array, grade_unit="%")
        right.plot(table["cutoff"], table["metal"] / 1000, label=label)
    right.set(title="Metal above cutoff", xlabel="Cutoff (% Cu)", ylabel="Copper (kt)", xlim=(0, 2), ylim=(0, None))
    right.legend()
    return figure


@picture
def vein() -> Figure:
    rng = np.random.default_rng(2)
    east, level = np.mgrid[15:300:30, 15:180:30].reshape(2, -1) + rng.uniform(-6, 6, (2, 60))
    shoot = np.exp(-(((east - 60 - level) / 45) ** 2))
    width = (0.4 + 1.4 * shoot) * rng.lognormal(0, 0.15, 60)
    depths = np.column_stack([np.zeros(60), 20 - width / 2, 20 + width / 2, np.full(60, 40)])
    top, bottom, hole = depths[:, :-1].ravel(), depths[:, 1:].ravel(), np.arange(60).repeat(3)
    ends = np.stack([np.column_stack([east[hole], depth, level[hole]]) for depth in (top, bottom)], axis=1)
    holes = pv.line_segments_from_points(ends.reshape(-1, 3))
    is_vein = np.tile([0, 1, 0], 60)
    gold = np.where(is_vein, ((2 + 9 * shoot) * rng.lognormal(0, 0.3, 60))[hole], np.nan)
    holes.cell_data.update({"hole": hole, "from": top, "to": bottom, "vein": is_vein, "AU": gold})
    solid = holes.reserves.model_domain(codes={"vein": 1})
    blocks = pvr.block_model(origin=(0, 17.5, 0), block_size=5, shape=(60, 1, 36))
    blocks = blocks.reserves.krige_vein(holes.reserves.composite(length=1, domain="vein"), "AU", solid)

    figure, row = panes(2)
    for axes, (array, label) in zip(row, {"AU_thickness": "Thickness (m)", "AU_vein": "Au (g/t)"}.items(), strict=True):
        image = axes.imshow(blocks[array].reshape(36, 60), origin="lower", extent=(0, 300, 0, 180))
        axes.scatter(east, level, s=7, c="white", edgecolors="black", linewidths=0.5)
        axes.set(title="Long section", xlabel="Easting (m)", ylabel="Elevation (m)")
        axes.grid(visible=False)
        figure.colorbar(image, label=label, shrink=0.7)
    return figure
