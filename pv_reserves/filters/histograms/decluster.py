"""Filters that weigh samples against preferential drilling."""

import numpy as np

from pv_reserves.checks import POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import IN_DEGREES, IN_LENGTH, ArrayName, Choice, Number, Numbers, Three
from pv_reserves.filters._core.ports import FITTED, SAMPLES, Port
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.setting import unfolded_blocks
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.domains.sheet_frame import FollowedBody
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.estimation.kriging import accumulated_weights
from pv_reserves.geostats.histograms import declustering
from pv_reserves.geostats.spatial.geometry import Grid, Triple, turned
from pv_reserves.geostats.spatial.places import places
from pv_reserves.geostats.spatial.search import Search, prepare
from pv_reserves.geostats.spatial.spacing import sparse_spacing
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array

NOTABLE_SHARE = 0.1
"""Some samples are always a little outside the ground. A warning is due only if this share gets no weight."""


class Cells(Group):
    """The cells among whose samples the weight is shared."""

    cell_size = Three(
        "The size of a cell. By default, the spacing where drilling is sparse.", None, POSITIVE, unit=IN_LENGTH
    )
    origins = Number("The number of shifted cell origins to average over.", 10, Limits(1, 1000, whole=True))
    scan = Numbers(
        "Cell widths along x to try. The cell keeps the proportions of cell_size.", None, POSITIVE, unit=IN_LENGTH
    )
    azimuth = Number("The direction of the cells' y axis, clockwise from north.", 0.0, unit=IN_DEGREES)


def _frame(cells: Cells, assays: Assays) -> tuple[Array, Triple]:
    """The samples along the cells' axes, and the size of a cell."""
    points = (assays.points - assays.points[0]) @ turned(cells.azimuth)
    return points, cells.cell_size or declustering.default_cell(points)


def _scanned(cells: Cells, assays: Assays) -> tuple[Array, Array]:
    """The sizes that were tried, and the declustered mean with each."""
    points, size = _frame(cells, assays)
    sizes = np.outer(cells.scan or declustering.default_scan(size), np.divide(size, size[0]))
    return sizes, declustering.scan_means(points, assays.values, sizes, cells.origins)


