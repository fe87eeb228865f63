"""Seeded copper deposits of four shapes, with their drillholes and their truth: python benchmarks/deposits.py

The bodies are formulas and the grades are sums of random waves, so neither owes anything to the methods that they
test. Lengths are in metres, CU is in percent and SG in tonnes per cubic metre. Public coordinates are UTM.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pv_reserves.drillholes.desurvey import Trace, unit_vectors
from pv_reserves.runtime.compiled import Array

SHAPES = ("lens", "fold", "lodes", "porphyry")
MEAN_GRADES = {"lens": 2.5, "fold": 1.6, "lodes": 3.0, "porphyry": 0.7}
WAVES = 300
NUGGET = 0.12
LOG_SPREAD = 0.7
ASSAY_LENGTH = 2.0
TRUTH_STEP = 2.5
"""The truth is summed over points that are at most this far apart."""


@dataclass(frozen=True)
class Body:
    """A flattened ellipsoid with a wavy outline, which may be folded about its strike."""

    centre: Array
    radii: Array  # along the strike, down the dip, and across
    strike: float  # The body dips to the right of this azimuth.
    dip: float
    fold: float = 0.0  # the height of the crest above the mean plane
    phase: float = 0.0  # of the outline

    @property
    def axes(self) -> Array:
        """The unit vectors along the strike, down the dip and into the hanging wall, as rows."""
        azimuths = self.strike + np.array([0, 90, 90])
        return unit_vectors(azimuths, np.array([0, -self.dip, 90 - self.dip]))

    @property
    def half_box(self) -> Array:
        """Half the sides of an upright box that holds the body."""
        return 1.15 * np.linalg.norm(self.axes.T * self.radii, axis=1) + self.fold * np.abs(self.axes[2])

    def _lift(self, down_dip: Array) -> Array:
        return self.fold * np.cos(0.9 * np.pi * down_dip / self.radii[1])

    def unfolded(self, points: Array) -> Array:
        """Measure points along the strike, down the dip, and from the middle surface."""
        local = (points - self.centre) @ self.axes.T
        local[:, 2] -= self._lift(local[:, 1])
        return local

    def middle(self, along: float, down_dip: float) -> Array:
        """Find a point of the middle surface."""
        return self.centre + np.array([along, down_dip, self._lift(np.array(down_dip))]) @ self.axes

    def inside(self, points: Array) -> Array:
        u, v, w = (self.unfolded(points) / self.radii).T
        outline = 1 + 0.08 * np.sin(3 * u + self.phase) * np.cos(2.5 * v) + 0.06 * np.sin(4 * v + w + 2 * self.phase)
        return u**2 + v**2 + w**2 < outline**2


class Hole(NamedTuple):
    """The rows that one hole adds to each table."""

    collar: pd.DataFrame
    survey: pd.DataFrame
    assay: pd.DataFrame

    @property
    def ore_grades(self) -> pd.Series:
        return self.assay["CU"][self.assay["ROCK"] == "ORE"]


class InventedDeposit:
    """Ore bodies under rolling ground. `spacing` is that of the drill pattern, and `bodies` are the shapes."""

    def __init__(self, shape: str, seed: int) -> None:
        if shape not in SHAPES:
            raise ValueError(f"shape must be one of {SHAPES}, not {shape!r}.")
        self.shape = shape
        self.seed = seed
        rng = self._stream(0)
        self.site = np.array([452_000.0, 7_412_000.0, 1200.0]) + rng.uniform(-300, 300, 3)
        uphill = unit_vectors(rng.uniform(0, 360, 1), np.zeros(1))[0, :2]
        self._slope = uphill * (rng.uniform(0.25, 0.4) if shape == "porphyry" else rng.uniform(0, 0.06))
        self._ground_phases = rng.uniform(0, 2 * np.pi, 3)
        self.bodies = self._make_bodies(rng)
        along, down_dip, _ = self.bodies[0].radii
        holes_in_ore = rng.uniform(24, 34)
        self.spacing = float(np.round(np.sqrt(np.pi * along * down_dip / holes_in_ore)))

        # Frequencies with a multivariate Student distribution give a Matern covariance.
        ranges = np.array([110, 100, 90] if shape == "porphyry" else [100, 75, 25]) * rng.uniform(0.8, 1.2)
        self._frequencies = 3.6 * rng.standard_normal((WAVES, 3)) / np.sqrt(rng.chisquare(1.6, (WAVES, 1))) / ranges
        self._phases = rng.uniform(0, 2 * np.pi, WAVES)

    def _stream(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([SHAPES.index(self.shape), self.seed, purpose])

    def _make_bodies(self, rng: np.random.Generator) -> list[Body]:
        radii, dips = {
            "lens": ((150, 100, 17), (62, 82)),
            "fold": ((190, 150, 12), (5, 20)),
            "lodes": ((150, 100, 8), (55, 75)),
            "porphyry": ((150, 125, 105), (0, 10)),
        }[self.shape]
        body = Body(
            centre=self.site,
            radii=np.array(radii) * rng.uniform(0.85, 1.15) * rng.uniform(0.9, 1.1, 3),
            strike=rng.uniform(0, 360),
            dip=rng.uniform(*dips),
            fold=rng.uniform(25, 40) if self.shape == "fold" else 0.0,
            phase=rng.uniform(0, 2 * np.pi),
        )
        # The hillside cuts the top off the porphyry. The other bodies are blind.
        depth = 0.65 * body.radii[2] if self.shape == "porphyry" else body.half_box[2] + rng.uniform(40, 60)
        body = replace(body, centre=self.site - (0, 0, depth))
        if self.shape != "lodes":
            return [body]
        step = np.array([rng.uniform(-25, 25), rng.uniform(0, 20), -rng.uniform(40, 55)]) @ body.axes
        footwall_lode = replace(
            body,
            centre=body.centre + step,
            radii=body.radii * rng.uniform(0.75, 0.9),
            dip=body.dip + rng.uniform(-5, 5),
            phase=body.phase + 2,
        )
        return [body, footwall_lode]

    def ground(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the elevation of the ground. The hillside levels out far from the deposit."""
        east, north = np.asarray(x) - self.site[0], np.asarray(y) - self.site[1]
        hill = 200 * np.tanh((self._slope[0] * east + self._slope[1] * north) / 200)
        a, b, c = self._ground_phases
        rolling = 7 * np.sin(east / 90 + a) + 5 * np.cos(north / 120 + b) + 2 * np.sin((east + north) / 45 + c)
        return self.site[2] + hill + rolling

    def inside(self, points: ArrayLike) -> Array:
        """Tell which points are ore: in a body, and below the ground."""
        points = np.asarray(points, float)
        in_body = np.any([body.inside(points) for body in self.bodies], axis=0)
        return in_body & (points[:, 2] <= self.ground(points[:, 0], points[:, 1]))

    def _ore_grades(self, points: Array, rng: np.random.Generator) -> Array:
        """Draw lognormal grades, whose continuity follows the fold."""
        local = self.bodies[0].unfolded(points).astype(np.float32)
        frequencies, phases = self._frequencies.T.astype(np.float32), self._phases.astype(np.float32)
        pieces = np.array_split(local, len(local) // 2000 + 1)
        waves = np.concatenate([np.cos(piece @ frequencies + phases).sum(axis=1) for piece in pieces])
        scores = np.sqrt((1 - NUGGET) * 2 / WAVES) * waves + np.sqrt(NUGGET) * rng.standard_normal(len(points))
        return MEAN_GRADES[self.shape] * np.exp(LOG_SPREAD * scores - LOG_SPREAD**2 / 2)

    @staticmethod
    def _densities(grades: Array, rng: np.random.Generator) -> Array:
        return 2.7 + 1.9 * np.tanh(grades / 12) + rng.normal(0, 0.05, len(grades))

    def truth(self, block_size: ArrayLike, cutoffs: Sequence[float], origin: ArrayLike | None = None) -> pd.DataFrame:
        """Tabulate the true `tonnes`, `grade` and tonnes of `metal` at each `cutoff`.

        The ore in each block is selected on its own mass-weighted grade, without dilution. The blocks are not turned,
        and one of them has its corner at `origin`, which is zero by default.
        """
        size = np.broadcast_to(np.asarray(block_size, float), 3)
        corner = np.zeros(3) if origin is None else np.asarray(origin, float)
        step = size / np.ceil(size / TRUTH_STEP)
        low = np.min([body.centre - body.half_box for body in self.bodies], axis=0)
        high = np.max([body.centre + body.half_box for body in self.bodies], axis=0)
        first, last = np.floor((low - corner) / step), np.ceil((high - corner) / step)
        xs, ys, zs = (corner[axis] + (np.arange(first[axis], last[axis]) + 0.5) * step[axis] for axis in range(3))
        levels = (np.stack(np.meshgrid(xs, ys, [z]), axis=-1).reshape(-1, 3) for z in zs)
        points = np.concatenate([level[self.inside(level)] for level in levels])

        rng = self._stream(1)
        grades = self._ore_grades(points, rng)
        masses = self._densities(grades, rng) * step.prod()
        indices = np.floor((points - corner) / size).astype(int)
        indices -= indices.min(axis=0)
        blocks = np.ravel_multi_index(tuple(indices.T), indices.max(axis=0) + 1)
        tonnes = np.bincount(blocks, masses)
        metal = np.bincount(blocks, masses * grades / 100)
        selected = np.array([100 * metal >= cutoff * tonnes for cutoff in cutoffs])
        table = pd.DataFrame({"cutoff": cutoffs, "tonnes": selected @ tonnes, "metal": selected @ metal})
        table.insert(2, "grade", 100 * table["metal"] / table["tonnes"])
        return table

    def _drill(self, name: str, target: Array, rng: np.random.Generator) -> Hole:
        """Drill from the hanging wall through a target. The hole wanders and lifts, so it misses by a few metres."""
        body = self.bodies[0]
        azimuth = body.strike - 90 + rng.normal(0, 2)
        dip = (-56 if body.dip > 45 else -76) + rng.uniform(-3, 3)
        direction = unit_vectors(np.array([azimuth]), np.array([dip]))[0]
        distances = np.arange(-300.0, 900)
        line = target - np.outer(distances, direction)
        at_surface = np.argmax(line[:, 2] >= self.ground(line[:, 0], line[:, 1]))
        x, y = line[at_surface, :2] + rng.normal(0, 2, 2)
        collar = np.array([x, y, self.ground(x, y)]).round(2)

        stations = np.arange(0.0, 900, 30)
        azimuths = ((azimuth + np.cumsum(rng.normal(0, 0.7, len(stations)))) % 360).round(1)
        dips = (dip + np.cumsum(rng.normal(0.25, 0.3, len(stations)))).round(1)
        tops = np.arange(0.0, 900, ASSAY_LENGTH)
        points = Trace(collar, stations, unit_vectors(azimuths, dips)).positions(tops + ASSAY_LENGTH / 2)
        ore = self.inside(points)

        # A hole goes to its planned depth, and on until it is well out of the ore.
        past_target = {"lodes": 80, "porphyry": body.radii[2]}.get(self.shape, 40)
        length = max(distances[at_surface] + past_target, tops[ore].max(initial=0) + 20, 60)
        drilled = tops < length
        tops, points, ore = tops[drilled], points[drilled], ore[drilled]
        grades = rng.lognormal(np.log(0.04), 0.5, len(tops))
        grades[ore] = self._ore_grades(points[ore], rng)
        measured = rng.random(len(tops)) < np.where(ore, 0.4, 0.1)
        assay = {
            "from": tops,
            "to": tops + ASSAY_LENGTH,
            "CU": grades.round(3),
            "SG": np.where(measured, self._densities(grades, rng).round(2), np.nan),
            "ROCK": np.where(ore, "ORE", "WASTE"),
        }
        survey = pd.DataFrame({"hole": name, "depth": stations, "azimuth": azimuths, "dip": dips})
        return Hole(
            collar=pd.DataFrame([[name, *collar]], columns=["hole", "x", "y", "z"]),
            survey=survey[stations < length],
            assay=pd.DataFrame({"hole": name, **assay}),
        )

    @cached_property
    def holes(self) -> list[Hole]:
        """Step out on fences until barren holes surround the ore, infill around the two best, and add three scouts."""
        rng = self._stream(2)
        body = self.bodies[0]
        shift = rng.uniform(-0.5, 0.5, 2)
        steps = ((1, 0), (-1, 0), (0, 1), (0, -1))

        def target(fence: float, row: float) -> Array:
            return body.middle(*(self.spacing * (shift + (fence, row))))

        pattern: dict[tuple[int, int], Hole] = {}
        planned = deque([(0, 0)])
        while planned:
            fence, row = planned.popleft()
            if (fence, row) not in pattern:
                pattern[fence, row] = self._drill(f"DD{len(pattern) + 1:03}", target(fence, row), rng)
                if len(pattern[fence, row].ore_grades):
                    planned.extend((fence + i, row + j) for i, j in steps)

        holes = list(pattern.values())
        for fence, row in sorted(pattern, key=lambda node: -pattern[node].ore_grades.sum())[:2]:
            for i, j in steps:
                holes.append(self._drill(f"DD{len(holes) + 1:03}", target(fence + i / 2, row + j / 2), rng))

        for number, bearing in enumerate(rng.uniform(0, 360) + np.array([0, 110, 230]), 1):
            x, y, _ = self.site + rng.uniform(1000, 2000) * unit_vectors(np.array([bearing]), np.zeros(1))[0]
            holes.append(self._drill(f"SC{number:03}", np.array([x, y, self.ground(x, y) - 100]), rng))
        return holes

    def write(self, folder: Path | str) -> None:
        """Write collar.csv, survey.csv and assay.csv. The assays have CU, SG and ROCK, which is ORE or WASTE."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for table in Hole._fields:
            rows = pd.concat([getattr(hole, table) for hole in self.holes])
            rows.to_csv(Path(folder) / f"{table}.csv", index=False)


def deposit(shape: str, seed: int) -> InventedDeposit:
    """Make the deposit of one of `SHAPES`. Its size, attitude and drill spacing vary with the seed."""
    return InventedDeposit(shape, seed)


def main() -> None:
    for shape in SHAPES:
        for seed in range(3):
            made = deposit(shape, seed)
            ore = made.truth(10, [0]).iloc[0]
            drilling = f"{len(made.holes)} holes {made.spacing:g} m apart"
            print(f"{shape} {seed}: {ore['tonnes'] / 1e6:.1f} Mt at {ore['grade']:.2f}% Cu, {drilling}")


if __name__ == "__main__":
    main()
