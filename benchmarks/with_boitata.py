"""The workloads through boitata 0.6.0, whose dips are positive downwards."""

import boitata
import numpy as np
from inputs import ANGLES, DIRECTIONS, FEW, INDICATOR_MODELS, RADII, THRESHOLDS, Array, Samples, lattice

ROTATION = (ANGLES[0], -ANGLES[1], ANGLES[2])


def search() -> boitata.Search:
    return boitata.Search(ranges=RADII, rotation=ROTATION, max_samples=32)


def nested(nugget: float, short: float, scale: float = 1.0) -> boitata.Variogram:
    structures = [
        boitata.Structure("spherical", short, 60 * scale),
        boitata.Structure("spherical", 1 - nugget - short, 200 * scale),
    ]
    return boitata.Variogram(structures, nugget=nugget, rotation=ROTATION, ratios=(0.6, 0.3))


def w1(data: Samples, small: bool) -> Array:
    shape = {"rotation": (0, 90, 0), "ratios": (19 / 35, 19 / 35)}
    model = boitata.Variogram([boitata.Structure("spherical", 0.59, 35)], nugget=0.41, **shape)
    count = 2 if small else 12
    nodes = boitata.BlockModel((0, 0, 0), (1, 1, 1), (10 * count,) * 3)
    blocks = boitata.BlockModel((0, 0, 0), (10, 10, 10), (count,) * 3)
    simulator = boitata.SGS(model, boitata.Search(35, max_samples=24)).fit(*data)
    return np.transpose(simulator.simulate(nodes, n=100, seed=1, blocks=blocks, keep=True).realizations)


def w2(data: Samples, small: bool) -> Array:
    kriging = boitata.BlockKriging(nested(0.2, 0.45), search(), (10, 10, 5), discretization=(4, 4, 2)).fit(*data)
    return np.asarray(kriging.predict(lattice((2, 2, 2) if small else (100, 100, 40), (10, 10, 5))))


def w3(data: Samples, small: bool) -> Array:
    kriging = boitata.MultipleIndicatorKriging([nested(*model) for model in INDICATOR_MODELS], search(), THRESHOLDS)
    return np.asarray(kriging.fit(*data).predict(lattice((2, 2, 2) if small else (100, 100, 10), (10, 10, 20))).cdf)


def w4(data: Samples, small: bool) -> Array:
    """Its classes start at zero, so half-lags are joined into ours, which are centred on each lag."""
    samples = data.first(FEW) if small else data
    rows = []
    for azimuth, dip in DIRECTIONS:
        found = boitata.experimental_variogram(samples.points, samples.grades, 10, 310, azimuth=azimuth, dip=-dip)
        lag = (np.asarray(found.lags) / 20).round().astype(int)
        pairs = np.asarray(found.counts)
        rows.append(np.bincount(lag, pairs * found.gammas, 16) / np.bincount(lag, pairs, 16))
    return np.array(rows)[:, 1:10]
