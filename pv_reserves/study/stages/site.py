"""What all the domains of a study share: the grid, the topography, and the samples that tell how well it is drilled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.geostats.spatial import reach, solids
from pv_reserves.geostats.spatial.geometry import Grid, is_flat, power_of_ten, turned
from pv_reserves.geostats.spatial.probes import USUAL_RAYS
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.geostats.spatial.touching import cells_near
from pv_reserves.model import measuring
from pv_reserves.model.blocks import Layout
from pv_reserves.model.region import Inside
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.data import Drilling, WireframeFile
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.stages.samples import composited


@dataclass(frozen=True)
class Site:
    blocks: schema.Blocks  # The section with its origin, shape, topography and reach filled in.
    is_stated: bool  # Whether the study gave the extent of the model itself.
    grid: Grid
    samples: PolyData  # All samples, whatever their domain.
    topography: PolyData | None
    notes: tuple[str, ...]
    bodies: tuple[Layout, ...]  # For each solid, the blocks that touch it.
    rays_wanted: int  # Along each side of a block, to measure the thinnest solid.


def lay_out_site(
    study: Study, drilling: Drilling, surveyed: WireframeFile | None, domain_solids: Sequence[PolyData]
) -> Site:
    """`surveyed` is the topography, if the study names a file of it."""
    section = study.blocks.filled_in({"topography": "collars" if drilling.drilled else "none"})
    with collecting_notes():  # Each domain raises the notes on its own samples.
        samples = composited(drilling.dataset, study.samples) if drilling.drilled else drilling.dataset
    if section.max_distance is None:
        section = section.replaced(max_distance=_default_reach(study, samples))
    with collecting_notes() as notes:
        grid = _grid(study.replaced(blocks=section), samples, domain_solids)
        section = section.filled_in({"origin": grid.origin.tolist(), "shape": grid.shape})
        topography = None if surveyed is None else surveyed.wireframe
        if section.topography == "collars":
            topography = _surface_through_collars(drilling.dataset, grid)
    if surveyed is not None:
        notes += surveyed.notes

    with collecting_notes():  # A solid's faults are raised when its domain is flagged.
        regions = [Inside(solids.capped(Wireframe(solid).cleaned)) for solid in domain_solids]
    bodies = tuple(measuring.touching(region, grid) for region in regions)
    rays = max(map(measuring.rays_wanted, regions, bodies), default=USUAL_RAYS)
    return Site(section, study.blocks.shape is not None, grid, samples, topography, tuple(notes), bodies, rays)


def near_the_samples(site: Site, grade: str) -> Layout:
    """The blocks that can be within reach. It is all that a study without a solid needs of a sparse model."""
    if site.blocks.max_distance == "none":
        return Layout(site.grid)
    assays = Samples(site.samples).assays(grade)
    points = assays.points
    if is_flat(points) and site.grid.shape[2] == 1:
        points = np.column_stack([points[:, :2], np.full(len(points), site.grid.origin[2])])
    distance = site.blocks.stated_reach or reach.farthest(assays.points, assays.holes)
    return Layout(site.grid, cells_near(points, distance, site.grid))


def _default_reach(study: Study, samples: PolyData) -> float | str:
    """A map whose extent is stated is a field that the samples stand for, so they reach its edges and corners."""
    if study.blocks.shape is None or study.blocks.shape[2] > 1:
        return "auto"
    points = Samples(samples).assays(study.samples.grade).points
    return rounded(2 * sparse_spacing(points), 2) if is_flat(points) else "auto"


def _grid(study: Study, samples: PolyData, domain_solids: Sequence[PolyData]) -> Grid:
    """The grid as the study states it, or else around the solids, or else around the drilled ground."""
    section = study.blocks
    if section.shape is not None:
        return Grid(np.array(section.origin), np.array(section.size), section.shape, turned(section.azimuth))
    if domain_solids:
        points, margin = np.concatenate([Wireframe(solid).points for solid in domain_solids]), 0.0
    else:
        points, margin = _drilled_extent(study, Samples(samples))
    if section.origin is not None:
        return Grid.reaching(points, np.array(section.origin), section.size, section.azimuth, margin)
    if study.version == 1:
        return Grid.around(points, section.size, section.azimuth, margin)
    return _round_grid(section, points, margin, is_map=is_flat(samples.points))


def _drilled_extent(study: Study, samples: Samples) -> tuple[Array, float]:
    """The points that a model without solids must hold, and its margin around them."""
    if study.blocks.max_distance == "none":
        return samples.points, 0.0
    assays = samples.assays(study.samples.grade)
    points = assays.points[reach.supported(assays.points, assays.holes)]
    if is_flat(assays.points):
        return points, 0.0  # A map has nothing to say where its field ends, so it stops at the outer samples.
    return points, study.blocks.stated_reach or reach.margin(assays.points, assays.holes)


def _round_grid(section: schema.Blocks, points: Array, margin: float, *, is_map: bool) -> Grid:
    """Fit a grid whose corner is easy to read. The edges of a map limit its tonnes, so a map does not grow."""
    if not is_map:
        return Grid.on_round_corner(points, section.size, section.azimuth, margin)
    grid = Grid.around(points, section.size, section.azimuth, margin)
    steps = np.array([power_of_ten(side / 10) for side in section.size])
    return replace(grid, origin=(np.round(grid.origin / steps) * steps).round(9) + 0.0)


def _surface_through_collars(holes: PolyData, grid: Grid) -> PolyData:
    """It reaches two blocks beyond the model."""
    corners = grid.corners[:, :2]
    drilled = np.reshape(holes.bounds, (3, 2))[:2]
    beyond = max((drilled[:, 0] - corners.min(axis=0)).max(), (corners.max(axis=0) - drilled[:, 1]).max(), 0)
    return holes.reserves.topography(margin=float(beyond + 2 * max(grid.size)))
