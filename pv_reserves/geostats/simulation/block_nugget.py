"""Simulate blocks without the nugget, while the samples and the blast holes keep it.

A block holds so many composites that their nugget averages out. The mean of n points would keep an n-th of it, which
no blast hole can foresee, so the worth of grade control would depend on the discretization.
"""

import numpy as np

from pv_reserves.geostats.histograms.anamorphosis import SCORES, Anamorphosis
from pv_reserves.geostats.histograms.normal_scores import ScoreTable, Tails, table_through
from pv_reserves.geostats.simulation.panel_lu import HAIR, Panel
from pv_reserves.geostats.variography.covariance import Covariance

TRACE = 1e-3
"""This share of the sill stays in the points of a block, so that their covariance can always be factored."""


def has_nugget(model: Covariance) -> bool:
    return model.nugget > TRACE * model.sill


def without_nugget(model: Covariance, table: ScoreTable | None) -> tuple[Covariance, ScoreTable | None]:
    """Return the model of a block's points, and the back-transform that gives their grade averaged over the nugget."""
    removed = model.nugget - TRACE * model.sill
    smooth = model._replace(nugget=model.nugget - removed, sill=model.sill - removed)
    if table is None:
        return smooth, None
    grades = Anamorphosis.of_table(table).block_grades(np.sqrt(1 - removed))
    return smooth, table_through(SCORES, grades, Tails())


def among_samples(panel: Panel, model: Covariance) -> Panel:
    """Give the whole `model` to the samples and holes of a panel whose own points were factored without the nugget.

    The points move by a hair, so that none shares the nugget of a sample or a hole at the same place.
    """
    return panel._replace(model=model, points=panel.points + HAIR)
