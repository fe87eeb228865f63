"""Add up the tonnes and metal of several parts of a deposit, such as its domains, with the risk band of the sum."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pv_reserves import units
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.density import Varying, mean_densities, varying_density
from pv_reserves.filters._steps.distributions import default_band
from pv_reserves.filters._steps.other_grades import other_grades_of
from pv_reserves.filters._steps.tonnage import Columns, Ground, Ore, ore_columns, unit_columns
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array


class Part(NamedTuple):
    """Ground that has its own grades and density.

    Finding how density varies with grade takes a pass over all realizations, so it is done once for all of its pieces.
    """

    blocks: Blocks
    distribution: Distribution
    tonnes: Array  # of each block, and zero outside the part
    varying: Varying | None
    others: tuple[Distribution, ...] = ()  # the other grades, which are reported in the same blocks

    @classmethod
    def of(cls, blocks: Blocks, array: str, density: str | float, other_grades: Sequence[str] = ()) -> "Part":
        """Take all the ground that an array was estimated in."""
        distribution = blocks.distribution(array)
        share = blocks.proportions_for(distribution, None) * distribution.known
        tonnes = share * mean_densities(blocks, distribution, density, share > 0) * cubic_metres(blocks)
        others = other_grades_of(blocks, distribution, other_grades, share > 0)
        return cls(blocks, distribution, tonnes, varying_density(blocks, distribution, density, others), others)

    def within(self, share: Array) -> "Part":
        return self._replace(tonnes=self.tonnes * share)

    def ore(self, cutoffs: Any) -> Ore:
        """The tonnes and metal of each realization, both without and with the uncertainty of the boundary."""
        cells = np.flatnonzero(self.tonnes)
        return Ground(self.distribution, cells, self.tonnes, self.varying, others=self.others).above(cutoffs)


def _length_unit(blocks: Blocks) -> str:
    return str(blocks.metadata["length_unit"] or "m")


def cubic_metres(blocks: Blocks) -> float:
    """The volume of one block."""
    return float(blocks.grid.cell_volume * units.METRES[_length_unit(blocks)] ** 3)


def band_of(parts: Sequence[Part]) -> tuple[float, ...]:
    """The percentiles that a sum of parts gets. All must have the same number of joint realizations."""
    kinds = {(default_band(part.distribution), part.distribution.grades.shape[1]) for part in parts}
    return default_band(parts[0].distribution) if len(kinds) == 1 else ()


def total_columns(ores: Sequence[Ore], parts: Sequence[Part], cutoffs: Any) -> Columns:
    """The tonnes, grade and metal of several amounts of ore from these `parts`, with their risk band and units.

    Percentiles do not add up. Each realization is summed over the parts, and the band is that of those sums.
    """
    percents = band_of(parts)
    if not percents:
        ores = [Ore(*(amount.mean(axis=1, keepdims=True) for amount in ore)) for ore in ores]
    first = parts[0]
    if len({tuple((other.metal, other.unit) for other in part.others) for part in parts}) > 1:
        raise InputError("The parts have different other grades. Give each the same, in the same order and units.")
    total = Ore(*(np.sum(amounts, axis=0) for amounts in zip(*ores, strict=True)))

    grade_unit = first.distribution.unit
    per_tonne, _ = units.metal_of(grade_unit)
    no_ground = Ground(first.distribution, np.zeros(0, int), np.zeros(0), None, per_tonne, first.others)
    columns = ore_columns(total, no_ground, percents)
    del columns["waste_tonnes"]  # The ore alone does not tell how much waste there is.
    stated = unit_columns(grade_unit, _length_unit(first.blocks), first.others)
    return {"cutoff": np.array(cutoffs, float)} | columns | stated
