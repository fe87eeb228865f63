"""Sequential Gaussian simulation.

Along a fixed path, a node's neighbours and simple kriging weights do not depend on the values drawn. So they are solved
once, as a plan, and each realization is then one sparse pass: y = sum of w y' + s e, with e standard normal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import aligned_zeros, solve
from pv_reserves.geostats.simulation.draws import fill_normal, stream
from pv_reserves.geostats.simulation.nodes import Drawer, Field, Nodes
from pv_reserves.geostats.simulation.sequential import dependency_order, multigrid_path, neighbours_along
from pv_reserves.geostats.spatial.search import Neighbourhood
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.lanes import WIDTH, load, store
from pv_reserves.runtime.parallel import each, spans, thread_count

CHUNK = 8192
_PATH, _DRAWS = range(2)


class Plan(NamedTuple):
    order: Array
    neighbours: Array
    counts: Array
    weights: Array  # (model, node, neighbour)
    deviations: Array  # (model, node)
    stabilized: int


def memory_needed(nodes: Nodes, hood: Neighbourhood, models: int = 1, plans: int = 1) -> float:
    plan = nodes.count * (4.0 * hood.max_samples * (1 + models) + 80) + 8.0 * nodes.grid.count
    return plans * plan + 4.0 * WIDTH * nodes.count * thread_count()


def make_plan(models: Sequence[Covariance], hood: Neighbourhood, nodes: Nodes, rng: np.random.Generator) -> Plan:
    """Draw a path, search for each node's neighbours along it, and solve their weights for each of the `models`."""
    sampled, samples = nodes.under(hood.points)
    indices = nodes.indices()
    path = multigrid_path(nodes.grid, indices, sampled, hood, rng)
    places = np.concatenate([(indices + 0.5) * nodes.grid.size, hood.points])
    neighbours = np.zeros((nodes.count, hood.max_samples), np.int32)
    counts = np.empty(nodes.count, np.int32)
    weights = np.empty((len(models), *neighbours.shape), np.float32)
    deviations = np.empty((len(models), nodes.count), np.float32)

    def plan(span: slice) -> int:
        neighbours_along(path, hood, places, span, neighbours, counts)
        stabilized = np.zeros(span.stop - span.start, bool)
        for number, model in enumerate(models):
            solution = solve(model, places, neighbours[span], counts[span], places[span], ordinary=False)
            weights[number, span] = solution.weights
            deviations[number, span] = np.sqrt(np.maximum(model.sill - solution.covariance, 0))
            stabilized |= solution.stabilized
        return int(stabilized.sum())

    stabilized = sum(each(plan, spans(nodes.count, CHUNK)))
    # A node on a sample is that sample, even where its system needed the ridge.
    neighbours[sampled, 0] = nodes.count + samples
    weights[:, sampled, 0] = 1
    counts[sampled] = 1
    deviations[:, sampled] = 0
    return Plan(dependency_order(neighbours, counts), neighbours, counts, weights, deviations, stabilized)


@kernel
def follow(order: Array, neighbours: Array, counts: Array, weights: Array, deviations: Array, values: Array) -> None:
    """Turn each node's standard normal draws into its simulated scores, one realization per lane."""
    for node in order:
        total = deviations[node] * load(values, node)
        for n in range(counts[node]):
            total += weights[node, n] * load(values, neighbours[node, n])
        store(values, node, total)


def drawer(
    models: Sequence[Covariance], numbers: Array, hood: Neighbourhood, nodes: Nodes, seed: int, shared_path: bool
) -> Drawer:
    """Get ready to draw a realization with each of the model `numbers`. Each batch has its own random stream."""
    count = nodes.count
    per_block = nodes.per_block

    def plan_for(path: int, models: Sequence[Covariance]) -> Plan:
        return make_plan(models, hood, nodes, np.random.default_rng([seed, _PATH, path]))

    shared = plan_for(0, models) if shared_path else None

    def draw(batch: slice, honoured: Array) -> Field:
        number = numbers[batch.start]
        plan, number = (plan_for(batch.start, [models[number]]), 0) if shared is None else (shared, number)
        key = stream(seed, _DRAWS, batch.start)
        values = aligned_zeros((count + len(honoured), WIDTH), np.float32)
        pieces = spans(count, 16 * CHUNK)
        values[count:] = honoured
        each(lambda span: fill_normal(values[span], key, span.start * WIDTH), pieces)
        tables = (plan.neighbours, plan.counts, plan.weights[number], plan.deviations[number], values)
        each(lambda span: follow(plan.order[span], *tables), pieces)
        return Field(lambda span: values[span.start * per_block : span.stop * per_block], lambda: plan.stabilized)

    return draw
