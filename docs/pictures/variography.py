"""Pictures of variograms. They drill the bench every 12 m, to have enough pairs at each lag."""

import numpy as np
from matplotlib.figure import Figure

import pv_reserves as pvr
from pictures import bench
from pictures.drawing import panes, picture


@picture
def experimental_variogram() -> Figure:
    table = bench.samples(spacing=12).reserves.experimental_variogram("CU_ns", azimuths=[60, 150], lag=12, lags=9)
    figure, axes = panes(1)
    pvr.chart(table, ax=axes).set_xlabel("Distance (m)")
    axes.set_title("Normal scores, along and across the strike", loc="left")
    axes.legend(loc="lower right")
    return figure


@picture
def variogram_models() -> Figure:
    distances = np.linspace(0.01, 130, 200)
    lags = np.outer(distances, (1, 0, 0))
    figure, axes = panes(1)
    for structure in (pvr.Spherical, pvr.Exponential, pvr.Gaussian):
        model = pvr.Variogram(nugget=0.2, structures=[structure(sill=0.8, ranges=80)])
        axes.plot(distances, model.gamma(lags), label=structure.__name__.lower())
    axes.axvline(80, color="black", linestyle=":", linewidth=1)
    axes.axhline(1, color="black", linestyle=":", linewidth=1)
    axes.text(81, 0.5, "practical range")
    axes.text(2, 1.02, "total sill")
    axes.text(2, 0.13, "nugget")
    axes.set(title="The three structures", xlabel="Distance (m)", ylabel="Semivariance", xlim=(0, 130), ylim=(0, 1.1))
    axes.legend(loc="lower right")
    return figure


@picture
def fitted_variogram() -> Figure:
    samples = bench.samples(spacing=12)
    figure, (left, right) = panes(2)
    scores_model = samples.reserves.fit_variogram("CU_ns")
    pvr.chart(samples.reserves.experimental_variogram("CU_ns", variogram=scores_model), ax=left)
    left.set_title("Normal scores: the fitted model", loc="left")
    left.set_xlabel("Distance (m)")
    grade_model = samples.reserves.fit_variogram("CU")
    pvr.chart(samples.reserves.experimental_variogram("CU", variogram=grade_model), ax=right)
    right.set_title("Grades: the model that it implies", loc="left")
    right.set(xlabel="Distance (m)", ylabel="Semivariance (%²)")
    right.legend(loc="lower right")
    return figure
