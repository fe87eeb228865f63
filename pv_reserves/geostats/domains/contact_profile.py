"""How far each interval is, along its hole, from a contact between two sets of codes."""

import numpy as np

from pv_reserves.runtime.compiled import Array

LARGEST_GAP = 0.25
"""Intervals are neighbours across a gap of up to this share of their median length, as rounded depths leave."""


def distances_to_contacts(holes: Array, tops: Array, bottoms: Array, sides: Array) -> tuple[Array, int]:
    """Return the distance from the middle of each interval to the nearest contact, and the number of contacts.

    `sides` is 1 or -1 for the two sets, and 0 for neither. A contact is where the two are neighbours in a hole. An
    interval is measured only from a contact at an end of its own unbroken run, and is infinitely far without one.
    """
    order = np.lexsort((tops, holes))
    holes, tops, bottoms, sides = holes[order], tops[order], bottoms[order], sides[order]
    gaps = tops[1:] - bottoms[:-1]
    neighbours = (holes[1:] == holes[:-1]) & (gaps <= LARGEST_GAP * np.median(bottoms - tops))
    is_contact = neighbours & (sides[1:] * sides[:-1] == -1)
    breaks = ~neighbours | (sides[1:] != sides[:-1])

    run = np.append(0, np.cumsum(breaks))
    contact_depths = np.where(is_contact, bottoms[:-1] + gaps / 2, np.inf)[breaks]
    above = np.append(np.inf, contact_depths)[run]
    below = np.append(contact_depths, np.inf)[run]
    middles = (tops + bottoms) / 2
    distances = np.empty(len(order))
    distances[order] = np.minimum(np.abs(middles - above), np.abs(below - middles))
    return distances, int(is_contact.sum())
