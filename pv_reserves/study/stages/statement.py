"""The resource statement: what the main method recovers, by domain and class, and also by bench and within a pit."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pv_reserves.filters._steps.parts import Part, benches_of
from pv_reserves.model.accounting import Ledger, Split, account
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.classes import CLASSES, MEASURED_AND_INDICATED, UNCLASSIFIED

TOTAL = "total"
IN_PIT = "in_pit"
AMOUNTS = ["tonnes", "grade", "metal"]
BAND = [f"{amount}_{edge}" for amount in AMOUNTS for edge in ("p10", "p90")]
COLUMNS = ["domain", "class", "cutoff", *AMOUNTS, *BAND, "method", "grade_unit", "metal_unit", "length_unit"]
OF_EACH_METAL = [column for column in COLUMNS if column.startswith(("grade", "metal"))]


class DomainLedger:
    """The ore of one domain by class, by bench and by side of the pit. Every table of a statement is made of it."""

    def __init__(self, part: Part, cutoffs: Sequence[float]) -> None:
        blocks = part.blocks
        classes = np.full(blocks.count, UNCLASSIFIED, object)
        if "class" in blocks:
            for label, code in CLASSES.items():
                classes[blocks["class"] == code] = label
        by: dict[str, Array | Split] = {"class": classes.astype(str), "bench": benches_of(blocks)}
        self.has_pit = IN_PIT in blocks
        if self.has_pit:
            by[IN_PIT] = Split(blocks.proportions(IN_PIT))
        self.ledger = account(part, cutoffs, by)
        # An empty class is listed, and so is ground without one, so that the classes add up to the whole.
        self.classes = {*(CLASSES if "class" in blocks else ()), *self.ledger.labels("class")}


class Statement:
    """The tables of one method's resources in some domains. A study without domains has the one domain 'total'."""

    def __init__(self, domains: Mapping[str, DomainLedger], method: str) -> None:
        self._method = method
        self.has_pit = all(domain.has_pit for domain in domains.values())
        self._ledgers = {name: domain.ledger for name, domain in domains.items()}
        self._ledgers[TOTAL] = Ledger.joined(list(self._ledgers.values()))
        self._classes = {name: domain.classes for name, domain in domains.items()}
        self._classes[TOTAL] = set().union(*self._classes.values())

    def whole(self, *, subtotal: bool = False) -> pd.DataFrame:
        """Tabulate all the ground. Only for a reader is there a `subtotal` of Measured and Indicated."""
        return self._joined([self._rows(name, [ledger], subtotal) for name, ledger in self._ledgers.items()])

    def in_pit(self, *, subtotal: bool = False) -> pd.DataFrame:
        ledgers = self._ledgers.items()
        return self._joined([self._rows(name, [ledger.where(IN_PIT, True)], subtotal) for name, ledger in ledgers])

    def by_bench(self) -> pd.DataFrame:
        """Tabulate each bench that has any ground, from the top down. A bench is named by the level of its floor."""
        benches = self._ledgers[TOTAL].labels("bench")
        tables = []
        for name, ledger in self._ledgers.items():
            table = self._rows(name, [ledger.where("bench", bench) for bench in benches], subtotal=False)
            table.insert(0, "bench", np.repeat(benches, len(table) // len(benches)))
            tables.append(table)
        return self._joined(tables).sort_values("bench", ascending=False, kind="stable", ignore_index=True)

    def _rows(self, domain: str, parts: Sequence[Ledger], subtotal: bool) -> pd.DataFrame:
        """Tabulate each class of some parts of a domain. A method without a risk band leaves those columns empty."""
        whole = self._ledgers[domain]
        groups = _class_groups(self._classes[domain], subtotal)
        table = pd.DataFrame(whole.columns([part.where("class", *own) for part in parts for own in groups.values()]))
        labels = np.tile(np.repeat(list(groups), len(whole.cutoffs)), len(parts))
        metals = [other.metal for other in whole.inventories[0].others]
        columns = COLUMNS + [f"{metal}_{column}" for metal in metals for column in OF_EACH_METAL]
        table["class"] = labels
        return table.assign(domain=domain, method=self._method).reindex(columns=columns)

    @staticmethod
    def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, ignore_index=True)


def _class_groups(present: set[str], subtotal: bool) -> dict[str, list[str]]:
    """List the classes of each row, in the order of a statement."""
    groups = {}
    for label in (*CLASSES, UNCLASSIFIED):
        if label in present:
            groups[label] = [label]
            if subtotal and label == "Indicated":
                groups[MEASURED_AND_INDICATED] = ["Measured", "Indicated"]
    return groups | {TOTAL: list(present)}
