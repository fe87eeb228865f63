"""Sequential indicator simulation, of grade classes and of rock types, on the plan of sequential Gaussian simulation.

Each node draws its class from probabilities that simple kriging gives: p + sum of w (indicator - p).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import aligned_zeros
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.nodes import Nodes, Schedule, Upscaling, gathered
from pv_reserves.geostats.simulation.sgs import CHUNK, Leg, make_plan
from pv_reserves.geostats.simulation.unfolded_nodes import UnfoldedNodes
from pv_reserves.geostats.spatial.search import Neighbourhood
from pv_reserves.geostats.streams import SEQUENTIAL_DRAWS, SEQUENTIAL_PATH, released_generator
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array, allocating_kernel, inlined
from pv_reserves.runtime.lanes import WIDTH, Lanes, if_less, load, repeat, store
from pv_reserves.runtime.parallel import in_order, spans
from pv_reserves.runtime.tasks import Arrays, Work


class Classes(NamedTuple):
    """The classes to simulate, numbered from 0.

    Grades have one indicator for each threshold, and rock types have one for each type.
    """

    models: list[Covariance]  # one for each indicator, or one for all
    proportions: Array  # the mean of each indicator
    of_samples: Array
    shapes: Array | None = None  # for grades: (class, step) equally likely grades
    grades: Array | None = None  # of the samples


@inlined
def _clipped(p: Lanes) -> Lanes:
    return if_less(p, 0.0, 0.0, if_less(p, 1.0, p, 1.0))


@inlined
def _class_of_grade(p: Array, rising: Array, uniform: Lanes) -> Lanes:
    """Draw a grade class: correct the order of the probabilities `p`, and count those below a uniform draw."""
    level = repeat(np.float32(0))
    code = repeat(np.float32(0))
    for k in range(len(p)):
        level = if_less(level, load(p, k), load(p, k), level)
        store(rising, k, level)
    for k in range(len(p) - 1, -1, -1):
        level = if_less(load(p, k), level, load(p, k), level)
        code += if_less(uniform, 0.5 * (level + load(rising, k)), 0.0, 1.0)
    return code


@inlined
def _rock_type(p: Array, uniform: Lanes) -> Lanes:
    """Draw a rock type: the first at which the running sum of `p` passes a uniform share of their total."""
    total = repeat(np.float32(0))
    passed = repeat(np.float32(0))
    code = repeat(np.float32(0))
    for k in range(len(p)):
        total += load(p, k)
    for k in range(len(p) - 1):
        passed += load(p, k)
        code += if_less(uniform * total, passed, 0.0, 1.0)
    return code


@allocating_kernel
def _follow(
    order: Array, neighbours: Array, counts: Array, weights: Array, proportions: Array, ordered: bool, values: Array
) -> None:
    """Turn each node's uniform draws into its classes, one realization per lane."""
    p = np.empty((len(proportions), WIDTH), np.float32)
    rising = np.empty((len(proportions), WIDTH), np.float32)
    for row in range(len(order)):
        node = order[row]
        for k in range(len(proportions)):
            model = 0 if len(weights) == 1 else k
            mean = proportions[k]
            # The indicator is one for the codes between `lowest` and k + 0.5: all classes up to k, or type k alone.
            lowest = -1.0 if ordered else k - 0.5
            total = repeat(mean)
            for n in range(counts[row]):
                code = load(values, neighbours[row, n])
                indicator = if_less(code, k + 0.5, if_less(lowest, code, 1.0, 0.0), 0.0)
                total += weights[model, row, n] * (indicator - mean)
            store(p, k, _clipped(total))
        uniform = load(values, node)
        store(values, node, _class_of_grade(p, rising, uniform) if ordered else _rock_type(p, uniform))


def _prepare(
    classes: Classes, hood: Neighbourhood, nodes: Nodes, seed: int, unfolded: UnfoldedNodes | None
) -> Work[slice]:
    plan = make_plan(classes.models, hood, nodes, released_generator(seed, SEQUENTIAL_PATH))
    shapes = classes.shapes
    sampled, samples = nodes.under(hood.points)
    proportions = classes.proportions.astype(np.float32)
    upscale = Upscaling(nodes if unfolded is None else unfolded.wanted, Averager(None), scores_kept=0)

    def realize(batch: slice) -> Arrays:
        rng = released_generator(seed, SEQUENTIAL_DRAWS, batch.start)
        values = aligned_zeros((nodes.count + len(hood.points), WIDTH), np.float32)
        rng.random(dtype=np.float32, out=values)
        values[nodes.count :] = classes.of_samples[:, None]
        values[sampled] = classes.of_samples[samples, None]

        def follow_leg(leg: Leg) -> None:
            weights = np.array([of_model() for of_model in leg.weights])
            _follow(leg.order, leg.neighbours(), leg.counts, weights, proportions, shapes is not None, values)

        in_order(follow_leg, plan.legs)
        if shapes is not None and classes.grades is not None:
            for part in np.array_split(values[: nodes.count], 1 + nodes.count // CHUNK):
                part[:] = shapes[part.astype(np.intp), rng.integers(shapes.shape[1], size=part.shape)]
            values[sampled] = classes.grades[samples, None]
        if unfolded is None:
            found = upscale(batch, lambda span: values[span.start * nodes.per_block : span.stop * nodes.per_block])
        else:
            found = upscale(batch, partial(unfolded.picked, values))
        return found | {"stabilized": np.array(plan.stabilized)}

    return realize


def simulate(
    classes: Classes,
    hood: Neighbourhood,
    nodes: Nodes,
    realizations: int,
    seed: int,
    rows: Array,
    count: int,
    unfolded: UnfoldedNodes | None = None,
) -> Arrays:
    """The `grades` of the result are block means, or the numbers of rock types. They are laid out by `gathered`.

    If blocks are `unfolded`, the `nodes` are those that are drawn for them.
    """
    schedule = Schedule(spans(realizations, WIDTH), share=0.3)
    return gathered(partial(_prepare, classes, hood, nodes, seed, unfolded), schedule, rows, count)
