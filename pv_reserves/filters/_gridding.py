"""Filters that make a new grid of blocks."""

import numpy as np

from pv_reserves import units
from pv_reserves.checks import COUNT, FRACTION, NOT_NEGATIVE, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayNames, Choice, Number, NumberOrArray, Three
from pv_reserves.filters._core.samples import Samples
from pv_reserves.geostats.reserves.reblocking import reblock
from pv_reserves.geostats.spatial.geometry import Grid, turned

BLOCKS = Port("blocks", Blocks, "A block model.")


class BlockModel(Filter):
    """Make an empty block model, from its corner and shape or around a data set."""

    inputs = (Port("around", Samples, "Samples, drillholes or a wireframe to enclose.", optional=True),)
    produces = Blocks
    block_size = Three("The size of a block along the model's x, y and z axes.", limits=POSITIVE)
    origin = Three("The outer corner of the first block, not its centre.", None)
    shape = Three("The number of blocks along each axis.", None, COUNT)
    azimuth = Number("The direction of the model's y axis, in degrees clockwise from north.", 0.0)
    margin = Three("How far the model reaches beyond the data that it encloses.", (0.0, 0.0, 0.0), NOT_NEGATIVE)
    length_unit = Choice("The unit of the coordinates, if the data do not state it.", units.METRES, None)

    def _grid(self, around: Samples | None) -> Grid:
        if self.origin is not None and self.shape is not None:
            return Grid(np.array(self.origin), np.array(self.block_size), self.shape, turned(self.azimuth))
        if around is None or self.shape is not None:
            raise InputError("A block model needs an origin and a shape, or data to be built around.")
        if self.origin is None:
            return Grid.around(around.points, self.block_size, self.azimuth, self.margin)
        return Grid.reaching(around.points, np.array(self.origin), self.block_size, self.azimuth, self.margin)

    def _output_grid(self, grid: Grid | None) -> Grid:
        if not self.GetNumberOfInputConnections(0):
            return self._grid(None)
        # The extent must be announced before any data flow, and here it depends on the data.
        self.GetInputExecutive(0, 0).Update(self.GetInputConnection(0, 0).GetIndex())
        around = self._wrap(0, self.GetInputDataObject(0, 0))
        assert isinstance(around, Samples)
        return self._grid(around)

    def execute(self, around: Samples | None) -> Blocks:
        grid = self._grid(around)
        blocks = Blocks.on(grid)
        blocks.metadata["length_unit"] = self.length_unit
        self._record(origin=grid.origin, shape=grid.shape)
        return blocks


class Reblock(Filter):
    """Average grades or realizations into larger blocks, conserving tonnes and metal.

    The arrays keep their names. `proportion` is the share of each large block that has a grade: less than one at the
    edge of the model or of a domain. An array of densities is averaged too.
    """

    inputs = (BLOCKS,)
    arrays = ArrayNames("The grades or realizations to average.")
    factors = Three("How many small blocks make a large one, along each axis.", limits=COUNT)
    density = NumberOrArray("The array of densities, if they vary.", None, POSITIVE)
    proportion = NumberOrArray(
        "The share of each block that counts. By default, the mask of the estimate.", None, FRACTION
    )

    def _output_grid(self, grid: Grid | None) -> Grid | None:
        return grid and grid.coarsened(self.factors)

    def execute(self, blocks: Blocks) -> Blocks:
        sources = [blocks.distribution(name) for name in self.arrays]
        share = blocks.proportions_for(sources[0], self.proportion)
        volume = share * sources[0].known
        for source in sources:
            if source.grades.shape[1] > 1:
                source.require_joint("Re-blocking")
            if not np.array_equal(blocks.proportions_for(source, self.proportion) * source.known, volume):
                raise InputError(
                    f"{source.name!r} and {sources[0].name!r} cover different ground. Re-block them separately."
                )
        if lacking := np.count_nonzero(share) - np.count_nonzero(volume):
            self._warn(
                f"{lacking:,} small blocks have no {sources[0].name}. The proportion of the large ones leaves them out."
            )
        tonnes = volume * blocks.densities(self.density or 1.0, volume > 0)

        grid, parents = blocks.grid.coarsened(self.factors), blocks.grid.parents(self.factors)
        result, filled = Blocks.on(grid), np.bincount(parents, volume, grid.count)
        for source in sources:
            means = reblock(source.grades, parents, tonnes, grid.count)
            about = source.inherited() | {"proportion": "proportion"}
            about["support"] = "block" if max(self.factors) > 1 else about["support"]
            if source.joint:
                result.add_distribution(source.name, means, joint=True, **about)
            else:
                result.add(source.name, means[:, 0], **about)
        result.warn = self._warn
        result.add("proportion", filled / np.prod(self.factors))
        if isinstance(self.density, str):
            result.add(self.density, np.bincount(parents, tonnes, grid.count) / np.where(filled > 0, filled, np.nan))
        return result
