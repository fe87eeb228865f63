"""The estimates and distributions among which the interactive scene switches."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pv_reserves.checks import as_tuple
from pv_reserves.errors import InputError
from pv_reserves.filters import GradeTonnage
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.steps.totals import Part, band_of, total_columns
from pv_reserves.runtime.compiled import Array


class Method:
    """One estimate or distribution of a block model. `others` has the array of each metal that goes with it."""

    def __init__(
        self, blocks: Blocks, array: str, density: str | float, others: Mapping[str, str] | None = None
    ) -> None:
        self._blocks = blocks
        self.distribution = blocks.distribution(array)
        self._tabulate = GradeTonnage(
            array=array, density=density, other_grades=list(others.values()) if others else None
        )
        self._tabulate.SetInputDataObject(0, blocks.vtk)
        self.others = {metal: Method(blocks, name, density) for metal, name in (others or {}).items()}

    @property
    def realizations(self) -> int:
        """The number of joint realizations, which is zero for a method that has none."""
        return self.distribution.grades.shape[1] if self.distribution.joint else 0

    def grades(self, realization: int) -> tuple[str, Array]:
        """Return one grade per block, after the words that describe it. Realization 0 is the method's summary."""
        number = min(realization, self.realizations)
        if number == 0:
            return self._summary
        return f"realization {number}", np.ascontiguousarray(self.distribution.grades[:, number - 1])

    @cached_property
    def _summary(self) -> tuple[str, Array]:
        for name in self._blocks.names:
            if self._blocks.about(name).get("localizes") == self.distribution.name:
                return "localized", self._blocks.scalars(name)
        description = "mean" if self.distribution.grades.shape[1] > 1 else "estimate"
        return description, self.distribution.means

    def reserves(self, cutoffs: Any) -> Table:
        self._tabulate.cutoffs = cutoffs
        return Table(self._tabulate())

    def in_block(self, cell: int) -> tuple[str, Array]:
        """Return the grades that one block may have, after the words that name the block."""
        return self._blocks.describe_block(cell), self.distribution.grades[cell]


class MethodInDomains(Method):
    """One method's results in several domains, which may share blocks.

    A block is drawn with the mixed grade of its parts. The tonnes come from each part's own distribution.
    """

    def __init__(
        self, joined: Blocks, grade: str, array: str, domains: Mapping[str, Part], others: Mapping[str, str]
    ) -> None:
        self._blocks = joined
        mixed = joined.distribution(array)
        self.distribution = mixed._replace(about=mixed.about | {"grade": grade})
        self._names = list(domains)
        self._parts = list(domains.values())
        self._masses = np.array([part.tonnes for part in self._parts])
        self.others = {}
        for number, (metal, name) in enumerate(others.items()):
            own = {key: part._replace(distribution=part.others[number], others=()) for key, part in domains.items()}
            self.others[metal] = MethodInDomains(joined, metal, name, own, {})

    @property
    def realizations(self) -> int:
        return self._parts[0].distribution.grades.shape[1] if band_of(self._parts) else 0

    def grades(self, realization: int) -> tuple[str, Array]:
        number = min(realization, self.realizations)
        if number == 0:
            description = "estimate" if self._parts[0].distribution.is_single else "localized"
            return f"{description}, all domains", self.distribution.means
        grades = np.nan_to_num([part.distribution.grades[:, number - 1] for part in self._parts])
        mass = self._masses.sum(axis=0)
        mixed = (grades * self._masses).sum(axis=0) / np.where(mass > 0, mass, np.nan)
        return f"realization {number}, all domains", mixed

    def reserves(self, cutoffs: Any) -> Table:
        return Table.of(total_columns([part.ore(cutoffs) for part in self._parts], self._parts, cutoffs))

    def in_block(self, cell: int) -> tuple[str, Array]:
        """Return the grades of the domain that has the most tonnes in the block."""
        main = int(np.argmax(self._masses[:, cell]))
        block = self._blocks.describe_block(cell)
        if self._masses[main, cell] == 0:
            return block, self.distribution.grades[cell]
        return f"{block} in {self._names[main]}", self._parts[main].distribution.grades[cell]


def methods_of(blocks: Blocks, arrays: str | Sequence[str] | None, density: str | float) -> dict[str, Method]:
    """Label each array by the method that made it. If two share a method, all are labelled by their names."""
    names = list(as_tuple(arrays)) if arrays else list(blocks.estimates)
    if not names:
        raise InputError("The block model has no estimate or simulation. Name the arrays of grades to view.")
    labels = [blocks.about(name).get("method", name) for name in names]
    if len(set(labels)) < len(labels):
        labels = names
    return {label: Method(blocks, name, density) for label, name in zip(labels, names, strict=True)}
