"""Conditional simulation from exact unconditional fields u: y = u + sum of w (score - u at the sample).

The simple kriging weights w are solved once for all realizations, with one search and one factor for each block.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import aligned_zeros, solve, solve_points
from pv_reserves.geostats.simulation.draws import fill_normal, stream
from pv_reserves.geostats.simulation.embedding import Embedding, Torus
from pv_reserves.geostats.simulation.nodes import Nodes, Upscaling, gathered
from pv_reserves.geostats.simulation.sgs import follow
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.geostats.spatial.search import Neighbourhood, find
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.lanes import WIDTH, load, store
from pv_reserves.runtime.parallel import each, spans, stage, thread_count
from pv_reserves.runtime.tasks import Arrays, Work

MARGIN = 8
"""The field reaches samples up to this many nodes outside the blocks."""

STENCIL, EARLIER = 4, 16
"""A sample's unconditional value is drawn from this many nodes along each axis, and from this many earlier samples."""

_FIELD, _NUGGET, _SAMPLES = range(3)


def box_around(nodes: Nodes, points: Array) -> Grid:
    """The part of the lattice of nodes that holds the chosen blocks, and the samples just outside them."""
    blocks, size = nodes.blocks.indices(nodes.cells), nodes.grid.size
    low, high = blocks.min(axis=0) * nodes.discretization, (blocks.max(axis=0) + 1) * nodes.discretization
    at = np.floor(points / size + 1e-6)
    at = at[((at >= low - MARGIN) & (at < high + MARGIN)).all(axis=1)]
    low, high = np.vstack([at, low]).min(axis=0), np.vstack([at + 1, high]).max(axis=0)
    return Grid(low * size, size, counts(high - low))


