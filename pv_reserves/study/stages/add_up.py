"""Add up the results of the domains."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pv_reserves.accessor.running import finished
from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core.samples import Samples
from pv_reserves.model.accounting import Ledger, account
from pv_reserves.model.accounting.columns import waste_tonnes
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.stages.joined_blocks import DENSITY, joined_blocks, mixed_arrays
from pv_reserves.study.stages.results import DomainResults, Results
from pv_reserves.study.stages.statement import TOTAL
from pv_reserves.study.stages.tabulate import curve_cutoffs


def add_up(stated: Study, domains: Mapping[str, DomainResults]) -> Results:
    parts = list(domains.values())
    first = parts[0]
    study = _filled_in_study(stated, parts)
    maps = {method: mixed_arrays(study, method) for method in first.maps}
    with collecting_notes():  # The domains have already raised the same warnings.
        blocks = joined_blocks(study, domains, maps)
        cutoffs = curve_cutoffs(study, blocks[maps[study.reserves.main_method].selected])
        curves = pd.concat([_total(parts, method, cutoffs) for method in first.arrays], ignore_index=True)

    tables = [curves[curves["cutoff"].isin(study.reserves.cutoffs)].assign(domain=TOTAL)]
    tables += [part.table.assign(domain=name) for name, part in domains.items()]
    return Results(
        study=study,
        drilling=first.drilling,
        samples=_joined_samples(study, parts),
        grade=study.samples.grade,
        blocks=blocks,
        density=DENSITY,
        arrays=maps,
        maps=maps,
        table=pd.concat(tables, ignore_index=True)[["domain", *first.table]],
        curves=curves,
        notes=tuple(f"{name}: {note}" for name, part in domains.items() for note in part.notes),
        topography=first.topography,
        domains=domains,
    )


def _filled_in_study(stated: Study, parts: Sequence[DomainResults]) -> Study:
    """Gather the defaults that the domains chose. Those that all domains share are taken from the first."""
    domains = []
    for domain, part in zip(stated.domains, parts, strict=True):
        used = {name: getattr(part.study, name) for name in schema.Parameters.model_fields}
        domains.append(domain.replaced(**used))
    first = parts[0].study
    return stated.replaced(
        samples=stated.samples.filled_in(first.samples.options("length_unit")),
        blocks=stated.blocks.replaced(**first.blocks.options(*schema.Blocks.SHARED)),
        reserves=first.reserves,
        domains=domains,
    )


def _total(parts: Sequence[DomainResults], method: str, cutoffs: Array) -> pd.DataFrame:
    """The grade-tonnage table of one method in all the domains."""
    inventories = [part.inventory_of(method) for part in parts]
    columns = Ledger.joined([account(inventory, cutoffs) for inventory in inventories]).columns()
    own_rows = [part.table[part.table["method"] == method].iloc[0] for part in parts]
    return pd.DataFrame({"method": method} | columns).assign(
        waste_tonnes=waste_tonnes(sum(inventory.total for inventory in inventories), columns["tonnes"]),
        unestimated_tonnes=sum(row["unestimated_tonnes"] for row in own_rows),
    )


def _joined_samples(study: Study, parts: Sequence[DomainResults]) -> PolyData:
    """Gather the samples of all domains, with their uncapped grades and the number of their domain."""
    samples = Samples.at(np.concatenate([part.samples.points for part in parts]))
    for grade, unit in study.samples.units.items():
        samples.add(grade, np.concatenate([part.samples[grade] for part in parts]), unit=unit)
    samples.add("domain", np.repeat(np.arange(len(parts)) + 1, [part.samples.n_points for part in parts]), kind="label")
    return finished(samples)
