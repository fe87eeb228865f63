"""The synthetic bench of copper on which the methods are shown, and the results that several pictures need.

It is 300 x 240 m, in blocks of 5 m. It is drilled about every 30 m, with infill around the best holes. The methods
are given the true variogram of the scores, but they know the histogram only from the samples.
"""

from functools import cache

import numpy as np
import pandas as pd
import pyvista as pv
from matplotlib.axes import Axes

import pv_reserves as pvr

SCORES_MODEL = pvr.Variogram(nugget=0.15, structures=[pvr.Spherical(sill=0.85, ranges=(80, 40, 40), angles=(60, 0, 0))])
PANEL = (6, 6, 1)
CUTOFF = 0.7
CUTOFFS = np.linspace(0, 2, 41)
DENSITY = 2.7


def grid(size: int) -> pv.ImageData:
    """The bench, which is 10 m high, in empty cells of the given width."""
    shape = (300 // size, 240 // size, 1)
    return pvr.block_model(origin=(0, 0, 0), block_size=(size, size, 10), shape=shape, length_unit="m")


@cache
def true_points() -> pv.ImageData:
    """The true grade `CU` of every square metre."""
    points = grid(1)
    scores = points.reserves.simulate(None, "y", variogram=SCORES_MODEL, realizations=1, discretization=1)["y_sim"]
    points["CU"] = 0.55 * np.exp(0.75 * np.ravel(scores).astype(float))
    return points.reserves.mark_distribution("CU", joint=False, grade_unit="%")


@cache
def blocks() -> pv.ImageData:
    """The blocks, with their true grade `CU_true`."""
    model = grid(5)
    model["CU_true"] = true_points().reserves.reblock("CU", factors=(5, 5, 1))["CU"]
    return model


def drill(sites: np.ndarray) -> pv.PolyData:
    """A sample in each square metre whose corner is one of the given (x, y)."""
    planned = pv.PolyData(np.column_stack([sites + 0.5, np.full(len(sites), 5.0)]))
    return planned.reserves.sample_model(true_points(), "CU")


@cache
def samples(spacing: int = 30) -> pv.PolyData:
    """The declustered samples, with their normal scores. The best tenth of the holes get four more around them."""
    sites = np.mgrid[spacing // 2 : 300 : spacing, spacing // 2 : 240 : spacing].reshape(2, -1).T
    sites += np.random.default_rng(0).integers(-2, 3, sites.shape)
    best = sites[np.argsort(-drill(sites)["CU"])[: len(sites) // 10]]
    infill = best[:, None] + spacing // 4 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    every = np.unique(np.concatenate([sites, infill.reshape(-1, 2)]), axis=0)
    return drill(every).reserves.decluster("CU").reserves.normal_scores("CU")


@cache
def grade_model() -> pvr.Variogram:
    return samples().reserves.fit_variogram("CU")


@cache
def kriged() -> pv.ImageData:
    return blocks().reserves.krige(samples(), "CU", variogram=grade_model())


@cache
def simulated() -> pv.ImageData:
    return kriged().reserves.simulate(samples(), "CU", variogram=SCORES_MODEL, keep_scores=20, seed=1)


def reserves(model: pv.ImageData, array: str) -> pd.DataFrame:
    return model.reserves.grade_tonnage(array, cutoffs=CUTOFFS, density=DENSITY, grade_unit="%")


def compare_tonnes(axes: Axes, curves: dict[str, pd.DataFrame]) -> None:
    """Draw the tonnes above cutoff of some tables, beside those of the true blocks."""
    for label, table in curves.items():
        axes.plot(table["cutoff"], table["tonnes"] / 1e6, label=label)
    truth = reserves(blocks(), "CU_true")
    axes.plot(truth["cutoff"], truth["tonnes"] / 1e6, "k--", linewidth=1, label="true 5 m blocks")
    axes.set(title="Tonnes above cutoff", xlabel="Cutoff (% Cu)", ylabel="Ore (Mt)", xlim=(0, 2), ylim=(0, None))
    axes.legend()


def infilled() -> tuple[pv.ImageData, pv.PolyData]:
    """Blocks with their distance to the data, and the data: a pattern of 50 m with infill, a step-out and a scout."""
    pattern = np.mgrid[50:401:50, 50:351:50].reshape(2, -1).T
    infill = np.mgrid[100:226:25, 100:226:25].reshape(2, -1).T
    collars = np.unique(np.vstack([pattern, infill, [[475, 120], [600, 400]]]), axis=0)
    collars = collars + np.random.default_rng(0).normal(0, 2, collars.shape)
    holes = pv.PolyData(np.column_stack([collars, np.zeros(len(collars))]))
    return pv.ImageData(dimensions=(129, 89, 2), spacing=(5, 5, 5)).reserves.distance_to_data(holes), holes
