"""The frame in which a solid is flat, from its wireframe alone.

Rays are cast along the solid's pole, one through each node of a lattice. A stretch of one ray and its counterpart on
the next then say how the shift and the spread of `unfolding` change from node to node, and those changes are added up.
For a single sheet, that makes the shift its middle surface, and the spread the trend of its thickness.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pv_reserves.geostats.domains.unfolding import STRAIGHT, Bend, Frame
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.geostats.spatial.rays import runs
from pv_reserves.geostats.spatial.solids import NUDGE, Mesh, Solid, Stretches, stretches
from pv_reserves.runtime.compiled import Array

RAYS_IN_SOLID = 20_000
MOST_RAYS = 500_000
"""With so many rays a frame takes a quarter of a second, and holds a seam of 0.3 m level over a kilometre."""

STEEPEST_TAPER = 0.6
"""A thickness that changes by more than this for each metre along the body marks a rim. Measured along the pole,
that of a sheet of 24 m changes by about 0.3 where it bends with a radius of 60 m."""

REACH = 2.0
"""Gaps of up to this many thicknesses are bridged, and the slope of a body is continued as far past its rim. A rounded
rim and the gap of a normal fault are each about one thickness wide."""

LEAST_REACH = 3
"""The same in rays, for a body that is thinner than their spacing."""

DOUBTFUL = 0.05
"""The weight of a link between rays that meet different numbers of lenses. It decides only where nothing else does."""

MOST_SPREAD = 1.0
"""As in a modelled bend, the logarithm of the spread stays within this, so that a pinch-out is not blown up."""

SPREAD_WINDOW = 2.0
"""The spread is averaged over this many thicknesses. Following each lump of a roof cost a lens of
benchmarks/rough_deposits.py 0.1 of correlation, and gained nothing where the layers do swell with it."""

LEAST_FOLDING = 0.15
"""A body is left straight if four fifths of it would move by less than this share of its thickness. The solids that
are modelled around the plane lenses of the benchmarks waver by about that much."""

RIVAL_POLE = 0.3
"""The limbs of a tight fold face sideways, so a second direction is tried if it has this share of the first's faces."""

SHEET_RATIO = 6.0
LEAST_REGULAR = 0.7
"""A sheet is this many times as wide as thick, and has this share of its volume away from rims and sudden steps."""


class Rays(NamedTuple):
    """The stretches of a solid on rays through the nodes of a lattice, ray by ray and upwards."""

    corner: Array
    step: float
    shape: tuple[int, int]
    hits: Stretches

    @property
    def lengths(self) -> Array:
        return self.hits.top - self.hits.bottom

    @property
    def middles(self) -> Array:
        return (self.hits.top + self.hits.bottom) / 2

    @property
    def counts(self) -> Array:
        return np.bincount(self.hits.ray, minlength=self.shape[0] * self.shape[1])

    def taken(self, which: Array) -> "Rays":
        return self._replace(hits=Stretches(*(part[which] for part in self.hits)))

    def indices(self, rays: Array) -> Array:
        return np.column_stack(np.divmod(rays, self.shape[1]))

    def nearest(self) -> Array:
        """For each node, the nearest ray that meets the solid."""
        is_empty = self.counts.reshape(self.shape) == 0
        i, j = ndimage.distance_transform_edt(is_empty, return_distances=False, return_indices=True)
        return np.asarray(i, np.int64) * self.shape[1] + j

    def along(self, rays: Array) -> tuple[Array, Array]:
        """List the stretches of some rays. Returns which of the `rays` each is on, and its number."""
        counts = self.counts
        return runs((np.cumsum(counts) - counts)[rays], counts[rays])


class FollowedBody(NamedTuple):
    """A solid as grades follow it."""

    frame: Frame
    flat: Rays  # with the ends of the stretches unfolded
    nearest: Array  # as `Rays.nearest` gives it
    thickness: float  # along the pole, the median by volume
    width: float  # of the largest circle that fits in the outline of a lens, the mean by volume
    regular: float  # the share of the volume that the frame was derived from

    @property
    def pole(self) -> Array:
        return np.asarray(self.frame.axes[2])

    @property
    def is_folded(self) -> bool:
        return self.frame.bend is not STRAIGHT

    @property
    def is_sheet(self) -> bool:
        return self.width >= SHEET_RATIO * self.thickness and self.regular >= LEAST_REGULAR

    def unfolded(self, points: Array) -> Array:
        """Move points of the world along the pole, to where they would be if the body were flat."""
        if not self.is_folded:
            return points
        rise = self.frame.unfold(points)[:, 2] - (points - self.frame.origin) @ self.pole
        return points + rise[:, None] * self.pole

    def contacts_near(self, unfolded: Array, half: Array) -> tuple[Array, Array]:
        """Find the levels of the floor and the roof at some points of the frame.

        Of several lenses, that is taken which has the most of its thickness within `half` of the point's level.
        """
        flat = self.flat
        node = np.clip(np.rint((unfolded[:, :2] - flat.corner) / flat.step), 0, np.array(flat.shape) - 1).astype(int)
        point, stretch = flat.along(self.nearest[node[:, 0], node[:, 1]])
        floor, roof = flat.hits.bottom[stretch], flat.hits.top[stretch]
        level = unfolded[point, 2]
        overlap = np.minimum(roof, level + half[point]) - np.maximum(floor, level - half[point])
        best = _least_of_each(point, -overlap)
        return floor[best], roof[best]


