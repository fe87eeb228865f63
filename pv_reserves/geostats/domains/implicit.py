"""A domain as a field on a lattice: its interpolated signed distance, which is positive inside."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.anisotropy import Shape, shape_of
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
    weighted_quantile,
)
from pv_reserves.geostats.spatial.geometry import Triple
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.runtime import memory, parallel
from pv_reserves.runtime.compiled import Array

_MOST_CORE_POINTS = 200_000
_FEWEST_HOLES = 10
_NODES_PER_HOLE = 2_000
_USUAL_NODES = 600_000
_MOST_NODES = 4_000_000


class Options(NamedTuple):
    """None stands for a value that is to be found from the data."""

    ranges: Triple | None = None
    angles: Triple | None = None
    max_distance: float | None = None
    resolution: float | None = None


class Field(NamedTuple):
    """The values are negative all round the edge of the lattice, so their zero level is a closed surface."""

    values: Array
    ticks: list[Array]  # the unfolded coordinates of the nodes along each axis
    shape: Shape
    spacing: float
    max_distance: float
    resolution: float
    ore: cKDTree  # of the core that is inside

    def to_world(self, indices: Array) -> Array:
        """The points at fractional indices of the lattice."""
        unfolded = [np.interp(indices[:, axis], np.arange(len(along)), along) for axis, along in enumerate(self.ticks)]
        return self.shape.frame.fold(np.column_stack(unfolded))


def signed_distance_field(runs: Runs, locate: Locate, options: Options) -> Field:
    spacing = rounded(_drill_spacing(runs, locate))
    max_distance = options.max_distance or rounded(spacing, 2)
    step = min(typical_length(runs) / 12, spacing / 6, max_distance / 6)
    core = core_of(runs, max(step, runs.lengths.sum() / _MOST_CORE_POINTS), locate)
    ore = cKDTree(core.points[core.inside])
    # Barren core far from any intercept says nothing about the contacts.
    core = core.taken(np.isfinite(ore.query(core.points, distance_upper_bound=2 * max(spacing, max_distance))[0]))
    intercepts = intercepts_of(runs, locate)
    with parallel.stage(0, 0.3):
        shape = shape_of(core, intercepts, spacing, options.ranges, options.angles)

    unfolded = shape.frame.unfold(core.points)
    cell = _default_cell(unfolded[core.inside], intercepts, shape, spacing, max_distance)
    resolution = options.resolution or float(cell[2])
    cell = cell * (resolution / cell[2])
    ticks = _ticks(unfolded[core.inside], cell, max_distance)
    nodes = np.prod([float(len(along)) for along in ticks])
    memory.require(150 * nodes, "Modelling this domain", "Use a larger resolution or a smaller max_distance.")

    if core.inside.all():
        values = np.full([len(along) for along in ticks], max_distance)
    else:
        contacts = shape.frame.unfold(contacts_of(runs, locate)) / shape.ratios
        core = core._replace(points=unfolded / shape.ratios)
        points, distances = _signed_distances(core, contacts)
        stretched = [along / ratio for along, ratio in zip(ticks, shape.ratios, strict=True)]
        with parallel.stage(0.3, 0.9):
            values = interpolate(points, distances, stretched, nugget=1e-3 * resolution)
        _balance(values, stretched, core, shape.ratios, spacing)
        _honour(values, stretched, points, distances)
    field = Field(values, ticks, shape, spacing, max_distance, resolution, ore)
    _close(field)
    return field


def _drill_spacing(runs: Runs, locate: Locate) -> float:
    """The spacing of the holes that meet the domain, or of all if those are few.

    One hole has no spacing, and its intercepts are taken to be as wide as they are long.
    """
    meeting = np.unique(runs.holes[runs.inside])
    if len(meeting) >= _FEWEST_HOLES:
        runs = Runs(*(column[np.isin(runs.holes, meeting)] for column in runs))
    if runs.holes[0] == runs.holes[-1]:
        return typical_length(runs) / 2
    return sparse_spacing(core_of(runs, runs.lengths.sum() / 20_000, locate).points)


def _default_cell(ore: Array, intercepts: Intercepts, shape: Shape, spacing: float, max_distance: float) -> Array:
    """A cell that is thin enough for the thinner intercepts and short enough to tell the holes apart."""
    widths = intercepts.widths(shape.frame.axes[2])
    across = min(weighted_quantile(widths, widths, 0.1) / 4, spacing / 8, max_distance / 4)
    cell = np.minimum(across * shape.ratios, min(spacing / 8, max_distance / 4))
    budget = np.clip(_NODES_PER_HOLE * len(np.unique(intercepts.holes)), _USUAL_NODES, _MOST_NODES)
    while np.prod([float(len(along)) for along in _ticks(ore, cell, max_distance)]) > budget:
        cell = cell * 1.1
    return np.array([rounded(side, 2) for side in cell])


def _ticks(ore: Array, cell: Array, max_distance: float) -> list[Array]:
    """Nodes along each axis wherever ore is within reach, so that a distant piece does not cost the ground between."""
    ticks = []
    for coordinates, side in zip(ore.T, cell, strict=True):
        margin = int(np.ceil(max_distance / side)) + 2
        taken = np.unique(np.round(coordinates / side))
        breaks = np.flatnonzero(np.diff(taken) > 2 * margin)
        starts, stops = taken[np.append(0, breaks + 1)], taken[np.append(breaks, -1)]
        spans = [np.arange(start - margin, stop + margin + 1) for start, stop in zip(starts, stops, strict=True)]
        ticks.append(side * np.concatenate(spans))
    return ticks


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


def _balance(values: Array, ticks: list[Array], core: Core, ratios: Array, spacing: float) -> None:
    """Move the surface between the holes, in place, until it holds the volume that is nearest to core inside.

    Interpolation rounds off edges and shrinks whichever side is the rarer. Giving all ground to its nearest core makes
    a ragged solid, but one whose volume has no such bias. Only ground within the drill pattern is counted.
    """
    usual_gap = 0.4 * spacing / np.sqrt(ratios[0] * ratios[1])
    band = np.nonzero(np.abs(values) < 1.5 * usual_gap)
    nodes = np.column_stack([along[index] for along, index in zip(ticks, band, strict=True)])
    gaps, nearest = cKDTree(core.points, balanced_tree=False).query(nodes)
    drilled = np.linalg.norm((nodes - core.points[nearest]) * ratios, axis=1) < 0.7 * spacing
    if drilled.any():
        freedom = usual_gap * np.tanh(gaps / usual_gap) + 1e-9
        needed = -values[band] / freedom
        shift = np.quantile(needed[drilled], core.inside[nearest[drilled]].mean())
        values[band] += np.clip(shift, -0.5, 0.5) * freedom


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


def _close(field: Field) -> None:
    """Make the values negative beyond max_distance from the ore and at the edge of the lattice, in place."""
    values = field.values
    near = np.argwhere(ndimage.maximum_filter(values > 0, size=3))
    room = field.max_distance - field.ore.query(field.to_world(near), eps=0.02)[0]
    values[tuple(near.T)] = np.minimum(values[tuple(near.T)], room)
    # A value of nearly zero would put several vertices of the surface at one node.
    least = 1e-3 * field.resolution
    values[np.abs(values) < least] = -least
    for axis, along in enumerate(field.ticks):
        gaps = np.flatnonzero(np.diff(along) > 1.5 * np.diff(along).min())
        ends = np.concatenate([[0, len(along) - 1], gaps, gaps + 1])
        planes = np.moveaxis(values, axis, 0)
        planes[ends] = np.minimum(planes[ends], -least)
