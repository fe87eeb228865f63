"""Filters that read recoveries off a distribution per block, whichever method made it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pv_reserves import units
from pv_reserves.checks import FRACTION, POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number, NumberOrArray, Numbers, Switch, Text
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.geostats.reserves import recovery
from pv_reserves.runtime.compiled import Array

PERCENT = Limits(0, 100)
RISK_BAND = (10.0, 50.0, 90.0)


class ReadsDistribution(Filter):
    inputs = (BLOCKS,)
    array = ArrayName("A distribution per block, such as realizations, or a single estimate.")

    def _distribution(self, blocks: Blocks) -> Distribution:
        distribution = blocks.distribution(self.array)
        if distribution.about.get("support") == "point" and distribution.grades.shape[1] > 1:
            self._warn(
                f"{self.array!r} is at point support. It shows the selectivity of samples, which no mine achieves."
            )
        return distribution


class AddsArrays(Filter):
    prefix = Text("What the names of the new arrays start with. By default, the grade.", None)

    def _name(self, distribution: Distribution, what: str) -> str:
        return f"{self.prefix or distribution.grade}_{what}"


class MarkDistribution(Filter):
    """Say what the components of an array from elsewhere are, so that other filters can trust it."""

    inputs = (BLOCKS,)
    array = ArrayName("An array with several equally likely grades for each block.")
    joint = Switch("Whether each component is one realization of the whole model, and not a quantile of each block.")
    grade = Text("The name that results start with. By default, the array's.", None)
    support = Choice("What each value is the grade of.", ("block", "point"), "block")
    grade_unit = Choice("The unit of the grades.", units.METAL, None)

    def execute(self, blocks: Blocks) -> Blocks:
        distribution, result = blocks.distribution(self.array), blocks.copy()
        stated = {"grade": self.grade, "support": self.support, "unit": self.grade_unit}
        result.attributes.RemoveArray(self.array)
        about = distribution.inherited() | {key: value for key, value in stated.items() if value}
        result.add_distribution(self.array, distribution.grades, joint=self.joint, **about)
        return result


class Summarize(AddsArrays):
    """Add each block's mean (`<grade>_etype`), `<grade>_variance` and percentiles (`<grade>_p10`)."""

    inputs = (BLOCKS,)
    array = ArrayName("A distribution per block, such as realizations.")
    percentiles = Numbers("The percentiles to add, from 0 to 100.", RISK_BAND, PERCENT)

    def execute(self, blocks: Blocks) -> Blocks:
        distribution, result = blocks.distribution(self.array), blocks.copy()
        mean, variance, *percentiles = recovery.summaries(distribution.grades, self.percentiles)
        result.add(self._name(distribution, "etype"), mean, **distribution.inherited())
        result.add(self._name(distribution, "variance"), variance)
        for percent, values in zip(self.percentiles, percentiles, strict=True):
            result.add(self._name(distribution, f"p{percent:g}"), values, **distribution.inherited())
        return result


class OreProbability(ReadsDistribution, AddsArrays):
    """Add each block's probability of being ore (`<grade>_p_ore`), and its mean grade if it is (`<grade>_ore_grade`).

    These are equations 4 to 6 of McLennan and Deutsch. The ore grade is NaN where the probability is zero.
    """

    cutoff = Number("Ore is grade strictly above this.")

    def execute(self, blocks: Blocks) -> Blocks:
        distribution, result = self._distribution(blocks), blocks.copy()
        probability, grade = recovery.ore_probability(distribution.grades, self.cutoff, distribution.selection)
        result.add(self._name(distribution, "p_ore"), probability, cutoff=self.cutoff, probability=True)
        result.add(
            self._name(distribution, "ore_grade"), grade, cutoff=self.cutoff, unit=distribution.about.get("unit")
        )
        return result


