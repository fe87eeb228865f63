"""By how much a grade shell flatters its own grade."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.runtime.compiled import Array

_FOLDS = 10
_SHARE = 0.4
"""Ground in the solid is nearer to a hole than a hole is to the next, so it shows only part of the drop.

This share was fitted to deposits whose grades are known.
"""


def grade_bias(places: Array, grades: Array, lengths: Array, inside: Array, holes: Array) -> float | None:
    """The share by which the grade of the core in a shell exceeds that of the ground in it, or None if unknown.

    The shell was drawn around the high assays of each hole, but between the holes it takes the grade as it comes. So
    does the core that the nearest core of other holes would have put inside, and the drop to its grade is the measure.
    The `places` are in coordinates that make the domain isotropic.
    """
    predicted = np.zeros(len(places), bool)
    for fold in range(_FOLDS):
        hidden = holes % _FOLDS == fold
        if hidden.any() and not hidden.all():
            nearest = cKDTree(places[~hidden], balanced_tree=False).query(places[hidden])[1]
            predicted[hidden] = inside[~hidden][nearest]
    if len(np.unique(holes[predicted])) < 3 or not inside.any():
        return None
    drawn = np.average(grades[inside], weights=lengths[inside])
    blind = np.average(grades[predicted], weights=lengths[predicted])
    expected = drawn - _SHARE * (drawn - blind)
    return max(float(drawn / expected - 1), 0.0) if expected > 0 else None
