"""Coordinates in which a body that bends is flat.

With u and v along the body and w across it, the unfolded coordinate is (w - shift) / exp(spread). Both are smooth
functions of u and v, fitted so that an intercept and its counterparts in the next holes come to lie at one level. The
shift follows a fold, and the spread follows lodes that draw apart.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.runs import Intercepts
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.runtime.compiled import Array

_FEWEST_LINKS = 6
_MOST_NODES = 2500
_USUAL_TURN = 0.25
"""By how much the slope of a body is expected to change from one hole to the next."""


class Bend(NamedTuple):
    """The shift and the spread at the nodes of a square lattice in u and v. Beyond it they stay as at its edge."""

    corner: Array
    step: float
    shift: Array
    spread: Array

    def weights(self, local: Array) -> sparse.csr_matrix:
        """The matrix that interpolates from the nodes to the points."""
        shape = np.array(self.shift.shape)
        place = np.clip((local[:, :2] - self.corner) / self.step, 0, shape - 1 - 1e-9)
        cell = place.astype(int)
        u, v = (place - cell).T
        nodes = (cell[:, 0] * shape[1] + cell[:, 1])[:, None] + [0, 1, shape[1], shape[1] + 1]
        weights = np.column_stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
        starts = 4 * np.arange(len(local) + 1)
        return sparse.csr_matrix((weights.ravel(), nodes.ravel(), starts), shape=(len(local), self.shift.size))

    def at(self, local: Array) -> tuple[Array, Array]:
        """The shift at the points, and the factor by which the body is spread there."""
        if self is STRAIGHT:
            return np.zeros(len(local)), np.ones(len(local))
        weights = self.weights(local)
        return weights @ self.shift.ravel(), np.exp(weights @ self.spread.ravel())


STRAIGHT = Bend(np.zeros(2), 1.0, np.zeros((2, 2)), np.zeros((2, 2)))


class Frame(NamedTuple):
    origin: Array
    axes: Array  # as rows; the last is across the body
    bend: Bend = STRAIGHT

    def unfold(self, points: Array) -> Array:
        local = (points - self.origin) @ self.axes.T
        shift, factor = self.bend.at(local)
        return np.column_stack([local[:, :2], (local[:, 2] - shift) / factor])

    def fold(self, unfolded: Array) -> Array:
        shift, factor = self.bend.at(unfolded)
        return np.column_stack([unfolded[:, :2], shift + unfolded[:, 2] * factor]) @ self.axes + self.origin


def links_between(places: Array, holes: Array, longest: float) -> Array:
    """Pairs of intercepts in two holes, each of which is the nearest to the other in its own hole."""
    count = len(places)
    if count < 2:
        return np.empty((0, 2), int)
    distances, others = cKDTree(places).query(places, min(10, count))
    first, second = np.repeat(np.arange(count), others.shape[1]), others.ravel()
    near = (distances.ravel() <= longest) & (holes[first] != holes[second])
    first, second = first[near], second[near]
    nearest = np.unique(first * (holes.max() + 1) + holes[second], return_index=True)[1]
    first, second = first[nearest], second[nearest]
    mutual = np.isin(first * count + second, second * count + first) & (first < second)
    return np.column_stack([first[mutual], second[mutual]])


def bent(straight: Frame, intercepts: Intercepts, spacing: float) -> Frame:
    """The frame, bent to follow the intercepts that have both their contacts.

    The fit starts stiff and relaxes. Each round pairs the intercepts anew and trusts less the pairs that it could not
    level, which mostly join one lode to another.
    """
    intercepts = intercepts.taken(intercepts.closed)
    local = straight.unfold(intercepts.middles)
    links = links_between(local, intercepts.holes, 3 * spacing)
    if len(links) < _FEWEST_LINKS:
        return straight
    widths = intercepts.widths(straight.axes[2])
    usual_width = float(weighted_quantile(widths, widths, 0.5))
    frame = straight._replace(bend=_lattice_around(local[links.ravel()], spacing))
    for stiffness, tolerance in ((4, 0.5), (2, 0.3), (1, 0.2), (1, 0.1)):
        unfolded = frame.unfold(intercepts.middles)
        # Of two intercepts that are about as near, the one of a like width is the better counterpart.
        places = np.column_stack([unfolded * [1, 1, 1.5], 0.5 * spacing * np.log(widths)])
        links = links_between(places, intercepts.holes, 3 * spacing)
        if len(links) < _FEWEST_LINKS:
            return straight
        misfits = np.diff(unfolded[links, 2])[:, 0]
        # The middle of a thick intercept is a vague marker, and a stringer says little about the body.
        errors = 0.3 * np.maximum(widths[links].max(axis=1), usual_width)
        trust = np.minimum(3 * widths[links].min(axis=1) / usual_width, 1)
        trust /= 1 + (misfits / (tolerance * spacing + errors)) ** 2
        frame = frame._replace(bend=_levelling(frame.bend, local[links], trust / errors, stiffness))
    return frame


def _lattice_around(local: Array, spacing: float) -> Bend:
    corner = local[:, :2].min(axis=0) - 1.5 * spacing
    extent = np.ptp(local[:, :2], axis=0) + 3 * spacing
    step = max(spacing / 2, float(np.sqrt(extent.prod() / _MOST_NODES)))
    zeros = np.zeros(np.maximum(np.ceil(extent / step).astype(int) + 1, 3))
    return Bend(corner, step, zeros, zeros)


def _levelling(bend: Bend, pairs: Array, weights: Array, stiffness: float) -> Bend:
    """The smoothest bend that levels the pairs of points, by least squares about the last one.

    Along a level, dw = d(shift) + (w - shift) d(spread).
    """
    first, second = pairs[:, 0], pairs[:, 1]
    middles = (first + second) / 2
    change = sparse.diags(weights) @ (bend.weights(second) - bend.weights(first))
    design = sparse.hstack([change, sparse.diags(middles[:, 2] - bend.at(middles)[0]) @ change])
    roughness = _roughness(*bend.shift.shape) * (stiffness / _USUAL_TURN) ** 2
    anchor = sparse.identity(bend.shift.size)
    penalty = sparse.block_diag([(roughness + 1e-6 * anchor) / bend.step**2, 30 * roughness + 0.3 * anchor])
    solution = spsolve((design.T @ design + penalty).tocsc(), design.T @ (weights * (second - first)[:, 2]))
    shift, spread = solution.reshape(2, *bend.shift.shape)
    return bend._replace(shift=shift, spread=np.clip(spread, -1, 1))


@lru_cache(maxsize=4)
def _roughness(rows: int, columns: int) -> sparse.csr_matrix:
    """The energy of a thin plate under slight tension, as a quadratic form in the values at the nodes."""

    def squared(along_rows: int, along_columns: int) -> sparse.csr_matrix:
        down = sparse.csr_matrix(np.diff(np.eye(rows), along_rows, axis=0))
        across = sparse.csr_matrix(np.diff(np.eye(columns), along_columns, axis=0))
        return sparse.kron(down.T @ down, across.T @ across, "csr")

    return squared(2, 0) + 2 * squared(1, 1) + squared(0, 2) + 0.005 * (squared(1, 0) + squared(0, 1))