class Decluster(Filter):
    """Weigh each sample by the ground that it stands for. Later filters use the weights without being told.

    `cell` shares each cell among its samples. `polygonal` gives each sample the ground that is nearest to it, and
    `kriging` the sum of its ordinary kriging weights. That ground is the block model within its mask, or else the box
    around the samples, no farther from them than the search or the drill spacing. Given a block model, `cell`
    gives no weight to the samples outside it or its mask. In a thin or steep domain, use either of the others with its
    mask. Around infill of high grades, only `kriging` is unbiased.

    Returns
    -------
    pyvista.PolyData
        The samples, with `<grade>_weight`, whose mean is one. The history has the `naive_mean`, and the declustered
        `mean` and `variance`. If some samples get no weight, it has their number as `weightless`.

    Examples
    --------
    Two samples share a cell, and the third has one to itself.

    >>> import pyvista as pv
    >>> samples = pv.PolyData([[0.0, 0, 0], [1, 0, 0], [50, 0, 0]])
    >>> samples["CU"] = [2.0, 2.2, 0.4]
    >>> samples.reserves.decluster("CU", cell_size=10, origins=1)["CU_weight"].tolist()
    [0.75, 0.75, 1.5]
    """

    called_as = Call("decluster", "grade")
    inputs = (SAMPLES, Port("blocks", Blocks, "The ground that the weights stand for.", optional=True), FITTED, FOLLOW)
    grade = ArrayName("The grade whose samples are weighed; or, without a scan or kriging, a rock type.")
    method = Choice("How the weights are found.", ("cell", "polygonal", "kriging"), "cell")
    _cells = Cells()
    prefer = Choice(
        "The mean that picks the cell of a scan: lowest, if drilling favours high grades.",
        ("lowest", "highest"),
        "lowest",
    )
    mask = ArrayName("The proportion of each block that is in the domain.", None, port=1)
    variogram = common.VARIOGRAM.but(
        help="For kriging weights: a model, its text, the path of its file, or 'fit'.", needed=False
    )
    search = common.SEARCH.but(help="The search for kriging weights; for polygons, only its ellipsoid counts.")
    discretization = Three(
        "The points along each axis that stand for the ground of a block. By default, 200 for each sample in all.",
        None,
        common.POINTS_PER_AXIS,
    )

    def execute(
        self, samples: Samples, blocks: Blocks | None, fitted: Table | None, follow: Wireframe | None
    ) -> Samples:
        is_text = samples.scalars(self.grade).dtype.kind == "U"
        is_rock_type = is_text and self.scan is None and self.method != "kriging"
        if follow is not None and self.method != "kriging":
            raise InputError("Only kriging weights follow a solid. Use method='kriging', or leave follow out.")
        samples, body = unfolded(samples, follow)
        numbered = samples.coded(self.grade)[1] if is_rock_type else samples
        assays = numbered.assays(self.grade, weighted=False)
        if self.mask is not None and blocks is None:
            raise InputError("mask names an array of the block model, and no block model is given. Pass blocks too.")
        if self.discretization is not None and (blocks is None or self.method == "cell"):
            raise InputError("discretization divides blocks for polygonal or kriging weights. Pass both, or drop it.")
        weights = (
            self._by_cells(assays, blocks) if self.method == "cell" else self._by_ground(assays, blocks, fitted, body)
        )
        self._report_weightless(Samples(samples.vtk).points[assays.rows[weights == 0]], len(weights), blocks)
        if not is_rock_type:
            mean, variance = declustering.weighted_moments(assays.values, weights)
            self._log.record(naive_mean=assays.values.mean(), mean=mean, variance=variance)
        result = samples.copy()
        result.add(
            f"{self.grade}_weight",
            samples.spread(assays, weights / weights.mean()),
            kind="weight",
            belongs_to=self.grade,
        )
        return result

    def _report_weightless(self, weightless: Array, samples: int, blocks: Blocks | None) -> None:
        if not len(weightless):
            return
        self._log.record(weightless=len(weightless))
        count = len(weightless)
        cause = "others screen them from the ground"
        if blocks is not None:
            # Within the ground, a short composite may lie between the nodes. Its neighbours then stand for it.
            count -= int(self._on_ground(weightless, blocks).sum())
            cause = "they are outside the block model or its mask. If they belong to the deposit, extend those"
        if count > NOTABLE_SHARE * samples:
            self._log.warn(
                f"{count:,} samples get no weight, of {samples:,}: {cause}. They still inform the blocks near them, "
                "but not the histogram."
            )

    def _on_ground(self, points: Array, blocks: Blocks) -> Array:
        cells = blocks.layout.cells_of(np.flatnonzero(blocks.proportions(self.mask)))
        return declustering.on_ground(points, blocks.grid, cells)

    def _by_cells(self, assays: Assays, blocks: Blocks | None) -> Array:
        if blocks is None:
            return self._cell_weights(assays)
        inside = self._on_ground(assays.points, blocks)
        if not inside.any():
            raise InputError(
                "No sample is within the block model and its mask. Check that they use the same coordinates, or use "
                "method='polygonal', which also weighs samples outside them."
            )
        weights = np.zeros(len(inside))
        weights[inside] = self._cell_weights(assays.taken(inside))
        return weights

    def _cell_weights(self, assays: Assays) -> Array:
        points, size = _frame(self._cells, assays)
        if self.scan is not None:
            sizes, means = _scanned(self._cells, assays)
            size = sizes[means.argmin() if self.prefer == "lowest" else means.argmax()]
        self._log.record(cell_size=size)
        return declustering.cell_weights(points, size, self.origins)

    def _by_ground(
        self, assays: Assays, blocks: Blocks | None, fitted: Table | None, body: FollowedBody | None
    ) -> Array:
        grid, nodes, volumes = self._ground(assays, blocks)
        if body is not None and blocks is not None:
            nodes = self._unfolded_nodes(nodes, blocks, body)
        place, first = places(assays.points)
        points = grid.to_local(assays.points[first])
        if self.method == "polygonal":
            search = self.search
            if search is None and blocks is None:
                search = Search(radii=sparse_spacing(points))
            search = search or declustering.unlimited_search(points, nodes)
            weights = declustering.nearest_volumes(points, nodes, volumes, search, grid.direction)
        else:
            model = chosen_variogram(self.variogram, fitted, assays, self._log)
            search = self.search or default_search(model, assays.points)
            holes = None if assays.holes is None else assays.holes[first]
            hood = prepare(search, points, holes, grid.direction)
            weights = accumulated_weights(pack(model, grid.direction), hood, nodes, volumes)
        self._log.record(search=search)
        if not (weights > 0).any():
            raise InputError(
                "No part of the block model is within the search of a sample. Check its place, or widen the search."
            )
        # Samples at one place share its weight.
        return (np.maximum(weights, 0) / np.bincount(place))[place]

    def _unfolded_nodes(self, nodes: Array, blocks: Blocks, body: FollowedBody) -> Array:
        """Each node goes with its block."""
        rows = blocks.chosen(self.mask)
        moved = unfolded_blocks(blocks, self.mask, rows, body)
        assert moved is not None
        own = np.searchsorted(rows, blocks.layout.holding(blocks.grid.to_world(nodes)))
        return moved.points_in(own, nodes - blocks.layout.centres(rows)[own])

    def _ground(self, assays: Assays, blocks: Blocks | None) -> tuple[Grid, Array, Array]:
        """A frame, and the nodes in it that stand for the ground, with their volumes."""
        wanted = declustering.node_count(len(assays.rows))
        if blocks is None:
            grid = declustering.ground_around(assays.points, wanted, self.azimuth)
            return grid, grid.centres(), np.ones(grid.count)
        rows = blocks.chosen(self.mask)
        per_block = self.discretization or declustering.subdivision(blocks.grid, wanted / len(rows))
        memory.require(60.0 * len(rows) * np.prod(per_block), "Declustering", "Lower the discretization.")
        shares = blocks.proportions(self.mask)[rows]
        return blocks.grid, *declustering.ground_nodes(blocks.grid, blocks.layout.cells_of(rows), shares, per_block)


