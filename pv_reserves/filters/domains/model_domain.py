"""The filter that builds the solid of a domain from logged codes or from a grade shell."""

import re
from typing import NamedTuple

import numpy as np

from pv_reserves.checks import NOT_NEGATIVE, POSITIVE
from pv_reserves.drillholes.intervals import Intervals, has_value
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import to_numpy, to_vtk
from pv_reserves.filters._core.parameters import IN_DEGREES, IN_LENGTH, CodesByColumn, CutoffsByColumn, Number, Three
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import CodeMatch, Drillholes, Wireframe
from pv_reserves.filters._steps.boundary import solid_with_errors
from pv_reserves.geostats.domains.boundary_error import boundary_variances, open_triangles
from pv_reserves.geostats.domains.implicit import DistanceField, Options, signed_distance_field
from pv_reserves.geostats.domains.lattice import Lattice
from pv_reserves.geostats.domains.runs import Core, Runs, bridged, core_of, simplified, typical_length
from pv_reserves.geostats.domains.shell_bias import grade_bias
from pv_reserves.geostats.domains.unfolding import Frame
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime.compiled import Array

_LOST_CORE = re.compile(r".*CO?RE?LO?SS|LOST(CORE)?|NO(CORE|RECOVERY|SAMPLE)|(NOT|UN)LOGGED|UNKNOWN|NR")
"""Codes that say that the rock was not seen, in capitals and without spaces or punctuation."""


class Modelled(NamedTuple):
    """How well a solid follows its logs, and how much of it they close off."""

    missed: float  # The share of the intercepts, by length, that is outside the solid.
    added: float  # The other core that is inside the solid, as a share of the same length.
    open: float  # The share of the surface that only max_distance closes.


