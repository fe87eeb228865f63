"""W5's baseline: for each panel, one `numpy.linalg.cholesky` and a matrix product, with a panel on each thread.

It is a fair one: the covariances among a panel's own points are computed once, and the product is in single precision.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from inputs import ANGLES, RADII, Array, Samples, lattice
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from pv_reserves.geostats.spatial.geometry import reduction

SIZE, PANEL = np.array([10, 10, 5]), np.array([5, 5, 2])


def covariance(a: Array, b: Array) -> Array:
    matrix = reduction((1, 0.6, 0.3), ANGLES)
    distance = cdist(a @ matrix.T, b @ matrix.T)
    short = np.minimum(distance / 60, 1)
    long = np.minimum(distance / 200, 1)
    return 0.2 * (distance < 1e-9) + 0.45 * (1 - 1.5 * short + 0.5 * short**3) + 0.35 * (1 - 1.5 * long + 0.5 * long**3)


def w5(data: Samples, small: bool) -> Array:
    count = 1 if small else 10
    search = reduction(RADII, ANGLES)
    tree = cKDTree(data.points @ search.T)
    grades = np.sort(data.grades)
    knots = ndtri((np.arange(len(grades)) + 0.5) / len(grades))
    scores = knots[np.argsort(np.argsort(data.grades))]
    within_block = lattice((3, 3, 2), SIZE / (3, 3, 2))
    points = (lattice(PANEL, SIZE)[:, None] + within_block - SIZE / 2 - SIZE * PANEL / 2).reshape(-1, 3)
    own = covariance(points, points)
    centres = lattice((count,) * 3, SIZE * PANEL)
    steps = np.interp(np.linspace(-8, 8, 65537), knots, grades).astype(np.float32)

    def panel(number: int) -> Array:
        near = tree.query(search @ centres[number], 32)[1]
        samples = data.points[near] - centres[number]
        across = covariance(points, samples)
        factor = np.linalg.cholesky(np.block([[covariance(samples, samples), across.T], [across, own]]))
        mean = factor[32:, :32] @ np.linalg.solve(factor[:32, :32], scores[near])
        draws = np.random.default_rng(number).standard_normal((900, 500), np.float32)
        values = factor[32:, 32:].astype(np.float32) @ draws
        values += mean[:, None].astype(np.float32)
        point_grades = steps[((values + 8) * 4096 + 0.5).astype(np.int32)]
        block_grades = point_grades.reshape(50, 18, 500).mean(axis=1)
        return np.sort(block_grades).mean(axis=1)

    with threadpool_limits(1), ThreadPoolExecutor(int(os.environ.get("OMP_NUM_THREADS", 1))) as pool:
        means = np.array(list(pool.map(panel, range(len(centres)))))
    return means.reshape(count, count, count, 2, 5, 5).transpose(0, 3, 1, 4, 2, 5).ravel()
