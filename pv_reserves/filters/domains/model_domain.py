"""The filter that builds the solid of a domain from logged codes or from a grade shell."""

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.checks import NOT_NEGATIVE, POSITIVE
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import (
    IN_DEGREES,
    IN_LENGTH,
    Choice,
    CodesByColumn,
    CutoffsByColumn,
    Number,
    Three,
)
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Drillholes, Wireframe
from pv_reserves.filters._steps import solid_checks
from pv_reserves.filters._steps.boundary import solid_with_errors
from pv_reserves.filters._steps.logs import domain_log
from pv_reserves.filters._steps.solid_checks import DomainHoles, Modelled
from pv_reserves.filters._steps.solid_forms import build_solid
from pv_reserves.geostats.domains.implicit import Options
from pv_reserves.geostats.domains.polygons import separate_bodies
from pv_reserves.geostats.domains.runs import Locate, Runs, drill_spacing
from pv_reserves.geostats.spatial.holes import BODY_GAP


class ModelDomain(Filter):
    """Build the solid of a domain from logged codes or from a grade shell.

    A thin seam or vein is built as a sheet, from its middle surface and its true thickness. For a massive body, the
    signed distance to the contacts is interpolated, in coordinates that follow it where it bends. Where no hole closes
    the body off, the solid stops at `max_distance`. It is not cut at the topography.

    If only the ore was logged or assayed, the rest of each hole is outside, from its collar to its end. Lost core, and
    a hole that awaits its results, count as neither inside nor outside.

    Returns
    -------
    pyvista.PolyData
        A closed surface, which may be several pieces. Its history has the value used for each parameter, the `volume`,
        the share of the core that is on its right side as `honoured`, and the share of the surface that is `open`.
        To check it by, the history has the mean `logged_thickness` and the `polygon_volume` of the intercepts.
        A shell also has its `grade_bias`: the share by which the samples in it are expected to overstate its grade.

        The cell array `boundary_error` is the standard error of the position of the surface, as a length, and
        `volume_error` in the history is that of the volume, as a share. `flag` passes them on for the risk band.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> solid = pvr.examples.drillholes().reserves.model_domain(codes={"rock": ["skarn"]}, max_distance=15)
    >>> solid.n_open_edges
    0
    """

    called_as = Call("model_domain")
    inputs = (Port("drillholes", Drillholes, "Drillholes, as read_drillholes gives them."),)
    produces = Wireframe
    result: Modelled
    codes = CodesByColumn("The logged codes that are inside, by column. With several columns, all must match.", None)
    shell = CutoffsByColumn("The grade above which core is inside, by column. With several, one is enough.", None)
    min_length = Number(
        "Shorter intercepts are left out. By default 0 for codes, and for a shell a quarter of the usual intercept, "
        "up to ten intervals.",
        None,
        NOT_NEGATIVE,
        unit=IN_LENGTH,
    )
    max_waste = Number(
        "The longest internal waste that an intercept takes in. The default is that of min_length.",
        None,
        NOT_NEGATIVE,
        unit=IN_LENGTH,
    )
    ranges = Three(
        "How far the body continues along each axis. Only the ratios matter. By default, found from the data.",
        None,
        POSITIVE,
    )
    angles = Three("The azimuth, dip and rake of those axes. By default, found from the data.", None, unit=IN_DEGREES)
    max_distance = Number(
        "The farthest that the solid goes from core that is inside. By default, about the drill spacing.",
        None,
        POSITIVE,
        unit=IN_LENGTH,
    )
    resolution = Number(
        "The size of a cell across the body. By default, it follows the thinner intercepts.",
        None,
        POSITIVE,
        unit=IN_LENGTH,
    )

    unlogged = Choice(
        "What core without a code, or without the shell's assay, counts as. With auto, it is outside if only the ore "
        "has one, but for the holes that seem to await their results.",
        ("auto", "outside", "unknown"),
        "auto",
    )
    form = Choice(
        "A sheet has a middle surface and a thickness, and no use for ranges or resolution. With auto, it is a sheet "
        "if neither is stated and its intercepts are under a tenth of the drill spacing, or a quarter if only "
        "the ore was logged.",
        ("auto", "sheet", "massive"),
        "auto",
    )
    near = Three("Model only the separate body that is nearest to this point. By default, all.", None, unit=IN_LENGTH)

    def execute(self, holes: Drillholes) -> Wireframe:
        log = self._log
        logged = domain_log(holes, self.codes, self.shell, self.unlogged, log)
        holes.check_precision(0.1)
        locate = logged.holes.paths.locate
        runs = logged.runs(self.min_length, self.max_waste, log)
        if self.near is not None:
            runs = self._of_one_body(runs, locate)
        spacing = drill_spacing(runs, locate)
        drilled = DomainHoles(logged, runs, separate_bodies(runs, locate, spacing), spacing)
        built = build_solid(drilled, self.form, Options(self.ranges, self.angles, self.max_distance, self.resolution))
        if self.form == "sheet" and self.resolution is not None:
            log.warn("A sheet honours its intercepts however thin they are, so resolution is not used.")
        log.record(**built.facts, max_distance=built.max_distance, spacing=spacing, volume=built.mesh.volume())
        log.record(volume_error=np.sqrt(built.variances.sum()) / built.mesh.volume())
        self.result = solid_checks.compared(built, drilled, log)
        if self.shell:
            solid_checks.report_grade_bias(built, logged, next(iter(self.shell)), log)

        solid = solid_with_errors(built.mesh, built.variances, spacing)
        if self.codes:
            solid.metadata["codes"] = {column: list(codes) for column, codes in self.codes.items()}
        if self.codes and self.near is not None:
            solid.metadata["codes_within"] = BODY_GAP / 2 * spacing
        return solid

    def _of_one_body(self, runs: Runs, locate: Locate) -> Runs:
        """The intercepts of the other bodies become unknown."""
        bodies = separate_bodies(runs, locate, drill_spacing(runs, locate))
        nearest = min(bodies, key=lambda body: cKDTree(body.points).query(self.near)[0])
        kept = ~runs.inside
        kept[np.flatnonzero(runs.inside)[nearest.intercepts]] = True
        self._log.record(other_bodies=len(bodies) - 1)
        return runs.taken(kept)
