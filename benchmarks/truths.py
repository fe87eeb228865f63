"""Exhaustive grids of grades, and seeded sampling campaigns on them."""

import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from inputs import Array
from scipy import fft
from scipy.special import ndtri
from scipy.stats import rankdata

Generator = np.random.Generator


class Campaign(NamedTuple):
    grades: Array  # of every cell, as (x, y, z)
    cell: float  # the side of a cell
    block: tuple[int, int, int]  # in cells
    sampled: Array  # the indices of the cells that are samples

    @property
    def shape(self) -> list[int]:
        return [cells // per_block for cells, per_block in zip(self.grades.shape, self.block, strict=True)]

    @property
    def block_size(self) -> list[float]:
        return [self.cell * cells for cells in self.block]

    @property
    def true_blocks(self) -> Array:
        return self.grades.reshape(np.ravel([self.shape, self.block], order="F")).mean(axis=(1, 3, 5)).ravel(order="F")

    @property
    def samples(self) -> pd.DataFrame:
        table = pd.DataFrame((self.sampled + 0.5) * self.cell, columns=["x", "y", "z"])
        return table.assign(grade=self.grades[tuple(self.sampled.T)])


def in_squares(rng: Generator, shape: tuple[int, ...], side: int) -> Array:
    """One vertical hole at a random place in each square. A hole in a cut square is drilled if it falls inside."""
    corners = np.mgrid[0 : shape[0] : side, 0 : shape[1] : side].reshape(2, -1).T
    collars = corners + rng.integers(0, side, corners.shape)
    collars = collars[(collars < shape[:2]).all(axis=1)]
    return np.column_stack([collars.repeat(shape[2], axis=0), np.tile(np.arange(shape[2]), len(collars))])


@cache
def exhaustive(name: str) -> Array:
    data = Path(os.environ["PV_RESERVES_DATA"])
    if name == "gslib":
        return np.loadtxt(data / "gslib" / "true.dat", skiprows=4)[:, 0].reshape(50, 50, 1, order="F")
    table = pd.read_csv(data / "walker_lake" / "Exhaustive_set.csv").sort_values(["X", "Y"])
    return table[name].to_numpy(float).reshape(260, 300, 1)


def public(name: str, side: int, rng: Generator) -> Campaign:
    grades = exhaustive(name)
    return Campaign(grades, 1.0, (5, 5, 1), in_squares(rng, grades.shape, side))


def gaussian_field(rng: Generator, shape: tuple[int, int, int], ranges: Array, smooth: bool = False) -> Array:
    """A Gaussian field with an exponential covariance, or a smoother one. Its `ranges` are in cells, and turned."""
    padded = [2 * side if side > 1 else 1 for side in shape]
    x, y, z = np.meshgrid(*(fft.fftfreq(side) * side for side in padded), indexing="ij", sparse=True)
    angle = rng.uniform(0, np.pi)
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    reduced = np.sqrt((along / ranges[0]) ** 2 + (across / ranges[1]) ** 2 + (z / ranges[2]) ** 2)
    covariance = (1 + 4.7 * reduced) * np.exp(-4.7 * reduced) if smooth else np.exp(-3 * reduced)
    amplitudes = np.sqrt(fft.fftn(covariance).real.clip(0))
    field = fft.ifftn(amplitudes * fft.fftn(rng.standard_normal(padded))).real
    return field[: shape[0], : shape[1], : shape[2]]


def _map(rng: Generator, smooth: bool = False) -> Array:
    """A field of 300 m square, with a range of 50 to 180 m and an anisotropy of up to 2.5."""
    major = 50 * 3.6 ** rng.random()
    return gaussian_field(rng, (300, 300, 1), np.array([major, major / 2.5 ** rng.random(), 1]), smooth)


def _lognormal(rng: Generator, field: Array) -> Array:
    """Grades with a nugget of 3 to 40% in their logarithm, whose standard deviation is 0.6 to 1.3."""
    nugget = rng.uniform(0.03, 0.4)
    scores = np.sqrt(1 - nugget) * field + np.sqrt(nugget) * rng.standard_normal(field.shape)
    return np.exp(rng.uniform(0.6, 1.3) * scores)


def with_trend(rng: Generator) -> Campaign:
    """Grades that fall away from a rich centre."""
    distances = np.linalg.norm(np.moveaxis(np.mgrid[0:300, 0:300, 0:1], 0, -1) - [*rng.uniform(0, 300, 2), 0], axis=-1)
    grades = _lognormal(rng, 0.8 * _map(rng) - 0.6 * (distances - distances.mean()) / distances.std())
    return Campaign(grades, 1.0, (5, 5, 1), in_squares(rng, grades.shape, 25))


def connected(rng: Generator) -> Campaign:
    """High grades in long veins, where a smooth field is near zero. Such grades are not multi-Gaussian."""
    veins = -np.abs(gaussian_field(rng, (300, 300, 1), np.array([200, 130, 1]) * rng.uniform(0.7, 1.3), smooth=True))
    scores = ndtri(rankdata(veins) / (veins.size + 1)).reshape(veins.shape)
    grades = _lognormal(rng, 0.9 * scores + 0.44 * _map(rng))
    return Campaign(grades, 1.0, (5, 5, 1), in_squares(rng, grades.shape, 20))


def with_infill(rng: Generator) -> Campaign:
    """Four more samples around each of the best fifth."""
    grades = _lognormal(rng, _map(rng))
    first = in_squares(rng, grades.shape, 30)
    best = first[np.argsort(-grades[tuple(first.T)])[: len(first) // 5]]
    infill = (best[:, None] + 10 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])).reshape(-1, 3)
    return Campaign(grades, 1.0, (5, 5, 1), np.unique(np.vstack([first, infill.clip(0, 299)]), axis=0))


def with_holes(rng: Generator) -> Campaign:
    """Twenty-five holes 40 m apart and 50 m deep, in composites of 2.5 m."""
    major = 20 * 3 ** rng.random()
    ranges = major / np.array([1, 2 ** rng.random(), 6 ** rng.random()])
    grades = _lognormal(rng, gaussian_field(rng, (80, 80, 20), ranges))
    return Campaign(grades, 2.5, (4, 4, 2), in_squares(rng, grades.shape, 16))


CASES: dict[str, Callable[[Generator], Campaign]] = {
    "V20": partial(public, "V", 20),
    "V35": partial(public, "V", 35),
    "U20": partial(public, "U", 20),
    "gslib": partial(public, "gslib", 5),
    "trend": with_trend,
    "connected": connected,
    "infill": with_infill,
    "holes": with_holes,
}


def campaign(case: str, seed: int) -> Campaign:
    return CASES[case](np.random.default_rng([list(CASES).index(case), seed]))
