"""The deposits of deposits.py with irregular boundaries, drilled closer or wider, and their true volumes."""

from dataclasses import dataclass, field

import numpy as np
from deposits import Body, InventedDeposit
from scipy.stats import qmc

from pv_reserves.runtime.compiled import Array

KINDS = ("smooth", "lobed", "ragged", "tabular")
WAVES = 120
ROOM = 1.7
"""No body goes farther than this many of its radii from its centre."""


@dataclass(frozen=True)
class RoughBody(Body):
    """A body whose outline is a random field. A tabular one has a random thickness, and ends without thinning out."""

    frequencies: Array = field(default_factory=lambda: np.zeros((WAVES, 3)))
    phases: Array = field(default_factory=lambda: np.zeros(WAVES))
    tabular: bool = False

    @property
    def half_box(self) -> Array:
        return ROOM / 1.15 * super().half_box

    def _noise(self, places: Array) -> Array:
        angles = places.astype(np.float32) @ self.frequencies.T.astype(np.float32) + self.phases.astype(np.float32)
        return np.sqrt(2 / WAVES) * np.cos(angles).sum(axis=1)

    def inside(self, points: Array) -> Array:
        local = self.unfolded(points) / self.radii
        inside = (np.abs(local) < ROOM).all(axis=1)
        local = local[inside]
        if self.tabular:
            plan = local * (1, 1, 0)
            in_outline = np.linalg.norm(plan, axis=1) < 1 + 0.15 * self._noise(plan + 5)
            inside[inside] = in_outline & (np.abs(local[:, 2]) < 0.6 * np.exp(0.4 * self._noise(plan)))
        else:
            inside[inside] = np.linalg.norm(local, axis=1) < 1 + 0.2 * self._noise(local)
        return inside


def rough_deposit(shape: str, kind: str, seed: int) -> InventedDeposit:
    """Make a deposit of one of `KINDS`. A smooth one is that of deposits.py, and the others have another spacing.

    The random fields have Matern covariances: a differentiable one for lobes, and an exponential one otherwise.
    """
    made = InventedDeposit(shape, seed)
    if kind == "smooth":
        return made
    rng = np.random.default_rng([KINDS.index(kind), *shape.encode(), seed])
    made.spacing = float(np.round(made.spacing * np.exp(rng.uniform(np.log(0.6), np.log(1.5)))))
    freedom = 3 if kind == "lobed" else 1
    scale = rng.uniform(1.5, 4)
    for number, body in enumerate(made.bodies):
        frequencies = scale * rng.standard_normal((WAVES, 3)) / np.sqrt(rng.chisquare(freedom, (WAVES, 1)) / freedom)
        phases = rng.uniform(0, 2 * np.pi, WAVES)
        made.bodies[number] = RoughBody(**vars(body), frequencies=frequencies, phases=phases, tabular=kind == "tabular")
    return made


def true_volume(made: InventedDeposit) -> float:
    """The volume of the ore below the ground, to about 0.2%. Folding a body does not change its volume."""
    volume = 0.0
    for number, body in enumerate(made.bodies):
        room = ROOM if isinstance(body, RoughBody) else 1.15
        local = (2 * qmc.Sobol(3, seed=0).random(2**17) - 1) * room * body.radii
        local[:, 2] += body._lift(local[:, 1])
        points = body.centre + local @ body.axes
        points = points[body.inside(points) & (points[:, 2] <= made.ground(points[:, 0], points[:, 1]))]
        for earlier in made.bodies[:number]:
            points = points[~earlier.inside(points)]
        volume += len(points) / len(local) * np.prod(2 * room * body.radii)
    return volume
