"""Stage 6: add up the results of the domains."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves.accessor.sources import block_model
from pv_reserves.filters._core import metadata
from pv_reserves.filters._steps.parts import cubic_metres
from pv_reserves.model.accounting import Ledger, account
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.stages.build_domains import Domain
from pv_reserves.study.stages.estimate import main_method
from pv_reserves.study.stages.metals import Arrays, metals_beside, selected_grade
from pv_reserves.study.stages.methods import ESTIMATED
from pv_reserves.study.stages.results import Results
from pv_reserves.study.stages.tonnage import curve_cutoffs, tabulate

SUMMED_COLUMNS = ["tonnes", "metal", "waste_tonnes", "unestimated_tonnes"]
UNIT_COLUMNS = ["grade_unit", "metal_unit", "length_unit"]
FROM_MAIN_DOMAIN = ["class", "distance", "spacing", "extrapolated", "in_pit"]

Parts = Mapping[str, Results]


def add_up(stated: Study, domains: Sequence[Domain], results: Sequence[Results]) -> Results:
    """Return the results of the whole study. Without [[domains]], those are the results of its one domain."""
    first = results[0]
    if not stated.domains:
        return first
    parts = {str(domain.name): part for domain, part in zip(domains, results, strict=True)}
    study = _filled_in_study(stated, results)
    maps = {method: mixed_arrays(study, method) for method in first.maps}
    with collecting_notes():  # The domains have already raised the same warnings.
        blocks = _joined_blocks(study, parts, maps)
        curves = _total(study, parts, curve_cutoffs(study, blocks.active_scalars))

    tables = [curves[curves["cutoff"].isin(study.reserves.cutoffs)].assign(domain="total")]
    notes = []
    checks = []
    for name, part in parts.items():
        tables.append(part.table.assign(domain=name))
        notes += [f"{name}: {note}" for note in part.notes]
        checks += [check._replace(title=f"{name}: {check.title}") for check in part.checks]
    return Results(
        study=study,
        grade=study.samples.grade,
        drillholes=first.drillholes,
        samples=_joined_samples(study, results),
        blocks=blocks,
        arrays=maps,
        maps=maps,
        table=pd.concat(tables, ignore_index=True)[["domain", *first.table]],
        curves=curves,
        notes=tuple(notes),
        checks=tuple(checks),
        density="density",
        topography=first.topography,
        domains=parts,
    )


def mixed_arrays(study: Study, method: str) -> Arrays:
    """Name a method's arrays in the model of all domains, which have the mixed grades of each block."""
    metals = metals_beside(study) if method in study.CARRYING_OTHER_GRADES else []
    beside = {metal: f"{metal}_{method}" for metal in metals}
    return Arrays(f"{study.samples.grade}_{method}", f"{selected_grade(study)}_{method}", beside)


def _filled_in_study(stated: Study, results: Sequence[Results]) -> Study:
    """Gather the defaults that the domains chose. Those that all domains share are taken from the first."""
    domains = []
    for domain, part in zip(stated.domains, results, strict=True):
        used = {name: getattr(part.study, name) for name in schema.Parameters.model_fields}
        domains.append(domain.replaced(**used))
    first = results[0].study
    return stated.replaced(
        samples=stated.samples.filled_in(first.samples.options("length_unit")),
        blocks=stated.blocks.filled_in(first.blocks.options("origin", "shape", "topography", "max_distance", "rays")),
        reserves=first.reserves,
        domains=domains,
    )


def _total(study: Study, parts: Parts, cutoffs: Array) -> pd.DataFrame:
    """Add up the grade-tonnage tables of the domains."""
    tables = pd.concat([tabulate(part.blocks, part.density, part.arrays, cutoffs) for part in parts.values()])
    prefixes = ["", *(f"{metal}_" for metal in metals_beside(study))]
    for prefix in prefixes:
        tables[f"{prefix}grade_tonnes"] = tables[f"{prefix}grade"] * tables["tonnes"]
    groups = tables.groupby(["method", "cutoff"], sort=False)
    total = groups[SUMMED_COLUMNS].sum().join(groups[UNIT_COLUMNS].first())
    ore = total["tonnes"].where(total["tonnes"] > 0)
    total.insert(1, "grade", groups["grade_tonnes"].sum() / ore)
    for prefix in prefixes[1:]:
        # A method that has no other grades leaves them missing, and not zero.
        total[f"{prefix}grade"] = groups[f"{prefix}grade_tonnes"].sum(min_count=1) / ore
        total[f"{prefix}metal"] = groups[f"{prefix}metal"].sum(min_count=1)
        total = total.join(groups[[f"{prefix}grade_unit", f"{prefix}metal_unit"]].first())

    if "simulation" in study.reserves.methods:
        total = total.join(_risk_band(parts, cutoffs))
    return total.reset_index()


