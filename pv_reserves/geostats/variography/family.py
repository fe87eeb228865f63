"""The models around a central one, numbered so that a standard normal vector is a weak prior on them.

A structure's ellipsoid is held as the matrix logarithm of its ranges. That has no angles to wrap around, passes
smoothly through isotropy, and favours no direction.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.geostats.spatial.holes import BODY_GAP, FAR_APART, clusters
from pv_reserves.geostats.spatial.places import mean_by
from pv_reserves.geostats.spatial.spacing import closest_spacing
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array

USUAL_NUGGET = 0.15
NUGGET_DEVIATION = 0.9
"""The prior on the nugget's share is logit-normal. Four times in five it is between 5% and 36%."""

SHARE_DEVIATION = 0.8
"""Of the logarithm of each structure's sill."""

SIZE_DEVIATION = 0.8
"""Of the logarithm of each structure's size. Four times in five the size is within a factor of 2.8 of the centre's."""

STRETCH_DEVIATION = {2: 0.3, 3: 0.45}
"""Of each free entry of the logarithm of the anisotropy, on a map and in 3-D."""

CONTRAST_DEVIATION = 0.25
"""Of the power to which each structure raises the anisotropy that they share."""

BODY_POWER = 0.4
MOST_BODY_RATIO = 10
"""Grades tend to continue along a tabular body, so in 3-D the prior's ellipsoid has a power of the body's shape."""

LEAST_SHARE = 0.01


class Shape(NamedTuple):
    """A standardized model."""

    kinds: Array
    shares: Array  # of the sill: the nugget, then each structure
    logs: Array  # (structure, 3, 3): the logarithm of the matrix that stretches a unit sphere to the ranges

    @classmethod
    def of(cls, model: Covariance) -> "Shape":
        _, inverse_ranges, frames = np.linalg.svd(model.reductions)
        logs = np.einsum("sai,sa,saj->sij", frames, -np.log(inverse_ranges), frames)
        return cls(model.kinds, np.append(model.nugget, model.sills) / model.sill, logs)

    def packed(self, sill: float = 1.0) -> Covariance:
        log_ranges, columns = np.linalg.eigh(self.logs)
        reductions = np.ascontiguousarray(columns.transpose(0, 2, 1) / np.exp(log_ranges)[:, :, None])
        return Covariance(float(sill * self.shares[0]), sill, self.kinds, sill * self.shares[1:], reductions)

    def overall(self) -> tuple[Array, Array]:
        """The ranges and, as rows, the axes of the structures' mean ellipsoid, from the longest to the shortest."""
        log_ranges, columns = np.linalg.eigh(np.average(self.logs, axis=0, weights=self.shares[1:] + 1e-9))
        return np.exp(log_ranges[::-1]), columns.T[::-1]


def _stretches(dimensions: int) -> Array:
    """An orthonormal basis of the symmetric matrices without trace, which change an ellipsoid but not its volume."""
    basis = [np.diag([1.0, -1, 0]), np.diag([1.0, 1, -2])][: dimensions - 1]
    for i, j in [(0, 1), (0, 2), (1, 2)][: 2 * dimensions - 3]:
        shear = np.zeros((3, 3))
        shear[i, j] = shear[j, i] = 1
        basis.append(shear)
    return np.array([matrix / np.linalg.norm(matrix) for matrix in basis])


@dataclass(frozen=True, eq=False)
class Family:
    """A vector holds the changes to the nugget, to each sill, to each size, and then to the anisotropy."""

    centre: Shape
    dimensions: int
    longest: float  # No range exceeds this.
    rigid: bool = False  # whether the ellipsoids keep their shape and orientation
    nugget: float | None = None  # as a share of the sill, if it is given

    @cached_property
    def _basis(self) -> Array:
        return STRETCH_DEVIATION[self.dimensions] * _stretches(self.dimensions)

    @property
    def size(self) -> int:
        structures = len(self.centre.kinds)
        return 1 + 2 * structures + (0 if self.rigid else structures + len(self._basis))

    def shape(self, x: Array) -> Shape:
        centre = self.centre
        count = len(centre.kinds)
        (to_nugget,), to_sills, to_sizes, contrasts, stretch = np.split(x, 1 + count * np.arange(4))
        nugget = self.nugget
        if nugget is None:
            nugget = expit(
                logit(np.clip(centre.shares[0], LEAST_SHARE, 1 - LEAST_SHARE)) + NUGGET_DEVIATION * to_nugget
            )
        sills = (1 - nugget) * softmax(np.log(np.maximum(centre.shares[1:], 1e-6)) + SHARE_DEVIATION * to_sills)

        used = self.dimensions
        sizes = np.trace(centre.logs[:, :used, :used], axis1=1, axis2=2)[:, None, None] / used
        anisotropy = centre.logs - sizes * np.eye(3)
        if not self.rigid:
            powers = np.exp(CONTRAST_DEVIATION * contrasts)[:, None, None]
            anisotropy = powers * (anisotropy + np.tensordot(stretch, self._basis, 1))
        logs = anisotropy + (sizes + SIZE_DEVIATION * to_sizes[:, None, None]) * np.eye(3)

        log_ranges, columns = np.linalg.eigh(logs)
        excess = np.maximum(log_ranges - np.log(self.longest), 0)
        if self.rigid:
            excess[:] = excess.max(axis=1, keepdims=True)
        logs -= np.einsum("sia,sa,sja->sij", columns, excess, columns)
        return Shape(centre.kinds, np.append(nugget, sills), logs)


def diameter(points: Array) -> float:
    """The width of the samples, without the farthest twentieth."""
    return 2 * float(np.quantile(np.linalg.norm(points - points.mean(axis=0), axis=1), 0.95))


def one_body(points: Array, spacing: float) -> Array:
    """If the samples are in bodies that lie far apart, lay those on one another. Their arrangement is no geology."""
    body = clusters(points, BODY_GAP * spacing)
    centres = np.column_stack([mean_by(body, coordinates) for coordinates in points.T])
    stacked = points - centres[body]
    return stacked if FAR_APART * spacing < FAR_APART * diameter(stacked) < diameter(points) else points


def dimensions_of(points: Array) -> int:
    return 2 if is_flat(points) else 3


def moderate_shape(points: Array, kinds: Array, spacing: float, *, isotropic: bool) -> Shape:
    """The centre of the prior: equal sills, and sizes in equal ratios from a short distance to the width of the data.

    Grades usually have a structure that is shorter than the drill `spacing`. Where no samples are close enough to show
    it, the prior must allow for it, or the fit would take all of it for nugget.
    """
    count = len(kinds)
    body = one_body(points, spacing)
    short = min(1.5 * closest_spacing(points), spacing / 5)
    sizes = np.geomspace(short, max(diameter(body), 2 * short), count + 2)[1:-1]
    logs = np.log(sizes)[:, None, None] * np.eye(3)
    if not isotropic and not is_flat(points):
        logs += BODY_POWER * _flatness(body)
    return Shape(kinds, np.append(USUAL_NUGGET, np.full(count, (1 - USUAL_NUGGET) / count)), logs)


def _flatness(points: Array) -> Array:
    """The logarithm of an ellipsoid of unit volume that is as flat as the cloud of samples."""
    variances, columns = np.linalg.eigh(np.cov(points.T))
    if variances[1] <= 1e-6 * variances[2]:
        return np.zeros((3, 3))  # One hole has no shape.
    flatness = -np.log(max(variances[0] / variances[1], MOST_BODY_RATIO**-2)) / 2
    return flatness * (np.eye(3) / 3 - np.outer(columns[:, 0], columns[:, 0]))
