"""From grades per block to a table of tonnes and metal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from pv_reserves import units
from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import Choice, NumberOrArray, Text
from pv_reserves.filters._steps.density import ByGrade, Varying, mean_densities, simulated_density, varying_density
from pv_reserves.filters._steps.distributions import control_estimates
from pv_reserves.filters._steps.other_grades import other_grades_of
from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.reserves.weighing import Rock, weighed_recovery
from pv_reserves.model.distributions import Distribution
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
    """Tonnes and tonnes x grade above each cutoff, as (cutoff, component). The other grades add a last axis.

    The first three are those of the ground as it is reported, and give the expected amounts. The last three also have
    the ground that each realization gains or loses at an uncertain boundary, and give the percentiles.
    """

    tonnes: Array
    metal: Array
    other_metal: Array
    band_tonnes: Array
    band_metal: Array
    band_other_metal: Array


@dataclass(frozen=True)
class Ground:
    """The blocks that one part of a table reports."""

    distribution: Distribution
    cells: Array
    tonnes: Array  # of every block of the model, at the block's own density
    varying: Varying | None
    per_tonne: float = 1.0  # the metal in one tonne of unit grade
    others: tuple[Distribution, ...] = ()

    @cached_property
    def total(self) -> float:
        """The expected tonnes."""
        if self.varying is None:
            return float(self.tonnes[self.cells].sum())
        return float(replace(self, others=()).selected(self.distribution.grades, None, [-np.inf]).tonnes.mean())

    def above(self, cutoffs: Sequence[float], only: Array | None = None) -> Ore:
        """What the distribution recovers above each cutoff, of all its grades or `only` of those that are marked."""
        found = self.distribution
        return self._recovered(found.grades, found.selection, cutoffs, only, found.factors)

    def selected(self, grades: Array, selection: Array | None, cutoffs: Sequence[float]) -> Ore:
        """What is recovered of the `grades` where the `selection` is above each cutoff, within a fixed boundary."""
        return self._recovered(grades, selection, cutoffs, None, None)

    def _recovered(
        self,
        grades: Array,
        selection: Array | None,
        cutoffs: Sequence[float],
        only: Array | None,
        factors: Array | None,
    ) -> Ore:
        """`only` multiplies the tonnes of each grade, and for the band the `factors` do so too."""
        cells = self.cells
        amounts = self.tonnes if self.varying is None else self._volumes
        if len(grades) < len(amounts):
            # All the ground has one distribution, so each of its classes counts as a block.
            grades = grades.reshape(-1, 1)
            cells, amounts = np.arange(len(grades)), np.full(len(grades), amounts[cells].sum() / len(grades))
        if self.varying is None and only is None and factors is None and not self.others:
            sums = np.array([recovery.recovery(grades, cells, amounts, cutoffs, selection)])
        else:
            rock_of = partial(self._rock, grades, selection, only, factors)
            sums = weighed_recovery(rock_of, cells, amounts, cutoffs, grades.shape[1])
        fixed, band = ((one[0], one[1], np.moveaxis(one[2:], 0, -1)) for one in (sums[0], sums[-1]))
        return Ore(*fixed, *band)

    @cached_property
    def _volumes(self) -> Array:
        assert self.varying is not None
        return self.tonnes / self.varying.expected

    def _rock(
        self, grades: Array, selection: Array | None, only: Array | None, factors: Array | None, cells: Array
    ) -> Rock:
        main = self.distribution.name
        held = {other.name: other.grades[cells] for other in self.others} | {main: grades[cells]}
        densities, by_mass = self._weigh(cells, held)
        if only is not None:
            densities = densities * only[cells]
        judged = by_mass if selection is None else self._weigh(cells, {main: selection[cells]})[1]
        others = [np.where(other.known[cells, None], by_mass[other.name], 0) for other in self.others]
        both = [densities] if factors is None else [densities, densities * factors[cells]]
        return Rock(both, judged[main], [by_mass[main], *others])

    def _weigh(self, cells: Array, grades: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        if self.varying is None:
            return np.ones_like(grades[self.distribution.name]), grades
        return self.varying.weigh(cells, grades)


def _tonnes(blocks: Blocks, distribution: Distribution, density: str | float, share: Array, length_unit: str) -> Array:
    """The tonnes of each block that has a share, and a grade or a density."""
    counted = share > 0
    if isinstance(density, str):
        simulated = simulated_density(blocks, distribution, density)
        counted &= distribution.known | (np.isfinite(blocks.numbers(density)) if simulated is None else simulated.known)
    densities = mean_densities(blocks, distribution, density, counted)
    return share * densities * blocks.grid.cell_volume * units.METRES[length_unit] ** 3


def tabulate(
    options: Tonnage,
    blocks: Blocks,
    distribution: Distribution,
    columns_of: Callable[[Ground], Columns],
    log: Log,
    other_grades: Sequence[str] | None = None,
) -> Table:
    """The rows that `columns_of` gives for each group of blocks, with the unestimated tonnes and the units."""
    length_unit = combined_unit("unit of length", options.length_unit, blocks.metadata["length_unit"])
    if length_unit is None:
        log.warn("No unit of length is stated, so the tonnes assume metres. State it with length_unit='m' or 'ft'.")
        length_unit = "m"
    grade_unit = combined_unit("unit of grade", options.grade_unit, distribution.unit)
    per_tonne, _ = units.metal_of(grade_unit)
    tonnes = _tonnes(blocks, distribution, options.density, _share(options, blocks, distribution, log), length_unit)
    others = other_grades_of(blocks, distribution, other_grades, tonnes > 0)
    varying = varying_density(blocks, distribution, options.density, others)
    if isinstance(varying, ByGrade):
        log.record(density_follows=varying.followed.grade)

    parts = []
    for label, cells in _groups(blocks, options.by, np.flatnonzero(tonnes > 0)):
        known = distribution.known[cells]
        columns = label | columns_of(Ground(distribution, cells[known], tonnes, varying, per_tonne, others))
        columns["unestimated_tonnes"] = tonnes[cells[~known]].sum()
        parts.append(dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True)))
    return Table.of(end_to_end(parts) | unit_columns(grade_unit, length_unit, others))


def unit_columns(grade_unit: str | None, length_unit: str, others: Sequence[Distribution]) -> Columns:
    columns = {"grade_unit": grade_unit or "", "metal_unit": units.metal_of(grade_unit)[1], "length_unit": length_unit}
    for other in others:
        columns[f"{other.metal}_grade_unit"] = other.unit or ""
        columns[f"{other.metal}_metal_unit"] = units.metal_of(other.unit)[1]
    return columns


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
    """The expected tonnes, grades and metals of the `ore`, the waste, and percentiles over the realizations."""
    tonnes = ore.tonnes.mean(axis=1)
    waste = ground.total - tonnes
    columns = {"tonnes": tonnes} | _expected(tonnes, ore.metal, ground.per_tonne)
    columns["waste_tonnes"] = np.where(waste > 1e-10 * ground.total, waste, 0)
    columns |= _percentiles("tonnes", ore.band_tonnes, percents)
    columns |= _band(ore.band_tonnes, ore.band_metal, ground.per_tonne, percents)
    for number, other in enumerate(ground.others):
        per_tonne, _ = units.metal_of(other.unit)
        found = _expected(tonnes, ore.other_metal[..., number], per_tonne)
        found |= _band(ore.band_tonnes, ore.band_other_metal[..., number], per_tonne, percents)
        columns |= {f"{other.metal}_{name}": values for name, values in found.items()}
    return columns


def _expected(tonnes: Array, metal: Array, per_tonne: float) -> Columns:
    content = metal.mean(axis=1)
    return {"grade": content / np.where(tonnes > 0, tonnes, np.nan), "metal": content * per_tonne}


def _band(tonnes: Array, metal: Array, per_tonne: float, percents: Sequence[float]) -> Columns:
    # A realization without ore has no ore grade.
    pairs = zip(tonnes, metal, strict=True)
    grades = [content[mass > 0] / mass[mass > 0] if mass.any() else [np.nan] for mass, content in pairs]
    return _percentiles("grade", grades, percents) | _percentiles("metal", metal * per_tonne, percents)


def _percentiles(name: str, outcomes: Any, percents: Sequence[float]) -> Columns:
    if not percents:
        return {}
    band = np.transpose([np.percentile(outcome, percents) for outcome in outcomes])
    return {f"{name}_p{percent:g}": values for percent, values in zip(percents, band, strict=True)}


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
