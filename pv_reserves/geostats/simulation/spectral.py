"""Conditional simulation from exact unconditional fields u: y = u + sum of w (score - u at the sample).

The simple kriging weights w serve all realizations of a model, with one search and one factor for each block.
"""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.geostats.estimation.solver import aligned_zeros, solve, solve_points
from pv_reserves.geostats.simulation.draws import fill_normal
from pv_reserves.geostats.simulation.embedding import Box, Embedding, Torus, embeddings_of
from pv_reserves.geostats.simulation.lattice import Body, Part
from pv_reserves.geostats.simulation.nodes import Drawer, FieldBatch, Nodes
from pv_reserves.geostats.simulation.sgs import follow
from pv_reserves.geostats.simulation.strips import Strips, Transformer
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.geostats.spatial.search import Neighbourhood, find
from pv_reserves.geostats.streams import FFT_FIELD, FFT_NUGGET, FFT_SAMPLES, stream
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array, kernel
from pv_reserves.runtime.lanes import WIDTH, load, store
from pv_reserves.runtime.parallel import each, spans, stage, thread_count

MARGIN = 8
"""The field reaches samples up to this many nodes outside the blocks."""

STENCIL = 4
EARLIER = 16
"""A sample's unconditional value is drawn from this many nodes along each axis, and from this many earlier samples."""

MOST_KEPT = 5e8
"""Kriging weights of up to this many bytes are kept from one batch of realizations to the next."""

BYTES_PER_SAMPLE = 4000
"""For the numbers, places and weights of the 80 values that a sample is tied to."""


def box_around(nodes: Nodes, points: Array) -> Grid:
    """The part of the lattice of nodes that holds the chosen blocks, and the samples just outside them."""
    blocks = nodes.blocks.indices(nodes.cells)
    size = nodes.grid.size
    low, high = blocks.min(axis=0) * nodes.discretization, (blocks.max(axis=0) + 1) * nodes.discretization
    at = np.floor(points / size + 1e-6)
    at = at[((at >= low - MARGIN) & (at < high + MARGIN)).all(axis=1)]
    low, high = np.vstack([at, low]).min(axis=0), np.vstack([at + 1, high]).max(axis=0)
    return Grid(low * size, size, counts(high - low))


