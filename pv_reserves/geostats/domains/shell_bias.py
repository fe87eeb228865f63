"""By how much a grade shell flatters its own grade."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.runtime.compiled import Array

_GROUPS = 64
_MOST_POINTS = 5_000
_NEAR_HOLES = 2
_ALL_HOLES = 8


def grade_bias(
    places: Array, grades: Array, lengths: Array, inside: Array, holes: Array, ground: Array
) -> float | None:
    """The share by which the grade of the core in a shell exceeds that of the `ground` in it, or None if unknown.

    The shell was drawn around the high assays of each hole, but between the holes it takes the grade as it comes. So
    the grade drops with the distance from the core that is inside. The drop is measured at the two nearest other holes
    and at the next six, and a power law carries it back to the distances of the ground. A shell that follows a real
    body loses grade slowly, and one that follows noise loses it at once.

    The `places` of the core and the points of the `ground` are in coordinates that make the domain isotropic.
    """
    if len(np.unique(holes[inside])) <= _NEAR_HOLES + 1 or not len(ground):
        return None
    chosen = np.flatnonzero(inside)[:: np.count_nonzero(inside) // _MOST_POINTS + 1]
    distances, neighbours = _in_other_holes(places, holes, chosen)
    drops = grades[chosen, None] - grades[neighbours]

    def near_and_far(values: Array) -> list[float]:
        rings = np.split(np.average(values, axis=0, weights=lengths[chosen]), [_NEAR_HOLES])
        return [float(ring.mean()) for ring in rings]

    near, far = near_and_far(distances)
    near_drop, far_drop = near_and_far(drops)
    if near_drop <= 0 or near == 0:
        return 0.0
    power = min(np.log(far_drop / near_drop) / np.log(far / near), 2) if far_drop > near_drop and far > near else 0
    gaps = cKDTree(places[inside], balanced_tree=False).query(ground[:: len(ground) // _MOST_POINTS + 1])[0]
    # Beyond the far holes, nothing shows that the grade goes on falling.
    drop = near_drop * np.mean((np.minimum(gaps, far) / near) ** power)
    expected = np.average(grades[inside], weights=lengths[inside]) - drop
    return float(drop / expected) if expected > 0 else None


def _in_other_holes(places: Array, holes: Array, chosen: Array) -> tuple[Array, Array]:
    """The distance to the nearest core in each of the nearest other holes, and that core, as (chosen, hole).

    Many holes are dealt into groups, of which each gives one neighbour.
    """
    groups = np.unique(holes, return_inverse=True)[1] % _GROUPS
    distances = np.empty((len(chosen), groups.max() + 1))
    neighbours = np.empty(distances.shape, int)
    for group in range(groups.max() + 1):
        members = np.flatnonzero(groups == group)
        distances[:, group], found = cKDTree(places[members], balanced_tree=False).query(places[chosen])
        neighbours[:, group] = members[found]
    distances[np.arange(len(chosen)), groups[chosen]] = np.inf
    order = np.argsort(distances, axis=1, kind="stable")[:, : min(_ALL_HOLES, groups.max())]
    return np.take_along_axis(distances, order, axis=1), np.take_along_axis(neighbours, order, axis=1)
