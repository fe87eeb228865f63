"""The ground that a study may report: its grid, its topography, and how far the data reach."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.accessor.sources import block_model, read_wireframe
from pv_reserves.errors import DataWarning, InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.geostats.spatial import reach
from pv_reserves.geostats.spatial.geometry import Grid, is_flat, power_of_ten
from pv_reserves.geostats.spatial.probes import USUAL_RAYS, rays_to_measure
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import collecting_notes, repeat_notes
from pv_reserves.study.stages.pit import flag_pit
from pv_reserves.study.stages.read import Data

WITHIN_REACH = "within_reach"


@dataclass(frozen=True)
class Ground:
    """What all domains of a study share."""

    blocks: schema.Blocks  # The section with its origin, shape and topography filled in.
    is_stated: bool  # Whether the study gave the extent of the model itself.
    samples: Any  # All samples, whatever their domain. They tell how well each place is drilled.
    topography: Any | None
    pit: Any | None
    notes: tuple[str, ...]
    rays_needed: int  # along each side of a block, to measure the thinnest solid


def lay_out_ground(study: Study, data: Data, domain_solids: Sequence[Any]) -> Ground:
    section = study.blocks.filled_in({"topography": "collars" if data.drilled else "none"})
    with collecting_notes():  # Each domain raises the notes on its own samples.
        samples = data.dataset
        if data.drilled:
            samples = samples.reserves.composite(
                length=study.samples.composite_length, residual="merge", min_coverage=study.samples.min_coverage or 0.0
            )
    if section.max_distance is None:
        section = section.replaced(max_distance=_default_reach(study, samples))
    with collecting_notes() as notes:
        blocks = _empty_model(study.replaced(blocks=section), samples, domain_solids)
        # All domains are measured along the same rays, or their shares of a block could add up to more than one.
        rays = max((_rays_needed(blocks, solid) for solid in domain_solids), default=USUAL_RAYS)
        section = section.filled_in(values_used(blocks) | {"rays": rays})
        topography = _topography(section, data, blocks)
        pit = None if section.pit is None else read_wireframe(section.pit)
    return Ground(section, study.blocks.shape is not None, samples, topography, pit, tuple(notes), rays)


def _default_reach(study: Study, samples: Any) -> float | str:
    """A map whose extent is stated is a field that the samples stand for, so they reach its edges and corners."""
    if study.blocks.shape is None or study.blocks.shape[2] > 1:
        return "auto"
    points = Samples(samples).assays(study.samples.grade).points
    return rounded(2 * sparse_spacing(points), 2) if is_flat(points) else "auto"


def _empty_model(study: Study, samples: Any, domain_solids: Sequence[Any]) -> Any:
    """The model as the study states it, or else around the solids, or else around the drilled ground."""
    section = study.blocks
    options = section.options("origin", "shape", "azimuth")
    if section.shape is None and domain_solids:
        options["around"] = pv.PolyData(np.concatenate([solid.points for solid in domain_solids]).astype(float))
    elif section.shape is None and section.max_distance == "none":
        options["around"] = samples
    elif section.shape is None:
        assays = Samples(samples).assays(study.samples.grade)
        options["around"] = pv.PolyData(assays.points[reach.supported(assays.points, assays.holes)])
        # A map of samples has nothing to say where its field ends, so a 2-D model stops at the outer samples.
        if not is_flat(assays.points):
            automatic = section.max_distance == "auto"
            options["margin"] = reach.margin(assays.points, assays.holes) if automatic else section.max_distance
    if section.origin is None and section.shape is None and study.version != 1:
        points = np.asarray(options.pop("around").points, float)
        grid = _round_grid(section, points, options.pop("margin", 0.0), is_map=is_flat(samples.points))
        options |= {"origin": grid.origin, "shape": grid.shape}
    return block_model(block_size=section.size, length_unit=study.samples.length_unit, **options)


def _round_grid(section: schema.Blocks, points: Array, margin: float, *, is_map: bool) -> Grid:
    """Fit a grid whose corner is easy to read. The edges of a map limit its tonnes, so a map does not grow."""
    if not is_map:
        return Grid.on_round_corner(points, section.size, section.azimuth, margin)
    grid = Grid.around(points, section.size, section.azimuth, margin)
    steps = np.array([power_of_ten(side / 10) for side in section.size])
    return replace(grid, origin=(np.round(grid.origin / steps) * steps).round(9) + 0.0)


def _topography(section: schema.Blocks, data: Data, blocks: Any) -> Any | None:
    if isinstance(section.topography, Path):
        return read_wireframe(section.topography)
    if section.topography == "none":
        return None
    model = np.reshape(blocks.bounds, (3, 2))[:2]
    drilled = np.reshape(data.dataset.bounds, (3, 2))[:2]
    beyond = max((drilled[:, 0] - model[:, 0]).max(), (model[:, 1] - drilled[:, 1]).max(), 0)
    return data.dataset.reserves.topography(margin=float(beyond + 2 * max(section.size)))


def flagged_blocks(study: Study, ground: Ground, solid: Any | None, excluded: Any | None) -> Any:
    """Make the empty model of a domain, with the arrays that say how much of each block counts.

    `domain` is the share of a block that is in the solid and under the ground, if either is known. `within_reach` is
    the part of that which the data reach.
    """
    repeat_notes(ground.notes)
    section = study.blocks
    blocks: Any = block_model(
        block_size=section.size, length_unit=study.samples.length_unit, **section.options("origin", "shape", "azimuth")
    )
    if ground.topography is not None:
        blocks = blocks.reserves.flag(ground.topography, where="below", name="domain" if solid is None else "rock")
    if solid is not None:
        blocks = _flagged_solid(section, ground.rays_needed, blocks, solid, excluded)
    if "domain" in blocks.cell_data and not blocks["domain"].any():
        raise InputError(
            "No block is in the domain and under the topography. Check [blocks] origin against the wireframes and the "
            "collars, and that no earlier domain takes all the ground."
        )
    if ground.pit is not None:
        blocks = flag_pit(blocks, ground.pit, solid=solid, excluded=excluded, topography=ground.topography)

    with collecting_notes() as notes:
        blocks = blocks.reserves.distance_to_data(
            ground.samples,
            wireframe=solid,
            topography=ground.topography,
            grade=study.samples.grade,
            max_distance=None if isinstance(section.max_distance, str) else section.max_distance,
            mask="domain" if "domain" in blocks.cell_data else None,
        )
    if section.max_distance != "none":  # Otherwise the distances serve only the checks, and limit nothing.
        repeat_notes(notes)
        if solid is None and ground.is_stated:  # What a domain loses is one of its checks.
            _report_out_of_reach(blocks)
    return blocks


def _rays_needed(blocks: Any, solid: Any) -> int:
    """How many rays along each side of a block it takes to measure a solid, which may be thin and steep."""
    grid = Blocks(blocks).grid
    with collecting_notes():  # They are raised when the domain is flagged.
        volume = blocks.reserves.flag(solid)["domain"].sum() * grid.cell_volume
    return rays_to_measure(Wireframe(solid).mesh(), volume, grid, grid.shape[0] * grid.shape[1])


def _flagged_solid(section: schema.Blocks, needed: int, blocks: Any, solid: Any, excluded: Any | None) -> Any:
    """Add the array `domain`, and say so if the study states too few rays to measure it."""
    options = {"within": "rock" if "rock" in blocks.cell_data else None, "excluding": excluded}
    flagged = blocks.reserves.flag(solid, resolution=section.rays, **options)
    if (section.rays or needed) >= needed:
        return flagged
    with collecting_notes():
        volume = blocks.reserves.flag(solid, resolution=needed, **options)["domain"].sum()
    error = flagged["domain"].sum() / (volume or 1) - 1
    if abs(error) > 0.02 and volume > 0:
        repeat_notes(
            [
                f"The solid is thin and steep beside the blocks, and its volume in them is out by {error:+.0%}. "
                f"Use smaller blocks, or state [blocks] rays = {needed}."
            ]
        )
    return flagged


def _report_out_of_reach(blocks: Any) -> None:
    """For a user who has said which ground is wanted, and gets less."""
    wanted = blocks["domain"].sum() if "domain" in blocks.cell_data else blocks.n_cells
    lost = 1 - blocks[WITHIN_REACH].sum() / wanted
    if lost >= 0.0005:
        message = (
            f"{lost:.1%} of the domain is too far from the samples, and is listed as unestimated. To report it, state "
            'a larger [blocks] max_distance, or "none".'
        )
        warnings.warn(message, DataWarning, stacklevel=1)


def reported_mask(section: schema.Blocks, blocks: Any) -> str | None:
    """The array with the share of each block that is to be estimated, if anything limits it."""
    if section.max_distance != "none":
        return WITHIN_REACH
    return "domain" if "domain" in blocks.cell_data else None
