"""Kriging, blast-hole patterns and the lognormal law in plain NumPy: the answers that the filters must give."""

import json
from typing import NamedTuple

import numpy as np
from helpers import samples_at, spherical
from scipy.special import ndtr, ndtri

import pv_reserves as pvr

MODEL = "0.2 nugget + 0.8 spherical(60)"
WIDE = pvr.Search(radii=9999)


def about(data, name):
    """What a data set's metadata says of one of its arrays."""
    return json.loads(data.field_data["pv_reserves"][0])["arrays"].get(name, {})


def with_unit(data, name, unit):
    """The data set, which now states the unit of one array as a reader would."""
    data.field_data["pv_reserves"] = [json.dumps({"arrays": {name: {"unit": unit}}})]
    return data


def warned(data):
    """The warnings of the last filter, as one text."""
    history = data.attrs["history"] if hasattr(data, "to_csv") else data.reserves.history
    return "\n".join(history[-1]["warnings"])


def block_points(centre, counts, size=10):
    """The centres of the equal parts of a block."""
    counts = np.broadcast_to(counts, 3)
    return centre + ((np.indices(counts).reshape(3, -1).T + 0.5) / counts - 0.5) * size


def block_variance(block, nugget=0.2, sill=0.8, reach=60):
    """The nugget averages out of anything larger than a point."""
    return spherical(block, block, nugget if len(block) == 1 else 0, sill, reach).mean()


class Kriging(NamedTuple):
    weights: np.ndarray
    covariance: float  # of the block and its estimate
    variance: float  # of the estimate
    error: float  # the kriging variance


def kriging(points, block, *, simple=False, nugget=0.2, sill=0.8, reach=60):
    """Of the mean over the points of a block, by the normal equations. The default model is MODEL."""
    among, right = spherical(points, points, nugget, sill, reach), spherical(points, block, 0, sill, reach).mean(axis=1)
    if simple:
        weights = np.linalg.solve(among, right)
    else:
        ones = np.ones((len(points), 1))
        weights = np.linalg.solve(np.block([[among, ones], [ones.T, 0]]), [*right, 1])[:-1]
    covariance, variance = weights @ right, weights @ among @ weights
    return Kriging(
        weights, covariance, variance, block_variance(block, nugget, sill, reach) - 2 * covariance + variance
    )


def blast_holes(centre, spacing, *, staggered=False, count=12):
    """The nearest holes of a pattern that starts half a spacing from the origin, on the bench of a block's centre."""
    column, row = np.mgrid[-20:21, -20:21].reshape(2, -1)
    shift = 0.5 * (row % 2) if staggered else 0
    holes = np.c_[(column + 0.5 + shift) * spacing[0], (row + 0.5) * spacing[1], np.full(len(row), centre[2])]
    return holes[np.argsort(np.linalg.norm(holes - centre, axis=1))[:count]]


def lognormal(count, deviation, mean=1):
    """Equally likely grades, whose logarithm has this standard deviation."""
    return mean * np.exp(deviation * ndtri((np.arange(count) + 0.5) / count) - deviation**2 / 2)


def lognormal_recovery(mean, deviation, cutoff):
    """The share of the tonnes above a cutoff, and their metal."""
    d = np.log(mean / cutoff) / deviation
    return ndtr(d - deviation / 2), mean * ndtr(d + deviation / 2)


def lognormal_classes(mean, deviation, count):
    """The means of equally likely classes."""
    return mean * count * np.diff(ndtr(ndtri(np.arange(count + 1) / count) - deviation))


LOGNORMAL = lognormal(200_000, 0.8)

GRADE_MODEL = "0.8 nugget + 3.2 spherical(60)"
"""That of `lognormal_samples`: four times MODEL."""


def lognormal_samples(points=(), values=()):
    """Far away, a lognormal histogram of `v` with the mean 2 and the variance 4; and the given samples, unweighted."""
    grades = lognormal_classes(2, np.sqrt(np.log(2)), 10_000)
    far = np.c_[np.arange(10_000) + 5000, np.zeros((10_000, 2))]
    return samples_at(
        np.vstack([np.reshape(points, (-1, 3)), far]),
        v=np.r_[values, grades],
        v_weight=np.r_[np.zeros(len(values)), np.ones(10_000)],
    )


def log_deviation(share):
    """Of a support that keeps this share of the variance of `lognormal_samples`."""
    return np.sqrt(np.log1p(share))


def assert_mean(draws, expected):
    """Of each row, within 5 standard errors."""
    assert (np.abs(draws.mean(axis=-1) - expected) <= 5 * draws.std(axis=-1) / np.sqrt(draws.shape[-1]) + 1e-6).all()
