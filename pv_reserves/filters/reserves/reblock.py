"""The filter that averages small blocks into large ones."""

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayNames, Three
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.density import mean_densities, simulated_density
from pv_reserves.filters._steps.other_grades import partner_of
from pv_reserves.geostats.reserves.reblocking import reblock, reblock_by_mass
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array


class Reblock(Filter):
    """Average grades or realizations into larger blocks, conserving tonnes and metal.

    Grades that were simulated jointly stay so. With a density that was simulated with them, each realization is
    averaged by its own tonnes.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        A model of larger blocks, in which the arrays keep their names. It is sparse if the input is. An array of
        densities is averaged too. `proportion` is the share of each large block that has a grade: less than one at the
        edge of the model or of a domain.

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
        density = simulated_density(blocks, sources[0], self.density)
        tonnes = volume * mean_densities(blocks, sources[0], self.density or 1.0, volume > 0)
        layout, parents = blocks.layout.coarsened(self.factors)
        if density is not None:
            sources = [partner_of(blocks, density, name) for name in self.arrays if name != density.name]

        def by_mass(values: Array) -> Array:
            if density is None:
                return reblock(values, parents, tonnes, layout.count)
            return reblock_by_mass(values, density.grades, parents, volume, layout.count)

        result = Blocks.on(layout)
        for source in sources:
            self._add(result, source, by_mass(source.grades))
            if source.joint and source.factors is not None:
                result.add_factors(source.name, np.nan_to_num(by_mass(source.factors), copy=False, nan=1))
        result.warn = self._log.warn  # One of the arrays may have a name that is used below.
        filled = np.bincount(parents, volume, layout.count)
        result.add("proportion", filled / np.prod(self.factors), kind="share")
        if density is not None:
            self._add(result, density, reblock(density.grades, parents, volume, layout.count))
        elif isinstance(self.density, str):
            means = np.bincount(parents, tonnes, layout.count) / np.where(filled > 0, filled, np.nan)
            result.add(self.density, means, kind="density", metal_gain=blocks.about(self.density).metal_gain)
        return result

    def _add(self, result: Blocks, source: Distribution, means: Array) -> None:
        about = source.inherited().but(
            proportion="proportion",
            simulated_with=source.link,
            classes_of=source.about.classes_of,
            by_mass_with=source.about.by_mass_with,
        )
        if max(self.factors) > 1:
            about = about.but(support="block")
        if source.joint:
            result.add_distribution(source.name, means, about, joint=True)
        else:
            result.add(source.name, means[:, 0], about)

    def _output_grid(self, grid: Grid | None) -> Grid | None:
        return None if grid is None else grid.coarsened(self.factors)

    def _volume(self, blocks: Blocks, sources: list[Distribution]) -> Array:
        """The share of each small block that is averaged, which must be the same for all the arrays."""
        first = sources[0]
        share = blocks.proportions_for(first, self.proportion)
        volume = share * first.known
        for source in sources:
            if source.selection is not None and source.about.localizes is not None:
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
