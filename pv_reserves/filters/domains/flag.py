"""The filter that flags samples, intervals and blocks by a wireframe."""

from collections.abc import Sequence

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number, Switch, Text
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import AnyData, CodeMatch, Drillholes, Samples, Wireframe
from pv_reserves.filters._core.steps import boundary
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.runtime import memory
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array

Flagged = Blocks | Drillholes | Samples


class Flag(Filter):
    """Flag what is inside a wireframe or below a surface.

    A solid with a few open edges is closed first, with a warning.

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
    within = ArrayName("An earlier flag to multiply by, such as the ground below the topography.", None)
    beyond = Choice("What to do where a surface does not reach.", ("refuse", "include", "exclude"), "refuse")
    resolution = Number(
        "Vertical rays along each side of a block. Proportions are exact along them.", 4, Limits(1, 32, whole=True)
    )

    by_codes = Switch("For drillholes and a solid that was modelled from logs: go by each interval's own code.", False)

    def execute(self, data: Flagged, wireframe: Wireframe, excluding: Wireframe | None) -> Data:
        mesh = solids.cleaned(wireframe.mesh())
        earlier = 1 if self.within is None else data.scalars(self.within)
        if self.by_codes:
            share = self._by_codes(data, wireframe, excluding)
        elif self.where in ("inside", "outside"):
            share = self._by_solid(data, mesh, excluding)
        elif excluding is not None:
            raise InputError("excluding is for solids. With a surface, use within.")
        else:
            share = self._by_surface(data, mesh, needed=np.asarray(earlier) > 0)
        share = share * earlier
        self._log.record(flagged=np.count_nonzero(share), of=len(share))

        result = data.copy()
        if isinstance(result, Blocks):
            self._log.record(volume=share.sum() * result.grid.cell_volume)
            boundary.add_flag(result, self.name, share, self._doubts(result, wireframe, mesh, share))
        else:
            if self.name == self.within:
                result.attributes.RemoveArray(self.name)  # The flag is narrowed on purpose.
            result.add(self.name, (share > 0).astype(np.int32))
        return result

    def _by_codes(self, data: Flagged, wireframe: Wireframe, excluding: Wireframe | None) -> Array:
        steps = [step for step in wireframe.metadata["history"] if step["filter"] == "ModelDomain"]
        codes = steps[-1]["parameters"]["codes"] if steps else None
        if codes is None:
            raise InputError("by_codes needs a solid that model_domain made from logged codes. Switch it off.")
        if isinstance(data, Blocks) or excluding is not None or self.where not in ("inside", "outside"):
            raise InputError("by_codes is for drillholes or samples inside or outside one solid. Switch it off.")
        inside = np.all([CodeMatch.of(data.scalars(column), codes[column]).matches for column in codes], axis=0)
        return np.asarray(inside == (self.where == "inside"), float)

    def _doubts(self, blocks: Blocks, wireframe: Wireframe, mesh: Mesh, share: Array) -> list[boundary.Doubt]:
        """The uncertainty of the boundaries of this solid and of the earlier flag, as far as they bound the `share`."""
        doubts = []
        if self.where in ("inside", "outside") and boundary.is_modelled(wireframe):
            inside = self._inside(blocks, solids.capped(mesh))
            alone = inside if self.where == "inside" else 1 - inside
            doubts.append(boundary.doubt_of_solid(wireframe, blocks, alone).cut(share, alone))
        if boundary.has_uncertain_boundary(blocks, self.within):
            doubts.append(boundary.doubt_of_mask(blocks, self.within).cut(share, blocks.proportions(self.within)))
        return doubts

    def _by_solid(self, data: Flagged, mesh: Mesh, excluding: Wireframe | None) -> Array:
        others = [] if excluding is None else [self._closed(solids.cleaned(part)) for part in excluding.parts()]
        inside = self._inside(data, self._closed(mesh), others)
        if not inside.any():
            self._log.warn(
                f"Nothing of the {data.noun} is inside the wireframe. Check that both use the same coordinates."
            )
        return inside if self.where == "inside" else 1 - inside

    def _by_surface(self, data: Flagged, mesh: Mesh, needed: Array) -> Array:
        if not len(solids.open_edges(mesh)):
            raise InputError(
                f"where={self.where!r} needs a surface, and this is a closed solid. Use 'inside' or 'outside'."
            )
        # The surface is made into two solids: one down to a base below everything, and one up to a lid above it.
        bottom, top = data.vtk.GetBounds()[4:]
        base = min(bottom, mesh.vertices[:, 2].min()) - 1
        lid = max(top, mesh.vertices[:, 2].max()) + 1
        below = self._inside(data, solids.prism(mesh, base))
        above = self._inside(data, solids.prism(mesh, lid))
        share = below if self.where == "below" else above
        uncovered = 1 - below - above
        missed = uncovered > 1e-6
        count = np.count_nonzero(missed & needed)
        if count:
            message = f"The surface does not reach over {count:,} of the {len(share):,} places in the {data.noun}."
            if self.beyond == "refuse":
                raise InputError(f"{message} Extend it, or say what lies beyond it with beyond='include' or 'exclude'.")
            self._log.warn(f"{message} What lies beyond it is {self.beyond}d.")
        return np.where(missed, share + uncovered, share) if self.beyond == "include" else share

    def _closed(self, mesh: Mesh) -> Mesh:
        closed = solids.capped(mesh)
        edges = len(closed.triangles) - len(mesh.triangles)
        areas = closed.areas()
        opening = areas[len(mesh.triangles) :].sum() / nan_if_zero(areas.sum())
        self._log.record(open_edges=edges)
        if not opening <= solids.LARGEST_OPENING:
            raise InputError(
                f"The wireframe is not a solid: it has {edges:,} open edges, around {opening:.0%} of the area it would "
                "have closed. Close it; or, if it is a surface, use where='below' or where='above'."
            )
        if edges:
            self._log.warn(
                f"The wireframe has {edges:,} open edges. They were closed with caps, {opening:.2g} of its area."
            )
        return closed

    def _inside(self, data: Flagged, mesh: Mesh, others: Sequence[Mesh] = ()) -> Array:
        """The share of each block, or of each point, that is inside the `mesh` and outside all `others`."""
        meshes = [mesh, *others]
        if isinstance(data, Blocks):
            grid = data.grid
            rays = grid.shape[0] * grid.shape[1] * self.resolution**2
            memory.require(50.0 * grid.count + 150.0 * rays, "Flagging this model", "Use larger blocks.")
            local = [Mesh(grid.to_local(part.vertices), part.triangles) for part in meshes]
            return solids.proportions(_difference(local), grid, self.resolution)
        points = data.midpoints() if isinstance(data, Drillholes) else data.points
        return solids.contains(_difference(meshes), points).astype(float)


def _difference(meshes: Sequence[Mesh]) -> solids.Solid:
    return solids.difference([solids.solid_of(mesh) for mesh in meshes])
