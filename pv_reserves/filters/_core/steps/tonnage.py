"""From grades per block to a table of tonnes and metal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pv_reserves import units
from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import Choice, NumberOrArray, Text
from pv_reserves.filters._core.steps.density import Varying, varying_density
from pv_reserves.filters._core.steps.distributions import control_estimates
from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.reserves.weighing import weighed_recovery
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.tasks import end_to_end

Columns = dict[str, Any]


class Tonnage(Group):
    """What turns blocks into tonnes, and how the table is broken down."""

    density = NumberOrArray("In tonnes per cubic metre: a number, or the name of an array.", limits=POSITIVE)
    proportion = common.PROPORTION
    by = Text("An array of labels to report by, such as the domain or the mining stage; or 'bench'.", None)
    length_unit = common.LENGTH_UNIT
    grade_unit = Choice("The unit of the grade, if the block model does not state it.", units.METAL, None)


class Ore(NamedTuple):
    """Tonnes and tonnes x grade above each cutoff, as (cutoff, component).

    The first two are those of the ground as it is reported, and give the expected amounts. The last two also have the
    ground that each realization gains or loses at an uncertain boundary, and give the percentiles.
    """

    tonnes: Array
    metal: Array
    band_tonnes: Array
    band_metal: Array


@dataclass(frozen=True)
class Ground:
    """The blocks that one part of a table reports."""

    distribution: Distribution
    cells: Array
    tonnes: Array  # of every block of the model, at the block's own density
    varying: Varying | None
    per_tonne: float = 1.0  # the metal in one tonne of unit grade

    @cached_property
    def total(self) -> float:
        """The expected tonnes."""
        if self.varying is None:
            return float(self.tonnes[self.cells].sum())
        return float(self.selected(self.distribution.grades, None, [-np.inf]).tonnes.mean())

    def above(self, cutoffs: Sequence[float]) -> Ore:
        """What the distribution recovers above each cutoff."""
        grades, selection, factors = self.distribution.grades, self.distribution.selection, self.distribution.factors
        ore = self.selected(grades, selection, cutoffs)
        if factors is None:
            return ore
        return Ore(ore.tonnes, ore.metal, *self._recovered(grades, selection, cutoffs, factors))

    def selected(self, grades: Array, selection: Array | None, cutoffs: Sequence[float]) -> Ore:
        """What is recovered of the `grades` where the `selection` is above each cutoff, within a fixed boundary."""
        tonnes, metal = self._recovered(grades, selection, cutoffs, None)
        return Ore(tonnes, metal, tonnes, metal)

    def _recovered(
        self, grades: Array, selection: Array | None, cutoffs: Sequence[float], factors: Array | None
    ) -> recovery.Recovery:
        cells = self.cells
        amounts = self.tonnes if self.varying is None else self.tonnes / self.varying.expected
        if len(grades) < len(amounts):
            # All the ground has one distribution, so it counts as a single block.
            cells, amounts = np.zeros(1, int), np.array([amounts[cells].sum()])
        if self.varying is None and factors is None:
            return recovery.recovery(grades, cells, amounts, cutoffs, selection)
        weights = None if self.varying is None else self.varying.weighing
        return weighed_recovery(weights, grades, cells, amounts, cutoffs, selection, factors)


def _ground(blocks: Blocks, distribution: Distribution, density: str | float, share: Array, length_unit: str) -> Ground:
    """All the ground that has a share and a grade."""
    counted = share > 0
    if isinstance(density, str):
        counted &= distribution.known | np.isfinite(blocks.numbers(density))
    tonnes = share * blocks.densities(density, counted) * blocks.grid.cell_volume * units.METRES[length_unit] ** 3
    cells = np.flatnonzero((tonnes > 0) & distribution.known)
    return Ground(distribution, cells, tonnes, varying_density(blocks, distribution, density))


def tabulate(
    options: Tonnage, blocks: Blocks, distribution: Distribution, columns_of: Callable[[Ground], Columns], log: Log
) -> Table:
    """The rows that `columns_of` gives for each group of blocks, with the unestimated tonnes and the units."""
    length_unit = combined_unit("unit of length", options.length_unit, blocks.metadata["length_unit"])
    if length_unit is None:
        log.warn("No unit of length is stated, so the tonnes assume metres. State it with length_unit='m' or 'ft'.")
        length_unit = "m"
    grade_unit = combined_unit("unit of grade", options.grade_unit, distribution.unit)
    per_tonne, metal_unit = units.METAL[grade_unit] if grade_unit else units.UNSTATED_METAL
    whole = _ground(blocks, distribution, options.density, _share(options, blocks, distribution, log), length_unit)
    tonnes = whole.tonnes
    if whole.varying is not None:
        log.record(density_follows=distribution.grade)

    parts = []
    for label, cells in _groups(blocks, options.by, np.flatnonzero(tonnes > 0)):
        known = distribution.known[cells]
        columns = label | columns_of(replace(whole, cells=cells[known], per_tonne=per_tonne))
        columns["unestimated_tonnes"] = tonnes[cells[~known]].sum()
        parts.append(dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True)))
    stated = {"grade_unit": grade_unit or "", "metal_unit": metal_unit, "length_unit": length_unit}
    return Table.of(end_to_end(parts) | stated)


def _share(options: Tonnage, blocks: Blocks, distribution: Distribution, log: Log) -> Array:
    share = blocks.proportions_for(distribution, options.proportion)
    if not share.any():
        raise InputError("The proportion is zero in every block. Check that its wireframe meets the block model.")
    counted = share > 0
    missing = np.count_nonzero(counted & ~distribution.known)
    if missing:
        log.warn(
            f"{missing:,} of {counted.sum():,} blocks have no {distribution.name}, and count as neither ore nor waste."
        )
    return share


def _groups(blocks: Blocks, by: str | None, cells: Array) -> list[tuple[Columns, Array]]:
    """Each group's label, as a column, and its blocks. A bench is labelled by the elevation of its floor."""
    if by is None:
        return [({}, cells)]
    if by == "bench" and "bench" not in blocks:
        grid = blocks.grid
        if abs(grid.direction[2, 2] - 1) > 1e-9:
            raise InputError("The block model is tilted, so its layers are not benches. Group by an array of labels.")
        labels = grid.origin[2] + grid.size[2] * np.arange(grid.shape[2])
        codes = grid.indices()[:, 2]
    else:
        labels, codes = blocks.labels(by, cells)
    return [({by: labels[codes[group[0]]]}, group) for group in recovery.members(codes, cells)]