def _risk_band(parts: Parts, cutoffs: Array) -> pd.DataFrame:
    """Find the percentiles of the total, which are not the sums of those of the domains."""
    simulated = [part.as_part("simulation") for part in parts.values()]
    table = pd.DataFrame(Ledger.joined([account(one, cutoffs) for one in simulated]).columns())
    return table.assign(method="simulation").set_index(["method", "cutoff"]).filter(regex=r"_p\d+$")


def _joined_blocks(study: Study, parts: Parts, maps: Mapping[str, Arrays]) -> Any:
    """Make one model with the grades of whole blocks, and with the proportion and grades of each domain in them."""
    blocks: Any = block_model(block_size=study.blocks.size, **study.blocks.options("origin", "shape", "azimuth"))
    about = metadata.read(blocks)

    # Masses are per cubic metre of the whole block.
    grounds = {name: part.as_part(main_method(study)) for name, part in parts.items()}
    masses = {name: ground.tonnes / cubic_metres(ground.blocks) for name, ground in grounds.items()}
    mass = sum(masses.values())
    share = sum(part.blocks[ESTIMATED] for part in parts.values())
    blocks[ESTIMATED] = np.minimum(share, 1)
    blocks["density"] = mass / np.where(share > 0, share, np.nan)
    sources = {}
    units = {}
    names = {}  # These name the columns of a table that reports the arrays as other grades.
    for method, mixed in maps.items():
        sources[mixed.selected] = {name: part.maps[method].selected for name, part in parts.items()}
        for metal, array in mixed.beside.items():
            sources[array] = {name: part.maps[method].beside[metal] for name, part in parts.items()}
            units[array] = study.samples.units[metal]
            names[array] = metal
    partners = {}
    if "grade_control" in maps:
        array = maps["grade_control"].selected
        partners[array] = f"{array}_estimate"
        sources[partners[array]] = {name: f"{source}_estimate" for name, source in sources[array].items()}

    def add(prefix: str, array: str, grades: Array, proportion: str) -> None:
        blocks[prefix + array] = grades
        about["arrays"][prefix + array] = {"unit": units.get(array, study.samples.grade_unit), "proportion": proportion}
        if array in names:
            about["arrays"][prefix + array]["grade"] = names[array]
        if array in partners:
            about["arrays"][prefix + array]["selected_by"] = prefix + partners[array]

    for array, source in sources.items():
        content = sum(np.nan_to_num(part.blocks[source[name]]) * masses[name] for name, part in parts.items())
        add("", array, content / np.where(mass > 0, mass, np.nan), ESTIMATED)

    _add_main_domain(blocks, list(parts.values()), list(masses.values()))
    for name, part in parts.items():
        blocks[f"{name}_proportion"] = part.blocks[ESTIMATED]
        for array, source in sources.items():
            add(f"{name}_", array, part.blocks[source[name]], f"{name}_proportion")

    metadata.write(blocks, about | {"length_unit": study.samples.length_unit, "history": _joined_history(parts)})
    blocks.set_active_scalars(maps[main_method(study)].selected)
    return blocks


def _add_main_domain(blocks: Any, parts: Sequence[Results], masses: Sequence[Array]) -> None:
    """Number the domain that has the most tonnes in each block, from 1, and copy what it knows about the block."""
    main = np.where(np.sum(masses, axis=0) > 0, np.argmax(masses, axis=0) + 1, 0)
    blocks["main_domain"] = main
    for array in FROM_MAIN_DOMAIN:
        values = [part.blocks[array] for part in parts if array in part.blocks.cell_data]
        if len(values) == len(parts):
            outside = np.nan if array in ("distance", "spacing") else 0
            blocks[array] = np.select([main == number + 1 for number in range(len(parts))], values, outside)


def _joined_history(parts: Parts) -> list[dict[str, Any]]:
    """List the steps of all domains. A step that they share, such as reading the data, is listed once."""
    history = []
    for part in parts.values():
        for step in part.blocks.reserves.history:
            if step not in history:
                history.append(step)
    return history


def _joined_samples(study: Study, results: Sequence[Results]) -> pv.PolyData:
    """Gather the samples of all domains, with their uncapped grades and the number of their domain."""
    samples = pv.PolyData(np.concatenate([part.samples.points for part in results]))
    for grade in study.samples.grades:
        samples[grade] = np.concatenate([part.samples[grade] for part in results])
    samples["domain"] = np.repeat(np.arange(len(results)) + 1, [part.samples.n_points for part in results])
    arrays = {grade: {"unit": unit} for grade, unit in study.samples.units.items()}
    metadata.write(samples, metadata.read(samples) | {"arrays": arrays})
    return samples
