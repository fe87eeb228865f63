"""The memory that the results of each kind of method need. A filter requires its own, and a study adds them up.

`blocks` is always the number of blocks that the model holds, since each has a row in every array.
"""

from pv_reserves.errors import InputError
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.runtime.memory import Need

_KEEP_FEWER = "Keep fewer, or use a smaller model."

MOST_POINTS = 2e9
"""The points of a simulation are numbered in 32 bits."""

SINGLE = 4.0
"""The bytes of a value in a distribution, which is in single precision."""

SUMMARIES = 32
"""Summaries and scores of realizations take about as much as this many more realizations."""

KNOT_WEIGHTS = 700
"""The bytes with which a block follows the eight knots of an uncertain boundary: their numbers, weights and order."""


def for_classes(classes: int, blocks: int) -> Need:
    job = f"Keeping {classes:,} classes for each of {blocks:,} blocks"
    kept = SINGLE * classes * blocks
    return Need(job, _KEEP_FEWER, kept=kept, working=kept / 2)


def for_panel_values(per_block: int, blocks: int) -> Need:
    job = f"Keeping {per_block:,} values for each of {blocks:,} blocks"
    return Need(job, _KEEP_FEWER, kept=SINGLE * per_block * blocks)


def for_realizations(nodes: Nodes, blocks: int, realizations: int, working: float) -> Need:
    job = f"Simulating {realizations:,} realizations of {nodes.count:,} points"
    remedy = "Use a coarser discretization, fewer samples in the search, fewer realizations or a smaller model."
    return Need(job, remedy, kept=SINGLE * blocks * (realizations + SUMMARIES), working=working)


def for_uncertain_ground(blocks: int, masked: int, realizations: int) -> Need:
    job = f"Drawing {realizations:,} boundaries of the domain in {blocks:,} blocks"
    remedy = "Use fewer realizations or a smaller model, or leave 'domain' out of uncertain."
    factors = SINGLE * realizations
    return Need(job, remedy, kept=factors * blocks, working=masked * (factors + KNOT_WEIGHTS))


def refuse_too_many_points(nodes: Nodes) -> None:
    if nodes.count > MOST_POINTS:
        raise InputError(f"The model has {nodes.count:,} points, and the limit is 2 billion. Lower the discretization.")
