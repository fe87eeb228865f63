"""The estimates and distributions among which the explorer switches."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pv_reserves.checks import as_tuple
from pv_reserves.errors import DataWarning, InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._steps.parts import Part
from pv_reserves.geostats.reserves.recovery import ore_probability
from pv_reserves.model.accounting import Ledger, account
from pv_reserves.model.accounting.ledger import shared_band
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.classes import CLASS_GROUPS

WHOLE = ""
"""The name of the only part of a model without domains."""


class Method:
    """One method's results in some domains, which may share blocks.

    A block is drawn with the mixed grade of its parts. The tonnes come from each part's own distribution.
    """

    def __init__(self, parts: Mapping[str, Part]) -> None:
        self.parts = parts
        self._narrowed: dict[tuple[str | None, str | None], Method] = {}

    @property
    def distribution(self) -> Distribution:
        """That of the first part, which has the name and the unit of them all."""
        return next(iter(self.parts.values())).distribution

    @cached_property
    def tonnes(self) -> Array:
        return np.sum([part.tonnes for part in self.parts.values()], axis=0)

    @cached_property
    def known(self) -> Array:
        return self.tonnes > 0

    @cached_property
    def others(self) -> dict[str, "Method"]:
        """The other metals of the same ground."""
        metals = [other.metal for other in next(iter(self.parts.values())).others]
        return {
            metal: Method(
                {name: replace(one, distribution=one.others[n], others=()) for name, one in self.parts.items()}
            )
            for n, metal in enumerate(metals)
        }

    def within(self, domain: str | None, category: str | None) -> "Method":
        """The same results in one domain, or in some classes."""
        if domain is None and category is None:
            return self
        if (domain, category) not in self._narrowed:
            parts = {name: part for name, part in self.parts.items() if domain in (None, name)}
            if category is not None:
                codes = CLASS_GROUPS[category]
                parts = {name: part.within(np.isin(part.blocks["class"], codes)) for name, part in parts.items()}
            self._narrowed[domain, category] = Method(parts)
        return self._narrowed[domain, category]

    @property
    def realizations(self) -> int:
        """The number of joint realizations, which is zero for a method that has none."""
        is_joint = self.distribution.joint and (len(self.parts) == 1 or shared_band(self.parts.values()))
        return self.distribution.grades.shape[1] if is_joint else 0

    def describe(self, realization: int) -> str:
        """Say what `grades` gives."""
        if number := min(realization, self.realizations):
            return f"realization {number}"
        if _localized(next(iter(self.parts.values()))) is not None:
            return "localized"
        return "estimate" if self.distribution.is_single else "mean"

    def grades(self, realization: int) -> Array:
        """One grade for each block of the model. Realization 0 is the localized model, or else the mean."""
        number = min(realization, self.realizations)
        if number == 0:
            return self._summary
        return self._everywhere(lambda part, cells: part.distribution.grades[cells, number - 1])

    @cached_property
    def _summary(self) -> Array:
        def summary(part: Part, cells: Array) -> Array:
            name = _localized(part)
            return (part.distribution.means if name is None else part.blocks.scalars(name))[cells]

        return self._everywhere(summary)

    @cached_property
    def means(self) -> Array:
        return self._everywhere(lambda part, cells: part.distribution.means[cells])

    def probabilities(self, cells: Array, cutoff: float) -> Array:
        """The expected share of each of these blocks that is ore."""

        def probability(part: Part, own: Array) -> Array:
            selection = part.distribution.selection
            return ore_probability((part.distribution.grades if selection is None else selection)[own], cutoff)[0]

        return self._mixed(probability, cells)

    def spreads(self, cells: Array) -> Array:
        """The standard deviation of the grades that each of these blocks may have."""
        return self._mixed(lambda part, own: part.distribution.grades[own].std(axis=1), cells)

    def main_parts(self, cells: Array) -> Array:
        """The number of the part that has the most tonnes in each of these blocks."""
        return np.argmax([part.tonnes[cells] for part in self.parts.values()], axis=0)

    def classes(self, cells: Array) -> Array:
        return np.choose(self.main_parts(cells), [part.blocks["class"][cells] for part in self.parts.values()])

    def reserves(self, cutoffs: Any) -> Table:
        return Table.of(self._ledger(cutoffs).columns())

    def _ledger(self, cutoffs: Any) -> Ledger:
        return Ledger.joined([account(part, cutoffs) for part in self.parts.values()])

    def _everywhere(self, values_of: Callable[[Part, Array], Array]) -> Array:
        cells = np.flatnonzero(self.known)
        values = self._mixed(values_of, cells)
        everywhere = np.full(len(self.known), np.nan, np.result_type(values, np.float32))
        everywhere[cells] = values
        return everywhere

    def _mixed(self, values_of: Callable[[Part, Array], Array], cells: Array) -> Array:
        """Average a value over the parts of each of some known blocks, by their tonnes."""
        if len(self.parts) == 1 and len(cells):
            return values_of(next(iter(self.parts.values())), cells)
        content = np.zeros(len(cells))
        for part in self.parts.values():
            has_some = part.tonnes[cells] > 0
            if has_some.any():
                content[has_some] += values_of(part, cells[has_some]) * part.tonnes[cells[has_some]]
        return content / self.tonnes[cells]


def _localized(part: Part) -> str | None:
    names = (name for name in part.blocks.names if part.blocks.about(name).get("localizes") == part.distribution.name)
    return next(names, None)


def methods_of(blocks: Blocks, arrays: str | Sequence[str] | None, density: str | float) -> dict[str, Method]:
    """Label each array by the method that made it. If two share a method, all are labelled by their names."""
    names = list(as_tuple(arrays)) if arrays else list(blocks.estimates)
    if not names:
        raise InputError("The block model has no estimate or simulation. Name the arrays of grades to view.")
    if blocks.metadata["length_unit"] is None:
        message = "No unit of length is stated, so the tonnes assume metres. Give the block model a length_unit."
        warnings.warn(message, DataWarning, stacklevel=2)
    labels = [blocks.about(name).get("method", name) for name in names]
    if len(set(labels)) < len(labels):
        labels = names
    return {label: Method({WHOLE: Part.of(blocks, name, density)}) for label, name in zip(labels, names, strict=True)}