def ore_columns(ore: Ore, ground: Ground, percents: Sequence[float] = ()) -> Columns:
    """The expected tonnes, grade and metal of the `ore`, the waste, and percentiles over the realizations."""
    tonnes = ore.tonnes.mean(axis=1)
    content = ore.metal.mean(axis=1)
    waste = ground.total - tonnes
    columns = {
        "tonnes": tonnes,
        "grade": content / np.where(tonnes > 0, tonnes, np.nan),
        "metal": content * ground.per_tonne,
        "waste_tonnes": np.where(waste > 1e-10 * ground.total, waste, 0),
    }
    if not percents:
        return columns
    # A realization without ore has no ore grade.
    pairs = zip(ore.band_tonnes, ore.band_metal, strict=True)
    grades = [metal[mass > 0] / mass[mass > 0] if mass.any() else [np.nan] for mass, metal in pairs]
    amounts = {"tonnes": ore.band_tonnes, "grade": grades, "metal": ore.band_metal * ground.per_tonne}
    for name, outcomes in amounts.items():
        band = np.transpose([np.percentile(outcome, percents) for outcome in outcomes])
        columns |= {f"{name}_p{percent:g}": values for percent, values in zip(percents, band, strict=True)}
    return columns


def compare_selection(
    options: Tonnage, blocks: Blocks, distribution: Distribution, cutoffs: Sequence[float], log: Log
) -> Table:
    """What grade control recovers, beside perfect selection and its own claim: Isaaks's equations 28 to 30."""
    truths = distribution.grades
    estimates = control_estimates(distribution)
    agreed = np.minimum(truths, estimates)  # It is above a cutoff where both are.

    def selected(ground: Ground, grades: Array, selection: Array) -> Columns:
        found = ore_columns(ground.selected(grades, selection, cutoffs), ground)
        return found | {"profit": found["metal"] - np.array(cutoffs) * found["tonnes"] * ground.per_tonne}

    def columns_of(ground: Ground) -> Columns:
        mined = selected(ground, truths, estimates)
        perfect = selected(ground, truths, truths)
        claimed = selected(ground, estimates, estimates)
        both = selected(ground, truths, agreed)
        columns = {"cutoff": np.array(cutoffs)} | mined
        for label, found in (("perfect", perfect), ("claimed", claimed)):
            columns |= {f"{label}_{name}": found[name] for name in ("tonnes", "grade", "metal", "profit")}
        for label, found in (("ore_loss", perfect), ("dilution", mined)):
            columns |= {f"{label}_{name}": found[name] - both[name] for name in ("tonnes", "metal")}
        misplaced = columns["ore_loss_tonnes"] + columns["dilution_tonnes"]
        columns["misclassified"] = misplaced / nan_if_zero(ground.total)
        columns["slope"] = recovery.pooled_slope(truths, estimates, ground.cells, ground.tonnes)
        return columns

    return tabulate(options, blocks, distribution, columns_of, log)