class Tabulates(Filter):
    produces = Table
    cutoffs = Numbers("Ore is grade strictly above the cutoff.")
    density = NumberOrArray("In tonnes per cubic metre: a number, or the name of an array.", limits=POSITIVE)
    proportion = NumberOrArray(
        "The share of each block that counts. By default, the mask of the estimate.", None, FRACTION
    )
    by = Text("An array of labels, such as the domain or the mining stage, or 'bench'.", None)
    length_unit = Choice("The unit of the coordinates, if the block model does not state it.", units.METRES, None)
    grade_unit = Choice("The unit of the grade, if the block model does not state it.", units.METAL, None)

    def _tabulate(
        self,
        blocks: Blocks,
        distribution: Distribution,
        recover: Callable[[Array, Array], recovery.Recovery],
        percents: Sequence[float] = (),
    ) -> Table:
        """`recover` takes some blocks and the tonnes of all, and gives those blocks' ore."""

        def columns(cells: Array, tonnes: Array, per_tonne: float) -> dict[str, Any]:
            return self._columns(recover(cells, tonnes), tonnes[cells].sum(), per_tonne, percents)

        return self._by_group(blocks, distribution, columns)

    def _by_group(
        self, blocks: Blocks, distribution: Distribution, columns_of: Callable[[Array, Array, float], dict[str, Any]]
    ) -> Table:
        """`columns_of` takes some blocks, the tonnes of all, and the metal in a tonne of unit grade."""
        length_unit = combined_unit("unit of length", self.length_unit, blocks.metadata["length_unit"])
        if length_unit is None:
            self._warn(
                "No unit of length is stated, so the tonnes assume metres. State it with length_unit='m' or 'ft'."
            )
        grade_unit = combined_unit("unit of grade", self.grade_unit, distribution.about.get("unit"))
        per_tonne, metal_unit = units.METAL[grade_unit] if grade_unit else units.UNSTATED_METAL
        tonnes = self._tonnes(blocks, distribution, units.METRES[length_unit or "m"])

        parts = []
        for label, cells in self._groups(blocks, np.flatnonzero(tonnes > 0)):
            known = distribution.known[cells]
            columns = (
                label
                | columns_of(cells[known], tonnes, per_tonne)
                | {"unestimated_tonnes": tonnes[cells[~known]].sum()}
            )
            parts.append(np.broadcast_arrays(*columns.values()))
        table = dict(zip(columns, map(np.concatenate, zip(*parts, strict=True)), strict=True))
        return Table.of(
            table | {"grade_unit": grade_unit or "", "metal_unit": metal_unit, "length_unit": length_unit or "m"}
        )

    def _tonnes(self, blocks: Blocks, distribution: Distribution, metres: float) -> Array:
        share = blocks.proportions_for(distribution, self.proportion)
        if not share.any():
            raise InputError("The proportion is zero in every block. Check that its wireframe meets the block model.")
        counted = share > 0
        if missing := np.count_nonzero(counted & ~distribution.known):
            self._warn(
                f"{missing:,} of {counted.sum():,} blocks have no {distribution.name}, "
                "and count as neither ore nor waste."
            )
        if isinstance(self.density, str):
            counted &= distribution.known | np.isfinite(blocks.numbers(self.density))
        return share * blocks.densities(self.density, counted) * blocks.grid.cell_volume * metres**3

    def _groups(self, blocks: Blocks, cells: Array) -> list[tuple[dict[str, Any], Array]]:
        """Each group's label, as a column, and its blocks. A bench is labelled by the elevation of its floor."""
        if self.by is None:
            return [({}, cells)]
        if self.by == "bench" and "bench" not in blocks:
            grid = blocks.grid
            if abs(grid.direction[2, 2] - 1) > 1e-9:
                raise InputError(
                    "The block model is tilted, so its layers are not benches. Group by an array of labels."
                )
            labels, codes = grid.origin[2] + grid.size[2] * np.arange(grid.shape[2]), grid.indices()[:, 2]
        else:
            labels, codes = blocks.labels(self.by, cells)
        return [({self.by: labels[codes[group[0]]]}, group) for group in recovery.members(codes, cells)]

    def _columns(
        self, ore: recovery.Recovery, total: float, per_tonne: float, percents: Sequence[float]
    ) -> dict[str, Any]:
        tonnes, content = ore.tonnes.mean(axis=1), ore.metal.mean(axis=1)
        columns = {
            "cutoff": np.array(self.cutoffs),
            "tonnes": tonnes,
            "grade": content / np.where(tonnes > 0, tonnes, np.nan),
            "metal": content * per_tonne,
            "waste_tonnes": np.where(total - tonnes > 1e-10 * total, total - tonnes, 0),
        }
        if percents:
            # A realization without ore has no ore grade.
            grades = [
                metal[mass > 0] / mass[mass > 0] if mass.any() else [np.nan] for mass, metal in zip(*ore, strict=True)
            ]
            for name, outcomes in (("tonnes", ore.tonnes), ("grade", grades), ("metal", ore.metal * per_tonne)):
                band = np.transpose([np.percentile(outcome, percents) for outcome in outcomes])
                columns |= {f"{name}_p{percent:g}": values for percent, values in zip(percents, band, strict=True)}
        return columns


class GradeTonnage(Tabulates, ReadsDistribution):
    """Tabulate the expected `tonnes`, `grade` and `metal` above each `cutoff`, and the `waste_tonnes` below it.

    This is equation 7 of McLennan and Deutsch, for the whole model or for each group of blocks. Joint realizations also
    give percentiles, such as `tonnes_p10`, which one realization in ten falls below. Ground without a grade is neither
    ore nor waste, but `unestimated_tonnes`. Tonnes are metric, whatever the unit of length. Simulated
    grade control is selected on its estimates; all else is perfect selection.
    """

    percentiles = Numbers(
        "Of the risk band. By default 10, 50 and 90, if the array is joint realizations.", None, PERCENT
    )

    def execute(self, blocks: Blocks) -> Table:
        distribution = self._distribution(blocks)
        if self.percentiles:
            distribution.require_joint("A risk band")
        percents = self.percentiles or (RISK_BAND if distribution.joint and distribution.grades.shape[1] > 1 else ())
        return self._tabulate(
            blocks,
            distribution,
            lambda cells, tonnes: recovery.recovery(
                distribution.grades, cells, tonnes, self.cutoffs, distribution.selection
            ),
            percents,
        )
