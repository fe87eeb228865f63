"""A synthetic copper deposit, with its drillholes and its truth.

The grades are a sum of random waves, which can be evaluated anywhere and owes nothing to the methods that it tests.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves.drillholes.desurvey import Trace, unit_vectors
from pv_reserves.geostats.spatial.geometry import Grid, axes, reduction
from pv_reserves.runtime.compiled import Array

ORIGIN = np.array([452_000.0, 7_412_000.0, 960.0])
BLOCKS = Grid(ORIGIN, np.array([10.0, 10.0, 10.0]), (56, 64, 28))
CENTRE = np.array([280.0, 320.0, 135.0])
ATTITUDE = (25.0, -8.0, -28.0)
RADII = np.array([290.0, 190.0, 62.0])
WAVES = 1500


class Hole(NamedTuple):
    """The rows that one hole adds to each table."""

    collar: pd.DataFrame
    survey: pd.DataFrame
    assay: pd.DataFrame


class SyntheticDeposit:
    """A dipping lens of lognormal grades under rolling ground. Coordinates are measured from `ORIGIN`."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        # Frequencies with a multivariate Student distribution give a Matern covariance.
        spread = self.rng.standard_normal((WAVES, 3)) / np.sqrt(self.rng.chisquare(1.6, (WAVES, 1)))
        self.frequencies = 3.6 * spread @ reduction((150, 100, 45), ATTITUDE)
        self.phases = self.rng.uniform(0, 2 * np.pi, WAVES)

    def _grades(self, waves: Array) -> Array:
        """Add a nugget to sums of waves, and turn the scores into lognormal grades."""
        scores = np.sqrt(0.88 * 2 / WAVES) * waves + np.sqrt(0.12) * self.rng.standard_normal(waves.shape)
        return 0.62 * np.exp(0.8 * scores - 0.8**2 / 2)

    def grades_at(self, points: Array) -> Array:
        return self._grades(np.cos(points @ self.frequencies.T + self.phases).sum(axis=1))

    def block_grades(self, per_side: int = 4) -> Array:
        """Find the true mean of each block. On a grid the waves factor by axis, so their sum is a matrix product."""
        fine = BLOCKS.refined((per_side,) * 3)
        factors = []
        for count, step, frequencies in zip(fine.shape, fine.size, self.frequencies.T, strict=True):
            centres = (np.arange(count) + 0.5) * step
            factors.append(np.exp(1j * np.outer(centres, frequencies)))
        along_x, along_y, along_z = factors
        levels = [((along_y * level * np.exp(1j * self.phases)) @ along_x.T).real for level in along_z]
        grades = self._grades(np.array(levels))
        nx, ny, nz = BLOCKS.shape
        return grades.reshape(nz, per_side, ny, per_side, nx, per_side).mean(axis=(1, 3, 5)).ravel()

    @staticmethod
    def _outline(directions: Array) -> Array:
        """Find how far the lens reaches in each direction, as a multiple of its ellipsoid."""
        u, v, w = directions.T
        return 1 + 0.1 * np.sin(4 * u + 1) * np.cos(3 * v) + 0.08 * np.sin(5 * v + 2 * w)

    def inside(self, points: Array) -> Array:
        reduced = (points - CENTRE) @ axes(ATTITUDE).T / RADII
        distance = np.linalg.norm(reduced, axis=1)
        return distance < self._outline(reduced / distance[:, None])

    def wireframe(self) -> pv.PolyData:
        sphere = pv.Icosphere(nsub=4)
        directions = np.asarray(sphere.points, float)
        points = (directions * self._outline(directions)[:, None] * RADII) @ axes(ATTITUDE) + CENTRE
        return pv.PolyData(points + ORIGIN, sphere.faces)

    @staticmethod
    def ground(x: Array, y: Array) -> Array:
        return 268 + 7 * np.sin(x / 90) + 5 * np.cos(y / 120 + 1)

    def _drill(self, name: str, x: float, y: float) -> Hole:
        """Drill one hole across the dip of the lens. It wanders and lifts, as real holes do."""
        collar = np.array([x, y, self.ground(np.array(x), np.array(y))]).round(2)
        stations = np.arange(0.0, 301, 30)
        azimuths = (295 + np.cumsum(self.rng.normal(0, 0.8, len(stations)))).round(1)
        dips = (self.rng.uniform(-72, -60) + np.cumsum(self.rng.normal(0.3, 0.3, len(stations)))).round(1)
        tops = np.arange(0.0, 300, 2.5)
        points = Trace(collar, stations, unit_vectors(azimuths, dips)).positions(tops + 1.25)
        ore = self.inside(points)
        grades = np.where(ore, self.grades_at(points), self.rng.lognormal(np.log(0.04), 0.5, len(tops))).round(3)

        # Assays start a little above the lens, and the hole ends a little below it.
        first_assay = tops[ore].min() - 15 if ore.any() else 150
        last_assay = tops[ore].max() + 15 if ore.any() else 200
        grades[tops < first_assay] = np.nan
        rocks = np.where(ore, "skarn", "marble")
        survey = pd.DataFrame({"hole": name, "depth": stations, "azimuth": azimuths, "dip": dips})
        assay = pd.DataFrame({"hole": name, "from": tops, "to": tops + 2.5, "CU": grades, "rock": rocks})
        return Hole(
            collar=pd.DataFrame([[name, *(collar + ORIGIN).round(2)]], columns=["hole", "x", "y", "z"]),
            survey=survey[stations <= last_assay],
            assay=assay[tops <= last_assay],
        )

    def write_data(self, folder: Path) -> None:
        """Drill fences of holes about 50 m apart, infill around the five best, and write the tables and the lens."""
        along, across = (axis.ravel() for axis in np.meshgrid(np.arange(-275, 276, 50), np.arange(-175, 176, 50)))
        within = np.hypot(along / 300, across / 195) < 1
        plan_axes = axes((25, 0, 0))[:2, :2]
        strike = plan_axes[0]
        dip = -plan_axes[1]
        sites = CENTRE[:2] + np.outer(along, strike)[within] + np.outer(1.25 * across + 60, dip)[within]
        sites += self.rng.normal(0, 4, sites.shape)
        holes = [self._drill(f"DD{number:03}", *site) for number, site in enumerate(sites, 1)]

        richest_first = np.argsort([-hole.assay["CU"].mean() for hole in holes])
        for best in richest_first[:5]:
            for step in (22 * strike, -22 * strike, 22 * dip, -22 * dip):
                holes.append(self._drill(f"DD{len(holes) + 1:03}", *(sites[best] + step)))

        pd.concat([hole.collar for hole in holes]).to_csv(folder / "collar.csv", index=False)
        pd.concat([hole.survey for hole in holes]).to_csv(folder / "survey.csv", index=False)
        pd.concat([hole.assay for hole in holes]).to_csv(folder / "assay.csv", index=False)
        self.wireframe().save(folder / "lens.vtp")
