"""Seams and veins that are formulas, and the tables that drilling them gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import pv_reserves as pvr
from pv_reserves.geostats.spatial import solids

SITE = np.array([452_000.25, 7_412_000.25, 1000.0])
ORE = {"ROCK": "ORE"}


def direction(azimuth, plunge):
    turn, down = np.radians([azimuth, plunge])
    return np.array([np.sin(turn) * np.cos(down), np.cos(turn) * np.cos(down), -np.sin(down)])


def frame(strike=0, dip=0):
    """Rows along the strike, down the dip, and out of the hanging wall."""
    along, down = direction(strike, 0), direction(strike + 90, dip)
    return np.array([along, down, np.cross(down, along)])


def pattern(count, spacing, rng=None):
    """Places in the plane of a seam. With a generator, each is off by up to a fifth of the spacing."""
    along = spacing * (np.arange(count) - (count - 1) / 2)
    places = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    return places if rng is None else places + rng.uniform(-0.2, 0.2, places.shape) * spacing


def waves(rng, length, count=30):
    """A smooth random surface of unit variance, whose waves are about this long."""
    frequencies, phases = rng.normal(0, 2 * np.pi / length / np.sqrt(2), (2, count)), rng.uniform(0, 7, count)
    return lambda u, v: np.sqrt(2 / count) * np.cos(np.stack([u, v], axis=-1) @ frequencies + phases).sum(axis=-1)


@dataclass(frozen=True)
class Seam:
    """Its level and its height along the pole are numbers, or functions of the place in its plane."""

    level: Callable | float
    height: Callable | float

    def at(self, u, v):
        return [
            part(u, v) if callable(part) else np.full(np.shape(u), float(part)) for part in (self.level, self.height)
        ]

    def depths(self, start, way, length):
        """Where a hole enters and leaves it, or None."""
        found = []
        for side in (1, -1):
            low, high = 0.0, length
            for _ in range(3):
                steps = np.linspace(low, high, 200)
                u, v, w = (start + steps[:, None] * way).T
                level, height = self.at(u, v)
                past = np.argmax(np.append(w[:-1] <= (level + side * height / 2)[:-1], True))
                low, high = steps[max(past - 1, 0)], steps[past]
            found.append(round(high, 3))
        return found if found[1] - found[0] > 0.01 else None


def tables(seams, places, axes=None, way=(0, 0, -1), length=200.0):
    """The collars, and a log of the ore alone. The middle of each hole is at one of the places, on level zero."""
    axes = frame() if axes is None else axes
    collars, rows = [], []
    for number, place in enumerate(places):
        own = np.array(way(place) if callable(way) else way, float)
        start = np.append(place, 0) - length / 2 * (axes @ own)
        azimuth, dip = np.degrees([np.arctan2(own[0], own[1]) % (2 * np.pi), np.arcsin(own[2])])
        collars.append((f"H{number}", *(SITE + start @ axes), length, azimuth, dip))
        found = sorted(filter(None, (seam.depths(start, axes @ own, length) for seam in seams)))
        rows += [(f"H{number}", top, bottom, "ORE") for top, bottom in found]
    return (
        pd.DataFrame(collars, columns=["HOLEID", "X", "Y", "Z", "DEPTH", "AZIMUTH", "DIP"]),
        pd.DataFrame(rows, columns=["HOLEID", "FROM", "TO", "ROCK"]),
    )


def read(folder, collars, *logs, **options):
    collars.to_csv(folder / "collar.csv", index=False)
    for number, log in enumerate(logs):
        log.to_csv(folder / f"log{number}.csv", index=False)
    files = [folder / f"log{number}.csv" for number in range(len(logs))]
    return pvr.read_drillholes(folder / "collar.csv", None, *files, length_unit="m", dips="negative_down", **options)


def crossings(solid, places, axes=None):
    """The ray, floor and roof of each stretch of a solid, along the pole through some places."""
    axes = frame() if axes is None else axes
    mesh = solids.Mesh((np.asarray(solid.points) - SITE) @ axes.T, np.asarray(solid.regular_faces))
    return solids.stretches(solids.solid_of(mesh), np.asarray(places, float) + 1e-5 * np.array([0.75, 0.57]))


def heights(solid, places, axes=None):
    ray, floor, roof = crossings(solid, places, axes)
    return np.bincount(ray, roof - floor, len(places))
