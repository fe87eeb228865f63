"""Choose a first size of block, from the drill spacing and from the ground that the model must hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pv_reserves.accessor.sources import read_wireframe
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.geostats.domains.polygons import OreBody
from pv_reserves.geostats.spatial import reach
from pv_reserves.geostats.spatial.geometry import Grid, is_flat
from pv_reserves.geostats.spatial.spacing import sparse_spacing
from pv_reserves.geostats.spatial.touching import cells_near
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.starting.choices import Drilled

MOST_BLOCKS = 300_000
"""A first run of so many blocks takes a few minutes."""
SIDES = (0.1, 0.25, 0.5, 1, 2, 2.5, 5, 10, 12.5, 15, 20, 25, 30, 40, 50, 75, 100, 125, 150, 200, 250, 300, 400, 500)
SIZES = np.concatenate([[0.01, 0.025, 0.05], SIDES, 1000 * np.array(SIDES[3:])])


class BlockSize(NamedTuple):
    size: list[float]
    panel: list[int]
    spacing: float
    enlarged: bool  # Whether the blocks are larger than the spacing calls for, to keep the model small.


class Bulk(NamedTuple):
    """How much ground a model must hold."""

    volume: float
    shadows: Array  # Its area as seen along each axis. A thin body touches far more blocks than it could fill.
    height: float = np.inf  # Its vertical thickness, if that is known.

    def blocks(self, size: Sequence[float]) -> float:
        return float((self.volume + self.shadows @ size) / np.prod(size))


def block_size(deposit: Drilled, bulk: Bulk) -> BlockSize:
    """Fit the blocks to the drill spacing and a thin seam, and enlarge them until they are at most `MOST_BLOCKS`."""
    points = np.asarray(deposit.samples.points)
    spacing = sparse_spacing(points)
    is_map = is_flat(points) and bulk.height == np.inf  # A level seam has one composite in each hole, but is no map.
    wanted = _round_size(spacing / (4 if is_map else 6))
    for side in SIZES[wanted <= SIZES].tolist():
        height = 1.0 if is_map else _round_size(max(min(side / 2, bulk.height), deposit.composite_length))
        size = [side, side, height]
        if bulk.blocks(size) <= MOST_BLOCKS:
            break
    return BlockSize(size, [5, 5, 1 if is_map else 2], spacing, size[0] > wanted)


def _round_size(length: float) -> float:
    """Find the customary block size that is nearest to a length, by their ratio."""
    return float(SIZES[np.abs(np.log(SIZES / length)).argmin()])


def of_bodies(bodies: Sequence[OreBody]) -> Bulk:
    """The height is that of the first and largest."""
    areas = np.array([body.volume / body.thickness for body in bodies])
    normals = np.abs([body.axes[2] for body in bodies])
    height = bodies[0].thickness / max(normals[0, 2], 1e-6)
    return Bulk(sum(body.volume for body in bodies), areas @ normals, height)


def of_wireframes(solids: Sequence[Path]) -> Bulk:
    volume, shadows = 0.0, np.zeros(3)
    for path in solids:
        with collecting_notes():  # They were raised when the files were sorted.
            mesh = Wireframe(read_wireframe(path)).cleaned
        a, b, c = (mesh.vertices - mesh.vertices.mean(axis=0))[mesh.triangles.T]
        volume += abs(np.sum(a * np.cross(b, c))) / 6
        shadows += np.abs(np.cross(b - a, c - a)).sum(axis=0) / 4
    return Bulk(volume, shadows)


def of_drilled_ground(deposit: Drilled) -> Bulk:
    """Without a domain, the model holds the ground near the samples."""
    points = np.asarray(deposit.samples.points)
    margin = reach.margin(points, deposit.holes)
    if is_flat(points):
        return Bulk(0, np.array([0, 0, np.prod(np.ptp(points[:, :2], axis=0) + 2 * margin)]))
    coarse = Grid.around(points, np.full(3, max(margin / 2, np.ptp(points, axis=0).max() / 200)), margin=margin)
    return Bulk(len(cells_near(points, margin, coarse)) * float(np.prod(coarse.size)), np.zeros(3))
