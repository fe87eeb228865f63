"""The empty model of a domain, with the arrays that say how much of each block counts.

`domain` is the share of a block that is in the solid, outside those of earlier domains and under the topography, as far
as any of them is known. `within_reach` is the part of that which the data reach.
"""

from pv_reserves.accessor.running import finished
from pv_reserves.accessor.sources import block_model
from pv_reserves.accessor.types import BlockModel, PolyData
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.geostats.spatial.probes import USUAL_RAYS
from pv_reserves.study.file import schema
from pv_reserves.study.messages import collecting_notes, repeat_notes
from pv_reserves.study.stages.boundaries import joined_solids
from pv_reserves.study.stages.domains import Domain

WITHIN_REACH = "within_reach"

LEAST_LOSS = 0.0005
"""A smaller share of a domain would be printed as 0.0%."""

NOTABLE_ERROR = 0.02
"""Modelled solids are within about this share of the true volume, so a smaller error of measurement is lost in that."""


def flagged_blocks(domain: Domain) -> BlockModel:
    site, section = domain.site, domain.study.blocks
    solid = None if domain.boundary is None else domain.boundary.solid
    repeat_notes(site.notes)
    if not domain.layout.count:
        raise _no_ground()
    blocks = _empty_model(domain, solid)
    if site.topography is not None:
        name, rays = ("domain", USUAL_RAYS) if solid is None else ("rock", section.rays or USUAL_RAYS)
        blocks = blocks.reserves.flag(site.topography, where="below", name=name, resolution=rays)
    if solid is not None:
        blocks = _flagged_solid(domain, blocks, solid)
    mask = "domain" if "domain" in blocks.cell_data else None
    if mask is not None and not blocks[mask].any():
        raise _no_ground()
    if mask is not None and not domain.layout.is_dense:
        blocks = blocks.reserves.to_sparse(mask)

    with collecting_notes() as notes:
        blocks = blocks.reserves.distance_to_data(
            site.samples,
            wireframe=solid,
            topography=site.topography,
            grade=domain.study.samples.grade,
            max_distance=section.stated_reach,
            mask=mask,
        )
    if section.max_distance != "none":  # Otherwise the distances serve only the checks, and limit nothing.
        repeat_notes(notes)
        if solid is None and site.is_stated:  # What a domain loses is one of its checks.
            _report_out_of_reach(domain, blocks)
    return blocks


def reported_mask(section: schema.Blocks, blocks: BlockModel) -> str | None:
    """The array with the share of each block that is to be estimated, if anything limits it."""
    if section.max_distance != "none":
        return WITHIN_REACH
    return "domain" if "domain" in blocks.cell_data else None


def _no_ground() -> InputError:
    return InputError(
        "No block is in the domain and under the topography. Check [blocks] origin against the wireframes and the "
        "collars, and that no earlier domain takes all the ground."
    )


def _empty_model(domain: Domain, solid: PolyData | None) -> BlockModel:
    """It is made by a filter where one can, so that ParaView can repeat it."""
    section = domain.study.blocks
    length_unit = domain.study.samples.length_unit
    if domain.layout.is_dense or solid is not None:
        inside = None if domain.layout.is_dense else solid
        grid = section.options("origin", "shape", "azimuth")
        return block_model(inside=inside, block_size=section.size, length_unit=length_unit, **grid)
    empty = Blocks.on(domain.layout)
    empty.metadata["length_unit"] = length_unit
    return finished(empty)


def _flagged_solid(domain: Domain, blocks: BlockModel, solid: PolyData) -> BlockModel:
    """Add the array `domain`, and say so if the study states too few rays to measure it."""
    within = "rock" if "rock" in blocks.cell_data else None
    excluded = joined_solids(domain.earlier)
    rays = domain.study.blocks.rays or domain.rays_needed
    flagged = blocks.reserves.flag(solid, resolution=rays, within=within, excluding=excluded)
    if rays >= domain.rays_needed:
        return flagged
    with collecting_notes():
        finer = blocks.reserves.flag(solid, resolution=domain.rays_needed, within=within, excluding=excluded)
    volume = finer["domain"].sum()
    error = flagged["domain"].sum() / (volume or 1) - 1
    if abs(error) > NOTABLE_ERROR and volume > 0:
        note = (
            f"The solid is thin and steep beside the blocks, and its volume in them is out by {error:+.0%}. "
            f"Use smaller blocks, or state [blocks] rays = {domain.rays_needed}."
        )
        repeat_notes([note])
    return flagged


def _report_out_of_reach(domain: Domain, blocks: BlockModel) -> None:
    """For a user who has said which ground is wanted, and gets less."""
    wanted = blocks["domain"].sum() if "domain" in blocks.cell_data else blocks.n_cells
    lost = 1 - blocks[WITHIN_REACH].sum() / wanted
    if lost >= LEAST_LOSS:
        note = (
            f"{lost:.1%} of the domain is too far from the samples, and is listed as unestimated. To report it, state "
            'a larger [blocks] max_distance, or "none".'
        )
        repeat_notes([note])
