"""Add up the tonnes and metal of several parts of a deposit, such as its domains, with the risk band of the sum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves import units
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.steps.distributions import default_band
from pv_reserves.filters._core.steps.tonnage import Columns, Ground, ore_columns
from pv_reserves.geostats.reserves.recovery import Recovery, recovery
from pv_reserves.runtime.compiled import Array


class Part(NamedTuple):
    """Ground that has its own grades and density."""

    blocks: Blocks
    distribution: Distribution
    density: str | float
    share: Array  # of each block

    @classmethod
    def of(cls, blocks: Blocks, array: str, density: str | float) -> "Part":
        """Take all the ground that an array was estimated in."""
        distribution = blocks.distribution(array)
        return cls(blocks, distribution, density, blocks.proportions_for(distribution, None) * distribution.known)

    @property
    def mass(self) -> Array:
        """The tonnes of this part in each cubic metre of a whole block."""
        return self.share * self.blocks.densities(self.density, self.share > 0)

    def within(self, share: Array) -> "Part":
        return self._replace(share=self.share * share)

    def ore(self, cutoffs: Sequence[float]) -> Recovery:
        metres = units.METRES[self.blocks.metadata["length_unit"] or "m"]
        tonnes = self.share * self.blocks.densities(self.density, self.share > 0) * self.blocks.grid.cell_volume
        cells = np.flatnonzero(self.share)
        return recovery(self.distribution.grades, cells, tonnes * metres**3, cutoffs, self.distribution.selection)


def band_of(parts: Sequence[Part]) -> tuple[float, ...]:
    """The percentiles that a sum of parts gets. All must have the same number of joint realizations."""
    kinds = {(default_band(part.distribution), part.distribution.grades.shape[1]) for part in parts}
    return default_band(parts[0].distribution) if len(kinds) == 1 else ()


def total_columns(ores: Sequence[Recovery], parts: Sequence[Part], cutoffs: Sequence[float]) -> Columns:
    """The tonnes, grade and metal of several amounts of ore from these `parts`, with their risk band and units.

    Percentiles do not add up. Each realization is summed over the parts, and the band is that of those sums.
    """
    percents = band_of(parts)
    if not percents:
        ores = [Recovery(*(amount.mean(axis=1, keepdims=True) for amount in ore)) for ore in ores]
    total = Recovery(*np.sum(ores, axis=0))

    grade_unit = parts[0].distribution.unit
    per_tonne, metal_unit = units.METAL[grade_unit] if grade_unit else units.UNSTATED_METAL
    columns = ore_columns(total, Ground(np.zeros(0, int), np.zeros(0), per_tonne), percents)
    del columns["waste_tonnes"]  # The ore alone does not tell how much waste there is.
    length_unit = parts[0].blocks.metadata["length_unit"] or "m"
    stated = {"grade_unit": grade_unit or "", "metal_unit": metal_unit, "length_unit": length_unit}
    return {"cutoff": np.array(cutoffs, float)} | columns | stated
