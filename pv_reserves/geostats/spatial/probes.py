"""Points that stand for the part of a block that is inside a solid, however thin that part is."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.solids import NUDGE, Mesh, Solid, stretches
from pv_reserves.runtime.compiled import Array

USUAL_RAYS = 4
"""Rays along each side of a block, unless a solid needs more."""

_MOST_RAYS = 2_000_000


class Probes(NamedTuple):
    """Points in world coordinates, each with the number of its block and the volume that it stands for."""

    points: Array
    owners: Array
    weights: Array

    def shares(self, holds: Callable[[Array], Array], otherwise: Array) -> Array:
        """The share of each block's probes where `holds` is true. A block without probes keeps its `otherwise`."""
        if not len(self.points):
            return otherwise
        whole = np.bincount(self.owners, self.weights, len(otherwise))
        part = np.bincount(self.owners, self.weights * holds(self.points), len(otherwise))
        return np.divide(part, whole, out=otherwise.copy(), where=whole > 0)


def rays_to_measure(mesh: Mesh, volume: float, grid: Grid) -> int:
    """How many vertical rays along each side of a block put ten across a solid of about this volume, within limits."""
    a, b, c = mesh.vertices[mesh.triangles.T]
    upright_area = np.linalg.norm(np.cross(b - a, c - a)[:, :2], axis=1).sum() / 2
    width = 2 * volume / upright_area if upright_area > 0 else np.inf
    most = min(32, int(np.sqrt(_MOST_RAYS / grid.shape[0] / grid.shape[1])))
    wanted = np.ceil(10 * grid.size[:2].max() / width) if width > 0 else most
    return int(max(min(wanted, most), USUAL_RAYS))


def probes_in(solid: Solid, grid: Grid, cells: Array, chosen: Array) -> Probes:
    """Probe the `chosen` ones of some cells, along rays. The owners of the probes are positions in `cells`.

    A sheet may slip between the rays along one axis or two, so there are rays along all three.
    """
    wanted = np.flatnonzero(chosen)
    if not wanted.size:
        return Probes(np.empty((0, 3)), wanted, np.empty(0))
    side = int(np.clip(np.sqrt(_MOST_RAYS / 3 / wanted.size), 1, USUAL_RAYS))
    vertices = grid.to_local(solid.mesh.vertices)
    indices = grid.indices(cells[wanted])
    found = []
    for turn in range(3):
        turned = solid._replace(mesh=solid.mesh._replace(vertices=np.roll(vertices, turn, axis=1)))
        probes = _along_last_axis(turned, np.roll(indices, turn, axis=1), np.roll(grid.size, turn), side)
        found.append(
            Probes(grid.to_world(np.roll(probes.points, -turn, axis=1)), wanted[probes.owners], probes.weights)
        )
    return Probes(*map(np.concatenate, zip(*found, strict=True)))


def _along_last_axis(solid: Solid, indices: Array, size: Array, side: int) -> Probes:
    """Put one probe on each piece of a ray that is both in the solid and in a cell."""
    columns, column = np.unique(indices[:, :2], axis=0, return_inverse=True)
    offsets = (np.array(list(product(range(side), repeat=2))) + 0.5) / side
    rays = ((columns[:, None] + offsets) * size[:2]).reshape(-1, 2) + NUDGE[:2]
    ray, bottom, top = stretches(solid, rays)

    # With the cells sorted by column and level, those that a stretch passes through follow one another.
    levels = indices[:, 2].max() + 1
    keys = column.ravel() * levels + indices[:, 2]
    order = np.argsort(keys)
    base = ray // side**2 * levels
    first = np.searchsorted(keys[order], base + np.clip(np.floor(bottom / size[2]), 0, levels))
    counts = np.searchsorted(keys[order], base + np.clip(np.ceil(top / size[2]), 0, levels)) - first
    stretch = np.repeat(np.arange(len(ray)), counts)
    owners = order[first[stretch] + np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]]

    low = np.maximum(bottom[stretch], indices[owners, 2] * size[2])
    lengths = np.minimum(top[stretch], (indices[owners, 2] + 1) * size[2]) - low
    # Each ray of a block has its probe at a height of its own. Steps of 7 scatter those over the block.
    heights = (7 * ray[stretch] % side**2 + 0.5) / side**2
    points = np.column_stack([rays[ray[stretch]], low + heights * lengths])
    return Probes(points, owners, lengths * size[0] * size[1])
