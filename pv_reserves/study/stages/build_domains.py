"""Stage 2: divide a study into domains. Each is a study of its own on the same blocks, with its own solid."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.accessor.sources import block_model, read_wireframe
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.geostats.spatial import solids
from pv_reserves.study.file import checked
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import collecting_notes, naming_domain
from pv_reserves.study.schema import Parameters, Study

SEEDED_SECTIONS = ("simulation", "panel_lu", "grade_control")


@dataclass(frozen=True)
class Domain:
    """Ground that is estimated from its own samples."""

    name: str | None  # A study without [[domains]] has one domain, which has no name.
    study: Study  # The study of this domain alone.
    solid: pv.PolyData | None  # Only the samples and the ground inside it count.
    excluded: pv.PolyData | None  # The solids that take ground from it, as the parts of one data set.
    notes: tuple[str, ...]


def build_domains(study: Study) -> list[Domain]:
    if not study.domains:
        return [_with_solids(None, study)]
    shared = _with_shared_grid(study)
    domains = []
    for number, stated in enumerate(study.domains):
        with naming_domain(stated.name):
            domains.append(_with_solids(stated.name, _study_of_domain(shared, number)))
    return domains


def _with_solids(name: str | None, study: Study) -> Domain:
    section = study.blocks
    with collecting_notes() as notes:
        solid = read_wireframe(section.wireframe) if section.wireframe else None
        excluded = _joined_solids(section.excluding) if section.excluding else None
    return Domain(name, study, solid, excluded, tuple(notes))


def _joined_solids(files: Sequence[Path]) -> pv.PolyData:
    meshes = [Wireframe(read_wireframe(file)).mesh() for file in files]
    joined = pv.PolyData.from_regular_faces(*solids.joined(meshes))
    joined.cell_data["part"] = np.repeat(np.arange(len(meshes)), [len(mesh.triangles) for mesh in meshes])
    return joined


def _with_shared_grid(study: Study) -> Study:
    """Give the study an origin and a shape that cover all of its domains, unless it states them."""
    with collecting_notes():  # Each domain repeats the notes on its own wireframe.
        points = [read_wireframe(domain.wireframe).points for domain in study.domains]
    grid = block_model(
        block_size=study.blocks.size,
        around=pv.PolyData(np.concatenate(points).astype(float)),
        length_unit=study.samples.length_unit,
        **study.blocks.options("origin", "shape", "azimuth"),
    )
    return study.replaced(blocks=study.blocks.filled_in(values_used(grid)))


def _study_of_domain(study: Study, number: int) -> Study:
    """Lay a domain's keys over the study's. It gets its own seeds, and yields shared ground to earlier domains."""
    shared = study.model_dump(exclude={"domains"}, exclude_none=True)
    for section in SEEDED_SECTIONS:
        shared[section]["seed"] += number

    domain = study.domains[number]
    own = domain.model_dump(include=set(Parameters.model_fields), exclude_unset=True)
    own["title"] = f"{study.title or study.samples.grade}: {domain.name}"
    own["samples"] = domain.options("top_cut", "composite_length")
    own["blocks"] = domain.options("wireframe", "density")
    own["blocks"]["excluding"] = [earlier.wireframe for earlier in study.domains[:number]]
    return checked(Study, _overlaid(shared, own), Path(), "its keys")


def _overlaid(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Merge two documents section by section. Where both have a key, `own` wins."""
    merged = dict(shared)
    for key, value in own.items():
        if isinstance(value, dict):
            merged[key] = _overlaid(shared.get(key, {}), value)
        else:
            merged[key] = value
    return merged
