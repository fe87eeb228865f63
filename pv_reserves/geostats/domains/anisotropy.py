"""The directions in which a domain continues, chosen by how well the other holes predict each hole."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.runs import Core, Intercepts
from pv_reserves.geostats.domains.unfolding import Frame, bent, links_between
from pv_reserves.geostats.spatial.geometry import Triple, angles_of, axes
from pv_reserves.geostats.spatial.holes import BODY_GAP, FAR_APART, clusters
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime.compiled import Array

_FOLDS = 5
_MOST_POINTS = 12_000
_LARGEST_RATIO = 30
_SHEET = 2.5
"""A body is unfolded only if it continues this many times as far along as across."""

_FEWEST_IN_BODY = 4
"""Fewer holes than this do not show the shape of a body."""


class Shape(NamedTuple):
    ranges: Triple
    angles: Triple
    frame: Frame
    ratios: Array  # of the range along each axis of the frame to the least


class _Orientation:
    """One set of axes, straight and bent. The bend is also fitted without each group of holes, for a fair trial."""

    def __init__(self, directions: Array, intercepts: Intercepts, spacing: float) -> None:
        self.straight = Frame(np.median(intercepts.middles, axis=0), directions)
        self._intercepts = intercepts
        self._spacing = spacing

    @cached_property
    def _without(self) -> list[Frame]:
        groups = self._intercepts.holes % _FOLDS
        return [bent(self.straight, self._intercepts.taken(groups != fold), self._spacing) for fold in range(_FOLDS)]

    @cached_property
    def _bent(self) -> Frame:
        return bent(self.straight, self._intercepts, self._spacing)

    def best(self, ranges: Array, core: Core) -> tuple[float, Frame]:
        """The length of core that is predicted wrongly, and the frame to use."""
        error = _mispredicted([self.straight] * _FOLDS, ranges, core)
        if ranges.max() >= _SHEET * ranges[2]:
            # A bend that does well, or about as well, is taken. On a regular pattern the holes along the axis of a fold
            # predict each other without it, but the lode would break between the fences.
            bent_error = _mispredicted(self._without, ranges, core)
            if bent_error < max(1.1 * error, float(0.4 * core.lengths @ core.inside)):
                return min(error, bent_error), self._bent
        return error, self.straight


def distant_bodies(intercepts: Intercepts, spacing: float) -> Array | None:
    """The number of the body that each intercept is in, if the domain is several bodies that lie far apart."""
    bodies = clusters(intercepts.middles, BODY_GAP * spacing)
    ore = _main_intercepts(intercepts._replace(bodies=bodies), spacing)
    holes_in_each = np.bincount(np.unique(np.column_stack([ore.bodies, ore.holes]), axis=0)[:, 0])
    as_one = ore._replace(bodies=np.zeros_like(ore.bodies))
    whole, each = (np.sqrt(np.linalg.eigvalsh(spread_of(taken, spacing))[-1]) for taken in (as_one, ore))
    return bodies if holes_in_each.max() >= _FEWEST_IN_BODY and whole > FAR_APART * each else None


def shape_of(core: Core, intercepts: Intercepts, spacing: float, ranges: Triple | None, angles: Triple | None) -> Shape:
    """Find the ranges and the angles that are not stated, and the frame that goes with them.

    If the intercepts are in several bodies, it is the shape that those share, and not that of their arrangement.
    """
    core = core.taken(slice(None, None, len(core.points) // _MOST_POINTS + 1))
    ore = _main_intercepts(intercepts, spacing)
    trials = []
    for tried_angles in [angles] if angles else _likely_angles(ore, spacing):
        order = [0, 1, 2]
        if ranges or angles:
            order = across_last(ranges or tuple(_deviations(ore, axes(tried_angles), spacing)))
        orientation = _Orientation(axes(tried_angles)[order], intercepts, spacing)
        choices = [np.array(ranges)[order]] if ranges else _likely_ranges(ore, orientation, spacing)
        for rank, tried in enumerate(choices):
            error, frame = orientation.best(tried, core)
            major, minor, vertical = (float(value) for value in tried[np.argsort(order)])
            # Leaving holes out widens the gaps, which favours the thicker choice. It has to do clearly better.
            handicap = rank * (0.1 * error + 0.05 * core.lengths @ core.inside)
            trials.append((error + handicap, Shape((major, minor, vertical), tried_angles, frame, tried / tried.min())))
    return min(trials, key=lambda trial: trial[0])[1]


def across_last(ranges: tuple[float, ...]) -> list[int]:
    """The order of the axes that puts the shortest last."""
    across = 2 if ranges[2] == min(ranges) else int(np.argmin(ranges))
    return [axis for axis in range(3) if axis != across] + [across]


def _main_intercepts(intercepts: Intercepts, spacing: float) -> Intercepts:
    """Leave out the intercepts that are far from those of all other holes, as in a lucky scout."""
    linked = np.unique(links_between(intercepts.middles, intercepts.holes, 4 * spacing))
    if len(linked) < 3:
        return intercepts
    distances = cKDTree(intercepts.middles[linked]).query(intercepts.middles)[0]
    return intercepts.taken(distances <= 4 * spacing + intercepts.lengths)


def spread_of(ore: Intercepts, spacing: float) -> Array:
    """The covariance of the ground about the centre of its body. Each intercept is a prism a spacing wide."""
    weights = ore.lengths / ore.lengths.sum()
    centred = ore.middles.copy()
    for body in np.unique(ore.bodies):
        own = ore.bodies == body
        centred[own] -= ore.lengths[own] / ore.lengths[own].sum() @ ore.middles[own]
    along = (ore.directions.T * weights * (ore.lengths**2 - spacing**2)) @ ore.directions
    return (centred.T * weights) @ centred + (along + spacing**2 * np.eye(3)) / 12


def _deviations(ore: Intercepts, directions: Array, spacing: float) -> Array:
    return np.sqrt(np.diag(directions @ spread_of(ore, spacing) @ directions.T))


def likely_poles(ore: Intercepts, spacing: float) -> list[Array]:
    """The least axis of the ground inside, and the pole of the plane in which neighbouring intercepts lie.

    The two differ where there are several lodes side by side.
    """
    normals = [np.linalg.eigh(spread_of(ore, spacing))[1][:, 0]]
    links = links_between(ore.middles, ore.holes, 3 * spacing)
    if len(links) >= 3:
        steps = ore.middles[links[:, 1]] - ore.middles[links[:, 0]]
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9)
        weights = ore.lengths[links].min(axis=1)
        # Where the links leave the plane open, as on one section, it is the one that the holes cross most squarely.
        squareness = 0.02 * ore.directions.T @ ore.directions / len(ore.lengths)
        trust = weights
        for _ in range(5):
            normal = np.linalg.eigh((steps.T * trust) @ steps / trust.sum() - squareness)[1][:, 0]
            trust = weights / (1 + (steps @ normal / 0.3) ** 2)
        if abs(normal @ normals[0]) < np.cos(np.radians(5)):
            normals.append(normal)
    return normals


def _likely_angles(ore: Intercepts, spacing: float) -> list[Triple]:
    covariance = spread_of(ore, spacing)
    found = []
    for normal in likely_poles(ore, spacing):
        onto_plane = np.eye(3) - np.outer(normal, normal)
        _, minor, major = np.linalg.eigh(onto_plane @ covariance @ onto_plane)[1].T
        azimuth, dip, rake = (round(angle, 1) + 0.0 for angle in angles_of(major, minor))
        found.append((azimuth, dip, rake))
    return found


def _likely_ranges(ore: Intercepts, orientation: _Orientation, spacing: float) -> list[Array]:
    """The half axes of an ellipsoid like the whole body, and of one that is only as thick as its intercepts."""
    directions = orientation.straight.axes
    whole = np.sqrt(5) * _deviations(ore, directions, spacing)
    # Holes across an ellipsoid have a mean length, weighted by length, of 1.5 half axes.
    thin = np.average(ore.widths(directions[2]), weights=ore.lengths) / 1.5
    halves = [thin, whole[2]] if whole[2] > 1.3 * thin else [whole[2]]
    major, minor = whole[:2]
    thinnest = max(major, minor) / _LARGEST_RATIO
    return [
        np.array([rounded(value) for value in (major, minor, min(max(half, thinnest), major, minor))])
        for half in halves
    ]


def _mispredicted(frames: list[Frame], ranges: Array, core: Core) -> float:
    """The length of core that the nearest core of other holes puts on the wrong side. Each group has its frame."""
    wrong = 0.0
    for fold, frame in enumerate(frames):
        hidden = core.holes % _FOLDS == fold
        if hidden.any() and not hidden.all():
            places = frame.unfold(core.points) / ranges
            nearest = cKDTree(places[~hidden], balanced_tree=False).query(places[hidden])[1]
            wrong += core.lengths[hidden] @ (core.inside[~hidden][nearest] != core.inside[hidden])
    return float(wrong)
