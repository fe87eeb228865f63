"""Stage 2: divide a study into domains. Each is a study of its own on the same blocks, with its own solid."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pv_reserves.study.file import schema
from pv_reserves.study.file.reading import checked
from pv_reserves.study.file.schema import Parameters, Study
from pv_reserves.study.messages import Say, naming_domain
from pv_reserves.study.stages.boundaries import Boundary, flag_members, make_boundary
from pv_reserves.study.stages.ground import Ground, lay_out_ground
from pv_reserves.study.stages.read import Data

SEEDED_SECTIONS = ("simulation", "panel_lu", "grade_control")


@dataclass(frozen=True)
class Domain:
    """Ground that is estimated from its own samples."""

    name: str | None  # A study without [[domains]] has one domain, which has no name.
    study: Study  # The study of this domain alone.
    ground: Ground
    boundary: Boundary | None  # None if the domain is all the ground.
    earlier: tuple[Boundary, ...]  # The domains that take ground and samples from it.

    def flagged(self, data: Data) -> Any:
        """The data, with the array `in_domain` unless they all belong to the domain."""
        if self.boundary is None:
            return data.dataset
        return flag_members(data.dataset, self.boundary, self.earlier)


def build_domains(study: Study, data: Data, say: Say) -> list[Domain]:
    if not study.domains:
        boundary = _boundary_of(study, data, say)
        earlier = [make_boundary(other, data.dataset, say) for other in study.blocks.excluding or ()]
        ground = lay_out_ground(study, data, [] if boundary is None else [boundary.solid])
        return [_domain(None, study, ground, boundary, earlier)]

    studies = []
    boundaries = []
    for number, stated in enumerate(study.domains):
        with naming_domain(stated.name):
            studies.append(_study_of_domain(study, number))
            boundary = _boundary_of(studies[-1], data, say)
            assert boundary is not None
            boundaries.append(boundary)
    ground = lay_out_ground(study, data, [boundary.solid for boundary in boundaries])
    return [
        _domain(stated.name, studies[number], ground, boundaries[number], boundaries[:number])
        for number, stated in enumerate(study.domains)
    ]


def _boundary_of(study: Study, data: Data, say: Say) -> Boundary | None:
    if not study.blocks.boundary:
        return None
    solid = study.solid
    if study.blocks.wireframe is None and isinstance(study.blocks.max_distance, float):
        solid = solid.filled_in({"max_distance": study.blocks.max_distance})
    return make_boundary(schema.Excluded(**study.blocks.boundary, solid=solid), data.dataset, say)


def _domain(
    name: str | None, study: Study, ground: Ground, boundary: Boundary | None, earlier: Sequence[Boundary]
) -> Domain:
    """Give a domain's study the shared grid, and the defaults that its solids were modelled with."""
    blocks = study.blocks.filled_in(ground.blocks.options("origin", "shape", "topography", "max_distance", "rays"))
    if earlier:
        blocks = blocks.replaced(excluding=[other.as_excluded for other in earlier])
    solid = study.solid if boundary is None else boundary.stated.solid
    return Domain(name, study.replaced(blocks=blocks, solid=solid), ground, boundary, tuple(earlier))


def _study_of_domain(study: Study, number: int) -> Study:
    """Lay a domain's keys over the study's. It gets its own seeds."""
    shared = study.model_dump(exclude={"domains"}, exclude_none=True)
    for section in SEEDED_SECTIONS:
        shared[section]["seed"] += number

    domain = study.domains[number]
    own = domain.model_dump(include=set(Parameters.model_fields), exclude_unset=True)
    own["title"] = f"{study.title or study.samples.grade}: {domain.name}"
    own["samples"] = domain.options("top_cut", "other_top_cuts", "composite_length")
    own["blocks"] = domain.boundary | domain.options("density")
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
