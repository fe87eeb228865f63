"""The estimates and distributions among which the explorer switches."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.checks import as_tuple
from pv_reserves.errors import DataWarning, InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._steps.parts import Part
from pv_reserves.geostats.reserves.recovery import ore_probability
from pv_reserves.model.accounting import Ledger, account
from pv_reserves.model.accounting.ledger import shared_band
from pv_reserves.model.blocks import Layout
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.classes import CLASS_GROUPS

WHOLE = ""
"""The name of the only part of a model without domains."""


class _Piece(NamedTuple):
    """What one part has of some blocks."""

    name: str
    part: Part
    own: Array  # The rows of the part's own arrays.
    places: Array  # Where each of those is among the blocks that were asked for.


class Method:
    """One method's results in some domains, which may share blocks.

    A block is drawn with the mixed grade of its parts. The tonnes come from each part's own distribution. The parts
    share a grid, but each may list other cells of it. The method's own rows are those of its `layout`.
    """

    def __init__(self, parts: Mapping[str, Part]) -> None:
        self.parts = parts
        self._narrowed: dict[tuple[str | None, str | None], Method] = {}

    @property
    def distribution(self) -> Distribution:
        """That of the first part, which has the name and the unit of them all."""
        return next(iter(self.parts.values())).distribution

    @cached_property
    def layout(self) -> Layout:
        """The blocks in which any part has tonnes."""
        return union_of([part.blocks.layout.taken(part.rows) for part in self.parts.values()])

    @cached_property
    def _rows_of_parts(self) -> list[Array]:
        """For each part, the row of the method that each of its `rows` is in."""
        return [self.layout.rows_of(part.blocks.layout.cells_of(part.rows)) for part in self.parts.values()]

    @cached_property
    def tonnes(self) -> Array:
        tonnes = np.zeros(self.layout.count)
        for part, rows in zip(self.parts.values(), self._rows_of_parts, strict=True):
            tonnes[rows] += part.tonnes[part.rows]
        return tonnes

    def row_of(self, cell: int) -> int | None:
        """The row of a cell of the grid, if it is estimated."""
        row = int(self.layout.rows_of(np.array([cell]))[0])
        return None if row < 0 else row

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
        """One grade for each row. Realization 0 is the localized model, or else the mean."""
        number = min(realization, self.realizations)
        if number == 0:
            return self._summary
        return self._mixed(lambda part, own: part.distribution.grades[own, number - 1])

    @cached_property
    def _summary(self) -> Array:
        def summary(part: Part, own: Array) -> Array:
            name = _localized(part)
            return (part.distribution.means if name is None else part.blocks.scalars(name))[own]

        return self._mixed(summary)

    @cached_property
    def means(self) -> Array:
        return self._mixed(lambda part, own: part.distribution.means[own])

    def probabilities(self, rows: Array, cutoff: float) -> Array:
        """The expected share of each of these distinct blocks that is ore."""
        return self._mixed(lambda part, own: probabilities_in(part, own, cutoff), rows)

    def spreads(self, rows: Array) -> Array:
        """The standard deviation of the grades that each of these distinct blocks may have."""
        return self._mixed(lambda part, own: part.distribution.grades[own].std(axis=1), rows)

    def classes(self, rows: Array) -> Array:
        """The class of each of these distinct blocks, in the part that has the most tonnes in it."""
        classes, most = np.zeros(len(rows), int), np.zeros(len(rows))
        for _, part, own, places in self._pieces(rows):
            heavier = part.tonnes[own] > most[places]
            most[places[heavier]] = part.tonnes[own[heavier]]
            classes[places[heavier]] = np.nan_to_num(part.blocks["class"][own[heavier]])
        return classes

    def parts_in(self, row: int) -> dict[str, int]:
        """The parts that have tonnes in a block, each with its own row for that block."""
        return {piece.name: int(piece.own[0]) for piece in self._pieces(np.array([row]))}

    def main_part(self, row: int) -> tuple[str, int]:
        """The part that has the most tonnes in a block, and its own row for that block."""
        return max(self.parts_in(row).items(), key=lambda found: self.parts[found[0]].tonnes[found[1]])

    def reserves(self, cutoffs: Any) -> Table:
        return Table.of(self._ledger(cutoffs).columns())

    def _ledger(self, cutoffs: Any) -> Ledger:
        return Ledger.joined([account(part, cutoffs) for part in self.parts.values()])

    def _pieces(self, rows: Array) -> Iterator[_Piece]:
        """Find some distinct rows in each part that has any of them."""
        place_of_row = np.full(self.layout.count, -1)
        place_of_row[rows] = np.arange(len(rows))
        for (name, part), of_part in zip(self.parts.items(), self._rows_of_parts, strict=True):
            places = place_of_row[of_part]
            wanted = places >= 0
            if wanted.any():
                yield _Piece(name, part, part.rows[wanted], places[wanted])

    def _mixed(self, values_of: Callable[[Part, Array], Array], rows: Array | None = None) -> Array:
        """Average a value over the parts of each of some distinct rows, or of all, by their tonnes.

        The result has the precision of the values, in which the accounting compares them with a cutoff.
        """
        rows = np.arange(self.layout.count) if rows is None else rows
        content, precision = np.zeros(len(rows)), np.dtype(np.float32)
        for _, part, own, places in self._pieces(rows):
            values = values_of(part, own)
            content[places] += values * (part.tonnes[own] / self.tonnes[rows[places]])
            precision = np.result_type(precision, values)
        return content.astype(precision, copy=False)


def union_of(layouts: Sequence[Layout]) -> Layout:
    """The cells that any of some layouts of one grid has."""
    if len(layouts) == 1:
        return layouts[0]
    cells = np.sort(np.concatenate([layout.cells for layout in layouts]), kind="stable")
    return Layout(layouts[0].grid, cells[np.diff(cells, prepend=-1) > 0])


def probabilities_in(part: Part, rows: Array, cutoff: float) -> Array:
    """The expected share that is ore, of each of some of a part's own rows."""
    selection = part.distribution.selection
    return ore_probability((part.distribution.grades if selection is None else selection)[rows], cutoff)[0]


def _localized(part: Part) -> str | None:
    names = (name for name in part.blocks.names if part.blocks.about(name).localizes == part.distribution.name)
    return next(names, None)


def methods_of(blocks: Blocks, arrays: str | Sequence[str] | None, density: str | float) -> dict[str, Method]:
    """Label each array by the method that made it. If two share a method, all are labelled by their names."""
    names = list(as_tuple(arrays)) if arrays else list(blocks.estimates)
    if not names:
        raise InputError("The block model has no estimate or simulation. Name the arrays of grades to view.")
    if blocks.metadata["length_unit"] is None:
        message = "No unit of length is stated, so the tonnes assume metres. Give the block model a length_unit."
        warnings.warn(message, DataWarning, stacklevel=2)
    labels = [blocks.about(name).method or name for name in names]
    if len(set(labels)) < len(labels):
        labels = names
    return {label: Method({WHOLE: Part.of(blocks, name, density)}) for label, name in zip(labels, names, strict=True)}
