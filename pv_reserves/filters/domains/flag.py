"""The filter that flags samples, intervals and blocks by a wireframe."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number, Switch, Text
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.regions import region_of, store_region
from pv_reserves.filters._core.samples import AnyData, CodeMatch, Drillholes, Samples, Wireframe
from pv_reserves.filters._steps import boundary
from pv_reserves.filters._steps.wireframes import inside_of
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.reach import nearest
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.model import measuring
from pv_reserves.model.arrays import Description
from pv_reserves.model.region import EVERYWHERE, Above, Below, Inside, Region
from pv_reserves.runtime import memory
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array

Flagged = Blocks | Drillholes | Samples
SOLID_SIDES = ("inside", "outside")

BYTES_PER_BLOCK = 100.0
"""For its indices, its place among the columns and a few shares. The rays are traced in batches."""

NOTABLE_SHARE = 0.01

SLIVER = 1e-4
"""So little of a block can lie between the rays. It is not struck out for that, because a simulation draws its random
numbers block by block, and losing one would change every realization of a seed."""


class Flag(Filter):
    """Flag what is inside a wireframe or below a surface.

    A solid with a few open edges is closed first, with a warning.

    A block model keeps the wireframes of its flags. With `within`, the ground that is in both flags is therefore
    measured as one, however thin it is.

    Returns
    -------
    pyvista.DataSet
        The data, with a new array that is called `name`. Samples, and drillhole intervals by their midpoints, get 1 or
        0. Blocks get the proportion of their volume.

        With a solid from `model_domain`, blocks also get `<name>_boundary`: the standard error that each adds to the
        volume, in blocks. Squares add up. A simulation needs it to take the domain as uncertain.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.flag(pvr.examples.path("lens.obj"))
    >>> print(f"{blocks['domain'].sum():.1f} of {blocks.n_cells} blocks")
    189.0 of 300 blocks
    """

    called_as = Call("flag", "wireframe")
    inputs = (
        Port("data", AnyData, "Samples, drillholes or a block model."),
        Port("wireframe", Wireframe, "A triangulated solid or surface."),
        Port(
            "excluding",
            Wireframe,
            "A solid whose ground is not inside; several, if it has a cell array `part`.",
            optional=True,
        ),
    )
    name = Text("The name of the new array.", "domain")
    where = Choice("The side to flag: of a solid, or of a surface.", ("inside", "outside", "below", "above"), "inside")
    within = ArrayName("An earlier flag to stay within, such as the ground below the topography.", None)
    beyond = Choice("What to do where a surface does not reach.", ("refuse", "include", "exclude"), "refuse")
    resolution = Number(
        "Vertical rays along each side of a block. Proportions are exact along them.", 4, Limits(1, 32, whole=True)
    )

    by_codes = Switch("For drillholes and a solid that was modelled from logs: go by each interval's own code.", False)

    def execute(self, data: Flagged, wireframe: Wireframe, excluding: Wireframe | None) -> Data:
        earlier = 1 if self.within is None else data.scalars(self.within)
        result = data.copy()
        if self.by_codes:
            share = self._by_codes(data, wireframe, excluding) * earlier
        elif isinstance(result, Blocks):
            share = self._flag_blocks(result, wireframe, excluding)
        else:
            share = self._measure(data, self._region(data, wireframe, excluding), self.resolution) * earlier
        self._log.record(flagged=np.count_nonzero(share), of=len(share))
        if not isinstance(result, Blocks):
            if self.name == self.within:
                result.remove(self.name)  # The flag is narrowed on purpose.
            result.add(self.name, (share > 0).astype(np.int32), kind="flag")
        return result

    def _by_codes(self, data: Flagged, wireframe: Wireframe, excluding: Wireframe | None) -> Array:
        codes = wireframe.metadata.get("codes")
        if codes is None:
            raise InputError("by_codes needs a solid that model_domain made from logged codes. Switch it off.")
        if isinstance(data, Blocks) or excluding is not None or self.where not in SOLID_SIDES:
            raise InputError("by_codes is for drillholes or samples inside or outside one solid. Switch it off.")
        inside = np.all([CodeMatch.of(data.scalars(column), codes[column]).matches for column in codes], axis=0)
        if "codes_within" in wireframe.metadata:  # The solid is one of several bodies that have these codes.
            points = data.midpoints() if isinstance(data, Drillholes) else data.points
            inside &= np.isfinite(nearest(cKDTree(wireframe.points), points, wireframe.metadata["codes_within"])[0])
        return np.asarray(inside == (self.where == "inside"), float)

    def _flag_blocks(self, blocks: Blocks, wireframe: Wireframe, excluding: Wireframe | None) -> Array:
        """Add the flag, with the ground that it measures and the errors of its boundary, and return its shares."""
        memory.require(BYTES_PER_BLOCK * blocks.count, "Flagging this model", "Use larger blocks.")
        region = self._region(blocks, wireframe, excluding)
        ground = region_of(blocks, self.within) or EVERYWHERE
        rays = self.resolution if self.within is None else max(self.resolution, blocks.about(self.within).rays or 0)
        share = self._measure(blocks, region, rays)
        if self.within is not None:
            share = self._narrowed(blocks, ground, region, share, rays)
        self._log.record(volume=share.sum() * blocks.grid.cell_volume)

        errors = []
        if self.where in SOLID_SIDES and boundary.is_modelled(wireframe):
            side = Inside(solids.capped(wireframe.cleaned))
            alone = side if self.where == "inside" else EVERYWHERE - side
            errors.append(boundary.errors_of_solid(wireframe, alone, blocks, share, rays))
        if boundary.has_uncertain_boundary(blocks, self.within):
            errors.append(boundary.errors_of_mask(blocks, self.within).cut(share, blocks.proportions(self.within)))
        about = Description(region=store_region(blocks, ground & region), rays=rays)
        boundary.add_flag(blocks, self.name, share, about, errors)
        return share

    def _narrowed(self, blocks: Blocks, ground: Region, region: Region, alone: Array, rays: int) -> Array:
        """The part of the flag `within` that is in the region, which `alone` fills so much of each block.

        The flag lies in the `ground`. Where it does not fill that, nothing says in which part of it.
        """
        earlier = blocks.numbers(self.within)
        cut = np.flatnonzero((alone > 0) & (alone < 1) & (earlier > 0) & (earlier < 1))
        layout = blocks.layout.taken(cut)
        measured = measuring.shares_of_ground(ground, region, layout, rays)
        is_sliver = (measured == 0) & (earlier[cut] * alone[cut] < SLIVER)
        kept = alone.copy()
        kept[cut] = np.where(np.isnan(measured) | is_sliver, alone[cut], measured)
        share = earlier * kept

        whole = measuring.shares(ground, layout, blocks.about(self.within).rays or rays)
        is_in_doubt = (earlier[cut] < (1 - NOTABLE_SHARE) * whole) & (kept[cut] < 1)
        in_doubt = share[cut] @ is_in_doubt / nan_if_zero(float(share.sum()))
        if in_doubt > NOTABLE_SHARE:
            self._log.warn(
                f"{self.within!r} does not say where in each block its ground lies, so that is taken to be spread "
                f"evenly. {in_doubt:.0%} of {self.name!r} is in blocks where this matters. To measure it exactly, make "
                f"{self.within!r} again with flag, or apply this flag before the reach of the data."
            )
        return share

    def _measure(self, data: Flagged, region: Region, rays: int) -> Array:
        share = _shares(data, region, rays)
        is_missed = not share.any() if self.where == "inside" else self.where == "outside" and (share == 1).all()
        if is_missed:
            self._log.warn(
                f"Nothing of the {data.noun} is inside the wireframe. Check that both use the same coordinates."
            )
        return share

    def _region(self, data: Flagged, wireframe: Wireframe, excluding: Wireframe | None) -> Region:
        if self.where not in SOLID_SIDES:
            if excluding is not None:
                raise InputError("excluding is for solids. With a surface, use within.")
            return self._side_of_surface(data, wireframe.cleaned)
        others = [] if excluding is None else [inside_of(solids.cleaned(part), self._log) for part in excluding.parts()]
        inside: Region = inside_of(wireframe.cleaned, self._log)
        for other in others:
            inside -= other
        return inside if self.where == "inside" else EVERYWHERE - inside

    def _side_of_surface(self, data: Flagged, mesh: Mesh) -> Region:
        if not len(solids.open_edges(mesh)):
            raise InputError(
                f"where={self.where!r} needs a surface, and this is a closed solid. Use 'inside' or 'outside'."
            )
        if isinstance(data, Blocks):
            mesh = solids.cropped(mesh, data.grid.corners)  # The model keeps it, and a survey can be vast.
        side, other_side = (Below(mesh), Above(mesh)) if self.where == "below" else (Above(mesh), Below(mesh))
        missed = _shares(data, side | other_side, self.resolution) < 1 - 1e-6
        count = np.count_nonzero(missed if self.within is None else missed & (data.scalars(self.within) > 0))
        if count:
            message = f"The surface does not reach over {count:,} of the {len(missed):,} places in the {data.noun}."
            if self.beyond == "refuse":
                raise InputError(f"{message} Extend it, or say what lies beyond it with beyond='include' or 'exclude'.")
            self._log.warn(f"{message} What lies beyond it is {self.beyond}d.")
        return side | (EVERYWHERE - other_side) if self.beyond == "include" else side


def _shares(data: Flagged, region: Region, rays: int) -> Array:
    """The share of each block that is in a region, or 1 and 0 for points."""
    if isinstance(data, Blocks):
        return measuring.shares(region, data.layout, rays)
    return region.contains(data.midpoints() if isinstance(data, Drillholes) else data.points).astype(float)
