"""How a variogram model stands to its experimental points, and to the body that it describes."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_reserves.geostats.spatial.geometry import axes, reduction
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime.compiled import Array

FEWEST_PAIRS = 30
"""The customary least number for a lag to be believed."""

LAGS_IN_A_ROW = 3
"""One or two lags may rest on a single rich hole."""

LEAST_GAMMA = 0.2
"""Lower values count as this share of the sill, since a ratio of small ones means nothing."""

TOLERANCE = np.radians(22.5)
"""That of the directions of an experimental variogram, by default."""


class Miss(NamedTuple):
    """The lag at which some points lie farthest from their model."""

    ratio: float  # of the higher to the lower, which is kept up over several lags
    distance: float
    gamma: float
    model: float


def misses(model: Variogram, azimuth: float, dip: float, distance: Array, gamma: Array, pairs: Array) -> list[Miss]:
    """The widest miss above the model and the widest below it, in one direction. With too few lags there are none.

    Pairs stray from their direction, so a point is set against the nearest value that the model takes among them.
    """
    believed = pairs >= FEWEST_PAIRS
    distance, gamma = distance[believed], gamma[believed]
    if len(distance) < LAGS_IN_A_ROW:
        return []
    along, level, upright = axes((azimuth, dip, 0))
    directions = np.vstack([along, np.cos(TOLERANCE) * along + np.sin(TOLERANCE) * _around(level, upright, 8)])
    values = np.array([model.gamma(np.outer(distance, direction)) for direction in directions])
    least = LEAST_GAMMA * model.sill
    above = gamma / np.maximum(values.max(axis=0), least)
    below = values.min(axis=0) / np.maximum(gamma, least)
    found = []
    for ratios in (above, below):
        windows = sliding_window_view(ratios, LAGS_IN_A_ROW)
        first = int(windows.min(axis=1).argmax())
        lag = first + int(windows[first].argmin())
        found.append(Miss(float(ratios[lag]), float(distance[lag]), float(gamma[lag]), float(values[0, lag])))
    return found


def ranges_in_sheet(model: Variogram, frame: Array) -> tuple[float, float]:
    """The shortest range along a sheet, and that across it, which is along the last row of the `frame`.

    The ranges of several structures are averaged, geometrically and by their sills.
    """
    directions = np.vstack([_around(frame[0], frame[1], 72), frame[2]])
    logs = [
        np.log(np.linalg.norm(directions @ reduction(one.ranges, one.angles).T, axis=1)) for one in model.structures
    ]
    ranges = np.exp(-np.average(logs, axis=0, weights=[one.sill for one in model.structures]))
    return float(ranges[:-1].min()), float(ranges[-1])


def _around(first: Array, second: Array, count: int) -> Array:
    """Directions all around the plane of two unit vectors."""
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.outer(np.cos(turns), first) + np.outer(np.sin(turns), second)
