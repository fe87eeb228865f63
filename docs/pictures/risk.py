"""Pictures of what goes into a risk band."""

from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import COPPER, panes, picture
from pv_reserves.geostats.variography.notation import from_mapping

BOTH = ("histogram", "variogram")


def simulated(uncertain: tuple[str, ...], **options: Any) -> pv.ImageData:
    return bench.blocks().reserves.simulate(bench.samples(), "CU", variogram="fit", uncertain=uncertain, **options)


@picture
def uncertain_variogram() -> Figure:
    facts = simulated(("variogram",), realizations=2).reserves.history[-1]["results"]
    fitted = from_mapping(facts["variogram"])
    figure, (left, right) = panes(2)
    pvr.chart(bench.samples().reserves.experimental_variogram("CU_ns", variogram=fitted, lags=8), ax=left)
    distances = np.linspace(0.1, 150, 200)
    east = np.outer(distances, [1, 0, 0])
    for number, model in enumerate(facts["plausible_variograms"]):
        right.plot(distances, from_mapping(model).gamma(east), "C0", lw=1, label=None if number else "plausible")
    right.plot(distances, fitted.gamma(east), "C1", label="fitted")
    right.plot(distances, bench.SCORES_MODEL.gamma(east), "k--", lw=1, label="true")
    right.set(title="The seven models, eastwards", xlabel="Distance (m)", ylabel="Semivariance", ylim=(0, 1.1))
    right.legend(loc="lower right")
    return figure


@picture
def uncertain_histogram() -> Figure:
    figure, row = panes(2)
    shares = np.linspace(0.005, 0.995, 199)
    for axes, uncertain, title in zip(row, ((), ("histogram",)), ("Known", "Uncertain"), strict=True):
        grades = simulated(uncertain, realizations=30, discretization=1)["CU_sim"]
        axes.plot(np.quantile(grades, shares, axis=0), shares, "C0", lw=0.5)
        axes.plot(np.quantile(bench.true_points()["CU"], shares), shares, "k--", lw=1.5, label="true points")
        axes.set(title=f"{title} histogram: 30 realizations", xlabel=COPPER, ylabel="Share below", xlim=(0, 3))
        axes.legend(loc="lower right")
    return figure


@picture
def risk_band() -> Figure:
    figure, axes = panes(1)
    for uncertain, label in ((BOTH, "uncertain histogram and variogram"), ((), "both taken as known")):
        table = bench.reserves(simulated(uncertain), "CU_sim")
        axes.fill_between(table["cutoff"], table["tonnes_p10"] / 1e6, table["tonnes_p90"] / 1e6, alpha=0.5, label=label)
    bench.compare_tonnes(axes, {})
    axes.set_title("P10 to P90 of the tonnes")
    return figure
