"""The resource statement: what the main method recovers, by domain and class, and also by bench and within a pit."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pv_reserves.filters._steps.tonnage import Ore
from pv_reserves.filters._steps.totals import Part, total_columns
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.classes import CLASSES, MEASURED_AND_INDICATED, UNCLASSIFIED

TOTAL = "total"

AMOUNTS = ["tonnes", "grade", "metal"]
BAND = [f"{amount}_{edge}" for amount in AMOUNTS for edge in ("p10", "p90")]
COLUMNS = ["domain", "class", "cutoff", *AMOUNTS, *BAND, "method", "grade_unit", "metal_unit", "length_unit"]
OF_EACH_METAL = [column for column in COLUMNS if column.startswith(("grade", "metal"))]


class Statement:
    """The tables of one method's resources in some domains. A study without domains has the one domain 'total'."""

    def __init__(self, domains: Mapping[str, Part], method: str, cutoffs: Sequence[float]) -> None:
        self._domains = domains
        self._method = method
        self._cutoffs = cutoffs
        self._blocks = next(iter(domains.values())).blocks
        self._classes = {name: _classes_of(part) for name, part in domains.items()}

    @property
    def has_pit(self) -> bool:
        return "in_pit" in self._blocks

    def whole(self, *, subtotal: bool = False) -> pd.DataFrame:
        """Tabulate all the ground. Only for a reader is there a `subtotal` of Measured and Indicated."""
        return self._table(self._rows(self._domains, subtotal))

    def in_pit(self, *, subtotal: bool = False) -> pd.DataFrame:
        inside = {name: part.within(part.blocks.proportions("in_pit")) for name, part in self._domains.items()}
        return self._table(self._rows(inside, subtotal))

    def by_bench(self) -> pd.DataFrame:
        """Tabulate each bench that has any ground, from the top down. A bench is named by the level of its floor."""
        grid = self._blocks.grid
        layers = grid.indices()[:, 2]
        occupied = np.unique(np.concatenate([layers[part.tonnes > 0] for part in self._domains.values()]))
        tables = []
        for layer in occupied[::-1]:
            on_bench = {name: part.within(layers == layer) for name, part in self._domains.items()}
            table = self._table(self._rows(on_bench, subtotal=False))
            table.insert(0, "bench", grid.origin[2] + grid.size[2] * layer)
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    def _rows(self, domains: Mapping[str, Part], subtotal: bool) -> list[pd.DataFrame]:
        ores: dict[tuple[str, str], Ore] = {}
        for name, part in domains.items():
            for label, members in self._classes[name].items():
                ores[name, label] = part.within(members).ore(self._cutoffs)

        rows = []
        for domain, names in _with_total(list(domains)).items():
            for label, labels in _class_groups({label for name, label in ores if name in names}, subtotal).items():
                chosen = [ore for key, ore in ores.items() if key[0] in names and key[1] in labels]
                columns = total_columns(chosen, [domains[name] for name in names], self._cutoffs)
                rows.append(pd.DataFrame({"domain": domain, "class": label, "method": self._method} | columns))
        return rows

    def _table(self, rows: list[pd.DataFrame]) -> pd.DataFrame:
        """Join rows. A method without a risk band leaves those columns empty."""
        metals = [other.metal for other in next(iter(self._domains.values())).others]
        columns = COLUMNS + [f"{metal}_{column}" for metal in metals for column in OF_EACH_METAL]
        return pd.concat(rows, ignore_index=True).reindex(columns=columns)


def _classes_of(part: Part) -> dict[str, Array]:
    """Find the blocks of each class. Ground without a class is listed too, so that the classes add up to the whole."""
    if "class" not in part.blocks:
        return {UNCLASSIFIED: part.tonnes > 0}
    codes = part.blocks["class"]
    classes = {label: codes == code for label, code in CLASSES.items()}
    others = (part.tonnes > 0) & ~np.isin(codes, list(CLASSES.values()))
    if others.any():
        classes[UNCLASSIFIED] = others
    return classes


def _with_total(names: list[str]) -> dict[str, list[str]]:
    """List the domains of each row. If the only domain is called 'total', it is listed once."""
    return {name: [name] for name in names} | {TOTAL: names}


def _class_groups(present: set[str], subtotal: bool) -> dict[str, list[str]]:
    """List the classes of each row, in the order of a statement."""
    groups = {}
    for label in (*CLASSES, UNCLASSIFIED):
        if label in present:
            groups[label] = [label]
            if subtotal and label == "Indicated":
                groups[MEASURED_AND_INDICATED] = ["Measured", "Indicated"]
    return groups | {TOTAL: list(present)}