def body_of(solid: Solid) -> FollowedBody | None:
    """Derive the frame of a solid. One that has no volume has none."""
    origin = solid.mesh.vertices.mean(axis=0)
    vertices = solid.mesh.vertices - origin
    a, b, c = vertices[solid.mesh.triangles.T]
    faces = np.cross(b - a, c - a) / 2
    casts = []
    for pole in _poles(faces):
        axes = _axes_around(pole, vertices)
        turned = solid._replace(mesh=Mesh(vertices @ axes.T, solid.mesh.triangles))
        casts.append((axes, _cast(turned, np.abs(faces @ pole).sum() / 2)))
    axes, rays = max(casts, key=lambda cast: np.count_nonzero(cast[1].counts) * cast[1].step ** 2)
    if not len(rays.lengths):
        return None

    thickness = float(weighted_quantile(rays.lengths, rays.lengths, 0.5))
    is_regular = _away_from_rims(rays)
    bend = _bend(rays.taken(is_regular) if is_regular.any() else rays, thickness)
    flat = _unfolded(rays, bend)
    folding = float(weighted_quantile(np.abs(flat.middles - rays.middles), rays.lengths, 0.8)) / thickness
    if folding < LEAST_FOLDING:
        bend, flat = STRAIGHT, rays
    regular = float(np.average(is_regular, weights=rays.lengths))
    return FollowedBody(Frame(origin, axes, bend), flat, rays.nearest(), thickness, _width(rays), regular)


def _unfolded(rays: Rays, bend: Bend) -> Rays:
    ray, bottom, top = rays.hits
    shift, factor = bend.shift.ravel()[ray], np.exp(bend.spread.ravel()[ray])
    return rays._replace(hits=Stretches(ray, (bottom - shift) / factor, (top - shift) / factor))


def _poles(faces: Array) -> list[Array]:
    """The directions that most of the surface faces. `faces` are the normals of the triangles times their areas."""
    areas = np.maximum(np.linalg.norm(faces, axis=1), 1e-300)
    shares, directions = np.linalg.eigh(faces.T @ (faces / areas[:, None]))
    return list(directions.T[::-1][: 2 if shares[1] > RIVAL_POLE * shares[2] else 1])


