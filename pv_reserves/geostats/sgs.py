"""Sequential Gaussian simulation.

Along a fixed path, a node's neighbours and simple kriging weights do not depend on the values drawn. So they are solved
once, as a plan, and each realization is then one sparse pass: y = sum of w y' + s e, with e standard normal.
"""

from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.compiled import Array, kernel
from pv_reserves.geostats.covariance import Covariance
from pv_reserves.geostats.lanes import WIDTH, load, store
from pv_reserves.geostats.nodes import Nodes, Realizations
from pv_reserves.geostats.parallel import each, spans, stage
from pv_reserves.geostats.search import Neighbourhood
from pv_reserves.geostats.sequential import dependency_order, multigrid_path, neighbours_along
from pv_reserves.geostats.solver import aligned_zeros, solve

CHUNK = 8192
_PATH, _DRAWS = range(2)


class Plan(NamedTuple):
    order: Array
    neighbours: Array
    counts: Array
    weights: Array
    deviations: Array
    stabilized: int


def make_plan(model: Covariance, hood: Neighbourhood, nodes: Nodes, rng: np.random.Generator) -> Plan:
    sampled, samples = nodes.under(hood.points)
    path = multigrid_path(nodes.grid, nodes.indices, sampled, hood, rng)
    places = np.concatenate([(nodes.indices + 0.5) * nodes.grid.size, hood.points])
    shape = (nodes.count, hood.max_samples)
    neighbours, counts = np.zeros(shape, np.int32), np.empty(nodes.count, np.int32)
    weights, deviations = np.empty(shape, np.float32), np.empty(nodes.count, np.float32)

    def plan(span: slice) -> int:
        neighbours_along(path, hood, places, span, neighbours, counts)
        solution = solve(model, places, neighbours[span], counts[span], places[span], ordinary=False)
        weights[span] = solution.weights
        deviations[span] = np.sqrt(np.maximum(model.sill - solution.covariance, 0))
        return int(solution.stabilized.sum())

    stabilized = sum(each(plan, spans(nodes.count, CHUNK)))
    # A node on a sample is that sample, even where its system needed the ridge.
    neighbours[sampled, 0], counts[sampled], weights[sampled, 0], deviations[sampled] = nodes.count + samples, 1, 1, 0
    return Plan(dependency_order(neighbours, counts), neighbours, counts, weights, deviations, stabilized)


@kernel
def _follow(order: Array, neighbours: Array, counts: Array, weights: Array, deviations: Array, values: Array) -> None:
    """Turn each node's standard normal draws into its simulated scores, one realization per lane."""
    for node in order:
        total = deviations[node] * load(values, node)
        for n in range(counts[node]):
            total += weights[node, n] * load(values, neighbours[node, n])
        store(values, node, total)


def realize(plan: Plan, scores: Array, rng: np.random.Generator) -> Array:
    """`WIDTH` realizations, as (node, realization), conditional on the samples' `scores`."""
    count = len(plan.order)
    values = aligned_zeros((count + len(scores), WIDTH), np.float32)
    values[count:] = scores[:, None]
    pieces = spans(count, 16 * CHUNK)
    each(lambda span: rng.standard_normal(dtype=np.float32, out=values[span]), pieces)
    each(lambda span: _follow(plan.order[span], *plan[1:5], values), pieces)
    return values[:count]


def simulate(
    model: Covariance, hood: Neighbourhood, scores: Array, into: Realizations, seed: int, *, shared_path: bool
) -> int:
    """Fill `into`, and return the count of stabilized systems.

    Each batch has its own random stream, so a realization depends only on the seed and its number. A thread holds one
    batch of fine realizations at a time.
    """

    def plan_for(number: int) -> Plan:
        return make_plan(model, hood, into.nodes, np.random.default_rng([seed, _PATH, number]))

    with stage(0, 0.5 if shared_path else 0):
        shared = plan_for(0) if shared_path else None

    def run(batch: slice) -> int:
        plan = shared or plan_for(batch.start)
        values = realize(plan, scores, np.random.default_rng([seed, _DRAWS, batch.start]))
        into.collect(batch, values if shared_path else values[:, :1].copy())
        return plan.stabilized

    with stage(0.5 if shared_path else 0, 1):
        return max(each(run, spans(into.count, WIDTH if shared_path else 1)))
