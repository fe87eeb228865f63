"""How much of each block is in a region."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pv_reserves.geostats.spatial import probes
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.rays import filled_shares
from pv_reserves.geostats.spatial.touching import cells_touching
from pv_reserves.model.blocks import Layout
from pv_reserves.model.region import EVERYWHERE, Inside, Region
from pv_reserves.runtime.compiled import Array


def touching(solid: Inside, grid: Grid) -> Layout:
    """The blocks that have any of a solid in them."""
    return Layout(grid, cells_touching(solid.solid, grid))


def rays_wanted(solid: Inside, layout: Layout) -> int:
    """How many rays along each side of a block it takes to measure a solid, which may be thin and steep."""
    volume = shares(solid, layout, probes.USUAL_RAYS).sum() * layout.grid.cell_volume
    return probes.rays_across(solid.mesh, volume, layout.grid)


def shares(region: Region, layout: Layout, rays: int) -> Array:
    """The share of each block that is in a region, from so many `rays` along each side of a block."""
    grid = layout.grid
    found = filled_shares(partial(region.stretches, grid.to_local), layout.indices(), grid.size, rays)
    if not region.is_exact and found.any():
        rows = np.flatnonzero(found)
        found[rows] *= probed_shares(region, [region], layout.taken(rows), is_partial=found[rows] < 1)[0]
    return found


def shares_of_ground(ground: Region, region: Region, layout: Layout, rays: int) -> Array:
    """The share of each block's `ground` that is in a region. It is NaN where a block has none of that ground.

    The part in the region and the rest are measured along the same rays, so that they add up to the whole.
    """
    inside, outside = (shares(part, layout, rays) for part in (ground & region, ground - region))
    whole = inside + outside
    return inside / np.where(whole > 0, whole, np.nan)


def probed_shares(
    ground: Region, regions: Sequence[Region], layout: Layout, is_partial: Array, *, axes: int = 3
) -> list[Array]:
    """The share of each block's `ground` that is in each of some probed regions.

    Only the wireframes of the ground count, and `is_partial` marks the blocks that they cut. With 2 `axes`, the blocks
    are a map, in which elevations play no part.
    """
    grid = layout.grid
    centres = grid.to_world(layout.centres())
    radius = float(np.linalg.norm(grid.size[:axes])) / 2
    found = []
    in_ground: dict[bytes, probes.Probes] = {}  # Regions with the same edge share their probes.
    for region in regions:
        on_edge = region.needs_probes(centres, radius)
        cut = on_edge & is_partial & (ground is not EVERYWHERE)
        if cut.tobytes() not in in_ground:
            in_ground[cut.tobytes()] = probes.probes_in(ground.stretches, grid, layout.cells, cut)
        of_whole_blocks = probes.block_shares(region.passes_probes, grid, centres, on_edge)
        found.append(in_ground[cut.tobytes()].shares(region.passes_probes, of_whole_blocks))
    return found
