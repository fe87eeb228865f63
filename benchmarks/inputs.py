"""The data of the workloads. Every contender gets the same arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ANGLES = (30.0, -15.0, 10.0)
RADII = (150.0, 90.0, 45.0)


class Samples(NamedTuple):
    points: Array
    grades: Array

    def first(self, count: int) -> "Samples":
        return Samples(self.points[:count], self.grades[:count])


def lattice(counts: tuple[int, int, int], steps: tuple[float, float, float]) -> Array:
    """Cell centres, with x fastest."""
    return (np.indices(counts[::-1]).reshape(3, -1).T[:, ::-1] + 0.5) * steps


def sparse_grid() -> Samples:
    """216 lognormal samples of mean 1 and variance 1.7, on nodes 20 m apart."""
    spread = np.sqrt(np.log(2.7))
    scores = np.random.default_rng(1).standard_normal(216)
    return Samples(lattice((6, 6, 6), (20, 20, 20)) + 0.5, np.exp(spread * scores - spread**2 / 2))


def composites(holes: int = 400) -> Samples:
    """50 composites in each of some steep holes, 50 m apart on average, with smooth lognormal grades and a nugget."""
    rng = np.random.default_rng(2)
    collars = np.column_stack([rng.uniform(0, 50 * np.sqrt(holes), (holes, 2)), np.full(holes, 200)])
    ways = np.column_stack([rng.normal(0, 0.15, (holes, 2)), -np.ones(holes)])
    points = (collars[:, None] + ways[:, None] * np.arange(2, 200, 4)[:, None]).reshape(-1, 3)
    waves = np.cos(points @ (rng.normal(0, 1, (3, 60)) / [[40], [40], [15]]) + rng.uniform(0, 7, 60)).sum(axis=1)
    return Samples(points, np.exp(0.7 * (waves * np.sqrt(1.6 / 60) + rng.normal(0, np.sqrt(0.2), len(points)))))


THRESHOLDS = np.exp(0.7 * np.array([-1.28, -0.84, -0.52, -0.25, 0.0, 0.25, 0.52, 0.84, 1.28])).tolist()
INDICATOR_MODELS = [(0.2 + 0.02 * k, 0.45 - 0.01 * k, 1 - 0.04 * k) for k in range(9)]
"""For each threshold: the nugget, the sill of the short structure, and the scale of W2's ranges."""

DIRECTIONS = [(30.0, 0.0), (120.0, 0.0), (0.0, -90.0)]
"""W4's azimuths and dips."""

FEW = 500
"""The number of samples on which W4 warms up."""