class DeclusteringScan(Filter):
    """Tabulate the declustered mean against the size of the cell.

    Returns
    -------
    pandas.DataFrame
        A row for each cell (`size_x`, `size_y`, `size_z`), with the declustered `mean` and the `naive_mean`.

    Examples
    --------
    The example holes are evenly spaced, so the size of the cell hardly matters.

    >>> import pv_reserves as pvr
    >>> table = pvr.examples.samples().reserves.declustering_scan("CU", scan=[5, 20, 40], cell_size=(20, 20, 10))
    >>> table.round(2)
       size_x  size_y  size_z  mean  naive_mean
    0     5.0     5.0     2.5  0.73        0.73
    1    20.0    20.0    10.0  0.73        0.73
    2    40.0    40.0    20.0  0.73        0.73
    """

    called_as = Call("declustering_scan", "grade")
    inputs = (SAMPLES,)
    produces = Table
    grade = ArrayName("The grade whose samples are weighed.")
    _cells = Cells()

    def execute(self, samples: Samples) -> Table:
        assays = samples.assays(self.grade, weighted=False)
        sizes, means = _scanned(self._cells, assays)
        columns = {"size_x": sizes[:, 0], "size_y": sizes[:, 1], "size_z": sizes[:, 2]}
        return Table.of(columns | {"mean": means, "naive_mean": assays.values.mean()})
