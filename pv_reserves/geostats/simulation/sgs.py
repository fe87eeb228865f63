"""Sequential Gaussian simulation.

Along a fixed path, a node's neighbours and simple kriging weights do not depend on the values drawn. So they are solved
once, as a plan, and each realization is then one sparse pass: y = sum of w y' + s e, with e standard normal.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import aligned_zeros, solve
from pv_reserves.geostats.simulation.draws import fill_normal
from pv_reserves.geostats.simulation.nodes import Drawer, FieldBatch, Nodes
from pv_reserves.geostats.simulation.sequential import dependency_order, multigrid_path, neighbours_along
from pv_reserves.geostats.spatial.search import Neighbourhood
from pv_reserves.geostats.streams import SEQUENTIAL_DRAWS, SEQUENTIAL_PATH, released_generator, stream
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.lanes import WIDTH, load, store
from pv_reserves.runtime.parallel import each, in_order, spans, thread_count
from pv_reserves.runtime.spill import Loader, SpillFile

CHUNK = 8192
MOST_IN_MEMORY = 1.5e9
"""A plan of more bytes is kept in a temporary file."""

PLACES_PER_NODE = 3
"""The tiles of a path have about this many places for each node of a thin, oblique lens, and fewer in a thick body."""


class Leg(NamedTuple):
    """Some nodes in the order in which they are drawn, with a row of each table for each."""

    order: Array
    neighbours: Loader
    counts: Array
    weights: list[Loader]  # for each model
    deviations: Array  # (model, node)


class Plan(NamedTuple):
    """The legs leave out the nodes that lie on a sample, which are that sample."""

    legs: list[Leg]
    stabilized: int


def _bytes_of_tables(nodes: Nodes, hood: Neighbourhood, models: int) -> float:
    return 4.0 * nodes.count * hood.max_samples * (1 + models)


def is_large(nodes: Nodes) -> bool:
    """Whether only one batch of realizations should be drawn at a time."""
    return 4.0 * WIDTH * nodes.count > MOST_IN_MEMORY / 2


def memory_needed(nodes: Nodes, hood: Neighbourhood, models: int = 1, plans: int = 1) -> float:
    tables = _bytes_of_tables(nodes, hood, models)
    lookup = 8.0 * min(nodes.grid.count, PLACES_PER_NODE * nodes.count)
    planning = nodes.count * (4.0 * hood.max_samples + 80) + lookup
    drawing = 4.0 * WIDTH * nodes.count * (1 if is_large(nodes) else thread_count())
    return plans * (tables if tables <= MOST_IN_MEMORY else 0) + max(plans * planning, drawing)


def make_plan(models: Sequence[Covariance], hood: Neighbourhood, nodes: Nodes, rng: np.random.Generator) -> Plan:
    """Draw a path, search for each node's neighbours along it, and solve their weights for each of the `models`."""
    sampled, _ = nodes.under(hood.points)
    path = multigrid_path(nodes.grid, nodes.indices(), sampled, hood, rng)
    places = np.concatenate([path.indices, hood.points])
    places[: nodes.count] += 0.5
    places[: nodes.count] *= nodes.grid.size
    neighbours = np.zeros((nodes.count, hood.max_samples), np.int32)
    counts = np.empty(nodes.count, np.int32)
    each(partial(neighbours_along, path, hood, places, chosen=neighbours, counts=counts), spans(nodes.count, CHUNK))
    del path
    counts[sampled] = 0
    order = dependency_order(neighbours, counts)
    order = order[np.isin(order, sampled, invert=True, kind="table")]
    spill = SpillFile(on_disk=_bytes_of_tables(nodes, hood, len(models)) > MOST_IN_MEMORY)

    def leg_of(span: slice) -> tuple[Leg, int]:
        these = order[span]
        near, used, targets = neighbours[these], counts[these], places[these]
        solutions = [solve(model, places, near, used, targets, ordinary=False) for model in models]
        weights = [spill.put(solution.weights.astype(np.float32)) for solution in solutions]
        variances = [model.sill - solution.covariance for model, solution in zip(models, solutions, strict=True)]
        leg = Leg(these, spill.put(near), used, weights, np.sqrt(np.maximum(variances, 0)).astype(np.float32))
        return leg, int(np.any([solution.stabilized for solution in solutions], axis=0).sum())

    solved = each(leg_of, spans(len(order), CHUNK))
    return Plan([leg for leg, _ in solved], sum(count for _, count in solved))


@kernel
def follow(order: Array, neighbours: Array, counts: Array, weights: Array, deviations: Array, values: Array) -> None:
    """Turn each node's standard normal draws into its simulated scores, one realization per lane.

    The tables have a row for each node of the `order`.
    """
    for row in range(len(order)):
        total = deviations[row] * load(values, order[row])
        for n in range(counts[row]):
            total += weights[row, n] * load(values, neighbours[row, n])
        store(values, order[row], total)


def drawer(
    models: Sequence[Covariance], numbers: Array, hood: Neighbourhood, nodes: Nodes, seed: int, shared_path: bool
) -> Drawer:
    """Get ready to draw a realization with each of the model `numbers`. Each batch has its own random stream."""
    count = nodes.count
    per_block = nodes.per_block
    sampled, samples = nodes.under(hood.points)

    def plan_for(path: int, models: Sequence[Covariance]) -> Plan:
        return make_plan(models, hood, nodes, released_generator(seed, SEQUENTIAL_PATH, path))

    shared = plan_for(0, models) if shared_path else None

    def draw(batch: slice, honoured: Array) -> FieldBatch:
        number = numbers[batch.start]
        plan, number = (plan_for(batch.start, [models[number]]), 0) if shared is None else (shared, number)
        key = stream(seed, SEQUENTIAL_DRAWS, batch.start)
        values = aligned_zeros((count + len(honoured), WIDTH), np.float32)
        pieces = spans(count, 16 * CHUNK)
        values[count:] = honoured
        each(lambda span: fill_normal(values[span], key, span.start * WIDTH), pieces)
        values[sampled] = honoured[samples]

        def follow_leg(leg: Leg) -> None:
            follow(leg.order, leg.neighbours(), leg.counts, leg.weights[number](), leg.deviations[number], values)

        in_order(follow_leg, plan.legs)
        return FieldBatch(lambda span: values[span.start * per_block : span.stop * per_block], lambda: plan.stabilized)

    return draw
