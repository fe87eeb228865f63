"""The grade-tonnage tables of a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pv_reserves import units
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.file.schema import Study
from pv_reserves.study.stages.metals import Arrays
from pv_reserves.study.stages.methods import ESTIMATED


def tabulate(blocks: Any, density: float | str, arrays: Mapping[str, Arrays], cutoffs: Any) -> pd.DataFrame:
    """Make the grade-tonnage table of each method's array, and set the tables one below the other."""
    beyond = _tonnes_not_estimated(Blocks(blocks), density)
    tables = []
    for method, own in arrays.items():
        others = list(own.beside.values()) or None
        table = blocks.reserves.grade_tonnage(
            own.selected, cutoffs=cutoffs, density=density, proportion=ESTIMATED, other_grades=others
        )
        table["unestimated_tonnes"] += beyond
        table.insert(0, "method", method)
        tables.append(table)
    # Only some methods have a risk band or other grades, so the widest table sets the order of the columns.
    columns = max((list(table) for table in tables), key=len)
    return pd.concat(tables, ignore_index=True)[columns]


def _tonnes_not_estimated(blocks: Blocks, density: float | str) -> float:
    """The ground of the domain that is out of reach, which includes a part of each block at the edge of the reach."""
    share = blocks.proportions("domain" if "domain" in blocks else None) - blocks.proportions(ESTIMATED)
    metres = units.METRES[blocks.metadata["length_unit"] or "m"]
    return float(share @ blocks.densities(density, share > 0)) * blocks.grid.cell_volume * metres**3


def curve_cutoffs(study: Study, grades: Array) -> Array:
    """Choose the cutoffs of a curve: even steps over all but the highest grades, and the study's own cutoffs."""
    cutoffs = study.reserves.cutoffs
    low = min(0, *cutoffs)
    if np.nanmedian(grades) < 0:
        low = min(low, np.nanmin(grades))
    high = max(np.nanquantile(grades, 0.98), low + 1.1 * (max(cutoffs) - low))
    return np.union1d(np.linspace(low, high, 41), cutoffs)