class ModelDomain(Filter):
    """Build the solid of a domain from logged codes or from a grade shell.

    The signed distance to the contacts is interpolated between the holes, in coordinates that follow the body where it
    bends. Core that is unlogged, lost or not assayed counts as neither inside nor outside. Where no hole closes the
    body off, as below a hole that ends in it, the solid stops at `max_distance`. It is not cut at the topography.

    Returns
    -------
    pyvista.PolyData
        A closed surface, which may be several pieces. Its history has the value used for each parameter, the `volume`,
        the share of the core that is on its right side as `honoured`, and the share of the surface that is `open`.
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
        "The farthest that the solid goes from core that is inside. By default, the drill spacing.",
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

    def execute(self, holes: Drillholes) -> Wireframe:
        if (self.codes is None) == (self.shell is None):
            raise InputError("Give either codes, such as {'ROCK': ['MS', 'SMS']}, or shell, such as {'CU': 0.3}.")
        holes.check_precision(0.1)
        table = holes.intervals()
        logged = self._by_codes(holes, table) if self.codes else self._by_grade(holes, table)
        runs = self._simplified(logged)
        options = Options(self.ranges, self.angles, self.max_distance, self.resolution)
        field = signed_distance_field(runs, holes.locate, options)
        mesh = _surface(field)
        self._log.record(
            ranges=field.shape.ranges,
            angles=field.shape.angles,
            max_distance=field.max_distance,
            resolution=field.resolution,
            spacing=field.spacing,
            volume=_volume(mesh),
        )
        step = max(field.resolution / 2, runs.lengths.sum() / 100_000)
        core = core_of(runs, step, holes.locate)
        is_open = open_triangles(mesh, field)
        missed, added = self._check_contacts(mesh, core)
        self.result = Modelled(missed, added, open=self._check_closure(mesh, field, runs, is_open))
        middles = holes.locate(table.holes, (table.tops + table.bottoms) / 2)
        within = _contains(mesh, middles)
        self._check_unknown(table, logged, within)
        if self.shell:
            self._check_grade(table, middles, within, field)
        variances = boundary_variances(mesh, field, core, is_open)
        self._log.record(volume_error=np.sqrt(variances.sum()) / _volume(mesh))
        solid = solid_with_errors(mesh, variances, field.spacing)
        if self.codes:
            solid.metadata["codes"] = {column: list(codes) for column, codes in self.codes.items()}
        return solid

    def _by_codes(self, holes: Drillholes, table: Intervals) -> Runs:
        inside = np.ones(len(table.holes), bool)
        outside = ~inside
        for name, wanted in self.codes.items():
            column = _column(holes, table, name)
            codes = CodeMatch.of(column, wanted)
            if codes.absent:
                listed = some([code for code in codes.present if code not in ("", "nan")], 20)
                raise InputError(f"No interval has {name} = {some(codes.absent)}. The codes are {listed}.")
            lost = [code for code in codes.present if code not in codes.wanted and _means_lost(code)]
            if lost:
                self._log.warn(f"{name} = {some(lost)} is taken for lost core, which is neither inside nor outside.")
            inside &= codes.matches
            outside |= ~codes.matches & has_value(column) & ~codes.rows_with(lost)
        if not inside.any():
            raise InputError(f"No interval has the codes of {some(list(self.codes))} together. Use fewer columns.")
        return _known(table, inside, inside | outside, np.zeros(len(inside)))

    def _by_grade(self, holes: Drillholes, table: Intervals) -> Runs:
        grades = [holes.numeric(name, _column(holes, table, name)) / cutoff for name, cutoff in self.shell.items()]
        excess = np.fmax.reduce(grades) - 1
        if not (excess > 0).any():
            limits = " or ".join(f"{name} above {cutoff:g}" for name, cutoff in self.shell.items())
            raise InputError(f"No interval has {limits}. Lower the shell's grade, and check its unit.")
        return _known(table, excess > 0, np.isfinite(excess), excess * table.lengths)

    def _simplified(self, logged: Runs) -> Runs:
        interval = float(np.median(logged.lengths))
        runs = bridged(logged, min(2 * interval, typical_length(bridged(logged, 0)) / 2))
        usual = typical_length(simplified(runs, 0, interval))
        default = rounded(min(usual / 4, 10 * interval), 2) if self.shell else 0.0
        min_length = default if self.min_length is None else self.min_length
        max_waste = default if self.max_waste is None else self.max_waste
        self._log.record(min_length=min_length, max_waste=max_waste)
        runs = simplified(runs, min_length, max_waste)
        if not runs.inside.any():
            raise InputError(f"No intercept is as long as min_length = {min_length:g}. Lower it, or raise max_waste.")
        return runs

    def _check_contacts(self, mesh: Mesh, core: Core) -> tuple[float, float]:
        """Return the shares `missed` and `added`."""
        within = _contains(mesh, core.points)
        inside_length = core.lengths @ core.inside
        missed = core.lengths @ (core.inside & ~within) / inside_length
        added = core.lengths @ (within & ~core.inside) / inside_length
        self._log.record(honoured=np.average(within == core.inside, weights=core.lengths), missed=missed, added=added)
        if max(missed, added) > 0.05:
            self._log.warn(
                f"The solid misses {missed:.0%} of the intercepts by length, and takes in other core of {added:.0%} "
                "of that length. Use a smaller resolution, or simplify the intercepts with min_length and max_waste."
            )
        return float(missed), float(added)

    def _check_closure(self, mesh: Mesh, field: DistanceField, runs: Runs, is_open: Array) -> float:
        """Return the share of the surface that is open."""
        open_share = np.average(is_open, weights=mesh.areas())
        self._log.record(open=open_share)
        if open_share > 0.25:
            self._log.warn(
                f"No hole closes off {open_share:.0%} of the solid's surface. There it stops at max_distance = "
                f"{field.max_distance:g} from the nearest intercept, so its volume depends on that choice."
            )
        holes = len(np.unique(runs.holes[runs.inside]))
        if holes < 4:
            self._log.warn(
                f"The domain is in only {holes} of the holes, so its shape is a guess. Look at it in sections."
            )
        return float(open_share)

    def _check_unknown(self, table: Intervals, logged: Runs, within: Array) -> None:
        """Core that nobody assayed is often barren, and a solid that passes through it is then too large."""
        unknown = ~np.isin(table.holes + 1j * table.tops, logged.holes + 1j * logged.tops)
        share = table.lengths @ (unknown & within) / (table.lengths @ within or 1)
        self._log.record(unknown=share)
        if share > 0.05:
            remedy = "read with unsampled='zero'" if self.shell else "give it a code"
            self._log.warn(
                f"{share:.0%} of the core in the solid has no {some(list(self.codes or self.shell))}, and counted as "
                f"neither inside nor outside. If that core is barren, the solid is too large: {remedy}."
            )

    def _check_grade(self, table: Intervals, middles: Array, within: Array, field: DistanceField) -> None:
        name = next(iter(self.shell))
        grades = table.columns[name].astype(float)
        near = np.isfinite(field.ore.query(middles, distance_upper_bound=2 * field.spacing)[0]) & np.isfinite(grades)
        places = field.shape.frame.unfold(middles[near]) / field.shape.ratios
        ground = field.nodes_inside() / field.shape.ratios
        bias = grade_bias(places, grades[near], table.lengths[near], within[near], table.holes[near], ground)
        self._log.record(grade_bias=bias)
        if bias is None or bias > 0.02:
            size = "There are too few holes to tell by how much." if bias is None else f"Here, expect about {bias:.0%}."
            self._log.warn(
                f"A shell drawn on the assays flatters its own grade: {name} estimated from the samples inside it is "
                f"higher than that of the ground inside it. {size} To limit that, draw the shell at a lower grade, "
                "or use logged codes."
            )


def _known(table: Intervals, inside: Array, known: Array, surplus: Array) -> Runs:
    return Runs(table.holes[known], table.tops[known], table.bottoms[known], inside[known], surplus[known])


def _contains(mesh: Mesh, points: Array) -> Array:
    """The pieces of a contour never cross, so they can be taken as one shell."""
    return solids.contains(solids.Solid(mesh, np.zeros(len(mesh.triangles), int), np.ones(1, int)), points)


def _column(holes: Drillholes, table: Intervals, name: str) -> Array:
    holes.scalars(name)
    if name not in table.columns:
        raise InputError(f"A domain cannot be built from {name!r}. Choose one of {some(list(table.columns), 20)}.")
    return table.columns[name]


def _means_lost(code: str) -> bool:
    return _LOST_CORE.fullmatch(re.sub(r"[\W_]", "", code.upper())) is not None


def _surface(field: DistanceField) -> Mesh:
    """The zero level of the field, facing outwards."""
    pieces = [_contour(lattice, field.shape.frame) for lattice in field.lattices if (lattice.values > 0).any()]
    if not pieces:
        raise InputError(f"The domain is too thin for resolution = {field.resolution:g}. Use a smaller one.")
    return solids.joined(pieces)


def _contour(lattice: Lattice, frame: Frame) -> Mesh:
    """VTK draws a contour in single precision, so it is given only indices."""
    image = vtk.vtkImageData()
    image.SetDimensions(*lattice.values.shape)
    image.GetPointData().SetScalars(to_vtk("distance", lattice.values.ravel(order="F")))
    contour = vtk.vtkFlyingEdges3D()
    contour.SetInputData(image)
    contour.SetValue(0, 0.0)
    contour.ComputeNormalsOff()
    contour.Update()
    surface = contour.GetOutput()
    triangles = to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3).astype(np.int64)
    mesh = Mesh(frame.fold(lattice.places(to_numpy(surface.GetPoints().GetData()).astype(float))), triangles)
    return mesh if _volume(mesh) > 0 else Mesh(mesh.vertices, triangles[:, ::-1])


def _volume(mesh: Mesh) -> float:
    a, b, c = (mesh.vertices - mesh.vertices[0])[mesh.triangles.T]
    return float(np.sum(a * np.cross(b, c)) / 6)
