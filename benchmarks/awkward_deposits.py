"""Seeded deposits that are drilled, logged and assayed as awkwardly as real ones: python benchmarks/awkward_deposits.py

The bodies are formulas and the grades are sums of random waves, so neither owes anything to the methods that they
test. Lengths are in metres and grades in percent. All rock has one density, and coordinates are UTM.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from deposits import NUGGET, WAVES, Body
from numpy.typing import ArrayLike

from pv_reserves.drillholes.desurvey import Trace, unit_vectors
from pv_reserves.runtime.compiled import Array

DENSITY = 3.0
CONTACT_STEP = 0.05
"""Contacts are logged to this length."""
TRUTH_POINTS = 400_000
"""The truth of each body is summed over about this many points."""
ORE, LOST = "MS", "CORE LOSS"
REMARKS = {
    "OVB": ["Soil and weathered rock", "Broken, oxidized ground with clay"],
    "HW": ["Grey siltstone, finely bedded", "Siltstone with quartz veinlets", "Dark shale, locally graphitic"],
    "FW": ["Pale dolomite, massive", "Dolomite with stylolites", "Brecciated dolomite, trace pyrite"],
    ORE: ["Massive ore, banded", "Semi-massive ore with clasts of wall rock", "Ore breccia, coarse grained"],
}


@dataclass(frozen=True)
class Kind:
    """What is awkward about a deposit. By default it is one blind lens, logged and assayed from collar to end."""

    radii: tuple[float, float, float] = (200, 150, 10)  # along the strike, down the dip, and across
    dips: tuple[float, float] = (20, 40)
    spacing: float = 45
    is_tabular: bool = False  # It keeps its thickness until it pinches out, where a lens tapers.
    fold: float = 0
    others: tuple[tuple[float, float, float, float], ...] = ()  # More bodies: an offset on each axis, and a scale.
    throw: float = 0  # of a fault across the strike
    slope: float = 0.03  # of the ground
    crops_out: bool = False
    hole_dip: float = -70
    skew: float = 0  # The holes' bearing is up to this many degrees from square to the strike.
    from_underground: bool = False
    stopped: float = 0  # The share of the holes that end in the ore.
    log: Literal["all", "ore", "none"] = "all"
    assays: Literal["all", "ore"] = "all"
    grade: str = "ZN"
    ore: tuple[float, float] = (6, 0.5)  # The mean grade, and the standard deviation of its logarithm.
    waste: tuple[float, float] = (0.05, 0.5)
    cutoff: float = 3


KINDS = {
    "ore_only": Kind(log="ore"),
    "selective": Kind(assays="ore"),
    "ore_only_selective": Kind(log="ore", assays="ore", dips=(45, 65), hole_dip=-60),
    "no_log": Kind(log="none", assays="ore"),
    "fans": Kind(radii=(170, 120, 7), dips=(65, 85), spacing=35, from_underground=True),
    "ends_in_ore": Kind(radii=(200, 160, 35), dips=(0, 15), hole_dip=-88, stopped=0.4),
    "fault": Kind(radii=(220, 150, 6), is_tabular=True, throw=40),
    "outcrop": Kind(radii=(200, 170, 14), dips=(10, 25), slope=0.35, crops_out=True, hole_dip=-85),
    "lenses": Kind(radii=(130, 100, 7), spacing=35, others=((240, 30, 25, 0.8), (60, 20, -45, 0.7)), log="ore"),
    "distant": Kind(radii=(150, 110, 9), spacing=40, others=((2500, 0, 0, 0.8), (-4000, 0, 0, 0.65)), log="ore"),
    "folded_seam": Kind(radii=(900, 700, 0.7), dips=(0, 8), spacing=180, is_tabular=True, fold=50, hole_dip=-89),
    "stacked_seams": Kind(
        radii=(700, 550, 1.1),
        dips=(3, 10),
        spacing=150,
        is_tabular=True,
        fold=12,
        others=((40, -30, -9, 0.85), (-50, 40, -22, 0.7)),
        hole_dip=-89,
    ),
    "vein": Kind(radii=(220, 140, 0.4), dips=(75, 88), spacing=40, is_tabular=True, hole_dip=-55, skew=35),
    "iron": Kind(radii=(400, 250, 30), spacing=85, grade="FE", ore=(60, 0.04), waste=(35, 0.14), cutoff=55),
}


@dataclass(frozen=True)
class OreBody(Body):
    """A lens or a tabular body, with a wavy outline, that pinches and swells."""

    is_tabular: bool = False

    def half_thickness(self, along: Array, down_dip: Array) -> Array:
        u, v = along / self.radii[0], down_dip / self.radii[1]
        outline = 1 + 0.08 * np.sin(3 * u + self.phase) * np.cos(2.5 * v) + 0.06 * np.sin(4 * v + 2 * self.phase)
        outward = np.minimum(np.hypot(u, v) / outline, 1)
        taper = np.minimum((1 - outward) / 0.1, 1) if self.is_tabular else np.sqrt(1 - outward**2)
        return self.radii[2] * taper * (1 + 0.25 * np.sin(4 * u + 3 * self.phase) * np.sin(3 * v + self.phase))

    def inside(self, points: Array) -> Array:
        along, down_dip, across = self.unfolded(points).T
        return np.abs(across) < self.half_thickness(along, down_dip)

    def filled(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Spread points through the body, and return them with the volume that each stands for."""
        side = int(np.sqrt(TRUTH_POINTS))
        cells = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1).reshape(-1, 2)
        extent = 2.3 * self.radii[:2]
        along, down_dip = (((cells + rng.random(cells.shape)) / side - 0.5) * extent).T
        half = self.half_thickness(along, down_dip)
        across = self._lift(down_dip) + half * rng.uniform(-1, 1, len(half))
        points = self.centre + np.column_stack([along, down_dip, across]) @ self.axes
        return points[half > 0], 2 * half[half > 0] * extent.prod() / side**2


