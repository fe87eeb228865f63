"""Build a domain's solid as sheets or as a massive body, and choose between the two."""

from pv_reserves.filters._steps.contouring import surface_of
from pv_reserves.filters._steps.solid_checks import Built, DomainHoles, misfit
from pv_reserves.geostats.domains.anisotropy import across_last
from pv_reserves.geostats.domains.boundary_error import boundary_variances, open_triangles
from pv_reserves.geostats.domains.implicit import Options, signed_distance_field
from pv_reserves.geostats.domains.polygons import MOST_CORE_POINTS, separate_bodies
from pv_reserves.geostats.domains.runs import joined_over_gaps, typical_length
from pv_reserves.geostats.domains.sheet_solids import solid_of_stacks, stacks_of
from pv_reserves.geostats.spatial.geometry import axes
from pv_reserves.geostats.spatial.quantiles import weighted_quantile
from pv_reserves.geostats.spatial.spacing import rounded

THIN = 0.1
"""Intercepts that are thinner than this share of the spacing make a sheet.

Signed distances begin to lose a folded seam at half of that; see benchmarks/sheets.py.
"""

THIN_IF_OUTLINED = 0.25
"""The same for a log of the ore alone. Such a log marks out lenses and lodes, which a sheet measures more closely."""

CORRELATED = 0.75
"""A domain is made of sheets only if this share of its core can be followed from hole to hole."""

SOUND = 0.15
"""Sound solids have a `misfit` under a tenth. The dykes of Wolfpass, which holes run along, have 0.7 as sheets."""

CLEARLY_BETTER = 0.6
"""The form that does not suit the thickness is taken only if it has under this share of the other's misfit."""

SHEET_REACH = 1.15
"""In spacings. A sheet thins out over the last eighth of a spacing, and must not do so where one hole is missing."""

POINTS_IN_INTERCEPT = 8


def build_solid(drilled: DomainHoles, form: str, options: Options) -> Built:
    """With 'auto', the form that suits the thickness is built, and the other too if that one misfits its holes."""
    if form == "sheet":
        return _as_sheets(drilled, options)
    if form == "massive" or options.ranges is not None or options.resolution is not None:
        return _as_massive(drilled, options)
    if _is_thin(drilled):
        sheets = _as_sheets(drilled, options)
        if sheets.correlated < CORRELATED:
            return _as_massive(drilled, options)
        of_sheets = misfit(sheets, drilled)
        if of_sheets <= SOUND:
            return sheets
        massive = _as_massive(drilled, options)
        return massive if misfit(massive, drilled) < CLEARLY_BETTER * of_sheets else sheets
    massive = _as_massive(drilled, options)
    if not drilled.bodies[0].is_tabular or (of_massive := misfit(massive, drilled)) <= SOUND:
        return massive
    sheets = _as_sheets(drilled, options)
    is_better = sheets.correlated >= CORRELATED and misfit(sheets, drilled) < min(CLEARLY_BETTER * of_massive, SOUND)
    return sheets if is_better else massive


def _is_thin(drilled: DomainHoles) -> bool:
    """Judge by the intercepts that hold most of the main body's ore, in true thickness if it has a plane."""
    runs, body = drilled.runs, drilled.bodies[0]
    lengths = runs.lengths[runs.inside][body.intercepts]
    thickness = weighted_quantile(lengths, lengths, 0.5) * body.thicknesses.sum() / lengths.sum()
    return bool(thickness < (THIN_IF_OUTLINED if drilled.logged.barren.any() else THIN) * body.spacing)


def _as_sheets(drilled: DomainHoles, options: Options) -> Built:
    runs = joined_over_gaps(drilled.runs, typical_length(drilled.runs))
    pole = None if options.angles is None else axes(options.angles)[across_last(options.ranges or (1, 1, 1))[2]]
    spacing = max(drilled.spacing, (options.max_distance or 0) / 10)  # One hole, or one fence, has next to none.
    bodies = separate_bodies(runs, drilled.locate, spacing)
    stacks = stacks_of(runs, drilled.locate, bodies, pole)
    reaches = [options.max_distance or rounded(SHEET_REACH * body.spacing, 2) for body in bodies]
    return Built(
        *solid_of_stacks(stacks, reaches),
        max_distance=reaches[0] if len(set(reaches)) == 1 else None,
        step=typical_length(runs) / POINTS_IN_INTERCEPT,
        facts={"form": "sheet", "sheets": sum(len(stack.sheets) for stack in stacks)},
        correlated=sum(stack.correlated_length for stack in stacks) / sum(stack.length for stack in stacks),
    )


def _as_massive(drilled: DomainHoles, options: Options) -> Built:
    runs = drilled.runs
    field = signed_distance_field(runs, drilled.locate, drilled.spacing, options)
    mesh = surface_of(field)
    step = max(field.resolution / 2, runs.lengths.sum() / MOST_CORE_POINTS)
    is_open = open_triangles(mesh, field)
    variances = boundary_variances(mesh, field, drilled.core(step), is_open)
    shape = field.shape
    facts = {"form": "massive", "ranges": shape.ranges, "angles": shape.angles, "resolution": field.resolution}
    return Built(mesh, variances, is_open, field.max_distance, step, facts, field=field)
