"""A study of several domains: each is a study of its own on the same blocks, and their reserves are added up."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves.accessor.sources import block_model, read_wireframe
from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata as _metadata
from pv_reserves.study.file import checked
from pv_reserves.study.preparation import fill_in, last_step
from pv_reserves.study.results import Results, Say, compute, curve_cutoffs, hearing, tabulate
from pv_reserves.study.schema import Domain, Parameters, Study

ADDED = ["tonnes", "metal", "waste_tonnes", "unestimated_tonnes"]
SEEDED = ("simulation", "panel_lu", "grade_control")


def _overlaid(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    return shared | {key: _overlaid(shared.get(key, {}), v) if isinstance(v, dict) else v for key, v in own.items()}


def _study_of(study: Study, number: int) -> Study:
    """The domains before it take any ground that they share with it, and it has a seed of its own."""
    domain, shared = study.domains[number], study.model_dump(exclude={"domains"}, exclude_none=True)
    for section in SEEDED:
        shared[section]["seed"] += number
    own = domain.model_dump(include=set(Parameters.model_fields), exclude_unset=True)
    own["title"] = f"{study.title or study.samples.grade}: {domain.name}"
    own["samples"] = domain.options("top_cut", "composite_length")
    own["blocks"] = domain.options("wireframe", "density") | {
        "excluding": [d.wireframe for d in study.domains[:number]]
    }
    return checked(Study, _overlaid(shared, own), Path(), "its keys")


def _total(study: Study, parts: dict[str, Results], cutoffs: Any) -> pd.DataFrame:
    tables = pd.concat([tabulate(part.study, part.blocks, part.arrays, np.unique(cutoffs)) for part in parts.values()])
    groups = tables.groupby(["method", "cutoff"], sort=False)
    total = groups[ADDED].sum().join(groups[["grade_unit", "metal_unit", "length_unit"]].first())
    content = (tables["grade"].fillna(0) * tables["tonnes"]).groupby([tables["method"], tables["cutoff"]]).sum()
    total.insert(1, "grade", content / total["tonnes"].where(total["tonnes"] > 0))
    if "simulation" in study.reserves.methods and len({p.study.simulation.realizations for p in parts.values()}) == 1:
        total = total.join(_risk_band(study, list(parts.values()), np.unique(cutoffs)))
    return total.reset_index()


def _risk_band(study: Study, parts: list[Results], cutoffs: Any) -> pd.DataFrame:
    """Percentiles do not add up. So the blocks of all domains are set in one row, and tabulated as one model."""
    rows = [(part, part.blocks["estimated"] > 0) for part in parts]
    arrays = {
        "grades": np.concatenate([part.blocks[part.arrays["simulation"]][cells] for part, cells in rows]),
        "share": np.concatenate([part.blocks["estimated"][cells] for part, cells in rows]),
        "density": np.concatenate([np.full(cells.sum(), part.study.blocks.density) for part, cells in rows]),
    }
    shape, unit = (len(arrays["share"]), 1, 1), study.samples.length_unit or "m"
    row: Any = block_model(origin=(0, 0, 0), block_size=study.blocks.size, shape=shape, length_unit=unit)
    row.cell_data.update(arrays)
    row = row.reserves.mark_distribution("grades", joint=True, grade_unit=study.samples.grade_unit)
    table = row.reserves.grade_tonnage("grades", cutoffs=cutoffs, density="density", proportion="share")
    return pd.DataFrame(table.assign(method="simulation").set_index(["method", "cutoff"]).filter(regex=r"_p\d+$"))


def _joined_blocks(blocks: Any, parts: dict[str, Results], maps: dict[str, str]) -> None:
    """Each domain's proportion and grades, and those of whole blocks."""
    tonnes = {name: part.blocks["estimated"] * part.study.blocks.density for name, part in parts.items()}
    total, share = sum(tonnes.values()), sum(part.blocks["estimated"] for part in parts.values())
    metadata, unit = _metadata.read(blocks), next(iter(parts.values())).study.samples.grade_unit
    blocks["estimated"], blocks["density"] = np.minimum(share, 1), total / np.where(share > 0, share, np.nan)
    for method, array in maps.items():
        metal = sum(np.nan_to_num(part.blocks[part.maps[method]]) * tonnes[name] for name, part in parts.items())
        blocks[array] = metal / np.where(total > 0, total, np.nan)
        metadata["arrays"][array] = {"unit": unit, "proportion": "estimated"}
    for name, part in parts.items():
        blocks[f"{name}_proportion"] = part.blocks["estimated"]
        for method, array in maps.items():
            blocks[f"{name}_{array}"] = part.blocks[part.maps[method]]
            metadata["arrays"][f"{name}_{array}"] = {"unit": unit, "proportion": f"{name}_proportion"}
    length_unit = next(iter(parts.values())).study.samples.length_unit
    steps = [step for part in parts.values() for step in part.blocks.reserves.history]
    _metadata.write(
        blocks,
        metadata
        | {"length_unit": length_unit, "history": [step for n, step in enumerate(steps) if step not in steps[:n]]},
    )


