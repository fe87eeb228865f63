"""One model of all the domains: the mixed grades of whole blocks, and the proportion and grades of each domain."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.accessor.running import finished
from pv_reserves.accessor.types import BlockModel
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.parts import cubic_metres
from pv_reserves.model.arrays import Description
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.file.schema import Study
from pv_reserves.study.methods import ESTIMATED, METHODS
from pv_reserves.study.stages.metals import Arrays, reported_metals, selected_grade
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.study.stages.statement import IN_PIT

DENSITY = "density"
FROM_MAIN_DOMAIN = {"class": 0, "distance": np.nan, "spacing": np.nan, "extrapolated": 0}
"""The arrays that a block takes from the domain with the most tonnes in it, and what they hold where there is none."""


class Placed(NamedTuple):
    """A domain in the joined model."""

    results: DomainResults
    blocks: Blocks
    rows: Array  # Of its blocks in the joined model.
    masses: Array  # Of its own blocks, per cubic metre of the whole block.


class Mixed(NamedTuple):
    """An array of the joined model."""

    sources: list[str]  # The array of each domain.
    about: Description


def mixed_arrays(study: Study, method: str) -> Arrays:
    """Name a method's arrays in the joined model."""
    metals = reported_metals(study) if METHODS[method].carries_other_grades else []
    others = {metal: f"{metal}_{method}" for metal in metals}
    return Arrays(f"{study.samples.grade}_{method}", f"{selected_grade(study)}_{method}", others)


def joined_blocks(study: Study, domains: Mapping[str, DomainResults], maps: Mapping[str, Arrays]) -> BlockModel:
    inventories = [part.inventory for part in domains.values()]
    layout = _union([inventory.blocks.layout for inventory in inventories])
    parts = [
        Placed(results, one.blocks, layout.rows_of(one.blocks.layout.cells), one.tonnes / cubic_metres(one.blocks))
        for results, one in zip(domains.values(), inventories, strict=True)
    ]

    def total(values: list[Array]) -> Array:
        """The sum over the domains of a value for each of their blocks."""
        return np.bincount(np.concatenate([part.rows for part in parts]), np.concatenate(values), layout.count)

    joined = Blocks.on(layout)
    mass = total([part.masses for part in parts])
    share = total([part.blocks[ESTIMATED] for part in parts])
    joined.add(ESTIMATED, np.minimum(share, 1), kind="share")
    joined.add(DENSITY, mass / np.where(share > 0, share, np.nan), kind="density")
    mixed = _mixed_grades(study, parts, maps)
    for array, (sources, about) in mixed.items():
        metal = total([np.nan_to_num(part.blocks[own]) * part.masses for part, own in zip(parts, sources, strict=True)])
        joined.add(array, metal / np.where(mass > 0, mass, np.nan), about, proportion=ESTIMATED)
    _add_main_domain(joined, parts)
    if study.blocks.pit is not None:
        mined = total([part.blocks[IN_PIT] * part.masses for part in parts])
        joined.add(IN_PIT, mined / np.where(mass > 0, mass, 1), kind="share")

    for number, (name, part) in enumerate(zip(domains, parts, strict=True)):
        proportion = np.zeros(layout.count)
        proportion[part.rows] = part.blocks[ESTIMATED]
        joined.add(f"{name}_proportion", proportion, kind="share")
        for array, (sources, about) in mixed.items():
            partner = about.selected_by and f"{name}_{about.selected_by}"
            own = about.but(proportion=f"{name}_proportion", selected_by=partner)
            joined.add_at(f"{name}_{array}", part.rows, part.blocks[sources[number]], own)
    joined.metadata |= {"length_unit": study.samples.length_unit, "history": _joined_history(parts)}
    joined.main = maps[study.reserves.main_method].selected
    return finished(joined)


def _union(layouts: list[Layout]) -> Layout:
    first = layouts[0]
    return first if first.is_dense else Layout(first.grid, np.unique(np.concatenate([one.cells for one in layouts])))


def _mixed_grades(study: Study, parts: list[Placed], maps: Mapping[str, Arrays]) -> dict[str, Mixed]:
    mixed = {}
    of_main = Description(unit=study.samples.grade_unit)
    for method, arrays in maps.items():
        own = [part.results.maps[method] for part in parts]
        estimates = [part.blocks.about(one.selected).selected_by for part, one in zip(parts, own, strict=True)]
        partner = f"{arrays.selected}_estimate" if all(estimates) else None
        mixed[arrays.selected] = Mixed([one.selected for one in own], of_main.but(selected_by=partner))
        for metal, array in arrays.others.items():
            about = Description(grade=metal, unit=study.samples.units[metal])
            mixed[array] = Mixed([one.others[metal] for one in own], about)
        if partner is not None:
            mixed[partner] = Mixed([str(name) for name in estimates], of_main)
    return mixed


def _add_main_domain(joined: Blocks, parts: list[Placed]) -> None:
    """Number the domain that has the most tonnes in each block, from 1, and copy what it knows about the block."""
    main = np.zeros(joined.count, np.int64)
    most = np.zeros(joined.count)
    for number, part in enumerate(parts, 1):
        is_more = part.masses > most[part.rows]
        main[part.rows[is_more]] = number
        most[part.rows[is_more]] = part.masses[is_more]
    joined.add("main_domain", main, kind="label")
    for array, blank in FROM_MAIN_DOMAIN.items():
        if all(array in part.blocks for part in parts):
            values = np.full(joined.count, blank, parts[0].blocks[array].dtype)
            for number, part in enumerate(parts, 1):
                is_main = main[part.rows] == number
                values[part.rows[is_main]] = part.blocks[array][is_main]
            joined.add(array, values, parts[0].blocks.about(array))


def _joined_history(parts: list[Placed]) -> list[dict[str, Any]]:
    """List the steps of all domains. A step that they share, such as reading the data, is listed once."""
    history = []
    for part in parts:
        for step in part.blocks.metadata["history"]:
            if step not in history:
                history.append(step)
    return history
