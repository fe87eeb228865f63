"""From grades per block to a table of tonnes and metal."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pv_reserves import units
from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import Choice, NumberOrArray, Text
from pv_reserves.filters._steps.distributions import control_estimates
from pv_reserves.filters._steps.parts import Part, benches_of
from pv_reserves.geostats.reserves import recovery
from pv_reserves.model.accounting import Columns, Inventory
from pv_reserves.model.accounting.columns import ore_columns, unit_columns
from pv_reserves.model.accounting.density import ByGrade
from pv_reserves.model.accounting.ledger import Grouping, groups_of
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.tasks import end_to_end


class Tonnage(Group):
    """What turns blocks into tonnes, and how the table is broken down."""

    density = NumberOrArray("In tonnes per cubic metre: a number, or the name of an array.", limits=POSITIVE)
    proportion = common.PROPORTION
    by = Text("An array of labels to report by, such as the domain or the mining stage; or 'bench'.", None)
    length_unit = common.LENGTH_UNIT
    grade_unit = Choice("The unit of the grade, if the block model does not state it.", units.METAL, None)


def tabulate(
    options: Tonnage,
    blocks: Blocks,
    distribution: Distribution,
    columns_of: Callable[[Inventory], Columns],
    log: Log,
    other_grades: Sequence[str] | None = None,
) -> Table:
    """The rows that `columns_of` gives for each group of blocks, with the unestimated tonnes and the units."""
    length_unit = combined_unit("unit of length", options.length_unit, blocks.metadata["length_unit"])
    if length_unit is None:
        log.warn("No unit of length is stated, so the tonnes assume metres. State it with length_unit='m' or 'ft'.")
        length_unit = "m"
    grade_unit = combined_unit("unit of grade", options.grade_unit, distribution.unit)
    distribution = distribution._replace(about=distribution.about.but(unit=grade_unit))

    share = _share(options, blocks, distribution, log)
    whole = Part.in_share(blocks, distribution, share, options.density, other_grades, length_unit)
    if isinstance(whole.varying, ByGrade):
        log.record(density_follows=whole.varying.followed.grade)
    # A group that has only unestimated ground gets its rows too.
    with_tonnes = replace(whole, rows=np.flatnonzero(whole.tonnes > 0))
    tables = []
    for labels, group in groups_of(with_tonnes, _grouping(blocks, options.by, with_tonnes.rows)):
        known = distribution.known[group.rows]
        columns = labels | columns_of(replace(group, rows=group.rows[known]))
        columns["unestimated_tonnes"] = group.tonnes[group.rows[~known]].sum()
        tables.append(dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True)))
    return Table.of(end_to_end(tables) | unit_columns(whole))


def _share(options: Tonnage, blocks: Blocks, distribution: Distribution, log: Log) -> Array:
    share = blocks.proportions_for(distribution, options.proportion)
    if not share.any():
        raise InputError("The proportion is zero in every block. Check that its wireframe meets the block model.")
    counted = share > 0
    missing = np.count_nonzero(counted & ~distribution.known)
    if missing:
        log.warn(
            f"{missing:,} of {counted.sum():,} blocks have no {distribution.name}, and count as neither ore nor waste."
        )
    return share


def _grouping(blocks: Blocks, by: str | None, rows: Array) -> Grouping:
    """The label of each block. A bench is labelled by the elevation of its floor."""
    if by is None:
        return {}
    if by == "bench" and "bench" not in blocks:
        if abs(blocks.grid.direction[2, 2] - 1) > 1e-9:
            raise InputError("The block model is tilted, so its layers are not benches. Group by an array of labels.")
        return {by: benches_of(blocks)}
    labels, codes = blocks.labels(by, rows)
    return {by: labels[codes]}


def curve_columns(inventory: Inventory, cutoffs: Sequence[float], percents: Sequence[float] = ()) -> Columns:
    """The ore and the waste at each cutoff."""
    return {"cutoff": np.array(cutoffs)} | ore_columns(inventory.above(cutoffs), inventory, percents, inventory.total)


def compare_selection(
    options: Tonnage, blocks: Blocks, distribution: Distribution, cutoffs: Sequence[float], log: Log
) -> Table:
    """What grade control recovers, beside perfect selection and its own claim: Isaaks's equations 28 to 30."""
    truths = distribution.grades
    estimates = control_estimates(distribution)
    agreed = np.minimum(truths, estimates)  # It is above a cutoff where both are.

    def selected(group: Inventory, grades: Array, selection: Array) -> Columns:
        found = ore_columns(group.selected(grades, selection, cutoffs), group, total=group.total)
        per_tonne, _ = units.metal_of(group.distribution.unit)
        return found | {"profit": found["metal"] - np.array(cutoffs) * found["tonnes"] * per_tonne}

    def columns_of(group: Inventory) -> Columns:
        mined = selected(group, truths, estimates)
        perfect = selected(group, truths, truths)
        claimed = selected(group, estimates, estimates)
        both = selected(group, truths, agreed)
        columns = {"cutoff": np.array(cutoffs)} | mined
        for label, found in (("perfect", perfect), ("claimed", claimed)):
            columns |= {f"{label}_{name}": found[name] for name in ("tonnes", "grade", "metal", "profit")}
        for label, found in (("ore_loss", perfect), ("dilution", mined)):
            columns |= {f"{label}_{name}": found[name] - both[name] for name in ("tonnes", "metal")}
        misplaced = columns["ore_loss_tonnes"] + columns["dilution_tonnes"]
        columns["misclassified"] = misplaced / nan_if_zero(group.total)
        columns["slope"] = recovery.pooled_slope(truths, estimates, group.rows, group.tonnes)
        return columns

    return tabulate(options, blocks, distribution, columns_of, log)