def memory_needed(torus: Torus, nodes: Nodes, hood: Neighbourhood) -> float:
    weights = 4.0 * min(hood.max_samples, len(hood.points)) * (nodes.count + len(nodes.cells))
    drawing = torus.count * (4.0 + 8 * min(thread_count(), WIDTH // 2)) + 4.0 * WIDTH * torus.grid.count
    return max(28.0 * torus.count, drawing + weights + 4000.0 * len(hood.points))


class Kriging(NamedTuple):
    """The samples of each block, and their weights as (block, point, sample)."""

    samples: Array
    counts: Array
    weights: Array
    stabilized: int


def _kriging(model: Covariance, hood: Neighbourhood, nodes: Nodes) -> Kriging:
    """The search is from the centre of a block, and widened to reach what any of its points would."""
    centres, offsets = nodes.blocks.centres(nodes.cells), nodes.blocks.discretize(nodes.discretization)
    reach = np.sqrt(hood.reaches[-1:]) + np.linalg.norm(offsets @ hood.matrix.T, axis=1).max()
    most = max(min(hood.max_samples, len(hood.points)), 1)
    hood = hood._replace(reaches=reach**2, min_samples=1, max_samples=most)
    samples, used = np.empty((len(centres), most), np.int32), np.empty(len(centres), np.int32)
    weights = np.empty((len(centres), len(offsets), most), np.float32)

    def weigh(span: slice) -> int:
        samples[span], used[span], _ = find(hood, centres[span])
        return solve_points(model, hood.points, samples[span], used[span], centres[span], offsets, weights[span])

    return Kriging(samples, used, weights, sum(each(weigh, spans(len(centres), WIDTH * (1 + 2048 // len(offsets))))))


class Ties(NamedTuple):
    """How the samples' unconditional values follow from the field: a plan for `follow`, with the nodes after them."""

    nodes: Array
    order: Array
    neighbours: Array
    counts: Array
    weights: Array
    deviations: Array


def _stencils(box: Grid, points: Array) -> Array:
    """The nodes around each point. For a point outside the box they are at its edge, and spread with the distance."""
    at, shape = (points - box.origin) / box.size - 0.5 + 1e-6, np.array(box.shape)
    outside, sides = np.linalg.norm((at - np.clip(at, 0, shape - 1)) * box.size, axis=1), np.minimum(shape, STENCIL)
    strides = np.clip(outside[:, None] // (2 * box.size), 1, np.maximum((shape - 1) // np.maximum(sides - 1, 1), 1))
    first = np.clip(np.floor(at) - strides * (STENCIL // 2 - 1), 0, shape - 1 - strides * (sides - 1))
    steps = np.array([1, shape[0], shape[0] * shape[1]])
    return (first @ steps)[:, None].astype(np.int64) + (strides * steps).astype(np.int64) @ np.indices(sides).reshape(
        3, -1
    )


def _ties(model: Covariance, hood: Neighbourhood, box: Grid, order: Array) -> Ties:
    """For the samples in `order`. The field has no nugget, so its nodes tell as much about a sample as they can."""
    smooth, count = model._replace(nugget=0.0, sill=model.sill - model.nugget), len(hood.points)
    stencils = _stencils(box, hood.points[order])
    nodes, rows = np.unique(stencils, return_inverse=True)
    places, side = np.concatenate([hood.points, box.centres(nodes) + box.origin]), stencils.shape[1]
    neighbours, used = np.zeros((count, side + EARLIER), np.int32), np.zeros(count, np.int32)
    neighbours[order, :side] = count + rows.reshape(stencils.shape)
    weights, deviations = np.zeros(neighbours.shape, np.float32), np.zeros(count, np.float32)
    limits = dict.fromkeys(("max_samples", "max_per_octant", "max_per_hole"), 2 * EARLIER)
    hood, wanted = hood._replace(min_samples=1, **limits), np.isin(np.arange(count), order)  # type: ignore[arg-type]

    def tie(span: slice) -> None:
        these, found = order[span], find(hood, hood.points[order[span]])
        earlier = (found.samples < these[:, None]) & wanted[found.samples]
        earlier &= np.arange(2 * EARLIER) < found.counts[:, None]
        first = np.argsort(~earlier, axis=1, kind="stable")[:, :EARLIER]
        neighbours[these, side:] = np.take_along_axis(found.samples, first, axis=1)
        used[these] = side + np.minimum(earlier.sum(axis=1), EARLIER)
        solution = solve(smooth, places, neighbours[these], used[these], places[these], ordinary=False)
        weights[these], deviations[these] = solution.weights, np.sqrt(np.maximum(smooth.sill - solution.covariance, 0))

    each(tie, spans(len(order), 512))
    return Ties(nodes, order, neighbours, used, weights, deviations)


@kernel
def _gather(fields: Array, corners: Array, within: Array, values: Array) -> None:
    """From (pair of fields, node of the box) to (point of some blocks, pair)."""
    for block in range(len(corners)):
        for point in range(len(within)):
            for pair in range(WIDTH // 2):
                values[block * len(within) + point, pair] = fields[pair, np.uint64(corners[block] + within[point])]


@kernel
def _condition(
    values: Array, noise: Array, nugget: float, samples: Array, used: Array, weights: Array, residuals: Array
) -> None:
    """u + sqrt(nugget) e + sum of w (score - u at the sample), with one realization in each lane."""
    points, deviation = weights.shape[1], np.sqrt(nugget)
    for block in range(len(used)):
        for point in range(points):
            row = block * points + point
            total = load(values, row) + deviation * load(noise, row)
            for n in range(used[block]):
                total += weights[block, point, n] * load(residuals, samples[block, n])
            store(values, row, total)


def _prepare(
    embedding: Embedding, model: Covariance, hood: Neighbourhood, scores: Array, upscale: Upscaling, seed: int
) -> Work[slice]:
    nodes, box = upscale.nodes, embedding.torus.grid
    with stage(0, 0.7):
        kriging = _kriging(model, hood, nodes)
    informing = np.zeros(len(scores), bool)
    informing[kriging.samples[np.arange(kriging.samples.shape[1]) < kriging.counts[:, None]]] = True
    with stage(0.7, 1):
        ties = _ties(model, hood, box, np.flatnonzero(informing).astype(np.int32))
    corners = box.cells(
        nodes.blocks.indices(nodes.cells) * nodes.discretization - np.rint(box.origin / box.size).astype(int)
    )
    within, (sampled, samples) = box.cells(nodes.within), nodes.under(hood.points)

    def noise(rows: int, use: int, batch: slice, start: int = 0) -> Array:
        return fill_normal(np.empty((rows, WIDTH), np.float32), stream(seed, use, batch.start), start * WIDTH)

    def realize(batch: slice) -> Arrays:
        fields: Array = np.zeros((WIDTH // 2, *box.shape[::-1]), np.complex64)
        with stage(0, 0.7):
            pairs = range((batch.stop - batch.start + 1) // 2)
            each(lambda pair: embedding.draw(stream(seed, _FIELD, batch.start, pair), fields[pair]), pairs)
        fields, count = fields.reshape(WIDTH // 2, -1), len(scores)
        drawn, at_samples = (
            noise(2 * count, _SAMPLES, batch),
            aligned_zeros((count + len(ties.nodes), WIDTH), np.float32),
        )
        at_samples[:count] = drawn[:count]
        _gather(fields, ties.nodes, np.zeros(1, np.int64), at_samples[count:].view(np.complex64))
        follow(*ties[1:], at_samples)
        residuals = at_samples[:count]
        residuals[:] = scores[:, None] - residuals - np.sqrt(model.nugget) * drawn[count:]

        def scores_of(span: slice) -> Array:
            start, stop = span.start * len(within), span.stop * len(within)
            values, nugget = np.empty((stop - start, WIDTH), np.float32), noise(stop - start, _NUGGET, batch, start)
            _gather(fields, corners[span], within, values.view(np.complex64))
            _condition(values, nugget, model.nugget, *(part[span] for part in kriging[:3]), residuals)  # type: ignore
            here = slice(*np.searchsorted(sampled, (start, stop)))
            values[sampled[here] - start] = scores[samples[here], None]
            return values

        with stage(0.7, 1):
            return upscale(batch, scores_of) | {"stabilized": np.array(kriging.stabilized)}

    return realize


def simulate(
    embedding: Embedding,
    model: Covariance,
    hood: Neighbourhood,
    scores: Array,
    upscale: Upscaling,
    count: int,
    seed: int,
) -> Arrays:
    """What `upscale` makes of `count` realizations. All threads share one batch of fields at a time."""
    prepare = partial(_prepare, embedding, model, hood, scores, upscale, seed)
    return gathered(prepare, upscale.nodes, spans(count, WIDTH), share=0.15, in_turn=True)