def _axes_around(pole: Array, vertices: Array) -> Array:
    """Two axes across the pole along which the body has the smallest box, and then the pole, as rows.

    Each points to the side on which the body has its longer tail.
    """
    plane = np.linalg.svd(pole[None])[2][1:]
    in_plane = vertices @ plane.T
    # The search starts from the body's own length, so that the axes turn with it.
    first = np.linalg.eigh(in_plane.T @ in_plane)[1][:, -1] @ plane
    turns = np.radians(np.arange(180))
    directions = np.outer(np.cos(turns), first) + np.outer(np.sin(turns), np.cross(pole, first))
    extents = np.ptp(vertices[:: 1 + len(vertices) // 5000] @ directions.T, axis=0)
    best = int(np.argmin(extents[:90] * extents[90:]))
    axes = np.array([*directions[[best, best + 90] if extents[best] > extents[best + 90] else [best + 90, best]], pole])
    return axes * np.where(((vertices @ axes.T) ** 3).sum(axis=0) < 0, -1, 1)[:, None]


def _cast(solid: Solid, area: float) -> Rays:
    """Cast rays along z through a solid that has about this `area` in plan, and through a margin around it."""
    plan = solid.mesh.vertices[:, :2]
    extent = np.ptp(plan, axis=0)
    step = float(max(np.sqrt(area / RAYS_IN_SOLID), np.sqrt(extent.prod() / MOST_RAYS), extent.max() / RAYS_IN_SOLID))
    step = step or 1.0
    rows, columns = np.ceil(extent / step).astype(int) + 2 * LEAST_REACH
    corner = plan.min(axis=0) + (extent - step * np.array([rows - 1, columns - 1])) / 2
    hits = stretches(solid, corner + step * np.indices((rows, columns)).reshape(2, -1).T + NUDGE[:2])
    rays = Rays(corner, step, (int(rows), int(columns)), hits)
    order = np.argsort(hits.ray, kind="stable")
    return rays.taken(order[rays.lengths[order] > 0])


def _width(rays: Rays) -> float:
    outline = rays.counts.reshape(rays.shape) > 0
    lenses, count = ndimage.label(outline)
    radii = np.zeros(count + 1)
    np.maximum.at(radii, lenses[outline], ndimage.distance_transform_edt(outline)[outline])
    return 2 * rays.step * float(np.average(radii[lenses.ravel()[rays.hits.ray]], weights=rays.lengths))


def _least_of_each(groups: Array, values: Array) -> Array:
    """The position of the least value of each group, in the order of the groups."""
    order = np.lexsort((values, groups))
    return order[np.diff(groups[order], prepend=-1) > 0]


class Links(NamedTuple):
    """Stretches on neighbouring rays that belong to one lens."""

    pair: Array  # the same number for the links between the same two rays
    ends: Array  # (link, 2): the stretches
    distance: Array  # between the rays, in steps
    is_sure: Array
    tapers: Array  # whether the thickness changes as it does at a rim


def _links(rays: Rays, reach: float) -> Links:
    """Link the stretches of rays that are next to each other, or that face each other within `reach` steps.

    Rays that meet equally many lenses are linked in order, which holds at any slope and across a fault. On others, two
    stretches are linked if each is the nearest to the other.
    """
    nearest, counts = rays.nearest(), rays.counts
    one = np.concatenate([nearest[:-1].ravel(), nearest[:, :-1].ravel()])
    other = np.concatenate([nearest[1:].ravel(), nearest[:, 1:].ravel()])
    one, other = np.divmod(np.unique((one * len(counts) + other)[one != other]), len(counts))
    distance = np.linalg.norm(rays.indices(one) - rays.indices(other), axis=1)
    one, other, distance = (part[distance <= reach] for part in (one, other, distance))

    pair, first = rays.along(one)
    of_first, second = rays.along(other[pair])
    pair, first = pair[of_first], first[of_first]
    starts = np.cumsum(counts) - counts
    is_sure = (counts[one] == counts[other])[pair]
    in_order = first - starts[one[pair]] == second - starts[other[pair]]
    apart = np.where(is_sure, ~in_order, np.abs(rays.middles[first] - rays.middles[second]))
    mutual = np.intersect1d(_least_of_each(of_first, apart), _least_of_each(pair * len(rays.lengths) + second, apart))
    pair, ends = pair[mutual], np.column_stack([first, second])[mutual]
    tapers = np.ptp(rays.lengths[ends], axis=1) > STEEPEST_TAPER * rays.step * distance[pair]
    return Links(pair, ends, distance[pair], is_sure[mutual], tapers)


def _away_from_rims(rays: Rays) -> Array:
    """Mark the stretches that run from a roof to a floor. At a rim, the two say nothing of how the layers lie."""
    links = _links(rays, 1)
    count = len(rays.lengths)
    return np.bincount(links.ends[~links.tapers].ravel(), minlength=count) == 4


def _changes(rays: Rays, links: Links) -> tuple[Array, Array, Array, Array]:
    """Sum up the links between each two rays, of which a thick lens counts for more.

    Returns the first link of each pair, the centre and the scatter of the linked contacts as (pair, ray), and the
    weight of the pair. Where all links taper, as where a lens splits, the layers are taken to run straight on.
    """
    _, first, pair = np.unique(links.pair, return_index=True, return_inverse=True)
    is_blind = np.bincount(pair, ~links.tapers) == 0
    shares = rays.lengths[links.ends].min(axis=1) * (~links.tapers | is_blind[pair])
    shares /= np.bincount(pair, shares)[pair]
    centres, scatters = np.empty((2, len(first), 2))
    for side, own in enumerate(links.ends.T):
        centres[:, side] = np.bincount(pair, shares * rays.middles[own])
        squares = (rays.middles[own] - centres[pair, side]) ** 2 + rays.lengths[own] ** 2 / 4
        scatters[:, side] = np.sqrt(np.bincount(pair, shares * squares))
    centres[is_blind] = centres[is_blind].mean(axis=1, keepdims=True)
    scatters[is_blind] = 1

    # A leap is a fault, or a link from one lens to another. It decides only where gentler links do not.
    squared_lengths = links.distance[first] ** 2 + (np.diff(centres)[:, 0] / rays.step) ** 2
    trust = np.where(links.is_sure[first], 1, DOUBTFUL) * np.where(is_blind, DOUBTFUL, 1)
    return first, centres, scatters, trust / squared_lengths


def _bend(rays: Rays, thickness: float) -> Bend:
    """Find the shift and the spread that bring linked contacts to one level, and leave each body where it is."""
    reach = max(REACH * thickness / rays.step, LEAST_REACH)
    met, node = np.unique(rays.hits.ray, return_inverse=True)
    links = _links(rays, reach)
    first, centres, scatters, weights = _changes(rays, links)
    ends = node[links.ends[first]]
    network = _Network(ends, weights, np.bincount(node, rays.lengths))
    spread = np.clip(network.added_up(np.diff(np.log(scatters))[:, 0]), -MOST_SPREAD, MOST_SPREAD)
    spread = _smoothed(spread, network.volumes, met, rays.shape, SPREAD_WINDOW * thickness / rays.step)
    factor = np.exp(spread)
    # The level of a height w is w / factor - drop.
    drop = network.added_up(np.diff(centres / factor[ends])[:, 0])
    heights = np.bincount(node, rays.lengths * rays.middles) / network.volumes
    drop += network.mean_of_body(heights / factor - heights)

    nearest = rays.nearest()
    on_lattice = np.full((2, nearest.size), np.nan)
    on_lattice[:, met] = drop * factor, spread
    # The middle of the body is continued, since the shift alone also varies with the spread.
    level = np.full(nearest.size, np.nan)
    level[met] = heights / factor - drop
    beyond = _rise_beyond(rays, on_lattice, level, nearest, reach)
    return Bend(rays.corner, rays.step, on_lattice[0, nearest] + beyond, on_lattice[1, nearest])


def _smoothed(values: Array, weights: Array, rays: Array, shape: tuple[int, int], deviation: float) -> Array:
    """Average the values at some rays under a Gaussian window, whose standard deviation is in steps."""
    on_lattice = np.zeros((2, shape[0] * shape[1]))
    on_lattice[:, rays] = weights * values, weights
    sums, totals = ndimage.gaussian_filter(on_lattice.reshape(2, *shape), (0, deviation, deviation), mode="constant")
    return np.asarray(sums.ravel()[rays] / totals.ravel()[rays])


class _Network:
    """Nodes, and weighted links between their `ends`. Linked nodes form a body."""

    def __init__(self, ends: Array, weights: Array, volumes: Array) -> None:
        self.volumes = volumes
        rows = np.repeat(np.arange(len(ends)), 2)
        change = sparse.csr_matrix((np.tile([-1.0, 1.0], len(ends)), (rows, ends.ravel())), (len(ends), len(volumes)))
        self._weighted = change.T.multiply(weights).tocsr()
        laplacian = self._weighted @ change
        self._bodies = connected_components(laplacian, directed=False)[1]
        pinned = np.bincount(np.unique(self._bodies, return_index=True)[1], minlength=len(volumes))
        self._factor = splu((laplacian + sparse.diags(pinned.astype(float))).tocsc(), permc_spec="MMD_AT_PLUS_A")

    def mean_of_body(self, values: Array) -> Array:
        bodies = self._bodies
        return np.asarray((np.bincount(bodies, self.volumes * values) / np.bincount(bodies, self.volumes))[bodies])

    def added_up(self, changes: Array) -> Array:
        """The values that change along the links most nearly as given, with a mean of zero in each body."""
        values = self._factor.solve(self._weighted @ changes)
        return np.asarray(values - self.mean_of_body(values))


def _rise_beyond(rays: Rays, bend: Array, level: Array, nearest: Array, reach: float) -> Array:
    """How far the body would rise from the `nearest` ray to each node, if it kept its slope for `reach` steps.

    `bend` has the shift and the spread of each node, and `level` that of the body's middle. All are NaN off the body.
    """
    away = rays.indices(np.arange(nearest.size)) - rays.indices(nearest.ravel())
    away = away * (reach / np.maximum(np.linalg.norm(away, axis=1, keepdims=True), reach))
    rim, of_node = np.unique(nearest.ravel()[away.any(axis=1)], return_inverse=True)
    rise = np.zeros(nearest.size)
    for axis, stride in enumerate((rays.shape[1], 1)):
        # The median of several steps is not misled by a fault.
        line = np.clip(rim[:, None] + stride * np.arange(-LEAST_REACH, LEAST_REACH + 1), 0, nearest.size - 1)
        steps = np.diff(bend[0, line] + level[rim, None] * np.exp(bend[1, line]))
        steps[np.isnan(steps).all(axis=1)] = 0
        rise[away.any(axis=1)] += np.nanmedian(steps, axis=1)[of_node] * away[away.any(axis=1), axis]
    return rise.reshape(rays.shape)
