"""Exact joint simulation of one panel at a time, by a Cholesky factor (Davis; Ortiz and Deutsch).

The papers put the samples first in the matrix, and factor it anew for each panel. Here the panel's own points come
first. Their factor L is then the same for every panel, and only a few rows are new: those of the samples, and of any
extra points such as blast holes. That gives unconditional values y, and kriging conditions them:
y + C_ys C_ss^-1 (scores - y_s), which has the distribution of Isaaks's equation 25.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from pv_reserves.errors import InputError
from pv_reserves.geostats.estimation.solver import RIDGE, SMALLEST_PIVOT
from pv_reserves.geostats.simulation.draws import fill_normal
from pv_reserves.geostats.spatial.geometry import COINCIDENT, Counts, Grid
from pv_reserves.geostats.variography.covariance import Covariance, covariance_matrix
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import spans, thread_count

MOST_POINTS = 12_000
"""The most points that a panel may have. A larger one takes minutes to factor, which cannot be interrupted."""

HAIR = 10 * COINCIDENT
"""A point that is this far from a sample does not share its nugget."""

STRIP = 128
BATCH = 128
"""Realizations are drawn this many at a time, each batch from its own part of the stream."""


def memory_needed(points: int, realizations: int, models: int = 1) -> float:
    return (20.0 + 12.0 * models) * points**2 + thread_count() * points * (8.0 * BATCH + 12.0 * realizations)


def check_size(points: int, realizations: int, models: int = 1) -> None:
    job = f"A panel of {points:,} points"
    remedy = "Use a smaller panel, or a coarser discretization."
    needed = memory_needed(points, realizations, models)
    if points > MOST_POINTS:
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory to factor, and the limit is {MOST_POINTS:,} points. "
            + remedy
        )
    memory.require(needed, job, remedy)


def stable_factor(matrix: Array, sill: float) -> tuple[Array, bool]:
    """The Cholesky factor, and whether it needed the solver's ridge."""
    try:
        factor = np.linalg.cholesky(matrix)
        if factor.diagonal().min(initial=sill) ** 2 >= SMALLEST_PIVOT * sill:
            return factor, False
    except np.linalg.LinAlgError:
        pass
    return np.linalg.cholesky(matrix + RIDGE * sill * np.eye(len(matrix))), True


def semidefinite_root(matrix: Array, sill: float) -> Array:
    """Find R with R R' = matrix, by a pivoted Cholesky factorization.

    The matrix may be singular: a point that coincides with an earlier one gets no variance of its own.
    """
    if matrix.diagonal().max(initial=0) <= 1e-9 * sill:
        return np.zeros_like(matrix)
    factor, pivots, rank, _ = dpstrf(matrix, tol=1e-9 * sill, lower=True)
    root = np.zeros_like(matrix)
    root[pivots - 1, :rank] = np.tril(factor)[:, :rank]
    return root


class Panel(NamedTuple):
    """What all panels share. Points are relative to the panel's centre, block by block."""

    model: Covariance
    points: Array
    factor: Array
    inverse: Array
    stabilized: bool
    own_model: Covariance  # that of the panel's own points, as it was given

    @classmethod
    def of(cls, model: Covariance, blocks: Grid, size: Counts, discretization: Counts) -> "Panel":
        centres = blocks.coarsened(size).discretize(size)
        points = (centres[:, None] + blocks.discretize(discretization)).reshape(-1, 3)
        return cls.at(model, points)

    @classmethod
    def at(cls, own_model: Covariance, points: Array) -> "Panel":
        model = own_model
        factor, stabilized = stable_factor(covariance_matrix(model, points, points), model.sill)
        if stabilized:
            model = model._replace(nugget=model.nugget + RIDGE * model.sill, sill=model.sill * (1 + RIDGE))
        inverse = solve_triangular(factor, np.eye(len(points)), lower=True, overwrite_b=True)
        return cls(model, points, factor.astype(np.float32), inverse, stabilized, own_model)

    def moved_to(self, points: Array) -> "Panel":
        """A panel of other points, with a factor of its own. They keep a hair's breadth from any sample or hole."""
        return self.at(self.own_model, points + HAIR)._replace(model=self.model)


class Conditioned:
    """One panel with its samples. Its values are those of the panel's points, and then of the `extras`."""

    def __init__(self, panel: Panel, extras: Array, samples: Array, scores: Array) -> None:
        model = panel.model
        others = np.concatenate([extras, samples])
        across = covariance_matrix(model, others, panel.points)
        among = covariance_matrix(model, others, others)
        links = np.empty(across.shape)
        for strip in spans(len(panel.points), STRIP):  # In strips, to skip the zeros above the diagonal.
            links[:, strip] = across[:, : strip.stop] @ panel.inverse[strip, : strip.stop].T
        rows = np.hstack([links, semidefinite_root(among - links @ links.T, model.sill)])
        to_samples = np.hstack([across, among])[len(extras) :]
        self.count = len(panel.points) + len(extras)
        factor, self.stabilized = stable_factor(to_samples[:, self.count :], model.sill)
        inverse = np.linalg.inv(factor)
        weights = (inverse @ to_samples[:, : self.count]).T @ inverse
        self.panel = panel
        self.scores = scores.astype(np.float32)[:, None]
        self.rows = rows.astype(np.float32)
        self.weights = weights.astype(np.float32)

    def draw(self, key: np.uint64, batch: int, scores: Array | None = None) -> Array:
        """`BATCH` conditional realizations, as (point, realization), or one for each column of other `scores`."""
        width = BATCH if scores is None else scores.shape[1]
        scores = self.scores if scores is None else scores.astype(np.float32)
        factor = self.panel.factor
        total = self.rows.shape[1]
        noise = fill_normal(np.empty((total, width + width % 2), np.float32), key, batch * total * BATCH)[:, :width]
        values = np.empty_like(noise)
        for strip in spans(len(factor), STRIP):  # In strips, to skip the zeros above the diagonal.
            np.matmul(factor[strip, : strip.stop], noise[: strip.stop], out=values[strip])
        np.matmul(self.rows, noise, out=values[len(factor) :])
        # The noise has been used, so its memory can hold the kriged correction.
        residuals = scores - values[self.count :]
        values[: self.count] += np.matmul(self.weights, residuals, out=noise[: self.count])
        return values[: self.count]
