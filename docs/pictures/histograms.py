"""Pictures of the distribution of a grade."""

import numpy as np
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import COPPER, GRADE_COLOURS, label_plan, panes, picture


@picture
def declustering() -> Figure:
    samples = bench.samples()
    figure, (left, right) = panes(2)
    x, y, _ = samples.points.T
    dots = left.scatter(x, y, s=30 * samples["CU_weight"], c=samples["CU"], **GRADE_COLOURS)
    label_plan(left, "Samples, with their weight as their area")
    figure.colorbar(dots, label=COPPER, shrink=0.85)
    pvr.chart(samples.reserves.declustering_scan("CU"), ax=right).set(xlabel="Cell width (m)", ylabel="Mean Cu (%)")
    return figure


@picture
def top_cut() -> Figure:
    samples = bench.samples().reserves.top_cut("CU", cap=3)
    order = np.argsort(samples["CU"])
    shares = 100 * np.cumsum(samples["CU_weight"][order]) / samples.n_points
    figure, axes = panes(1)
    axes.plot(shares, samples["CU"][order], "o", markerfacecolor="none", label="as assayed")
    axes.plot(shares, samples["CU_capped"][order], ".", label="capped at 3%")
    axes.set(title="The highest fifth of the samples", xlabel="Declustered percentile", ylabel=COPPER, xlim=(80, 100.5))
    axes.legend()
    return figure


@picture
def normal_scores() -> Figure:
    samples = bench.samples()
    figure, (left, middle, right) = panes(3)
    percent = 100 * samples["CU_weight"] / samples.n_points
    left.hist(samples["CU"], 25, weights=percent)
    left.set(title="Declustered grades", xlabel=COPPER, ylabel="Share of the ground (%)")
    order = np.argsort(samples["CU"])
    middle.plot(samples["CU"][order], samples["CU_ns"][order], ".-", markersize=3)
    middle.set(title="The transform", xlabel=COPPER, ylabel="Normal score")
    right.hist(samples["CU_ns"], np.arange(-3.25, 3.5, 0.5), weights=percent)
    right.set(title="Their scores", xlabel="Normal score", ylabel="Share of the ground (%)")
    return figure


@picture
def change_of_support() -> Figure:
    curves = {"true points": bench.reserves(bench.true_points(), "CU")}
    for size in (5, 30):
        curves[f"predicted for {size} m blocks"] = bench.grid(size).reserves.change_of_support(
            bench.samples(), "CU", variogram=bench.grade_model(), cutoffs=bench.CUTOFFS, density=bench.DENSITY
        )
    figure, axes = panes(1)
    bench.compare_tonnes(axes, curves)
    return figure


@picture
def statistics_by_code() -> Figure:
    holes = pvr.examples.drillholes()
    holes["CU"] = np.where(holes["rock"] == "skarn", 2 * holes["CU"], holes["CU"] ** 2 / 3)
    figure, (left, right) = panes(2)
    pvr.chart(holes.reserves.statistics("CU", by="rock"), ax=left)
    pvr.chart(holes.reserves.log_probability("CU", by="rock"), ax=right)
    return figure


@picture
def top_cut_analysis() -> Figure:
    holes = pvr.examples.drillholes()
    holes["CU"][::75] *= 8
    figure, (left, right) = panes(2)
    pvr.chart(holes.reserves.log_probability("CU"), ax=left)
    pvr.chart(holes.reserves.top_cut_analysis("CU"), ax=right)
    return figure
