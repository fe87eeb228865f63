"""The inventory of a block model: which of its ground counts, what that weighs, and which grades it has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pv_reserves import units
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.density import mean_densities, simulated_density, varying_density
from pv_reserves.filters._steps.other_grades import other_grades_of
from pv_reserves.model.accounting import Inventory
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array


@dataclass(frozen=True, eq=False)
class Part(Inventory):
    """A part of a deposit that has its own grades and density, such as a domain, with its block model.

    Finding how density varies with grade takes a pass over all realizations, so it is done once for all of its pieces.
    """

    blocks: Blocks

    @classmethod
    def of(cls, blocks: Blocks, array: str, density: str | float, other_grades: Sequence[str] = ()) -> "Part":
        """Take all the ground that an array was estimated in. Only that has `tonnes`."""
        distribution = blocks.distribution(array)
        share = blocks.proportions_for(distribution, None) * distribution.known
        return cls.in_share(blocks, distribution, share, density, other_grades, _length_unit(blocks))

    @classmethod
    def in_share(
        cls,
        blocks: Blocks,
        distribution: Distribution,
        share: Array,
        density: str | float,
        other_grades: Sequence[str] | None,
        length_unit: str,
    ) -> "Part":
        """Take a share of each block. A block that has a density and no grade has `tonnes`, but is not in `rows`."""
        counted = share > 0
        if isinstance(density, str):
            simulated = simulated_density(blocks, distribution, density)
            has_density = np.isfinite(blocks.numbers(density)) if simulated is None else simulated.known
            counted &= distribution.known | has_density
        tonnes = share * mean_densities(blocks, distribution, density, counted) * cubic_metres(blocks, length_unit)
        others = other_grades_of(blocks, distribution, other_grades, tonnes > 0)
        varying = varying_density(blocks, distribution, density, others)
        rows = np.flatnonzero((tonnes > 0) & distribution.known)
        return cls(distribution, rows, tonnes, varying, others, length_unit, blocks)


def _length_unit(blocks: Blocks) -> str:
    return str(blocks.metadata["length_unit"] or "m")


def cubic_metres(blocks: Blocks, length_unit: str | None = None) -> float:
    """The volume of one block. By default its lengths are in the model's own unit."""
    return float(blocks.grid.cell_volume * units.METRES[length_unit or _length_unit(blocks)] ** 3)


def benches_of(blocks: Blocks) -> Array:
    """The elevation of the floor of each block's layer."""
    return blocks.grid.origin[2] + blocks.grid.size[2] * blocks.layout.indices()[:, 2]
