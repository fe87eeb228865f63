"""How much of each block's ground is within a pit."""

from typing import Any

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.solids import Mesh, Solid
from pv_reserves.study.boundaries import is_closed

RAYS = 4
"""Rays along each side of a block. The domain is flagged with as many, so both are measured along the same rays."""


def flag_pit(blocks: Any, pit: Any, *, solid: Any | None, excluded: Any | None, topography: Any | None) -> Any:
    """Add the array `in_pit`, which is the share of a block's ground that is within the pit.

    The ground is what lies in the solid, outside the excluded solids and under the topography. The pit's share of the
    whole block would not do: a pit follows the ore, and a closed pit shell ends where the rock does.
    """
    is_solid = is_closed(pit)
    blocks = blocks.reserves.flag(pit, name="in_pit", where="inside" if is_solid else "above", beyond="exclude")
    grid = Blocks(blocks).grid
    if solid is not None:
        ground = [_inside(Wireframe(solid).mesh(), grid)]
        if excluded is not None:
            ground += [_inside(part, grid) for part in Wireframe(excluded).parts()]
        if topography is not None:
            ground.append(_beside(Wireframe(topography).mesh(), grid, above=True))
    elif topography is not None:
        ground = [_beside(Wireframe(topography).mesh(), grid, above=False)]
    else:
        return blocks

    shell = Wireframe(pit).mesh()
    mined = _inside(shell, grid) if is_solid else _beside(shell, grid, above=True)
    before = solids.proportions(solids.difference(ground), grid, RAYS)
    after = solids.proportions(solids.difference([*ground, mined]), grid, RAYS)
    cells = before > 0
    blocks["in_pit"][cells] = np.clip(1 - after[cells] / before[cells], 0, 1)
    return blocks


def _local(mesh: Mesh, grid: Grid) -> Mesh:
    mesh = solids.cleaned(mesh)
    return Mesh(grid.to_local(mesh.vertices), mesh.triangles)


def _inside(mesh: Mesh, grid: Grid) -> Solid:
    return solids.solid_of(solids.capped(_local(mesh, grid)))


def _beside(surface: Mesh, grid: Grid, *, above: bool) -> Solid:
    """Make a solid of all that lies above a surface, or below it, to beyond the model."""
    local = _local(surface, grid)
    levels = np.append(local.vertices[:, 2], [0, grid.shape[2] * grid.size[2]])
    return solids.solid_of(solids.prism(local, levels.max() + 1 if above else levels.min() - 1))
