"""A domain as a field on lattices: its interpolated signed distance, which is positive inside."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.anisotropy import Shape, distant_bodies, shape_of
from pv_reserves.geostats.domains.lattice import Box, Lattice, boxes_around, node_count, ticks_in, ticks_near, whole_box
from pv_reserves.geostats.domains.radial_basis import interpolate
from pv_reserves.geostats.domains.runs import (
    Core,
    Intercepts,
    Locate,
    Runs,
    contacts_of,
    core_of,
    intercepts_of,
    typical_length,
)
from pv_reserves.geostats.spatial.geometry import Triple
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime import memory, parallel
from pv_reserves.runtime.compiled import Array

_MOST_CORE_POINTS = 200_000
_NODES_PER_HOLE = 2_000
_USUAL_NODES = 600_000
_MOST_NODES = 4_000_000
_AROUND_BODY = 3
"""In spacings, how far from a body its nodes matter: core counts up to two away, and ground up to 0.7 from core."""


class Options(NamedTuple):
    """None stands for a value that is to be found from the data."""

    ranges: Triple | None = None
    angles: Triple | None = None
    max_distance: float | None = None
    resolution: float | None = None


class DistanceField(NamedTuple):
    """The values are negative all round the edge of each lattice, so their zero level is a closed surface."""

    lattices: list[Lattice]  # in unfolded coordinates; one, or one for each of the bodies that lie far apart
    shape: Shape
    spacing: float
    max_distance: float
    resolution: float
    ore: cKDTree  # of the core that is inside

    def nodes_inside(self) -> Array:
        """The unfolded coordinates of the nodes that are in the domain."""
        return np.concatenate([lattice.nodes(np.nonzero(lattice.values > 0)) for lattice in self.lattices])


class _Layout(NamedTuple):
    """What decides where a domain needs nodes."""

    ore: Array  # the unfolded core that is inside
    bodies: Array | None  # the body of each of those points, if the bodies lie far apart
    spacing: float
    max_distance: float

    def nodes(self, cell: Array) -> tuple[list[Array], list[Box]]:
        """The coordinates of the nodes along each axis, and the boxes of them that are used."""
        ticks = ticks_near(self.ore, cell, self.max_distance)
        if self.bodies is None:
            return ticks, [whole_box(ticks)]
        margins = _AROUND_BODY * max(self.spacing, self.max_distance) + 2 * cell
        return ticks, boxes_around([self.ore[self.bodies == body] for body in np.unique(self.bodies)], ticks, margins)


def signed_distance_field(runs: Runs, locate: Locate, spacing: float, options: Options) -> DistanceField:
    max_distance = options.max_distance or rounded(spacing, 2)
    step = min(typical_length(runs) / 12, spacing / 6, max_distance / 6)
    core = core_of(runs, max(step, runs.lengths.sum() / _MOST_CORE_POINTS), locate)
    ore = cKDTree(core.points[core.inside])
    # Barren core far from any intercept says nothing about the contacts.
    core = core.taken(np.isfinite(ore.query(core.points, distance_upper_bound=2 * max(spacing, max_distance))[0]))
    intercepts = intercepts_of(runs, locate)
    bodies = distant_bodies(intercepts, spacing)
    by_body = bodies is not None and options.ranges is None and options.angles is None
    if bodies is not None and by_body:
        intercepts = intercepts._replace(bodies=bodies)
    with parallel.stage(0, 0.3):
        shape = shape_of(core, intercepts, spacing, options.ranges, options.angles)

    core = core._replace(points=shape.frame.unfold(core.points))
    intercept_of_ore = np.searchsorted(np.flatnonzero(runs.inside), core.runs[core.inside])
    as_one = _Layout(core.points[core.inside], None, spacing, max_distance)
    layout = as_one if bodies is None else as_one._replace(bodies=bodies[intercept_of_ore])
    # The proportions of a cell do not depend on how the shape was found, so the recorded values repeat the solid.
    cell = _default_cell(as_one, intercepts, shape)
    resolution = options.resolution or float((_default_cell(layout, intercepts, shape) if by_body else cell)[2])
    ticks, boxes = layout.nodes(cell * (resolution / cell[2]))
    remedy = "Use a larger resolution or a smaller max_distance."
    memory.require(150 * node_count(boxes), "Modelling this domain", remedy)

    if core.inside.all():
        values = [np.full([side.stop - side.start for side in box], max_distance) for box in boxes]
    else:
        contacts = shape.frame.unfold(contacts_of(runs, locate))
        values = _interpolated(core, contacts, ticks, boxes, shape.ratios, spacing, nugget=1e-3 * resolution)
    lattices = [Lattice(own, ticks_in(box, ticks)) for own, box in zip(values, boxes, strict=True)]
    field = DistanceField(lattices, shape, spacing, max_distance, resolution, ore)
    for lattice in lattices:
        _close(lattice, field)
    return field


def _interpolated(
    core: Core, contacts: Array, ticks: list[Array], boxes: list[Box], ratios: Array, spacing: float, *, nugget: float
) -> list[Array]:
    """The signed distance in each box. It is measured in a space that is stretched until the body is round."""
    core = core._replace(points=core.points / ratios)
    ticks = [along / ratio for along, ratio in zip(ticks, ratios, strict=True)]
    points, distances = _signed_distances(core, contacts / ratios)
    with parallel.stage(0.3, 0.9):
        values = interpolate(points, distances, ticks, boxes, nugget)
    lattices = [Lattice(own, ticks_in(box, ticks)) for own, box in zip(values, boxes, strict=True)]
    _balance(lattices, core, ratios, spacing)
    for lattice in lattices:
        _honour(*lattice, points, distances)
    return values


def _default_cell(layout: _Layout, intercepts: Intercepts, shape: Shape) -> Array:
    """A cell that is thin enough for the thinner intercepts and short enough to tell the holes apart."""
    widths = intercepts.widths(shape.frame.axes[2])
    longest = min(layout.spacing / 8, layout.max_distance / 4)
    across = min(float(weighted_quantile(widths, widths, 0.1)) / 4, longest)
    cell = np.minimum(across * shape.ratios, longest)
    budget = np.clip(_NODES_PER_HOLE * len(np.unique(intercepts.holes)), _USUAL_NODES, _MOST_NODES)
    while node_count(layout.nodes(cell)[1]) > budget:
        cell = cell * 1.1
    return np.array([rounded(side, 2) for side in cell])


def _signed_distances(core: Core, contacts: Array) -> tuple[Array, Array]:
    """The contacts and a choice of the core, with the distance of each to the nearest point of the other side.

    Points are chosen about as far apart as they are from the other side, since the distance changes no faster.
    """
    distances = np.empty(len(core.points))
    for side in (core.inside, ~core.inside):
        other_side = cKDTree(np.concatenate([core.points[~side], contacts]), balanced_tree=False)
        distances[side] = other_side.query(core.points[side])[0]
    starts = np.append(True, np.diff(core.runs) != 0)
    run = np.cumsum(starts) - 1
    steps = np.append(0, np.linalg.norm(np.diff(core.points, axis=0), axis=1)) * ~starts
    least_gap = np.median(distances[core.inside])
    progress = np.cumsum(steps / np.maximum(0.8 * distances, least_gap))
    progress -= progress[starts][run]
    chosen = np.append(False, np.diff(np.floor(progress + 0.5)) > 0)
    # Every run has its deepest point, and every hole its two ends.
    chosen[np.lexsort((-distances, run))[starts]] = True
    new_hole = np.append(True, np.diff(core.holes) != 0)
    chosen |= new_hole | np.roll(new_hole, -1)
    signed = np.where(core.inside, distances, -distances)
    return np.concatenate([core.points[chosen], contacts]), np.append(signed[chosen], np.zeros(len(contacts)))


def _balance(lattices: list[Lattice], core: Core, ratios: Array, spacing: float) -> None:
    """Move the surface between the holes, in place, until it holds the volume that is nearest to core inside.

    Interpolation rounds off edges and shrinks whichever side is the rarer. Giving all ground to its nearest core makes
    a ragged solid, but one whose volume has no such bias. Only ground within the drill pattern is counted.
    """
    usual_gap = 0.4 * spacing / np.sqrt(ratios[0] * ratios[1])
    bands = [np.nonzero(np.abs(lattice.values) < 1.5 * usual_gap) for lattice in lattices]
    nodes = np.concatenate([lattice.nodes(band) for lattice, band in zip(lattices, bands, strict=True)])
    values = np.concatenate([lattice.values[band] for lattice, band in zip(lattices, bands, strict=True)])
    gaps, nearest = cKDTree(core.points, balanced_tree=False).query(nodes)
    drilled = np.linalg.norm((nodes - core.points[nearest]) * ratios, axis=1) < 0.7 * spacing
    if drilled.any():
        freedom = usual_gap * np.tanh(gaps / usual_gap) + 1e-9
        needed = -values / freedom
        shift = np.quantile(needed[drilled], core.inside[nearest[drilled]].mean())
        moves = np.split(np.clip(shift, -0.5, 0.5) * freedom, np.cumsum([len(band[0]) for band in bands])[:-1])
        for lattice, band, move in zip(lattices, bands, moves, strict=True):
            lattice.values[band] += move


def _honour(values: Array, ticks: list[Array], points: Array, distances: Array) -> None:
    """Correct the nodes around the points, in place. The interpolant has a peak at each, which the lattice cuts off."""
    places = np.column_stack(
        [np.interp(x, along, np.arange(len(along))) for x, along in zip(points.T, ticks, strict=True)]
    )
    covered = ((places > 0) & (places < np.array(values.shape) - 1)).all(axis=1)
    for x, along in zip(points.T, ticks, strict=True):
        gaps = np.diff(along)
        covered &= gaps[np.clip(np.searchsorted(along, x) - 1, 0, len(gaps) - 1)] < 1.5 * gaps.min()
    corners = places[covered].astype(int)[:, None] + np.array(list(np.ndindex(2, 2, 2)))
    weights = (1 - np.abs(corners - places[covered][:, None])).prod(axis=2)
    nodes, node = np.unique(np.ravel_multi_index(tuple(corners.reshape(-1, 3).T), values.shape), return_inverse=True)
    total_weight = np.maximum(np.bincount(node, weights.ravel()), 1)
    for _ in range(6):
        residuals = distances[covered] - (weights * values.flat[nodes][node].reshape(-1, 8)).sum(axis=1)
        values.flat[nodes] += np.bincount(node, (weights * residuals[:, None]).ravel()) / total_weight


def _close(lattice: Lattice, field: DistanceField) -> None:
    """Make the values negative beyond max_distance from the ore and at the edge of the lattice, in place."""
    values = lattice.values
    near = np.argwhere(ndimage.maximum_filter(values > 0, size=3))
    within_reach = field.max_distance - field.ore.query(field.shape.frame.fold(lattice.places(near)), eps=0.02)[0]
    values[tuple(near.T)] = np.minimum(values[tuple(near.T)], within_reach)
    # A value of nearly zero would put several vertices of the surface at one node.
    least = 1e-3 * field.resolution
    values[np.abs(values) < least] = -least
    for axis, along in enumerate(lattice.ticks):
        gaps = np.flatnonzero(np.diff(along) > 1.5 * np.diff(along).min())
        ends = np.concatenate([[0, len(along) - 1], gaps, gaps + 1])
        planes = np.moveaxis(values, axis, 0)
        planes[ends] = np.minimum(planes[ends], -least)
