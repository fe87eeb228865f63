"""Divide a study into domains. Each is a study of its own on the same grid, with its own solid and its own blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pv_reserves.geostats.spatial.probes import affordable_rays
from pv_reserves.model.blocks import Layout
from pv_reserves.study.cache import NO_CACHE, StageCache
from pv_reserves.study.data import Data
from pv_reserves.study.file import schema
from pv_reserves.study.file.reading import checked
from pv_reserves.study.file.schema import Parameters, Study
from pv_reserves.study.messages import Say, naming_domain
from pv_reserves.study.methods import METHODS
from pv_reserves.study.stages.boundaries import Boundary, make_boundary
from pv_reserves.study.stages.site import Site, lay_out_site, near_the_samples

SEEDED_SECTIONS = [name for name, method in METHODS.items() if "seed" in method.filter.parameters()]

MOSTLY_EMPTY = 0.5
"""A block of a sparse model costs about a fifth more than one of a dense model, so it pays well below this share."""


@dataclass(frozen=True)
class Domain:
    """Ground that is estimated from its own samples."""

    name: str | None  # A study without [[domains]] has one domain, which has no name.
    study: Study  # The study of this domain alone.
    site: Site
    boundary: Boundary | None  # None if the domain is all the ground.
    earlier: tuple[Boundary, ...]  # The domains that take ground and samples from it.
    layout: Layout  # The blocks of its empty model.
    is_mostly_empty: bool  # Whether the domains use only a small part of the grid.
    rays_needed: int  # Along each side of a block, to measure the thinnest solid of the study.


@dataclass(frozen=True)
class Stated:
    """A domain before its blocks are laid out."""

    name: str | None
    study: Study
    boundary: Boundary | None
    earlier: tuple[Boundary, ...]


def build_domains(study: Study, data: Data, say: Say, cache: StageCache = NO_CACHE) -> list[list[Domain]]:
    """Return the domains in each layout that the study allows, the preferred one first."""
    stated = _stated_domains(study, data, say, cache)
    solids = [domain.boundary.solid for domain in stated if domain.boundary is not None]
    surveyed = data.wireframes[study.blocks.topography] if isinstance(study.blocks.topography, Path) else None
    site = cache.run(lay_out_site, ground_keys(study), data.drilling, surveyed, solids)
    if solids:
        own = list(site.bodies)
    elif study.blocks.layout == "dense" or (site.is_stated and study.blocks.layout == "auto" and study.version):
        own = [Layout(site.grid)]  # All the ground that the study asks for is accounted for, however far it is.
    else:
        own = [near_the_samples(site, study.samples.grade)]
    is_mostly_empty = sum(layout.count for layout in own) < MOSTLY_EMPTY * len(own) * site.grid.count

    if study.blocks.layout != "auto":
        layouts = [study.blocks.layout]
    elif study.version is None:
        layouts = ["dense", "sparse"]  # It may be a study of an earlier release, whose users expect blocks.vti.
    else:
        layouts = ["sparse" if is_mostly_empty else "dense"]
    return [_laid_out(stated, site, own, layout, is_mostly_empty) for layout in layouts]


def ground_keys(study: Study) -> Study:
    """Only the keys that decide the samples and the ground. A stage that gets no others is not repeated for them."""
    reserves = schema.Reserves(cutoffs=[0])
    return Study(
        version=study.version, samples=study.samples, blocks=study.blocks.replaced(pit=None), reserves=reserves
    )


def _stated_domains(study: Study, data: Data, say: Say, cache: StageCache) -> list[Stated]:
    if not study.domains:
        boundary = _boundary_of(study, data, say, cache)
        earlier = tuple(make_boundary(other, data, say, cache) for other in study.blocks.excluding or ())
        return [Stated(None, study, boundary, earlier)]
    domains: list[Stated] = []
    for number, stated in enumerate(study.domains):
        with naming_domain(stated.name):
            own = _study_of_domain(study, number)
            earlier = tuple(domain.boundary for domain in domains if domain.boundary is not None)
            domains.append(Stated(stated.name, own, _boundary_of(own, data, say, cache), earlier))
    return domains


def _boundary_of(study: Study, data: Data, say: Say, cache: StageCache) -> Boundary | None:
    if not study.blocks.boundary:
        return None
    solid = study.solid
    if study.blocks.wireframe is None:
        solid = solid.filled_in({"max_distance": study.blocks.stated_reach})
    return make_boundary(schema.Excluded(**study.blocks.boundary, solid=solid), data, say, cache)


def _laid_out(
    stated: Sequence[Stated], site: Site, own: Sequence[Layout], layout: str, is_mostly_empty: bool
) -> list[Domain]:
    """Give each domain's study the shared keys, and the defaults that its solids were modelled with."""
    version = stated[0].study.version
    # Before version 3, the cost of rays and of FFT was that of the whole grid. Such studies keep their numbers.
    follows_the_grid = layout == "dense" if version is None else version < 3
    whole = Layout(site.grid)
    # All domains are measured along the same rays, or their shares of a block could add up to more than one.
    rays = min(site.rays_wanted, *(affordable_rays((whole if follows_the_grid else one).columns) for one in own))
    shared = site.blocks.filled_in({"rays": rays}).options(*schema.Blocks.SHARED) | {
        "layout": "dense" if own[0].is_dense else layout
    }
    domains = []
    for domain, blocks in zip(stated, own, strict=True):
        section = domain.study.blocks.replaced(**shared)
        if domain.earlier:
            section = section.replaced(excluding=[other.as_excluded for other in domain.earlier])
        study = domain.study.replaced(
            blocks=section,
            solid=domain.study.solid if domain.boundary is None else domain.boundary.stated.solid,
            simulation=domain.study.simulation.filled_in({"lattice": "grid" if follows_the_grid else "fitted"}),
        )
        used = whole if layout == "dense" else blocks
        domains.append(Domain(domain.name, study, site, domain.boundary, domain.earlier, used, is_mostly_empty, rays))
    return domains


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