def memory_needed(toruses: Sequence[Torus], nodes: Nodes, hood: Neighbourhood) -> float:
    """The bytes that drawing takes. The spectra of all parts are held, and one part is transformed at a time."""
    planes = max(torus.box.shape[0] * torus.box.shape[1] * torus.shape[2] for torus in toruses)
    transformers = 8.0 * planes * min(thread_count(), WIDTH // 2)
    # Half a spectrum is kept in single precision, for the first model and for that in use.
    spectra = 2 * 2.0 * sum(torus.count for torus in toruses)
    of_nodes = 4.0 * WIDTH * nodes.count + 4.0 * min(hood.max_samples, len(hood.points)) * len(nodes.cells)
    drawing = transformers + of_nodes + _bytes_kept(nodes, hood) + BYTES_PER_SAMPLE * len(hood.points)
    return spectra + max(8.0 * max(torus.count for torus in toruses), drawing)


def least_memory(nodes: Nodes, hood: Neighbourhood, *, is_fitted: bool) -> float:
    """The bytes that drawing takes whatever the variogram: a box has no padding, and a fitted one no empty ground."""
    box = Box.of(box_around(nodes, hood.points))
    if is_fitted:
        box = box._replace(shape=(nodes.count, 1, 1))
    return memory_needed([Torus(box, np.zeros(3, int), box.shape, cut=0.0, tail=0.0)], nodes, hood)


def _bytes_kept(nodes: Nodes, hood: Neighbourhood) -> float:
    size = 4.0 * min(hood.max_samples, len(hood.points)) * nodes.count
    return size if size <= MOST_KEPT else 0.0


class Neighbours(NamedTuple):
    """The samples of each block."""

    samples: Array
    counts: Array


def _block_spans(nodes: Nodes) -> list[slice]:
    return spans(len(nodes.cells), WIDTH * (1 + 2048 // nodes.per_block))


def _neighbours(hood: Neighbourhood, nodes: Nodes) -> Neighbours:
    """Search once for each block, from its centre. The search is widened to reach all that any of its points would."""
    centres = nodes.blocks.centres(nodes.cells)
    offsets = nodes.blocks.discretize(nodes.discretization)
    reach = np.sqrt(hood.reaches[-1:]) + np.linalg.norm(offsets @ hood.matrix.T, axis=1).max()
    most = max(min(hood.max_samples, len(hood.points)), 1)
    hood = hood._replace(reaches=reach**2, min_samples=1, max_samples=most)
    found = Neighbours(np.empty((len(centres), most), np.int32), np.empty(len(centres), np.int32))

    def search(span: slice) -> None:
        found.samples[span], found.counts[span], _ = find(hood, centres[span])

    each(search, _block_spans(nodes))
    return found


class _Weights:
    """The simple kriging weights of one model, which are solved when some blocks first need them.

    With `keep`, they are kept for later batches. Otherwise they are solved again.
    """

    def __init__(self, model: Covariance, points: Array, nodes: Nodes, near: Neighbours, keep: bool) -> None:
        self._problem = model, points
        self._nodes = nodes
        self._near = near
        self._offsets = nodes.blocks.discretize(nodes.discretization)
        self._keep = keep
        self._kept: dict[tuple[int, int], Array] = {}
        self._stabilized: dict[int, int] = {}

    def of(self, span: slice) -> Array:
        """The weights as (block, point, sample)."""
        if (span.start, span.stop) in self._kept:
            return self._kept[span.start, span.stop]
        samples, used = self._near.samples[span], self._near.counts[span]
        centres = self._nodes.blocks.centres(self._nodes.cells[span])
        weights = np.empty((len(centres), len(self._offsets), samples.shape[1]), np.float32)
        self._stabilized[span.start] = solve_points(*self._problem, samples, used, centres, self._offsets, weights)
        if self._keep:
            self._kept[span.start, span.stop] = weights
        return weights

    def stabilized(self) -> int:
        return sum(self._stabilized.values())


class Ties(NamedTuple):
    """A plan for `follow` that draws each sample's unconditional value from nearby nodes and earlier samples.

    In the plan, the samples are numbered first, and the tied nodes of the field after them.
    """

    order: Array
    neighbours: Array
    counts: Array
    weights: Array
    deviations: Array


def _stencils(box: Grid, points: Array) -> Array:
    """List the nodes around each point.

    A point outside the box gets nodes at the box's edge, which are spread wider the farther away the point is.
    """
    at = (points - box.origin) / box.size - 0.5 + 1e-6
    shape = np.array(box.shape)
    outside = np.linalg.norm((at - np.clip(at, 0, shape - 1)) * box.size, axis=1)
    sides = np.minimum(shape, STENCIL)
    strides = np.clip(outside[:, None] // (2 * box.size), 1, np.maximum((shape - 1) // np.maximum(sides - 1, 1), 1))
    first = np.clip(np.floor(at) - strides * (STENCIL // 2 - 1), 0, shape - 1 - strides * (sides - 1))
    steps = np.array([1, shape[0], shape[0] * shape[1]])
    corners = (first @ steps)[:, None].astype(np.int64)
    from_corner = (strides * steps).astype(np.int64) @ np.indices(sides).reshape(3, -1)
    return corners + from_corner


class Conditioning(NamedTuple):
    """What all models share: the samples of each block, and the nodes that the samples are tied to."""

    near: Neighbours
    informing: Array  # the samples that some block uses
    stencils: Array  # for each of those, its rows of the tied nodes
    tied_centres: Array
    body: Body

    @classmethod
    def of(cls, hood: Neighbourhood, nodes: Nodes) -> "Conditioning":
        """Search for the samples of each block. The `body` is numbered from the corner of `box_around`."""
        box = box_around(nodes, hood.points)
        near = _neighbours(hood, nodes)
        is_informing = np.zeros(len(hood.points), bool)
        is_informing[near.samples[np.arange(near.samples.shape[1]) < near.counts[:, None]]] = True
        informing = np.flatnonzero(is_informing).astype(np.int32)
        stencils = _stencils(box, hood.points[informing])
        tied, rows = np.unique(stencils, return_inverse=True)
        corners = nodes.blocks.indices(nodes.cells) * nodes.discretization - np.rint(box.origin / box.size).astype(int)
        body = Body(corners, nodes.within, box.indices(tied))
        return cls(near, informing, rows.reshape(stencils.shape), box.centres(tied) + box.origin, body)


def _ties(model: Covariance, hood: Neighbourhood, conditioning: Conditioning) -> Ties:
    """Plan how the informing samples get their unconditional values.

    The field has no nugget, so the kriging here has none either. The nugget is added to the samples afterwards.
    """
    smooth = model._replace(nugget=0.0, sill=model.sill - model.nugget)
    count = len(hood.points)
    order = conditioning.informing
    places = np.concatenate([hood.points, conditioning.tied_centres])
    side = conditioning.stencils.shape[1]
    neighbours = np.zeros((count, side + EARLIER), np.int32)
    used = np.zeros(count, np.int32)
    neighbours[order, :side] = count + conditioning.stencils
    weights = np.zeros(neighbours.shape, np.float32)
    deviations = np.zeros(count, np.float32)
    most = 2 * EARLIER
    hood = hood._replace(min_samples=1, max_samples=most, max_per_octant=most, max_per_hole=most)
    wanted = np.isin(np.arange(count), order)

    def tie(span: slice) -> None:
        these = order[span]
        found = find(hood, hood.points[order[span]])
        earlier = (found.samples < these[:, None]) & wanted[found.samples]
        earlier &= np.arange(most) < found.counts[:, None]
        first = np.argsort(~earlier, axis=1, kind="stable")[:, :EARLIER]
        neighbours[these, side:] = np.take_along_axis(found.samples, first, axis=1)
        used[these] = side + np.minimum(earlier.sum(axis=1), EARLIER)
        solution = solve(smooth, places, neighbours[these], used[these], places[these], ordinary=False)
        weights[these] = solution.weights
        deviations[these] = np.sqrt(np.maximum(smooth.sill - solution.covariance, 0))

    each(tie, spans(len(order), 512))
    return Ties(order, neighbours[order], used[order], weights[order], deviations[order])


@kernel
def _gather(fields: Array, start: int, values: Array) -> None:
    """Copy from `fields` (pair, node) to `values` (node, pair), from the node `start` on."""
    for row in range(len(values)):
        for pair in range(WIDTH // 2):
            values[row, pair] = fields[pair, np.uint64(start + row)]


@kernel
def condition(
    values: Array, noise: Array, nugget: float, samples: Array, used: Array, weights: Array, residuals: Array
) -> None:
    """Turn each value u into u + sqrt(nugget) e + sum of w (score - u at the sample), one realization per lane."""
    points = weights.shape[1]
    deviation = np.sqrt(nugget)
    for block in range(len(used)):
        for point in range(points):
            row = block * points + point
            total = load(values, row) + deviation * load(noise, row)
            for n in range(used[block]):
                total += weights[block, point, n] * load(residuals, samples[block, n])
            store(values, row, total)


class _Picks(NamedTuple):
    """The nodes that are read from one box, as the arguments of `Transformer.take`."""

    of_blocks: tuple[Array, Array, Array]
    of_tied: tuple[Array, Array, Array]
    strips: Strips

    @classmethod
    def of(cls, part: Part, body: Body) -> "_Picks":
        box = part.box
        corners, tied = box.places(body.corners[part.blocks]), box.places(body.tied[part.tied])
        within = (body.within @ box.basis.T).astype(np.int32)
        in_plan = np.zeros(box.shape[1::-1], bool)
        for i, j in np.unique(within[:, :2], axis=0):
            in_plan[corners[:, 1] + j, corners[:, 0] + i] = True
        in_plan[tied[:, 1], tied[:, 0]] = True
        block_starts = np.arange(len(body.corners))[part.blocks] * len(within)
        tied_starts = np.arange(len(body.tied))[part.tied] + len(body.corners) * len(within)
        itself = np.zeros((1, 3), np.int32)
        # The blocks are read plane by plane of the box, which for a skew one takes half the time of their own order.
        order = np.argsort(corners[:, 2], kind="stable")
        return cls((corners[order], within, block_starts[order]), (tied, itself, tied_starts), Strips.under(in_plan))


def _draw_part(embedding: Embedding, picks: _Picks, keys: Sequence[np.uint64], fields: Array) -> None:
    """Draw a pair of fields for each of the `keys`, and put the nodes of one box in `fields` (pair, node)."""
    idle: list[Transformer] = []

    def draw_pair(pair: int) -> None:
        try:
            transformer = idle.pop()
        except IndexError:
            transformer = Transformer(embedding.torus.shape, picks.strips)
        embedding.draw(keys[pair], transformer)
        transformer.take(*picks.of_blocks, fields[pair])
        transformer.take(*picks.of_tied, fields[pair])
        idle.append(transformer)

    each(draw_pair, range(len(keys)))


class _Job(NamedTuple):
    """What is the same for every model."""

    hood: Neighbourhood
    nodes: Nodes
    conditioning: Conditioning
    picks: list[_Picks]
    seed: int
    of_thread: threading.local  # New memory is slow to touch, so a thread's next batch takes the place of its last.


def _drawer_of_model(job: _Job, embeddings: Sequence[Embedding], model: Covariance, keep: bool) -> Drawer:
    hood, nodes, conditioning, picks, seed, of_thread = job
    near = conditioning.near
    count, tied_count = len(hood.points), len(conditioning.tied_centres)
    weights = _Weights(model, hood.points, nodes, near, keep)
    ties = _ties(model, hood, conditioning)
    sampled, samples = nodes.under(hood.points)

    def unconditional(batch: slice) -> Array:
        """The fields as (pair, node), with the nodes that tie the samples after those of the blocks."""
        if not hasattr(of_thread, "fields"):
            of_thread.fields = np.zeros((WIDTH // 2, nodes.count + tied_count), np.complex64)
        fields: Array = of_thread.fields
        pairs = range((batch.stop - batch.start + 1) // 2)
        for number, embedding in enumerate(embeddings):
            # The first part has the streams that a whole box has.
            part = (number,) if number else ()
            keys = [stream(seed, FFT_FIELD, batch.start, pair, *part) for pair in pairs]
            with stage(number / len(picks), (number + 1) / len(picks)):
                _draw_part(embedding, picks[number], keys, fields)
        return fields.view(np.int64)

    def noise(rows: int, use: int, batch: slice, start: int = 0) -> Array:
        return fill_normal(np.empty((rows, WIDTH), np.float32), stream(seed, use, batch.start), start * WIDTH)

    def draw(batch: slice, honoured: Array) -> FieldBatch:
        fields = unconditional(batch)
        drawn = noise(2 * count, FFT_SAMPLES, batch)
        at_samples = aligned_zeros((count + tied_count, WIDTH), np.float32)
        at_samples[:count] = drawn[:count]
        _gather(fields, nodes.count, at_samples[count:].view(np.int64))
        follow(ties.order, ties.neighbours, ties.counts, ties.weights, ties.deviations, at_samples)
        residuals = aligned_zeros((count, WIDTH), np.float32)
        residuals[:] = honoured - at_samples[:count] - np.sqrt(model.nugget) * drawn[count:]

        def scores_of(span: slice) -> Array:
            start, stop = span.start * nodes.per_block, span.stop * nodes.per_block
            values = np.empty((stop - start, WIDTH), np.float32)
            nugget = noise(stop - start, FFT_NUGGET, batch, start)
            _gather(fields, start, values.view(np.int64))
            condition(values, nugget, model.nugget, near.samples[span], near.counts[span], weights.of(span), residuals)
            # A node that lies on a sample takes that sample's score.
            here = slice(*np.searchsorted(sampled, (start, stop)))
            values[sampled[here] - start] = honoured[samples[here]]
            return values

        return FieldBatch(scores_of, weights.stabilized)

    return draw


class Embedded(NamedTuple):
    """The boxes that a field is drawn in, and the embedding of its first model in each."""

    parts: list[Part]
    embeddings: list[Embedding]

    @property
    def error(self) -> float:
        return max(embedding.error for embedding in self.embeddings)


def drawer(
    first: Embedded, models: Sequence[Covariance], numbers: Array, hood: Neighbourhood, nodes: Nodes, seed: int
) -> Drawer:
    """Get ready to draw a realization with each of the model `numbers`.

    All models share the search and the boxes. Only the spectra and the weights of the model in use are held.
    """
    conditioning = Conditioning.of(hood, nodes)
    picks = [_Picks.of(part, conditioning.body) for part in first.parts]
    job = _Job(hood, nodes, conditioning, picks, seed, threading.local())
    in_use: dict[int, Drawer] = {}
    lock = threading.Lock()

    def drawer_of(number: int) -> Drawer:
        with lock, stage(0, 0):
            if number not in in_use:
                in_use.clear()
                model = models[number]
                embeddings = first.embeddings
                if number > 0:
                    embeddings = embeddings_of([embedding.torus.refitted(model) for embedding in embeddings], model)
                keep = int(np.sum(numbers == number)) > WIDTH and _bytes_kept(nodes, hood) > 0
                in_use[number] = _drawer_of_model(job, embeddings, model, keep)
            return in_use[number]

    return lambda batch, honoured: drawer_of(int(numbers[batch.start]))(batch, honoured)
