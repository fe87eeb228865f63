"""Filters that weigh samples against preferential drilling."""

import numpy as np

from pv_reserves.checks import POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice, Neighbourhood, Number, Numbers, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._variography import FITTED, UsesVariogram
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.estimation.kriging import accumulated_weights
from pv_reserves.geostats.histograms import declustering
from pv_reserves.geostats.spatial.geometry import Grid, Triple, turned
from pv_reserves.geostats.spatial.places import places
from pv_reserves.geostats.spatial.search import Search, prepare
from pv_reserves.geostats.spatial.spacing import sparse_spacing
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array

NODES_PER_SAMPLE = 200
FEWEST_NODES, MOST_NODES = 250_000, 3_000_000


class UsesCells(Filter):
    grade = ArrayName("The grade whose samples are weighed; or, without a scan or kriging, a rock type.")
    cell_size = Three("The size of a cell. By default, the spacing where drilling is sparse.", None, POSITIVE)
    origins = Number("The number of shifted cell origins to average over.", 10, Limits(1, 1000, whole=True))
    scan = Numbers("Cell widths along x to try. The cell keeps the proportions of cell_size.", None, POSITIVE)
    azimuth = Number("The direction of the cells' y axis, in degrees clockwise from north.", 0.0)

    def _frame(self, assays: Assays) -> tuple[Array, Triple]:
        """The samples along the cells' axes, and the cell."""
        points = (assays.points - assays.points[0]) @ turned(self.azimuth)
        return points, self.cell_size or declustering.default_cell(points)

    def _scanned(self, assays: Assays) -> tuple[Array, Array]:
        """The cells that were tried, and the mean with each."""
        points, cell = self._frame(assays)
        cells = np.outer(self.scan or declustering.default_scan(cell), np.divide(cell, cell[0]))
        return cells, declustering.scan_means(points, assays.values, cells, self.origins)


class DeclusteringScan(UsesCells):
    """Tabulate the declustered `mean` against the cell size (`size_x`, `size_y`, `size_z`), beside the `naive_mean`."""

    inputs = (SAMPLES,)
    produces = Table

    def execute(self, samples: Samples) -> Table:
        assays = samples.assays(self.grade, weighted=False)
        cells, means = self._scanned(assays)
        sizes = dict(zip(("size_x", "size_y", "size_z"), cells.T, strict=True))
        return Table.of(sizes | {"mean": means, "naive_mean": assays.values.mean()})


class Decluster(UsesCells, UsesVariogram):
    """Add `<grade>_weight`, with a mean of one. Later filters use it without being told.

    `cell` shares each cell among its samples. `polygonal` gives each sample the ground that is nearest to it, and
    `kriging` the sum of its ordinary kriging weights. That ground is the block model within its mask, or else the box
    around the samples, no farther from them than the search or the drill spacing.
    """

    inputs = (SAMPLES, Port("blocks", Blocks, "The ground for polygonal and kriging weights.", optional=True), FITTED)
    method = Choice("How the weights are found.", ("cell", "polygonal", "kriging"), "cell")
    prefer = Choice(
        "The mean that picks the cell of a scan: lowest, if drilling favours high grades.",
        ("lowest", "highest"),
        "lowest",
    )
    search = Neighbourhood("The search for kriging weights; for polygons, only its ellipsoid counts.", None)
    mask = ArrayName("The proportion of each block that is in the domain.", None, port=1)

    def execute(self, samples: Samples, blocks: Blocks | None, fitted: Table | None) -> Samples:
        is_type = samples.scalars(self.grade).dtype.kind == "U" and self.scan is None and self.method != "kriging"
        assays = (samples.coded(self.grade)[1] if is_type else samples).assays(self.grade, weighted=False)
        if self.mask is not None and blocks is None:
            raise InputError("mask names an array of the block model, and no block model is given. Pass blocks too.")
        weights = self._by_cells(assays) if self.method == "cell" else self._by_ground(assays, blocks, fitted)
        mean, variance = declustering.weighted_moments(assays.values, weights)
        if not is_type:
            self._record(naive_mean=assays.values.mean(), mean=mean, variance=variance)
        result = samples.copy()
        result.add(f"{self.grade}_weight", samples.spread(assays, weights / weights.mean()))
        return result

    def _by_cells(self, assays: Assays) -> Array:
        points, cell = self._frame(assays)
        if self.scan is not None:
            cells, means = self._scanned(assays)
            cell = cells[np.argmin(means if self.prefer == "lowest" else -means)]
        self._record(cell_size=cell)
        return declustering.cell_weights(points, cell, self.origins)

    def _ground(self, assays: Assays, blocks: Blocks | None) -> tuple[Grid, Array, Array]:
        """A frame, and the nodes in it that stand for the ground, with their volumes."""
        wanted = int(np.clip(NODES_PER_SAMPLE * len(assays.rows), FEWEST_NODES, MOST_NODES))
        if blocks is None:
            grid = declustering.ground_around(assays.points, wanted, self.azimuth)
            return grid, grid.centres(), np.ones(grid.count)
        grid, cells = blocks.grid, blocks.chosen(self.mask)
        offsets = grid.discretize(declustering.subdivision(grid, wanted / len(cells)))
        nodes = (grid.centres(cells)[:, None] + offsets).reshape(-1, 3)
        return grid, nodes, np.repeat(blocks.proportions(self.mask)[cells], len(offsets))

    def _by_ground(self, assays: Assays, blocks: Blocks | None, fitted: Table | None) -> Array:
        grid, nodes, volumes = self._ground(assays, blocks)
        place, first = places(assays.points)
        points = grid.to_local(assays.points[first])
        if self.method == "polygonal":
            everywhere = np.abs(points).max() + np.abs(nodes).max()
            search = self.search or Search(radii=4 * everywhere if blocks else sparse_spacing(points))
            weights = declustering.nearest_volumes(points, nodes, volumes, search, grid.direction)
        else:
            model = self._model(fitted, assays)
            search = self.search or default_search(model, assays.points)
            hood = prepare(search, points, None if assays.holes is None else assays.holes[first], grid.direction)
            weights = accumulated_weights(pack(model, grid.direction), hood, nodes, volumes)
        self._record(search=search)
        if not (weights > 0).any():
            raise InputError(
                "No part of the block model is within the search of a sample. Check its place, or widen the search."
            )
        if count := np.count_nonzero(weights <= 0):
            self._warn(
                f"{count:,} samples get no weight: others screen them from the ground, or they are far outside it."
            )
        return (np.maximum(weights, 0) / np.bincount(place))[place]