def compute_domains(study: Study, folder: Path, say: Say) -> tuple[Results, dict[str, Results]]:
    """The whole, and each domain."""
    study, parts, heard = study.model_copy(deep=True), dict[str, Results](), list[str]()
    with hearing([], lambda message: None):  # Each domain will say it.
        around = pv.PolyData(np.concatenate([read_wireframe(d.wireframe).points for d in study.domains]).astype(float))
    options = study.blocks.options("origin", "shape", "azimuth") | study.samples.options("length_unit")
    blocks: Any = block_model(block_size=study.blocks.size, around=around, **options)
    fill_in(study.blocks, last_step(blocks))
    for number, domain in enumerate(study.domains):
        say(f"Domain {domain.name}")
        try:
            parts[domain.name] = part = compute(_study_of(study, number), folder, lambda message: say(f"  {message}"))
        except InputError as error:
            raise InputError(f"In the domain {domain.name!r}: {error}") from None
        used = part.study.model_dump(include=set(Parameters.model_fields), exclude_none=True)
        study.domains[number] = Domain.model_validate(domain.model_dump(exclude_unset=True) | used)
        heard += [f"{domain.name}: {warning}" for warning in part.warnings]

    first, grade = next(iter(parts.values())), study.samples.grade
    study.samples.length_unit = first.study.samples.length_unit
    study.reserves, maps = first.study.reserves, {method: f"{grade}_{method}" for method in first.maps}
    _joined_blocks(blocks, parts, maps)
    blocks.set_active_scalars(maps.get("simulation", maps[study.reserves.methods[-1]]))
    samples = pv.PolyData(np.concatenate([part.samples.points for part in parts.values()]))
    samples[grade] = np.concatenate([part.samples[grade] for part in parts.values()])
    samples["domain"] = np.repeat(np.arange(len(parts)) + 1, [part.samples.n_points for part in parts.values()])
    _metadata.write(samples, _metadata.read(samples) | {"arrays": {grade: {"unit": study.samples.grade_unit}}})
    with hearing([], lambda message: None):
        curves = _total(study, parts, curve_cutoffs(study, blocks.active_scalars))
    total = curves[curves["cutoff"].isin(study.reserves.cutoffs)]
    tables = {"total": total} | {name: part.table for name, part in parts.items()}
    table = pd.concat([rows.assign(domain=name) for name, rows in tables.items()], ignore_index=True)[
        ["domain", *first.table]
    ]
    checks = [check._replace(title=f"{name}: {check.title}") for name, part in parts.items() for check in part.checks]
    return Results(study, grade, first.drillholes, samples, blocks, maps, maps, table, curves, heard, checks), parts
