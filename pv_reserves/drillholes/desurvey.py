"""Minimum-curvature desurvey: between two surveys, a hole is the circular arc tangent to both."""

from typing import NamedTuple

import numpy as np

from pv_reserves.runtime.compiled import Array

SAG = 0.01
"""How far, in the unit of length, the straight pieces that draw a hole may be from its arcs."""


def unit_vectors(azimuths: Array, dips: Array) -> Array:
    """Directions for azimuths clockwise from north and dips that are negative downwards, in degrees."""
    azimuths = np.radians(azimuths)
    dips = np.radians(dips)
    return np.column_stack([np.sin(azimuths) * np.cos(dips), np.cos(azimuths) * np.cos(dips), np.sin(dips)])


def doglegs(directions: Array) -> Array:
    """The angle between consecutive directions, in radians."""
    apart = directions[1:] - directions[:-1]
    together = directions[1:] + directions[:-1]
    return 2 * np.arctan2(np.linalg.norm(apart, axis=1), np.linalg.norm(together, axis=1))


class Trace(NamedTuple):
    """A hole's path. It runs straight above its first survey and below its last."""

    collar: Array
    depths: Array  # of the surveys, increasing
    directions: Array

    def positions(self, depths: Array) -> Array:
        """Return the point of the hole at each depth.

        Take an arc of curvature k that leaves in the direction t and bends towards n. At a distance s along it, the
        hole has moved by t sin(k s) / k + n (1 - cos(k s)) / k.
        """
        # The collar is one more station, with the direction of the first survey.
        stations = np.concatenate([[0], self.depths])
        directions = np.concatenate([self.directions[:1], self.directions])
        lengths = np.diff(stations)
        curvature = np.divide(doglegs(directions), lengths, out=np.zeros(len(lengths)), where=lengths > 0)
        curvature = np.append(curvature, 0)  # Below its last survey, the hole is straight.
        following = np.concatenate([directions[1:], directions[-1:]])
        bend = following - directions * np.einsum("ij,ij->i", following, directions)[:, None]
        bend /= np.maximum(np.linalg.norm(bend, axis=1), 1e-300)[:, None]

        def moved(arc: Array, s: Array) -> Array:
            turn = curvature[arc] * s
            ahead = s * np.sinc(turn / np.pi)
            aside = s * turn / 2 * np.sinc(turn / (2 * np.pi)) ** 2
            return directions[arc] * ahead[:, None] + bend[arc] * aside[:, None]

        starts = np.cumsum(np.concatenate([np.zeros((1, 3)), moved(np.arange(len(lengths)), lengths)]), axis=0)
        arc = np.searchsorted(stations, depths, "right") - 1
        return self.collar + (starts[arc] + moved(arc, depths - stations[arc]))

    def drawing_depths(self, tops: Array, bottoms: Array) -> tuple[Array, Array]:
        """The depths that draw each interval, in one array, and how many belong to each.

        Most intervals need only their ends. A chord of length L that turns by an angle a is within L a / 4 of its hole.
        """
        turned = np.concatenate([[0], np.cumsum(doglegs(self.directions))])
        turn = np.interp(bottoms, self.depths, turned) - np.interp(tops, self.depths, turned)
        lines = list(np.column_stack([tops, bottoms]))
        curved = np.flatnonzero((bottoms - tops) * turn / 4 > SAG)
        if len(curved):
            pieces = np.ceil(np.sqrt(np.diff(self.depths) * np.diff(turned) / (8 * SAG))).astype(int)
            arcs = zip(self.depths[:-1], self.depths[1:], pieces, strict=True)
            stops = np.unique(np.concatenate([np.linspace(top, bottom, n + 1) for top, bottom, n in arcs]))
            for i in curved:
                lines[i] = np.concatenate([[tops[i]], stops[(stops > tops[i]) & (stops < bottoms[i])], [bottoms[i]]])
        return np.concatenate(lines), np.array([len(line) for line in lines])
