"""The memory that the results of each kind of method need. A filter requires its own, and a study adds them up."""

from pv_reserves.errors import InputError
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.memory import Need

_KEEP_FEWER = "Keep fewer, or use a smaller model."


def for_classes(classes: int, grid: Grid) -> Need:
    job = f"Keeping {classes:,} classes for each of {grid.count:,} blocks"
    values = classes * grid.count
    return Need(job, _KEEP_FEWER, kept=4.0 * values, working=2.0 * values)


def for_panel_values(per_block: int, grid: Grid) -> Need:
    job = f"Keeping {per_block:,} values for each of {grid.count:,} blocks"
    return Need(job, _KEEP_FEWER, kept=4.0 * per_block * grid.count)


def for_realizations(nodes: Nodes, realizations: int, working: float) -> Need:
    job = f"Simulating {realizations:,} realizations of {nodes.count:,} points"
    remedy = "Use a coarser discretization, fewer samples in the search, fewer realizations or a smaller model."
    return Need(job, remedy, kept=4.0 * nodes.blocks.count * (realizations + 32), working=working)


def for_uncertain_ground(grid: Grid, masked: int, realizations: int) -> Need:
    job = f"Drawing {realizations:,} boundaries of the domain in {grid.count:,} blocks"
    remedy = "Use fewer realizations or a smaller model, or leave 'domain' out of uncertain."
    return Need(job, remedy, kept=4.0 * grid.count * realizations, working=masked * (4.0 * realizations + 700))


def refuse_too_many_points(nodes: Nodes) -> None:
    if nodes.grid.count >= 2**31:
        raise InputError(
            f"The model has {nodes.grid.count:,} points, and the limit is 2 billion. Lower the discretization."
        )
