"""What some blocks weigh and hold, and what of that is ore."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.reserves.weighing import Rock, weighed_recovery
from pv_reserves.model.accounting.density import Varying
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array

RISK_BAND = (10.0, 50.0, 90.0)

Same = TypeVar("Same", bound="Inventory")  # typing.Self needs Python 3.11, and ParaView 5.13 has 3.10.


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

    @classmethod
    def none(cls, cutoffs: int, components: int, other_grades: int) -> "Ore":
        main, others = np.zeros((cutoffs, components)), np.zeros((cutoffs, components, other_grades))
        return cls(main, main, others, main, main, others)

    def expected(self) -> "Ore":
        """The means over the components, as a single one."""
        return Ore(*(amount.mean(axis=1, keepdims=True) for amount in self))


@dataclass(frozen=True, eq=False)
class Inventory:
    """The grades and the tonnes of some `rows` of a block model."""

    distribution: Distribution
    rows: Array  # Each has tonnes and grades.
    tonnes: Array  # Of every block of the model, at the block's own density.
    varying: Varying | None
    others: tuple[Distribution, ...]  # The other grades, which are reported in the same ore.
    length_unit: str

    def within(self: Same, share: Array) -> Same:
        """A part of it. `share` is that of each block's counted ground, and not of the whole block."""
        return replace(self, rows=self.rows[share[self.rows] > 0], tonnes=self.tonnes * share)

    @property
    def band(self) -> tuple[float, ...]:
        """The percentiles that a table gets. Only joint realizations tell how a total can vary."""
        return RISK_BAND if self.distribution.joint and not self.distribution.is_single else ()

    @cached_property
    def total(self) -> float:
        """The expected tonnes."""
        if self.varying is None:
            return float(self.tonnes[self.rows].sum())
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
        rows = self.rows
        amounts = self.tonnes if self.varying is None else self._volumes
        if len(grades) < len(amounts):
            # All the ground has one distribution, so each of its classes counts as a block.
            grades = grades.reshape(-1, 1)
            rows, amounts = np.arange(len(grades)), np.full(len(grades), amounts[rows].sum() / len(grades))
        if self.varying is None and only is None and factors is None and not self.others:
            sums = np.array([recovery.recovery(grades, rows, amounts, cutoffs, selection)])
        else:
            rock_of = partial(self._rock, grades, selection, only, factors)
            sums = weighed_recovery(rock_of, rows, amounts, cutoffs, grades.shape[1])
        fixed, band = ((one[0], one[1], np.moveaxis(one[2:], 0, -1)) for one in (sums[0], sums[-1]))
        return Ore(*fixed, *band)

    @cached_property
    def _volumes(self) -> Array:
        assert self.varying is not None
        return self.tonnes / self.varying.expected

    def _rock(
        self, grades: Array, selection: Array | None, only: Array | None, factors: Array | None, rows: Array
    ) -> Rock:
        main = self.distribution.name
        held = {other.name: other.grades[rows] for other in self.others} | {main: grades[rows]}
        densities, by_mass = self._weigh(rows, held)
        if only is not None:
            densities = densities * only[rows]
        judged = by_mass if selection is None else self._weigh(rows, {main: selection[rows]})[1]
        others = [np.where(other.known[rows, None], by_mass[other.name], 0) for other in self.others]
        both = [densities] if factors is None else [densities, densities * factors[rows]]
        return Rock(both, judged[main], [by_mass[main], *others])

    def _weigh(self, rows: Array, grades: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        if self.varying is None:
            return np.ones_like(grades[self.distribution.name]), grades
        return self.varying.weigh(rows, grades)
