"""The workloads through pv_reserves' public API. `small` is the same call on a few blocks, to load the kernels."""

from typing import Any

import pyvista as pv
from inputs import ANGLES, DIRECTIONS, FEW, INDICATOR_MODELS, RADII, THRESHOLDS, Array, Samples

import pv_reserves as pvr

W1_MODEL = "0.41 nugget + 0.59 spherical(19, 19, 35)"
W2_MODEL = "0.2 nugget + 0.45 spherical(60, 36, 18; 30, -15, 10) + 0.35 spherical(200, 120, 60; 30, -15, 10)"


def as_samples(data: Samples) -> Any:
    samples = pv.PolyData(data.points)
    samples["v"] = data.grades
    return samples


def model_of(size: Any, shape: tuple[int, int, int], small: bool) -> Any:
    return pvr.block_model(origin=(0, 0, 0), block_size=size, shape=(2, 2, 2) if small else shape, length_unit="m")


def w1(data: Samples, small: bool, method: str = "sgs") -> Array:
    options = {"variogram": W1_MODEL, "search": pvr.Search(radii=(19, 19, 35), max_samples=24), "method": method}
    blocks = model_of(10, (12, 12, 12), small)
    return blocks.reserves.simulate(as_samples(data), "v", discretization=10, realizations=100, **options)["v_sim"]


def w1_fft(data: Samples, small: bool) -> Array:
    return w1(data, small, "fft")


def w2(data: Samples, small: bool) -> Array:
    options = {"variogram": W2_MODEL, "search": pvr.Search(radii=RADII, angles=ANGLES, max_samples=32)}
    blocks = model_of((10, 10, 5), (100, 100, 40), small)
    return blocks.reserves.krige(as_samples(data), "v", discretization=(4, 4, 2), **options)["v_kriged"]


def w3(data: Samples, small: bool) -> Array:
    def nested(nugget: float, short: float, scale: float) -> pvr.Variogram:
        sizes = ((short, 60 * scale), (1 - nugget - short, 200 * scale))
        structures = [pvr.Spherical(sill=sill, ranges=(a, 0.6 * a, 0.3 * a), angles=ANGLES) for sill, a in sizes]
        return pvr.Variogram(nugget=nugget, structures=structures)

    options = {"thresholds": THRESHOLDS, "variograms": [nested(*model) for model in INDICATOR_MODELS]}
    search = pvr.Search(radii=RADII, angles=ANGLES, max_samples=32)
    blocks = model_of((10, 10, 20), (100, 100, 10), small)
    return blocks.reserves.indicator_krige(as_samples(data), "v", search=search, discretization=1, **options)["v_ccdf"]


def w4(data: Samples, small: bool) -> Array:
    samples = as_samples(data.first(FEW) if small else data)
    azimuths, dips = zip(*DIRECTIONS, strict=True)
    table = samples.reserves.experimental_variogram("v", lag=20, lags=15, azimuths=azimuths, dips=dips, rule="cone")
    return table["gamma"].to_numpy().reshape(3, -1)[:, 1:10]


def w5(data: Samples, small: bool) -> Array:
    options = {"variogram": W2_MODEL, "search": pvr.Search(radii=RADII, angles=ANGLES, max_samples=32), "cutoffs": 1}
    blocks = model_of((10, 10, 5), (50, 50, 20), small).reserves.simulate_panels(
        as_samples(data), "v", panel=(5, 5, 2), discretization=(3, 3, 2), realizations=500, **options
    )
    return blocks["v_lu"].mean(axis=1)
