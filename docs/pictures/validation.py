"""Pictures of the checks of a model."""

import pandas as pd
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import panes, picture


@picture
def cross_validation() -> Figure:
    checked = bench.samples().reserves.cross_validate("CU", variogram=bench.grade_model())
    figure, axes = panes(1)
    pvr.chart(checked.reserves.conditional_bias("CU_cv", "CU"), ax=axes)
    axes.set(xlabel="Kriged from the other holes (% Cu)", ylabel="Assayed (% Cu)")
    return figure


@picture
def accuracy() -> Figure:
    figure, axes = panes(1)
    models = {"the true variogram": bench.SCORES_MODEL, "too much continuity": "0.02 nugget + 0.98 spherical(150)"}
    for label, model in models.items():
        checked = bench.samples().reserves.cross_validate("CU_ns", variogram=model, mean=0)
        table = checked.reserves.accuracy("CU_ns_cv", "CU_ns", variance="CU_ns_cv_variance")
        axes.plot(table["probability"], table["inside"], "o", markersize=4, label=f"with {label}")
    axes.plot([0, 1], [0, 1], "k", linewidth=0.8, label="fair uncertainty")
    axes.set(title="Accuracy plot", xlabel="Probability of the interval", ylabel="Share of truths inside")
    axes.legend()
    return figure


@picture
def swath() -> Figure:
    table = bench.simulated().reserves.swath(["CU_kriged", "CU_sim"], bench.samples(), "CU", width=6)
    figure, axes = panes(1)
    pvr.chart(table, ax=axes).set(xlabel="Easting (m)", ylabel="Mean Cu (%)", ylim=(0, None))
    axes.legend(loc="lower center", ncols=2)
    return figure


@picture
def reproduction() -> Figure:
    blocks = bench.simulated().reserves.back_transform("CU_sim_scores", bench.samples(), "CU")
    figure, (left, right) = panes(2)
    pvr.chart(blocks.reserves.compare_quantiles("CU_back", bench.samples(), "CU"), ax=left)
    left.set(xlabel="Declustered samples (% Cu)", ylabel="Simulated points (% Cu)")
    pvr.chart(blocks.reserves.variogram_reproduction("CU_sim_scores", variogram=bench.SCORES_MODEL), ax=right)
    right.set_xlabel("Distance (m)")
    return figure


@picture
def calibration() -> Figure:
    blocks = bench.simulated()
    figure, (left, right) = panes(2)
    chances = [blocks.reserves.probability_calibration("CU_sim", "CU_true", cutoff=cutoff) for cutoff in (0.5, 1)]
    pvr.chart(pd.concat(chances), ax=left).set(xlabel="Predicted probability", ylabel="Share that truly is ore")
    grades = [blocks.reserves.ore_grade_calibration("CU_sim", "CU_true", cutoff=cutoff) for cutoff in (0.5, 1)]
    pvr.chart(pd.concat(grades), ax=right).set(xlabel="Predicted (% Cu)", ylabel="Actual (% Cu)")
    return figure
