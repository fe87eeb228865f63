"""The filter that averages small blocks into large ones."""

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.parameters import ArrayNames, Three
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.geostats.reserves.reblocking import reblock
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array


class Reblock(Filter):
    """Average grades or realizations into larger blocks, conserving tonnes and metal.

    Returns
    -------
    pyvista.ImageData
        A model of larger blocks, in which the arrays keep their names. An array of densities is averaged too.
        `proportion` is the share of each large block that has a grade: less than one at the edge of the model or of a
        domain.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> small = pvr.examples.blocks()
    >>> large = small.reserves.reblock("CU_true", factors=(2, 2, 3))
    >>> print(large.n_cells, f"{small['CU_true'].mean():.3f} {large['CU_true'].mean():.3f}")
    25 0.758 0.758
    """

    called_as = Call("reblock", "arrays")
    inputs = (BLOCKS,)
    arrays = ArrayNames("The grades or realizations to average.")
    factors = Three("How many small blocks make a large one, along each axis.", limits=COUNT)
    density = common.VARYING_DENSITY
    proportion = common.PROPORTION

    def execute(self, blocks: Blocks) -> Blocks:
        sources = [blocks.distribution(name) for name in self.arrays]
        volume = self._volume(blocks, sources)
        tonnes = volume * blocks.densities(self.density or 1.0, volume > 0)
        grid = blocks.grid.coarsened(self.factors)
        parents = blocks.grid.parents(self.factors)

        result = Blocks.on(grid)
        for source in sources:
            means = reblock(source.grades, parents, tonnes, grid.count)
            about = source.inherited() | {"proportion": "proportion"}
            if max(self.factors) > 1:
                about["support"] = "block"
            if source.joint:
                result.add_distribution(source.name, means, joint=True, **about)
                if source.factors is not None:
                    factors = reblock(source.factors, parents, tonnes, grid.count)
                    result.add_factors(source.name, np.nan_to_num(factors, copy=False, nan=1))
            else:
                result.add(source.name, means[:, 0], **about)
        result.warn = self._log.warn  # One of the arrays may have a name that is used below.
        filled = np.bincount(parents, volume, grid.count)
        result.add("proportion", filled / np.prod(self.factors))
        if isinstance(self.density, str):
            result.add(self.density, np.bincount(parents, tonnes, grid.count) / np.where(filled > 0, filled, np.nan))
        return result

    def _output_grid(self, grid: Grid | None) -> Grid | None:
        return None if grid is None else grid.coarsened(self.factors)

    def _volume(self, blocks: Blocks, sources: list[Distribution]) -> Array:
        """The share of each small block that is averaged, which must be the same for all the arrays."""
        first = sources[0]
        share = blocks.proportions_for(first, self.proportion)
        volume = share * first.known
        for source in sources:
            if source.selection is not None and "localizes" in source.about:
                self._log.warn(
                    f"{source.name!r} is selected on estimates of these blocks. The larger blocks have only its true "
                    "grades, so their tonnes above a cutoff are not those of grade control."
                )
            elif source.selection is not None:
                raise InputError(
                    f"{source.name!r} is selected on estimates of these blocks, and larger blocks would be selected "
                    "perfectly. Simulate grade control on the larger blocks instead."
                )
            if not source.is_single:
                source.require_joint("Re-blocking")
            if not np.array_equal(blocks.proportions_for(source, self.proportion) * source.known, volume):
                raise InputError(
                    f"{source.name!r} and {first.name!r} cover different ground. Re-block them separately."
                )
        lacking = np.count_nonzero(share) - np.count_nonzero(volume)
        if lacking:
            self._log.warn(
                f"{lacking:,} small blocks have no {first.name}. The proportion of the large ones leaves them out."
            )
        return volume
