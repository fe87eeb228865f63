"""Where a mine will drill its blast holes, and how it will estimate blocks from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import solve
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance_weights
from pv_reserves.geostats.spatial.search import Search, find, prepare
from pv_reserves.geostats.variography.covariance import Covariance, covariance_matrix
from pv_reserves.runtime.compiled import Array

ESTIMATORS = ("kriging", "inverse_distance", "nearest")


Assay = Callable[[Array, np.random.Generator], Array]


@dataclass(frozen=True)
class NoisyAssay:
    """An assay that reports z (1 + bias) + e, where e is Gaussian with the variance absolute^2 + (relative z)^2."""

    bias: float
    absolute: float
    relative: float

    def __call__(self, grades: Array, rng: np.random.Generator) -> Array:
        noise = np.hypot(self.absolute, self.relative * grades) * rng.standard_normal(grades.shape)
        return grades * (1 + self.bias) + noise


class Column(NamedTuple):
    """The sample of a blast hole, as a weighted mean of composites down its bench."""

    heights: Array  # of the composites' centres above that of the bench
    shares: Array

    @classmethod
    def of(cls, bench: float, composites: float) -> "Column":
        """A sample that is so many `composites` long, and so keeps that many times less of their nugget.

        Where the number is not whole, the last share is smaller than the others by just what gives that nugget.
        """
        count = max(math.ceil(composites - 1e-6), 1)
        shares = np.full(count, 1 / count)
        if count > 1:
            shares += math.sqrt(max(count / composites - 1, 0) / (count - 1)) / count
            shares[-1] = 1 - shares[:-1].sum()
        return cls(bench * (np.cumsum(shares) - shares / 2 - 0.5), shares)

    @property
    def nugget_share(self) -> float:
        return float(self.shares @ self.shares)

    def points(self, holes: Array) -> Array:
        """The centres of the composites, hole by hole."""
        return (holes[:, None] + np.outer(self.heights, [0, 0, 1])).reshape(-1, 3)

    def means(self, values: Array) -> Array:
        """Reduce the rows of `values` from one for each of the `points` to one for each hole."""
        return self.shares @ values.reshape(-1, len(self.shares), values.shape[1])


class Control(NamedTuple):
    """A pattern of blast holes, and the way in which blocks are estimated from them.

    The holes follow the block model's axes, starting half a spacing inside its corner. Each has one sample per bench.
    """

    spacing: tuple[float, float]
    staggered: bool
    estimator: str
    max_holes: int
    model: Covariance  # for kriging, whose nugget is that of a hole's sample and of its assay error
    column: Column

    def holes_near(self, centres: Array) -> Array:
        """Lay out the holes around some block centres on one bench, at the elevation of those centres.

        The patch is wide enough to hold the nearest `max_holes` holes of every block.
        """
        spacing = np.array(self.spacing)
        reach = np.sqrt(self.max_holes * spacing.prod()) + spacing
        low = (centres[:, :2].min(axis=0) - reach) // spacing
        high = (centres[:, :2].max(axis=0) + reach) // spacing
        rows, columns = np.mgrid[low[1] : high[1] + 1, low[0] : high[0] + 1].reshape(2, -1)
        x, y = columns + 0.5, rows + 0.5
        if self.staggered:
            x += 0.5 * (rows % 2)  # Every other row moves by half a spacing.
        return np.column_stack([x * spacing[0], y * spacing[1], np.full(len(x), centres[0, 2])])

    def most_holes(self, extent: Array) -> int:
        """Estimate how many holes on one bench inform a panel of the given extent."""
        spacing = np.array(self.spacing)
        return int(np.prod(extent[:2] / spacing + np.sqrt(self.max_holes)))

    def plan(self, centres: Array, offsets: Array) -> tuple[Array, Array]:
        """The holes that estimate some blocks on one bench, and their weights as (block, hole)."""
        holes = self.holes_near(centres)
        most = 1 if self.estimator == "nearest" else self.max_holes
        hood = prepare(Search(radii=np.ptp(holes, axis=0).sum(), max_samples=most), holes)
        found = find(hood, centres)
        if self.estimator == "kriging":
            weights = solve(
                self.model, holes, found.samples, found.counts, centres, ordinary=True, offsets=offsets, exact=False
            ).weights
        else:
            weights = inverse_distance_weights(hood, found, centres, 2.0)
        used, column = np.unique(found.samples, return_inverse=True)
        dense = np.zeros((len(centres), len(used)))
        np.put_along_axis(dense, column.reshape(weights.shape), weights, axis=1)
        return holes[used], dense


def control_moments(control: Control, model: Covariance, grid: Grid, offsets: Array) -> tuple[float, float]:
    """Return Var(Z*) and Cov(Z, Z*) for a block's grade Z and its estimate Z*, averaged over places in the pattern."""
    centres = Grid(grid.origin, grid.size, (5, 5, 1)).centres()
    structured = model._replace(nugget=0.0)
    moments = []
    for centre in centres:
        holes, (weights,) = control.plan(centre[None], offsets)
        points = control.column.points(holes)
        shares = np.outer(weights, control.column.shares).ravel()
        among = shares @ covariance_matrix(structured, points, points) @ shares
        to_block = shares @ covariance_matrix(structured, points, centre + offsets).mean(axis=1)
        moments.append((among + control.model.nugget * weights @ weights, to_block))
    variance, covariance = np.mean(moments, axis=0)
    return float(variance), float(covariance)
