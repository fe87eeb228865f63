"""Amounts of ore as the columns of a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pv_reserves import units
from pv_reserves.model.accounting.inventory import Inventory, Ore
from pv_reserves.runtime.compiled import Array

Columns = dict[str, Any]


def ore_columns(ore: Ore, inventory: Inventory, percents: Sequence[float] = (), total: float | None = None) -> Columns:
    """The expected tonnes, grades and metals of the `ore`, and percentiles over the realizations.

    The inventory gives the units. Given the `total` tonnes of the ground, the waste is listed too.
    """
    tonnes = ore.tonnes.mean(axis=1)
    per_tonne, _ = units.metal_of(inventory.distribution.unit)
    columns = {"tonnes": tonnes} | _expected(tonnes, ore.metal, per_tonne)
    if total is not None:
        columns["waste_tonnes"] = waste_tonnes(total, tonnes)
    columns |= _percentiles("tonnes", ore.band_tonnes, percents)
    columns |= _band(ore.band_tonnes, ore.band_metal, per_tonne, percents)
    for number, other in enumerate(inventory.others):
        per_tonne, _ = units.metal_of(other.unit)
        found = _expected(tonnes, ore.other_metal[..., number], per_tonne)
        found |= _band(ore.band_tonnes, ore.band_other_metal[..., number], per_tonne, percents)
        columns |= {f"{other.metal}_{name}": values for name, values in found.items()}
    return columns


def waste_tonnes(total: float, ore_tonnes: Array) -> Array:
    waste = total - ore_tonnes
    return np.where(waste > 1e-10 * total, waste, 0)


def unit_columns(inventory: Inventory) -> Columns:
    unit = inventory.distribution.unit
    columns = {"grade_unit": unit or "", "metal_unit": units.metal_of(unit)[1], "length_unit": inventory.length_unit}
    for other in inventory.others:
        columns[f"{other.metal}_grade_unit"] = other.unit or ""
        columns[f"{other.metal}_metal_unit"] = units.metal_of(other.unit)[1]
    return columns


def _expected(tonnes: Array, metal: Array, per_tonne: float) -> Columns:
    content = metal.mean(axis=1)
    return {"grade": content / np.where(tonnes > 0, tonnes, np.nan), "metal": content * per_tonne}


def _band(tonnes: Array, metal: Array, per_tonne: float, percents: Sequence[float]) -> Columns:
    grades = metal / np.where(tonnes > 0, tonnes, np.nan)  # A realization without ore has no ore grade.
    return _percentiles("grade", grades, percents) | _percentiles("metal", metal * per_tonne, percents)


def _percentiles(name: str, outcomes: Array, percents: Sequence[float]) -> Columns:
    """Of each row of `outcomes`, without those that are NaN."""
    if not percents:
        return {}
    band = np.full((len(percents), len(outcomes)), np.nan)
    counts = np.count_nonzero(~np.isnan(outcomes), axis=1)
    ascending = np.sort(outcomes, axis=1)
    # NumPy's own nanpercentile goes row by row, and a statement by bench has thousands.
    for count in np.unique(counts[counts > 0]):
        band[:, counts == count] = np.percentile(ascending[counts == count, :count], percents, axis=1)
    return {f"{name}_p{percent:g}": values for percent, values in zip(percents, band, strict=True)}