class Hole(NamedTuple):
    """A hole as it was drilled, before anyone logs or assays it."""

    collar: Array
    survey: pd.DataFrame
    trace: Trace
    runs: list[tuple[float, float, str]]  # From, to and the true rock, down to the end of the hole.

    @property
    def intercepts(self) -> list[tuple[float, float]]:
        return [(top, bottom) for top, bottom, rock in self.runs if rock == ORE]


class AwkwardDeposit:
    """The deposit of one of `KINDS`. Its size, attitude, grades and drilling vary with the seed."""

    def __init__(self, name: str, seed: int) -> None:
        self.name, self.seed, self.kind = name, seed, KINDS[name]
        kind, rng = self.kind, self._stream(0)
        self.site = np.array([452_000.0, 7_412_000.0, 1200.0]) + rng.uniform(-300, 300, 3)
        main = OreBody(
            centre=self.site,
            radii=np.array(kind.radii) * rng.uniform(0.9, 1.1, 3),
            strike=rng.uniform(0, 360),
            dip=rng.uniform(*kind.dips),
            fold=kind.fold,
            phase=rng.uniform(0, 2 * np.pi),
            is_tabular=kind.is_tabular,
        )
        depth = 35 if kind.crops_out else main.half_box[2] + kind.throw + rng.uniform(60, 80)
        main = replace(main, centre=self.site - (0, 0, depth))
        self.bodies = [main]
        for *offset, scale in kind.others:
            centre = main.centre + np.array(offset) @ main.axes
            self.bodies.append(replace(main, centre=centre, radii=scale * main.radii, phase=rng.uniform(0, 2 * np.pi)))
        uphill = main.strike + 90 + rng.uniform(-40, 40)
        self._slope = kind.slope * _towards(uphill, 0)[:2]
        self._ground_phases = rng.uniform(0, 2 * np.pi, 2)
        fault_dips_to = main.strike + rng.uniform(-25, 25)
        self._fault_normal, self._slip = _towards(fault_dips_to, 20), kind.throw * _towards(fault_dips_to, -70)

        # Frequencies with a multivariate Student distribution give a Matern covariance.
        ranges = np.array([2.5 * kind.spacing, 2 * kind.spacing, 20]) * rng.uniform(0.8, 1.2)
        self._frequencies = 3.6 * rng.standard_normal((WAVES, 3)) / np.sqrt(rng.chisquare(1.6, (WAVES, 1))) / ranges
        self._phases = rng.uniform(0, 2 * np.pi, WAVES)

    def _stream(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([*self.name.encode(), self.seed, purpose])

    def ground(self, points: Array) -> Array:
        """Return the elevation of the ground above some points. The hillside levels out far from the deposit."""
        east, north = (points[..., axis] - self.site[axis] for axis in (0, 1))
        hill = 250 * np.tanh((self._slope[0] * east + self._slope[1] * north) / 250)
        a, b = self._ground_phases
        return self.site[2] + hill + 6 * np.sin(east / 90 + a) + 4 * np.cos(north / 120 + b)

    def _slip_at(self, points: Array) -> Array:
        """The fault slips in its own plane, so a point is on the same side before and after."""
        return np.multiply.outer((points - self.bodies[0].centre) @ self._fault_normal > 0, self._slip)

    def inside(self, points: Array) -> Array:
        """Tell which points are ore: in a body, and below the ground."""
        restored = points - self._slip_at(points)
        return np.any([body.inside(restored) for body in self.bodies], axis=0) & (points[:, 2] <= self.ground(points))

    def _ore_grades(self, points: Array, rng: np.random.Generator) -> Array:
        """Draw lognormal grades, whose continuity follows the fold and is older than the fault."""
        local = self.bodies[0].unfolded(points - self._slip_at(points)).astype(np.float32)
        frequencies, phases = self._frequencies.T.astype(np.float32), self._phases.astype(np.float32)
        pieces = np.array_split(local, len(local) // 2000 + 1)
        waves = np.concatenate([np.cos(piece @ frequencies + phases).sum(axis=1) for piece in pieces])
        scores = np.sqrt((1 - NUGGET) * 2 / WAVES) * waves + np.sqrt(NUGGET) * rng.standard_normal(len(points))
        return _lognormal(scores, *self.kind.ore)

    @cached_property
    def _ore(self) -> tuple[Array, Array, Array]:
        """Points that fill the ore, with their tonnes and grades."""
        rng = self._stream(1)
        points, volumes = map(np.concatenate, zip(*(body.filled(rng) for body in self.bodies), strict=True))
        points += self._slip_at(points)
        kept = points[:, 2] <= self.ground(points)
        return points[kept], DENSITY * volumes[kept], self._ore_grades(points[kept], rng)

    def truth(self, block_size: ArrayLike, cutoffs: Sequence[float], origin: ArrayLike = 0) -> pd.DataFrame:
        """Tabulate the true `tonnes` and `metal`. The ore in each block is selected on its own grade, undiluted."""
        points, masses, grades = self._ore
        indices = np.floor((points - origin) / block_size).astype(int)
        indices -= indices.min(axis=0)
        _, blocks = np.unique(np.ravel_multi_index(tuple(indices.T), indices.max(axis=0) + 1), return_inverse=True)
        tonnes, metal = np.bincount(blocks, masses), np.bincount(blocks, masses * grades / 100)
        selected = np.array([100 * metal >= cutoff * tonnes for cutoff in cutoffs])
        return pd.DataFrame({"cutoff": cutoffs, "tonnes": selected @ tonnes, "metal": selected @ metal})

    @cached_property
    def holes(self) -> dict[str, Hole]:
        """Step out from each body on a pattern, until barren holes surround the ore."""
        rng = self._stream(2)
        main, spacing = self.bodies[0], self.kind.spacing
        shift = rng.uniform(-0.5, 0.5, 2)
        starts = np.rint(main.unfolded(np.array([body.centre for body in self.bodies]))[:, :2] / spacing).astype(int)
        planned = deque((fence, row) for fence, row in starts.tolist())
        pattern: dict[tuple[int, int], Hole | None] = {}
        while planned:
            fence, row = planned.popleft()
            if (fence, row) in pattern:
                continue
            target = main.middle(*(spacing * (shift + (fence, row))))
            hole = pattern[fence, row] = self._drill(target + self._slip_at(target), rng)
            # The first hole at a body may pass through the gap of a fault.
            if [fence, row] in starts.tolist() or (hole is not None and hole.intercepts):
                planned.extend((fence + i, row + j) for i, j in ((1, 0), (-1, 0), (0, 1), (0, -1)))
        return {f"DD{number:03}": hole for number, hole in enumerate(filter(None, pattern.values()), 1)}

    def _aim(self, target: Array, rng: np.random.Generator) -> tuple[Array, float, float]:
        """Choose the collar, azimuth and dip of a hole from the hanging wall."""
        kind, main = self.kind, self.bodies[0]
        if kind.from_underground:
            # Each cuddy of one drive serves two fences, with holes that go up as well as down.
            along = 2 * kind.spacing * np.round((target - main.centre) @ main.axes[0] / (2 * kind.spacing))
            collar = main.centre + along * main.axes[0] + 80 * _towards(main.strike + 90, 0) + rng.normal(0, 0.4, 3)
            east, north, up = target - collar
            return collar, np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(up, np.hypot(east, north)))
        azimuth = main.strike - 90 + rng.uniform(-kind.skew, kind.skew) + rng.normal(0, 2)
        dip = max(kind.hole_dip + rng.uniform(-3, 3), -90)
        line = target - np.outer(np.arange(-300.0, 1200), _towards(azimuth, dip))
        collar = line[np.argmax(line[:, 2] >= self.ground(line))] + rng.normal(0, kind.spacing / 15, 3)
        collar[2] = self.ground(collar)
        return collar, azimuth, dip

    def _drill(self, target: Array, rng: np.random.Generator) -> Hole | None:
        """Drill a hole that wanders, to well past its target. There is none if the target is far up in the air."""
        if target[2] > self.ground(target) + self.kind.spacing:
            return None
        collar, azimuth, dip = self._aim(target, rng)
        collar = collar.round(2)
        past = 30 + 1.5 * self.kind.radii[2] - 1.5 * min([0, *(across for _, _, across, _ in self.kind.others)])
        length = np.round(max((target - collar) @ _towards(azimuth, dip), 0) + past + self.kind.throw)
        stations = np.arange(0.0, length, 30)
        azimuths = ((azimuth + np.cumsum(rng.normal(0, 0.7, len(stations)))) % 360).round(1)
        dips = np.maximum(dip + np.cumsum(rng.normal(0.2, 0.3, len(stations))), -90).round(1)
        trace = Trace(collar, stations, unit_vectors(azimuths, dips))

        middles = np.arange(CONTACT_STEP / 2, length, CONTACT_STEP)
        points = trace.positions(middles)
        is_above = self.bodies[0].unfolded(points - self._slip_at(points))[:, 2] > 0
        is_cover = points[:, 2] > self.ground(points) - 6
        rocks = np.select([self.inside(points), is_cover, is_above], [ORE, "OVB", "HW"], "FW")
        in_ore = np.flatnonzero(rocks == ORE)
        if len(in_ore) and rng.random() < self.kind.stopped:
            rocks = rocks[: in_ore[int(rng.uniform(0.3, 0.9) * len(in_ore))] + 1]
        firsts = np.flatnonzero(np.r_[True, rocks[1:] != rocks[:-1]])
        depths = (CONTACT_STEP * np.r_[firsts, len(rocks)]).round(2).tolist()
        survey = pd.DataFrame({"DEPTH": stations, "AZIMUTH": azimuths, "DIP": dips})
        runs = list(zip(depths, depths[1:], rocks[firsts].tolist(), strict=False))
        return Hole(collar, survey[stations < depths[-1]], trace, runs)

    def _recovered(self, hole: Hole, rng: np.random.Generator) -> Iterator[tuple[float, float, str]]:
        """Where only the ore is logged, a metre or two is lost from one long intercept in five."""
        for top, bottom, rock in hole.runs:
            if self.kind.log == "ore" and rock == ORE and bottom - top > 6 and rng.random() < 0.2:
                start = round(rng.uniform(top + 1, bottom - 3), 1)
                end = round(start + rng.uniform(0.8, 2), 1)
                yield from ((top, start, ORE), (start, end, LOST), (end, bottom, ORE))
            else:
                yield top, bottom, rock

    def _assays(self, hole: Hole, runs: list[tuple[float, float, str]], rng: np.random.Generator) -> pd.DataFrame:
        """Cut samples at the contacts. Selective assays take the ore, and one sample of each wall."""
        kind = self.kind
        rows = []
        for top, bottom, rock in runs:
            usual = 1 if rock == ORE and kind.radii[2] < 20 else 2
            cuts = np.linspace(top, bottom, max(round((bottom - top) / usual), 1) + 1).round(2)
            rows += [(start, end, rock) for start, end in pairwise(cuts)]
        table = pd.DataFrame(rows, columns=["FROM", "TO", "rock"])
        rocks = table.pop("rock").to_numpy()
        is_ore = rocks == ORE
        grades = _lognormal(rng.standard_normal(len(table)), *kind.waste)
        middles = table.mean(axis=1).to_numpy()
        if is_ore.any():
            grades[is_ore] = self._ore_grades(hole.trace.positions(middles[is_ore]), rng)
        is_taken = is_ore | np.r_[is_ore[1:], False] | np.r_[False, is_ore[:-1]] | (kind.assays == "all")
        return table.assign(**{kind.grade: grades.round(3)})[is_taken & (rocks != LOST)]

    def _log(self, runs: list[tuple[float, float, str]], rng: np.random.Generator) -> pd.DataFrame:
        """A full log has remarks beside its codes. In one of the ore alone, half the lost core is only a gap."""
        table = pd.DataFrame(runs, columns=["FROM", "TO", "LITH"])
        if self.kind.log == "all":
            table.insert(2, "DESCRIPTION", [rng.choice(REMARKS[rock]) for rock in table["LITH"]])
            return table
        is_logged = (table["LITH"] == ORE) | ((table["LITH"] == LOST) & (rng.random() < 0.5))
        return table[is_logged].rename(columns={"LITH": "INTERP"})

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The database. With a log of the ore alone, barren holes have no intervals, and one hole awaits logging."""
        rng = self._stream(3)
        awaiting = rng.choice([name for name, hole in self.holes.items() if hole.intercepts])
        parts: dict[str, dict[str, pd.DataFrame]] = {"collar": {}, "survey": {}, "assay": {}, "lithology": {}}
        for name, hole in self.holes.items():
            collar = [*hole.collar, hole.runs[-1][1]]
            parts["collar"][name] = pd.DataFrame([collar], columns=["EAST", "NORTH", "RL", "MAX_DEPTH"])
            parts["survey"][name] = hole.survey
            runs = list(self._recovered(hole, rng))
            if self.kind.log != "ore" or hole.intercepts:
                parts["assay"][name] = self._assays(hole, runs, rng)
            if self.kind.log == "all" or (self.kind.log == "ore" and name != awaiting):
                parts["lithology"][name] = self._log(runs, rng)
        return {table: pd.concat(rows, names=["HOLE_ID"]).reset_index(0) for table, rows in parts.items() if rows}

    def write(self, folder: Path) -> list[Path]:
        """Write collar.csv, survey.csv, assay.csv and, if there is a log, lithology.csv."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        return [folder / f"{name}.csv" for name in self.tables]

    def luck(self) -> float:
        """By what share the mean grade of the assayed ore is above the truth. No method can know that."""
        assays = self.tables["assay"]
        middles = (assays["FROM"] + assays["TO"]) / 2
        is_ore = [
            any(top < middle < bottom for top, bottom in self.holes[name].intercepts)
            for name, middle in zip(assays["HOLE_ID"], middles, strict=True)
        ]
        ore = assays[is_ore]
        _, masses, grades = self._ore
        assayed = np.average(ore[self.kind.grade], weights=ore["TO"] - ore["FROM"])
        return float(assayed / np.average(grades, weights=masses) - 1)


def _towards(azimuth: float, dip: float) -> Array:
    return unit_vectors(np.array([azimuth], float), np.array([dip], float))[0]


def _lognormal(scores: Array, mean: float, spread: float) -> Array:
    return mean * np.exp(spread * scores - spread**2 / 2)


def main() -> None:
    for name in KINDS:
        made = AwkwardDeposit(name, 0)
        ore = made.truth(10, [0]).iloc[0]
        in_ore = sum(bool(hole.intercepts) for hole in made.holes.values())
        grade = f"{100 * ore['metal'] / ore['tonnes']:.1f}% {made.kind.grade}"
        print(f"{name}: {ore['tonnes'] / 1e6:.2f} Mt at {grade}, in {in_ore} of {len(made.holes)} holes")


if __name__ == "__main__":
    main()
