"""Ground: inside a solid, below a surface or within reach of the data, and their unions and differences.

Shares of a block are never multiplied, because a thin body can lie wholly in either half of a block. Ground is combined
first, with `&`, `|` and `-`, and then measured once, by `measuring`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.spatial import rays, solids
from pv_reserves.geostats.spatial.reach import DrilledGround, nearest
from pv_reserves.geostats.spatial.solids import Mesh, Solid, Stretches
from pv_reserves.runtime.compiled import Array

FAR = 1e5
"""The ground below a surface ends this far beneath it, and the air this far above. No mine comes near that."""

Frame = Callable[[Array], Array]
"""Takes points of the world to a frame in which rays run along z."""


class Region:
    """Ground whose boundary is made of wireframes is exact along rays. Any other has to be probed, point by point."""

    def contains(self, points: Array) -> Array:
        raise NotImplementedError

    def stretches(self, frame: Frame, plan: Array) -> Stretches:
        """Where the rays through the (x, y) of `plan` are in the region, as far as its wireframes tell."""
        return rays.whole(len(plan))

    @property
    def is_exact(self) -> bool:
        """Whether the stretches say all."""
        return True

    def needs_probes(self, centres: Array, radius: float) -> Array:
        """Whether a boundary that is not a wireframe may pass within `radius` of each of the centres."""
        return np.zeros(len(centres), bool)

    def passes_probes(self, points: Array) -> Array:
        """Whether points are in the region, if they are in its stretches. The rays have measured the wireframes."""
        return np.ones(len(points), bool) if self.is_exact else self.contains(points)

    def __and__(self, other: "Region") -> "Region":
        return other if self is EVERYWHERE else Intersection(self, other)

    def __or__(self, other: "Region") -> "Region":
        return Union(self, other)

    def __sub__(self, other: "Region") -> "Region":
        return Difference(self, other)


class Everywhere(Region):
    def contains(self, points: Array) -> Array:
        return np.ones(len(points), bool)


EVERYWHERE = Everywhere()


@dataclass(frozen=True, eq=False)
class Inside(Region):
    """The inside of a closed mesh."""

    mesh: Mesh

    @cached_property
    def solid(self) -> Solid:
        return solids.solid_of(self._closed())

    def _closed(self) -> Mesh:
        return self.mesh

    def contains(self, points: Array) -> Array:
        return solids.contains(self.solid, points)

    def stretches(self, frame: Frame, plan: Array) -> Stretches:
        vertices, triangles = self.solid.mesh
        return solids.stretches(self.solid._replace(mesh=Mesh(frame(vertices), triangles)), plan)


class Below(Inside):
    """All that has an open surface above it. Ground beyond the edge of the surface is neither below nor above it."""

    def _closed(self) -> Mesh:
        return solids.prism(self.mesh, self.mesh.vertices[:, 2].min() - FAR)


class Above(Inside):
    def _closed(self) -> Mesh:
        return solids.prism(self.mesh, self.mesh.vertices[:, 2].max() + FAR)


class Probed(Region):
    @property
    def is_exact(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class BetweenHoles(Probed):
    drilled: DrilledGround

    def contains(self, points: Array) -> Array:
        return self.drilled.between(points)

    def needs_probes(self, centres: Array, radius: float) -> Array:
        return self.drilled.near_edge(centres, radius)


class WithinReach(BetweenHoles):
    """The ground between the holes, and a margin that follows their spacing."""

    def contains(self, points: Array) -> Array:
        return self.drilled.reaches(points)


@dataclass(frozen=True, eq=False)
class WithinDistance(Probed):
    """The ground near any of the samples in a tree. With a tree in two dimensions, elevations play no part."""

    samples: cKDTree
    distance: float

    def contains(self, points: Array) -> Array:
        return np.isfinite(nearest(self.samples, points[:, : self.samples.m], self.distance)[0])

    def needs_probes(self, centres: Array, radius: float) -> Array:
        return np.abs(nearest(self.samples, centres[:, : self.samples.m])[0] - self.distance) < radius


@dataclass(frozen=True, eq=False)
class Combination(Region):
    first: Region
    second: Region

    def keeps(self, in_first: Array, in_second: Array) -> Array:
        raise NotImplementedError

    def contains(self, points: Array) -> Array:
        return self.keeps(self.first.contains(points), self.second.contains(points))

    def stretches(self, frame: Frame, plan: Array) -> Stretches:
        return rays.combined(self.first.stretches(frame, plan), self.second.stretches(frame, plan), self.keeps)

    @property
    def is_exact(self) -> bool:
        return self.first.is_exact and self.second.is_exact

    def needs_probes(self, centres: Array, radius: float) -> Array:
        return self.first.needs_probes(centres, radius) | self.second.needs_probes(centres, radius)


class Intersection(Combination):
    def keeps(self, in_first: Array, in_second: Array) -> Array:
        return in_first & in_second

    def passes_probes(self, points: Array) -> Array:
        return self.first.passes_probes(points) & self.second.passes_probes(points)


class Union(Combination):
    def keeps(self, in_first: Array, in_second: Array) -> Array:
        return in_first | in_second

    def needs_probes(self, centres: Array, radius: float) -> Array:
        # The stretches of a probed region are whole rays, which hide the wireframes of the other.
        return np.full(len(centres), not self.is_exact)


class Difference(Combination):
    def keeps(self, in_first: Array, in_second: Array) -> Array:
        return in_first & ~in_second

    def stretches(self, frame: Frame, plan: Array) -> Stretches:
        # The stretches of a probed region hold more than the region, so they cannot be taken away.
        return super().stretches(frame, plan) if self.second.is_exact else self.first.stretches(frame, plan)

    def needs_probes(self, centres: Array, radius: float) -> Array:
        return super().needs_probes(centres, radius) if self.second.is_exact else np.ones(len(centres), bool)

    def passes_probes(self, points: Array) -> Array:
        passes = self.first.passes_probes(points)
        return passes if self.second.is_exact else passes & ~self.second.contains(points)
