"""How the uncertain boundary of a modelled domain travels from its solid to the risk band.

The solid has the standard error of each triangle. `flag` turns that into an error of volume in each block, and the
metadata of the mask, and of each mask made from it, names that array as its `boundary`. A simulation then draws factors
on the tonnes of the blocks, and the metadata of its realizations names those as `scaled_by`.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.filters._steps import memory_needs
from pv_reserves.geostats.domains.moving_ground import draw_factors
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.model import measuring
from pv_reserves.model.arrays import UNDESCRIBED, Description
from pv_reserves.model.blocks import Layout
from pv_reserves.model.region import Region
from pv_reserves.runtime.compiled import Array

SOLID_ERROR = "boundary_error"
"""The cell array of a modelled solid: the standard error of its position, over a square of one correlation length."""


class BoundaryErrors(NamedTuple):
    """The uncertainty of the ground in a mask."""

    variances: Array  # What each block adds to the variance of the total volume, which is counted in blocks.
    length: float  # The distance over which the boundary errs in the same direction.

    def cut(self, share: Array, whole: Array) -> "BoundaryErrors":
        """The errors of a `share` of each block, if these are the errors of the share `whole`."""
        kept = np.divide(share, whole, out=np.zeros(len(whole)), where=whole > 0)
        return self._replace(variances=self.variances * np.minimum(kept, 1))


def solid_with_errors(mesh: Mesh, variances: Array, length: float) -> Wireframe:
    """Make a solid whose triangles each add one of the `variances` to that of its volume."""
    solid = Wireframe.of(mesh)
    areas = mesh.areas()
    errors = np.sqrt(variances / np.where(areas > 0, areas, np.inf)) / length
    solid.add(SOLID_ERROR, errors.astype(np.float32), correlation_length=length)
    solid.main = None  # A solid is drawn in one colour unless its errors are asked for.
    return solid


def is_modelled(solid: Wireframe) -> bool:
    return SOLID_ERROR in solid and solid.about(SOLID_ERROR).correlation_length is not None


def errors_of_solid(solid: Wireframe, region: Region, blocks: Blocks, share: Array, rays: int) -> BoundaryErrors:
    """The errors of a `share` of each block, which is a part of the `region` on one side of a modelled solid.

    The variance of each triangle goes to its block, or else to the nearest one that has any of the region.
    """
    grid = blocks.grid
    length = solid.about(SOLID_ERROR).correlation_length
    assert length is not None
    mesh = solid.mesh()
    variances = mesh.areas() * (solid.per_triangle(SOLID_ERROR) * length / grid.cell_volume) ** 2
    middles = mesh.vertices[mesh.triangles].mean(axis=1)
    cells = grid.holding(middles)

    # Errors in the blocks that a sparse model lacks must stay there, and not move to the nearest that it has.
    layout = blocks.layout
    if not layout.is_dense:
        layout = Layout(grid, np.union1d(layout.cells, cells[cells >= 0]))
    whole = measuring.shares(region, layout, rays)
    rows = layout.rows_of(cells)
    stray = (rows >= 0) & (whole[rows] == 0)
    if stray.any() and whole.any():
        filled = np.flatnonzero(whole)
        rows[stray] = filled[cKDTree(layout.centres(filled)).query(grid.to_local(middles[stray]))[1]]
    of_blocks = np.bincount(rows[rows >= 0], variances[rows >= 0], layout.count)
    own = layout.rows_of(blocks.layout.cells)
    return BoundaryErrors(of_blocks[own], length).cut(share, whole[own])


def add_flag(result: Blocks, name: str, share: Array, about: Description, errors: list[BoundaryErrors]) -> None:
    """Attach a flag, with the array of its errors if any of its boundaries are uncertain."""
    partner = f"{name}_boundary"
    result.add(name, share, about, kind="flag", boundary=partner if errors else None)
    if result.about(partner).error_of is not None:
        result.remove(partner)  # It belongs to the flag that has just been replaced.
    if errors:
        total = np.sqrt(sum(one.variances for one in errors)).astype(np.float32)
        result.add(partner, total, correlation_length=max(one.length for one in errors), error_of=name)


def part_of_mask(blocks: Blocks, mask: str | None) -> Description:
    """The description of a mask that is a part of this one. It lies in the same ground, and has the same boundary."""
    about = UNDESCRIBED if mask is None else blocks.about(mask)
    boundary = about.boundary if has_uncertain_boundary(blocks, mask) else None
    return Description(kind="share", region=about.region, rays=about.rays, boundary=boundary)


def has_uncertain_boundary(blocks: Blocks, mask: str | None) -> bool:
    """Whether the mask comes from a solid of `model_domain`, and the block model still has what that needs."""
    errors = blocks.about(mask).boundary if mask and mask in blocks else None
    return errors is not None and errors in blocks and (blocks.about(errors).error_of or "") in blocks


def errors_of_mask(blocks: Blocks, mask: str | None) -> BoundaryErrors:
    if mask is None or not has_uncertain_boundary(blocks, mask):
        found = "there is no mask" if mask is None else f"the mask {mask!r} does not say how uncertain its boundary is"
        raise InputError(
            f"An uncertain domain needs a modelled solid, and {found}. Flag the blocks with a solid from model_domain, "
            "and use that flag or its within_reach as the mask. Keep the solid as .vtp, since other formats lose its "
            "errors. Or leave 'domain' out of uncertain."
        )
    errors = str(blocks.about(mask).boundary)
    about = blocks.about(errors)
    assert about.correlation_length is not None
    whole = BoundaryErrors(blocks.numbers(errors) ** 2, about.correlation_length)
    return whole.cut(blocks.proportions(mask), blocks.proportions(about.error_of))


def add_uncertain_ground(result: Blocks, name: str, mask: str | None, seed: int, log: Log) -> None:
    """Give the realizations `name` their factors on the tonnes of each block, as the array `<name>_ground`."""
    errors = errors_of_mask(result, mask)
    distribution = result.distribution(name)
    distribution.require_joint("An uncertain domain")
    share = result.proportions(mask) * distribution.known
    rows = np.flatnonzero(share)
    realizations = distribution.grades.shape[1]
    memory_needs.for_uncertain_ground(result.count, len(rows), realizations).require()

    variances = errors.variances[rows]
    factors = np.ones((result.count, realizations), np.float32)
    factors[rows] = draw_factors(result.layout.centres(rows), share[rows], variances, errors.length, realizations, seed)
    result.add_factors(name, factors)
    log.record(volume_error=np.sqrt(variances.sum()) / share.sum())
    if not variances.any():
        log.warn(
            f"No uncertain boundary lies within {mask!r}, so the domain adds nothing to the risk band. Its tonnes are "
            "set by the reach, the topography or the edge of the model, or all the holes agree."
        )
