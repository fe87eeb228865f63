"""Where a mine will drill its blast holes, and how it will estimate blocks from them."""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.compiled import Array
from pv_reserves.geostats.covariance import Covariance, covariances
from pv_reserves.geostats.geometry import Grid
from pv_reserves.geostats.kriging import inverse_distance_weights
from pv_reserves.geostats.search import Search, find, prepare
from pv_reserves.geostats.solver import solve

ESTIMATORS = ("kriging", "inverse_distance", "nearest")


class Control(NamedTuple):
    """Holes are on a pattern along the block model's axes, half a spacing from its corner, with one sample
    per bench.
    """

    spacing: tuple[float, float]
    staggered: bool
    estimator: str
    max_holes: int
    model: Covariance  # for kriging, with the assay error in its nugget

    def holes_near(self, centres: Array) -> Array:
        """More than the nearest holes to some block centres on one bench, at the middle of that bench."""
        spacing = np.array(self.spacing)
        reach = np.sqrt(self.max_holes * spacing.prod()) + spacing
        low, high = (centres[:, :2].min(axis=0) - reach) // spacing, (centres[:, :2].max(axis=0) + reach) // spacing
        rows, columns = np.mgrid[low[1] : high[1] + 1, low[0] : high[0] + 1].reshape(2, -1)
        x, y = columns + 0.5 + 0.5 * self.staggered * (rows % 2), rows + 0.5
        return np.column_stack([x * spacing[0], y * spacing[1], np.full(len(x), centres[0, 2])])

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
    """Var(Z*) and Cov(Z, Z*) of a block and its estimate from blast holes, over blocks in various parts of
    the pattern.
    """
    centres = Grid(grid.origin, grid.size, (5, 5, 1)).centres()
    moments = []
    for centre in centres:
        holes, (weights,) = control.plan(centre[None], offsets)
        among = covariances(control.model, (holes[:, None] - holes).reshape(-1, 3)).reshape(len(holes), -1)
        lags = (holes[:, None] - centre - offsets).reshape(-1, 3)
        to_block = covariances(model, lags, with_nugget=False).reshape(len(holes), -1).mean(axis=1)
        moments.append((weights @ among @ weights, weights @ to_block))
    variance, covariance = np.mean(moments, axis=0)
    return float(variance), float(covariance)
