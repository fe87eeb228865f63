"""A solid halfway between neighbouring holes, where it has the least to go by."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.geostats.domains.polygons import OreBody
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.holes import BODY_GAP
from pv_reserves.geostats.spatial.solids import Mesh, Solid
from pv_reserves.runtime.compiled import Array

NEIGHBOURS = 1.5
"""In spacings. That takes in the diagonals of a square pattern."""

FEWEST_PAIRS = 4

UNBROKEN = 0.7
"""A solid is whole between two intercepts if one stretch of it has this share of the ground that joins them."""

SAG = 0.2
"""In spacings. A thinner body may sag out of that ground in a fold, and still be whole."""


class Halfway(NamedTuple):
    """A solid's thickness halfway between neighbouring holes that both pass through a tabular body."""

    modelled: float
    logged: float  # the mean of the two holes
    strays: float  # the share of the pairs at which it is under half of the thinner, or over twice the thicker
    breaks: float  # the share at which it does not fill the ground between two single intercepts that are thick enough


def between_holes(solid: Solid, bodies: list[OreBody]) -> Halfway | None:
    """None if there are too few such pairs."""
    found = [_halfway(solid, body) for body in bodies if body.is_tabular and body.holes > 1]
    modelled, first, second, is_broken = np.hstack([np.empty((4, 0)), *found])
    if len(modelled) < FEWEST_PAIRS:
        return None
    strays = (modelled < np.minimum(first, second) / 2) | (modelled > 2 * np.maximum(first, second))
    return Halfway(
        float(modelled.mean()), float(np.mean(first + second) / 2), float(strays.mean()), float(is_broken.mean())
    )


def _halfway(solid: Solid, body: OreBody) -> Array:
    """For each pair of neighbours, the thickness of the solid between them, their own, and whether it is broken."""
    origin = body.points[0]
    places = (np.vstack([body.points, body.barren]) - origin) @ body.axes.T
    distances, others = cKDTree(places[:, :2]).query(places[: body.holes, :2], np.arange(2, 6))
    pairs = np.column_stack([np.arange(body.holes).repeat(4), others.ravel()])
    pairs = pairs[(distances.ravel() < NEIGHBOURS * body.spacing) & (pairs[:, 1] < body.holes)]
    pairs = np.unique(np.sort(pairs[body.is_crossed[pairs].all(axis=1)], axis=1), axis=0)
    local = Mesh((solid.mesh.vertices - origin) @ body.axes.T, solid.mesh.triangles)
    halfway = places[pairs].mean(axis=1)
    ray, bottom, top = solids.stretches(solid._replace(mesh=local), halfway[:, :2] + solids.NUDGE[:2])
    is_own = np.abs((bottom + top) / 2 - halfway[ray, 2]) < BODY_GAP * body.spacing
    logged = body.thicknesses[pairs].mean(axis=1)
    floor, roof = (halfway[:, 2] + side * logged / 2 for side in (-1, 1))
    filled = np.zeros(len(pairs))
    np.maximum.at(filled, ray, np.minimum(top, roof[ray]) - np.maximum(bottom, floor[ray]))
    is_broken = (body.counts[pairs] == 1).all(axis=1) & (logged > SAG * body.spacing) & (filled < UNBROKEN * logged)
    return np.vstack([np.bincount(ray, (top - bottom) * is_own, len(pairs)), body.thicknesses[pairs].T, is_broken])
