"""The ore of each group of blocks, in each realization, from which any total and its band follow."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.geostats.reserves.recovery import members
from pv_reserves.model.accounting.columns import Columns, ore_columns, unit_columns
from pv_reserves.model.accounting.inventory import Inventory, Ore
from pv_reserves.runtime.compiled import Array


class Split(NamedTuple):
    """A boundary that passes through blocks. So much of each one's counted ground is True, and the rest is False."""

    share: Array


Grouping = Mapping[str, Array | Split]
"""For each thing to report by, such as the class or the pit, the label of each block."""


class Entry(NamedTuple):
    labels: dict[str, Any]
    ore: Ore


def groups_of(inventory: Inventory, by: Grouping) -> Iterator[tuple[dict[str, Any], Inventory]]:
    """Divide an inventory by all the labels at once. Groups come in the order of their labels, and none is empty."""
    splits = {name: labels.share for name, labels in by.items() if isinstance(labels, Split)}
    labelled = {name: labels for name, labels in by.items() if not isinstance(labels, Split)}
    codes = np.zeros(len(inventory.tonnes), np.int64)
    for labels in labelled.values():
        distinct, own = np.unique(labels[inventory.rows], return_inverse=True)
        codes[inventory.rows] = codes[inventory.rows] * len(distinct) + own
    for sides in product((True, False), repeat=len(splits)):
        part = inventory
        for share, side in zip(splits.values(), sides, strict=True):
            part = part.within(share if side else 1 - share)
        for rows in members(codes, part.rows):
            of_group = {name: labels[rows[0]] for name, labels in labelled.items()}
            yield of_group | dict(zip(splits, sides, strict=True)), replace(part, rows=rows)


def shared_band(inventories: Collection[Inventory]) -> tuple[float, ...]:
    """The percentiles that a total gets. All its parts must have the same number of joint realizations."""
    kinds = {(one.band, one.distribution.grades.shape[1]) for one in inventories}
    return next(iter(inventories)).band if len(kinds) == 1 else ()


def account(inventory: Inventory, cutoffs: Sequence[float] | Array, by: Grouping | None = None) -> "Ledger":
    """Find the tonnes and metal above each cutoff, for each group and realization, in one pass over the blocks."""
    limits = tuple(map(float, cutoffs))
    entries = tuple(Entry(labels, group.above(limits)) for labels, group in groups_of(inventory, by or {}))
    return Ledger((inventory,), limits, entries)


@dataclass(frozen=True, eq=False)
class Ledger:
    inventories: tuple[Inventory, ...]
    cutoffs: tuple[float, ...]
    entries: tuple[Entry, ...]

    @classmethod
    def joined(cls, ledgers: Collection["Ledger"]) -> "Ledger":
        """Put together those of several parts of a deposit, such as its domains, which have the same cutoffs."""
        inventories = tuple(inventory for ledger in ledgers for inventory in ledger.inventories)
        if len({tuple((other.metal, other.unit) for other in one.others) for one in inventories}) > 1:
            raise InputError("The parts have different other grades. Give each the same, in the same order and units.")
        entries = tuple(entry for ledger in ledgers for entry in ledger.entries)
        return cls(inventories, next(iter(ledgers)).cutoffs, entries)

    @property
    def band(self) -> tuple[float, ...]:
        return shared_band(self.inventories)

    def labels(self, name: str) -> list[Any]:
        """The labels of one grouping that any ground has, in increasing order."""
        return sorted({entry.labels[name] for entry in self.entries})

    def where(self, name: str, *labels: Any) -> "Ledger":
        """Only the ground that has one of these labels."""
        return replace(self, entries=tuple(entry for entry in self.entries if entry.labels[name] in labels))

    @property
    def ore(self) -> Ore:
        """The sum of the entries. Percentiles do not add up, so each realization is summed, if there is a band."""
        first = self.inventories[0]
        has_band = bool(self.band)
        nothing = Ore.none(len(self.cutoffs), first.distribution.grades.shape[1] if has_band else 1, len(first.others))
        ores = [entry.ore if has_band else entry.ore.expected() for entry in self.entries]
        return Ore(*(np.sum(amounts, axis=0) for amounts in zip(nothing, *ores, strict=True)))

    def columns(self, parts: Sequence["Ledger"] | None = None) -> Columns:
        """A row for each cutoff, with the tonnes, grades and metals, their band and their units.

        Given `parts` that `where` has taken from this ledger, their rows follow one another in place of its own.
        """
        parts = [self] if parts is None else parts
        ore = Ore(*map(np.concatenate, zip(*(part.ore for part in parts), strict=True)))
        first = self.inventories[0]
        return {"cutoff": np.tile(self.cutoffs, len(parts))} | ore_columns(ore, first, self.band) | unit_columns(first)
