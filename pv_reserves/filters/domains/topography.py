"""The filter that builds a ground surface from the collars of drillholes."""

import numpy as np

from pv_reserves.checks import POSITIVE
from pv_reserves.errors import some
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.collars import hole_ends
from pv_reserves.filters._core.parameters import IN_LENGTH, Number
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Drillholes, Wireframe
from pv_reserves.geostats.domains.topography import ground_surface, highest_of_each, level_surface
from pv_reserves.geostats.domains.underground import Collars, Verdict, find_underground
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime.compiled import Array
from pv_reserves.units import METRES

LEAST_MARGIN = 250.0
NOTABLE_LIFT = 5.0
CORE_STEP = 2.0
"""These three are in metres."""


class Topography(Filter):
    """Build a ground surface through the collars, for want of a surveyed one.

    Collars that are underground are left out, and named in a warning. The surface passes over all core, and levels out
    beyond the outermost collars. If every collar is underground, it is flat and lies above all the drilling.

    Returns
    -------
    pyvista.PolyData
        An open surface, for `flag(where="below")`. The history has the `margin`, the number of `collars` that it passes
        through, and the names of the holes that are `underground`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> holes = pvr.examples.drillholes()
    >>> ground = holes.reserves.topography()
    >>> bool(holes.reserves.flag(ground, where="below", name="in_rock")["in_rock"].all())
    True
    """

    called_as = Call("topography")
    inputs = (Port("drillholes", Drillholes, "Drillholes, as read_drillholes gives them."),)
    produces = Wireframe
    margin = Number(
        "How far the surface reaches beyond the collars and the core. By default, half the diagonal of the drilled "
        "area, and at least 250 m.",
        None,
        POSITIVE,
        unit=IN_LENGTH,
    )

    def execute(self, drillholes: Drillholes) -> Wireframe:
        metres = METRES[drillholes.metadata["length_unit"] or "m"]
        holes = hole_ends(drillholes)
        drillholes.check_precision(0.1)
        core, hole_of_core = _core(drillholes, CORE_STEP / metres)
        collars, ends, core = holes.collars * metres, holes.ends * metres, core * metres

        # A hole with core has rock at its collar too, even if that collar is left out.
        drilled = np.unique(hole_of_core)
        core = np.concatenate([core, collars[drilled]])
        hole_of_core = np.concatenate([hole_of_core, drilled])
        summits = collars.copy()
        summits[drilled] = core[highest_of_each(hole_of_core, core[:, 2])]
        verdict = find_underground(Collars(collars, ends, summits))
        self._report(holes.names, verdict)

        plan = np.concatenate([core, collars])[:, :2]
        half_diagonal = float(np.linalg.norm(np.ptp(plan, axis=0))) / 2
        margin = self.margin or rounded(max(half_diagonal, LEAST_MARGIN) / metres)
        self._log.record(margin=margin)
        low, high = plan.min(axis=0) - margin * metres, plan.max(axis=0) + margin * metres
        if verdict.underground.all():
            mesh = level_surface(summits[:, 2].max() + max(margin * metres, LEAST_MARGIN), low, high)
        else:
            mesh, exposed = ground_surface(collars[~verdict.underground], core, hole_of_core, low, high)
            self._report_lifts(holes.names, hole_of_core, exposed, metres)
        return Wireframe.of(Mesh(mesh.vertices / metres, mesh.triangles))

    def _report(self, names: Array, verdict: Verdict) -> None:
        underground = names[verdict.underground]
        self._log.record(collars=len(names) - len(underground), underground=underground)
        if verdict.underground.all():
            self._log.warn(
                f"All {len(names):,} collars seem to be underground ({some(underground)}), so they do not show where "
                "the surface is. It is put above all the drilling, and removes no ground. If the deposit comes near "
                "the surface, or the dips have the wrong sign, correct that or use a surveyed topography."
            )
        elif len(underground):
            self._log.warn(
                f"{len(underground):,} of {len(names):,} collars seem to be underground, and the topography does not "
                f"pass through them: {some(underground, 10)}. If they are on the surface, check their elevations and "
                "dips, or use a surveyed topography."
            )
        if verdict.spikes.any():
            self._log.warn(
                f"The collars of {some(names[verdict.spikes])} stand far above all their neighbours, and the "
                "topography rises to them. Check their elevations, or use a surveyed topography."
            )

    def _report_lifts(self, names: Array, holes: Array, exposed: Array, metres: float) -> None:
        lifted = np.unique(holes[exposed > NOTABLE_LIFT])
        if len(lifted):
            self._log.warn(
                f"The core of {some(names[lifted])} is up to {exposed.max() / metres:,.0f} above the surface through "
                "the collars, which is raised to cover it. Check their dips, or use a surveyed topography."
            )


def _core(drillholes: Drillholes, step: float) -> tuple[Array, Array]:
    """Return points at most `step` apart along every interval, with its ends and its middle, and the hole of each."""
    table = drillholes.intervals()
    pieces = 2 * np.ceil(table.lengths / (2 * step)).astype(int)
    rows = np.repeat(np.arange(len(pieces)), pieces + 1)
    shares = (np.arange(len(rows)) - np.searchsorted(rows, rows)) / pieces[rows]
    depths = (1 - shares) * table.tops[rows] + shares * table.bottoms[rows]
    points = drillholes.locate(table.holes[rows], depths)
    # The surface may sag between two points of a trench, so all but the collar are raised a little.
    points[:, 2] += np.minimum(depths, step) / 5
    return points, table.holes[rows]
