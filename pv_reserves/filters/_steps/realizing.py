"""The steps of the methods that simulate every point of a block model."""

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._steps import memory_needs
from pv_reserves.filters._steps.setting import Setting, neighbourhood, report_stabilized
from pv_reserves.geostats.simulation import sgs, sis
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.geostats.simulation.unfolded_nodes import UnfoldedNodes
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.spatial.search import nearest_only
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage


def nodes_of(setting: Setting, discretization: Counts, realizations: int, log: Log) -> Nodes:
    """The points to simulate, unless there are too many or the samples inform none of them."""
    nodes = Nodes(setting.grid, setting.cells, discretization)
    memory_needs.refuse_too_many_points(nodes)
    require_memory(setting, nodes, realizations, working=0)
    if len(setting.assays.rows):
        with stage(0, 0.02):
            _report_uninformed(setting, log)
    log.record(nodes=nodes.count)
    return nodes


def on_drawn_nodes(setting: Setting, nodes: UnfoldedNodes) -> Setting:
    """The same samples and search, in the frame of the nodes that are drawn."""
    lattice = nodes.drawn.blocks
    rows = np.arange(len(nodes.drawn.cells))
    hood = neighbourhood(setting.search, setting.assays, lattice)
    return Setting(Layout(lattice, nodes.drawn.cells), rows, setting.assays, setting.search, hood)


def require_memory(setting: Setting, nodes: Nodes, realizations: int, working: float, grades: int = 1) -> None:
    """Refuse unless the results of so many `grades` fit in memory, on top of the `working` bytes."""
    need = memory_needs.for_realizations(nodes, setting.layout.count, realizations, working)
    need._replace(kept=grades * need.kept).require()


def _report_uninformed(setting: Setting, log: Log) -> None:
    hood = neighbourhood(nearest_only(setting.search), setting.assays, setting.grid)
    nearest = inverse_distance(hood, setting.assays.values, setting.targets, np.inf)
    count = np.count_nonzero(np.isnan(nearest))
    log.record(uninformed=count)
    if count == len(setting.rows):
        raise InputError(
            "No block has a sample within the search. Check that the model and the samples use the same coordinates."
        )
    if count:
        log.warn(
            f"{count:,} of {len(setting.rows):,} blocks have no sample within the search, and their grades come from "
            "the histogram alone. Mask them out if they should not count as reserves."
        )


def simulate_classes(
    classes: sis.Classes, setting: Setting, discretization: Counts, realizations: int, seed: int, log: Log
) -> Array:
    """Sequential indicator simulation, of grade classes or of rock types, as (block, realization)."""
    nodes = nodes_of(setting, discretization, realizations, log)
    hood, drawn, unfolded = setting.hood, nodes, None
    if setting.unfolded is not None:
        unfolded = UnfoldedNodes.of(nodes, setting.unfolded)
        hood, drawn = on_drawn_nodes(setting, unfolded).hood, unfolded.drawn
        classes = classes._replace(models=[unfolded.turned(model) for model in classes.models])
    require_memory(setting, nodes, realizations, sgs.memory_needed(drawn, hood, len(classes.models)))
    with stage(0.02, 1):
        found = sis.simulate(classes, hood, drawn, realizations, seed, setting.rows, setting.layout.count, unfolded)
    report_stabilized(int(found["stabilized"]), log)
    log.record(search=setting.search, proportions=classes.proportions)
    return found["grades"]
