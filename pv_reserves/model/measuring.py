"""How much of each block is in a region."""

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


def shares(region: Region, layout: Layout, rays: int) -> Array:
    """The share of each block that is in a region, from so many `rays` along each side of a block."""
    grid = layout.grid
    found = filled_shares(partial(region.stretches, grid.to_local), layout.indices(), grid.size, rays)
    if not region.is_exact and found.any():
        rows = np.flatnonzero(found)
        found[rows] *= probed_shares(region, region, layout.taken(rows), is_partial=found[rows] < 1)
    return found


def shares_of_ground(ground: Region, region: Region, layout: Layout, rays: int) -> Array:
    """The share of each block's `ground` that is in a region. It is NaN where a block has none of that ground.

    The part in the region and the rest are measured along the same rays, so that they add up to the whole.
    """
    inside, outside = (shares(part, layout, rays) for part in (ground & region, ground - region))
    whole = inside + outside
    return inside / np.where(whole > 0, whole, np.nan)


def probed_shares(ground: Region, region: Region, layout: Layout, is_partial: Array, *, axes: int = 3) -> Array:
    """The share of each block's `ground` that is in a probed region. `is_partial` marks the blocks that it cuts.

    Only the wireframes of the ground count. With 2 `axes`, the blocks are a map, in which elevations play no part.
    """
    grid = layout.grid
    centres = grid.to_world(layout.centres())
    on_edge = region.needs_probes(centres, float(np.linalg.norm(grid.size[:axes])) / 2)
    of_whole_blocks = probes.block_shares(region.contains, grid, centres, on_edge)
    if ground is EVERYWHERE:
        return of_whole_blocks
    found = probes.probes_in(ground.stretches, grid, layout.cells, on_edge & is_partial)
    return found.shares(region.contains, of_whole_blocks)
