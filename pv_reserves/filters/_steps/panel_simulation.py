"""The steps of the methods that simulate each panel alone, by its Cholesky factor."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import Three
from pv_reserves.filters._steps import memory_needs, uncertainty
from pv_reserves.filters._steps.gaussian import Gaussian
from pv_reserves.filters._steps.setting import report_stabilized, report_unestimated
from pv_reserves.geostats.simulation import panel_lu, panels
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

PAIRS_OF_MODELS = 1
"""Around an uncertain variogram. Each model has its own factor, which every panel must be conditioned with."""


class PanelSimulation(Group):
    panel = Three("Blocks per panel along each axis. Each panel has one search, from its centre.", limits=COUNT)
    realizations = common.REALIZATIONS.but(default=256)
    seed = common.SEED


class Panels(NamedTuple):
    """The panels that the search informs, and what simulates one of them."""

    simulator: panels.Simulator
    sites: list[panels.Site]


def lay_out_panels(options: PanelSimulation, ready: Gaussian, tonnes: Array, kept: int, log: Log) -> Panels:
    """`kept` is the number of values that each block of the model will hold."""
    setting = ready.setting
    offsets = setting.grid.discretize(ready.discretization)
    panel_lu.check_size(int(np.prod(options.panel)) * len(offsets), options.realizations)
    memory_needs.for_panel_values(kept, setting.layout.count).require()
    with stage(0, 0):
        rows = np.flatnonzero(tonnes)
        cells = setting.layout.cells_of(rows)
        unfolded = setting.unfolded and setting.unfolded.taken(np.searchsorted(setting.rows, rows))
        sites = panels.sites_of(setting.grid, options.panel, rows, cells, tonnes[rows], setting.hood, unfolded)
    if not sites:
        raise InputError(
            "No panel has enough samples within the search. "
            "Check that the model and the samples use the same coordinates, or widen the search."
        )
    log.record(panels=len(sites))
    panel = panel_lu.Panel.of(ready.model, setting.grid, options.panel, ready.discretization)
    simulator = panels.Simulator(
        panel,
        setting.hood.points,
        ready.scores,
        Averager(ready.table),
        offsets,
        options.realizations,
        options.seed,
    )
    return Panels(simulator, sites)


def with_uncertainty(laid_out: Panels, sources: tuple[str, ...], ready: Gaussian, size: Counts, log: Log) -> Panels:
    """Let the realizations differ in their histogram and variogram. `size` is that of a panel, in blocks."""
    simulator = laid_out.simulator
    _, *models = uncertainty.models_of(sources, ready, PAIRS_OF_MODELS, simulator.seed, log)
    panel_lu.check_size(len(simulator.panel.points), simulator.realizations, 1 + len(models))
    others = tuple(panel_lu.Panel.of(model, ready.setting.grid, size, ready.discretization) for model in models)
    table, warps = uncertainty.histograms_of(sources, ready, simulator.realizations, simulator.seed)
    return Panels(replace(simulator, average=Averager(table), others=others, warps=warps), laid_out.sites)


def simulate_each(
    work: Callable[[panels.Site], panels.Outcome],
    laid_out: Panels,
    ready: Gaussian,
    log: Log,
    packed: Collection[str] = (),
) -> dict[str, Array]:
    """What the `work` keeps of each panel, as arrays with a row for every block of the model.

    Those that are named in `packed` have only the blocks of the sites.
    """
    found = panels.simulate(work, laid_out.sites, ready.setting.layout.count, packed)
    stabilized = found.pop("stabilized")
    report_unestimated(stabilized[ready.setting.rows], str(ready.about.grade), log)
    everywhere = laid_out.simulator.panel.stabilized
    report_stabilized(sum(everywhere or bool(stabilized[site.rows[0]]) for site in laid_out.sites), log)
    return found
