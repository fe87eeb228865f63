"""The filter that flags samples, intervals and blocks by a wireframe."""

from collections.abc import Callable, Sequence

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number, Text
from pv_reserves.filters._core.samples import AnyData, Drillholes, Samples, Wireframe
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array

LARGEST_OPENING = 0.15
"""The share of a solid's area that may be missing. The cap of a mere surface is about as large as the surface."""


class Flag(Filter):
    """Flag what is inside a wireframe or below a surface.

    Samples, and drillhole intervals by their midpoints, get 1 or 0. Blocks get the proportion of their volume. A solid
    with a few open edges is closed first, with a warning.
    """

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

    def execute(self, data: Blocks | Drillholes | Samples, wireframe: Wireframe, excluding: Wireframe | None) -> Data:
        mesh = solids.cleaned(wireframe.mesh())
        earlier = 1 if self.within is None else data.scalars(self.within)
        if self.where in ("inside", "outside"):
            others = [self._closed(solids.cleaned(part)) for part in excluding.parts()] if excluding else []
            share = self._inside(data, self._closed(mesh), others)
            if not share.any():
                self._warn(
                    f"Nothing of the {data.noun} is inside the wireframe. Check that both use the same coordinates."
                )
            share = share if self.where == "inside" else 1 - share
        elif excluding is not None:
            raise InputError("excluding is for solids. With a surface, use within.")
        else:
            share = self._beside_surface(data, mesh, np.asarray(earlier) > 0)
        share = share * earlier
        self._record(flagged=np.count_nonzero(share), of=len(share))
        if isinstance(data, Blocks):
            self._record(volume=share.sum() * data.grid.cell_volume)
        result = data.copy()
        result.add(self.name, share if isinstance(data, Blocks) else (share > 0).astype(np.int32))
        return result

    def _closed(self, mesh: Mesh) -> Mesh:
        closed = solids.capped(mesh)
        edges, areas = len(closed.triangles) - len(mesh.triangles), closed.areas()
        opening = areas[len(mesh.triangles) :].sum() / (areas.sum() or np.nan)
        self._record(open_edges=edges)
        if not opening <= LARGEST_OPENING:
            raise InputError(
                f"The wireframe is not a solid: it has {edges:,} open edges, around {opening:.0%} of the area it would "
                "have closed. Close it; or, if it is a surface, use where='below' or where='above'."
            )
        if edges:
            self._warn(
                f"The wireframe has {edges:,} open edges. They were closed with caps, {opening:.2g} of its area."
            )
        return closed

    def _inside(self, data: Blocks | Drillholes | Samples, mesh: Mesh, others: Sequence[Mesh] = ()) -> Array:
        def solid(local: Callable[[Array], Array]) -> solids.Solid:
            return solids.difference([solids.solid_of(Mesh(local(m.vertices), m.triangles)) for m in (mesh, *others)])

        if isinstance(data, Blocks):
            rays = data.grid.shape[0] * data.grid.shape[1] * self.resolution**2
            memory.require(50.0 * data.grid.count + 150.0 * rays, "Flagging this model", "Use larger blocks.")
            return solids.proportions(solid(data.grid.to_local), data.grid, self.resolution)
        points = data.midpoints() if isinstance(data, Drillholes) else data.points
        return solids.contains(solid(np.asarray), points).astype(float)

    def _beside_surface(self, data: Blocks | Drillholes | Samples, mesh: Mesh, needed: Array) -> Array:
        if not len(solids.open_edges(mesh)):
            raise InputError(
                f"where={self.where!r} needs a surface, and this is a closed solid. Use 'inside' or 'outside'."
            )
        bottom, top = data.vtk.GetBounds()[4:]
        base, lid = min(bottom, mesh.vertices[:, 2].min()) - 1, max(top, mesh.vertices[:, 2].max()) + 1
        below, above = (self._inside(data, solids.prism(mesh, level)) for level in (base, lid))
        share, uncovered = below if self.where == "below" else above, 1 - below - above
        missed = uncovered > 1e-6
        if count := np.count_nonzero(missed & needed):
            message = f"The surface does not reach over {count:,} of the {len(share):,} places in the {data.noun}."
            if self.beyond == "refuse":
                raise InputError(f"{message} Extend it, or say what lies beyond it with beyond='include' or 'exclude'.")
            self._warn(f"{message} What lies beyond it is {self.beyond}d.")
        return np.where(missed & (self.beyond == "include"), share + uncovered, share)
