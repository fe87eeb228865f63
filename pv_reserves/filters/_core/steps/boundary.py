"""How the uncertain boundary of a modelled domain travels from its solid to the risk band.

The solid has the standard error of each triangle. `flag` turns that into an error of volume in each block, and the
metadata of the mask, and of each mask made from it, names that array as its `boundary`. A simulation then draws factors
on the tonnes of the blocks, and the metadata of its realizations names those as `scaled_by`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.filters._core.steps import room
from pv_reserves.geostats.domains.moving_ground import draw_factors
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.runtime.compiled import Array

SOLID_ERROR = "boundary_error"
"""The cell array of a modelled solid: the standard error of its position, over a square of one correlation length."""


class Doubt(NamedTuple):
    """The uncertainty of the ground in a mask."""

    variances: Array  # What each block adds to the variance of the total volume, which is counted in blocks.
    length: float  # The distance over which the boundary errs in the same direction.

    def cut(self, share: Array, whole: Array) -> "Doubt":
        """The doubt about a `share` of each block, if this is the doubt about the share `whole`."""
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
    return SOLID_ERROR in solid and "correlation_length" in solid.about(SOLID_ERROR)


def doubt_of_solid(solid: Wireframe, blocks: Blocks, share: Array) -> Doubt:
    """Give the variance of each triangle to its block, or else to the nearest one that has a `share`."""
    grid = blocks.grid
    length = float(solid.about(SOLID_ERROR)["correlation_length"])
    mesh = solid.mesh()
    variances = mesh.areas() * (solid.per_triangle(SOLID_ERROR) * length / grid.cell_volume) ** 2
    middles = mesh.vertices[mesh.triangles].mean(axis=1)
    cells = grid.holding(middles)
    stray = (cells >= 0) & (share[cells] == 0)
    if stray.any() and share.any():
        filled = np.flatnonzero(share)
        cells[stray] = filled[cKDTree(grid.centres(filled)).query(grid.to_local(middles[stray]))[1]]
    return Doubt(np.bincount(cells[cells >= 0], variances[cells >= 0], grid.count), length)


def add_flag(result: Blocks, name: str, share: Array, doubts: list[Doubt]) -> None:
    """Attach a flag, with the array of its errors if any of its boundaries are uncertain."""
    errors = f"{name}_boundary"
    result.add(name, share, boundary=errors if doubts else None)
    if "correlation_length" in result.about(errors):
        # It belongs to the flag that has just been replaced.
        result.attributes.RemoveArray(errors)
        del result.metadata["arrays"][errors]
    if doubts:
        total = np.sqrt(sum(doubt.variances for doubt in doubts)).astype(np.float32)
        result.add(errors, total, correlation_length=max(doubt.length for doubt in doubts), error_of=name)


def inherited_boundary(blocks: Blocks, mask: str | None) -> dict[str, Any]:
    """The metadata of a mask that is a part of this one."""
    return {"boundary": blocks.about(mask)["boundary"]} if mask and has_uncertain_boundary(blocks, mask) else {}


def has_uncertain_boundary(blocks: Blocks, mask: str | None) -> bool:
    """Whether the mask comes from a solid of `model_domain`, and the block model still has what that needs."""
    errors = blocks.about(mask).get("boundary") if mask and mask in blocks else None
    return errors is not None and errors in blocks and blocks.about(errors).get("error_of", "") in blocks


def doubt_of_mask(blocks: Blocks, mask: str | None) -> Doubt:
    if mask is None or not has_uncertain_boundary(blocks, mask):
        found = "there is no mask" if mask is None else f"the mask {mask!r} does not say how uncertain its boundary is"
        raise InputError(
            f"An uncertain domain needs a modelled solid, and {found}. Flag the blocks with a solid from model_domain, "
            "and use that flag or its within_reach as the mask. Keep the solid as .vtp, since other formats lose its "
            "errors. Or leave 'domain' out of uncertain."
        )
    errors = blocks.about(mask)["boundary"]
    about = blocks.about(errors)
    whole = Doubt(blocks.numbers(errors) ** 2, about["correlation_length"])
    return whole.cut(blocks.proportions(mask), blocks.proportions(about["error_of"]))


def add_uncertain_ground(result: Blocks, name: str, mask: str | None, seed: int, log: Log) -> None:
    """Give the realizations `name` their factors on the tonnes of each block, as the array `<name>_ground`."""
    doubt = doubt_of_mask(result, mask)
    distribution = result.distribution(name)
    distribution.require_joint("An uncertain domain")
    grid = result.grid
    share = result.proportions(mask) * distribution.known
    cells = np.flatnonzero(share)
    realizations = distribution.grades.shape[1]
    room.for_uncertain_ground(grid, len(cells), realizations).require()

    variances = doubt.variances[cells]
    factors = np.ones((grid.count, realizations), np.float32)
    factors[cells] = draw_factors(grid.centres(cells), share[cells], variances, doubt.length, realizations, seed)
    result.add_factors(name, factors)
    log.record(volume_error=np.sqrt(variances.sum()) / share.sum())
    if not variances.any():
        log.warn(
            f"No uncertain boundary lies within {mask!r}, so the domain adds nothing to the risk band. Its tonnes are "
            "set by the reach, the topography or the edge of the model, or all the holes agree."
        )
